//! Reads JSON and JSON Lines.

mod complaints;
mod document;
mod lenient;
mod shapes;
mod stated;

pub use complaints::with_complaints;
use document::Document;
use serde_json::{Deserializer, Value};
pub use shapes::{pages, records};

use crate::content::Records;
use crate::error::{Error, Result};
use crate::interrupt;

pub enum Json {
    /// One document. Several concatenated documents are presented as an array.
    Whole(Value),
    /// One flat record on each line.
    Lines(Records),
}

fn invalid(cause: serde_json::Error) -> Error {
    match cause.to_string() {
        message if message.starts_with("recursion") => {
            Error::past_limit("the JSON is nested deeper than the limit of 128")
        }
        message => Error::new(format!("this is not valid JSON: {message}")),
    }
}

fn documents(text: &str) -> Result<Vec<Value>> {
    let strictly = |text: &str| {
        Deserializer::from_str(text)
            .into_iter()
            .map(|found| found.map(|Document(it)| it))
            .collect::<serde_json::Result<Vec<Value>>>()
    };
    strictly(text).or_else(|_| interrupt::check().and_then(|()| strictly(&lenient::corrected(text)).map_err(invalid)))
}

/// Flattens a value into a record, with dotted names for nested fields. Arrays are left out unless they hold a single
/// value, as tshark's do.
fn set_fields(records: &mut Records, prefix: &str, value: &Value, hint: &mut usize) -> Result<()> {
    if let Value::Object(fields) = value {
        let mut name = String::new();
        for (key, field) in fields {
            name.clear();
            name.extend([prefix, if prefix.is_empty() { "" } else { "." }, key]);
            set_fields(records, &name, field, hint)?;
        }
    } else if let Some([only]) =
        value.as_array().map(Vec::as_slice).filter(|items| !items.iter().any(|it| it.is_object() || it.is_array()))
    {
        set_fields(records, prefix, only, hint)?;
    } else if !value.is_array() {
        let index = records.index_of(prefix, *hint)?;
        match value {
            Value::String(text) => records.set(index, text),
            Value::Null => {}
            other => records.set(index, other),
        }
        *hint = index + 1;
    }
    Ok(())
}

/// Whether a line is one record, and not a whole series, an iperf3 event, or a page with an error of Prometheus.
fn is_record(line: &str) -> bool {
    let is_one = |json: &Value| {
        json.is_object()
            && !shapes::holds_a_series(json)
            && json.get("event").zip(json.get("data")).is_none()
            && json.get("errorType").is_none()
    };
    documents(line).is_ok_and(|found| matches!(&found[..], [only] if is_one(only)))
}

/// Adds a record for each line.
pub fn add_lines(records: &mut Records, text: &str) -> Result<()> {
    for (index, line) in text.lines().enumerate() {
        let mut add = |json: &Value| set_fields(records, "", json, &mut 0);
        documents(line)
            .and_then(|found| found.iter().try_for_each(&mut add))
            .map_err(|error| error.on_line(index + 1))?;
        records.end_record()?;
    }
    Ok(())
}

/// The lines of a log in a reply of CloudWatch Logs, or `None` for any other document.
pub fn log_events(json: &Value) -> Option<String> {
    let events = pages(json).iter().filter_map(|page| page["events"].as_array()).flatten();
    let lines = events.map(|event| event.get("ingestionTime").and(event["message"].as_str()).map(str::trim_end));
    lines.collect::<Option<Vec<_>>>().filter(|lines| !lines.is_empty()).map(|lines| lines.join("\n") + "\n")
}

impl Json {
    /// Parses the text, or returns `None` if it does not begin like JSON.
    pub fn recognise(text: &str) -> Result<Option<Self>> {
        let start = text.trim_start();
        let in_list = start.strip_prefix('[').map(str::trim_start);
        if start.starts_with('{')
            && start.split_once('\n').is_some_and(|(first, rest)| !rest.trim().is_empty() && is_record(first))
        {
            let mut records = Records::default();
            return add_lines(&mut records, text).map(|()| Some(Self::Lines(records)));
        }
        let mut found = match in_list {
            _ if start.starts_with('{') => documents(text)?,
            Some(inside) if inside.starts_with(['{', '[', ']']) => documents(text)?,
            // This may be a log whose lines begin with a time in brackets, so a failure is not an error.
            Some(_) => return Ok(serde_json::from_str(text).ok().map(Self::Whole)),
            None => return Ok(None),
        };
        Ok(Some(Self::Whole(if found.len() == 1 { found.swap_remove(0) } else { Value::Array(found) })))
    }
}
