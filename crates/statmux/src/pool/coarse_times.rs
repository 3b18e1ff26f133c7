//! Answers for a log whose times are whole seconds or minutes. The requests that share a time are spread over its tick at
//! random, and the range of an answer is from spreading them evenly to leaving them together.

use super::log::RequestLog;
use super::replay::days::Placement;
use crate::answer::{Answer, Cause, Caveat, Kind, Metric, Outcome, Warning};
use crate::error::{ErrorKind, Result};
use crate::traffic::clock;

/// A row keeps its kind if the ends of its range are within this share of each other.
const NEGLIGIBLE_RANGE: f64 = 0.02;

/// The row of another outcome that says the same. What a count achieves is comparable only at the same count.
fn twin<'a>(row: &Answer, other: &'a Outcome) -> Option<&'a Answer> {
    let is_twin = |it: &&Answer| it.asks_the_same_as(row) && (it.target, it.delay) == (row.target, row.delay);
    let from = other.answers.partition_point(|it| it.time < row.time);
    other.answers[from..].iter().take_while(|it| it.time == row.time).find(is_twin)
}

pub fn answer(log: &RequestLog, placed: impl Fn(Placement) -> Result<Outcome>) -> Result<Outcome> {
    let Some(tick) = log.tick else { return placed(Placement::AsLogged) };
    let mut outcome = placed(Placement::Random)?;
    // An end of the range may have no answer, as when more comes at once than a limit ever passes.
    let end = |placement| match placed(placement) {
        Err(error) if error.kind() != ErrorKind::Interrupted => Ok(Outcome::default()),
        result => result,
    };
    let ends = [end(Placement::Even)?, end(Placement::AsLogged)?];
    let follows_from_totals = |row: &Answer| {
        matches!(row.metric, Metric::Load | Metric::LittleServers | Metric::ErlangServers | Metric::Clients)
            || matches!(row.kind, Kind::Assumed | Kind::Exact)
    };
    let mut is_changed = false;
    for row in outcome.answers.iter_mut().filter(|row| !follows_from_totals(row)) {
        let widened = |(low, high): (f64, f64), end| twin(row, end).map(|it| (low.min(it.value), high.max(it.value)));
        let range = ends.iter().try_fold((row.value, row.value), widened);
        if range.is_none_or(|(low, high)| high - low > NEGLIGIBLE_RANGE * high) {
            (row.kind, row.caveat, is_changed) = (Kind::Approximation, Some(Caveat::CoarseTimes(tick)), true);
            (row.interval, row.sampling) = (range, None);
        }
    }
    let note = format!(
        "the times are whole {}, so the requests that share one are spread over it at random; log finer times, like \
         nginx's $msec, to settle the range",
        clock::in_words(tick)
    );
    outcome.warnings.extend(is_changed.then(|| Warning::of(Cause::Assumption, note)));
    Ok(outcome)
}
