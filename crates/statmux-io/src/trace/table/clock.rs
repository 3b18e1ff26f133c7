//! Reads a table's time column as nanoseconds.

use std::ops::Range;

use super::layout::Table;
use super::number::{Notation, plain_decimal};
use super::rows::Row;
use super::unit_names::seconds_in_name;
use crate::content::columns::Cell;
use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::missing_options::MissingOptions;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::times::stamp::{Day, NO_YEAR, Stamp, fraction, looks_like_time};
use crate::trace::times::{Calendar, DAY, RECENT_TIMES, SECOND, TimeKind, nanoseconds};
use crate::units::spelling::Unit;

/// The longest word that can follow a time, such as PM or CEST.
const LONGEST_SUFFIX: usize = 5;
/// A date before a time of day spans up to this many cells, as in `Tue 14 Nov 2023`.
const MAX_DATE_CELLS: usize = 4;
const MONTHS: i32 = 12;
/// A spreadsheet's serial day numbers for the years 1982 to 2064.
const DAY_NUMBERS: Range<f64> = 30_000.0..60_000.0;
const DAY_NUMBER_OF_1970: i64 = 25_569;
/// Bare digits are read as YYYYMMDD only for these years. As Unix times, they would lie in the 2030s.
const COMPACT_YEARS: Range<&str> = "1990".."2060";
/// The limit on a time in nanoseconds, so that the difference of two times fits in 64 bits.
const MAX_TIME: u64 = 1 << 62;

pub struct Clock {
    /// The columns that hold the time, since a date and a time of day may be separate.
    pub columns: Range<usize>,
    pub calendar: Calendar,
    format: Format,
    /// The number of columns after the date that hold an hour and a minute as plain numbers.
    numbered: usize,
    previous: Option<i64>,
    /// The nanoseconds added to each time, for a spreadsheet's epoch or for the midnights and new years passed so far.
    shift: i64,
}

#[derive(Clone, Copy)]
enum Format {
    Number { notation: Notation, nanoseconds: i64 },
    Compact,
    Spelled,
}

fn joined(record: &Row, columns: Range<usize>) -> String {
    Vec::from_iter(columns.map(|column| record.get(column).unwrap_or(""))).join(" ")
}

/// Returns the adjacent columns that form one time together with this one, and that time in the first row.
fn widened(table: &Table, column: usize) -> Option<(Range<usize>, Stamp)> {
    let row = table.sample.iter().find(|row| row.get(column).is_some_and(looks_like_time))?;
    let parsed = |columns: Range<usize>| Some((columns.clone(), Stamp::parse(&joined(row, columns))?));
    let mut found = parsed(column..column + 1)?;
    if found.1.day.is_none() {
        let mut starts = column.saturating_sub(MAX_DATE_CELLS)..column;
        let with_date =
            |start: usize| parsed(start..column + 1).filter(|it| it.1.day.is_some() && row.get(start) != Some(""));
        found = starts.find_map(with_date).unwrap_or(found);
    }
    loop {
        let (columns, next) = (found.0.start..found.0.end + 1, row.get(found.0.end).unwrap_or(""));
        let is_suffix = next.starts_with(char::is_alphabetic) && next.len() <= LONGEST_SUFFIX;
        let is_year =
            table.separator.is_none() && found.1.day.is_some_and(|day| !day.has_year()) && !table.varies(found.0.end);
        // All rows are checked, because the first entry in a column of names may look like a zone.
        let suits_all = || table.sample.iter().all(|row| Stamp::parse(&joined(row, columns.clone())).is_some());
        let is_wanted = found.1.clock.is_none() && looks_like_time(next) || is_year || is_suffix && suits_all();
        match parsed(columns).filter(|it| {
            is_wanted && (table.separator.is_none() || !it.1.is_zone_ambiguous || !table.varies(found.0.end))
        }) {
            Some(longer) => found = longer,
            None => return Some(found),
        }
    }
}

impl Clock {
    /// Detects the format of a time column. If this adds anything to `missing`, the clock must not be used.
    pub fn detect(
        table: &Table,
        column: usize,
        flags: &Flags,
        missing: &mut MissingOptions,
        notes: &mut Notes,
    ) -> Result<Self> {
        let is_spelled = table.cells(column).next().is_some_and(looks_like_time);
        let Some((columns, stamp)) = widened(table, column).filter(|_| is_spelled) else {
            return Self::of_numbers(table, column, flags, missing, notes);
        };
        let calendar = Calendar {
            time_kind: match stamp.day {
                None => TimeKind::TimesOfDay,
                Some(day) if day.has_year() => TimeKind::Dates,
                Some(_) => TimeKind::DatesWithoutYear,
            },
            offset: stamp.offset.unwrap_or(0),
            day_first: flags.get(Key::DateOrder).map(|order| order == "dmy"),
            ..Calendar::default()
        };
        let mut clock = Self { columns, calendar, format: Format::Spelled, numbered: 0, previous: None, shift: 0 };
        for names in [["hour", "hr", "stunde"], ["minute", "min", "minuten"]].iter().filter(|_| stamp.clock.is_none()) {
            if table.column_named(names) != Some(clock.columns.end) {
                break;
            }
            (clock.columns.end, clock.numbered) = (clock.columns.end + 1, clock.numbered + 1);
        }
        if clock.calendar.day_first.is_none() && matches!(stamp.day, Some(Day::EitherOrder(_))) {
            clock.calendar.day_first = missing.unless_ambiguous(clock.find_date_order(table))?.flatten();
        }
        if clock.calendar.time_kind == TimeKind::DatesWithoutYear {
            let (day_first, mut is_leap) = (clock.calendar.day_first, false);
            let is_leap_day = |stamp: Stamp| stamp.day.is_some_and(|day| day.in_order(day_first) == [NO_YEAR, 2, 29]);
            table.each_row(|record| clock.stamp(record).map(|stamp| is_leap |= is_leap_day(stamp)))?;
            clock.calendar.has_leap_day = is_leap;
        }
        Ok(clock)
    }

    fn of_numbers(
        table: &Table,
        column: usize,
        flags: &Flags,
        missing: &mut MissingOptions,
        notes: &mut Notes,
    ) -> Result<Self> {
        let of = |format, calendar| Self {
            columns: column..column + 1,
            calendar,
            format,
            numbered: 0,
            previous: None,
            shift: 0,
        };
        let is_compact = |cell: &str| {
            cell.get(..4).is_some_and(|year| COMPACT_YEARS.contains(&year)) && Stamp::compact(cell).is_some()
        };
        if !flags.has(Key::TimeUnit) && table.varies(column) && table.cells(column).all(is_compact) {
            notes.note("took the digits of the times as year, month, day and so on; give --time-unit if they are not");
            return Ok(of(Format::Compact, Calendar::of(TimeKind::Dates)));
        }
        let notation = Notation::detect(table.cells(column), flags.get(Key::Decimal), table.separator);
        let nanoseconds =
            missing.unless_ambiguous(numeric_unit(table, column, notation, flags, notes))?.unwrap_or(SECOND);
        let first = table.cells(column).next().and_then(|cell| Some(notation.parse(cell).ok()?.0));
        let clock = of(Format::Number { notation, nanoseconds }, Calendar::default());
        Ok(match nanoseconds == DAY && first.is_some_and(|first| DAY_NUMBERS.contains(&first)) {
            true => Self {
                shift: -DAY_NUMBER_OF_1970 * DAY,
                calendar: Calendar { may_have_dst: true, ..Calendar::of(TimeKind::Dates) },
                ..clock
            },
            false => clock,
        })
    }

    fn stamp(&self, record: &Row) -> Result<Stamp> {
        let parse = |text: &str| {
            let stamp = if matches!(self.format, Format::Compact) { Stamp::compact(text) } else { Stamp::parse(text) };
            stamp.ok_or_else(|| Error::new(format!("{} is not a date or a time", quoted(text))))
        };
        let cell = |index: usize| record.get(self.columns.start + index).filter(|_| index < self.columns.len());
        match self.columns.len() {
            1 => parse(cell(0).unwrap_or("")),
            _ if self.numbered > 0 => {
                parse(&format!("{} {}:{}", cell(0).unwrap_or(""), cell(1).unwrap_or(""), cell(2).unwrap_or("0")))
            }
            _ => parse(&joined(record, self.columns.clone())),
        }
    }

    /// Finds whether the day comes before the month, from a number above 12. Within a single date the order does not
    /// matter.
    fn find_date_order(&self, table: &Table) -> Result<Option<bool>> {
        let (mut first_date, mut other_date, mut day_first) = (None, None, None);
        table.each_row(|record| {
            if let Some(Day::EitherOrder(date @ [_, first, second])) = self.stamp(record)?.day {
                day_first = day_first.or((first > MONTHS).then_some(true)).or((second > MONTHS).then_some(false));
                other_date = other_date.or((*first_date.get_or_insert(date) != date).then_some(date));
            }
            Ok(())
        })?;
        let (None, Some([year, first, second])) = (day_first, other_date) else { return Ok(day_first) };
        let year = if year == NO_YEAR { String::new() } else { format!("/{year}") };
        Err(Error::new(format!(
            "dates like {first}/{second}{year} may have the day or the month first; give --date-order dmy or --date-order mdy"
        )))
    }

    #[inline]
    pub fn read(&mut self, record: &Row) -> Result<i64> {
        if let Some(time) = record.stored(self.columns.start).and_then(|cell| self.of_stored(cell)) {
            return Ok(time);
        }
        let cell = record.get(self.columns.start).unwrap_or("");
        match self.format {
            Format::Number { notation, nanoseconds } => {
                let time = plain_time(cell, notation, nanoseconds)
                    .map_or_else(|| numeric_time(cell, notation, nanoseconds), Ok);
                Ok(time? + self.shift)
            }
            _ => self.read_stamp(record, cell),
        }
    }

    /// The time in a cell that needs no parsing. Any that is out of range is left to its text, for the error.
    #[inline(always)]
    pub fn of_stored(&mut self, cell: Cell) -> Option<i64> {
        let time = match (cell, self.format) {
            (Cell::Whole(ticks), Format::Number { nanoseconds, .. }) => ticks.checked_mul(nanoseconds)?,
            (Cell::Number(ticks), Format::Number { nanoseconds, .. }) => {
                let (whole, part) = (ticks as i64, (ticks - ticks as i64 as f64) * nanoseconds as f64);
                // A double holds a Unix time only to a fraction of a microsecond.
                let grain = if (ticks * nanoseconds as f64).abs() >= RECENT_TIMES.start { 1000.0 } else { 1.0 };
                whole.checked_mul(nanoseconds)?.checked_add(((part / grain).round() * grain) as i64)?
            }
            (Cell::Duration(length), Format::Number { .. }) => length,
            (Cell::Time { time, is_utc }, Format::Spelled) if self.columns.len() == 1 => {
                self.calendar.may_have_dst |= !is_utc;
                time
            }
            _ => return None,
        };
        (time.unsigned_abs() < MAX_TIME).then(|| time + self.shift)
    }

    fn read_stamp(&mut self, record: &Row, cell: &str) -> Result<i64> {
        let (stamp, Calendar { time_kind, day_first, .. }) = (self.stamp(record)?, &self.calendar);
        let is_like_others = stamp.day.map(Day::has_year)
            == (*time_kind != TimeKind::TimesOfDay).then_some(*time_kind == TimeKind::Dates);
        let instant = stamp.instant(*day_first).filter(|_| is_like_others);
        let mut time = instant.ok_or_else(|| Error::new(format!("{} is not a date like the others", quoted(cell))))?;
        time -= if self.calendar.skips_leap_day(stamp.day.map(|day| day.in_order(*day_first)[1])) { DAY } else { 0 };
        let cycle = match time_kind {
            TimeKind::TimesOfDay => Some(DAY),
            TimeKind::DatesWithoutYear => Some(self.calendar.year()),
            _ => None,
        };
        if let Some((cycle, previous)) =
            cycle.zip(self.previous.replace(time)).filter(|(cycle, it)| (time - it).abs() > cycle / 2)
        {
            self.shift =
                within_range(i128::from(self.shift + cycle * (previous - time).signum()), || cell.to_string())?;
        }
        self.calendar.may_have_dst |= stamp.offset.is_none() || stamp.is_zone_ambiguous;
        Ok(time + self.shift)
    }
}

/// Returns the nanoseconds in one unit of a column of plain numbers.
fn numeric_unit(table: &Table, column: usize, notation: Notation, flags: &Flags, notes: &mut Notes) -> Result<i64> {
    if let Some(seconds) = flags.time_unit()? {
        return Ok(nanoseconds(seconds));
    }
    // Each cell of a column of durations has its own unit.
    if table.cells(column).next().is_some_and(|cell| cell.ends_with(" s"))
        && table.cells(column).all(|cell| cell.ends_with(" s"))
    {
        return Ok(SECOND);
    }
    let values: Vec<f64> = table.cells(column).take(2).filter_map(|cell| Some(notation.parse(cell).ok()?.0)).collect();
    // Despite its name, nginx's `$msec` is a Unix time in seconds.
    let is_of_nginx = table.name(column).trim_start_matches(['$', '@']).eq_ignore_ascii_case("msec")
        && values.first().is_some_and(|first| RECENT_TIMES.contains(&(first * SECOND as f64)));
    if let Some(seconds) = seconds_in_name(table.name(column)).filter(|_| !is_of_nginx) {
        return Ok(nanoseconds(seconds));
    }
    let epoch = unix_time_unit(&values)?;
    notes.note(match epoch {
        Some((_, name)) => format!("took the times as {name} since 1970"),
        None => "took the times as seconds; give --time-unit if they are not".into(),
    });
    Ok(epoch.map_or(SECOND, |epoch| epoch.0))
}

/// Infers the unit of Unix times from the first two, and returns its nanoseconds and its name.
pub fn unix_time_unit(times: &[f64]) -> Result<Option<(i64, &'static str)>> {
    if let [first, second, ..] = times
        && DAY_NUMBERS.contains(first)
        && (second - first).abs() < 1.0
    {
        return Err(Error::new(
            "the times may be a spreadsheet's day numbers or seconds; give --time-unit d or --time-unit s",
        ));
    }
    let first = times.first().copied().unwrap_or(0.0);
    let epochs = [(1, "nanoseconds"), (1000, "microseconds"), (1_000_000, "milliseconds"), (SECOND, "seconds")];
    Ok(epochs.into_iter().find(|(unit, _)| RECENT_TIMES.contains(&(first * *unit as f64))))
}

/// The fast path, for whole numbers and for seconds with up to nine decimals.
#[inline]
fn plain_time(cell: &str, notation: Notation, nanoseconds: i64) -> Option<i64> {
    const NANOSECONDS_OF_LAST_DIGIT: [u64; 9] = [100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
    let (digits, decimals) = plain_decimal(cell)?;
    let unit = match decimals.checked_sub(1) {
        None => nanoseconds.unsigned_abs(),
        Some(last) if nanoseconds == SECOND && notation.has_decimal_point() => {
            *NANOSECONDS_OF_LAST_DIGIT.get(last as usize)?
        }
        Some(_) => return None,
    };
    digits.checked_mul(unit).filter(|time| *time < MAX_TIME).map(|time| time as i64)
}

fn numeric_time(cell: &str, notation: Notation, nanoseconds: i64) -> Result<i64> {
    // A double cannot hold a Unix time to the nanosecond, so plain decimals are read as integers.
    let exact = || {
        let (whole, part) = cell.split_at(cell.bytes().position(|byte| byte == b'.').unwrap_or(cell.len()));
        let whole = whole.parse::<u64>().ok()?;
        let part = match part.get(1..).unwrap_or("") {
            "" => 0,
            _ if !notation.has_decimal_point() => return None,
            part if nanoseconds == SECOND => i128::from(fraction(part)?),
            part => i128::from(fraction(part)?) * i128::from(nanoseconds) / i128::from(SECOND),
        };
        Some(i128::from(whole) * i128::from(nanoseconds) + part)
    };
    let time = match exact() {
        Some(time) => time,
        None => match notation.parse(cell).map_err(|_| Error::new(format!("{} is not a time", quoted(cell))))? {
            (value, "") => (value * nanoseconds as f64).round() as i128,
            (value, unit) => match Unit::recognise(unit) {
                Some(Unit::Time(seconds)) => (value * seconds * 1e9).round() as i128,
                _ => return Err(Error::new(format!("{} is not a time", quoted(cell)))),
            },
        },
    };
    within_range(time, || cell.to_string())
}

/// Checks that a time is within range. `shown` gives its original text for the error.
pub fn within_range(nanoseconds: i128, shown: impl FnOnce() -> String) -> Result<i64> {
    let too_far =
        || Error::new(format!("the time {} is over 146 years from zero; check --time-unit", quoted(&shown())));
    i64::try_from(nanoseconds).ok().filter(|time| time.unsigned_abs() < MAX_TIME).ok_or_else(too_far)
}
