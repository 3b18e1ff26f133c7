//! Reads the averages in an rrdtool database, taking each period from the finest archive that covers it.

use super::export::{Export, Series};
use super::rrdtool::new_export;
use crate::content::rrd::{Archive, Database};
use crate::error::{Error, Result};
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;

pub fn read(database: &Database, flags: &Flags, notes: &mut Notes) -> Result<Export> {
    // With one step in a row, the last, the least and the most of it are its average too.
    let has_one_step =
        |archive: &Archive| archive.steps_per_row == 1.0 && ["LAST", "MIN", "MAX"].contains(&&archive.function[..]);
    let is_average = |archive: &&Archive| {
        (archive.function == "AVERAGE" || has_one_step(archive)) && archive.steps_per_row * database.step >= 1.0
    };
    let mut tiers = Vec::from_iter(database.archives.iter().filter(is_average));
    tiers.sort_by(|a, b| a.steps_per_row.total_cmp(&b.steps_per_row).then(a.function.cmp(&b.function)));
    let finest = tiers.first().ok_or_else(|| Error::new("this RRD keeps no averages"))?.steps_per_row * database.step;
    if tiers.iter().any(|tier| tier.steps_per_row * database.step > finest) && !flags.wants_whole_history() {
        tiers.retain(|tier| tier.steps_per_row * database.step == finest);
        notes.note(format!("used the archive with the finest step, of {finest} s"));
    }
    let mut export = new_export();
    for (source, name) in database.sources.iter().enumerate() {
        add_rows(export.entry(name, "", None), database, &tiers, source);
    }
    Ok(export)
}

fn add_rows(series: &mut Series, database: &Database, tiers: &[&Archive], source: usize) {
    // Each row has a start, a length and a value, and the newest comes first.
    let mut rows: Vec<(f64, f64, f64)> = Vec::new();
    for tier in tiers {
        let step = tier.steps_per_row * database.step;
        let end = (database.last_update / step).floor() * step;
        let taken_from = rows.last().map_or(f64::INFINITY, |oldest| oldest.0);
        let values = tier.values.iter().skip(source).step_by(database.sources.len()).rev();
        let own = values.zip(1..).map(|(&value, back)| (end - f64::from(back) * step, step, value));
        // A coarse row that overlaps the finer archive is cut off where that begins.
        let older = own.filter(|row| row.0 < taken_from);
        rows.extend(older.map(|(start, length, value)| (start, length.min(taken_from - start), value)));
        // A new archive is filled with unknown rows, which are not a gap in the data.
        rows.truncate(rows.iter().rposition(|row| !row.2.is_nan()).map_or(0, |oldest| oldest + 1));
    }
    rows.into_iter().rev().for_each(|(start, length, value)| series.push(start, length, value));
}
