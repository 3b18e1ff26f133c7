//! Reads the sampling rate of flows or packets, of which each that was recorded stands for so many.

use super::endpoints::EndpointColumns;
use super::layout::Table;
use super::number::is_missing;
use super::rows::Row;
use super::unit_names::seconds_in_name;
use crate::error::{Error, Result, quoted};
use crate::trace::names::has_word;
use crate::trace::notes::Notes;

/// A heading names a sampling rate if it has one word of each list. IPFIX's `samplingProbability` is the inverse.
const WORDS_FOR_SAMPLING: [&str; 3] = ["sampling", "sample", "sampler"];
const WORDS_FOR_RATE: [&str; 6] = ["rate", "ratio", "factor", "multiplier", "probability", "interval"];

pub struct Sampling {
    column: usize,
    /// IPFIX's count of the packets that are skipped after each run of sampled ones. `column` is then the run's length.
    skipped: Option<usize>,
    highest: f64,
}

fn number(cell: &str) -> Result<f64> {
    let number = cell.strip_prefix("1:").or(cell.strip_prefix("1/")).unwrap_or(cell).parse::<f64>().ok();
    let wrong = || Error::new(format!("{} is not a sampling rate, like 1024", quoted(cell)));
    number.filter(|number| *number >= 0.0 && number.is_finite()).ok_or_else(wrong)
}

impl Sampling {
    /// Finds the sampling rate of flow records.
    pub fn of_flows(table: &Table) -> Option<Self> {
        let is_filled = |column: &usize| table.cells(*column).next().is_some();
        let named = |words: &[&str]| {
            let suits = |it: &usize| has_word(table.name(*it), &WORDS_FOR_SAMPLING) && has_word(table.name(*it), words);
            (0..table.names.len()).filter(|it| suits(it) && seconds_in_name(table.name(*it)).is_none()).find(is_filled)
        };
        let column = WORDS_FOR_RATE.iter().find_map(|word| named(&[word]));
        let column = column.or(table.column_named(&["sampling", "meanSkipCount"]).filter(is_filled))?;
        Some(Self { column, skipped: named(&["space"]), highest: 1.0 })
    }

    /// Finds that of any other table. There an interval is more likely a time, and a "sample rate" that of audio.
    pub fn of_rows(table: &Table, values: Option<usize>) -> Option<Self> {
        let are_counts =
            values.is_none_or(|it| has_word(table.name(it), &["bytes", "octets", "packets", "length", "len"]));
        let is_of_flows =
            table.names.iter().any(|name| has_word(name, &["packets", "pkts", "end", "proto", "protocol", "port"]));
        let is_clear = |name: &str| {
            !has_word(name, &["interval"])
                && (has_word(name, &["sampling"]) && is_of_flows || EndpointColumns::find(table).is_some())
        };
        Self::of_flows(table).filter(|found| are_counts && is_clear(table.name(found.column)))
    }

    /// The number of packets that each one in this row stands for. Exporters write 0 or nothing if they do not sample.
    pub fn read(&mut self, row: &Row) -> Result<f64> {
        let read = |column: Option<usize>| {
            column.and_then(|it| row.get(it)).filter(|cell| !is_missing(cell)).map(number).transpose()
        };
        let rate = match (read(Some(self.column))?, read(self.skipped)?) {
            (None | Some(0.0), _) => 1.0,
            (Some(run), Some(skipped)) => (run + skipped) / run,
            (Some(number), None) => number.max(1.0 / number),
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
