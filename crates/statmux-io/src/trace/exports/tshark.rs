//! The table of `tshark -z io,stat`.

use super::parsing::{each_line, number};
use super::sheet::{BYTES, Sheet};
use crate::error::{Error, Result};

/// The title comes within this many lines, after a blank one and a rule.
const OPENING_LINES: usize = 5;

pub fn read(text: &str) -> Option<Result<Sheet>> {
    text.lines().take(OPENING_LINES).find(|line| line.starts_with("| IO Statistics"))?;
    let (mut sheet, mut duration, mut columns) = (Sheet::new("tshark"), f64::NAN, Vec::new());
    let read = each_line(text, |line| {
        let cells: Vec<&str> = line.split('|').map(str::trim).collect();
        let first = cells.get(1).copied().unwrap_or("");
        if let Some(rest) = first.strip_prefix("Duration:") {
            duration = number(&rest.replace("secs", "").replace(' ', ""))?;
        } else if first == "Interval" {
            columns = (0..cells.len()).filter(|&i| cells[i].eq_ignore_ascii_case("bytes")).collect();
        } else if let Some((start, end)) = first.split_once("<>") {
            let (start, end) =
                (number(start.trim())?, if end.trim() == "Dur" { duration } else { number(end.trim())? });
            for (place, &column) in columns.iter().enumerate().filter(|_| end > start) {
                let bytes =
                    number(cells.get(column).ok_or_else(|| Error::new("this row is shorter than the header"))?)?;
                let series = sheet.entry(&format!("Col {}", place + 1), "", Some(BYTES));
                series.points.push((start, bytes));
                series.lengths.push(end - start);
            }
        }
        Ok(())
    });
    Some(read.map(|()| sheet))
}
