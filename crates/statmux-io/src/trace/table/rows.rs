//! Splits text into rows of cells.
//!
//! The `csv` crate made reading a plain table 22% slower, and does not unquote a cell after a blank or a `=`.

use std::borrow::Cow;

use crate::content::columns::{Cell, Column};
use crate::error::{Error, Result};
use crate::interrupt;

/// A quoted cell that spans more lines than this is taken to lack its closing quote.
const MAX_LINES_IN_A_ROW: usize = 20;

/// The cells of one row, trimmed and unquoted, or else the stored columns of a table and the row's place in them.
#[derive(Clone, Default)]
pub struct Row<'a>(Vec<Cow<'a, str>>, Option<(&'a [Column], usize)>);

impl<'a> Row<'a> {
    #[inline]
    pub fn get(&self, column: usize) -> Option<&str> {
        self.0.get(column).map(|cell| &**cell).or_else(|| self.stored_text(column))
    }

    /// This is kept out of `get`, which is then small enough to be inlined into the loops over text.
    #[inline(never)]
    fn stored_text(&self, column: usize) -> Option<&str> {
        self.1.and_then(|(all, row)| Some(all.get(column)?.text(row)))
    }

    /// A cell that was stored as a number or a time, and so needs no parsing.
    #[inline]
    pub fn stored(&self, column: usize) -> Option<Cell> {
        self.1.and_then(|(all, row)| all.get(column)?.cell(row))
    }

    pub fn in_columns(all: &'a [Column], row: usize) -> Self {
        Self(Vec::new(), Some((all, row)))
    }

    /// A row of stored columns with its cells as text, for the few rows by which a table is recognised.
    pub fn shown(all: &[Column], row: usize) -> Self {
        Self(all.iter().map(|column| column.shown(row).into()).collect(), None)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|cell| &**cell)
    }

    #[inline]
    fn push(&mut self, cell: &'a str) {
        let is_plain = |end: Option<&u8>| end.is_some_and(|end| (b'#'..=b'~').contains(end));
        let is_clean = is_plain(cell.as_bytes().first()) && is_plain(cell.as_bytes().last());
        self.0.push(if is_clean { Cow::Borrowed(cell) } else { unquote(cell.trim()) });
    }

    /// Splits the first row of `text`, and returns its length. Line ends inside quotes are added to `line`.
    #[inline]
    fn split(&mut self, text: &'a str, separator: u8, line: &mut usize) -> Result<usize> {
        let (mut start, mut is_quoted, first_line) = (0, false, *line);
        'row: for (index, bytes) in text.as_bytes().chunks(8).enumerate() {
            let padded = || bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
            let word = bytes.first_chunk().map_or_else(padded, |bytes| u64::from_le_bytes(*bytes));
            let mut marks = bytes_equal(word, separator) | bytes_equal(word, b'\n') | bytes_equal(word, b'"');
            while marks != 0 {
                let end = 8 * index + marks.trailing_zeros() as usize / 8;
                marks &= marks - 1;
                match text.as_bytes()[end] {
                    b'"' => is_quoted = !is_quoted,
                    byte if !is_quoted => {
                        self.push(&text[std::mem::replace(&mut start, end + 1)..end]);
                        if byte == b'\n' {
                            return Ok(start);
                        }
                    }
                    b'\n' if *line == first_line + MAX_LINES_IN_A_ROW => break 'row,
                    byte => *line += usize::from(byte == b'\n'),
                }
            }
        }
        if is_quoted {
            return Err(Error::new("a quotation mark is never closed").on_line(first_line));
        }
        self.push(&text[start..]);
        Ok(text.len())
    }
}

/// Sets the top bit of each byte in `word` that equals `byte`. Cells are so short that this is faster than `memchr`.
#[inline]
fn bytes_equal(word: u64, byte: u8) -> u64 {
    const LOW_BITS: u64 = u64::from_le_bytes([0x7f; 8]);
    let differences = word ^ u64::from_le_bytes([byte; 8]);
    !(((differences & LOW_BITS) + LOW_BITS) | differences | LOW_BITS)
}

/// Removes a cell's quotation marks, including those of `="007"`, which a spreadsheet writes to keep a cell as text.
fn unquote(cell: &str) -> Cow<'_, str> {
    match cell.trim_start_matches('=').strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) if inner.as_bytes().contains(&b'"') => Cow::Owned(inner.trim().replace("\"\"", "\"")),
        Some(inner) => Cow::Borrowed(inner.trim()),
        None => Cow::Borrowed(cell),
    }
}

pub fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    line.is_empty()
        || line.starts_with(['#', '%'])
        || line.starts_with("//")
        || line.trim_matches('"').starts_with("sep=")
}

fn line_length(text: &str) -> usize {
    memchr::memchr(b'\n', text.as_bytes()).map_or(text.len(), |end| end + 1)
}

/// Calls `visit` with the line number and cells of each non-empty row, until it returns false. With no separator, rows
/// are split at runs of blanks.
pub fn each<'a>(
    text: &'a str,
    separator: Option<u8>,
    mut visit: impl FnMut(usize, &Row<'a>) -> Result<bool>,
) -> Result<()> {
    let (mut row, mut rest, mut line_number) = (Row::default(), text, 0);
    while let Some(first) = rest.bytes().next() {
        line_number += 1;
        interrupt::check_at_row(line_number)?;
        let first_line = line_number;
        row.0.clear();
        let length = match separator {
            _ if !first.is_ascii_digit() && is_comment(&rest[..line_length(rest)]) => line_length(rest),
            None => {
                let line = &rest[..line_length(rest)];
                line.split_whitespace().for_each(|cell| row.push(cell.trim_matches('"')));
                line.len()
            }
            Some(separator) => row.split(rest, separator, &mut line_number)?,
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
