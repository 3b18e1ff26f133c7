//! The sentences about the backlog that one outage leaves, and the time that it takes to drain.

use statmux::{Answer, Metric};

use super::share::given_share;
use super::words::Words;
use crate::case::Case;
use crate::check::Status;
use crate::numbers::{AMOUNT, FEW_DIGITS};
use crate::text::optional;

pub fn sentences(words: &Words, case: Case, backlog: &Answer) -> Vec<String> {
    let stated = |metric| optional(case.last(metric), |row| format!("{} ({})", words.figure(row), words.kind(row)));
    let quantile = case.last(Metric::BacklogQuantile).and_then(|row| row.quantile);
    let is_random = quantile.is_some() || backlog.sampling.is_some();
    let (opening, on_average) = if is_random { ("On average, an", " on average") } else { ("An", "") };
    let outage = optional(backlog.outage, |length| words.time(length));
    let [mean, drain] = [Metric::Backlog, Metric::DrainTime].map(stated);
    let mut lines = Vec::from_iter(case.last(Metric::Capacity).map(|size| {
        let how_often = optional(size.quantile, |share| format!(" in {} of such outages", given_share(share)));
        let within = optional(size.delay, |time| words.time(time));
        format!("To drain within {within}{how_often}, the link needs {} ({}).", words.size(size), words.kind(size))
    }));
    lines.extend([format!("{opening} outage of {outage} leaves a backlog of {mean}, which drains in {drain}.")]);
    lines.extend(quantile.map(given_share).map(|share| {
        let [backlog, drain] = [Metric::BacklogQuantile, Metric::DrainTimeQuantile].map(stated);
        format!("In {share} of such outages the backlog stays within {backlog}, and the time to drain within {drain}.")
    }));
    if case.last(Metric::LostVolume).is_some_and(|it| it.value > 0.0 && it.interval.is_none_or(|(low, _)| low > 0.0)) {
        let buffer = optional(backlog.buffer, |amount| words.units.show(amount, AMOUNT, FEW_DIGITS));
        let lost = stated(Metric::LostVolume);
        lines.push(format!("The buffer of {buffer} fills, and the loss{on_average} is {lost}."));
    }
    lines
}

/// The headline of a report on an outage. The status says whether the buffer holds the backlog, if there is a buffer.
pub fn headline(words: &Words, case: Case, status: Option<Status>) -> String {
    let outage = optional(case.rows[0].outage, |length| format!("an outage of {}", words.time(length)));
    let drain = optional(case.last(Metric::DrainTime), |time| words.figure(time));
    match status {
        None if let Some(size) = case.last(Metric::Capacity) => {
            format!("After {outage}, the link needs {}", words.size(size))
        }
        None => format!("After {outage}, the backlog drains in {drain}"),
        Some(Status::Met) => format!("The buffer rides out {outage}"),
        Some(Status::LikelyMet) => format!("The buffer probably rides out {outage}"),
        Some(Status::Missed) => format!("The buffer overflows in {outage}"),
        Some(_) => format!("The buffer may overflow in {outage}"),
    }
}

/// Recommends a buffer that holds this backlog.
pub fn advice(words: &Words, backlog: &Answer) -> String {
    let how_often = optional(backlog.quantile, |share| format!(", in {} of such outages", given_share(share)));
    format!("A buffer of {}{how_often} ({}).", words.figure(backlog), words.kind_and_caveat(backlog))
}
