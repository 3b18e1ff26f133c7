//! When each of several traces begins, if they are replayed side by side.

use super::class::Class;
use super::multiplexer::Multiplexer;
use super::trace::Trace;
use super::warning::{Cause, Warning};
use crate::numeric::{largest, smallest};

/// If the traces run side by side for less than this share of the whole time, the rest flatters the answer.
const ENOUGH_OVERLAP: f64 = 0.9;

pub(crate) struct Timeline {
    /// Time 0 on the traces' own clock. `None` if they all begin at time 0.
    origin: Option<f64>,
    pub end: f64,
    /// How they were lined up, if there are several.
    pub warning: Option<Warning>,
}

impl Timeline {
    pub fn shares_a_clock(&self) -> bool {
        self.origin.is_some()
    }

    /// `None` unless the class is a trace.
    pub fn start_of(&self, class: &Class) -> Option<f64> {
        let start = class.source.as_trace()?.start();
        Some(start.zip(self.origin).map_or(0.0, |(start, origin)| start - origin))
    }
}

/// The first start and the last, and the first end and the last.
fn ends(traces: &[&Trace], start: impl Fn(&Trace) -> f64) -> [f64; 4] {
    let (starts, ends) = (|| traces.iter().map(|it| start(it)), || traces.iter().map(|it| start(it) + it.duration));
    [smallest(starts()), largest(starts()), smallest(ends()), largest(ends())]
}

impl Multiplexer {
    /// Traces keep their own times if they were measured at the same time, and otherwise begin together.
    pub(crate) fn timeline(&self) -> Timeline {
        let traces: Vec<&Trace> = self.active().filter_map(|class| class.source.as_trace()).collect();
        let by_clock = ends(&traces, |trace| trace.start().unwrap_or(0.0));
        // A class may be silent for long, so it is enough that each trace meets the longest.
        let span = |trace: &Trace| trace.start().map(|start| (start, start + trace.extent()));
        let longest = traces.iter().max_by(|a, b| a.duration.total_cmp(&b.duration)).and_then(|trace| span(trace));
        let meets = |trace: &&Trace| span(trace).zip(longest).is_some_and(|(own, it)| own.0 <= it.1 && it.0 <= own.1);
        let share_a_clock = traces.iter().all(meets);
        let [first, last_start, first_end, last] = if share_a_clock { by_clock } else { ends(&traces, |_| 0.0) };
        let how = if share_a_clock {
            "by their own times"
        } else {
            "from their first samples, as their times do not overlap or are unknown"
        };
        let overlap = (first_end - last_start).max(0.0) / (last - first);
        let warning = match overlap < ENOUGH_OVERLAP {
            true => Warning::of(
                Cause::FlawedData,
                format!(
                    "the traces are lined up {how}, and all run for only {:.0}% of the time; in the rest, one that has not \
                 begun or has ended counts as silent, so cut them to the same stretch if it was not",
                    (100.0 * overlap).floor()
                ),
            ),
            false => Warning::of(Cause::Assumption, format!("the traces are replayed side by side, {how}")),
        };
        Timeline {
            origin: share_a_clock.then_some(first),
            end: last - first,
            warning: (traces.len() > 1).then_some(warning),
        }
    }
}
