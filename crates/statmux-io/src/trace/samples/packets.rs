//! The last steps for packets, from a capture or a list: the stretch to take, and time that was not captured.

use std::ops::Range;

use statmux::Trace;

use super::{plausible, rejected};
use crate::error::{Error, Result};
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::times::window::Span;
use crate::trace::times::{Calendar, RECENT_TIMES, SECOND, nanoseconds, seconds};
use crate::units::significant;

/// With fewer rows, times in no order may be chance.
const FEWEST_TO_JUDGE: usize = 20;
/// Gaps step back about half of the time, and from one half of the file to the other as well. Times that are out of order
/// do one or the other in less than this share of the rows.
const STEPPING_BACK: f64 = 0.2;

/// Refuses gaps that were given as times, and tells of times that are out of order or coarse.
pub fn check_times(times: &[i64], notes: &mut Notes) -> Result<()> {
    let falls = |apart: usize| {
        times.iter().zip(&times[apart..]).filter(|pair| pair.1 < pair.0).count() as f64 / (times.len() - apart) as f64
    };
    if !times.is_sorted() {
        let are_small = !RECENT_TIMES.contains(&(times[0] as f64)) && times.len() >= FEWEST_TO_JUDGE;
        if are_small && falls(1) > STEPPING_BACK && falls(times.len() / 2) > STEPPING_BACK {
            return Err(Error::new(
                "the times are in no order, like the gaps between packets; give --kind gaps, or sort the rows if they are times",
            ));
        }
        notes.note("the packets were not in time order, and have been sorted");
    }
    if times.iter().all(|time| time % SECOND == 0) && times.windows(2).any(|pair| pair[0] == pair[1]) {
        notes.note(
            "the times are whole seconds, so all of a second's rows arrive at once, which overstates short queues",
        );
    }
    Ok(())
}

/// Packets on their clock.
pub struct Placed<'a> {
    /// With its start in seconds after the origin.
    pub trace: Trace,
    pub origin: i64,
    pub calendar: &'a Calendar,
    /// Stretches that were not captured, in order, in seconds after the origin.
    pub holes: Vec<Range<f64>>,
}

impl Placed<'_> {
    fn start(&self) -> f64 {
        self.trace.start().unwrap_or(0.0)
    }

    fn span(&self) -> Span<'_> {
        let at = |time: f64| self.origin.saturating_add(nanoseconds(time));
        Span { calendar: self.calendar, first: at(self.start()), last: at(self.start() + self.trace.duration()) }
    }

    /// The idle time at both ends of the window was measured too, and counts after the last packet.
    fn within(&self, window: Range<i64>) -> Result<Trace> {
        let span = self.span();
        let [from, to] = [window.start, window.end].map(|time| time.saturating_sub(span.first));
        let inside = || self.trace.samples().filter(|packet| (from..to).contains(&nanoseconds(packet.0)));
        let (Some(first), Some(last)) = (inside().next(), inside().last()) else { return Err(span.nothing_there()) };
        let length = seconds(window.end.min(span.last), window.start.max(span.first));
        let packets = inside().map(|(time, size)| (time + self.start(), size));
        Trace::packets(packets, length - (last.0 - first.0)).map_err(rejected)
    }

    fn without_holes(&self) -> Result<Trace> {
        let (mut holes, mut cut) = (self.holes.iter().peekable(), 0.0);
        let closed = self.trace.samples().map(|(time, size)| {
            while let Some(hole) = holes.next_if(|hole| hole.start.midpoint(hole.end) < time + self.start()) {
                cut += hole.end - hole.start;
            }
            (time + self.start() - cut, size)
        });
        Trace::packets(closed, 0.0).map_err(rejected)
    }

    /// Sums them over intervals too, if one is given.
    pub fn finish(mut self, interval: Option<f64>, flags: &Flags, notes: &mut Notes) -> Result<Trace> {
        if let Some(window) = self.span().window(flags, notes)? {
            self.trace = self.within(window)?;
        }
        let (start, end) = (self.start(), self.start() + self.trace.duration());
        self.holes.retain(|hole| (start..end).contains(&hole.start.midpoint(hole.end)));
        let is_idle = flags.is(Key::Missing, "idle");
        if !self.holes.is_empty() && !is_idle {
            let lost = significant(self.holes.iter().map(|hole| hole.end - hole.start).sum(), 4);
            notes.warn(format!(
                "the joined captures leave a gap of {lost} s between them; that time is left out, not read as silence; give \
                 --missing idle if nothing was sent then"
            ));
            self.trace = self.without_holes()?;
        } else if !is_idle {
            plausible::check_packets(&self.trace, &self.span(), notes);
        }
        let trace = interval.map_or(Ok(None), |it| self.trace.summed_over(it).map(Some)).map_err(rejected)?;
        trace.unwrap_or(self.trace).starting_at(seconds(self.origin, 0) + start).map_err(rejected)
    }
}
