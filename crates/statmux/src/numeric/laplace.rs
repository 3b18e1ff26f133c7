//! Inversion of a Laplace transform by its Fourier series on a vertical line, with Euler's
//! averaging. A line copes with kinks in time, which a bent contour does not.
//!
//! J. Abate and W. Whitt, "The Fourier-series method for inverting transforms of probability distributions",
//! 1992, and "Numerical inversion of Laplace transforms of probability distributions", 1995.

use std::f64::consts::PI;

use faer::c64;

use super::discrete::ln_binomial;
use super::{largest, norm};

/// The rounding of a short formula, in units of the machine epsilon.
const FEW_ROUNDINGS: f64 = 4.0;
/// The truncation error is judged by so many shorter sums, as any one may agree by chance.
const SHORTER_SUMS: i32 = 5;
/// Far from a kink a series ends within this many terms, and its error falls so fast that sums of three
/// quarters the length already overstate it. Near one the error falls as 1/count, and they must reach to half.
const FAST_SERIES: usize = 48;
const SHORTEST_IF_FAST: f64 = 0.75;
const SHORTEST_IF_SLOW: f64 = 0.5;
/// The truncation error is taken as this many times their spread. The test below checks that this covers it
/// at and near a kink. A larger factor costs more terms.
const TRUNCATION_SAFETY: f64 = 6.0;

/// A transform's value, with an estimate of its absolute rounding error.
#[derive(Debug, Clone, Copy, Default)]
pub struct Noisy {
    pub value: c64,
    pub noise: f64,
}

impl Noisy {
    pub fn times(self, factor: c64) -> Self {
        Self { value: self.value * factor, noise: self.noise * factor.norm() }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { value: self.value + other.value, noise: self.noise + other.noise }
    }

    pub fn sharp(value: c64) -> Self {
        Self { value, noise: FEW_ROUNDINGS * f64::EPSILON * value.norm() }
    }
}

/// Serves times from half the `span` up to the span. The series also picks up the function two
/// spans later, scaled by e^(-damping).
#[derive(Debug, Clone, Copy)]
pub struct Line {
    pub span: f64,
    pub damping: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Inverse {
    pub value: f64,
    /// From stopping the series, and from the transform's own errors.
    pub truncation: f64,
    pub noise: f64,
}

/// The weights of the first `count` terms, and of shorter sums whose spread shows the truncation error.
pub struct Weights(Vec<Vec<f64>>);

impl Weights {
    pub fn new(count: usize) -> Self {
        let shortest = if count <= FAST_SERIES { SHORTEST_IF_FAST } else { SHORTEST_IF_SLOW };
        let share = |i: i32| 1.0 - (1.0 - shortest) * f64::from(i) / f64::from(SHORTER_SUMS);
        let lengths = (0..=SHORTER_SUMS).map(|i| (count as f64 * share(i)) as usize);
        Self(lengths.map(euler_weights).collect())
    }
}

/// The binomial average of the partial sums that end in the last two thirds, as a weight on each term.
fn euler_weights(count: usize) -> Vec<f64> {
    let averaged = (count * 2 / 3) as u64;
    let mut weights = vec![1.0; count];
    let mut tail = 0.0;
    for (weight, k) in weights.iter_mut().rev().zip(0..averaged) {
        tail += ln_binomial(k, averaged, 0.5, 0.5).exp();
        *weight = tail;
    }
    weights[0] = 0.5;
    weights
}

impl Line {
    pub fn point(&self, k: usize) -> c64 {
        c64::new(0.5 * self.damping, PI * k as f64) / self.span
    }

    /// From the transform at the first points.
    pub fn invert(&self, transform: impl Iterator<Item = Noisy>, time: f64, weights: &Weights) -> Inverse {
        let scale = (0.5 * self.damping * time / self.span).exp() / self.span;
        let turned = |(k, term): (usize, Noisy)| {
            ((term.value * c64::cis(PI * (k as f64 * time / self.span % 2.0))).re, term.noise)
        };
        let terms: Vec<(f64, f64)> = transform.enumerate().map(turned).collect();
        let sum =
            |weights: &Vec<f64>| scale * terms.iter().zip(weights).map(|(term, weight)| term.0 * weight).sum::<f64>();
        let value = sum(&weights.0[0]);
        let spread = largest(weights.0.iter().map(|shorter| (sum(shorter) - value).abs()));
        // Rounding errors at different points are unrelated, so they add as squares.
        let noise =
            scale * norm(&terms.iter().zip(&weights.0[0]).map(|(term, weight)| term.1 * weight).collect::<Vec<_>>());
        Inverse { value, truncation: TRUNCATION_SAFETY * spread, noise }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_estimate_covers_the_error_at_and_near_a_kink() {
        // max(t - 1, 0)
        for time in [0.9, 0.99, 0.999, 1.0, 1.001, 1.01, 1.03, 1.5] {
            for count in [27, 32, 38, 45, 53, 62, 72, 243, 2000] {
                let line = Line { span: time, damping: 25.0 };
                let transform = (0..count).map(|k| line.point(k)).map(|s| Noisy::sharp((-s).exp() / s / s));
                let found = line.invert(transform, time, &Weights::new(count));
                let error = (found.value - (time - 1.0f64).max(0.0)).abs();
                assert!(error <= found.truncation + found.noise + 1e-10, "{time} {count} {error} {found:?}");
            }
        }
    }
}
