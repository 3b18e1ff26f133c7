//! The network table of `sar -n DEV`. A row is the mean since the time before it, which for a table's first rows is its
//! header's.

use std::collections::BTreeMap;

use super::parsing::{Days, each_line, number};
use super::sheet::{KIB_A_SECOND, Sheet};
use crate::error::{Error, Result};
use crate::trace::notes::Notes;
use crate::trace::samples::Total;
use crate::trace::times::stamp::Stamp;
use crate::trace::times::summer::{Rows, Timed};
use crate::trace::times::{Calendar, Dating, nanoseconds, seconds, step_quantile};
use crate::units::spelling::Unit;

/// A report's header comes within this many lines, after at most a banner and a restart.
const OPENING_LINES: usize = 5;
/// A mean is printed to two decimals, as each row is, and with -h to one in a larger unit.
const ROUNDING: f64 = 0.06;
/// Of intervals times interfaces, as idle rows are filled in.
const MOST_SAMPLES: usize = 20_000_000;

pub fn unit_of(column: &str) -> Option<Unit> {
    match column {
        "rxkB/s" | "txkB/s" => Some(KIB_A_SECOND),
        "rxbyt/s" | "txbyt/s" => Some(Unit::BYTES.over(1.0)),
        "rxpck/s" | "txpck/s" => Some(Unit::PACKETS.over(1.0)),
        _ => None,
    }
}

/// In kB, also where -h has given it a unit of its own.
fn value(cell: &str) -> Result<f64> {
    let power = ["B", "k", "M", "G", "T", "P"].iter().position(|unit| cell.ends_with(unit));
    power.map_or_else(|| number(cell), |power| Ok(number(&cell[..cell.len() - 1])? * 1024f64.powi(power as i32 - 1)))
}

/// The time of day that a line begins with, in any locale, and the cells after it.
fn timed<'a, 'b>(words: &'b [&'a str]) -> Option<(f64, &'b [&'a str])> {
    (1..=3).rev().find_map(|width| {
        let (time, cells) = words.split_at_checked(width)?;
        let is_of_time =
            |word: &&str| !word.is_ascii() || ["AM", "PM", "A.M.", "P.M."].contains(&word.to_uppercase().as_str());
        time[1..].iter().all(|word| is_of_time(word) || !time[0].is_ascii() && word.contains(':')).then_some(())?;
        let dotted = || Stamp::parse(&time.join(" ").replacen('.', ":", 2));
        let stamp = Stamp::parse(&time.join(" ")).filter(|stamp| stamp.day.is_none()).or_else(dotted)?;
        Some((seconds(stamp.clock?, 0), cells))
    })
}

#[derive(Default)]
struct Column {
    /// The tick that ends each interval, with its value.
    points: Vec<(usize, f64)>,
    /// The report's own.
    mean: Option<f64>,
}

#[derive(Default)]
struct Report<'a> {
    /// Each time of a header or a row, and whether the time before it was measured.
    ticks: Vec<(f64, bool)>,
    /// By interface and column.
    series: BTreeMap<(&'a str, &'a str), Column>,
    names: Vec<&'a str>,
    days: Days,
    /// Whether measuring has begun afresh since the last tick.
    is_broken: bool,
    /// Whether the last header has had no row, as with -z when all is idle.
    is_header_bare: bool,
    reports: usize,
}

impl<'a> Report<'a> {
    fn tick(&mut self, time: f64, is_row: bool) {
        let time = self.days.on(time, self.is_broken);
        if self.ticks.last().is_none_or(|last| last.0 != time) {
            self.ticks.push((time, !self.is_broken && (is_row || self.is_header_bare)));
        }
        (self.is_broken, self.is_header_bare) = (false, !is_row);
    }

    fn add_row(&mut self, cells: &[&'a str], is_mean: bool) -> Result<()> {
        if cells.len() != self.names.len() {
            let counts = format!("{} cells after its time, but its header has {}", cells.len(), self.names.len());
            return Err(Error::new(format!("this row has {counts}")));
        }
        let interface = self.names.iter().position(|name| *name == "IFACE").map_or("", |place| cells[place]);
        for (name, cell) in self.names.iter().zip(cells).filter(|it| unit_of(it.0).is_some()) {
            let Column { points, mean } = self.series.entry((interface, name)).or_default();
            if is_mean { *mean = Some(value(cell)?) } else { points.push((self.ticks.len() - 1, value(cell)?)) }
        }
        Ok(())
    }

    fn add_line(&mut self, line: &'a str) -> Result<()> {
        let words = Vec::from_iter(line.split_whitespace());
        if line.starts_with("Linux ") || line.contains("RESTART") {
            (self.reports, self.is_broken, self.is_header_bare) = (self.reports + 1, true, false);
            self.names.clear();
            return Ok(());
        }
        let Some((time, cells)) = timed(&words) else {
            // The word for "Average:" is the locale's.
            let is_mean = !self.names.is_empty() && words.len() > self.names.len() && !line.contains("IFACE");
            let cells = &words[words.len().saturating_sub(self.names.len())..];
            return if is_mean { self.add_row(cells, true).or(Ok(())) } else { Ok(()) };
        };
        if !cells.iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit())) {
            self.names = if is_header(line) { cells.to_vec() } else { Vec::new() };
            (!self.names.is_empty()).then(|| self.tick(time, false));
        } else if !self.names.is_empty() {
            self.tick(time, true);
            self.add_row(cells, false)?;
        }
        Ok(())
    }

    fn into_sheet(mut self, notes: &mut Notes) -> Result<Sheet> {
        if self.ticks.len().saturating_mul(self.series.len()) > MOST_SAMPLES {
            return Err(Error::past_limit(
                "the report is past the limit of 5 million rows, with the idle ones; have sar list fewer interfaces",
            ));
        }
        let mut sheet = Sheet::new("sar");
        sheet.calendar = Calendar { may_jump: true, ..Calendar::of(Dating::TimesOfDay) };
        let mut times = Vec::from_iter(self.ticks.iter().map(|tick| nanoseconds(tick.0)));
        let mut numbers = Vec::from_iter((0..times.len()).map(|place| place as f64));
        Timed { times: &mut times, values: &mut numbers, rows: Rows::Ticks }.mend(&mut sheet.calendar, notes);
        // With -z, a last header stands for one more interval.
        if let [.., last] = times[..]
            && self.is_header_bare
            && times.len() > 1
        {
            times.push(last + step_quantile(&times, 0.5));
            self.ticks.push((0.0, true));
        }
        let mut is_any_absent = false;
        for ((interface, column), Column { points, mean }) in
            self.series.into_iter().filter(|it| !it.1.points.is_empty())
        {
            let (series, mut points) = (sheet.entry(interface, column, unit_of(column)), points.into_iter().peekable());
            for tick in (1..times.len()).filter(|&tick| self.ticks[tick].1 && times[tick] > times[tick - 1]) {
                let found =
                    std::iter::from_fn(|| points.next_if(|point| point.0 <= tick)).last().filter(|it| it.0 == tick);
                is_any_absent |= found.is_none();
                series.push(
                    seconds(times[tick - 1], 0),
                    seconds(times[tick], times[tick - 1]),
                    found.map_or(0.0, |it| it.1),
                );
            }
            series.total = mean.filter(|_| self.reports <= 1).map(|mean| Total::MeanRate(mean, ROUNDING));
        }
        if is_any_absent {
            notes.note("where an interface has no row it is taken as idle, as sar -z leaves those out");
        }
        let no_table = || Error::new("this sar report has no table of network traffic; run sar -n DEV");
        Some(sheet).filter(|sheet| !sheet.series.is_empty()).ok_or_else(no_table)
    }
}

fn is_header(line: &str) -> bool {
    line.contains(" IFACE") && line.contains("rxpck/s")
}

pub fn read(text: &str, notes: &mut Notes) -> Option<Result<Sheet>> {
    (text.starts_with("Linux ") || text.lines().take(OPENING_LINES).any(is_header)).then_some(())?;
    let mut report = Report::default();
    Some(each_line(text, |line| report.add_line(line)).and_then(|()| report.into_sheet(notes)))
}
