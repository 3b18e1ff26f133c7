//! The sentences for a trace: what it is like, and what its averages cannot say.

use statmux::{Answer, Caveat, Kind, Metric};
use statmux_io::significant;

use super::Closing;
use crate::printing::{self, FEW_DIGITS};

/// The hour of the day explains at least this share of the variance of a cycle that is worth a word.
const PLAIN_CYCLE: f64 = 0.3;

impl Closing<'_> {
    /// Nothing, unless the answers describe one trace.
    pub(super) fn shape_of_a_trace(&self) -> String {
        let mut peaks = self.answers.iter().filter(|answer| answer.metric == Metric::PeakToMean);
        let over = |peak: &Answer| {
            let scale = self.units.show(peak.scale.unwrap_or(0.0), (0, 1), FEW_DIGITS - 1);
            format!("{} times its mean over {scale}", significant(peak.value, 2))
        };
        let bursts = peaks.next().map(|finest| {
            let coarsest = peaks.next_back().map(|peak| format!(", and {}", over(peak)));
            format!("\nThe rate reaches {}{}.", over(finest), coarsest.unwrap_or_default())
        });
        let cycle = self.last(Metric::DailyCycle).filter(|share| share.value > PLAIN_CYCLE);
        let cycle =
            cycle.map(|share| format!(" The hour of the day explains {:.0}% of its variance.", 100.0 * share.value));
        let busy_hour = self.last(Metric::BusyHourRate).map(|busy| {
            let load =
                busy.capacity.map(|capacity| format!(", a load of {}", significant(busy.value / capacity, FEW_DIGITS)));
            format!("\nThe busiest hour has {}{}.", self.value(busy), load.unwrap_or_default())
        });
        busy_hour.unwrap_or_default() + &bursts.unwrap_or_default() + &cycle.unwrap_or_default()
    }

    /// `None` unless the answer is a buffer that drains within one of the trace's averages.
    pub(super) fn of_a_hidden_buffer(&self, main: &Answer) -> Option<String> {
        let Some(Caveat::CoarseData(interval)) = main.caveat else { return None };
        (main.metric == Metric::Buffer && main.kind == Kind::LowerBound).then_some(())?;
        let least = (main.value > 0.0).then(|| {
            format!(" The averages alone need {} (a lower bound).", printing::value(main, self.units, FEW_DIGITS))
        });
        Some(format!(
            "Averages over {} cannot size the buffer for {}: they hide the bursts that fill it, which a capture shows.{}",
            self.units.show(interval, (0, 1), FEW_DIGITS - 1),
            self.goal_of(main),
            least.unwrap_or_default()
        ))
    }
}
