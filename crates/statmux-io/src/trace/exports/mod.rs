//! The output of monitoring and measuring tools, each known by its content.

mod ffprobe;
mod iperf;
mod mrtg;
mod prometheus;
mod rrdtool;
mod sysstat;
mod tshark;

use serde_json::Value;

use super::labels::choose;
use super::readings::{Kind, Readings};
use super::values::given_unit;
use super::{Notes, TraceOptions};
use crate::error::{Error, Result, quoted};
use crate::units::Units;
use crate::units::spelling::{Base, Unit};

const BYTES: Unit = Unit::Amount(Base::Bits, 8.0);

/// One measured quantity over time.
#[derive(Default)]
pub struct Series {
    /// What `--series` and `--column` choose by.
    name: String,
    column: String,
    unit: Option<Unit>,
    /// Seconds, and the value, which is NaN if it is missing.
    points: Vec<(f64, f64)>,
    /// The length of each interval, if the times do not show it.
    lengths: Vec<f64>,
}

pub struct Sheet {
    tool: &'static str,
    series: Vec<Series>,
}

impl Sheet {
    fn new(tool: &'static str) -> Self {
        Self { tool, series: Vec::new() }
    }

    fn entry(&mut self, name: &str, column: &str, unit: Option<Unit>) -> &mut Series {
        let known = self.series.iter().rposition(|series| series.name == name && series.column == column);
        let index = known.unwrap_or_else(|| {
            self.series.push(Series { name: name.into(), column: column.into(), unit, ..Series::default() });
            self.series.len() - 1
        });
        &mut self.series[index]
    }

    /// Keeps the series whose `key` the user chose.
    fn narrow(&mut self, flag: &str, choice: Option<&str>, key: fn(&Series) -> &str) -> Result<()> {
        let mut names: Vec<&str> = self.series.iter().map(key).collect();
        names.sort_unstable();
        names.dedup();
        let chosen = choose(flag, choice, &names)?.to_string();
        self.series.retain(|series| key(series) == chosen);
        Ok(())
    }

    pub(super) fn select(mut self, options: &TraceOptions, units: &mut Units, notes: &mut Notes) -> Result<Readings> {
        // Where there is only one way to choose, either flag will do.
        let (name, column) = match self.series.iter().all(|series| series.column.is_empty()) {
            true => (options.series.as_deref().or(options.column.as_deref()), None),
            false => (options.series.as_deref(), options.column.as_deref()),
        };
        self.narrow("--series", name, |series| &series.name)?;
        self.narrow("--column", column, |series| &series.column)?;
        let series = self.series.swap_remove(0);
        let what = quoted(format!("{} {}", series.name, series.column).trim());
        let no_unit = || {
            Error::new(format!(
                "{} does not record the unit of {what}; give --unit, like B/s or bit/s, or B for a counter",
                self.tool
            ))
        };
        let unit = given_unit(options)?.or(series.unit).ok_or_else(no_unit)?;
        notes.add(format!("read {what} as the output of {}", self.tool));
        let factor = units.factor("the trace", unit)?;
        if let Some((time, _)) = series
            .points
            .iter()
            .find(|(time, value)| *value < 0.0 || *value > 1e24 || time.is_nan() || time.abs() > 4e9)
        {
            return Err(Error::new(format!("the point at the time {time} is negative or out of range")));
        }
        // A double holds a time since 1970 to about a microsecond.
        let nanoseconds =
            |time: f64| if time > 1e8 { (time * 1e6).round() as i64 * 1000 } else { (time * 1e9).round() as i64 };
        Ok(Readings {
            kind: Kind::given(options).or(series.unit.map(|_| Kind::Series)),
            times: if series.lengths.is_empty() {
                series.points.iter().map(|point| nanoseconds(point.0)).collect()
            } else {
                Vec::new()
            },
            values: series.points.iter().map(|point| point.1 * factor).collect(),
            lengths: series.lengths,
            interval: options.interval(units)?,
            are_rates: matches!(unit, Unit::Rate(..)),
            unit: factor,
        })
    }
}

/// A number as tools print it, with either decimal mark. NaN if it marks a missing value.
fn number(text: &str) -> Result<f64> {
    if super::number::is_missing(text) {
        return Ok(f64::NAN);
    }
    let value = text.replace(',', ".").parse::<f64>().ok().filter(|value| value.is_finite());
    value.ok_or_else(|| Error::new(format!("{} is not a finite number", quoted(text))))
}

/// A JSON number, or a string that holds one. NaN for null.
fn json_number(value: &Value) -> Result<f64> {
    match value {
        Value::Null => Ok(f64::NAN),
        Value::String(text) => number(text),
        _ => value
            .as_f64()
            .ok_or_else(|| Error::new(format!("found {} where a number belongs", quoted(&value.to_string())))),
    }
}

fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn from_json(text: &str) -> Result<Sheet> {
    // iperf3 and rrdtool print a bare nan, which is not JSON.
    let mended = ["-nan", "nan", "NaN"].iter().fold(text.to_string(), |text, word| {
        ["\t", " "].iter().fold(text, |text, space| {
            [",", "\n", " ]"]
                .iter()
                .fold(text, |text, end| text.replace(&format!("{space}{word}{end}"), &format!("{space}null{end}")))
        })
    });
    let json: Value = serde_json::from_str(&mended).map_err(|cause| match cause.to_string() {
        message if message.starts_with("recursion") => {
            Error::past_limit("the JSON is nested deeper than the limit of 128")
        }
        message => Error::new(format!("this is not valid JSON: {message}")),
    })?;
    let readers = [iperf::read, prometheus::read, rrdtool::from_json, ffprobe::from_json];
    let unknown =
        || Error::new("this JSON is not from iperf3, Prometheus, rrdtool xport or ffprobe; export the series as CSV");
    readers.iter().find_map(|read| read(&json)).ok_or_else(unknown)?
}

/// `None` if the text is not from a tool that is known here.
pub(super) fn recognise(text: &str, options: &TraceOptions, notes: &mut Notes) -> Result<Option<Sheet>> {
    let start = text.trim_start();
    if start.starts_with('{') || start.starts_with("[[") || start.starts_with("[{") {
        return from_json(text).map(Some);
    }
    let readers = [
        rrdtool::from_xml,
        rrdtool::from_fetch,
        sysstat::from_sar,
        sysstat::from_sadf,
        ffprobe::from_text,
        tshark::read,
    ];
    readers.iter().find_map(|read| read(text)).or_else(|| mrtg::read(text, options.whole_history, notes)).transpose()
}

/// Calls `visit` with each line. Its errors get the line's number.
fn each_line<'a>(text: &'a str, mut visit: impl FnMut(&'a str) -> Result<()>) -> Result<()> {
    text.lines().enumerate().try_for_each(|(index, line)| visit(line).map_err(|error| error.on_line(index + 1)))
}
