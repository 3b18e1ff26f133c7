//! One row for each answer, in base units: JSON and CSV.

use std::io::{self, Write};

use serde_json::{Map, Value, json};
use statmux::Answer;

use super::{Output, Section};

const FORMAT_VERSION: u32 = 1;

/// New columns go at the end, so that scripts that count them keep working.
fn row(section: &Section, answer: &Answer) -> Map<String, Value> {
    let cells = [
        ("metric", json!(answer.metric.name())),
        ("method", json!(answer.method.name())),
        ("kind", json!(answer.kind.name())),
        ("level", json!(answer.level)),
        ("time", json!(answer.time)),
        ("value", json!(answer.value)),
        ("low", json!(answer.interval.map(|interval| interval.0))),
        ("high", json!(answer.interval.map(|interval| interval.1))),
        ("unit", json!(section.units.label(answer.metric.dimension()))),
        ("error", json!(answer.error)),
        ("ratio", json!(answer.ratio)),
        ("capacity", json!(answer.capacity)),
        ("buffer", json!(answer.buffer)),
        ("quantile", json!(answer.quantile)),
        ("target", json!(answer.target)),
        ("confidence", json!(answer.sampling.map(|sampling| sampling.confidence))),
        ("replications", json!(answer.sampling.map(|sampling| sampling.replications))),
        ("transitions", json!(answer.sampling.map(|sampling| sampling.transitions))),
        ("stopped_by", json!(answer.sampling.map(|sampling| sampling.stopped_by.name()))),
        ("class", json!(answer.class)),
        ("active", json!(answer.active)),
        ("rate", json!(answer.rate)),
        ("scale", json!(answer.scale)),
        ("input", json!(section.input)),
    ];
    cells.into_iter().map(|(name, value)| (name.to_string(), value)).collect()
}

fn rows(report: &Output) -> impl Iterator<Item = Map<String, Value>> {
    report.sections.iter().flat_map(|section| section.ordered().into_iter().map(|answer| row(section, answer)))
}

pub fn write_json(report: &Output, out: &mut impl Write) -> io::Result<()> {
    write!(out, "{{\"format_version\": {FORMAT_VERSION},\n \"results\": [")?;
    for (i, row) in rows(report).enumerate() {
        write!(out, "{}\n  {}", if i == 0 { "" } else { "," }, Value::Object(row))?;
    }
    let errors: Vec<&str> = report.failures.iter().map(|failure| failure.message.as_str()).collect();
    writeln!(out, "\n ],\n \"warnings\": {},\n \"errors\": {}}}", json!(report.warnings), json!(errors))
}

pub fn write_csv(report: &Output, out: &mut impl Write) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for (i, row) in rows(report).enumerate() {
        if i == 0 {
            writer.write_record(row.keys())?;
        }
        writer.write_record(row.values().map(csv_cell))?;
    }
    out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}

fn csv_cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        // A spreadsheet would run such a name as a formula.
        Value::String(text) if text != "-" && text.starts_with(['=', '+', '-', '@', '\t', '\r']) => format!("'{text}"),
        Value::String(text) => text.clone(),
        number => number.to_string(),
    }
}
