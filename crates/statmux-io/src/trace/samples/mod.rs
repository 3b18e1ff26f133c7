//! Turns rows of readings into a trace, handling their order, repeated times, gaps, and counter wraps and restarts.

mod counter;
mod intervals;
pub mod packets;
mod repeats;
mod sanity;
mod series;
mod stale;

use statmux::Trace;

use super::clients::ClientIndex;
use super::directions::{self, DirectionFilter, PathId};
use super::flags::Flags;
use super::notes::Notes;
use super::options::Key;
use super::times::dst::{Rows, TimedRows};
use super::times::window::{self, Span};
use super::times::{Calendar, nanoseconds, seconds, step_quantile};
use crate::error::{Error, Result};
use packets::TimedPackets;
pub use sanity::StatedTotal;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Series,
    Packets,
    Counter,
    /// Packets, each with the time to the next.
    Gaps,
}

impl Kind {
    pub fn given(flags: &Flags) -> Option<Self> {
        flags.get(Key::Kind).map(|name| match name {
            "packets" => Self::Packets,
            "counter" => Self::Counter,
            "gaps" => Self::Gaps,
            _ => Self::Series,
        })
    }

    pub fn is_events(self) -> bool {
        matches!(self, Self::Packets | Self::Gaps)
    }
}

/// Whether the name of a series suggests a counter.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum CounterHint {
    #[default]
    Unknown,
    Likely,
    /// The name suggests a 64-bit counter, which never wraps in practice.
    Wide,
}

#[derive(Default)]
pub struct Readings {
    /// `None` means a series by default, which neither the user nor the format has confirmed.
    pub kind: Option<Kind>,
    /// The time of each row in nanoseconds, or nothing if the rows have no times.
    pub times: Vec<i64>,
    pub calendar: Calendar,
    /// The value of each row in base units, or NaN if it is missing.
    pub values: Vec<f64>,
    /// The length of each interval in seconds, if the format gives it. The times are then their starts.
    pub lengths: Vec<f64>,
    /// The step in seconds, if it was given.
    pub interval: Option<f64>,
    pub are_rates: bool,
    /// Whether the name of the series says that each value is the highest in its interval.
    pub are_named_maxima: bool,
    /// The size of one step of a counter, in base units.
    pub unit: f64,
    pub counter_hint: CounterHint,
    /// The total or mean that the file itself states.
    pub total: Option<StatedTotal>,
    /// For packets that were selected from a list, the first and last times of the whole list.
    pub recorded: Option<(i64, i64)>,
    /// For packets, the client of each.
    pub client_index: Option<ClientIndex>,
    /// The name and readings of each direction, the busier first, if there are two. The other fields are then unused.
    pub directions: Option<Box<[(String, Self); 2]>>,
}

pub const NO_TIMES: &str = "the values have no times; give --interval, like --interval 5min, or --time-column, \
    or --kind gaps if they are the times between packets";
const NOT_AMOUNTS: &str = "packets and counters hold amounts, but the unit is a rate; if the values are rates, leave \
    out --kind, and if not, give the unit of an amount";

impl Readings {
    pub fn from_directions(each: [(String, Self); 2]) -> Self {
        Self { directions: Some(Box::new(each)), ..Self::default() }
    }

    pub fn extend_recorded(&mut self, time: i64) {
        self.recorded = Some(self.recorded.map_or((time, time), |(first, last)| (first.min(time), last.max(time))));
    }

    pub fn assemble(mut self, flags: &Flags, notes: &mut Notes) -> Result<Trace> {
        if let Some(each) = self.directions.take() {
            return directions::both(*each, notes, |readings, notes| readings.assemble(flags, notes));
        }
        if self.values.iter().all(|value| value.is_nan()) {
            return Err(Error::new("every value is missing"));
        }
        if self.are_rates && self.kind.is_some_and(|kind| kind != Kind::Series) {
            return Err(Error::new(NOT_AMOUNTS));
        }
        if !self.are_rates && flags.peek(Key::Kind) == Some("maxima") {
            return Err(Error::new(
                "maxima are rates, but the unit is an amount; give the unit of a rate, like Mbit/s",
            ));
        }
        if self.kind.is_some_and(Kind::is_events) {
            return self.packets(flags, notes);
        }
        self.put_in_order(notes).map_err(Error::new)?;
        self.infer_kind(notes).map_err(Error::new)?;
        if self.kind != Some(Kind::Counter) && !flags.has(Key::Missing) {
            series::drop_fillers(&mut self, notes);
        }
        let has_times = !self.times.is_empty();
        if window::is_requested(flags) {
            self.cut(flags, notes)?;
        }
        let is_idle = self.kind != Some(Kind::Counter) && flags.is_missing_idle();
        self.report_missing(is_idle, notes)?;
        let mut intervals = match self.kind {
            Some(Kind::Counter) => counter::increases(&self, notes)?,
            _ => series::intervals(&self, is_idle, notes)?,
        };
        // A forecast would mistake merged rows for a coarser tier of the history.
        let keeps_tiers = flags.is_for_a_forecast() || flags.wants_whole_history() && !self.lengths.is_empty();
        if !self.are_rates {
            intervals.merge_slivers(notes);
        } else if self.interval.is_none() && !keeps_tiers {
            stale::join_held_rates(&mut intervals, notes);
        }
        let mut known = self.times.iter().zip(&self.values).filter(|row| is_idle || !row.1.is_nan());
        let first = known.next().map_or(0, |row| *row.0);
        sanity::check_series(&intervals, &Span { calendar: &self.calendar, first, last: first }, self.total, notes);
        let trace = intervals.into_trace()?;
        let are_maxima = flags.peek(Key::Kind).map_or(self.are_named_maxima && self.are_rates, |kind| kind == "maxima");
        let trace = if are_maxima { trace.of_maxima() } else { trace };
        if has_times { trace.starting_at(seconds(first, 0)).map_err(Error::from_model) } else { Ok(trace) }
    }

    fn report_missing(&self, is_idle: bool, notes: &mut Notes) -> Result<()> {
        match self.values.iter().filter(|value| value.is_nan()).count() {
            0 => {}
            all if all == self.values.len() => return Err(Error::new("every value is missing in that stretch")),
            missing if is_idle => notes.note(format!("{missing} row(s) have no value, and are taken as idle")),
            missing => {
                let message = format!("{missing} row(s) have no value; they are left out, not read as silence");
                notes.report_flaw(missing, self.values.len(), message);
            }
        }
        Ok(())
    }

    /// Returns the packets of one direction, given the path of each packet.
    pub fn packets_in_direction(&self, side: &DirectionFilter, paths: &[PathId]) -> Self {
        fn kept<T: Copy>(all: &[T], side: &DirectionFilter, paths: &[PathId]) -> Vec<T> {
            all.iter().zip(paths).filter(|row| side.holds(*row.1)).map(|row| *row.0).collect()
        }
        Self {
            times: kept(&self.times, side, paths),
            values: kept(&self.values, side, paths),
            client_index: self
                .client_index
                .as_ref()
                .map(|client_index| client_index.for_packets(kept(&client_index.of_packets, side, paths))),
            calendar: self.calendar.clone(),
            kind: self.kind,
            are_rates: self.are_rates,
            interval: self.interval,
            recorded: self.recorded,
            ..Self::default()
        }
    }

    fn packets(mut self, flags: &Flags, notes: &mut Notes) -> Result<Trace> {
        self.report_missing(false, notes)?;
        let mut silence = 0.0;
        if self.kind == Some(Kind::Gaps) {
            packets::check_gaps(&self.times)?;
            silence = self.times.last().map_or(0.0, |&gap| seconds(gap, 0));
            self.times.iter_mut().fold(0i64, |now, gap| now.saturating_add(std::mem::replace(gap, now)));
        } else {
            self.correct_clock(Rows::Events, notes);
            packets::check_times(&self.times, notes)?;
        }
        let origin = self.times.first().copied().unwrap_or(0);
        let mut values = self.values.iter();
        self.client_index
            .iter_mut()
            .for_each(|it| it.of_packets.retain(|_| values.next().is_some_and(|size| !size.is_nan())));
        let known = std::mem::take(&mut self.times).into_iter().zip(std::mem::take(&mut self.values));
        let known = known.filter(|packet| !packet.1.is_nan()).map(|(time, size)| (seconds(time, origin), size));
        let trace = packets::packet_trace(self.client_index.take(), known, silence, flags, notes)?;
        let shift = self.calendar.changes.last().map_or(0, |change| change.1);
        let recorded =
            self.recorded.map(|(first, last)| seconds(first, origin)..seconds(last.saturating_add(shift), origin));
        let timed = TimedPackets { trace, origin, calendar: &self.calendar, recorded, holes: Vec::new() };
        timed.finish(self.interval, flags, notes)
    }

    /// Reverses rows that come newest first, and corrects for DST. Returns whether they were reversed.
    fn correct_clock(&mut self, rows: Rows, notes: &mut Notes) -> bool {
        let is_reversed = !self.times.is_sorted() && {
            let count =
                |order: fn(&i64, &i64) -> bool| self.times.windows(2).filter(|it| order(&it[0], &it[1])).count();
            count(i64::gt) > 2 * count(i64::lt)
        };
        if is_reversed {
            self.times.reverse();
            self.values.reverse();
            self.client_index.iter_mut().for_each(|client_index| client_index.of_packets.reverse());
        }
        if self.calendar.may_have_dst {
            TimedRows { times: &mut self.times, values: &mut self.values, rows }.correct(&mut self.calendar, notes);
        }
        is_reversed
    }

    /// Whether `--kind` or the name of the series says that the values are a counter.
    fn is_declared_counter(&self) -> bool {
        self.kind == Some(Kind::Counter) || self.kind.is_none() && self.counter_hint != CounterHint::Unknown
    }

    /// Makes the times strictly increasing, or says why the rows are not one series.
    fn put_in_order(&mut self, notes: &mut Notes) -> std::result::Result<(), &'static str> {
        if !self.lengths.is_empty() {
            repeats::order_intervals(self, notes);
            return Ok(());
        }
        let is_reversed =
            self.correct_clock(if self.is_declared_counter() { Rows::Counter } else { Rows::Series }, notes);
        let is_shuffled = !self.times.is_sorted();
        if is_shuffled {
            let mut rows = Vec::from_iter(self.times.iter().copied().zip(self.values.iter().copied()));
            rows.sort_by_key(|row| row.0);
            (self.times, self.values) = rows.into_iter().unzip();
        }
        if is_shuffled || is_reversed {
            notes.note("the rows were not in time order, and have been sorted");
        }
        repeats::merge_repeats(self, is_shuffled, notes)
    }

    /// Takes rising values as a counter if their name agrees, and otherwise asks for `--kind`.
    fn infer_kind(&mut self, notes: &mut Notes) -> std::result::Result<(), &'static str> {
        let is_named = self.counter_hint != CounterHint::Unknown;
        if self.kind.is_some() {
            return Ok(());
        }
        if !counter::looks_like_counter(&self.values, is_named) {
            (!self.are_rates && counter::may_wrap_often(self)).then(|| notes.warn(counter::MAY_WRAP_OFTEN));
            return Ok(());
        }
        match (is_named, self.are_rates) {
            (true, false) => {
                self.kind = Some(Kind::Counter);
                notes.note("took the values as a counter's, by their name and as they hardly ever fall");
            }
            (false, true) => notes.warn(counter::MAY_BE_COUNTER),
            (true, true) => return Err(counter::COUNTER_WITH_RATE_UNIT),
            (false, false) => return Err(counter::LOOKS_LIKE_COUNTER),
        }
        Ok(())
    }

    /// Returns the reason for which `assemble` would ask for `--kind`, if it would.
    pub fn kind_ambiguity(mut self) -> Option<&'static str> {
        matches!(self.kind, None | Some(Kind::Series)).then_some(())?;
        let notes = &mut Notes::default();
        let ambiguity = self.put_in_order(notes).and_then(|()| self.infer_kind(notes)).err();
        ambiguity.or_else(|| series::ambiguity(&self).filter(|_| self.kind != Some(Kind::Counter)))
    }

    /// Keeps the rows between `--from` and `--to`. A counter also keeps its reading at the end.
    fn cut(&mut self, flags: &Flags, notes: &mut Notes) -> Result<()> {
        if self.times.is_empty() {
            let step = self.interval.unwrap_or(1.0);
            self.times = (0..self.values.len()).map(|row| nanoseconds(row as f64 * step)).collect();
        }
        let (Some(&first), Some(&last)) = (self.times.first(), self.times.last()) else { return Ok(()) };
        let is_counter = self.kind == Some(Kind::Counter);
        let usual = || (self.times.len() > 1).then(|| step_quantile(&self.times, 0.5));
        let final_length = self.lengths.last().copied().or(self.interval).map(nanoseconds).or_else(usual);
        let last = last.saturating_add(final_length.filter(|_| !is_counter).unwrap_or(0));
        let span = Span { calendar: &self.calendar, first, last };
        let Some(window) = span.window(flags, notes)? else { return Ok(()) };
        let start = self.times.partition_point(|time| *time < window.start);
        let end = self.times.partition_point(|time| *time < window.end || is_counter && *time == window.end);
        if end <= start + usize::from(is_counter) {
            return Err(span.empty_window_error());
        }
        if end == start + 1 && self.lengths.is_empty() {
            self.interval = self.interval.or(final_length.map(|length| seconds(length, 0)));
        }
        (self.times, self.values) = (self.times[start..end].to_vec(), self.values[start..end].to_vec());
        (self.lengths, self.total) = (self.lengths.get(start..end).unwrap_or_default().to_vec(), None);
        Ok(())
    }
}
