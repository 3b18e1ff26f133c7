//! Finds what a reply says of its own errors and of data that it lacks, in the tool's own words.

use serde_json::Value;

use super::shapes::pages;
use crate::error::{Result, excerpt};
use crate::trace::notes::Notes;

/// The places of errors and warnings, where `*` is each item of a list. They are those of Prometheus, CloudWatch, Azure,
/// Google Cloud, InfluxDB, Elasticsearch, Datadog and Zabbix.
const MESSAGES: [&str; 9] = [
    "error",
    "errors",
    "warnings",
    "Messages",
    "MetricDataResults.*.Messages",
    "value.*.errorMessage",
    "executionErrors",
    "results.*.error",
    "_shards.failures",
];
/// These also hold other things, so they count only if the reply has no data.
const LAST_WORDS: [&str; 3] = ["message", "Error", "result"];
/// The keys of a message's own words, where it is an object.
const WORDS: [&str; 7] = ["message", "Message", "Value", "data", "reason", "detail", "text"];
/// The places that are true if some of the data are missing.
const SIGNS_OF_A_PART: [&str; 2] = ["isPartial", "timed_out"];
/// The places that say that more is to come, which matters only on the last page.
const SIGNS_OF_MORE: [&str; 7] = [
    "MetricDataResults.*.StatusCode",
    "NextToken",
    "nextToken",
    "nextPageToken",
    "nextLink",
    "results.*.partial",
    "results.*.series.*.partial",
];
/// A message is cut to this many characters, and only so many are shown.
const LONGEST_MESSAGE: usize = 400;
const MOST_SHOWN: usize = 3;

fn at<'a>(json: &'a Value, place: &str) -> Vec<&'a Value> {
    place.split('.').fold(vec![json], |found, key| match key {
        "*" => found.into_iter().filter_map(Value::as_array).flatten().collect(),
        _ => found.into_iter().filter_map(|value| value.get(key)).collect(),
    })
}

fn words_of(message: &Value) -> Vec<String> {
    match message {
        Value::String(text) if !text.trim().is_empty() => vec![excerpt(text.trim(), LONGEST_MESSAGE)],
        Value::Array(items) => items.iter().flat_map(words_of).collect(),
        Value::Object(fields) => WORDS.iter().filter_map(|key| fields.get(*key)).flat_map(words_of).collect(),
        _ => Vec::new(),
    }
}

fn messages(pages: &[Value], places: &[&str]) -> Option<String> {
    let mut all =
        Vec::from_iter(pages.iter().flat_map(|page| places.iter().flat_map(|it| at(page, it))).flat_map(words_of));
    all.sort_unstable();
    all.dedup();
    (!all.is_empty()).then(|| format!("\"{}\"", all[..all.len().min(MOST_SHOWN)].join("\", \"")))
}

fn sign_in(page: &Value, places: &[&str]) -> Option<String> {
    places.iter().find_map(|place| {
        let is_set =
            |value: &&Value| **value == true || value.as_str().is_some_and(|it| !["", "Complete"].contains(&it));
        let (value, key) = (at(page, place).into_iter().find(is_set)?, place.rsplit('.').next()?);
        // A token for the next page is long, and tells the user nothing.
        let status = value.as_str().filter(|_| key == "StatusCode");
        Some(status.map_or(key.into(), |status| format!("{key} {}", excerpt(status, LONGEST_MESSAGE))))
    })
}

/// Reads a document, and adds its own complaints to the warnings or to the error.
pub fn with_complaints<T>(json: &Value, notes: &mut Notes, read: impl FnOnce(&mut Notes) -> Result<T>) -> Result<T> {
    let pages = pages(json);
    let said = messages(pages, &MESSAGES);
    let found = read(notes).map_err(|error| {
        let last_words = || messages(pages, &LAST_WORDS).filter(|_| !super::shapes::holds_a_series(json));
        match said.clone().or_else(last_words) {
            Some(said) => error.map_message(|message| format!("the tool replied {said}; {message}")),
            None => error,
        }
    })?;
    said.into_iter().for_each(|said| notes.warn(format!("the data may be incomplete, as the tool replied {said}")));
    if let Some(sign) = pages.iter().find_map(|page| sign_in(page, &SIGNS_OF_A_PART)) {
        notes.warn(format!("the reply is partial, by its {sign}, so the traffic may be too low; ask for it again"));
    }
    if let Some(sign) = pages.last().and_then(|page| sign_in(page, &SIGNS_OF_MORE)) {
        notes.warn(format!("the reply is partial, by its {sign}; get its other pages too, and join them in one file"));
    }
    Ok(found)
}
