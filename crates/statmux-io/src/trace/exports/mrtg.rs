//! Reads an MRTG log, whose rows are in bytes per second, newest first, at steps that grow with age.

use super::export::Export;
use super::parsing::{each_line, number};
use crate::error::{Error, Result};
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;
use crate::units::spelling::Unit;

/// A step over this many times the finest begins a coarser tier. MRTG's next tier is six times as coarse.
const COARSER: f64 = 1.5;

pub(super) fn read(text: &str, flags: &Flags, notes: &mut Notes) -> Option<Result<Export>> {
    let mut starts =
        text.lines().map(|line| line.split(' ').map(|cell| cell.parse::<i128>().ok()).collect::<Option<Vec<_>>>());
    let (counters, newest) = (starts.next()??, starts.next()??);
    (counters.len() == 3 && newest.len() == 5 && counters[0] == newest[0]).then_some(())?;
    let (mut rows, mut measured, whole_history) = (Vec::<[f64; 3]>::new(), 0, flags.wants_whole_history());
    let read = each_line(text, |line| match line.split_whitespace().map(number).collect::<Result<Vec<f64>>>()?[..] {
        [time, incoming, outgoing, most_in, most_out] if rows.last().is_none_or(|newer| newer[0] >= time) => {
            rows.push([time, incoming, outgoing]);
            measured = if incoming + outgoing + most_in + most_out > 0.0 { rows.len() } else { measured };
            Ok(())
        }
        [_, _, _] if rows.is_empty() => Ok(()),
        [] => Ok(()),
        _ => Err(Error::new("a row of an MRTG log has five numbers, and is older than the one above")),
    });
    // MRTG fills a new log with zeros, and the oldest row with traffic includes some of them in its mean.
    if measured > 0 && rows.len() > measured + 1 {
        notes.note(format!(
            "left out the oldest {} rows, which are the zeros that MRTG begins a log with",
            rows.len() - measured
        ));
        rows.truncate(measured.max(2));
    }
    // Each row is the mean since the row below it. The first two are partial, so the third shows the step.
    let mut steps: Vec<(f64, [f64; 3])> =
        rows.windows(2).map(|pair| (pair[0][0] - pair[1][0], pair[0])).filter(|step| step.0 > 0.0).collect();
    let finest = steps.get(2).map_or(f64::INFINITY, |step| step.0);
    if let Some(coarser) = steps.iter().skip(2).position(|step| step.0 > COARSER * finest) {
        steps.truncate(if whole_history { steps.len() } else { coarser + 2 });
        match whole_history {
            true if flags.is_for_a_forecast() => {}
            true => notes.note(
                "the log has several step sizes, weighted here by time; a queue is sized on the finest alone, or on --from and --to",
            ),
            false => notes.note(format!("used the newest {} rows, which have the finest step, of {finest} s", steps.len())),
        }
    }
    // The options perminute and perhour scale the log's rates, and leave no sign of that in it.
    let is_scaled = |unit: &Unit| [60.0, 3600.0].map(|seconds| Unit::BYTES.over(seconds)).contains(unit);
    let unit = flags.unit().ok().flatten().filter(is_scaled).unwrap_or(Unit::BYTES.over(1.0));
    let mut export = Export::new("MRTG");
    for (index, name) in [(1, "in"), (2, "out")] {
        let series = export.entry(name, "", Some(unit));
        (series.lengths, series.points) =
            steps.iter().rev().map(|(length, row)| (*length, (row[0] - length, row[index]))).unzip();
    }
    Some(read.map(|()| export))
}
