//! Reads an access log chunk by chunk, when it is too long to hold in memory.

use super::{access, text_log};
use crate::content::TextChunks;
use crate::error::Result;
use crate::trace::flags::Flags;
use crate::trace::json::{self, Json};
use crate::trace::notes::Notes;
use crate::trace::samples::Readings;
use crate::trace::table::Table;
use crate::units::Units;

/// Gives each chunk of JSON lines or of a table to a reader, which `begin` makes from the first rows. This returns `None`,
/// and consumes nothing, if `begin` does.
pub fn tables<R>(
    chunks: &mut TextChunks,
    flags: &Flags,
    begin: impl FnOnce(&Table) -> Option<Result<R>>,
    add: fn(&mut R, &Table) -> Result<()>,
) -> Option<Result<R>> {
    let opening = chunks.opening()?;
    if let Some(Json::Lines(mut records)) = Json::recognise(&opening).ok()? {
        return Some(begin(&Table::from_records(&records).ok()?)?.and_then(|mut reader| {
            chunks.each(|text, _| {
                records.text.clear();
                json::add_lines(&mut records, text).and_then(|()| add(&mut reader, &Table::from_records(&records)?))
            })?;
            Ok(reader)
        }));
    }
    // The flags and notes are throwaway copies, because a table that is not a log is read again from the start.
    let table = Table::detect(&opening, &flags.clone(), &mut Notes::default()).ok()?;
    Some(begin(&table)?.and_then(|mut reader| {
        chunks.each(|text, lines_before| add(&mut reader, &table.over(text, lines_before))).map(|()| reader)
    }))
}

/// Returns `None`, and consumes nothing, unless the text begins like an access log.
pub fn read(chunks: &mut TextChunks, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Option<Result<Readings>> {
    if let Some(reader) = text_log::Reader::recognise(&chunks.opening()?, flags, units).transpose() {
        return Some(reader.and_then(|mut reader| {
            chunks.each(|text, lines_before| reader.add(text, lines_before)).and_then(|()| reader.finish(notes))
        }));
    }
    let begin = |table: &Table| access::Reader::recognise(table, flags, units, notes);
    Some(tables(chunks, flags, begin, access::Reader::add)?.and_then(|reader| reader.finish(notes)))
}
