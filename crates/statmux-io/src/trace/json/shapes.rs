//! Finds the time series in any JSON document, as an array of objects or rows, parallel arrays, a map from times to
//! values, or a list of values with a start and a step.

use serde_json::{Map, Value};

use super::set_fields;
use super::stated::Stated;
use crate::content::Records;
use crate::error::{Error, Result, excerpt, quoted};
use crate::trace::flags::Flags;
use crate::trace::names::{choose, direction_of, has_word};
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::selection::Direction;
use crate::trace::table::{WORDS_FOR_TIME, stated_unit};
use crate::trace::times::RECENT_TIMES;
use crate::trace::times::stamp::looks_like_time;

/// The keys that may hold the column names for an array of rows.
const KEYS_FOR_NAMES: [&str; 5] = ["columns", "labels", "fields", "header", "headers"];
/// Each part of a series' name is cut to this many characters, so that messages stay readable.
const LONGEST_WORD: usize = 60;
/// More series than this are refused, to bound the time and memory that naming them takes.
const MAX_SERIES: usize = 10_000;

enum Shape<'a> {
    Objects(&'a [Value]),
    /// The rows, and the names of their columns if the document has them.
    Rows(&'a [Value], Vec<&'a str>),
    Columns(Vec<(&'a str, &'a [Value])>),
    ByTime(&'a Map<String, Value>),
    /// Values, with the Unix time of the first and the step in seconds.
    Stepped(&'a [Value], (f64, f64)),
}

/// A series, named by the keys and strings on the path to it.
struct Found<'a> {
    path: Vec<String>,
    shape: Shape<'a>,
    unit: Option<String>,
}

fn is_instant(text: &str) -> bool {
    let is_recent = |number: f64| [1.0, 1e3, 1e6, 1e9].iter().any(|unit| RECENT_TIMES.contains(&(number * unit)));
    looks_like_time(text) || text.parse().is_ok_and(is_recent)
}

fn is_time(name: &str, value: &Value) -> bool {
    match value {
        Value::String(text) => looks_like_time(text) || has_word(name, &WORDS_FOR_TIME) && text.parse::<f64>().is_ok(),
        Value::Number(number) => {
            has_word(name, &WORDS_FOR_TIME)
                || ["x", "key", "index", "start"].contains(&name) && is_instant(&number.to_string())
        }
        Value::Object(fields) => fields.iter().any(|(name, value)| is_time(name, value)),
        _ => false,
    }
}

fn is_flat(value: &Value) -> bool {
    !value.is_array() && !value.is_object()
}

pub fn holds_a_series(json: &Value) -> bool {
    let mut found = Vec::new();
    search(json, &mut Vec::new(), (&[], &Stated::default()), &mut found);
    found.iter().any(|found| !found.path.is_empty() || !matches!(found.shape, Shape::Objects(_)))
}

/// The replies that a document is made of, which are several if it is a list of them. A list of records has none.
pub fn pages(json: &Value) -> &[Value] {
    match json.as_array().map(Vec::as_slice) {
        Some(all @ [first, ..]) if first.is_object() && (!is_time("", first) || holds_a_series(first)) => all,
        Some(_) => &[],
        None => std::slice::from_ref(json),
    }
}

/// Returns the strings that describe an object, including those one level down, such as its tags.
fn words_of(fields: &Map<String, Value>) -> Vec<String> {
    let word = |(name, value): (&String, &Value)| match value {
        // These fields differ between the pages of one series, so they are not part of its name.
        Value::String(_) if has_word(name, &["status", "token", "cursor", "next", "color"]) => None,
        Value::String(text) if !is_time(name, value) => Some(excerpt(text, LONGEST_WORD)),
        Value::Number(number) if has_word(name, &["id", "itemid"]) => Some(number.to_string()),
        _ => None,
    };
    let inner = fields.values().filter_map(Value::as_object).filter(|it| it.values().all(Value::is_string)).flatten();
    fields.iter().chain(inner).filter_map(word).collect()
}

fn search<'a>(
    json: &'a Value,
    path: &mut Vec<String>,
    (names, stated): (&[&'a str], &Stated),
    found: &mut Vec<Found<'a>>,
) {
    let mut add = |shape| found.push(Found { path: path.clone(), shape, unit: stated.unit.clone() });
    match json {
        Value::Array(items) => match items.first() {
            Some(first @ Value::Object(_)) if is_time("", first) && !holds_a_series(first) => {
                add(Shape::Objects(items))
            }
            Some(Value::Array(row)) if row.len() > 1 && row.iter().all(is_flat) => {
                add(Shape::Rows(items, names.to_vec()))
            }
            _ => items.iter().for_each(|item| search(item, path, (names, stated), found)),
        },
        Value::Object(fields) if fields.len() > 1 && fields.keys().all(|key| is_instant(key)) => {
            add(Shape::ByTime(fields))
        }
        Value::Object(fields) => {
            let flat_list = |(name, value): (&'a String, &'a Value)| {
                value.as_array().filter(|it| it.len() > 1 && it.iter().all(is_flat)).map(|it| (name.as_str(), &it[..]))
            };
            let (depth, mut lists) = (path.len(), Vec::from_iter(fields.iter().filter_map(flat_list)));
            let names = lists.iter().find(|it| KEYS_FOR_NAMES.contains(&it.0)).map_or(&[][..], |it| it.1);
            let names = Vec::from_iter(names.iter().filter_map(Value::as_str));
            path.extend(words_of(fields));
            let stated = stated.inside(fields);
            let of = |path: Vec<String>, shape| Found { path, shape, unit: stated.unit.clone() };
            if let Some(count) = lists.iter().find(|it| is_time(it.0, &it.1[0])).map(|it| it.1.len()) {
                lists.retain(|list| list.1.len() == count);
                found.extend((lists.len() > 1).then(|| of(path.clone(), Shape::Columns(lists))));
            } else if let Some(grid) = &stated.grid {
                lists.retain(|list| list.1.iter().all(|value| value.is_number() || value.is_null()));
                let named = |key: &str| [&path[..], &[excerpt(key, LONGEST_WORD)]].concat();
                found.extend(lists.iter().filter_map(|(key, values)| {
                    Some(of(named(key), Shape::Stepped(values, grid.for_values(values.len())?)))
                }));
            }
            for (key, value) in fields.iter().filter(|field| !is_flat(field.1)) {
                path.push(excerpt(key, LONGEST_WORD));
                search(value, path, (&names, &stated), found);
                path.pop();
            }
            path.truncate(depth);
        }
        _ => {}
    }
}

impl Found<'_> {
    fn add_to(&self, records: &mut Records) -> Result<()> {
        let unit = self
            .unit
            .as_deref()
            .filter(|unit| stated_unit(unit).is_some() || *unit == "%" || unit.eq_ignore_ascii_case("percent"))
            .map(Value::from);
        let mut add = |fields: &mut dyn Iterator<Item = (&str, &Value)>| {
            let mut hint = 0;
            for (name, value) in fields {
                set_fields(records, name, value, &mut hint)?;
            }
            unit.iter().try_for_each(|unit| set_fields(records, "unit", unit, &mut hint))?;
            records.end_record()
        };
        match &self.shape {
            Shape::Objects(items) => items.iter().try_for_each(|item| add(&mut [("", item)].into_iter())),
            Shape::Rows(rows, names) => {
                let (names, rows) = names_of_rows(rows, names);
                rows.iter().try_for_each(|row| {
                    add(&mut names.iter().map(String::as_str).zip(row.as_array().into_iter().flatten()))
                })
            }
            Shape::Columns(lists) => {
                (0..lists[0].1.len()).try_for_each(|row| add(&mut lists.iter().map(|it| (it.0, &it.1[row]))))
            }
            Shape::Stepped(values, (start, step)) => values.iter().zip(0..).try_for_each(|(value, place)| {
                add(&mut [("time", &(start + f64::from(place) * step).into()), ("value", value)].into_iter())
            }),
            Shape::ByTime(fields) => fields.iter().try_for_each(|(time, value)| {
                add(&mut [("time", &time.as_str().into()), (if value.is_object() { "" } else { "value" }, value)]
                    .into_iter())
            }),
        }
    }
}

/// Returns the column names and the data rows. The names come from `given` or from the first row. Otherwise the time
/// column is found by its values, since Graphite puts it last.
fn names_of_rows<'a>(rows: &'a [Value], given: &[&str]) -> (Vec<String>, &'a [Value]) {
    let first = rows[0].as_array().map_or(&[][..], Vec::as_slice);
    let is_name =
        |cell: &Value| cell.as_str().is_some_and(|text| !looks_like_time(text) && text.parse::<f64>().is_err());
    if given.len() == first.len() {
        return (given.iter().map(|name| name.to_string()).collect(), rows);
    }
    if first.iter().all(is_name) {
        return (first.iter().filter_map(Value::as_str).map(str::to_string).collect(), &rows[1..]);
    }
    let text = |cell: &Value| cell.as_str().map_or_else(|| cell.to_string(), str::to_string);
    // A counter may be as large as a Unix time, but seldom rises as evenly.
    let unevenness = |column: usize| {
        let number = |row: usize| rows.get(row)?[column].as_f64();
        number(0).zip(number(1)).zip(number(2)).map_or(0.0, |((a, b), c)| (a + c - 2.0 * b).abs())
    };
    let instants = (0..first.len()).filter(|&column| is_instant(&text(&first[column])));
    let time = instants.min_by(|a, b| unevenness(*a).total_cmp(&unevenness(*b))).unwrap_or(0);
    let name = |column: usize| match first.len() {
        _ if column == time => "time".into(),
        2 => "value".into(),
        _ => format!("column {}", column + 1),
    };
    ((0..first.len()).map(name).collect(), rows)
}

/// Returns the series that the user chose, or the only one. Parts with the same name are joined as pages of one series.
pub fn records(json: &Value, flags: &Flags, notes: &mut Notes) -> Result<Records> {
    let (mut found, mut records) = (Vec::new(), Records::default());
    search(json, &mut Vec::new(), (&[], &Stated::default()), &mut found);
    if let Some(items) = json.as_array().filter(|items| found.is_empty() && !items.is_empty()) {
        items.iter().try_for_each(|item| {
            set_fields(&mut records, if is_flat(item) { "value" } else { "" }, item, &mut 0)
                .and_then(|()| records.end_record())
        })?;
        return Ok(records);
    }
    let first = found.first().ok_or_else(|| Error::new("this JSON holds no list of times and values"))?;
    if found.len() > MAX_SERIES {
        return Err(Error::past_limit("the JSON holds more than the limit of 10,000 series"));
    }
    let is_shared = |word: &&String| found.iter().all(|other| other.path.contains(word));
    let shared = Vec::from_iter(first.path.iter().filter(is_shared));
    let name = |it: &Found| Vec::from_iter(it.path.iter().filter(|word| !shared.contains(word)).cloned()).join(" ");
    let names = Vec::from_iter(found.iter().map(name));
    let mut choices = Vec::from_iter(names.iter().map(String::as_str));
    choices.sort_unstable();
    choices.dedup();
    let (wanted, are_several) = (Direction::given(flags), choices.len() > 1);
    if wanted.is_some() && choices.iter().any(|name| direction_of(name) == wanted) {
        flags.get(Key::Direction);
        choices.retain(|name| direction_of(name) == wanted);
    }
    let is_its_name = |choice: &str| first.path.iter().any(|word| word == choice);
    let choice = flags
        .peek(Key::Series)
        .filter(|choice| are_several || is_its_name(choice))
        .and_then(|_| flags.get(Key::Series));
    let chosen = choose("--series", choice.filter(|_| are_several), &choices)?;
    if are_several {
        notes.note(format!("took the series {}", quoted(chosen)));
    }
    found.iter().zip(&names).filter(|it| it.1 == chosen).try_for_each(|it| it.0.add_to(&mut records))?;
    Ok(records)
}
