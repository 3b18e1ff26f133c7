//! A table's time column, read as nanoseconds.

use std::ops::Range;

use super::header::unit_in_name;
use super::needs::Needs;
use super::notes::Notes;
use super::number::{Notation, plain_decimal};
use super::options::TraceOptions;
use super::rows::Row;
use super::table::Table;
use super::time::{DAY, Day, HOUR, SECOND, Stamp, fraction, looks_like_time};
use crate::error::{Error, Result, quoted};
use crate::units::spelling::Unit;

/// Of a word that ends a time, such as PM or CEST.
const LONGEST_SUFFIX: usize = 4;
const MONTHS: i32 = 12;
/// Clocks are put back before this time of day.
const END_OF_NIGHT: i64 = 4 * HOUR;
/// The step across a change of the clocks may be off by one part in this many, as any other may.
const JITTER_PARTS: i64 = 4;
/// The years 1982 to 2064, as a spreadsheet counts days.
const DAY_NUMBERS: Range<f64> = 30_000.0..60_000.0;
/// The years 1979 to 2096, in nanoseconds since 1970. No number falls within them in two units.
const RECENT_TIMES: Range<f64> = 3e17..4e18;
/// In nanoseconds. The difference of two such times still fits in 64 bits.
const FARTHEST_TIME: u64 = 1 << 62;

pub struct Clock {
    /// The columns that hold the time: a date and a time of day may stand apart.
    pub columns: Range<usize>,
    format: Format,
    previous: Option<(i64, i64)>,
    /// What midnights and clock changes have added so far.
    shift: i64,
    clock_changes: usize,
}

enum Format {
    Number { notation: Notation, nanoseconds: i64 },
    Calendar { day_first: bool, has_day: bool },
}

impl Clock {
    /// What the column leaves open is added to `needs`, and the clock is then not to be read.
    pub fn detect(
        table: &Table,
        column: usize,
        options: &TraceOptions,
        needs: &mut Needs,
        notes: &mut Notes,
    ) -> Result<Self> {
        let first = |column: usize| table.cells(column).next().unwrap_or("");
        let mut clock = Self {
            columns: column..column + 1,
            format: Format::Calendar { day_first: true, has_day: true },
            previous: None,
            shift: 0,
            clock_changes: 0,
        };
        let Some(mut stamp) = Stamp::parse(first(column)) else {
            let notation = Notation::detect(table.cells(column), options.decimal.as_deref(), table.separator);
            let nanoseconds =
                needs.unless_open(numeric_unit(table, column, notation, options, notes))?.unwrap_or(SECOND);
            return Ok(Self { format: Format::Number { notation, nanoseconds }, ..clock });
        };
        loop {
            let next = first(clock.columns.end);
            let completes = (stamp.clock.is_none() && looks_like_time(next))
                || next.starts_with(char::is_alphabetic) && next.len() <= LONGEST_SUFFIX;
            let joined: Vec<&str> = (column..=clock.columns.end).map(first).collect();
            match Stamp::parse(&joined.join(" ")).filter(|_| completes) {
                Some(longer) => (stamp, clock.columns.end) = (longer, clock.columns.end + 1),
                None => break,
            }
        }
        let day_first = match (options.date_order.as_deref(), stamp.day) {
            (Some(order), _) => order == "dmy",
            (None, Some(Day::EitherOrder(_))) => needs.unless_open(clock.find_date_order(table))?.unwrap_or(true),
            _ => true,
        };
        Ok(Self { format: Format::Calendar { day_first, has_day: stamp.day.is_some() }, ..clock })
    }

    fn stamp(&self, record: &Row) -> Result<Stamp> {
        let cell = |column| record.get(column).unwrap_or("");
        let parse = |text: &str| {
            Stamp::parse(text).ok_or_else(|| Error::new(format!("{} is not a date or a time", quoted(text))))
        };
        if self.columns.len() == 1 {
            parse(cell(self.columns.start))
        } else {
            parse(&self.columns.clone().map(cell).collect::<Vec<_>>().join(" "))
        }
    }

    /// Whether the day comes first. A number above 12 shows it, and within one day it does not matter.
    fn find_date_order(&self, table: &Table) -> Result<bool> {
        let (mut first_date, mut other_date, mut day_first) = (None, None, None);
        table.each_row(|record| {
            if let Some(Day::EitherOrder(date @ [_, first, second])) = self.stamp(record)?.day {
                day_first = day_first.or((first > MONTHS).then_some(true)).or((second > MONTHS).then_some(false));
                other_date = other_date.or((*first_date.get_or_insert(date) != date).then_some(date));
            }
            Ok(())
        })?;
        match (day_first, other_date) {
            (None, Some([year, first, second])) => Err(Error::new(format!(
                "dates like {first}/{second}/{year} may have the day or the month first; give --date-order dmy or --date-order mdy"
            ))),
            _ => Ok(day_first.unwrap_or(true)),
        }
    }

    pub fn read(&mut self, record: &Row) -> Result<i64> {
        let cell = record.get(self.columns.start).unwrap_or("");
        let (day_first, has_day) = match self.format {
            Format::Number { notation, nanoseconds } => return numeric_time(cell, notation, nanoseconds),
            Format::Calendar { day_first, has_day } => (day_first, has_day),
        };
        let stamp = self.stamp(record)?;
        let instant = stamp.instant(day_first).filter(|_| stamp.day.is_some() == has_day);
        let mut time = self.shift
            + instant.ok_or_else(|| Error::new(format!("{} is not a date like the others", quoted(cell))))?;
        if let Some((previous, step)) = self.previous {
            let mut jump = 0;
            if !has_day && (time - previous).abs() > DAY / 2 {
                jump = DAY * (previous - time).signum();
            } else if stamp.offset.is_none() && repeats_an_hour(time - previous, step, stamp.clock) {
                jump = HOUR * step.signum();
                self.clock_changes += 1;
            }
            (time, self.shift) = (time + jump, self.shift + jump);
        }
        self.previous = Some((time, self.previous.map_or(0, |(previous, _)| time - previous)));
        Ok(time)
    }

    pub fn finish(self, notes: &mut Notes) {
        if self.clock_changes > 0 {
            notes.note("the clock goes back an hour in the night; taken as the end of summer time");
        }
    }
}

/// Whether a step is the usual one less an hour, at the time of night when clocks are put back.
fn repeats_an_hour(step: i64, usual: i64, clock: Option<i64>) -> bool {
    let at_night = clock.is_some_and(|clock| clock < END_OF_NIGHT);
    at_night
        && usual != 0
        && usual.abs() < HOUR
        && (step - usual + HOUR * usual.signum()).abs() < usual.abs() / JITTER_PARTS
}

/// The nanoseconds in one unit of a column of plain numbers.
fn numeric_unit(
    table: &Table,
    column: usize,
    notation: Notation,
    options: &TraceOptions,
    notes: &mut Notes,
) -> Result<i64> {
    let nanoseconds = |seconds: f64| (seconds * 1e9).round() as i64;
    if let Some(seconds) = options.time_unit()? {
        return Ok(nanoseconds(seconds));
    }
    if let Some((_, Unit::Time(seconds))) = unit_in_name(table.name(column)) {
        return Ok(nanoseconds(seconds));
    }
    let values: Vec<f64> = table.cells(column).take(2).filter_map(|cell| Some(notation.parse(cell).ok()?.0)).collect();
    let epoch = epoch_unit(&values)?;
    notes.note(match epoch {
        Some((_, name)) => format!("took the times as {name} since 1970"),
        None => "took the times as seconds; give --time-unit if they are not".into(),
    });
    Ok(epoch.map_or(SECOND, |epoch| epoch.0))
}

/// The nanoseconds in the unit of times that count from 1970, and its name, as the first two times show it.
pub fn epoch_unit(times: &[f64]) -> Result<Option<(i64, &'static str)>> {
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

fn numeric_time(cell: &str, notation: Notation, nanoseconds: i64) -> Result<i64> {
    // A double cannot hold a time since 1970 to the nanosecond, so plain decimals are read exactly.
    let exact = || {
        if let Some((whole, 0)) = plain_decimal(cell) {
            return Some(i128::from(whole) * i128::from(nanoseconds));
        }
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

/// `shown` is how the input has the time.
pub fn within_range(nanoseconds: i128, shown: impl FnOnce() -> String) -> Result<i64> {
    let too_far =
        || Error::new(format!("the time {} is over 146 years from zero; check --time-unit", quoted(&shown())));
    i64::try_from(nanoseconds).ok().filter(|time| time.unsigned_abs() < FARTHEST_TIME).ok_or_else(too_far)
}
