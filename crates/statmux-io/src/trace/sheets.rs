//! Chooses the sheets of a workbook that hold a trace, and joins those that continue one another.

use std::ops::RangeInclusive;

use super::flags::Flags;
use super::missing_options::MissingOptions;
use super::names::choose;
use super::notes::Notes;
use super::options::Key;
use super::table::{Clock, Table, time_column};
use crate::content::SheetText;
use crate::error::{Error, Result, quoted};

/// A summary may have two rows of dates, for the ends of its period. A series has more.
const FEWEST_TIMES: usize = 3;

/// A sheet with this many times fewer numbers than an earlier one is a summary or a list of notes.
const SUMMARY_RATIO: usize = 20;

/// A sheet that holds a table with a clock.
struct Timed<'a> {
    sheet: &'a SheetText,
    table: Table<'a>,
    /// Its first and last times, unless they are in doubt.
    period: Option<RangeInclusive<i64>>,
}

impl<'a> Timed<'a> {
    fn of(sheet: &'a SheetText, flags: &Flags) -> Option<Self> {
        let (flags, notes) = (&flags.clone(), &mut Notes::default());
        let table = Table::detect(&sheet.text, flags, notes).ok().filter(|table| table.sample.len() >= FEWEST_TIMES)?;
        let column = time_column(&table, None, None, flags).ok()??;
        let mut missing = MissingOptions::default();
        let mut clock = Clock::detect(&table, column, flags, &mut missing, notes).ok()?;
        let (mut first, mut last) = (i64::MAX, i64::MIN);
        let read = table.each_row(|row| clock.read(row).map(|time| (first, last) = (first.min(time), last.max(time))));
        let period = (missing.is_empty() && read.is_ok()).then_some(first..=last);
        Some(Self { sheet, table, period })
    }

    /// Whether it has the same columns as an earlier sheet, and begins where that has ended.
    fn continues(&self, earlier: &Self) -> bool {
        let periods = earlier.period.as_ref().zip(self.period.as_ref());
        self.table.names == earlier.table.names && periods.is_some_and(|(before, own)| before.end() <= own.start())
    }
}

fn listed<'a>(sheets: impl IntoIterator<Item = &'a SheetText>) -> String {
    Vec::from_iter(sheets.into_iter().map(|sheet| quoted(&sheet.name))).join(", ")
}

/// The sheets that `--sheet` names, or else the visible ones with numbers.
fn candidates<'a>(all: &'a [SheetText], flags: &Flags) -> Result<(Vec<&'a SheetText>, bool)> {
    let names = Vec::from_iter(all.iter().map(|sheet| sheet.name.as_str()));
    let wanted = flags.sheets(|name| names.contains(&name));
    let chosen: Vec<&str> = wanted.iter().map(|name| choose("--sheet", Some(name), &names)).collect::<Result<_>>()?;
    let suits = |sheet: &&SheetText| {
        if chosen.is_empty() { sheet.numbers > 1 && !sheet.is_hidden } else { chosen.contains(&&sheet.name[..]) }
    };
    Ok((all.iter().filter(suits).collect(), !chosen.is_empty()))
}

/// Leaves out the sheets that follow a far larger one and are unlike it. Of the others, those with times are kept, unless
/// `--interval` suggests that the series has none.
fn leave_out_summaries(sheets: &mut Vec<&SheetText>, timed: &mut Vec<Timed>, flags: &Flags) {
    let headings = |sheet: &SheetText| timed.iter().find(|it| it.sheet.name == sheet.name).map(|it| &it.table.names);
    let is_a_summary = |place: usize| {
        let (own, is_far_larger) =
            (headings(sheets[place]), |it: &SheetText| it.numbers > SUMMARY_RATIO * sheets[place].numbers);
        sheets[..place].iter().any(|earlier| is_far_larger(earlier) && (own.is_none() || headings(earlier) != own))
    };
    *sheets = (0..sheets.len()).filter(|&place| !is_a_summary(place)).map(|place| sheets[place]).collect();
    if sheets.iter().any(|sheet| headings(sheet).is_some()) && !flags.has(Key::Interval) {
        sheets.retain(|sheet| headings(sheet).is_some());
    }
    timed.retain(|it| sheets.iter().any(|sheet| sheet.name == it.sheet.name));
}

/// The text of the one trace in a workbook.
pub fn trace_in(all: &[SheetText], flags: &Flags, notes: &mut Notes) -> Result<String> {
    let (mut sheets, are_named) = candidates(all, flags)?;
    let mut timed = Vec::from_iter(sheets.iter().filter(|_| sheets.len() > 1).filter_map(|it| Timed::of(it, flags)));
    timed.sort_by_key(|sheet| sheet.period.as_ref().map(|period| *period.start()));
    if !are_named {
        leave_out_summaries(&mut sheets, &mut timed, flags);
    }
    sheets.iter().try_for_each(|sheet| sheet.require_whole())?;
    let are_one = timed.len() == sheets.len() && timed.windows(2).all(|pair| pair[1].continues(&pair[0]));
    match sheets[..] {
        [] => Err(Error::new("no sheet of the workbook holds a column of numbers; give one with times and rates")),
        [only] => {
            (all.len() > 1 && !are_named)
                .then(|| notes.note(format!("took the sheet {}; --sheet takes another", quoted(&only.name))));
            Ok(only.text.clone())
        }
        _ if are_one => {
            let names = listed(timed.iter().map(|it| it.sheet));
            notes.note(format!("joined the sheets {names}, which continue one another; --sheet takes fewer"));
            let rows = timed[1..].iter().map(|it| it.table.below_heading());
            Ok(Vec::from_iter([&timed[0].sheet.text[..]].into_iter().chain(rows)).join("\n"))
        }
        // A scenario file that names no sheet always opens.
        [first, ..] if flags.is_in_a_scenario() && !are_named => {
            let others = listed(sheets[1..].iter().copied());
            notes.warn(format!("took the sheet {}, and left out {others}; choose with --sheet", quoted(&first.name)));
            Ok(first.text.clone())
        }
        _ => Err(Error::new(format!(
            "the sheets {} hold different series; {}",
            listed(sheets),
            if are_named { "name only one of them" } else { "name one with --sheet" }
        ))),
    }
}
