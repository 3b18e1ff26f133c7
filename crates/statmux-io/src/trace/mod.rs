//! Measured traces. See docs/traces.md for what is read.

mod arrays;
mod capture;
mod clock;
mod columns;
mod exports;
mod header;
mod intervals;
mod labels;
mod needs;
mod notes;
mod number;
mod options;
mod readings;
mod rows;
mod table;
mod tabular;
mod time;
mod values;

use std::path::Path;

pub(crate) use arrays::NAME as NAME_OF_VALUES;
pub use options::TraceOptions;
use statmux::{Cause, Trace, Warning};

use crate::content::{Content, open_file, with_content};
use crate::error::{Result, quoted};
use crate::text::check_line_lengths;
use crate::units::Units;
use notes::Notes;

/// Reads the file that a scenario's `trace` class names.
pub(crate) fn open_for_class(
    path: &Path,
    options: &TraceOptions,
    units: &mut Units,
    warnings: &mut Vec<Warning>,
) -> Result<Trace> {
    let trace = with_content(open_file(path)?, path, |content| read(content, options, units, warnings))?;
    // Alone such a trace is refused, but beside other classes it would go unseen.
    if trace.samples().all(|(_, amount)| amount == 0.0) {
        let file = quoted(&path.file_name().unwrap_or_default().to_string_lossy());
        let message = format!(
            "the trace is idle throughout, so it adds nothing; check the column and the series taken from {file}"
        );
        warnings.push(Warning::of(Cause::FlawedData, message));
    }
    Ok(trace)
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
                tabular::read(&table, options, units, &mut notes)?.assemble(&mut notes)?
            }
        },
    };
    warnings.extend(notes.0);
    Ok(trace)
}

pub(crate) fn from_values(
    values: Vec<f64>,
    nanoseconds: Option<Vec<i64>>,
    options: &TraceOptions,
    units: &mut Units,
    warnings: &mut Vec<Warning>,
) -> Result<Trace> {
    let mut notes = Notes::default();
    let trace = arrays::read(values, nanoseconds, options, units, &mut notes)?.assemble(&mut notes)?;
    warnings.extend(notes.0);
    Ok(trace)
}
