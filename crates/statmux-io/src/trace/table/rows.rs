//! Text, cut into rows of cells.

use std::borrow::Cow;

use csv::{ReaderBuilder, StringRecord};

use crate::error::{Error, Result};

/// A quoted cell that runs on for more lines than this was never closed.
const MOST_LINES_IN_A_ROW: usize = 20;

/// The cells of one row, trimmed and unquoted.
#[derive(Clone, Default)]
pub struct Row<'a>(Vec<Cow<'a, str>>);

impl<'a> Row<'a> {
    #[inline]
    pub fn get(&self, column: usize) -> Option<&str> {
        self.0.get(column).map(|cell| &**cell)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|cell| &**cell)
    }

    #[inline]
    fn push(&mut self, cell: &'a str) {
        let is_bare = |end: Option<&u8>| end.is_some_and(u8::is_ascii_graphic);
        let is_trim = is_bare(cell.as_bytes().first()) && is_bare(cell.as_bytes().last());
        self.0.push(Cow::Borrowed(if is_trim { cell } else { cell.trim() }));
    }

    /// Splits the first line, and gives its length. `None` if it has a quotation mark.
    fn split_plain(&mut self, text: &'a str, separator: u8) -> Option<usize> {
        let mut start = 0;
        for (place, bytes) in text.as_bytes().chunks(8).enumerate() {
            let word = bytes.first_chunk().map_or_else(|| padded(bytes), |bytes| u64::from_le_bytes(*bytes));
            let mut marks = bytes_equal(word, separator) | bytes_equal(word, b'\n') | bytes_equal(word, b'"');
            while marks != 0 {
                let end = 8 * place + marks.trailing_zeros() as usize / 8;
                let mark = Some(text.as_bytes()[end]).filter(|&mark| mark != b'"')?;
                self.push(&text[start..end]);
                (start, marks) = (end + 1, marks & (marks - 1));
                if mark == b'\n' {
                    return Some(start);
                }
            }
        }
        self.push(&text[start..]);
        Some(text.len())
    }

    fn split_quoted(&mut self, row: &'a str, separator: u8) -> Result<()> {
        if row.matches('"').count() % 2 == 1 {
            return Err(Error::new("a quotation mark is never closed"));
        }
        if !row.contains("\"\"") {
            let mut inside = false;
            let cells = row.split(|c| {
                inside ^= c == '"';
                c == char::from(separator) && !inside
            });
            cells.for_each(|cell| self.push(cell.trim().trim_start_matches('=').trim_matches('"')));
            return Ok(());
        }
        let mut record = StringRecord::new();
        let mut reader = ReaderBuilder::new()
            .has_headers(false)
            .delimiter(separator)
            .trim(csv::Trim::All)
            .from_reader(row.as_bytes());
        reader.read_record(&mut record).map_err(|cause| Error::new(cause.to_string()))?;
        self.0.extend(record.iter().map(|cell| Cow::Owned(cell.to_string())));
        Ok(())
    }
}

/// The top bit of each byte of a word that is this one. Cells are too short for a search of each to pay.
#[inline]
fn bytes_equal(word: u64, byte: u8) -> u64 {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let differences = word ^ u64::from_le_bytes([byte; 8]);
    !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS)
}

fn padded(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

pub fn is_remark(line: &str) -> bool {
    let line = line.trim_start();
    line.is_empty()
        || line.starts_with(['#', '%'])
        || line.starts_with("//")
        || line.trim_matches('"').starts_with("sep=")
}

fn line_length(text: &str) -> usize {
    memchr::memchr(b'\n', text.as_bytes()).map_or(text.len(), |end| end + 1)
}

/// Calls `visit` with the line number and the cells of each row that is not empty, until it says no.
/// No separator means runs of blanks.
pub fn each<'a>(
    text: &'a str,
    separator: Option<u8>,
    mut visit: impl FnMut(usize, &Row<'a>) -> Result<bool>,
) -> Result<()> {
    let (mut row, mut rest, mut line_number) = (Row::default(), text, 0);
    while let Some(first) = rest.bytes().next() {
        line_number += 1;
        let first_line = line_number;
        row.0.clear();
        let length = match separator {
            _ if !first.is_ascii_digit() && is_remark(&rest[..line_length(rest)]) => line_length(rest),
            None => {
                let line = &rest[..line_length(rest)];
                line.split_whitespace().for_each(|cell| row.push(cell.trim_matches('"')));
                line.len()
            }
            Some(separator) => match row.split_plain(rest, separator) {
                Some(length) => length,
                None => {
                    // A quoted cell may run over several lines.
                    let mut length = line_length(rest);
                    while rest[..length].matches('"').count() % 2 == 1 && line_number < first_line + MOST_LINES_IN_A_ROW
                    {
                        (length, line_number) = (length + line_length(&rest[length..]), line_number + 1);
                    }
                    row.0.clear();
                    row.split_quoted(&rest[..length], separator).map_err(|error| error.on_line(first_line))?;
                    length
                }
            },
        };
        rest = &rest[length..];
        if row.iter().any(|cell| !cell.is_empty())
            && !visit(first_line, &row).map_err(|error| error.on_line(first_line))?
        {
            break;
        }
    }
    Ok(())
}
