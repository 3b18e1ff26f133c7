//! A table's column of values, in base units.

use super::header::{is_packet_length, is_sample_path, unit_in_name};
use super::notes::Notes;
use super::number::{Notation, is_missing};
use super::options::{TraceOptions, is_of_traffic};
use super::table::Table;
use crate::error::{Error, Result, quoted};
use crate::units::spelling::{self, Base, Unit};
use crate::units::{Units, Wanted};

/// In base units. No link carries so much, and sums of such values stay within what a trace may hold.
const LARGEST_VALUE: f64 = 1e25;

pub const NO_UNIT: &str = "the values have no unit; give --unit: bit, B or packets for the amount in each interval, \
    or bit/s, Mbit/s, B/s or pps for a rate";

/// A value in base units, if it can be traffic or is NaN. `shown` is how the input has it.
#[inline]
pub fn as_traffic(value: f64, shown: impl FnOnce() -> String) -> Result<f64> {
    if value < 0.0 {
        Err(Error::new(format!("{} is negative, and traffic cannot be", quoted(&shown()))))
    } else if value > LARGEST_VALUE {
        Err(Error::new(format!("{} is too large to be traffic", quoted(&shown()))))
    } else {
        Ok(value)
    }
}

fn unit_in_header<'a>(table: &'a Table, column: usize) -> Option<(&'a str, Unit)> {
    unit_in_name(table.name(column)).filter(|found| is_of_traffic(&found.1))
}

fn unit_in_cells(table: &Table, column: usize) -> Option<Unit> {
    table.cells(column).find_map(|cell| Unit::recognise(spelling::split(cell).1)).filter(is_of_traffic)
}

/// Whether nothing says what the column's values count. `units` must have read the interval.
pub fn lacks_unit(table: &Table, column: usize, options: &TraceOptions, units: &Units) -> bool {
    // A bare --interval asks for a series without units, whose values are amounts. So does a path with none.
    let needs_none = (options.interval.is_some() || is_sample_path(table)) && !units.are_spelled();
    let is_shown = unit_in_header(table, column).is_some() || unit_in_cells(table, column).is_some();
    !(options.unit.is_some() || is_shown || is_packet_length(table, column) || needs_none)
}

/// Reads the value column into base units.
pub struct Values<'a> {
    notation: Notation,
    units: &'a mut Units,
    pub are_rates: bool,
    /// The factor for a cell with no unit, if that is known.
    pub bare: Option<f64>,
    /// The factors of the units met in cells.
    known: Vec<(String, f64)>,
}

impl<'a> Values<'a> {
    /// For a column that does not lack a unit.
    pub(super) fn new(
        table: &Table,
        column: usize,
        options: &TraceOptions,
        units: &'a mut Units,
        notes: &mut Notes,
    ) -> Result<Self> {
        let given = options.unit()?;
        let in_header = unit_in_header(table, column);
        match (given, in_header) {
            (None, Some((word, _))) => notes.note(format!("took the unit {word} from the header")),
            (Some(given), Some((word, unit))) if given != unit => {
                notes.warn(format!("the header says {word}, but --unit is used"))
            }
            _ => {}
        }
        let default = given
            .or(in_header.map(|found| found.1))
            .or(is_packet_length(table, column).then_some(Unit::Amount(Base::Bits, 8.0)));
        let in_cells = unit_in_cells(table, column);
        let bare = match default {
            Some(unit) => Some(units.factor("--unit", unit)?),
            None if in_cells.is_some() => None,
            None => units.settle("the series", false, Wanted::Amount).map(|()| Some(1.0))?,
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
    #[inline]
    pub fn read(&mut self, cell: &str) -> Result<f64> {
        if is_missing(cell) {
            return Ok(f64::NAN);
        }
        let (number, unit) = self.notation.parse(cell)?;
        let factor = match (unit, self.bare) {
            ("", Some(factor)) => factor,
            // Neither zero nor a negative number is the better for a unit.
            ("", None) if number <= 0.0 => 1.0,
            ("", None) => {
                return Err(Error::new(format!("{} has no unit, though other cells have; give --unit", quoted(cell))));
            }
            _ => self.factor_of(unit)?,
        };
        as_traffic(number * factor, || cell.to_string())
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
