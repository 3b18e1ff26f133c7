//! Confidence intervals from independent replications: Student's t, or a Poisson count's if there are few events.
//!
//! Student's quantile is 26.7.5 in M. Abramowitz and I. Stegun, "Handbook of mathematical functions", 1964.
//! The interval for few events follows E. Wilson and M. Hilferty, "The distribution of chi-square", 1931.

use super::runner::{Quantity, Reading};
use crate::answer::figure::FLOOR;
use crate::answer::{Figure, Kind};
use crate::numeric::normal;
use crate::study::Options;

/// With fewer nonzero readings than this, the sample variance is too uncertain for a run to stop.
const LEAST_HITS: f64 = 30.0;
/// A relative standard error below this may be rounding alone, as a difference of sums of squares keeps
/// half the digits. The readings then count as all alike.
const NO_SPREAD: f64 = 1e-7;
/// This is the relative standard error of a count of 100 events. With a larger one, a symmetric interval lies too low.
const SKEWED_FROM: f64 = 0.1;
/// A bias that falls as the root of a time step is 1 / (√2 - 1) times what doubling the step changes. This is
/// that, rounded up.
pub const ROOT_BIAS_FACTOR: f64 = 2.5;
/// Stands for an unbounded limit, with room to add or double it.
const LARGEST_LIMIT: f64 = f64::MAX / 4.0;

#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    count: f64,
    /// The number of readings that were not zero.
    hits: f64,
    sum: f64,
    squares: f64,
    coarsening: f64,
    coarsening_squares: f64,
}

/// The two-sided quantile of Student's distribution, by its expansion about the normal one.
fn student(confidence: f64, freedom: f64) -> f64 {
    let z = normal::quantile(0.5 - 0.5 * confidence);
    let terms = [
        (z.powi(3) + z) / 4.0,
        (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / 96.0,
        (3.0 * z.powi(7) + 19.0 * z.powi(5) + 17.0 * z.powi(3) - 15.0 * z) / 384.0,
        (79.0 * z.powi(9) + 776.0 * z.powi(7) + 1482.0 * z.powi(5) - 1920.0 * z.powi(3) - 945.0 * z) / 92160.0,
    ];
    z + terms.iter().rev().fold(0.0, |sum, term| (sum + term) / freedom)
}

/// The skewed interval of a Poisson count with this relative spread, as factors on the count.
fn poisson_interval(spread: f64, t: f64) -> (f64, f64) {
    let events = spread.powi(-2);
    let end = |count: f64, t: f64| count * (1.0 - 1.0 / (9.0 * count) + t / (3.0 * count.sqrt())).powi(3) / events;
    (end(events, -t), end(events + 1.0, t))
}

impl Tally {
    pub fn add(&mut self, Reading { value, coarsening }: Reading) {
        self.count += 1.0;
        self.hits += f64::from(value != 0.0);
        self.sum += value;
        self.squares += value * value;
        self.coarsening += coarsening;
        self.coarsening_squares += coarsening * coarsening;
    }

    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.hits += other.hits;
        self.sum += other.sum;
        self.squares += other.squares;
        self.coarsening += other.coarsening;
        self.coarsening_squares += other.coarsening_squares;
    }

    pub fn mean(&self, quantity: &Quantity) -> f64 {
        quantity.unit * self.sum / self.count
    }

    fn standard_error(&self, sum: f64, squares: f64) -> f64 {
        ((squares - sum * sum / self.count).max(0.0) / (self.count - 1.0) / self.count).sqrt()
    }

    /// The allowance for the time step, as a share of the value, and that share's standard error.
    pub fn relative_bias(&self, quantity: &Quantity) -> (f64, f64) {
        let scale = quantity.bias_factor * self.count / self.sum.max(f64::MIN_POSITIVE);
        let error = self.standard_error(self.coarsening, self.coarsening_squares);
        (scale * self.coarsening.abs() / self.count, scale * error)
    }

    /// The factor by which the number of replications must grow to reach the precision.
    pub fn need(&self, quantity: &Quantity, options: &Options) -> f64 {
        if self.hits < LEAST_HITS {
            return 2.0 * LEAST_HITS / self.hits;
        }
        let (low, high) = self.figure(quantity, options.confidence).ends();
        let value = self.mean(quantity);
        if value < FLOOR {
            0.0
        } else {
            (0.5 * (high - low) / value / (quantity.tolerance * options.precision)).powi(2)
        }
    }

    pub fn figure(&self, quantity: &Quantity, confidence: f64) -> Figure {
        // If no replication saw an event, its probability is below this. At 95% it is the rule of three.
        let unseen = -((1.0 - confidence).ln() / self.count).exp_m1();
        if self.hits == 0.0 {
            let limit = (unseen * quantity.most).min(LARGEST_LIMIT);
            return Figure { interval: Some((0.0, limit)), ..Figure::new(Kind::UpperBound, limit) };
        }
        let value = self.mean(quantity);
        if value < FLOOR {
            return Figure::new(Kind::UpperBound, FLOOR);
        }
        let spread = quantity.widening * self.standard_error(self.sum, self.squares) * self.count / self.sum;
        let t = student(confidence, self.count - 1.0);
        let (below, above) = if spread < NO_SPREAD {
            (1.0 - unseen, 1.0 + unseen)
        } else if spread < SKEWED_FROM {
            (1.0 - t * spread, 1.0 + t * spread)
        } else {
            poisson_interval(spread, t)
        };
        let bias = self.relative_bias(quantity).0;
        let (below, above) = (below.min(1.0 - quantity.least_width), above.max(1.0 + quantity.least_width));
        let within = |factor: f64| (value * factor).clamp(0.0, quantity.most);
        Figure::estimate(within(1.0), within(below - bias), within(above + bias))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn student_quantiles_match_the_tables() {
        assert!((student(0.98, 19.0) - 2.539).abs() < 1e-3);
        assert!((student(0.95, 4.0) - 2.776).abs() < 3e-3);
    }
}
