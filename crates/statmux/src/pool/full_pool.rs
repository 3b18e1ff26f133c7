//! Looks in a log for the two signs that the pool which served it was full, so that the log misstates the demand.
//!
//! A proxy in front of the pool logs response times that include the waits, so they grow with the number of requests in
//! progress. The pool itself logs a request only from when a server took it, so that number has a ceiling.

use super::replay::days::Request;
use crate::answer::{Cause, Warning};
use crate::sim::EventQueue;

/// The busiest so many requests in a row are looked at, which keeps the check quick beside a replay.
const MOST_REQUESTS: usize = 500_000;
/// Times and durations are rounded apart, so a request may seem to overlap the one before it by this many seconds.
const ROUNDING: f64 = 0.002;
/// Either sign must rest on so many requests.
const FEWEST_REQUESTS: f64 = 30.0;
/// The most requests in progress are a ceiling if this share of all requests reach it, and this share of those that
/// reach one fewer. Random peaks are reached only a few times.
const SHARE_AT_A_CEILING: f64 = 0.01;
const SHARE_OF_NEXT_BELOW: f64 = 0.25;
/// The requests that find the most others in progress, this share of all, are compared with the half that find the fewest.
const BUSIEST_SHARE: f64 = 0.1;
/// They are slowed if they take this many times as long, and that is so many standard errors from chance.
const SLOWED_FROM: f64 = 1.2;
const DEVIATIONS: f64 = 5.0;

/// The number of some durations, their sum, and the sum of their squares.
#[derive(Clone, Copy, Default)]
struct Durations([f64; 3]);

impl Durations {
    fn plus(self, other: Self) -> Self {
        Self([0, 1, 2].map(|power| self.0[power] + other.0[power]))
    }

    /// Their mean, and its variance.
    fn mean(self) -> (f64, f64) {
        let [count, sum, squares] = self.0;
        (sum / count, (squares / count - (sum / count).powi(2)) / count)
    }
}

/// The durations, by the number of others that each request found in progress.
fn by_concurrency(requests: &[Request]) -> Vec<Durations> {
    let mean = requests.iter().map(|request| request.service).sum::<f64>() / requests.len() as f64;
    let (mut ends, mut found, origin) = (EventQueue::default(), Vec::<Durations>::new(), requests[0].arrival);
    for &Request { arrival, service } in requests {
        while ends.next_time() <= arrival - origin + ROUNDING.min(0.1 * mean) {
            ends.pop();
        }
        found.resize(found.len().max(ends.len() + 1), Durations::default());
        found[ends.len()] = found[ends.len()].plus(Durations([1.0, service, service * service]));
        ends.push(arrival - origin + service, ());
    }
    found
}

/// Adds up groups of durations until they hold this many requests. It also gives the number of groups taken.
fn first_of<'a>(groups: impl Iterator<Item = &'a Durations>, count: f64) -> (Durations, usize) {
    groups.fold(
        (Durations::default(), 0),
        |(sum, taken), group| if sum.0[0] < count { (sum.plus(*group), taken + 1) } else { (sum, taken) },
    )
}

/// The requests must be in order of arrival.
pub fn warning(all: &[Request]) -> Option<Warning> {
    let span = |part: &&[Request]| part[part.len() - 1].arrival - part[0].arrival;
    let requests = all
        .windows(all.len().min(MOST_REQUESTS))
        .step_by(MOST_REQUESTS / 10)
        .min_by(|a, b| span(a).total_cmp(&span(b)))?;
    let (found, count) = (by_concurrency(requests), requests.len() as f64);
    let [.., below, top] = found[..] else { return None };
    let ((quiet, lower), (busy, upper)) =
        (first_of(found.iter(), 0.5 * count), first_of(found.iter().rev(), BUSIEST_SHARE * count));
    let ((usual, its_variance), (slow, own_variance)) = (quiet.mean(), busy.mean());
    let is_slowed =
        slow > SLOWED_FROM * usual && (slow - usual).powi(2) > DEVIATIONS.powi(2) * (its_variance + own_variance);
    let message = if top.0[0] >= FEWEST_REQUESTS.max(SHARE_AT_A_CEILING * count).max(SHARE_OF_NEXT_BELOW * below.0[0]) {
        format!(
            "the log never has more than {} requests in progress, and {:.0}% of them reach that number, so its pool was \
             full or its clients were so few; the waits before a request began are not in it, and the real demand may \
             need more servers; use the log of a proxy in front, with --service",
            found.len(),
            100.0 * top.0[0] / count
        )
    } else if is_slowed && busy.0[0] >= FEWEST_REQUESTS && lower + upper <= found.len() {
        format!(
            "requests that found {} or more in progress took {:.1} times as long as in quiet times, as when a pool is \
             full; logged durations include its waits, so this overstates the work; give the time of the service alone \
             with --service",
            found.len() - upper,
            slow / usual
        )
    } else {
        return None;
    };
    Some(Warning::of(Cause::FullPool, message))
}
