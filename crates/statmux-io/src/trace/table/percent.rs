//! Reads values that are a percentage of the link's capacity.

use super::layout::Table;
use super::name_hints::NameHints;
use crate::error::{Error, Result};
use crate::trace::flags::Flags;
use crate::trace::names::{has_word, words};
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::units::{Units, spelling};

fn has_percent_signs(table: &Table, column: usize) -> bool {
    table.cells(column).any(|cell| cell.ends_with('%'))
}

/// Whether the cells say so, or else the heading does and nothing gives another unit.
pub fn is_in_percent(table: &Table, column: usize, flags: &Flags) -> bool {
    let name = table.name(column);
    let is_named = name.contains('%')
        || has_word(name, &["percent", "pct"])
        || words(name).iter().any(|word| word.starts_with("util"));
    let has_units = table.cells(column).any(|cell| !spelling::split(cell).1.is_empty());
    has_percent_signs(table, column)
        || is_named && !has_units && !flags.has(Key::Unit) && NameHints::of_column(table, column).unit.is_none()
}

/// The rate that one percent is, in base units.
pub fn one_percent(table: &Table, column: usize, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<f64> {
    let is_above_one = |cell: &str| cell.replace(',', ".").parse::<f64>().is_ok_and(|number| number > 1.0);
    if !has_percent_signs(table, column) && !table.cells(column).any(is_above_one) {
        return Err(Error::new(
            "the values are shares of a link, and as none is above 1 they may be fractions or percent; give as --unit the \
             rate that a value of 1 stands for, like 1Gbit/s or 10Mbit/s",
        ));
    }
    let has_factor = flags.peek(Key::Unit).is_some_and(|text| !spelling::split(text).0.is_empty());
    match (flags.unit()?, flags.capacity()) {
        (Some(unit), _) if has_factor && unit.is_rate() => units.factor("--unit", unit),
        (None, Some(capacity)) => {
            notes.note(format!(
                "took the values as percent of {capacity}; if they were measured on another link, give 1% of that as --unit"
            ));
            Ok(units.rate("--capacity", capacity)? / 100.0)
        }
        (None, None) => Err(Error::new(
            "the values are in percent of a link's capacity; give that link's rate as the one --capacity, or 1% of it as \
             --unit, like 10Mbit/s",
        )),
        _ => Err(Error::new("the values are in percent, so a unit must be the rate of 1% of the link, like 10Mbit/s")),
    }
}
