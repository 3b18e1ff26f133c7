//! Finds the columns of durations in the Arrow schema that pandas and polars store in a Parquet file.
//!
//! Parquet itself keeps them as plain integers. The schema is a FlatBuffer, laid out by Arrow's Message.fbs and Schema.fbs.

use base64::prelude::{BASE64_STANDARD, Engine};

pub const KEY: &str = "ARROW:schema";
/// The slots of `Message.header`, of `Schema.fields`, and of a `Field`'s name, kind of type, and type.
const HEADER: usize = 2;
const FIELDS: usize = 1;
const NAME: usize = 0;
const KIND: usize = 2;
const TYPE: usize = 3;
/// The place of `Duration` in the union `Type`.
const DURATION: u8 = 18;
/// The nanoseconds in each `TimeUnit`. A duration that gives none is in milliseconds.
const UNITS: [i64; 4] = [1_000_000_000, 1_000_000, 1000, 1];

struct FlatBuffer<'a>(&'a [u8]);

impl FlatBuffer<'_> {
    fn bytes<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        self.0.get(at..)?.first_chunk().copied()
    }

    fn count(&self, at: usize) -> Option<usize> {
        self.bytes(at).map(|bytes| u32::from_le_bytes(bytes) as usize)
    }

    fn follow(&self, offset: usize) -> Option<usize> {
        offset.checked_add(self.count(offset)?)
    }

    /// The position of a table's field, unless that has its default.
    fn slot(&self, table: usize, index: usize) -> Option<usize> {
        let offsets = table.checked_add_signed(-(i32::from_le_bytes(self.bytes(table)?) as isize))?;
        let short = |at: usize| self.bytes(offsets + at).map(|bytes| usize::from(u16::from_le_bytes(bytes)));
        let entry = Some(4 + 2 * index).filter(|entry| short(0).is_some_and(|size| *entry < size))?;
        short(entry).filter(|offset| *offset > 0).map(|offset| table + offset)
    }

    fn child(&self, table: usize, index: usize) -> Option<usize> {
        self.follow(self.slot(table, index)?)
    }

    fn duration(&self, field: usize) -> Option<(String, i64)> {
        (self.bytes(self.slot(field, KIND)?) == Some([DURATION])).then_some(())?;
        let unit =
            self.slot(self.child(field, TYPE)?, 0).map_or(Some(1), |at| self.bytes(at).map(u16::from_le_bytes))?;
        let name = self.child(field, NAME)?;
        let name = str::from_utf8(self.0.get(name + 4..)?.get(..self.count(name)?)?).ok()?;
        Some((name.into(), *UNITS.get(usize::from(unit))?))
    }
}

/// The name of each column of durations, with the nanoseconds in its unit. Gives `None` for a damaged schema.
pub fn durations(encoded: &str, most_columns: usize) -> Option<Vec<(String, i64)>> {
    let bytes = BASE64_STANDARD.decode(encoded).ok()?;
    // The message follows its length, and since Arrow 0.15 a marker before that.
    let buffer = FlatBuffer(bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes).get(4..)?);
    let list = buffer.child(buffer.child(buffer.follow(0)?, HEADER)?, FIELDS)?;
    let fields = (1..=buffer.count(list)?.min(most_columns)).map_while(|index| buffer.follow(list + 4 * index));
    Some(fields.filter_map(|field| buffer.duration(field)).collect())
}
