//! Reads the demand on a pool of servers: a log with a row for each request, or a table with a row for each interval.
//! See docs/pools.md for the formats.

mod counts;
mod formula;
mod lines;
mod requests;
mod rows;
mod series;

pub use formula::ServiceFormula;
use statmux::pool::{DemandTable, RequestLog};

use super::flags::Flags;
use super::json::{self, Json};
use super::logs::streamed;
use super::notes::Notes;
use super::options::Key;
use super::table::Table;
use super::times::window::Span;
use super::times::{Calendar, nanoseconds};
use super::{exports, foreign};
use crate::content::Content;
use crate::error::{Error, Result};
use crate::text::check_line_lengths;
use crate::units::significant;

/// What the user has said of a log's columns.
#[derive(Debug, Clone, Default)]
pub struct DemandOptions {
    pub formula: Option<ServiceFormula>,
    /// Whether the service times come from a distribution, so that the file needs none.
    pub has_own_service: bool,
    /// Whether it is read for a gateway, which needs the tokens and not the service times.
    pub is_for_a_gateway: bool,
    /// The columns whose sum is a request's tokens.
    pub tokens: Vec<String>,
}

pub enum Recorded {
    Log(RequestLog),
    Table(DemandTable),
}

pub struct Demand {
    pub recorded: Recorded,
    pub clock: InputClock,
    /// Whether its headings speak of calls.
    pub counts_calls: bool,
}

/// The clock that an input's times are written in.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct InputClock {
    calendar: Calendar,
    first: i64,
}

impl InputClock {
    /// A reading of the clock in seconds, as the input would write it. It is rounded to a second.
    pub fn shown(&self, time: f64) -> String {
        Span { calendar: &self.calendar, first: self.first, last: self.first }.shown(nanoseconds(time.round()))
    }
}

/// A mean duration for a note, by which a wrong column or unit shows.
fn mean_in_words(total_seconds: f64, count: f64) -> String {
    match total_seconds / count {
        mean if mean < 1.0 => format!("{} ms", significant(1e3 * mean, 3)),
        mean => format!("{} s", significant(mean, 4)),
    }
}

fn of_table(table: &Table, options: &DemandOptions, flags: &Flags, notes: &mut Notes) -> Result<Demand> {
    if let Some(column) = counts::column_of_counts(table, flags)? {
        return counts::read(table, column, options, flags, notes);
    }
    let mut reader = rows::Reader::new(table, options, flags, notes)?;
    reader.add(table).and_then(|()| reader.finish(notes))
}

fn of_text(text: &str, options: &DemandOptions, flags: &Flags, notes: &mut Notes) -> Result<Demand> {
    if let Some(mut reader) = lines::Reader::recognise(text, options, flags, notes)? {
        return check_line_lengths(text).and_then(|()| reader.add(text, 0)).and_then(|()| reader.finish(notes));
    }
    match Json::recognise(text)? {
        Some(Json::Lines(records)) => of_table(&Table::from_records(&records)?, options, flags, notes),
        Some(Json::Whole(json)) => json::with_complaints(&json, notes, |notes| {
            if let Some(export) = exports::from_json(&json, flags, notes) {
                return series::read(export?, options, flags, notes);
            }
            of_table(&Table::from_records(&json::records(&json, flags, notes)?)?, options, flags, notes)
                .map_err(Error::in_record)
        }),
        None => check_line_lengths(text)
            .and_then(|()| of_table(&Table::detect(text, flags, notes)?, options, flags, notes))
            .map_err(|error| foreign::explained(error, text, flags)),
    }
}

pub(super) fn read(content: &mut Content, options: &DemandOptions, flags: &Flags, notes: &mut Notes) -> Result<Demand> {
    // These options only resolve ambiguities, so they are accepted for any file.
    _ = (flags.get(Key::Decimal), flags.get(Key::DateOrder));
    match content {
        Content::Streamed(chunks) => {
            let opening = chunks.opening().unwrap_or_default();
            if let Some(mut reader) = lines::Reader::recognise(&opening, options, flags, notes)? {
                return chunks.each(|text, before| reader.add(text, before)).and_then(|()| reader.finish(notes));
            }
            let begin = |table: &Table| {
                let is_a_log = counts::column_of_counts(table, flags).is_ok_and(|column| column.is_none());
                is_a_log.then(|| rows::Reader::new(table, options, flags, notes))
            };
            match streamed::tables(chunks, flags, begin, rows::Reader::add) {
                Some(reader) => reader?.finish(notes),
                None => content.read_to_end().and_then(|()| read(content, options, flags, notes)),
            }
        }
        Content::Columns(columns) => {
            of_table(&Table::from_columns(columns)?, options, flags, notes).map_err(Error::in_record)
        }
        Content::Text(text) => of_text(text, options, flags, notes),
        Content::Capture(_) | Content::Rrd(_) | Content::Workbook(_) => Err(Error::new(
            "a pool of servers takes a log with a row for each request, or a table of requests by interval",
        )),
    }
}
