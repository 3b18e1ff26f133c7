//! What a plain run counts, and the estimates that independent runs give.

use super::scenario::{Ask, Scenario};

/// Waits are counted in bins that are 0.4% wide, from a microsecond to over two hours. Shorter ones count as none.
const BIN_WIDTH: f64 = 0.004;
const SHORTEST_WAIT: f64 = 1e-6;
const BINS: usize = 5700;

/// An estimate with its standard error.
#[derive(Debug, Clone, Copy)]
pub struct Reading {
    pub value: f64,
    pub error: f64,
}

/// The sums of one run over one stretch of time.
#[derive(Default)]
pub struct Tally {
    pub time: f64,
    /// The time above the level.
    pub above: f64,
    /// These two are volumes, by group.
    pub offered: Vec<f64>,
    pub lost: Vec<f64>,
    pub waited: f64,
    pub waiters: f64,
    bins: Vec<f64>,
    pub downloaded: f64,
    pub downloading: f64,
    pub starts: f64,
    pub slow_starts: f64,
}

impl Tally {
    pub fn new(scenario: &Scenario) -> Self {
        let bins = vec![0.0; if matches!(scenario.ask, Ask::DelayQuantile(_)) { BINS } else { 0 }];
        let by_group = vec![0.0; scenario.groups.len()];
        Self { offered: by_group.clone(), lost: by_group, bins, ..Self::default() }
    }

    pub fn add_wait(&mut self, wait: f64, weight: f64) {
        self.waited += wait * weight;
        self.waiters += weight;
        if !self.bins.is_empty() {
            self.bins[(((wait / SHORTEST_WAIT).ln() / BIN_WIDTH).round() as usize).min(BINS - 1)] += weight;
        }
    }
}

/// How much of a span a line is above zero, given its start and its slope.
pub fn time_above(start: f64, slope: f64, span: f64) -> f64 {
    if slope == 0.0 {
        return if start > 0.0 { span } else { 0.0 };
    }
    let crossing = (-start / slope).clamp(0.0, span);
    if slope > 0.0 { span - crossing } else { crossing }
}

/// The ratio of two sums over independent runs, with its error by the delta method.
pub fn ratio(runs: &[Tally], parts: impl Fn(&Tally) -> (f64, f64)) -> Reading {
    let (top, bottom) = runs.iter().map(&parts).fold((0.0, 0.0), |sums, run| (sums.0 + run.0, sums.1 + run.1));
    if bottom == 0.0 {
        return Reading { value: 0.0, error: 0.0 };
    }
    let (value, count) = (top / bottom, runs.len() as f64);
    let squares: f64 = runs.iter().map(&parts).map(|(top, bottom)| (top - value * bottom).powi(2)).sum();
    Reading { value, error: (squares * count / (count - 1.0)).sqrt() / bottom }
}

/// A quantile of the wait. Its error is that of the share above it, carried through the distribution (Woodruff, 1952).
pub fn wait_quantile(runs: &[Tally], quantile: f64) -> Reading {
    let share_up_to = |bin: usize| ratio(runs, |run| (run.bins[..=bin].iter().sum(), run.waiters));
    let bins: Vec<usize> = (0..BINS - 1).collect();
    let bin_of = |share: f64| bins.partition_point(|&bin| share_up_to(bin).value < share);
    let wait = |share: f64| match bin_of(share) {
        0 => 0.0,
        bin => SHORTEST_WAIT * (bin as f64 * BIN_WIDTH).exp(),
    };
    let (value, reach) = (wait(quantile), 2.0 * share_up_to(bin_of(quantile)).error);
    let sampling = (wait(quantile + reach) - value).max(value - wait(quantile - reach)) / 2.0;
    Reading { value, error: sampling.hypot(value * BIN_WIDTH / 2.0) }
}
