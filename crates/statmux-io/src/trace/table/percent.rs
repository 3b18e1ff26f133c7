//! Reads values that are a percentage of the link's capacity.

use super::hints::NameHints;
use super::layout::Table;
use super::promql::without_selectors;
use crate::error::{Error, Result};
use crate::trace::flags::Flags;
use crate::trace::names::{has_word, words};
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::units::{Units, spelling};

/// A share of these is no share of a link.
const OTHER_THINGS: [&str; 9] = ["cpu", "memory", "mem", "disk", "loss", "errors", "discards", "coverage", "downtime"];
/// Fractions of a link may pass 1 by an error of measurement, but not this.
const LARGEST_FRACTION: f64 = 2.0;
const LARGEST_PERCENT: f64 = 100.0 * LARGEST_FRACTION;

fn exceeds(cell: &str, limit: f64) -> bool {
    cell.replace(',', ".").parse::<f64>().is_ok_and(|number| number > limit)
}

fn has_percent_signs(table: &Table, column: usize) -> bool {
    let is_the_unit = |cell: &str| cell == "%" || cell.eq_ignore_ascii_case("percent");
    table.cells(column).any(|cell| cell.ends_with('%'))
        || table
            .column_named(&["unit", "units"])
            .is_some_and(|units| table.cells(units).next().is_some() && table.cells(units).all(is_the_unit))
}

/// Whether the cells say so, or else the heading does and `--unit` does not say otherwise.
pub fn is_in_percent(table: &Table, column: usize, flags: &Flags) -> bool {
    let (name, unit) =
        (&without_selectors(table.name(column)), NameHints::of_column(table, column).unit.map(|it| it.1));
    // In "95% traffic" and "95th %ile" the sign is that of a percentile.
    let is_alone = |(at, _): (usize, _)| {
        !name[..at].trim_end().ends_with(|it: char| it.is_ascii_digit())
            && !name[at + 1..].starts_with(char::is_alphabetic)
    };
    let is_named = match unit {
        Some(unit) if unit.is_rate() => name.contains("% of "),
        _ if name.match_indices('%').any(is_alone) || has_word(name, &["percent", "pct"]) => true,
        _ => unit.is_none() && words(name).iter().any(|word| word.starts_with("util")),
    };
    let may_be_shares =
        || table.cells(column).all(|cell| spelling::split(cell).1.is_empty() && !exceeds(cell, LARGEST_PERCENT));
    has_percent_signs(table, column) || is_named && may_be_shares() && !flags.has(Key::Unit)
}

/// The rate that one percent is, in base units.
pub fn one_percent(table: &Table, column: usize, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<f64> {
    if has_word(table.name(column), &OTHER_THINGS) {
        return Err(Error::new(format!(
            "column {} is no traffic; give a file with the link's own rate or utilisation",
            table.label(column)
        )));
    }
    if !has_percent_signs(table, column) && !table.cells(column).any(|cell| exceeds(cell, LARGEST_FRACTION)) {
        return Err(Error::new(
            "the values are shares of a link, and as all are small they may be fractions or percent; give as --unit the \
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
            "the values are in percent of a link's capacity; give that link's rate as --capacity, or 1% of it as \
             --unit, like 10Mbit/s",
        )),
        _ => Err(Error::new("the values are in percent, so a unit must be the rate of 1% of the link, like 10Mbit/s")),
    }
}
