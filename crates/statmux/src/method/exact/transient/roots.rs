//! The roots of Kobayashi and Ren's equation (96) for complex s.
//!
//! Each class brings a square root whose branch matters, so a root is found for the real |s| and
//! then followed along the arc to s.

use faer::c64;

use crate::method::exact::kronecker::{Tilt, TwoState, root};

/// A mode e^(-decay · x), with δ for each class as in `kronecker::spectrum`.
#[derive(Clone)]
pub struct Root {
    pub decay: c64,
    /// vᵀDv
    pub flux: c64,
    pub deltas: Vec<c64>,
}

/// Several times faster than the one that goes through polar form.
pub fn square_root(z: c64) -> c64 {
    let large = (0.5 * (z.norm_sqr().sqrt() + z.re.abs())).sqrt();
    let small = 0.5 * z.im / large;
    if z.re >= 0.0 { c64::new(large, small) } else { c64::new(small, large) }
}

/// The entry "off", squared, of one source's leading eigenvector.
fn off_share(class: &TwoState, delta: c64) -> c64 {
    delta * delta / (delta * delta + class.on_rate * class.off_rate)
}

struct Equation<'a> {
    classes: &'a [TwoState],
    index: &'a [usize],
    drift: f64,
}

impl Equation<'_> {
    /// Moves to a nearby decay rate, keeping each δ on its branch. Returns the s that belongs to
    /// it, or `None` if a branch is in doubt.
    fn shift(&self, root: &mut Root, change: c64) -> Option<c64> {
        root.decay += change;
        let mut s = root.decay * self.drift;
        root.flux = self.drift.into();
        for ((class, &k), delta) in self.classes.iter().zip(self.index).zip(&mut root.deltas) {
            let product = class.on_rate * class.off_rate;
            let expected = *delta - off_share(class, *delta) * class.peak * change;
            let half = (root.decay * class.peak + class.on_rate - class.off_rate) * 0.5;
            let radius = square_root(half * half + product);
            let large = if (radius * half.conj()).re > 0.0 { -half - radius } else { radius - half };
            let small = -product / large;
            let (to_large, to_small) = ((large - expected).norm_sqr(), (small - expected).norm_sqr());
            (to_large.min(to_small) < 0.04 * to_large.max(to_small)).then_some(())?;
            *delta = if to_large < to_small { large } else { small };
            let (leading, other) = (k as f64, (class.count - k) as f64);
            s -= (class.off_rate - *delta) * leading + (*delta + class.on_rate) * other;
            root.flux += off_share(class, *delta) * ((other - leading) * class.peak);
        }
        Some(s)
    }

    /// Newton's method from a neighbour, refused unless it contracts fast enough to be the same root.
    fn step(&self, from: &Root, mut at: c64, to: c64, tolerance: f64) -> Option<(Root, c64)> {
        let (mut root, mut last) = (from.clone(), f64::INFINITY);
        let first = ((to - at) / root.flux).norm_sqr();
        for _ in 0..12 {
            let change = (to - at) / root.flux;
            let size = change.norm_sqr();
            let settled = size <= tolerance * tolerance * first.max(1e-8 * root.decay.norm_sqr());
            (settled || size < 0.04 * last).then_some(())?;
            (at, last) = (self.shift(&mut root, change)?, size);
            if settled {
                return Some((root, at));
            }
        }
        None
    }
}

/// The root for the mode with `index[c]` leading factors in class `c`, which has this positive drift.
pub fn follow(classes: &[TwoState], index: &[usize], drift: f64, s: c64) -> Option<Root> {
    let equation = Equation { classes, index, drift };
    let (size, angle) = s.to_polar();
    let (decay, flux) = root(classes, index, drift, size, 0.0);
    let deltas = classes.iter().map(|class| Tilt::new(class, decay).delta.into()).collect();
    let (mut here, mut at) = (Root { decay: decay.into(), flux: flux.into(), deltas }, c64::from(size));
    let (mut done, mut stride) = (0.0, 0.5f64);
    while done < angle {
        let next = (done + stride).min(angle);
        let (target, tolerance) = if next == angle { (s, 1e-8) } else { (c64::from_polar(size, next), 1e-2) };
        match equation.step(&here, at, target, tolerance) {
            Some(found) => ((here, at), done, stride) = (found, next, 1.5 * stride),
            None if stride > 1e-9 => stride = 0.4 * (next - done),
            None => return None,
        }
    }
    Some(here)
}
