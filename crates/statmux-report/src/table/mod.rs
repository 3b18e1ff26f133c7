//! Tables for people to read, in handy units. Each module gives a header and rows of plain text.

pub mod answers;
pub mod fleet;
pub mod forecast;
pub mod network;
pub mod pool;

use comfy_table::{Table, presets};

/// A header and its rows.
pub type Cells = (Vec<String>, Vec<Vec<String>>);

/// Lays out a header and rows in aligned columns.
pub fn laid_out((header, rows): Cells) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header).add_rows(rows);
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    table.trim_fmt()
}
