//! Measured traces. See docs/traces.md for what is read.

mod clock;
mod columns;
mod number;
mod series;
mod table;
mod time;

use statmux::{Trace, Warning, WarningKind};

use crate::error::{Error, Result, quoted, suggestion};
use crate::units::Units;

/// What a trace's content cannot say about itself.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TraceOptions {
    unit: Option<String>,
    column: Option<String>,
    time_column: Option<String>,
    time_unit: Option<String>,
    interval: Option<String>,
    decimal: Option<String>,
    date_order: Option<String>,
}

impl TraceOptions {
    pub(crate) const KEYS: &'static [&'static str] =
        &["unit", "column", "time_column", "time_unit", "interval", "decimal", "date_order"];

    /// Sets an option, named as in a scenario's `trace` class: `unit`, `column`, `time_column`,
    /// `time_unit`, `interval`, `decimal` or `date_order`.
    pub fn set(&mut self, key: &str, value: &str) -> Result<&mut Self> {
        let (slot, choices): (_, &[&str]) = match key {
            "unit" => (&mut self.unit, &[]),
            "column" => (&mut self.column, &[]),
            "time_column" => (&mut self.time_column, &[]),
            "time_unit" => (&mut self.time_unit, &[]),
            "interval" => (&mut self.interval, &[]),
            "decimal" => (&mut self.decimal, &["point", "comma"]),
            "date_order" => (&mut self.date_order, &["dmy", "mdy"]),
            _ => return Err(Error::new(format!("unknown option {}; {}", quoted(key), suggestion(key, Self::KEYS)))),
        };
        if !choices.is_empty() && !choices.contains(&value) {
            return Err(Error::new(format!(
                "{key} cannot be {}; the choices are {}",
                quoted(value),
                choices.join(", ")
            )));
        }
        *slot = Some(value.to_string());
        Ok(self)
    }
}

/// What the reader assumed, mended or left out.
#[derive(Default)]
struct Notes(Vec<String>);

impl Notes {
    fn add(&mut self, note: impl Into<String>) {
        self.0.push(note.into());
    }
}

pub(crate) fn read(
    text: &str,
    options: &TraceOptions,
    units: &mut Units,
    warnings: &mut Vec<Warning>,
) -> Result<Trace> {
    let mut notes = Notes::default();
    let table = table::Table::detect(text, options, &mut notes)?;
    let readings = columns::read(&table, options, units, &mut notes)?;
    let trace = series::assemble(readings, &mut notes)?;
    warnings.extend(notes.0.into_iter().map(|note| Warning::new(WarningKind::Data, note)));
    Ok(trace)
}
