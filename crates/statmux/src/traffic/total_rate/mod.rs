//! The upper tail of the total rate, which is a sum of independent parts.
//!
//! It is found by convolution or, where that is too large, by inverting the moment generating function. Both first tilt
//! the distribution exponentially so that its mean lies at the capacity. The values that decide a tiny tail are then
//! the likely ones, and the rest can be dropped.

mod contour;
mod convolution;

use super::SAME_RATE;
use super::class::Class;
use super::mix::Traffic;
use super::source::Model;
use crate::answer::figure::FLOOR;
use crate::answer::{Figure, Kind};
use crate::error::{Error, Result};
use crate::numeric::roots::positive_root;
use crate::numeric::{dot, largest, normal, smallest};

pub use convolution::atoms;

#[derive(Debug, Clone)]
pub enum Part {
    /// `count` sources, each at `rates[i]` with probability `probabilities[i]`.
    Sources {
        count: u64,
        rates: Vec<f64>,
        probabilities: Vec<f64>,
    },
    Poisson {
        mean_count: f64,
        peak: f64,
    },
    Normal {
        mean: f64,
        variance: f64,
    },
}

/// The tail of the total rate R at a capacity C.
#[derive(Debug, Clone, Copy)]
pub struct RateTail {
    /// P(R > C)
    pub above: f64,
    /// P(R ≥ C)
    pub at_least: f64,
    /// E (R - C)⁺
    pub excess: f64,
    /// False when the distribution had too many values to convolve, and was smoothed.
    exact: bool,
    /// Whether the rate can exceed the capacity at all, which tells a true 0 from an underflow.
    possible: bool,
}

impl RateTail {
    /// One of this tail's values, or a multiple of it, with its kind.
    pub fn figure(&self, value: f64) -> Figure {
        if self.possible && value < FLOOR {
            return Figure::new(Kind::UpperBound, FLOOR);
        }
        Figure::new(if self.exact { Kind::Exact } else { Kind::Approximation }, value)
    }

    fn new(above: f64, at_least: f64, excess: f64, exact: bool) -> Self {
        let (above, at_least) = (above.clamp(0.0, 1.0), at_least.clamp(0.0, 1.0));
        Self { above, at_least, excess: excess.max(0.0), exact, possible: true }
    }

    /// The tail of a normal rate whose mean lies `spare` below the capacity.
    fn normal(spare: f64, sd: f64, exact: bool) -> Self {
        let z = spare / sd;
        Self::new(normal::tail(z), normal::tail(z), sd * normal::excess(z), exact)
    }
}

/// How much convolution is worth doing before the distribution is smoothed.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// For an order of magnitude: the tilted distribution is taken as normal.
    Rough,
    /// For a factor in an approximation.
    Quick,
    /// For a value that should be exact.
    Thorough,
}

/// The multiplications that convolution may spend at each effort: a few milliseconds, and about a tenth of a second.
const QUICK_CONVOLUTION: usize = 2_000_000;
const THOROUGH_CONVOLUTION: usize = 20_000_000;
/// A tail whose Chernoff bound has a lower logarithm is below the least double.
const LN_UNDERFLOW: f64 = -750.0;
/// Below this exponent a cumulant is summed through e^x - 1, which keeps small values' digits. Above it, the largest
/// term is factored out so that nothing overflows.
const LARGE_EXPONENT: f64 = 30.0;

impl Part {
    pub fn stationary(class: &Class) -> Result<Self> {
        let count = class.count as f64;
        Ok(match &class.source.0 {
            Model::Chain(chain) => Self::sources(class.count, &chain.rates, &chain.distribution),
            Model::Untimed { peak, activity } => {
                Self::sources(class.count, &[0.0, *peak], &[1.0 - activity, *activity])
            }
            Model::Bursts(bursts) => Self::Poisson { mean_count: count * bursts.mean_active(), peak: bursts.peak },
            Model::Modulated(modulated) => Self::stationary(&Class {
                source: modulated.payload.scaled(modulated.line_factor())?,
                ..class.clone()
            })?,
            Model::Trace(_) => return Err(Error::not_applicable("it needs a source model, not a trace")),
            Model::Regulated(_) => return Err(Error::not_applicable("it needs a source model, not a contract")),
            Model::Constant(_) | Model::Poisson(_) | Model::Gaussian(_) => {
                Self::Normal { mean: count * class.source.mean(), variance: count * class.source.variance() }
            }
        })
    }

    pub fn sources(count: u64, rates: &[f64], probabilities: &[f64]) -> Self {
        let (rates, probabilities) =
            rates.iter().zip(probabilities).filter(|(_, probability)| **probability > 0.0).unzip();
        Self::Sources { count, rates, probabilities }
    }

    /// The same sources with a rate of 1 wherever they send at all.
    pub fn counting_active(self) -> Self {
        match self {
            Self::Sources { count, rates, probabilities } => {
                Self::Sources { count, rates: rates.iter().map(|&rate| f64::from(rate > 0.0)).collect(), probabilities }
            }
            Self::Poisson { mean_count, .. } => Self::Poisson { mean_count, peak: 1.0 },
            normal => normal,
        }
    }

    /// The mean and the variance.
    pub fn moments(&self) -> (f64, f64) {
        match self {
            Self::Sources { count, rates, probabilities } => {
                let mean = dot(rates, probabilities);
                let variance: f64 = rates.iter().zip(probabilities).map(|(rate, p)| p * (rate - mean).powi(2)).sum();
                (*count as f64 * mean, *count as f64 * variance)
            }
            Self::Poisson { mean_count, peak } => (mean_count * peak, mean_count * peak * peak),
            Self::Normal { mean, variance } => (*mean, *variance),
        }
    }

    /// The distribution reweighted by e^(tilt · rate).
    fn tilted(&self, tilt: f64) -> Self {
        match self {
            Self::Sources { count, rates, probabilities } => {
                let top = largest(rates.iter().map(|rate| tilt * rate));
                let weights: Vec<f64> =
                    rates.iter().zip(probabilities).map(|(rate, p)| p * (tilt * rate - top).exp()).collect();
                let total: f64 = weights.iter().sum();
                let probabilities = weights.iter().map(|weight| weight / total).collect();
                Self::Sources { count: *count, rates: rates.clone(), probabilities }
            }
            Self::Poisson { mean_count, peak } => {
                Self::Poisson { mean_count: mean_count * (tilt * peak).exp(), peak: *peak }
            }
            Self::Normal { mean, variance } => Self::Normal { mean: mean + tilt * variance, variance: *variance },
        }
    }

    /// ln E e^(tilt · (rate - mean))
    fn cumulant(&self, tilt: f64) -> f64 {
        match self {
            Self::Sources { count, rates, probabilities } => {
                let mean = dot(rates, probabilities);
                let top = largest(rates.iter().map(|rate| tilt * (rate - mean)));
                let weighted = |f: &dyn Fn(f64) -> f64| -> f64 {
                    rates.iter().zip(probabilities).map(|(rate, p)| p * f(tilt * (rate - mean))).sum()
                };
                let one = match top < LARGE_EXPONENT {
                    true => weighted(&f64::exp_m1).ln_1p(),
                    false => top + weighted(&|x| (x - top).exp()).ln(),
                };
                *count as f64 * one
            }
            Self::Poisson { mean_count, peak } => mean_count * ((tilt * peak).exp_m1() - tilt * peak),
            Self::Normal { variance, .. } => 0.5 * tilt * tilt * variance,
        }
    }

    /// The least and the greatest value.
    fn range(&self) -> (f64, f64) {
        match self {
            Self::Sources { count, rates, .. } => {
                (*count as f64 * smallest(rates.iter().copied()), *count as f64 * largest(rates.iter().copied()))
            }
            Self::Poisson { .. } => (0.0, f64::INFINITY),
            Self::Normal { .. } => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }
}

pub fn stationary_tail(traffic: &Traffic, capacity: f64, effort: Effort) -> Result<RateTail> {
    Ok(tail(&traffic.active().map(Part::stationary).collect::<Result<Vec<_>>>()?, capacity, effort))
}

/// The total rate as one class's traffic sees it, which is its Palm distribution: one of the class's sources has its
/// distribution weighted by its rate. Returns `None` for a trace, and for a Gaussian class.
pub fn as_seen_by(traffic: &Traffic, own: &Class) -> Option<Vec<Part>> {
    let mut parts = traffic.active().map(Part::stationary).collect::<Result<Vec<_>>>().ok()?;
    let weighted = match &mut parts[traffic.active().position(|class| class.name == own.name)?] {
        Part::Sources { count, rates, probabilities } => {
            *count -= 1;
            let weights: Vec<f64> =
                rates.iter().zip(&*probabilities).map(|(rate, p)| p * rate / own.source.mean()).collect();
            Some(Part::sources(1, rates, &weights))
        }
        Part::Poisson { peak, .. } => Some(Part::Normal { mean: *peak, variance: 0.0 }),
        Part::Normal { variance: 0.0, .. } => None,
        Part::Normal { .. } => return None,
    };
    parts.extend(weighted);
    Some(parts)
}

pub fn total_moments(parts: &[Part]) -> (f64, f64) {
    parts.iter().map(Part::moments).fold((0.0, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1))
}

/// The parts under one tilt. P(R = r) is e^(ln_scale - tilt · (r - capacity)) times its tilted value.
struct Tilted {
    parts: Vec<Part>,
    tilt: f64,
    ln_scale: f64,
    capacity: f64,
    /// Rates that differ by less than this are equal.
    resolution: f64,
}

impl Tilted {
    fn new(parts: &[Part], tilt: f64, capacity: f64, resolution: f64) -> Self {
        let ln_scale =
            parts.iter().map(|part| part.cumulant(tilt)).sum::<f64>() - tilt * (capacity - total_moments(parts).0);
        Self { parts: parts.iter().map(|part| part.tilted(tilt)).collect(), tilt, ln_scale, capacity, resolution }
    }
}

/// The parts that vary, and what the others leave of the capacity.
fn varying(parts: &[Part], capacity: f64) -> (Vec<Part>, f64) {
    let is_fixed = |part: &Part| part.moments().1 == 0.0 || part.range().0 == part.range().1;
    let (fixed, parts): (Vec<Part>, Vec<Part>) = parts.iter().cloned().partition(is_fixed);
    (parts, capacity - total_moments(&fixed).0)
}

/// The tilt that moves the mean to the capacity.
fn saddle(parts: &[Part], capacity: f64) -> f64 {
    let (mean, variance) = total_moments(parts);
    let side = (capacity - mean).signum();
    let past =
        |size: f64| side * (parts.iter().map(|part| part.tilted(side * size).moments().0).sum::<f64>() - capacity);
    side * positive_root(past, (capacity - mean).abs().max(0.1 * variance.sqrt()) / variance).unwrap_or(0.0)
}

/// E (1 - C / R)⁺: the share that a full buffer drops of whatever arrives. `None` if the distribution is continuous, or
/// has too many values for the effort.
pub fn dropped_share(parts: &[Part], capacity: f64, effort: Effort) -> Option<f64> {
    let (parts, left) = varying(parts, capacity);
    let tilt = if left > total_moments(&parts).0 { saddle(&parts, left) } else { 0.0 };
    let budget = if effort == Effort::Thorough { THOROUGH_CONVOLUTION } else { QUICK_CONVOLUTION };
    convolution::excess_as_share(&Tilted::new(&parts, tilt, left, SAME_RATE * capacity), capacity, budget)
}

pub fn tail(parts: &[Part], capacity: f64, effort: Effort) -> RateTail {
    let resolution = SAME_RATE * capacity;
    let (parts, capacity) = varying(parts, capacity);
    let (mean, variance) = total_moments(&parts);
    let (least, most) = parts.iter().map(Part::range).fold((0.0, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1));
    if most <= capacity + resolution {
        let at_peak = if most >= capacity - resolution { parts.iter().map(probability_of_peak).product() } else { 0.0 };
        return RateTail { possible: false, ..RateTail::new(0.0, at_peak, 0.0, true) };
    }
    if least > capacity + resolution {
        return RateTail::new(1.0, 1.0, mean - capacity, true);
    }
    let sd = variance.sqrt();
    if parts.iter().all(|part| matches!(part, Part::Normal { .. })) {
        return RateTail::normal(capacity - mean, sd, true);
    }

    let under = |tilt: f64| Tilted::new(&parts, tilt, capacity, resolution);
    let saddle = saddle(&parts, capacity);
    let centred = under(saddle.max(0.0));
    if centred.ln_scale < LN_UNDERFLOW {
        return RateTail::new(0.0, 0.0, 0.0, true);
    }
    let smooth = contour::is_smooth(&centred.parts);
    let budget = match effort {
        Effort::Rough => return by_saddle_point(&centred, mean),
        Effort::Quick if smooth => 0,
        Effort::Quick => QUICK_CONVOLUTION,
        Effort::Thorough => THOROUGH_CONVOLUTION,
    };
    convolution::tail(&centred, budget).unwrap_or_else(|| {
        // The contour has to keep away from the pole at zero.
        let tilt = if saddle * sd < -1.0 { saddle } else { saddle.max(1.0 / total_moments(&centred.parts).1.sqrt()) };
        contour::tail(&under(tilt), mean)
    })
}

/// Bahadur and Rao's estimate, through Mills' ratio so that it is exact for a normal rate and sound near the mean.
fn by_saddle_point(centred: &Tilted, mean: f64) -> RateTail {
    let sd = total_moments(&centred.parts).1.sqrt();
    if centred.tilt == 0.0 {
        return RateTail::normal(centred.capacity - mean, sd, false);
    }
    let (spread, scale) = (centred.tilt * sd, centred.ln_scale.exp() * normal::density(0.0));
    let above = scale * normal::mills_ratio(spread);
    RateTail::new(above, above, scale * sd * (1.0 - spread * normal::mills_ratio(spread)), false)
}

fn probability_of_peak(part: &Part) -> f64 {
    let Part::Sources { count, rates, probabilities } = part else { return 0.0 };
    let peak = largest(rates.iter().copied());
    let at_peak = rates.iter().zip(probabilities).filter(|(rate, _)| **rate == peak);
    at_peak.map(|(_, probability)| probability).sum::<f64>().powf(*count as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn on_off(count: u64, peak: f64, activity: f64) -> Part {
        Part::sources(count, &[0.0, peak], &[1.0 - activity, activity])
    }

    fn assert_routes_agree(parts: &[Part], capacity: f64, tolerance: f64) {
        let (quick, thorough) = (tail(parts, capacity, Effort::Quick), tail(parts, capacity, Effort::Thorough));
        assert!(thorough.exact);
        for (a, b) in
            [(quick.above, thorough.above), (quick.at_least, thorough.at_least), (quick.excess, thorough.excess)]
        {
            assert!((a / b - 1.0).abs() < tolerance, "{a} and {b} at {capacity}");
        }
    }

    #[test]
    fn the_contour_agrees_with_convolution_on_a_lattice() {
        let parts =
            [on_off(1_000_000, 1.0, 0.1), on_off(300_000, 0.2, 0.5), Part::Poisson { mean_count: 5e4, peak: 0.4 }];
        for capacity in [148_000.0, 149_900.1, 150_000.0, 151_000.05, 159_000.0] {
            assert_routes_agree(&parts[..2], capacity - 20_000.0, 1e-9);
            let (quick, poisson) = (tail(&parts[2..], capacity - 130_000.0, Effort::Quick), &parts[2..]);
            assert!(quick.exact && quick.at_least >= quick.above);
            if quick.above > 0.0 {
                assert_routes_agree(poisson, capacity - 130_000.0, 1e-9);
            }
        }
    }

    #[test]
    fn smoothing_is_close_for_many_unrelated_peaks() {
        let parts: Vec<Part> =
            (0..8).map(|i| on_off(32, f64::from(i + 2).sqrt() + 0.1 * f64::from(i).exp().sin(), 0.2)).collect();
        assert!(!tail(&parts, 190.0, Effort::Quick).exact);
        assert_routes_agree(&parts, 190.0, 1e-3);
    }

    #[test]
    fn a_small_distribution_matches_direct_summation() {
        let found = tail(&[on_off(3, 0.1, 0.5), on_off(1, 0.3, 0.25)], 0.3, Effort::Thorough);
        assert!((found.above - 0.25 * 7.0 / 8.0).abs() < 1e-15);
        assert!((found.at_least - 0.25 - 0.75 / 8.0).abs() < 1e-15);
        assert!((found.excess - 0.25 * 0.15).abs() < 1e-15);
    }
}
