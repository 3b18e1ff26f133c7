//! The averages in a whole rrdtool database. Each stretch of time is taken from the finest archive that still has it.

use super::rrdtool::new_sheet;
use super::sheet::{Series, Sheet};
use crate::content::rrd::{Archive, Database};
use crate::error::{Error, Result};
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;

pub fn read(database: &Database, flags: &Flags, notes: &mut Notes) -> Result<Sheet> {
    let is_average =
        |archive: &&Archive| archive.function == "AVERAGE" && archive.steps_in_a_row * database.step >= 1.0;
    let mut tiers = Vec::from_iter(database.archives.iter().filter(is_average));
    tiers.sort_by(|a, b| a.steps_in_a_row.total_cmp(&b.steps_in_a_row));
    let finest = tiers.first().ok_or_else(|| Error::new("this RRD keeps no averages"))?.steps_in_a_row * database.step;
    if tiers.len() > 1 && !flags.wants_whole_history() {
        tiers.retain(|tier| tier.steps_in_a_row * database.step == finest);
        notes.note(format!("used the archive with the finest step, of {finest} s"));
    }
    let mut sheet = new_sheet();
    for (source, name) in database.sources.iter().enumerate() {
        add_rows(sheet.entry(name, "", None), database, &tiers, source);
    }
    Ok(sheet)
}

fn add_rows(series: &mut Series, database: &Database, tiers: &[&Archive], source: usize) {
    // The start, the length and the value, newest first.
    let mut rows: Vec<(f64, f64, f64)> = Vec::new();
    for tier in tiers {
        let step = tier.steps_in_a_row * database.step;
        let end = (database.last_update / step).floor() * step;
        let taken_from = rows.last().map_or(f64::INFINITY, |oldest| oldest.0);
        let values = tier.values.iter().skip(source).step_by(database.sources.len()).rev();
        let own = values.zip(1..).map(|(&value, back)| (end - f64::from(back) * step, step, value));
        // The row that the finer archive begins in counts up to there.
        let older = own.filter(|row| row.0 < taken_from);
        rows.extend(older.map(|(start, length, value)| (start, length.min(taken_from - start), value)));
        // An archive is made full of unknown rows, which are no gap.
        rows.truncate(rows.iter().rposition(|row| !row.2.is_nan()).map_or(0, |oldest| oldest + 1));
    }
    rows.into_iter().rev().for_each(|(start, length, value)| series.push(start, length, value));
}
