//! Converts the sheets of an xlsx workbook to tab-separated text with the same row numbers.

use std::fmt::Write;
use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, Sheet, SheetVisible, Xlsx};

use super::limits::max_decompressed;
use crate::error::{Error, Result, quoted};
use crate::interrupt;
use crate::text::starts_like_number;

/// The limit on a decompressed workbook, in bytes. A full sheet of a few columns is well within it.
const LARGEST_UNPACKED: u64 = 512 << 20;
/// The columns are limited because every empty cell to the left of a value costs a tab.
const MAX_COLUMNS: u32 = 1000;
/// This is Excel's own limit.
const MAX_ROWS: u32 = 1 << 20;
const SECONDS_IN_A_DAY: f64 = 86_400.0;

fn not_a_workbook(cause: impl std::fmt::Display) -> Error {
    Error::new(format!(
        "this is a zip file, but not an xlsx workbook that can be read ({cause}); save a spreadsheet as xlsx or CSV, and unpack an archive"
    ))
}

/// Checks the size by decompressing, since the sizes that an archive declares may be false.
fn check_size(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(not_a_workbook)?;
    let mut left = LARGEST_UNPACKED.min(max_decompressed(bytes.len() as u64));
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(not_a_workbook)?.take(left + 1);
        let size = std::io::copy(&mut part, &mut std::io::sink()).map_err(not_a_workbook)?;
        let too_large = || {
            Error::past_limit(
                "the workbook unpacks to more than the limit of 512 MiB, or of 200 times its size; save it as CSV",
            )
        };
        left = left.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(())
}

/// Marks the midnight of a date until it is known whether any cell of its column has another time. No cell's text has
/// such a character.
const MIDNIGHT: &str = "\u{1}";

fn cell_text(cell: &DataRef) -> String {
    let text = match cell {
        // The exponent keeps 1.234 from being read as a number with a thousands separator.
        DataRef::Float(number) if number.fract() != 0.0 => return format!("{number}e0"),
        DataRef::Float(number) => return number.to_string(),
        DataRef::Int(number) => return number.to_string(),
        DataRef::DateTime(moment) if moment.is_duration() => {
            return format!("{:.3} s", moment.as_f64() * SECONDS_IN_A_DAY);
        }
        DataRef::DateTime(moment) => {
            let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
            let (date, clock) =
                (format!("{year}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}.{milli:03}"));
            return match (moment.as_f64() < 1.0, (hour, minute, second, milli)) {
                (true, _) => clock,
                (_, (0, 0, 0, 0)) => date + MIDNIGHT,
                _ => format!("{date} {clock}"),
            };
        }
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text,
        DataRef::SharedString(text) => *text,
        _ => "",
    };
    text.replace(|c: char| c.is_control() || c == '"', " ")
}

/// Writes out the midnights in columns of times. A column of plain dates gets none, so that times of day can follow it.
fn with_midnights(text: &str, has_clock: &[bool]) -> String {
    let mut written = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        for (cell, has_clock) in line.split_inclusive('\t').zip(has_clock) {
            let (date, rest) = cell.split_once(MIDNIGHT).unwrap_or((cell, ""));
            written.extend([date, if date.len() < cell.len() && *has_clock { " 00:00:00" } else { "" }, rest]);
        }
    }
    written
}

/// One sheet, with the count of its cells that hold numbers.
pub struct SheetText {
    pub name: String,
    pub text: String,
    pub numbers: usize,
    pub is_hidden: bool,
    /// Whether it has cells past the limit, which matters only if it is used.
    is_too_large: bool,
}

impl SheetText {
    pub fn require_whole(&self) -> Result<()> {
        let message =
            || format!("the sheet {} is past the limit of 1,048,576 rows and 1,000 columns", quoted(&self.name));
        if self.is_too_large { Err(Error::past_limit(message())) } else { Ok(()) }
    }
}

/// The sheets that have any cell.
pub fn sheets(bytes: &[u8]) -> Result<Vec<SheetText>> {
    check_size(bytes)?;
    let (mut workbook, mut left) = (Xlsx::new(Cursor::new(bytes)).map_err(not_a_workbook)?, LARGEST_UNPACKED);
    let names = workbook.sheets_metadata().to_vec();
    let read = move |Sheet { name, visible, .. }| {
        let Ok(mut cells) = workbook.worksheet_cells_reader(&name) else { return Ok(None) };
        let (mut text, mut index, mut numbers) = (String::new(), (0, 0), 0);
        let (mut has_clock, mut is_too_large) = ([false; MAX_COLUMNS as usize], false);
        while let Some(cell) = cells.next_cell().map_err(not_a_workbook)? {
            let (row, column) = cell.get_position();
            interrupt::check()?;
            if *cell.get_value() == DataRef::Empty || (row, column) < index {
                continue;
            }
            if row >= MAX_ROWS || column >= MAX_COLUMNS || text.len() as u64 > left {
                is_too_large = true;
                continue;
            }
            let tabs = column - if row == index.0 { index.1 } else { 0 };
            let shown = cell_text(cell.get_value());
            has_clock[column as usize] |=
                matches!(cell.get_value(), DataRef::DateTime(_)) && !shown.ends_with(MIDNIGHT);
            numbers += usize::from(starts_like_number(&shown));
            let _ = write!(text, "{}{}{shown}", "\n".repeat((row - index.0) as usize), "\t".repeat(tabs as usize));
            index = (row, column);
        }
        left = left.saturating_sub(text.len() as u64);
        let (text, is_hidden) = (with_midnights(&text, &has_clock), visible != SheetVisible::Visible);
        Ok((!text.is_empty() || is_too_large).then_some(SheetText { name, text, numbers, is_hidden, is_too_large }))
    };
    names.into_iter().map(read).filter_map(Result::transpose).collect()
}
