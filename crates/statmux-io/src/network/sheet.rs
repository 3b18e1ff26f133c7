//! A table of links or of subscribers, as its headings and its rows.

use csv::StringRecord;
use statmux::{Cause, Warning};

use super::rates::unit_in_heading;
use crate::error::{Error, Result};
use crate::text;

/// The headings are looked for among so many rows, as a title or comments may stand above them.
const MOST_ROWS_ABOVE: usize = 50;
/// A row that begins with one of these words sums up the others.
const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];

/// The text of a CSV or JSON file, or of a workbook's sheet.
#[derive(Default)]
pub struct TableText {
    pub file: String,
    pub text: String,
    pub is_a_sheet: bool,
}

impl TableText {
    pub fn is_json(&self) -> bool {
        self.text.trim_start().starts_with('{')
    }

    pub fn fault(&self, message: impl Into<String>) -> Error {
        Error::new(message).in_file(&self.file, "")
    }

    pub fn encoding_warning(&self) -> Option<Warning> {
        text::encoding_warning(&self.text).map(|it| Warning::of(Cause::FlawedData, format!("{}: {it}", self.file)))
    }
}

pub struct Row {
    pub line: usize,
    pub cells: StringRecord,
}

impl Row {
    /// A cell's text, unless it is blank or there is no such column.
    pub fn get(&self, column: Option<usize>) -> Option<&str> {
        let cell = self.cells.get(column?)?;
        // A spreadsheet writes ="007" to keep a cell as text.
        let unquoted = cell.trim_start_matches('=').strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        Some(unquoted.unwrap_or(cell).trim()).filter(|cell| !cell.is_empty())
    }

    fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().filter(|cell| !cell.is_empty())
    }

    pub fn may_be_a_comment(&self) -> bool {
        self.cells.get(0).is_some_and(|cell| cell.starts_with('#'))
    }

    pub fn is_a_total(&self) -> bool {
        let is_total = |first: &str| TOTALS.iter().any(|word| first.trim_end_matches(':').eq_ignore_ascii_case(word));
        self.filled().next().is_some_and(is_total)
    }

    /// An account may be called #1001, so a comment has no other cell.
    fn holds_data(&self) -> bool {
        self.filled().any(|cell| cell.contains(char::is_alphanumeric))
            && !(self.may_be_a_comment() && self.filled().count() == 1)
    }
}

pub struct Sheet<'a> {
    pub source: &'a TableText,
    pub separator: u8,
    pub headings: Vec<String>,
    pub rows: Vec<Row>,
}

fn rows_of(text: &str, separator: u8) -> impl Iterator<Item = Result<Row>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All);
    let mut reader = builder.from_reader(text.as_bytes());
    std::iter::from_fn(move || {
        let (start, mut cells) = (reader.position().clone(), StringRecord::new());
        match reader.read_record(&mut cells) {
            Ok(is_read) => is_read.then_some(())?,
            Err(cause) => return Some(Err(Error::new(cause.to_string()))),
        }
        let written = &text[start.byte() as usize..reader.position().byte() as usize];
        let line = start.line() as usize + written.bytes().take_while(|&byte| byte == b'\n').count();
        let swallows_rows = written.trim().contains('\n') && written.matches('"').count() % 2 == 1;
        let unclosed = || Error::new("a quotation mark is never closed").on_line(line);
        Some((!swallows_rows).then_some(Row { line, cells }).ok_or_else(unclosed))
    })
}

impl<'a> Sheet<'a> {
    /// Takes as the headings the row near the top for which `score` is highest, and of those the first. Gives `None` if
    /// no row scores.
    pub fn find(source: &'a TableText, score: impl Fn(&[String]) -> usize) -> Result<Option<Self>> {
        // A title may have a heading's words, but has only one cell.
        let has_several = |headings: &[String]| headings.iter().filter(|it| !it.is_empty()).count() > 1;
        let mut sheet = Self::with_totals(source, |headings| if has_several(headings) { score(headings) } else { 0 })?;
        sheet.iter_mut().for_each(|sheet| sheet.rows.retain(|row| !row.is_a_total()));
        Ok(sheet)
    }

    /// The same, but it keeps the rows that seem to sum up the others, and allows a single column.
    pub fn with_totals(source: &'a TableText, score: impl Fn(&[String]) -> usize) -> Result<Option<Self>> {
        let mut best: Option<((usize, usize), Self)> = None;
        for separator in *b",;\t" {
            for row in rows_of(&source.text, separator).take(MOST_ROWS_ABOVE).map_while(Result::ok) {
                let headings = Vec::from_iter((0..row.cells.len()).map(|it| row.get(Some(it)).unwrap_or("").into()));
                let has_figures = row.filled().any(text::starts_like_number);
                let rank = (score(&headings) * if has_figures { 1 } else { 2 }, usize::MAX - row.line);
                if rank.0 > 0 && best.as_ref().is_none_or(|best| rank > best.0) {
                    best = Some((rank, Self { source, separator, headings, rows: Vec::new() }));
                }
            }
        }
        let Some(((_, from_the_end), mut sheet)) = best else { return Ok(None) };
        for row in rows_of(&source.text, sheet.separator) {
            let row = row.map_err(|error| error.in_file(&source.file, ""))?;
            sheet.rows.extend(Some(row).filter(|row| row.line > usize::MAX - from_the_end && row.holds_data()));
        }
        sheet.take_row_of_units();
        // Exports that were joined repeat their headings.
        sheet.rows.retain(|row| !row.cells.iter().eq(sheet.headings.iter().map(String::as_str)));
        Ok(Some(sheet))
    }

    /// Moves a row of units under the headings into them.
    fn take_row_of_units(&mut self) {
        let has_no_digit = |row: &Row| !row.filled().any(|cell| cell.contains(|letter: char| letter.is_ascii_digit()));
        if self
            .rows
            .first()
            .is_some_and(|row| has_no_digit(row) && row.filled().any(|it| unit_in_heading(it).is_some()))
        {
            let units = self.rows.remove(0);
            for (heading, unit) in self.headings.iter_mut().zip(&units.cells) {
                if unit == "%" || unit_in_heading(unit).is_some() {
                    *heading += &format!(" ({unit})");
                }
            }
        }
    }

    pub fn file(&self) -> &'a str {
        &self.source.file
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().filter_map(move |row| row.get(Some(column)))
    }

    /// An error if the row runs past the headings, since its cells may then have moved to other columns.
    pub fn check_width(&self, row: &Row) -> Result<()> {
        let fits = row.cells.iter().skip(self.headings.len()).all(str::is_empty);
        let cause = "the row has more cells than there are headings; put a cell that holds the separator in quotes";
        fits.then_some(()).ok_or_else(|| Error::new(cause))
    }
}
