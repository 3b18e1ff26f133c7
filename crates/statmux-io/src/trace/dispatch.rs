//! Recognises a trace's format from its content, and calls the reader for it.

use statmux::Trace;

use super::flags::Flags;
use super::json::{self, Json};
use super::notes::Notes;
use super::options::Key;
use super::samples::Readings;
use super::table::{self, Table};
use super::{capture, exports, foreign, logs, sheets};
use crate::content::Content;
use crate::error::{Error, Result};
use crate::text::check_line_lengths;
use crate::units::{Units, spelling};

pub fn read(content: &mut Content, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<Trace> {
    if let Some(unit) = flags.peek(Key::Unit) {
        units.name_items("--unit", spelling::split(unit).1);
    }
    let readings = match content {
        Content::Streamed(chunks) => match logs::streamed::read(chunks, flags, units, notes) {
            Some(requests) => requests,
            None => return content.read_to_end().and_then(|()| read(content, flags, units, notes)),
        },
        Content::Capture(stream) => return capture::read(stream, flags, units, notes),
        Content::Workbook(all) => read_text(&sheets::trace_in(all, flags, notes)?, flags, units, notes),
        Content::Columns(columns) => {
            read_table(&Table::from_columns(columns)?, flags, units, notes).map_err(Error::in_record)
        }
        Content::Rrd(database) => exports::rrd::read(database, flags, notes)?.select(flags, units, notes),
        Content::Text(text) => read_text(text, flags, units, notes),
    };
    readings?.assemble(flags, notes)
}

fn read_text(text: &str, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<Readings> {
    if let Some(mut reader) = logs::text_log::Reader::recognise(text, flags, units)? {
        return check_line_lengths(text).and_then(|()| reader.add(text, 0)).and_then(|()| reader.finish(notes));
    }
    match Json::recognise(text)? {
        Some(Json::Lines(records)) => return read_table(&Table::from_records(&records)?, flags, units, notes),
        Some(Json::Whole(json)) => {
            return json::with_complaints(&json, notes, |notes| match exports::from_json(&json, flags, notes) {
                Some(export) => export?.select(flags, units, notes),
                None if let Some(lines) = json::log_events(&json) => read_text(&lines, flags, units, notes),
                None => {
                    let records = json::records(&json, flags, notes)?;
                    read_table(&Table::from_records(&records)?, flags, units, notes).map_err(Error::in_record)
                }
            });
        }
        None => {}
    }
    if let Some(export) = exports::from_text(text, flags, notes) {
        return export?.select(flags, units, notes);
    }
    check_line_lengths(text)?;
    match logs::nfdump::records(text, flags, notes) {
        Some(records) => read_table(&Table::from_records(&records?)?, flags, units, notes),
        None => Table::detect(text, flags, notes)
            .and_then(|table| read_table(&table, flags, units, notes))
            .map_err(|error| foreign::explained(error, text, flags)),
    }
}

fn read_table(table: &Table, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<Readings> {
    if let Some(flows) = logs::flows::read(table, flags, units, notes) {
        return flows;
    }
    let Some(mut reader) = logs::access::Reader::recognise(table, flags, units, notes).transpose()? else {
        return table::read(table, flags, units, notes);
    };
    reader.add(table).and_then(|()| reader.finish(notes))
}
