//! Reads the sampling rate of flows or packets, of which each that was recorded stands for so many.

use super::layout::Table;
use super::number::is_missing;
use super::rows::Row;
use crate::error::{Error, Result, quoted};
use crate::trace::notes::Notes;

/// The names of goflow, pmacct, Akvorado, sFlow and NetFlow. IPFIX's `samplingProbability` is the inverse of the others.
const NAMES: &[&str] = &[
    "sampling_rate",
    "sample_rate",
    "sampling",
    "sampling_interval",
    "meanSkipCount",
    "samplerRandomInterval",
    "samplingProbability",
];

pub struct Sampling {
    column: usize,
    highest: f64,
}

impl Sampling {
    pub fn find(table: &Table) -> Option<Self> {
        table.column_named(NAMES).map(|column| Self { column, highest: 1.0 })
    }

    /// The number of packets that each one in this row stands for. Exporters write 0 or nothing if they do not sample.
    pub fn read(&mut self, row: &Row) -> Result<f64> {
        let Some(cell) = row.get(self.column).filter(|cell| !is_missing(cell)) else { return Ok(1.0) };
        let number = cell.strip_prefix("1:").or(cell.strip_prefix("1/")).unwrap_or(cell).parse::<f64>();
        let rate = match number {
            Ok(0.0) => 1.0,
            Ok(number) if number > 0.0 && number.is_finite() => number.max(1.0 / number),
            _ => return Err(Error::new(format!("{} is not a sampling rate, like 1024", quoted(cell)))),
        };
        self.highest = self.highest.max(rate);
        Ok(rate)
    }

    pub fn finish(self, notes: &mut Notes) {
        if self.highest > 1.0 {
            notes.warn(format!(
                "the counts are multiplied by their sampling rate, of up to {:.0}; means are then estimates, and chance \
                 makes the peaks of short intervals too high",
                self.highest
            ));
        }
    }
}
