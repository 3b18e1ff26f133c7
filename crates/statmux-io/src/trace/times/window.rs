//! Finds the time window that `--from` and `--to` select.

use std::ops::Range;

use super::stamp::{Day, NO_YEAR, Stamp};
use super::{Calendar, DAY, RECENT_TIMES, SECOND, TimeKind, nanoseconds, seconds};
use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::units::{Units, significant};

const START_OF_NO_YEAR: i64 = 730 * DAY;

/// A trace's first and last times, with its calendar.
pub struct Span<'a> {
    pub calendar: &'a Calendar,
    pub first: i64,
    pub last: i64,
}

pub fn is_requested(flags: &Flags) -> bool {
    flags.has(Key::From) || flags.has(Key::To)
}

/// Parses a date with its year, in UTC unless it has a zone, or a Unix time. It gives whole seconds.
pub fn unix_time_of(text: &str) -> Option<i64> {
    let of_date = Stamp::parse(text).filter(|stamp| matches!(stamp.day, Some(day @ Day::Known(_)) if day.has_year()));
    let of_number = || text.trim().parse().ok().map(nanoseconds).filter(|time| RECENT_TIMES.contains(&(*time as f64)));
    of_date.map_or_else(of_number, |stamp| stamp.instant(None)).map(|time| time.div_euclid(SECOND))
}

impl Span<'_> {
    fn time_kind(&self) -> TimeKind {
        let is_since_1970 = self.calendar.time_kind == TimeKind::Numbers && RECENT_TIMES.contains(&(self.first as f64));
        if is_since_1970 { TimeKind::Dates } else { self.calendar.time_kind }
    }

    /// Undoes the DST corrections, to give a time as the file has it.
    fn as_written(&self, time: i64) -> i64 {
        time - self.calendar.changes.iter().rfind(|change| change.0 <= time).map_or(0, |change| change.1)
    }

    /// Formats a time so that the user could pass it to `--from` or `--to`.
    pub fn shown(&self, time: i64) -> String {
        let mut local = i128::from(self.as_written(time)) + i128::from(self.calendar.offset);
        let pattern = match self.time_kind() {
            TimeKind::Numbers => return format!("{}s", significant(seconds(time, self.first), 6)),
            TimeKind::Dates if self.calendar.time_kind == TimeKind::Numbers => "%Y-%m-%d %H:%M:%S UTC",
            TimeKind::Dates => "%Y-%m-%d %H:%M:%S",
            TimeKind::DatesWithoutYear => {
                // The date is printed in 1972 if the file has a 29 February, and otherwise in 1970.
                let year = if self.calendar.has_leap_day { START_OF_NO_YEAR } else { 0 };
                local =
                    i128::from(year) + (local - i128::from(START_OF_NO_YEAR)).rem_euclid(self.calendar.year().into());
                "%b %d %H:%M:%S"
            }
            TimeKind::TimesOfDay => "%H:%M:%S",
        };
        jiff::Timestamp::from_nanosecond(local).map_or(String::new(), |it| it.strftime(pattern).to_string())
    }

    /// Converts a timestamp to the trace's clock. A bare time of day means its first occurrence after `earliest`.
    fn of_stamp(&self, mut stamp: Stamp, earliest: i64, flags: &Flags) -> std::result::Result<i64, &'static str> {
        let day_first = flags.get(Key::DateOrder).map(|order| order == "dmy").or(self.calendar.day_first);
        match (self.time_kind(), stamp.day) {
            (TimeKind::Numbers, _) => return Err("the file has no dates; give an offset, like 10min"),
            (TimeKind::TimesOfDay, Some(_)) => return Err("the file has no dates; give a time of day, like 14:30"),
            (TimeKind::Dates, Some(day)) if !day.has_year() => {
                return Err("write it with its year, like 2024-03-01 14:30");
            }
            (_, Some(Day::EitherOrder(_))) if day_first.is_none() => return Err("write it like 2024-03-01 14:30"),
            (TimeKind::DatesWithoutYear, Some(day)) => {
                let [_, month, day] = day.in_order(day_first);
                stamp.day = Some(Day::Known([NO_YEAR, month, day]));
            }
            _ => {}
        }
        let is_local = stamp.offset.is_none() || stamp.is_zone_ambiguous;
        if !is_local && self.calendar.may_have_dst {
            return Err("the file's times have no zone; write it as the file would, without one");
        }
        stamp.offset = if is_local { Some(self.calendar.offset) } else { stamp.offset };
        let mut time = stamp.instant(day_first).ok_or("there is no such day")?;
        time -= if self.calendar.skips_leap_day(stamp.day.map(|day| day.in_order(day_first)[1])) { DAY } else { 0 };
        let cycle = match (stamp.day, self.time_kind()) {
            (None, _) => Some(DAY),
            (_, TimeKind::DatesWithoutYear) => Some(self.calendar.year()),
            _ => None,
        };
        if let Some(cycle) = cycle {
            time = self.as_written(earliest) + (time - self.as_written(earliest)).rem_euclid(cycle);
            time -= if earliest == self.first && time > self.as_written(self.last) { cycle } else { 0 };
        }
        let shift = self.calendar.changes.iter().rfind(|(from, shift)| time + shift >= *from && is_local);
        Ok(time + shift.map_or(0, |change| change.1))
    }

    fn point(&self, key: Key, earliest: i64, flags: &Flags) -> Result<Option<i64>> {
        let Some(text) = flags.get(key) else { return Ok(None) };
        let flag = if key == Key::From { "--from" } else { "--to" };
        let wrong = |advice: &str| Error::new(format!("{flag} is {}; {advice}", quoted(text)));
        if let Some(stamp) = Stamp::parse(text) {
            return self.of_stamp(stamp, earliest, flags).map(Some).map_err(wrong);
        }
        let neither = "give a date, like \"2024-03-01 14:30\", a time of day, or an offset, like 10min or -1h";
        Ok(Some(match nanoseconds(Units::default().time(flag, text).map_err(|_| wrong(neither))?) {
            since_1970 if RECENT_TIMES.contains(&(since_1970 as f64)) && self.time_kind() == TimeKind::Dates => {
                since_1970
            }
            before_end if before_end < 0 => self.last.saturating_add(before_end),
            after_start => self.first.saturating_add(after_start),
        }))
    }

    /// Returns the window, which may extend beyond the trace, or `None` if neither flag is given.
    pub fn window(&self, flags: &Flags, notes: &mut Notes) -> Result<Option<Range<i64>>> {
        let from = self.point(Key::From, self.first, flags)?;
        let after = from.map_or(self.first, |from| from.min(self.last).max(self.first)).saturating_add(1);
        let window = match (from, self.point(Key::To, after, flags)?) {
            (None, None) => return Ok(None),
            (from, to) => from.unwrap_or(i64::MIN)..to.unwrap_or(i64::MAX),
        };
        let (from, to) = (window.start.max(self.first), window.end.min(self.last));
        if from >= to {
            return Err(self.empty_window_error());
        }
        notes.note(format!("took the part from {} to {}", self.shown(from), self.shown(to)));
        Ok(Some(window))
    }

    pub fn empty_window_error(&self) -> Error {
        Error::new(format!(
            "--from and --to leave too little of the trace, which runs from {} to {}",
            self.shown(self.first),
            self.shown(self.last)
        ))
    }
}
