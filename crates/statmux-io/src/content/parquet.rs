//! Reads a Parquet file's columns of numbers, times and text. Lists, maps and groups are left out.

use std::panic::{AssertUnwindSafe, catch_unwind};

use jiff::civil::{Date, Time};
use jiff::{SignedDuration, ToSpan};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::get_typed_column_reader;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type, Int64Type, Int96Type,
};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::arrow_schema;
use super::columns::{Cells, Column, MISSING, Texts};
use super::limits::{MAX_TEXT, max_decompressed};
use super::records::MAX_FIELDS;
use crate::error::{Error, Result};
use crate::interrupt;

/// The magic number and the first byte of the Thrift header after it, so that text which begins with "PAR1" is not
/// matched.
pub const MAGIC: &[u8] = b"PAR1\x15";
/// Equal values compress to almost nothing, so the cells are limited to about what 1 GiB of text holds.
const MAX_CELLS: u64 = 200_000_000;
/// So many values are decoded at a time, which fit the processor's cache.
const BATCH: usize = 8192;

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("this Parquet file cannot be read ({cause}); save it again, or as CSV"))
}

fn too_large() -> Error {
    Error::past_limit(
        "the Parquet file is past the limit of 200 million cells and 1 GiB, or of 200 times its size; save fewer rows or columns",
    )
}

/// What a column's integers stand for. Times have the nanoseconds in their unit.
enum Meaning {
    Signed,
    Unsigned,
    Decimal,
    Date,
    TimeOfDay(i64),
    Timestamp { unit: i64, is_utc: bool },
    Duration(i64),
}

impl Meaning {
    fn of(column: &ColumnDescriptor, durations: &[(String, i64)]) -> Self {
        let nanoseconds = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            _ if let Some(found) = durations.iter().find(|it| it.0 == column.name()) => Self::Duration(found.1),
            (Some(LogicalType::Timestamp(it)), _) => {
                Self::Timestamp { unit: nanoseconds(&it.unit), is_utc: it.is_adjusted_to_u_t_c }
            }
            (Some(LogicalType::Time(it)), _) => Self::TimeOfDay(nanoseconds(&it.unit)),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Timestamp { unit: 1_000_000, is_utc: true },
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Timestamp { unit: 1000, is_utc: true },
            (_, ConvertedType::TIME_MILLIS) => Self::TimeOfDay(1_000_000),
            (_, ConvertedType::TIME_MICROS) => Self::TimeOfDay(1000),
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::DECIMAL) => Self::Decimal,
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            _ => Self::Signed,
        }
    }

    fn cells(self, mut numbers: Vec<i64>, scale: i32) -> Cells {
        fn shown<T: std::fmt::Display>(numbers: &[i64], show: impl Fn(i64) -> Option<T>) -> Cells {
            let mut texts = Texts::default();
            numbers.iter().for_each(|&it| texts.push_shown(Some(it).filter(|it| *it != MISSING).and_then(&show)));
            Cells::Text(texts)
        }
        if let Self::TimeOfDay(unit) | Self::Timestamp { unit, .. } | Self::Duration(unit) = self {
            numbers.iter_mut().filter(|it| **it != MISSING).for_each(|it| *it = it.saturating_mul(unit));
        }
        match self {
            Self::Unsigned if numbers.iter().any(|it| (MISSING + 1..0).contains(it)) => {
                shown(&numbers, |it| Some(it.cast_unsigned()))
            }
            Self::Signed | Self::Unsigned => Cells::Whole(numbers),
            Self::Decimal => shown(&numbers, |digits| Some(format!("{digits}e-{scale}"))),
            Self::Date => {
                shown(&numbers, |days| Date::constant(1970, 1, 1).checked_add(0.days().try_days(days).ok()?).ok())
            }
            Self::TimeOfDay(_) => shown(&numbers, |it| Time::MIN.checked_add(SignedDuration::from_nanos(it)).ok()),
            Self::Timestamp { is_utc, .. } => Cells::Times { times: numbers, is_utc },
            Self::Duration(_) => Cells::Durations(numbers),
        }
    }
}

/// A decimal's digits, which are stored as a signed integer with its highest byte first.
fn digits_of(bytes: &[u8]) -> i128 {
    let sign = if bytes.first().is_some_and(|byte| *byte >= 0x80) { -1 } else { 0 };
    bytes.iter().fold(sign, |digits, &byte| digits << 8 | i128::from(byte))
}

struct File {
    reader: SerializedFileReader<bytes::Bytes>,
    rows: usize,
    durations: Vec<(String, i64)>,
    /// The bytes that text may still take. A dictionary lets a small file repeat a long name many times.
    room: u64,
}

impl File {
    /// Calls `visit` with each value of a column, or with `None` for a missing one.
    #[inline]
    fn each<T: DataType>(&self, index: usize, mut visit: impl FnMut(Option<&T::T>) -> Result<()>) -> Result<()> {
        let (mut levels, mut values, mut left) = (Vec::new(), Vec::new(), self.rows);
        for group in 0..self.reader.num_row_groups() {
            let chunk = self.reader.get_row_group(group).and_then(|group| group.get_column_reader(index));
            let mut chunk = get_typed_column_reader::<T>(chunk.map_err(damaged)?);
            while let (rows @ 1.., present, _) =
                chunk.read_records(BATCH, Some(&mut levels), None, &mut values).map_err(damaged)?
            {
                interrupt::check()?;
                left = left.checked_sub(rows).ok_or_else(|| damaged("a column has too many rows"))?;
                let mut each = values.iter();
                match rows == present {
                    true => each.try_for_each(|value| visit(Some(value)))?,
                    false => levels.iter().try_for_each(|level| visit((*level > 0).then(|| each.next()).flatten()))?,
                }
                levels.clear();
                values.clear();
            }
        }
        if left == 0 { Ok(()) } else { Err(damaged("a column has too few rows")) }
    }

    fn all<T: DataType, V: Copy>(&self, index: usize, missing: V, convert: impl Fn(&T::T) -> V) -> Result<Vec<V>> {
        let mut all = Vec::with_capacity(self.rows);
        let add = |value: Option<&T::T>| {
            all.push(value.map_or(missing, &convert));
            Ok(())
        };
        self.each::<T>(index, add).map(|()| all)
    }

    fn texts<T: DataType>(&mut self, index: usize, add: impl Fn(&mut Texts, &T::T)) -> Result<Cells> {
        let mut texts = Texts::default();
        self.each::<T>(index, |value| {
            match value {
                Some(value) => add(&mut texts, value),
                None => texts.push(""),
            }
            if texts.joined.len() as u64 > self.room { Err(too_large()) } else { Ok(()) }
        })?;
        self.room -= texts.joined.len() as u64;
        Ok(Cells::Text(texts))
    }

    fn cells(&mut self, index: usize, column: &ColumnDescriptor) -> Result<Cells> {
        let (meaning, scale) = (Meaning::of(column, &self.durations), column.type_scale());
        let of_bytes = |texts: &mut Texts, bytes: &[u8]| match meaning {
            Meaning::Decimal => texts.push_shown(Some(format_args!("{}e-{scale}", digits_of(bytes)))),
            _ => texts.push(str::from_utf8(bytes).unwrap_or("")),
        };
        let widened =
            |it: &i32| if matches!(meaning, Meaning::Unsigned) { it.cast_unsigned().into() } else { (*it).into() };
        let numbers = match column.physical_type() {
            Type::INT32 => self.all::<Int32Type, i64>(index, MISSING, widened)?,
            Type::INT64 => self.all::<Int64Type, _>(index, MISSING, |it| *it)?,
            Type::INT96 => {
                return Ok(Cells::Times {
                    times: self.all::<Int96Type, _>(index, MISSING, |it| it.to_nanos())?,
                    is_utc: true,
                });
            }
            Type::FLOAT => return self.all::<FloatType, _>(index, f64::NAN, |it| (*it).into()).map(Cells::Numbers),
            Type::DOUBLE => return self.all::<DoubleType, _>(index, f64::NAN, |it| *it).map(Cells::Numbers),
            Type::BOOLEAN => return self.texts::<BoolType>(index, |texts, it| texts.push_shown(Some(it))),
            Type::BYTE_ARRAY => return self.texts::<ByteArrayType>(index, |texts, it| of_bytes(texts, it.data())),
            Type::FIXED_LEN_BYTE_ARRAY if matches!(column.logical_type_ref(), Some(LogicalType::Float16)) => {
                let number =
                    |bytes: &[u8]| bytes.first_chunk().map_or(f64::NAN, |it| half::f16::from_le_bytes(*it).into());
                return self
                    .all::<FixedLenByteArrayType, _>(index, f64::NAN, |it| number(it.data()))
                    .map(Cells::Numbers);
            }
            Type::FIXED_LEN_BYTE_ARRAY => {
                return self.texts::<FixedLenByteArrayType>(index, |texts, it| of_bytes(texts, it.data()));
            }
        };
        Ok(meaning.cells(numbers, scale))
    }
}

fn read(bytes: Vec<u8>) -> Result<Vec<Column>> {
    let max_bytes = MAX_TEXT.min(max_decompressed(bytes.len() as u64));
    let reader = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(damaged)?;
    let (groups, about) = (reader.metadata().row_groups(), reader.metadata().file_metadata());
    let mut columns = Vec::from_iter(about.schema_descr().columns().iter().cloned().enumerate());
    columns.retain(|(_, column)| column.path().parts().len() == 1 && column.max_rep_level() == 0);
    let sum = |numbers: &mut dyn Iterator<Item = i64>| numbers.fold(0u64, |sum, it| sum.saturating_add(it as u64));
    let decompressed = sum(&mut groups.iter().flat_map(|group| group.columns()).map(|chunk| chunk.uncompressed_size()));
    let rows = sum(&mut groups.iter().map(|group| group.num_rows()));
    if decompressed > max_bytes || rows.saturating_mul(columns.len() as u64) > MAX_CELLS.min(max_bytes) {
        return Err(too_large());
    }
    if columns.len() > MAX_FIELDS {
        return Err(Error::past_limit("the Parquet file has more than the limit of 1,000 columns"));
    }
    let schema = about.key_value_metadata().into_iter().flatten().find(|pair| pair.key == arrow_schema::KEY);
    let durations = schema.and_then(|pair| pair.value.as_deref()).map(|it| arrow_schema::durations(it, MAX_FIELDS));
    let durations = durations.unwrap_or(Some(Vec::new())).ok_or_else(|| damaged("its Arrow schema is damaged"))?;
    let mut file = File { reader, rows: rows as usize, durations, room: MAX_TEXT };
    columns.iter().map(|(index, column)| Ok(Column::new(column.name(), file.cells(*index, column)?))).collect()
}

pub fn columns(bytes: Vec<u8>) -> Result<Vec<Column>> {
    // The parquet crate panics on some kinds of damage.
    catch_unwind(AssertUnwindSafe(|| read(bytes))).unwrap_or_else(|_| Err(damaged("it is damaged")))
}
