//! Files, text and arrays, read into the plain data that Python keeps.

use std::collections::HashMap;
use std::path::PathBuf;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use serde_json::Value;
use statmux_io::{Scenario, TraceOptions};
use toml::de::{DeTable, DeValue};

use crate::failure::{Result, with_keywords};
use crate::fetched::Fetched;
use crate::running::{run, run_plainly};
use crate::samples::Found;

#[derive(IntoPyObject)]
pub struct Read<'py> {
    /// A scenario's tables, as JSON.
    tables: Option<String>,
    /// For each class that is a trace.
    traces: Vec<Option<Found<'py>>>,
    unit: Option<String>,
    warnings: Vec<String>,
    notes: Vec<String>,
}

impl<'py> Read<'py> {
    fn new(py: Python<'py>, scenario: &Scenario) -> Self {
        let columns = |trace| Found::of(py, trace);
        let messages = |are_notes: bool| {
            let said = scenario.warnings.iter().filter(|warning| warning.is_note == are_notes);
            said.map(|warning| with_keywords(&warning.message)).collect()
        };
        let tables = scenario.text.as_deref().and_then(|text| DeTable::parse(text).ok());
        Self {
            tables: tables.map(|tables| json(&DeValue::Table(tables.into_inner())).to_string()),
            traces: scenario.multiplexer.classes().iter().map(|class| class.source().as_trace().map(columns)).collect(),
            unit: scenario.units.label((1, 0)),
            warnings: messages(false),
            notes: messages(true),
        }
    }
}

/// A scenario that was read holds no other kinds of value.
fn json(value: &DeValue) -> Value {
    match value {
        DeValue::String(text) => text.as_ref().into(),
        DeValue::Integer(number) => {
            i64::from_str_radix(number.as_str(), number.radix()).map_or_else(|_| number.as_str().into(), Value::from)
        }
        DeValue::Datetime(time) => time.to_string().into(),
        DeValue::Float(number) => number.as_str().parse::<f64>().ok().into(),
        DeValue::Array(items) => items.iter().map(|item| json(item.get_ref())).collect(),
        DeValue::Table(table) => {
            table.iter().map(|(key, item)| (key.get_ref().as_ref(), json(item.get_ref()))).collect()
        }
        _ => Value::Null,
    }
}

/// An option's text, or the series that are to be read.
#[derive(FromPyObject)]
pub enum ReadingOption {
    Text(String),
    Series(Py<Fetched>),
}

pub type ReadingOptions = HashMap<String, ReadingOption>;

pub fn trace_options(given: &ReadingOptions) -> Result<TraceOptions> {
    let mut options = TraceOptions::default();
    for (key, value) in given {
        match value {
            ReadingOption::Text(text) => _ = options.set(key, text)?,
            ReadingOption::Series(series) => options = options.with_fetched(series.get().0.clone()),
        }
    }
    Ok(options)
}

/// Reads with these options on another thread, which stops at Ctrl-C.
pub fn run_reading<T: Send + 'static>(
    py: Python,
    given: &ReadingOptions,
    read: impl FnOnce(TraceOptions) -> Result<T> + Send + 'static,
) -> Result<T> {
    let options = trace_options(given)?;
    run(py, None, statmux::Options::default(), |running| read(options.interrupted_by(running.interrupt.clone())))
}

#[pyfunction]
pub fn read_file(py: Python<'_>, path: PathBuf, options: ReadingOptions, whole_history: bool) -> Result<Read<'_>> {
    let read = move |options: TraceOptions| {
        Ok(Scenario::open(path, &if whole_history { options.with_whole_history() } else { options })?)
    };
    Ok(Read::new(py, &run_reading(py, &options, read)?))
}

#[pyfunction]
pub fn read_text(py: Python<'_>, text: String) -> Result<Read<'_>> {
    Ok(Read::new(py, &run_plainly(py, move || Ok(Scenario::from_toml(&text)?))?))
}

#[pyfunction]
pub fn read_arrays<'py>(
    py: Python<'py>,
    nanoseconds: Option<PyReadonlyArray1<i64>>,
    values: PyReadonlyArray1<f64>,
    options: ReadingOptions,
) -> Result<Read<'py>> {
    let (times, values) = (nanoseconds.map(|times| times.as_array().to_vec()), values.as_array().to_vec());
    let options = trace_options(&options)?;
    Ok(Read::new(py, &run_plainly(py, move || Ok(Scenario::from_values(values, times, &options)?))?))
}
