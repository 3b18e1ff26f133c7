//! The martingale bound at a fixed tilt, where it is linear in the numbers of sources.
//!
//! While the effective bandwidths at a tilt z sum to no more than the capacity, h(state) · e^(z · height)
//! is a supermartingale, so P(Q > B) ≤ E h / min h · e^(-zB). A price on the rate bounds the minimum
//! class by class, and drift⁺ ≤ e^(s · drift) / (e · s) does the same for the lost rate.

use super::phase_space::{Cohort, PhaseSpace, Start};
use crate::error::Result;
use crate::model::class::Class;
use crate::model::multiplexer::Queue;
use crate::model::question::Target;
use crate::numeric::roots::{minimum_between, positive_root};
use crate::numeric::{dot, smallest};

/// Covers rounding, and that Poisson bursts are held as finitely many sources.
const MARGIN: f64 = 1e-5;

/// Two linear tests on the counts of the classes.
#[derive(Debug, Clone)]
pub struct LinearBound {
    bandwidths: Vec<f64>,
    capacity: f64,
    /// What each source adds to the bound's logarithm, and that logarithm with no sources.
    costs: Vec<f64>,
    ln_empty: f64,
}

impl LinearBound {
    /// The logarithm of a bound on the overflow probability or the lost rate, if there is one for these counts.
    pub fn ln_bound(&self, counts: &[f64]) -> Option<f64> {
        (dot(&self.bandwidths, counts) <= self.capacity).then(|| self.ln_empty + dot(&self.costs, counts))
    }
}

/// Makes bounds for the classes of one queue, at any counts.
pub struct Designer<'a> {
    queue: Queue<'a>,
    target: Target,
    /// One source of each class, unless it is constant.
    spaces: Vec<Option<PhaseSpace>>,
}

impl<'a> Designer<'a> {
    pub fn new(queue: Queue<'a>, target: Target) -> Result<Self> {
        let space = |class: &Class| {
            let single = Class::new("", 1, class.source.clone())?;
            (!class.source.is_constant())
                .then(|| PhaseSpace::new([&single], queue.capacity, Start::Reversed))
                .transpose()
        };
        Ok(Self { queue, target, spaces: queue.traffic.classes.iter().map(space).collect::<Result<_>>()? })
    }

    /// The bound that is tightest near these counts. `None` if they overload the link, or cannot fill it.
    pub fn around(&self, counts: &[f64]) -> Option<LinearBound> {
        let (classes, capacity) = (&self.queue.traffic.classes, self.queue.capacity);
        let bandwidths = |tilt: f64| -> Vec<f64> {
            let of_class = |class: &Class| class.source.growth_rate(tilt).map_or(f64::MAX, |growth| growth / tilt);
            classes.iter().map(|class| (of_class(class) * (1.0 + 1e-12)).min(1e300)).collect()
        };
        let variances: Vec<f64> =
            classes.iter().map(|class| class.source.asymptotic_variance().unwrap_or(0.0)).collect();
        let guess = Some(capacity / dot(&variances, counts)).filter(|guess| guess.is_normal())?;
        let tilt = positive_root(|tilt| dot(&bandwidths(tilt), counts) - capacity, guess)?;
        // Worth is counted from the likeliest phase, so that a source that is rarely on keeps its digits.
        let worth_of = |space: &PhaseSpace| {
            let (worth, law) = (space.eigenvector(tilt), &space.groups[0].cohorts[0].law);
            let likeliest = (0..law.len()).max_by(|&a, &b| law[a].total_cmp(&law[b])).unwrap_or(0);
            worth.iter().map(|ln| ln - worth[likeliest]).collect()
        };
        let worths: Vec<Vec<f64>> = self.spaces.iter().map(|it| it.as_ref().map_or(Vec::new(), worth_of)).collect();
        // For each class, `of_space` or else a multiple of its constant rate.
        let by_class = |per_rate: f64, of_space: &dyn Fn(&PhaseSpace, &[f64]) -> f64| -> Vec<f64> {
            let of_class = |c: usize| match &self.spaces[c] {
                Some(space) => of_space(space, &worths[c]),
                None => per_rate * classes[c].source.mean(),
            };
            (0..classes.len()).map(of_class).collect()
        };

        let priced = |price: f64| {
            by_class(price, &|space, worth| {
                let cheapest = smallest(worth.iter().zip(&space.rates).map(|(worth, rate)| worth - price * rate));
                -space.groups[0].cohorts[0].count * cheapest
            })
        };
        let spread = dot(&by_class(0.0, &|space, worth| space.rate_moments(worth).1), counts).sqrt();
        let dual = |ln_price: f64| dot(&priced(ln_price.exp() / spread), counts) - ln_price.exp() / spread * capacity;
        let price = minimum_between(dual, -8.0, 12.0).0.exp() / spread;

        let is_loss = matches!(self.target, Target::Loss(_));
        let slope = if is_loss { 1.0 / spread } else { 0.0 };
        let rewarded = by_class(slope, &|space, worth| {
            let Cohort { count, law } = &space.groups[0].cohorts[0];
            let gains = worth.iter().zip(&space.rates).map(|(worth, rate)| (worth + slope * rate).exp_m1());
            (count * dot(law, &gains.collect::<Vec<_>>()).ln_1p()).min(1e200)
        });
        let costs = priced(price).into_iter().zip(rewarded).map(|(a, b)| a + b + MARGIN * (a + b).abs()).collect();
        let of_excess = if is_loss { -slope * capacity - 1.0 - slope.ln() } else { 0.0 };
        let ln_empty = MARGIN + of_excess - price * capacity - tilt * self.queue.buffer;
        ln_empty.is_finite().then(|| LinearBound { bandwidths: bandwidths(tilt), capacity, costs, ln_empty })
    }
}
