//! Writes answers as JSON and CSV, with one row for each answer, in base units.

use serde_json::{Map, Value, json};
use statmux::{Answer, Caveat};

use crate::numbers::{date, date_interval};
use crate::results::Results;

const FORMAT_VERSION: u32 = 1;

/// Gives an answer's cells by name. New columns go at the end, so that scripts that count them keep working.
fn row(results: &Results, answer: &Answer) -> Map<String, Value> {
    let as_date = |seconds: Option<f64>| date(seconds?, "%F");
    let cells = [
        ("metric", json!(answer.metric.name())),
        ("method", json!(answer.method.name())),
        ("kind", json!(answer.kind.name())),
        ("level", json!(answer.level)),
        ("time", json!(answer.time)),
        ("value", json!(answer.value)),
        ("low", json!(answer.interval.map(|interval| interval.0))),
        ("high", json!(answer.interval.map(|interval| interval.1))),
        ("unit", json!(results.words.units.label(answer.metric.dimension()))),
        ("error", json!(answer.error)),
        ("ratio", json!(answer.ratio)),
        ("capacity", json!(answer.capacity)),
        ("buffer", json!(answer.buffer)),
        ("quantile", json!(answer.quantile)),
        ("target", json!(answer.target)),
        ("confidence", json!(answer.sampling.map(|sampling| sampling.confidence).or(answer.confidence))),
        ("replications", json!(answer.sampling.map(|sampling| sampling.replications))),
        ("transitions", json!(answer.sampling.map(|sampling| sampling.transitions))),
        ("stopped_by", json!(answer.sampling.map(|sampling| sampling.stopped_by.name()))),
        ("class", json!(answer.class)),
        ("active", json!(answer.active)),
        ("rate", json!(answer.rate)),
        ("scale", json!(answer.scale)),
        ("input", json!(results.input())),
        ("caveat", json!(answer.caveat.map(Caveat::name))),
        ("source_count", json!(answer.source_count)),
        ("source_peak", json!(answer.source_peak)),
        ("source_mean", json!(answer.source_mean)),
        ("source_mean_on", json!(answer.source_mean_on)),
        ("queue", json!(answer.queue.name())),
        ("buffer_packets", json!(answer.buffer_packets)),
        ("level_packets", json!(answer.level_packets)),
        ("source_senders", json!(answer.source_senders)),
        ("share", json!(answer.share)),
        ("test", json!(answer.test)),
        ("headroom", json!(answer.headroom)),
        ("delay", json!(answer.delay)),
        ("binds", json!(answer.binds)),
        ("burst", json!(answer.burst)),
        ("per", json!(answer.per)),
        ("client", json!(answer.client)),
        ("outage", json!(answer.outage)),
        ("config", json!(answer.config)),
        ("date", json!(as_date(answer.date))),
        ("date_low", json!(as_date(date_interval(answer).map(|ends| ends[0])))),
        ("date_high", json!(as_date(date_interval(answer).map(|ends| ends[1])))),
        ("slot", json!(answer.slot)),
        ("direction", json!(answer.direction)),
        ("with_one", json!(answer.with_one.as_ref().map(|one| one.value))),
        ("link", json!(answer.link)),
        ("limited_by", json!(answer.limited_by)),
        ("upgraded_from", json!(answer.upgraded_from)),
        ("volume", json!(answer.volume)),
        ("rtt", json!(answer.rtt)),
        ("servers", json!(answer.servers)),
        ("places", json!(answer.places)),
        ("patience", json!(answer.patience)),
    ];
    cells.into_iter().map(|(name, value)| (name.to_string(), value)).collect()
}

fn rows(results: &[Results]) -> impl Iterator<Item = Map<String, Value>> {
    results.iter().flat_map(|part| part.ordered().into_iter().map(|answer| row(part, answer)))
}

/// The command's JSON, which has a row for each answer, these warnings and errors, and the results' notes.
pub fn to_json(results: &[Results], warnings: &[String], errors: &[String]) -> String {
    json_with(&[], results, warnings, errors)
}

/// The same, with these further members before the rows.
pub(crate) fn json_with(
    members: &[(&str, Value)],
    results: &[Results],
    warnings: &[String],
    errors: &[String],
) -> String {
    let members = String::from_iter(members.iter().map(|(name, value)| format!("\n \"{name}\": {value},")));
    let rows: Vec<String> = rows(results).map(|row| format!("\n  {}", Value::Object(row))).collect();
    let named = |part: &Results, note: &String| match part.input().filter(|_| results.len() > 1) {
        Some(input) => format!("{input}: {note}"),
        None => note.clone(),
    };
    let notes: Vec<String> =
        results.iter().flat_map(|part| part.notes.iter().map(move |note| named(part, note))).collect();
    format!(
        "{{\"format_version\": {FORMAT_VERSION},{members}\n \"results\": [{}\n ],\n \"warnings\": {},\n \"errors\": {},\n \"notes\": {}}}\n",
        rows.join(","),
        json!(warnings),
        json!(errors),
        json!(notes)
    )
}

/// The command's CSV, which has the rows of the JSON under a header.
pub fn to_csv(results: &[Results]) -> String {
    let header = rows(results).next().map(|row| row.keys().map(|key| json!(key)).collect());
    csv_text(header.into_iter().chain(rows(results).map(|row| row.into_values().collect())))
}

pub(crate) fn csv_text(rows: impl Iterator<Item = Vec<Value>>) -> String {
    let mut text = Vec::new();
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(&mut text);
    // Writing to memory cannot fail, and dropping the writer flushes it.
    rows.for_each(|row| drop(writer.write_record(row.iter().map(csv_cell))));
    drop(writer);
    String::from_utf8_lossy(&text).into_owned()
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
