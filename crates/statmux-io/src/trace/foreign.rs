//! Explains why a text that could not be read is no traffic at all, since advice on flags would lead to a wrong number.

use std::collections::HashSet;

use super::flags::Flags;
use super::logs::lines::{has_requests, unknown_format};
use super::names::{direction_of, has_word};
use super::notes::Notes;
use super::options::Key;
use super::table::{NameHints, Table, WORDS_FOR_TIME};
use super::times::DAY;
use super::times::stamp::Stamp;
use crate::error::{Error, quoted};

/// A heading with one of these words may be that of a measurement.
const WORDS_FOR_TRAFFIC: [&str; 22] = [
    "traffic",
    "rate",
    "value",
    "values",
    "volume",
    "throughput",
    "bandwidth",
    "load",
    "speed",
    "size",
    "length",
    "count",
    "requests",
    "calls",
    "tokens",
    "time",
    "timestamp",
    "t",
    "ts",
    "duration",
    "gap",
    "interval",
];
/// A heading with one of these words is more often that of calls or prompts than of a link's traffic.
const WORDS_FOR_A_POOL: [&str; 4] = ["calls", "aht", "agents", "tokens"];
/// Headings with these words suggest a list of people, which is not traffic.
const WORDS_FOR_PEOPLE: [&str; 10] =
    ["age", "email", "salary", "wage", "hired", "employee", "staff", "surname", "birthday", "department"];
/// No series has longer steps than a month, in nanoseconds.
const LONGEST_STEP: u64 = 32 * DAY.unsigned_abs();
/// Fewer rows than this may all differ by chance.
const FEWEST_ROWS: usize = 3;

/// The column that names each row, if the table lists things such as people or devices, and does not follow a clock.
fn listed_things(table: &Table) -> Option<usize> {
    let is_of_traffic = |name: &String| {
        has_word(name, &WORDS_FOR_TRAFFIC) || NameHints::of(name).unit.is_some() || direction_of(name).is_some()
    };
    let is_a_clock = |column: usize| {
        let stamps: Option<Vec<Stamp>> = table.cells(column).map(Stamp::parse).collect();
        stamps.filter(|stamps| !stamps.is_empty()).is_some_and(|stamps| {
            let is_steady = |day_first| {
                let days = Vec::from_iter(stamps.iter().filter_map(|stamp| stamp.instant(Some(day_first))));
                days.windows(2).all(|pair| pair[0].abs_diff(pair[1]) <= LONGEST_STEP)
            };
            stamps[0].clock.is_some() || is_steady(true) || is_steady(false)
        })
    };
    let names_rows = |column: &usize| {
        let distinct = HashSet::<&str>::from_iter(table.cells(*column)).len();
        !table.numeric[*column] && distinct >= FEWEST_ROWS && 2 * distinct > table.sample.len()
    };
    let columns = || 0..table.numeric.len();
    let may_be_traffic = table.names.is_empty() || table.names.iter().any(is_of_traffic) || columns().any(is_a_clock);
    columns()
        .find(names_rows)
        .filter(|_| !may_be_traffic || table.names.iter().any(|name| has_word(name, &WORDS_FOR_PEOPLE)))
}

/// Replaces the error of the table reader, unless the user has begun to say how the text is to be read.
pub fn explained(error: Error, text: &str, flags: &Flags) -> Error {
    if error.is_past_limit() || [Key::Column, Key::TimeColumn].into_iter().any(|key| flags.has(key)) {
        return error;
    }
    let table = Table::detect(text, &flags.clone(), &mut Notes::default()).ok();
    match table.as_ref().filter(|table| !table.names.is_empty()) {
        None if has_requests(text) => unknown_format(),
        Some(table)
            if table.column_named(&["file"]).is_some()
                && !table.names.iter().any(|it| has_word(it, &WORDS_FOR_TIME)) =>
        {
            Error::new(
                "this is a list of links, which only a forecast takes; for another question, give one link's file",
            )
        }
        Some(table) if let Some(column) = listed_things(table) => Error::new(format!(
            "this is no traffic, but a list with a row for each {}; give a table of times and rates, an export from \
             monitoring, a log, a capture or a scenario",
            quoted(table.name(column))
        )),
        Some(table) if table.names.iter().any(|name| has_word(name, &WORDS_FOR_A_POOL)) && !flags.has(Key::Unit) => {
            let advice = "for a pool of servers, ask size servers or give --pool, and for a gateway give --counting";
            error.map_message(|message| format!("{message}\nThat is for a link; {advice}"))
        }
        _ => error,
    }
}
