//! Measured traces. See docs/traces.md for what is read.

mod capture;
mod clock;
mod columns;
mod exports;
mod labels;
mod number;
mod readings;
mod rows;
mod spreadsheet;
mod table;
mod time;
mod values;

pub(crate) use capture::is_capture;
pub(crate) use spreadsheet::as_text as spreadsheet_as_text;
use statmux::{Trace, Warning, WarningKind};

use crate::error::{Error, Result, quoted, suggestion};
use crate::input::Content;
use crate::text::check_line_lengths;
use crate::units::Units;

/// What a trace's content cannot say about itself.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TraceOptions {
    kind: Option<String>,
    unit: Option<String>,
    column: Option<String>,
    time_column: Option<String>,
    time_unit: Option<String>,
    interval: Option<String>,
    series: Option<String>,
    decimal: Option<String>,
    date_order: Option<String>,
    whole_history: bool,
}

impl TraceOptions {
    pub(crate) const KEYS: &'static [&'static str] =
        &["kind", "unit", "column", "time_column", "time_unit", "interval", "series", "decimal", "date_order"];

    /// Sets an option, named as in a scenario's `trace` class: `kind`, `unit`, `column`,
    /// `time_column`, `time_unit`, `interval`, `series`, `decimal` or `date_order`.
    pub fn set(&mut self, key: &str, value: &str) -> Result<&mut Self> {
        let (slot, choices): (_, &[&str]) = match key {
            "kind" => (&mut self.kind, &["series", "packets", "counter", "gaps"]),
            "unit" => (&mut self.unit, &[]),
            "column" => (&mut self.column, &[]),
            "time_column" => (&mut self.time_column, &[]),
            "time_unit" => (&mut self.time_unit, &[]),
            "interval" => (&mut self.interval, &[]),
            "series" => (&mut self.series, &[]),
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

    /// Keeps the coarser, older parts of a log that thins out its history, as MRTG's does. They
    /// suit totals. A queue needs the finest part alone, which is the default.
    pub fn with_whole_history(self) -> Self {
        Self { whole_history: true, ..self }
    }

    pub(crate) fn require_none(&self) -> Result<()> {
        let stray = || Error::new("this is a scenario, and options for reading a trace do not apply to it");
        (*self == Self { whole_history: self.whole_history, ..Self::default() }).then_some(()).ok_or_else(stray)
    }

    fn interval(&self, units: &mut Units) -> Result<Option<f64>> {
        match self.interval.as_ref().map(|text| units.time("--interval", text)).transpose()? {
            Some(interval) if interval <= 0.0 => Err(Error::new("--interval must be above zero")),
            interval => Ok(interval),
        }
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

/// A fault that the library found in the samples.
fn rejected(error: statmux::Error) -> Error {
    if error.kind() == statmux::ErrorKind::PastLimit {
        Error::past_limit(error.to_string())
    } else {
        Error::new(error.to_string())
    }
}

pub(crate) fn read(
    content: &mut Content,
    options: &TraceOptions,
    units: &mut Units,
    warnings: &mut Vec<Warning>,
) -> Result<Trace> {
    let mut notes = Notes::default();
    let trace = match content {
        Content::Capture(stream) => capture::read(stream, options, units, &mut notes)?,
        Content::Text(text) => match exports::recognise(text, options, &mut notes)? {
            Some(sheet) => sheet.select(options, units, &mut notes)?.assemble(&mut notes)?,
            None => {
                check_line_lengths(text)?;
                let table = table::Table::detect(text, options, &mut notes)?;
                columns::read(&table, options, units, &mut notes)?.assemble(&mut notes)?
            }
        },
    };
    warnings.extend(notes.0.into_iter().map(|note| Warning::new(WarningKind::Data, note)));
    Ok(trace)
}
