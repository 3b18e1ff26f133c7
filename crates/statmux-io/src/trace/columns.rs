//! Which columns hold the times and the values, and in what unit.

use super::clock::Clock;
use super::number::{Notation, is_missing};
use super::series::Readings;
use super::table::Table;
use super::time::looks_like_time;
use super::{Notes, TraceOptions};
use crate::error::{Error, Result, quoted};
use crate::units::spelling::{self, Unit};
use crate::units::{Units, Wanted};

/// The unit that a header such as `rate (Mbit/s)` or `time_ms` names, with its spelling.
pub fn unit_in_name(name: &str) -> Option<(&str, Unit)> {
    let words = name.split(['(', ')', '[', ']', ' ', '_', '-', '.', ',']).filter(|word| !word.is_empty());
    let mut found = words
        .filter(|word| !matches!(*word, "b" | "d" | "h" | "min"))
        .filter_map(|word| Some((word, Unit::recognise(word)?)));
    let first = found.next()?;
    // "bytes per second" names two units, and is left to the user.
    (found.next().is_none() && !name.to_lowercase().contains("per") && !name.to_lowercase().contains("rate")
        || matches!(first.1, Unit::Rate(..)))
    .then_some(first)
}

/// Whether the header is that of a path that `statmux simulate` wrote.
fn is_sample_path(table: &Table) -> bool {
    let words: Vec<&str> = table.names.iter().map(|name| name.split(" (").next().unwrap_or("")).collect();
    words == ["time", "rate", "content"] || words == ["time", "rate"]
}

fn named_column(table: &Table, flag: &str, choice: &str) -> Result<usize> {
    let width = table.numeric.len();
    let by_name = (0..width)
        .find(|&c| table.name(c) == choice)
        .or((0..width).find(|&c| table.name(c).eq_ignore_ascii_case(choice)));
    let by_number = choice.parse::<usize>().ok().filter(|number| (1..=width).contains(number)).map(|number| number - 1);
    by_name.or(by_number).ok_or_else(|| {
        Error::new(format!(
            "{flag} is {}, but there is no such column; the choices are {}",
            quoted(choice),
            listed(table, 0..width)
        ))
    })
}

fn listed(table: &Table, columns: impl IntoIterator<Item = usize>) -> String {
    columns.into_iter().take(40).map(|column| table.label(column)).collect::<Vec<_>>().join(", ")
}

fn time_column(table: &Table, value: Option<usize>, options: &TraceOptions) -> Result<Option<usize>> {
    if let Some(choice) = &options.time_column {
        return named_column(table, "--time-column", choice).map(Some);
    }
    let candidates: Vec<usize> = (0..table.numeric.len()).filter(|&c| table.numeric[c] && Some(c) != value).collect();
    let dated = |&c: &usize| table.cells(c).next().is_some_and(looks_like_time);
    let named = |&c: &usize| {
        let name = table.name(c).to_lowercase();
        let mut words = name.split(|c: char| !c.is_alphabetic());
        words.any(|word| ["time", "timestamp", "date", "datetime", "epoch", "t", "ts", "seconds"].contains(&word))
    };
    let evident = candidates.iter().copied().find(dated).or(candidates.iter().copied().find(named));
    let first_of_two = candidates.len() + usize::from(value.is_some()) == 2 && options.interval.is_none();
    Ok(evident.or(candidates.first().copied().filter(|_| first_of_two)))
}

pub fn read(table: &Table, options: &TraceOptions, units: &mut Units, notes: &mut Notes) -> Result<Readings> {
    let chosen = options.column.as_ref().map(|choice| named_column(table, "--column", choice)).transpose()?;
    let mut clock =
        time_column(table, chosen, options)?.map(|column| Clock::detect(table, column, options, notes)).transpose()?;
    let is_time = |column: usize| clock.as_ref().is_some_and(|clock| clock.columns.contains(&column));
    let others: Vec<usize> = (0..table.numeric.len()).filter(|&c| table.numeric[c] && !is_time(c)).collect();
    let column = match (chosen, &others[..]) {
        (Some(column), _) | (None, &[column]) => column,
        (None, &[column, _]) if is_sample_path(table) => column,
        (None, []) => return Err(Error::new("found times, but no column of values")),
        (None, _) => {
            let or_commas = if table.separator == Some(b',') && table.names.is_empty() {
                ", or --decimal comma if each line is one number"
            } else {
                ""
            };
            return Err(Error::new(format!(
                "several columns hold numbers: {}; give --column{or_commas}",
                listed(table, others)
            )));
        }
    };
    if clock.is_none() && options.interval.is_none() {
        return Err(Error::new("the values have no times; give --interval, like --interval 5min, or --time-column"));
    }
    let interval = options.interval.as_ref().map(|text| units.time("--interval", text)).transpose()?;
    if interval.is_some_and(|interval| interval <= 0.0) {
        return Err(Error::new("--interval must be above zero"));
    }

    let mut values = Values::new(table, column, options, units, notes)?;
    let mut readings = Readings { times: Vec::new(), values: Vec::new(), interval, are_rates: values.are_rates };
    table.each_row(|record| {
        if let Some(clock) = &mut clock {
            readings.times.push(clock.read(record)?);
        }
        readings.values.push(values.read(record.get(column).unwrap_or(""))?);
        Ok(())
    })?;
    if table.numeric.len() > 1 {
        let times = clock
            .as_ref()
            .map_or(String::new(), |clock| format!(", and times from column {}", table.label(clock.columns.start)));
        notes.add(format!("took values from column {}{times}", table.label(column)));
    }
    clock.into_iter().for_each(|clock| clock.finish(notes));
    Ok(readings)
}

/// Reads the value column into base units.
struct Values<'a> {
    notation: Notation,
    units: &'a mut Units,
    are_rates: bool,
    /// The factor for a cell with no unit, if that is known.
    bare: Option<f64>,
    /// The factors of the units met in cells.
    known: Vec<(String, f64)>,
}

impl<'a> Values<'a> {
    fn new(
        table: &Table,
        column: usize,
        options: &TraceOptions,
        units: &'a mut Units,
        notes: &mut Notes,
    ) -> Result<Self> {
        let given = options
            .unit
            .as_deref()
            .map(Unit::parse)
            .transpose()
            .map_err(|cause| Error::new(format!("--unit has an {cause}")))?;
        let of_traffic = |unit: &Unit| matches!(unit, Unit::Amount(..) | Unit::Rate(..));
        if let Some(unit) = given.filter(|unit| !of_traffic(unit)) {
            return Err(Error::new(format!(
                "--unit must be an amount or a rate, like B or Mbit/s, not {}",
                unit.noun()
            )));
        }
        let in_header = unit_in_name(table.name(column)).filter(|found| of_traffic(&found.1));
        match (given, in_header) {
            (None, Some((word, _))) => notes.add(format!("took the unit {word} from the header")),
            (Some(given), Some((word, unit))) if given != unit => {
                notes.add(format!("the header says {word}, but --unit is used"))
            }
            _ => {}
        }
        let default = given.or(in_header.map(|found| found.1));
        let in_cells = table.cells(column).find_map(|cell| Unit::recognise(spelling::split(cell).1)).filter(of_traffic);
        let bare = match default {
            Some(unit) => Some(units.factor("--unit", unit)?),
            None if in_cells.is_some() => None,
            // A bare --interval asks for a series without units, whose values are amounts. So does a path with none.
            None if (options.interval.is_some() || is_sample_path(table)) && !units.are_spelled() => {
                units.settle("the series", false, Wanted::Amount).map(|()| Some(1.0))?
            }
            None => {
                return Err(Error::new(
                    "the values have no unit; give --unit: bit, B or packets for the amount in each interval, \
                     or bit/s, Mbit/s, B/s or pps for a rate",
                ));
            }
        };
        Ok(Self {
            notation: Notation::detect(table.cells(column), options.decimal.as_deref(), table.separator),
            are_rates: default.or(in_cells).map_or(is_sample_path(table), |unit| matches!(unit, Unit::Rate(..))),
            units,
            bare,
            known: Vec::new(),
        })
    }

    /// NaN stands for a missing value.
    fn read(&mut self, cell: &str) -> Result<f64> {
        if is_missing(cell) {
            return Ok(f64::NAN);
        }
        let (number, unit) = self.notation.parse(cell)?;
        if number < 0.0 {
            return Err(Error::new(format!("{} is negative, and traffic cannot be", quoted(cell))));
        }
        let factor = match (unit, self.bare) {
            ("", Some(factor)) => factor,
            ("", None) if number == 0.0 => 0.0,
            ("", None) => {
                return Err(Error::new(format!("{} has no unit, though other cells have; give --unit", quoted(cell))));
            }
            _ => self.factor_of(unit)?,
        };
        Some(number * factor)
            .filter(|value| *value <= 1e25)
            .ok_or_else(|| Error::new(format!("{} is too large to be traffic", quoted(cell))))
    }

    fn factor_of(&mut self, text: &str) -> Result<f64> {
        if let Some(known) = self.known.iter().find(|known| known.0 == text) {
            return Ok(known.1);
        }
        let unit = Unit::parse(text).map_err(Error::new)?;
        if !matches!((unit, self.are_rates), (Unit::Rate(..), true) | (Unit::Amount(..), false)) {
            let wanted = if self.are_rates { "rates" } else { "amounts" };
            return Err(Error::new(format!(
                "{} is the unit of {}, but this column holds {wanted}",
                quoted(text),
                unit.noun()
            )));
        }
        let factor = self.units.factor("the value", unit)?;
        self.known.push((text.to_string(), factor));
        Ok(factor)
    }
}
