//! Reads the rates, shares and counts in a column, with the unit of the cell or else of its heading.

use super::sheet::{Row, Sheet};
use crate::error::{Error, Result, quoted};
use crate::text::starts_like_number;
use crate::trace::{Key, Notation, TraceOptions, is_missing, unit_in_name};
use crate::units::spelling::{Base, Unit};

fn in_bits(unit: Unit) -> Option<f64> {
    if let Unit::Rate(Base::Bits, size) = unit { Some(size) } else { None }
}

fn size_of(unit: &str) -> Result<f64> {
    let size = Unit::from_bare_prefix(unit).or(Unit::recognise(unit)).and_then(in_bits);
    size.ok_or_else(|| Error::new(format!("{} is no unit of a rate, like Mbit/s", quoted(unit))))
}

/// The bit/s in the unit that a heading such as `Busy hour (Mbit/s)` or `downloadMbps` gives.
pub fn unit_in_heading(heading: &str) -> Option<f64> {
    let words = heading.split(|letter: char| !letter.is_alphanumeric() && letter != '/');
    let joined = ["kbps", "Kbps", "Mbps", "Gbps"].into_iter().filter(|unit| heading.ends_with(unit));
    let in_words = unit_in_name(heading).map(|found| found.1);
    words.chain(joined).filter_map(Unit::recognise).chain(in_words).find_map(in_bits)
}

/// Splits a rate such as `100/20 Mbit/s` or `100M x 20M` into the directions down and up.
fn directions(cell: &str) -> (&str, Option<&str>) {
    let mut marks = cell.match_indices(['/', 'x', '×']).map(|(at, mark)| (&cell[..at], cell[at + mark.len()..].trim()));
    marks.find(|(_, up)| starts_like_number(up)).map_or((cell, None), |(down, up)| (down.trim(), Some(up)))
}

/// One column of numbers. It may be absent, and all its cells are then blank.
pub struct Numbers<'a> {
    column: Option<usize>,
    heading: &'a str,
    notation: Notation,
    /// The bit/s that a bare number counts.
    unit: Option<f64>,
}

impl<'a> Numbers<'a> {
    /// The options `decimal` and `unit` say what the table does not.
    pub fn of(sheet: &'a Sheet, column: Option<usize>, options: &TraceOptions) -> Result<Self> {
        let cells = column.into_iter().flat_map(|column| sheet.cells(column)).map(|cell| directions(cell).0);
        let notation = Notation::detect(cells, options.get(Key::Decimal), Some(sheet.separator));
        let heading = column.map_or("", |column| &sheet.headings[column]);
        let unit = unit_in_heading(heading).or(options.get(Key::Unit).map(size_of).transpose()?);
        Ok(Self { column, heading, notation, unit })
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
        let Some((down, up)) = self.text(row).map(directions) else { return Ok([None; 2]) };
        let (down, up) = (self.number(down)?, up.map(|up| self.number(up)).transpose()?);
        let rate = |(number, unit): (f64, &str)| {
            let unit = if unit.is_empty() { up.map_or("", |up| up.1) } else { unit };
            let advice = "the rate has no unit; write it in the heading, like (Mbit/s), or give --unit";
            let size = if unit.is_empty() { self.unit.ok_or_else(|| Error::new(advice)) } else { size_of(unit) };
            let size =
                size.and_then(|it| (number >= 0.0).then_some(it).ok_or_else(|| Error::new("the rate is negative")));
            size.map(|size| number * size).map_err(|error| self.located(error))
        };
        Ok([Some(rate(down)?), up.map(rate).transpose()?])
    }

    /// Whether a cell is in percent, by its own sign or by its heading's.
    pub fn is_percentage(&self, row: &Row) -> bool {
        self.text(row).is_some_and(|cell| cell.ends_with('%') || self.heading.contains('%'))
    }

    /// A share, which is written like 30% or 0.3.
    pub fn share(&self, row: &Row) -> Result<Option<f64>> {
        let Some(cell) = self.text(row) else { return Ok(None) };
        // A workbook keeps a cell that shows 30% as 0.3, which reaches here with an exponent.
        let is_in_doubt = |number: f64| self.is_percentage(row) && cell.ends_with("e0") && number < 1.0;
        match self.number(cell)? {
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
