//! Reads the rates, shares and counts in a column, with the unit of the cell or else of its heading.

use std::cell::Cell;

use super::rates::{directions, rates_in_name, size_of, unit_in_heading};
use super::sheet::{Row, Sheet};
use crate::error::{Error, Result, quoted};
use crate::text::starts_like_number;
use crate::trace::{Key, Notation, TraceOptions, is_missing, words};

/// The options `decimal` and `unit`, which say what a table does not.
pub struct GivenNotation<'a> {
    options: &'a TraceOptions,
    is_unit_used: Cell<bool>,
}

impl<'a> GivenNotation<'a> {
    pub fn of(options: &'a TraceOptions) -> Self {
        Self { options, is_unit_used: Cell::new(false) }
    }

    pub fn has_lent_its_unit(&self) -> bool {
        self.is_unit_used.get()
    }

    fn unit(&self) -> Result<f64> {
        let advice = "the rate has no unit; write it in the heading, like (Mbit/s), or give --unit";
        self.is_unit_used.set(true);
        size_of(self.options.get(Key::Unit).ok_or_else(|| Error::new(advice))?)
    }
}

/// One column of numbers. It may be absent, and all its cells are then blank.
pub struct Numbers<'a> {
    column: Option<usize>,
    heading: &'a str,
    notation: Notation,
    given: &'a GivenNotation<'a>,
    /// The bit/s in the heading's unit.
    unit: Option<f64>,
    /// Whether the heading puts the direction up first, if it names both.
    is_up_first: Option<bool>,
    /// For a column of utilisations with no unit, the number that means a full link: 100 if any is above 1, or else 1.
    full: Option<f64>,
}

impl<'a> Numbers<'a> {
    pub fn of(sheet: &'a Sheet, column: Option<usize>, given: &'a GivenNotation) -> Self {
        let cells = || column.into_iter().flat_map(|column| sheet.cells(column)).map(|cell| directions(cell).0);
        let notation = Notation::detect(cells(), given.options.get(Key::Decimal), Some(sheet.separator));
        let heading = column.map_or("", |column| &sheet.headings[column]);
        let (unit, words) = (unit_in_heading(heading), words(heading));
        let place = |starts: [&str; 2]| words.iter().position(|word| word.starts_with(starts[0]) || word == starts[1]);
        let is_up_first = place(["up", "ul"]).zip(place(["down", "dl"])).map(|(up, down)| up < down);
        let is_a_utilisation =
            unit.is_none() && !heading.contains('%') && words.iter().any(|it| it.starts_with("util"));
        let is_above_one = |cell| notation.parse(cell).is_ok_and(|(number, unit)| unit.is_empty() && number > 1.0);
        let full = is_a_utilisation.then(|| if cells().any(is_above_one) { 100.0 } else { 1.0 });
        Self { column, heading, notation, given, unit, is_up_first, full }
    }

    pub fn text<'r>(&self, row: &'r Row) -> Option<&'r str> {
        row.get(self.column).filter(|cell| !is_missing(cell))
    }

    fn number<'c>(&self, cell: &'c str) -> Result<(f64, &'c str)> {
        self.notation.parse(cell).map_err(|error| self.located(error))
    }

    fn located(&self, error: Error) -> Error {
        error.map_message(|message| format!("under {}, {message}", quoted(self.heading)))
    }

    /// A cell's rate in the direction down, and up if it has two.
    pub fn rates(&self, row: &Row) -> Result<[Option<f64>; 2]> {
        let Some(cell) = self.text(row) else { return Ok([None; 2]) };
        let advice = "holds no rate; give the rates in a column of their own, headed like Speed (Mbit/s)";
        let rates = Some(cell).filter(|cell| starts_like_number(cell)).or_else(|| rates_in_name(cell));
        let (down, up) =
            directions(rates.ok_or_else(|| self.located(Error::new(format!("{} {advice}", quoted(cell)))))?);
        let (down, up) = (self.number(down)?, up.map(|up| self.number(up)).transpose()?);
        let rate = |(number, unit): (f64, &str)| {
            let unit = if unit.is_empty() { up.map_or("", |up| up.1) } else { unit };
            let size = if unit.is_empty() { self.unit.map_or_else(|| self.given.unit(), Ok) } else { size_of(unit) };
            let size =
                size.and_then(|it| (number >= 0.0).then_some(it).ok_or_else(|| Error::new("the rate is negative")));
            size.map(|size| number * size).map_err(|error| self.located(error))
        };
        match (rate(down)?, up.map(rate).transpose()?, self.is_up_first) {
            (first, Some(second), Some(true)) => Ok([Some(second), Some(first)]),
            (first, Some(second), None) if first < second => Err(self.located(Error::new(
                "the second rate is the higher; write Down/Up or Up/Down in the heading to say which is which",
            ))),
            (first, second, _) => Ok([Some(first), second]),
        }
    }

    /// Whether a cell is a share, by its own sign or by its heading.
    pub fn is_percentage(&self, row: &Row) -> bool {
        let is_bare = |cell| self.full.is_some() && self.number(cell).is_ok_and(|it| it.1.is_empty());
        self.text(row).is_some_and(|cell| cell.ends_with('%') || self.heading.contains('%') || is_bare(cell))
    }

    /// A share, which is written like 30% or 0.3.
    pub fn share(&self, row: &Row) -> Result<Option<f64>> {
        let Some(cell) = self.text(row) else { return Ok(None) };
        // A workbook keeps a cell that shows 30% as 0.3, which reaches here with an exponent.
        let is_in_doubt = |number: f64| self.is_percentage(row) && cell.ends_with("e0") && number < 1.0;
        match self.number(cell)? {
            (number, "") if let Some(full) = self.full => Ok(Some(number / full)),
            (number, "") if is_in_doubt(number) => Ok(Some(number)),
            (number, "" | "%") if self.is_percentage(row) => Ok(Some(number / 100.0)),
            (number, "") if number <= 1.0 => Ok(Some(number)),
            _ => Err(self.located(Error::new(format!("{} is no share, like 30% or 0.3", quoted(cell))))),
        }
    }

    pub fn count(&self, row: &Row) -> Result<Option<u32>> {
        // A count has no decimals, so a mark before three digits sets the thousands apart.
        let is_grouped = |cell: &str| cell.split(['.', ',']).skip(1).all(|group| group.len() == 3 && group != "000");
        let whole = |cell: &str| match self.number(&if is_grouped(cell) {
            cell.replace(['.', ','], "")
        } else {
            cell.into()
        })? {
            (count, "") if count.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(&count) => Ok(count as u32),
            _ => Err(self.located(Error::new(format!("{} is no whole number", quoted(cell))))),
        };
        self.text(row).map(whole).transpose()
    }
}
