//! Puts answers into words, for the command, the report, the page and Python alike.
//!
//! [`Words`] says a figure with its kind, `share` says a probability, and `event` says what a probability is of. Each
//! kind of system has one file of sentences built from those, and one line in [`lines`]. Sentences use the operator's
//! nouns, and leave the names of methods to the table.

mod caveat;
pub mod event;
pub mod forecast;
pub mod limiter;
mod lists;
pub mod network;
pub mod outage;
pub mod pool;
mod queue;
pub mod share;
pub mod sharing;
pub mod tcp;
pub mod traffic;
pub mod verdict;
mod words;

use statmux::request::Ask;
use statmux::{Answer, Metric, QueueKind};
pub use words::Words;

use crate::case::{Case, is_best};
use crate::forecast::Forecast;
use crate::text::{optional, uncapitalised};

/// Words the answers of all the cases of one input.
pub fn sum_up(words: &Words, cases: &[Case]) -> String {
    lists::sum_up(cases, |case| match Forecast::of(case, &words.units) {
        Some(one) if cases.len() == 1 => [forecast::lead(one), forecast::background(one)].concat().join("\n"),
        Some(one) => forecast::as_one_of_a_list(one),
        None => lines(words, case).join("\n") + &optional(case.rows[0].config.as_ref(), |it| format!("\n\n{it}")),
    })
}

/// Words the answers of one case, a sentence or two to a line.
pub fn lines(words: &Words, case: Case) -> Vec<String> {
    let Some(main) = case.main() else { return Vec::new() };
    let hidden_buffer = queue::hidden_buffer(words, case, main);
    let caveat = row_with_caveat(case, main).filter(|_| hidden_buffer.is_none());
    let mut lines = hidden_buffer.map(|line| vec![line]).unwrap_or_else(|| match case.question {
        Ask::Describe | Ask::Sources => traffic::sentences(words, case),
        Ask::Limit | Ask::SizeBurst if case.last(Metric::Bdp).is_some() => tcp::policer(words, case, main),
        Ask::SizeBuffer if case.last(Metric::Bdp).is_some() => tcp::buffer(words, case, main),
        Ask::Limit | Ask::SizeBurst | Ask::SizeRate => limiter::sentences(words, case, main),
        Ask::Recover => outage::sentences(words, case, main),
        _ if main.queue == QueueKind::Shared => sharing::sentences(words, case, main),
        _ => queue::sentences(words, case, main),
    });
    if let Some((name, first)) = lists::name_of_case(words, case, main).zip(lines.first_mut()) {
        *first = format!("{name}: {}", uncapitalised(first));
    }
    lines.extend(queue::worst_case(words, case));
    lines.extend(caveat::why_none_fits(words, main));
    lines.extend(caveat.and_then(|row| caveat::sentence(words, row)));
    lines
}

/// Finds a row with a caveat among those that the sentences state. Where each class has a line, it may be any class's.
fn row_with_caveat<'a>(case: Case<'a>, main: &'a Answer) -> Option<&'a Answer> {
    let quantile = case.last(Metric::DelayQuantile).filter(|_| case.question == Ask::Delay);
    let others = case.key_metrics().iter().filter_map(|&metric| case.last(metric));
    let of_classes = case.all(main.metric).filter(|row| row.class.is_some() && is_best(row));
    quantile.into_iter().chain(others).chain(of_classes).find(|row| row.caveat.is_some())
}
