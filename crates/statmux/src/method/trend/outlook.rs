//! The law of the busy hour ahead: a mixture over the fitted trends, with steps still to come.

use super::WEEKS_IN_A_YEAR;
pub use super::filter::USUAL_SLOPE;
use super::filter::{Observation, Trend};
pub use super::shocks::Shock;
use super::shocks::{USUAL_SHOCK, explain, fitted};
use crate::numeric::roots::root_between;
use crate::numeric::{largest, normal, smallest};

/// Trends with less than this share of the best one's weight are dropped.
const NEGLIGIBLE: f64 = 1e-4;
/// Before any data, a link is taken to have had so many steps in a year.
const STEPS_IN_A_YEAR_BEFORE: f64 = 0.6;
/// The chance that a change in the last weeks lasts. It errs towards the busier future.
const CHANCE_THAT_A_RISE_LASTS: f64 = 0.7;
const CHANCE_THAT_A_FALL_LASTS: f64 = 0.3;
/// The slope wanders for so long and then stays, as growth does not stray without end.
const WEEKS_OF_BENDING: f64 = WEEKS_IN_A_YEAR;
/// Every quantile lies within so many standard deviations of some part's mean.
const REACH: f64 = 6.0;
/// A crossing is sought at times that grow by this factor.
const SEARCH_FACTOR: f64 = 1.3;

/// Logarithms of rates, and weeks from the middle of the last one.
pub struct Outlook {
    /// With weights that sum to 1.
    trends: Vec<(f64, Trend)>,
    steps_in_a_week: f64,
    step_variance: f64,
    pub steps: Vec<Shock>,
    pub in_doubt: Option<Shock>,
}

/// The weight, the mean and the standard deviation of each normal part.
pub struct Mixture(Vec<(f64, f64, f64)>);

impl Mixture {
    fn above(&self, value: f64) -> f64 {
        self.0.iter().map(|(weight, mean, deviation)| weight * normal::tail((value - mean) / deviation)).sum()
    }

    pub fn quantile(&self, share: f64) -> f64 {
        let ends = |side: f64| self.0.iter().map(move |(_, mean, deviation)| mean + side * REACH * deviation);
        root_between(|value| 1.0 - share - self.above(value), smallest(ends(-1.0)), largest(ends(1.0)))
    }
}

fn weighted(observations: &[Observation], total: f64) -> Vec<(f64, Trend)> {
    let trends = fitted(observations);
    let best = largest(trends.iter().map(|trend| trend.log_weight));
    let weights = trends.into_iter().map(|trend| ((trend.log_weight - best).exp(), trend));
    let kept = Vec::from_iter(weights.filter(|(weight, _)| *weight >= NEGLIGIBLE));
    let sum: f64 = kept.iter().map(|it| it.0).sum();
    kept.into_iter().map(|(weight, trend)| (total * weight / sum, trend)).collect()
}

impl Outlook {
    /// From the logarithm of each week's busy hour, of which one at least is known.
    pub fn of(values: &[Option<f64>]) -> Self {
        let mut explained = explain(values);
        let lasts = explained
            .in_doubt
            .map_or(0.0, |change| if change.size > 0.0 { CHANCE_THAT_A_RISE_LASTS } else { CHANCE_THAT_A_FALL_LASTS });
        let mut trends = weighted(&explained.observations, 1.0 - lasts);
        if let Some(Shock { week: first, .. }) = explained.in_doubt {
            for (week, seen) in explained.observations.iter_mut().enumerate().skip(first) {
                *seen = Observation { value: values[week], is_after_a_step: week == first };
            }
            trends.extend(weighted(&explained.observations, lasts));
        }
        // One huge step, as when a link came into use, says little of the next.
        let squares = explained.steps.iter().map(|step| step.size.abs().min(2.0 * USUAL_SHOCK).powi(2));
        let count = explained.steps.len() as f64;
        Self {
            trends,
            steps_in_a_week: (count + STEPS_IN_A_YEAR_BEFORE) / (values.len() as f64 + WEEKS_IN_A_YEAR),
            step_variance: (squares.sum::<f64>() + USUAL_SHOCK.powi(2)) / (count + 1.0),
            steps: explained.steps,
            in_doubt: explained.in_doubt,
        }
    }

    /// With this slope for a week from now on.
    pub fn with_slope(mut self, slope: f64) -> Self {
        self.trends.iter_mut().for_each(|(_, trend)| *trend = trend.with_slope(slope));
        self
    }

    /// The rise in so many weeks at today's pace, with no steps and no wandering.
    pub fn rise(&self, weeks: f64) -> Mixture {
        let part = |(weight, trend): &(f64, Trend)| {
            let (rise, leverage) = trend.rise(weeks);
            (*weight, rise, leverage * trend.slope_variance.sqrt())
        };
        Mixture(self.trends.iter().map(part).collect())
    }

    /// The trend so many weeks ahead.
    pub fn trend(&self, weeks: f64) -> Mixture {
        self.ahead(weeks, |_| 0.0)
    }

    /// One week's busy hour, which scatters about the trend.
    pub fn busy_hour(&self, weeks: f64) -> Mixture {
        self.ahead(weeks, |trend| trend.noise)
    }

    fn ahead(&self, weeks: f64, noise: impl Fn(&Trend) -> f64) -> Mixture {
        let steps = self.steps_in_a_week * weeks;
        let chance_of_any = -(-steps).exp_m1();
        let of_steps = if steps > 0.0 { self.step_variance * steps / chance_of_any } else { 0.0 };
        let bent = (weeks.powi(3) - (weeks - WEEKS_OF_BENDING).max(0.0).powi(3)) / 3.0;
        let parts = self.trends.iter().flat_map(|(weight, it)| {
            let (rise, leverage) = it.rise(weeks);
            let from_today = it.level_variance + leverage * (2.0 * it.covariance + leverage * it.slope_variance);
            let variance = from_today + weeks * it.wander + bent * it.bend + noise(it);
            let part = |chance: f64, more: f64| (weight * chance, it.level + rise, (variance + more).sqrt());
            [part(1.0 - chance_of_any, 0.0), part(chance_of_any, of_steps)]
        });
        Mixture(parts.collect())
    }

    /// The first time in a range at which the trend is above a level with this chance.
    pub fn reaches(&self, level: f64, chance: f64, weeks: std::ops::Range<f64>) -> Option<f64> {
        let excess = |time: f64| self.trend(time).above(level) - chance;
        let mut earlier = weeks.start;
        if excess(earlier) >= 0.0 {
            return Some(earlier);
        }
        while earlier < weeks.end {
            let later = (SEARCH_FACTOR * earlier + 1.0).min(weeks.end);
            if excess(later) >= 0.0 {
                return Some(root_between(excess, earlier, later));
            }
            earlier = later;
        }
        None
    }
}
