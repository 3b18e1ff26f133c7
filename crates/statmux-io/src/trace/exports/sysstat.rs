//! The network tables of `sar -n DEV` and `sadf -d`. Their kB is 1,024 bytes.

use super::parsing::{each_line, number};
use super::sheet::Sheet;
use crate::error::{Error, Result, quoted};
use crate::trace::time::{SECOND, Stamp};
use crate::units::spelling::{Base, Unit};

const DAY: f64 = 86_400.0;
/// A report's header comes within this many lines, after at most a banner and a restart.
const OPENING_LINES: usize = 5;

fn add_row(sheet: &mut Sheet, names: &[&str], cells: &[&str], time: f64, length: f64) -> Result<()> {
    if cells.len() != names.len() {
        return Err(Error::new(format!(
            "this row has {} cells after its time, but its header has {}",
            cells.len(),
            names.len()
        )));
    }
    let interface = names.iter().position(|name| *name == "IFACE").map_or("", |place| cells[place]);
    for (name, cell) in names.iter().zip(cells) {
        let unit = match *name {
            "rxkB/s" | "txkB/s" => Unit::Rate(Base::Bits, 8192.0),
            "rxpck/s" | "txpck/s" => Unit::Rate(Base::Packets, 1.0),
            _ => continue,
        };
        let (value, series) = (number(cell)?, sheet.entry(interface, name, Some(unit)));
        series.points.push((time, value));
        series.lengths.push(length);
    }
    Ok(())
}

pub fn from_sar(text: &str) -> Option<Result<Sheet>> {
    let is_header = |line: &str| line.contains(" IFACE") && line.contains("rxkB/s");
    (text.starts_with("Linux ") || text.lines().take(OPENING_LINES).any(is_header)).then_some(())?;
    let (mut sheet, mut names) = (Sheet::new("sar"), Vec::new());
    // A row is the mean since the time before it, which for a table's first rows is its header's.
    let (mut before, mut now) = (0.0, 0.0);
    let read = each_line(text, |line| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let width =
            1 + usize::from(words.get(1).is_some_and(|word| ["AM", "PM"].contains(&word.to_uppercase().as_str())));
        let Some(clock) = words.get(..width).and_then(|time| Stamp::parse(&time.join(" "))?.clock) else {
            return Ok(());
        };
        let (time, cells) = ((clock / SECOND) as f64, &words[width..]);
        if !cells.iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit())) || line.contains("RESTART") {
            (names, now) = (if is_header(line) { cells.to_vec() } else { Vec::new() }, time);
        } else if !names.is_empty() {
            (before, now) = if time == now { (before, now) } else { (now, time) };
            add_row(&mut sheet, &names, cells, time, (now - before).rem_euclid(DAY))?;
        }
        Ok(())
    });
    let no_table = || Error::new("this sar report has no table of network traffic; run sar -n DEV");
    Some(read.and_then(|()| if sheet.is_empty() { Err(no_table()) } else { Ok(sheet) }))
}

pub fn from_sadf(text: &str) -> Option<Result<Sheet>> {
    text.lines().take(OPENING_LINES).find(|line| line.starts_with("# hostname;interval;timestamp"))?;
    let (mut sheet, mut names) = (Sheet::new("sadf"), Vec::new());
    let read = each_line(text, |line| match &line.split(';').collect::<Vec<_>>()[..] {
        [host, _, _, header @ ..] if host.starts_with('#') => {
            names = if header.contains(&"rxkB/s") { header.to_vec() } else { Vec::new() };
            Ok(())
        }
        // A restart has an interval of -1.
        [_, interval, time, cells @ ..] if !names.is_empty() && number(interval)? > 0.0 => {
            let instant =
                Stamp::parse(time).and_then(|stamp| stamp.instant(true)).map(|instant| (instant / SECOND) as f64);
            let time =
                instant.or(number(time).ok()).ok_or_else(|| Error::new(format!("{} is not a time", quoted(time))))?;
            add_row(&mut sheet, &names, cells, time, number(interval)?)
        }
        _ => Ok(()),
    });
    Some(read.map(|()| sheet))
}
