//! Holds records from JSON or a tool's listing as tab-separated text, which the table reader then reads.

use std::fmt::{Display, Write};

use super::limits::MAX_TEXT;
use crate::error::{Error, Result};
use crate::interrupt;

/// The fields are limited because every record needs a tab for each, even for those that it lacks.
pub const MAX_FIELDS: usize = 1000;
/// Cells are cut to this many bytes, since no name or number is longer.
pub const LONGEST_CELL: usize = 200;

#[derive(Default)]
pub struct Records {
    pub names: Vec<String>,
    /// One line for each record, with tabs between its cells.
    pub text: String,
    /// The cells of the record that is being built.
    row: Vec<String>,
}

impl Records {
    /// Returns the index of a field, and adds the field if it is new. The index `hint` is tried first.
    pub fn index_of(&mut self, name: &str, hint: usize) -> Result<usize> {
        let at_hint = self.names.get(hint).filter(|known| *known == name).map(|_| hint);
        if let Some(index) = at_hint.or_else(|| self.names.iter().position(|known| known == name)) {
            return Ok(index);
        }
        if self.names.len() == MAX_FIELDS {
            return Err(Error::past_limit("the records have more than the limit of 1,000 fields"));
        }
        self.names.push(name.to_string());
        self.row.push(String::new());
        Ok(self.names.len() - 1)
    }

    pub fn set(&mut self, index: usize, value: impl Display) {
        let cell = &mut self.row[index];
        cell.clear();
        _ = write!(cell, "{value}");
        cell.truncate(cell.floor_char_boundary(LONGEST_CELL));
        // These characters would end the cell or the row, or turn the row into a comment.
        if cell.contains(['\t', '\n', '"']) || index == 0 && cell.trim_start().starts_with(['#', '%', '/']) {
            *cell = format!("'{}", cell.replace(['\t', '\n', '"'], " "));
        }
    }

    /// Ends the record. An empty record gives an empty line, so that line numbers match those of the source.
    pub fn end_record(&mut self) -> Result<()> {
        interrupt::check()?;
        let filled = self.row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        for (index, cell) in self.row[..filled].iter_mut().enumerate() {
            self.text.extend((index > 0).then_some('\t'));
            self.text.push_str(cell);
            cell.clear();
        }
        self.text.push('\n');
        let too_much =
            || Error::past_limit("the records are past the limit of 1 GiB as text; export fewer rows or fields");
        (self.text.len() as u64 <= MAX_TEXT).then_some(()).ok_or_else(too_much)
    }
}
