//! Minimisation without derivatives, for a few parameters.

/// Steps along each axis while that helps, halving the step down to `finest`. Returns the point and its value.
pub fn minimise(f: impl Fn(&[f64]) -> f64, mut point: Vec<f64>, mut step: f64, finest: f64) -> (Vec<f64>, f64) {
    let mut best = f(&point);
    for _ in 0..400 {
        let before = best;
        for axis in 0..point.len() {
            for change in [step, -step] {
                let mut trial = point.clone();
                trial[axis] += change;
                let value = f(&trial);
                if value < best - 1e-4 * best.abs().min(1e300) {
                    (point, best) = (trial, value);
                    break;
                }
            }
        }
        step *= if best < before { 1.0 } else { 0.5 };
        if step < finest {
            break;
        }
    }
    (point, best)
}
