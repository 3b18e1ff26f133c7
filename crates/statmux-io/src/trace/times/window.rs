//! The stretch of a trace that `--from` and `--to` choose.

use std::ops::Range;

use super::stamp::{Day, NO_YEAR, Stamp};
use super::{Calendar, DAY, Dating, RECENT_TIMES, nanoseconds, seconds};
use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::units::{Units, significant};

const START_OF_NO_YEAR: i64 = 730 * DAY;

/// A trace's first and last time, on its clock.
pub struct Span<'a> {
    pub calendar: &'a Calendar,
    pub first: i64,
    pub last: i64,
}

pub fn is_asked_for(flags: &Flags) -> bool {
    flags.has(Key::From) || flags.has(Key::To)
}

impl Span<'_> {
    fn dating(&self) -> Dating {
        let is_since_1970 = self.calendar.dating == Dating::Numbers && RECENT_TIMES.contains(&(self.first as f64));
        if is_since_1970 { Dating::Dates } else { self.calendar.dating }
    }

    /// Without what changes of the clocks have added.
    fn as_written(&self, time: i64) -> i64 {
        time - self.calendar.changes.iter().rfind(|change| change.0 <= time).map_or(0, |change| change.1)
    }

    /// As the user could type it.
    pub fn shown(&self, time: i64) -> String {
        let mut local = i128::from(self.as_written(time)) + i128::from(self.calendar.offset);
        let pattern = match self.dating() {
            Dating::Numbers => return format!("{}s", significant(seconds(time, self.first), 6)),
            Dating::Dates if self.calendar.dating == Dating::Numbers => "%Y-%m-%d %H:%M:%S UTC",
            Dating::Dates => "%Y-%m-%d %H:%M:%S",
            Dating::DatesWithoutYear => {
                // 1970 had no 29 February, and 1972 had.
                let year = if self.calendar.has_leap_day { START_OF_NO_YEAR } else { 0 };
                local =
                    i128::from(year) + (local - i128::from(START_OF_NO_YEAR)).rem_euclid(self.calendar.year().into());
                "%b %d %H:%M:%S"
            }
            Dating::TimesOfDay => "%H:%M:%S",
        };
        jiff::Timestamp::from_nanosecond(local).map_or(String::new(), |it| it.strftime(pattern).to_string())
    }

    /// A time of day alone is the first such after `earliest` that the trace can hold.
    fn of_stamp(&self, mut stamp: Stamp, earliest: i64, flags: &Flags) -> std::result::Result<i64, &'static str> {
        let day_first = flags.get(Key::DateOrder).map(|order| order == "dmy").or(self.calendar.day_first);
        match (self.dating(), stamp.day) {
            (Dating::Numbers, _) => return Err("the file has no dates; give an offset, like 10min"),
            (Dating::TimesOfDay, Some(_)) => return Err("the file has no dates; give a time of day, like 14:30"),
            (Dating::Dates, Some(day)) if !day.has_year() => {
                return Err("write it with its year, like 2024-03-01 14:30");
            }
            (_, Some(Day::EitherOrder(_))) if day_first.is_none() => return Err("write it like 2024-03-01 14:30"),
            (Dating::DatesWithoutYear, Some(day)) => {
                let [_, month, day] = day.in_order(day_first);
                stamp.day = Some(Day::Known([NO_YEAR, month, day]));
            }
            _ => {}
        }
        let is_local = stamp.offset.is_none() || stamp.is_zone_vague;
        if !is_local && self.calendar.may_jump {
            return Err("the file's times have no zone; write it as the file would, without one");
        }
        stamp.offset = if is_local { Some(self.calendar.offset) } else { stamp.offset };
        let mut time = stamp.instant(day_first).ok_or("there is no such day")?;
        time -= if self.calendar.skips_leap_day(stamp.day.map(|day| day.in_order(day_first)[1])) { DAY } else { 0 };
        let cycle = match (stamp.day, self.dating()) {
            (None, _) => Some(DAY),
            (_, Dating::DatesWithoutYear) => Some(self.calendar.year()),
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
        let wrong = |mend: &str| Error::new(format!("{flag} is {}; {mend}", quoted(text)));
        if let Some(stamp) = Stamp::parse(text) {
            return self.of_stamp(stamp, earliest, flags).map(Some).map_err(wrong);
        }
        let neither = "give a date, like \"2024-03-01 14:30\", a time of day, or an offset, like 10min or -1h";
        Ok(Some(match nanoseconds(Units::default().time(flag, text).map_err(|_| wrong(neither))?) {
            since_1970 if RECENT_TIMES.contains(&(since_1970 as f64)) && self.dating() == Dating::Dates => since_1970,
            before_end if before_end < 0 => self.last.saturating_add(before_end),
            after_start => self.first.saturating_add(after_start),
        }))
    }

    /// `None` if all of it is wanted. It may reach past the trace.
    pub fn window(&self, flags: &Flags, notes: &mut Notes) -> Result<Option<Range<i64>>> {
        let from = self.point(Key::From, self.first, flags)?;
        let after = from.map_or(self.first, |from| from.min(self.last).max(self.first)).saturating_add(1);
        let window = match (from, self.point(Key::To, after, flags)?) {
            (None, None) => return Ok(None),
            (from, to) => from.unwrap_or(i64::MIN)..to.unwrap_or(i64::MAX),
        };
        let (from, to) = (window.start.max(self.first), window.end.min(self.last));
        if from >= to {
            return Err(self.nothing_there());
        }
        notes.note(format!("took the part from {} to {}", self.shown(from), self.shown(to)));
        Ok(Some(window))
    }

    pub fn nothing_there(&self) -> Error {
        Error::new(format!(
            "--from and --to leave too little of the trace, which runs from {} to {}",
            self.shown(self.first),
            self.shown(self.last)
        ))
    }
}
