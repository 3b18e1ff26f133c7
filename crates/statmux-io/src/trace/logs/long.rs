//! An access log that is too long to hold, read piece by piece.

use super::{access, combined};
use crate::content::Pieces;
use crate::error::Result;
use crate::trace::flags::Flags;
use crate::trace::json::{self, Json};
use crate::trace::notes::Notes;
use crate::trace::samples::Readings;
use crate::trace::table::Table;
use crate::units::Units;

/// `None`, with nothing read, unless the text begins as an access log does.
pub fn read(pieces: &mut Pieces, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Option<Result<Readings>> {
    let opening = pieces.opening()?;
    if let Some(Json::Lines(mut records)) = Json::recognise(&opening).ok()? {
        let reader = access::Reader::recognise(&Table::of_records(&records).ok()?, flags, units, notes)?;
        return Some(reader.and_then(|mut reader| {
            pieces.each(|text, _| {
                records.text.clear();
                json::add_lines(&mut records, text).and_then(|()| reader.add(&Table::of_records(&records)?))
            })?;
            reader.finish(notes)
        }));
    }
    if let Some(reader) = combined::Reader::recognise(&opening, flags, units) {
        return Some(reader.and_then(|mut reader| {
            pieces.each(|text, lines_before| reader.add(text, lines_before)).and_then(|()| reader.finish(notes))
        }));
    }
    // If it is no log, it is looked at afresh.
    let table = Table::detect(&opening, &flags.clone(), &mut Notes::default()).ok()?;
    let reader = access::Reader::recognise(&table, flags, units, notes)?;
    Some(reader.and_then(|mut reader| {
        pieces
            .each(|text, lines_before| reader.add(&table.over(text, lines_before)))
            .and_then(|()| reader.finish(notes))
    }))
}
