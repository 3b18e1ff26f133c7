//! Reads measured traces. See docs/traces.md for the formats.

mod arrays;
mod capture;
mod client_address;
mod clients;
mod demand;
mod directions;
mod dispatch;
mod exports;
mod flags;
mod foreign;
mod json;
mod logs;
mod missing_options;
mod monitoring;
mod names;
mod notes;
mod options;
mod samples;
mod selection;
mod sheets;
mod table;
mod times;

use std::path::Path;

pub(crate) use arrays::NAME as IN_MEMORY_NAME;
pub(crate) use clients::is_key_of;
pub(crate) use demand::{Demand, DemandOptions, InputClock, Recorded, ServiceFormula};
pub(crate) use names::{direction_of, has_word, words};
pub(crate) use options::Key;
pub use options::TraceOptions;
use statmux::{Cause, Trace, Warning};
pub(crate) use table::{Notation, WORDS_FOR_TIME, is_missing, promql, unit_in_name};
pub(crate) use times::window::unix_time_of;

use crate::content::{Content, with_content};
use crate::error::{Error, Result, quoted};
use crate::units::Units;
use flags::Flags;
use notes::Notes;
use options::flags_as_keys;

/// Reads the file that a scenario's `trace` class names.
pub(crate) fn open_for_class(
    path: &Path,
    options: &TraceOptions,
    units: &mut Units,
    warnings: &mut Vec<Warning>,
) -> Result<Trace> {
    let mut options = options.clone();
    options.is_in_a_scenario = true;
    let (flags, mut notes) = (Flags::new(&options), Notes::default());
    let trace = with_content(options.open(path)?, path, &options.interrupt, |content| {
        read_content(content, &flags, units, &mut notes)
    });
    let (trace, file) = (
        trace.map_err(|error| error.map_message(flags_as_keys))?,
        quoted(&path.file_name().unwrap_or_default().to_string_lossy()),
    );
    // An unused key is only a warning here, because existing scenario files must keep working.
    unused(&flags, &file).into_iter().for_each(|message| notes.warn(message));
    // An idle trace is refused on its own, but would go unnoticed beside other classes.
    if trace.samples().all(|(_, amount)| amount == 0.0) {
        let message = format!(
            "the trace is idle throughout, so it adds nothing; check the column and the series taken from {file}"
        );
        notes.0.push(Warning::of(Cause::FlawedData, message));
    }
    notes.0.iter_mut().for_each(|note| note.message = flags_as_keys(&note.message));
    let is_mixed = notes.0.iter().any(|note| note.cause == Cause::MixedDirections);
    notes.0.into_iter().for_each(|note| note.add_to(warnings));
    Ok(if is_mixed { trace.of_mixed_directions() } else { trace })
}

fn unused(flags: &Flags, input: &str) -> Option<String> {
    match &flags.unused()[..] {
        [] => None,
        [only] => Some(format!("{only} does not apply to {input}; leave it out")),
        several => Some(format!("{} do not apply to {input}; leave them out", several.join(" and "))),
    }
}

fn rejecting_unused_flags<T>(
    options: &TraceOptions,
    input: &str,
    warnings: &mut Vec<Warning>,
    read: impl FnOnce(&Flags, &mut Notes) -> Result<T>,
) -> Result<T> {
    let (flags, mut notes) = (Flags::new(options), Notes::default());
    let trace = read(&flags, &mut notes)?;
    warnings.extend(notes.0);
    unused(&flags, input).map_or(Ok(trace), |message| Err(Error::new(message)))
}

pub(crate) fn read(
    content: &mut Content,
    options: &TraceOptions,
    units: &mut Units,
    warnings: &mut Vec<Warning>,
) -> Result<Trace> {
    let input = if matches!(content, Content::Capture(_)) { "a capture" } else { "what this file holds" };
    rejecting_unused_flags(options, input, warnings, |flags, notes| read_content(content, flags, units, notes))
}

/// Reads the requests that come to a pool of servers.
pub(crate) fn read_demand(
    content: &mut Content,
    options: &TraceOptions,
    asked: &DemandOptions,
    warnings: &mut Vec<Warning>,
) -> Result<Demand> {
    rejecting_unused_flags(options, "the requests of a pool", warnings, |flags, notes| {
        unwrap(content, flags, notes)?;
        demand::read(content, asked, flags, notes).inspect(|_| notes.0.extend(content.encoding_warning()))
    })
}

/// Replaces a workbook by the text of its trace, and a wrapped log by the lines inside.
fn unwrap(content: &mut Content, flags: &Flags, notes: &mut Notes) -> Result<()> {
    if let Content::Workbook(all) = content {
        *content = Content::Text(sheets::trace_in(all, flags, notes)?);
    }
    logs::lines::wrappers::unwrap(content, flags, notes)
}

fn read_content(content: &mut Content, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<Trace> {
    unwrap(content, flags, notes)?;
    let read = if flags.is_for_a_forecast() { monitoring::read } else { dispatch::read };
    read(content, flags, units, notes).inspect(|_| notes.0.extend(content.encoding_warning()))
}

pub(crate) fn from_values(
    values: Vec<f64>,
    nanoseconds: Option<Vec<i64>>,
    options: &TraceOptions,
    units: &mut Units,
    warnings: &mut Vec<Warning>,
) -> Result<Trace> {
    rejecting_unused_flags(options, "values in memory", warnings, |flags, notes| {
        arrays::read(values, nanoseconds, flags, units, notes)?.assemble(flags, notes)
    })
}
