//! Finds the period that a log covers, when a few long sessions reach far beyond it.
//!
//! A session is logged when it ends. An hour's log therefore has the sessions of days before that lasted into the hour,
//! but none of the other traffic of those days.

use std::ops::Range;

/// Time before the first record was written counts if sessions began in it at this share of their usual rate.
const LEAST_DENSITY: f64 = 0.25;
/// This many sessions are added to those that were seen, so that chance alone does not cut a short log.
const BENEFIT_OF_DOUBT: f64 = 2.0;
/// Time beyond the records always counts up to this share of their span, as it hardly changes a mean.
const NEGLIGIBLE_SHARE: f64 = 0.01;

/// How far beyond the core the period reaches, given how far each session does.
fn reach(mut beyond: Vec<i64>, core: f64, sessions: usize) -> i64 {
    beyond.sort_unstable();
    let is_covered = |&(index, &distance): &(usize, &i64)| {
        let usual = sessions as f64 * distance as f64 / core;
        distance as f64 <= NEGLIGIBLE_SHARE * core || (index + 1) as f64 + BENEFIT_OF_DOUBT >= LEAST_DENSITY * usual
    };
    beyond.iter().enumerate().rfind(is_covered).map_or(0, |found| *found.1)
}

/// The period that these sessions cover, in nanoseconds. Its core runs from the first end to the last start.
pub fn covered(sessions: impl Iterator<Item = Range<i64>> + Clone) -> Range<i64> {
    let (starts, ends) = (sessions.clone().map(|it| it.start), sessions.map(|it| it.end));
    let (first_end, last_start) = (ends.clone().min().unwrap_or(0), starts.clone().max().unwrap_or(0));
    if last_start <= first_end {
        return starts.min().unwrap_or(0)..ends.max().unwrap_or(0);
    }
    let (core, count) = (last_start as f64 - first_end as f64, starts.clone().count());
    let before = starts.map(|start| first_end.saturating_sub(start)).filter(|distance| *distance > 0);
    let after = ends.map(|end| end.saturating_sub(last_start)).filter(|distance| *distance > 0);
    first_end - reach(before.collect(), core, count)..last_start + reach(after.collect(), core, count)
}
