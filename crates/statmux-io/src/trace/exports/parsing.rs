//! Numbers, lists and lines, as the tools print them.

use serde_json::Value;

use crate::error::{Error, Result, quoted};
use crate::trace::number::is_missing;

/// A number as tools print it, with either decimal mark. NaN if it marks a missing value.
pub fn number(text: &str) -> Result<f64> {
    if is_missing(text) {
        return Ok(f64::NAN);
    }
    let value = text.replace(',', ".").parse::<f64>().ok().filter(|value| value.is_finite());
    value.ok_or_else(|| Error::new(format!("{} is not a finite number", quoted(text))))
}

/// A JSON number, or a string that holds one. NaN for null.
pub fn json_number(value: &Value) -> Result<f64> {
    match value {
        Value::Null => Ok(f64::NAN),
        Value::String(text) => number(text),
        _ => value
            .as_f64()
            .ok_or_else(|| Error::new(format!("found {} where a number belongs", quoted(&value.to_string())))),
    }
}

pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Calls `visit` with each line. Its errors get the line's number.
pub fn each_line<'a>(text: &'a str, mut visit: impl FnMut(&'a str) -> Result<()>) -> Result<()> {
    text.lines().enumerate().try_for_each(|(index, line)| visit(line).map_err(|error| error.on_line(index + 1)))
}
