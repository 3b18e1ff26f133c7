//! Takes the lines of an access log out of what syslog, Docker and Kubernetes wrap them in.

use serde_json::Value;

use super::template::{Line, Template};
use super::{SAMPLE, format_of};
use crate::content::Content;
use crate::error::Result;
use crate::trace::flags::Flags;
use crate::trace::json::Json;
use crate::trace::logs::access::{STATUSES, TIMES};
use crate::trace::names::has_word;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::table::{Table, WORDS_FOR_TIME, time_column};

/// The prefixes that are put before each line, with who does so. Each stands before any shorter one that it begins with.
const PREFIXES: [(&str, &str); 12] = [
    ("Docker Compose", "$_ | "),
    ("Docker Compose", "$_ |\u{1b}[0m "),
    ("kubectl", "[pod/$_] "),
    ("Kubernetes", "$time_iso8601 stdout F "),
    ("Kubernetes", "$time_iso8601 stderr F "),
    ("syslog", "<$_number>1 $time_iso8601 $_ $_ $_ $_ - "),
    ("syslog", "<$_number>1 $time_iso8601 $_ $_ $_ $_ [$_text] "),
    ("syslog", "<$_number>"),
    ("syslog", "$time_syslog $_ $_: "),
    ("syslog", "$time_syslog $_: "),
    ("a container runtime", "$time_iso8601 "),
    ("a container runtime", "$time_iso8601\t"),
];
/// The fields of a JSON line that may hold the log's own line, with who puts it there.
const ENVELOPES: [(&str, &str); 4] =
    [("Docker", "log"), ("journald", "MESSAGE"), ("Google Cloud", "textPayload"), ("a log collector", "message")];
/// No usual chain of tools wraps a line more often, as in `kubectl logs --prefix --timestamps` of a syslog line.
const MOST_LAYERS: usize = 4;
/// Docker and containerd split a line at 16 KiB. One that is far longer is a whole document, and slow to look into.
const LONGEST_LINE: usize = 64 << 10;

#[derive(Clone)]
enum Layer {
    Prefix(Template),
    Envelope(&'static str),
}

impl Layer {
    /// Appends the text inside this layer, and returns false if the line has no such layer.
    fn peel<'a>(&self, text: &'a str, line: &mut Line<'a>, inner: &mut String) -> bool {
        match self {
            Self::Prefix(template) => template.split(text, line).then(|| inner.push_str(line.rest)).is_some(),
            Self::Envelope(field) => {
                let json = (text.starts_with('{') && text.contains(field))
                    .then(|| serde_json::from_str::<Value>(text).ok())
                    .flatten();
                // A record that has a status of its own is the request, with its line as one more field.
                let json = json.filter(|json| STATUSES.iter().all(|name| json.get(name).is_none()));
                let found = json.as_ref().and_then(|json| json[field].as_str());
                found.map(|text| inner.extend(text.lines().next())).is_some()
            }
        }
    }

    /// The text without this layer, with the same line numbers, and how many more lines had the layer than lacked it.
    fn peel_all(&self, text: &str) -> (String, i64) {
        let (mut inner, mut line, mut majority) = (String::with_capacity(text.len()), Line::default(), 0);
        for text in text.lines() {
            let has_layer = self.peel(text, &mut line, &mut inner);
            inner.extend([if has_layer { "" } else { text }, "\n"]);
            majority += if has_layer { 1 } else { -i64::from(!text.is_empty()) };
        }
        (inner, majority)
    }
}

/// Empties the lines that are no JSON objects, such as a server's greeting before its records.
fn objects_alone(text: &str) -> String {
    text.lines().flat_map(|line| [if line.starts_with('{') { line } else { "" }, "\n"]).collect()
}

/// Whether the objects inside a layer are a log with a clock of its own. Many programs' records have a `message`, so
/// what is in that must have a status too.
fn holds_a_log(objects: &str, layer: &Layer, flags: &Flags) -> bool {
    let Ok(Some(Json::Lines(records))) = Json::recognise(objects) else { return false };
    let is_a_log = |table: Table| {
        let is_a_clock = |column: &usize| has_word(table.name(*column), &WORDS_FOR_TIME);
        let named = || time_column(&table, None, None, &flags.clone()).ok()?.filter(is_a_clock);
        table.column_named(TIMES).or_else(named).is_some()
            && (table.column_named(STATUSES).is_some() || !matches!(layer, Layer::Envelope("message")))
    };
    !flags.has(Key::LogFormat) && Table::from_records(&records).is_ok_and(is_a_log)
}

/// Replaces a wrapped log by the lines inside. Any other content is left alone, even if its lines begin alike.
pub fn unwrap(content: &mut Content, flags: &Flags, notes: &mut Notes) -> Result<()> {
    let Some(opening) = content.opening().filter(|_| !flags.has(Key::Column)) else { return Ok(()) };
    let prefixes = PREFIXES.map(|(name, format)| (name, Layer::Prefix(Template::new(format))));
    let known = [&prefixes[..], &ENVELOPES.map(|(name, field)| (name, Layer::Envelope(field)))].concat();
    let mut sample = Vec::from_iter(opening.lines().take(SAMPLE).filter(|line| line.len() <= LONGEST_LINE)).join("\n");
    let requests_in = |text: &str| Ok(format_of(text, &flags.clone())?.map_or(0, |(_, fitting)| fitting.len()));
    let (mut layers, mut found, mut most_fitting) = (Vec::new(), None, 0);
    while layers.len() < MOST_LAYERS {
        let Some((layer, (inner, _))) = known.iter().map(|it| (it, it.1.peel_all(&sample))).find(|it| it.1.1 > 0)
        else {
            break;
        };
        if layers.is_empty() {
            most_fitting = requests_in(&sample)?;
        }
        layers.push(layer.clone());
        sample = inner;
        let has_objects = 2 * sample.lines().filter(|line| line.starts_with("{\"")).count() > sample.lines().count();
        let fitting = requests_in(&sample)?;
        if fitting > 0 && fitting >= most_fitting {
            (found, most_fitting) = (Some((layers.len(), false)), fitting);
        } else if has_objects && holds_a_log(&objects_alone(&sample), &layer.1, flags) {
            found = Some((layers.len(), true));
        }
    }
    let Some((depth, holds_json)) = found else { return Ok(()) };
    layers.truncate(depth);
    let mut names = Vec::from_iter(layers.iter().map(|layer| layer.0));
    names.dedup();
    notes.note(format!("left out what {} added to each line", names.join(" and ")));
    content.rewrite_lines(Box::new(move |text| {
        let inner = layers[1..].iter().fold(layers[0].1.peel_all(text).0, |text, layer| layer.1.peel_all(&text).0);
        if holds_json { objects_alone(&inner) } else { inner }
    }));
    Ok(())
}
