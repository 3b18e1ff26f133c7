//! A service time that is worked out from a request's columns, like `200ms + 25ms*output_tokens`.

use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::logs::durations::NumberColumn;
use crate::trace::table::{Table, named_column};
use crate::units::{Units, spelling};

#[derive(Debug, Clone, PartialEq)]
pub struct ServiceFormula {
    /// The seconds that every request takes.
    pub(super) fixed: f64,
    /// The seconds for each unit in a column, with that column's name.
    pub(super) terms: Vec<(f64, String)>,
}

impl ServiceFormula {
    /// Gives `None` for a plain time, which names no column. `field` is what messages call the text.
    pub fn parse(field: &str, text: &str) -> Result<Option<Self>> {
        if !text.contains('*') {
            return Ok(None);
        }
        let fault = || {
            let advice = "but must be a sum of times with units, each alone or times a column, like 200ms+25ms*tokens";
            Error::new(format!("{field} is {}, {advice}", quoted(text)))
        };
        let seconds = |part: &str| {
            let has_a_unit = !spelling::split(part).1.is_empty();
            Units::default().time(field, part).ok().filter(|time| has_a_unit && *time >= 0.0)
        };
        let mut formula = Self { fixed: 0.0, terms: Vec::new() };
        for term in text.split('+') {
            let Some((one, other)) = term.split_once('*') else {
                formula.fixed += seconds(term).ok_or_else(fault)?;
                continue;
            };
            let read =
                [(one, other), (other, one)].into_iter().find_map(|(time, name)| Some((seconds(time)?, name.trim())));
            let (each, column) = read.filter(|it| !it.1.is_empty()).ok_or_else(fault)?;
            formula.terms.push((each, column.to_string()));
        }
        Ok(Some(formula))
    }

    /// The one column that it names and the seconds in that column's unit, if it does no more than give that unit.
    pub(super) fn as_a_unit(&self) -> Option<(f64, &str)> {
        if let ([(each, column)], 0.0) = (&self.terms[..], self.fixed) { Some((*each, column)) } else { None }
    }

    /// The columns of its terms, each of which counts its own time for a plain number.
    pub(super) fn columns(&self, table: &Table, flags: &Flags) -> Result<Vec<NumberColumn>> {
        let term = |(each, name): &(f64, String)| {
            let column = named_column(table, "the column in --service", name)?;
            Ok(NumberColumn::of_durations(table, column, Some(*each), flags))
        };
        self.terms.iter().map(term).collect()
    }
}
