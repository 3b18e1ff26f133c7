//! Gauss-Legendre quadrature.

use std::num::NonZeroUsize;
use std::sync::LazyLock;

use gauss_quad::GaussLegendre;

static RULE: LazyLock<GaussLegendre> = LazyLock::new(|| GaussLegendre::new(NonZeroUsize::MIN.saturating_add(9)));

/// Exact for polynomials up to degree 19.
pub fn gauss(f: impl FnMut(f64) -> f64, from: f64, to: f64) -> f64 {
    RULE.integrate(from, to, f)
}

/// The integral and its error. Halves the range until it is within the absolute tolerance, or
/// `depth` times.
pub fn adaptive(f: &impl Fn(f64) -> f64, from: f64, to: f64, tolerance: f64, depth: u32) -> (f64, f64) {
    let middle = 0.5 * (from + to);
    let halves = gauss(f, from, middle) + gauss(f, middle, to);
    let error = (halves - gauss(f, from, to)).abs();
    if error <= tolerance || depth == 0 || error.is_nan() {
        return (halves, error);
    }
    let [left, right] =
        [(from, middle), (middle, to)].map(|(from, to)| adaptive(f, from, to, 0.7 * tolerance, depth - 1));
    (left.0 + right.0, left.1 + right.1)
}
