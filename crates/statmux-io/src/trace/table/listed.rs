//! Choosing among the packets of a list that has their addresses, as among a capture's.

use super::ends::EndColumns;
use super::layout::Table;
use super::rows::Row;
use crate::error::Result;
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::selection::{Selection, Ways};

/// Directions are judged from so many rows.
const SURVEYED: usize = 20_000;

pub struct Listed {
    columns: EndColumns,
    selection: Selection,
    /// Those taken and those passed over.
    ways: [Ways; 2],
    rows: [usize; 2],
}

impl Listed {
    pub fn find(table: &Table, flags: &Flags) -> Result<Option<Self>> {
        let Some(columns) = EndColumns::find(table) else { return Ok(None) };
        let keys = [Key::Host, Key::Net, Key::Direction, Key::Port];
        let selection = Selection::given(flags, &keys[..3 + usize::from(columns.has_ports())])?;
        Ok(Some(Self { columns, selection, ways: Default::default(), rows: [0; 2] }))
    }

    pub fn takes(&mut self, record: &Row, size: f64) -> bool {
        if self.rows[0] > SURVEYED && !self.selection.reads_headers() {
            return true;
        }
        let ends = self.columns.read(record);
        let place = usize::from(!self.selection.admits(&ends));
        self.rows[place] += 1;
        if self.rows[place] <= SURVEYED && !size.is_nan() {
            self.ways[place].add(&ends, size);
        }
        place == 0
    }

    pub fn finish(self, notes: &mut Notes) -> Result<()> {
        self.ways[0].warn_of_both(&self.selection, notes);
        (self.rows[0] > 0).then_some(()).ok_or_else(|| self.selection.none_match("packets", &self.ways[1]))
    }
}
