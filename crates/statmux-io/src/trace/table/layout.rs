//! Detects the separator and the header of a text table, and where its data begin.

use std::net::IpAddr;

use super::headings;
use super::number::is_missing;
use super::rows::{self, Row, is_comment};
use crate::content::Records;
use crate::content::columns::Column;
use crate::error::{Error, Result, quoted};
use crate::interrupt;
use crate::text::starts_like_number;
use crate::trace::flags::Flags;
use crate::trace::names::{NO_MEASUREMENTS, has_word, words};
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::times::stamp::looks_like_time;

/// The layout is detected from this many rows, which outnumber any title and cost little in a long file.
const SAMPLE: usize = 2000;

/// At most this many title rows are remembered, because every row that is not data is compared with them all.
const MAX_TITLES: usize = 50;

pub struct Table<'a> {
    text: &'a str,
    /// The cells of a table that is stored by column, and so has no text.
    pub stored: &'a [Column],
    /// The separator, or `None` for runs of blanks.
    pub separator: Option<u8>,
    first_line: usize,
    /// The first cell of each row above the data. These rows recur where a tool appends to its output.
    titles: Vec<String>,
    pub names: Vec<String>,
    /// The first rows of data.
    pub sample: Vec<Row<'a>>,
    /// Whether each column holds numbers or times.
    pub numeric: Vec<bool>,
}

/// The summary rows of a table, such as totals and averages.
#[derive(Default)]
pub struct Footer<'a> {
    pub rows: usize,
    /// The last row of totals.
    pub sums: Option<Row<'a>>,
}

const WORDS_FOR_SUM: [&str; 7] = ["total", "totals", "sum", "sums", "summe", "gesamt", "grand"];
const OTHER_SUMMARIES: [&str; 13] = [
    "average",
    "averages",
    "avg",
    "mean",
    "median",
    "min",
    "minimum",
    "max",
    "maximum",
    "summary",
    "durchschnitt",
    "mittelwert",
    "moyenne",
];

/// This control character serves as the separator when each line is one cell.
const WHOLE_LINE: u8 = 0x1f;

fn is_data(cell: &str) -> bool {
    starts_like_number(cell) || looks_like_time(cell)
}

fn first_rows(text: &str, separator: Option<u8>) -> Result<Vec<(usize, Row<'_>)>> {
    let mut sample = Vec::new();
    rows::each(text, separator, |line, record| {
        sample.push((line, record.clone()));
        Ok(sample.len() < SAMPLE)
    })?;
    Ok(sample)
}

fn find_separator(text: &str, flags: &Flags) -> Result<Option<u8>> {
    let data: Vec<&str> = text.lines().filter(|line| !is_comment(line)).take(SAMPLE).collect();
    let with_digits: Vec<&str> =
        data.iter().copied().filter(|line| line.contains(|c: char| c.is_ascii_digit())).collect();
    let most_have =
        |test: &dyn Fn(&str) -> bool| 2 * with_digits.iter().filter(|line| test(line)).count() > with_digits.len();
    let splits =
        |separator: u8| most_have(&|line| line.split('"').step_by(2).any(|part| part.contains(char::from(separator))));
    if let Some(separator) = [b'\t', b';', b'|'].into_iter().find(|&separator| splits(separator)) {
        return Ok(Some(separator));
    }
    // If the header has no comma, any commas in the rows belong to the numbers.
    let header =
        data.iter().take_while(|line| !line.split([',', ' ']).any(|cell| is_data(cell.trim_matches('"')))).last();
    let in_numbers = flags.get(Key::Decimal) == Some("comma") && !text.contains('"')
        || header.is_some_and(|header| !header.contains(','))
            && most_have(&|line| line.chars().all(|c| "0123456789,.\u{a0} ".contains(c)));
    if splits(b',') && !in_numbers {
        return Ok(Some(b','));
    }
    let several = most_have(&|line| {
        !line.trim().starts_with('"') && line.split_ascii_whitespace().filter(|cell| is_data(cell)).count() > 1
    });
    Ok(if several { None } else { Some(WHOLE_LINE) })
}

/// Returns whether each column mostly holds numbers or times. An IP address counts as text.
fn numeric_columns<'a>(rows: impl Iterator<Item = &'a Row<'a>> + Clone, width: usize) -> Vec<bool> {
    let mostly_data = |column: usize| {
        let filled = rows.clone().filter_map(|record| record.get(column)).filter(|cell| !is_missing(cell));
        filled.map(|cell| if is_data(cell) && cell.parse::<IpAddr>().is_err() { 1 } else { -1 }).sum::<i32>() > 0
    };
    (0..width).map(mostly_data).collect()
}

#[inline]
fn filled_rows(columns: &[Column]) -> impl Iterator<Item = usize> {
    (0..columns.first().map_or(0, Column::rows)).filter(|&row| !columns.iter().all(|column| column.is_blank(row)))
}

impl<'a> Table<'a> {
    pub fn from_records(records: &'a Records) -> Result<Self> {
        let (text, separator) = (&records.text[..], Some(b'\t'));
        let sample = Vec::from_iter(first_rows(text, separator)?.into_iter().map(|row| row.1));
        if sample.is_empty() {
            return Err(Error::new(NO_MEASUREMENTS));
        }
        let numeric = numeric_columns(sample.iter(), records.names.len());
        let names = records.names.clone();
        Ok(Self { text, stored: &[], separator, first_line: 0, titles: Vec::new(), names, sample, numeric })
    }

    pub fn from_columns(stored: &'a [Column]) -> Result<Self> {
        let sample = Vec::from_iter(filled_rows(stored).take(SAMPLE).map(|row| Row::shown(stored, row)));
        if sample.is_empty() {
            return Err(Error::new(NO_MEASUREMENTS));
        }
        let (names, numeric) =
            (stored.iter().map(|it| it.name.clone()).collect(), numeric_columns(sample.iter(), stored.len()));
        Ok(Self { text: "", stored, separator: Some(b'\t'), first_line: 0, titles: Vec::new(), names, sample, numeric })
    }

    pub fn detect(text: &'a str, flags: &Flags, notes: &mut Notes) -> Result<Self> {
        let declared = headings::declared(text);
        let separator = declared.as_ref().map_or_else(|| find_separator(text, flags), |declared| Ok(declared.1))?;
        let mut sample = first_rows(text, separator)?;
        let with_data = || sample.iter().map(|row| &row.1).filter(|record| record.iter().any(is_data));
        let mut widths: Vec<usize> = with_data().map(Row::len).collect();
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
        let numeric = numeric_columns(with_data(), width);
        let fits = |record: &Row| {
            let cells = || (0..width).filter(|&column| numeric[column]).map(|column| record.get(column));
            cells().all(|cell| cell.is_some_and(|cell| is_data(cell) || is_missing(cell)))
                && cells().flatten().any(is_data)
        };
        // A row that begins like data is data, so that a typo in the first row is reported and not skipped.
        let leading = numeric.iter().position(|&numeric| numeric);
        let begins_data = |record: &Row| {
            fits(record) || record.len() == width && leading.and_then(|column| record.get(column)).is_some_and(is_data)
        };
        let start = sample.iter().position(|row| begins_data(&row.1)).ok_or_else(|| {
            Error::new("found no column of numbers, and no [[source]] table; give a table of times and rates, an export from monitoring, a log, a capture or a scenario")
        })?;
        // Under a header, so is a row that is mostly numbers.
        let is_mostly_data =
            |record: &Row| record.len() == width && 2 * record.iter().filter(|cell| is_data(cell)).count() > width;
        let is_under_a_header = |row: usize| is_mostly_data(&sample[row].1) && sample[row - 1].1.len() == width;
        let start = if start > 1 && is_under_a_header(start - 1) { start - 1 } else { start };
        let data = sample.split_off(start);
        let header = sample.iter().rposition(|row| row.1.len() >= width || separator.is_none() && row.1.len() > 1);
        let line = |number: usize| text.lines().nth(number - 1).unwrap_or("");
        let names = match (header, declared) {
            (_, Some((names, _))) => names,
            (Some(row), _) if separator.is_none() && sample[row].1.len() != width => {
                headings::by_position(line(sample[row].0), line(data[0].0))
            }
            (Some(row @ 1..), _) if let Some(names) = headings::with_units(&sample[row - 1].1, &sample[row].1) => names,
            (Some(row), _) => headings::disambiguate(&sample[row].1, row.checked_sub(1).map(|above| &sample[above].1)),
            (None, _) => Vec::new(),
        };
        if let Some((line, title)) = sample.iter().enumerate().find(|(row, _)| Some(*row) != header).map(|(_, row)| row)
        {
            let count = sample.len() - usize::from(header.is_some());
            notes.note(format!(
                "skipped {count} line(s) above the data, from line {line}: {}",
                quoted(title.get(0).unwrap_or(""))
            ));
        }
        let titles =
            sample.iter().filter_map(|row| row.1.iter().find(|cell| !cell.is_empty())).filter(|it| !is_data(it));
        let mut table = Self {
            text,
            stored: &[],
            separator,
            first_line: data[0].0,
            titles: titles.take(MAX_TITLES).map(str::to_string).collect(),
            names,
            sample: Vec::new(),
            numeric,
        };
        table.sample = data.into_iter().map(|row| row.1).filter(|row| table.is_measurement(row)).collect();
        Ok(table)
    }

    /// The text from the first row of data on.
    pub fn below_heading(&self) -> &'a str {
        &self.text[self.text.split_inclusive('\n').take(self.first_line.saturating_sub(1)).map(str::len).sum()..]
    }

    /// Applies the same layout to a later chunk of the text.
    pub fn over<'b>(&self, text: &'b str, lines_before: usize) -> Table<'b> {
        Table {
            text,
            stored: &[],
            separator: self.separator,
            first_line: self.first_line.saturating_sub(lines_before),
            titles: self.titles.clone(),
            names: self.names.clone(),
            sample: Vec::new(),
            numeric: self.numeric.clone(),
        }
    }

    /// Returns a row's cell in the first numeric column.
    #[inline]
    fn leading<'b>(&self, record: &'b Row) -> &'b str {
        self.numeric.iter().position(|&numeric| numeric).and_then(|column| record.get(column)).unwrap_or("")
    }

    /// Returns the word that marks a summary row, such as "total".
    fn summary_word(&self, record: &Row) -> Option<String> {
        let first = record.iter().find(|cell| !cell.is_empty())?;
        if has_word(first, &["percentile", "perzentil"]) && self.numeric[0] {
            return Some("percentile".into());
        }
        let word = words(first).into_iter().next()?;
        let is_summary = WORDS_FOR_SUM.iter().chain(&OTHER_SUMMARIES).any(|known| *known == word);
        (is_summary && !is_data(self.leading(record))).then_some(word)
    }

    fn is_title(&self, record: &Row) -> bool {
        let first = record.iter().find(|cell| !cell.is_empty());
        !is_data(self.leading(record)) && self.titles.iter().any(|title| Some(title.as_str()) == first)
    }

    #[inline(always)]
    fn is_measurement(&self, record: &Row) -> bool {
        // The fast path checks the last character too, because a label like "95th percentile" also begins with a digit.
        matches!(self.leading(record).as_bytes(), [b'0'..=b'9'] | [b'0'..=b'9', .., b'0'..=b'9' | b'A'..=b'Z'])
            || !self.is_title(record) && self.summary_word(record).is_none()
    }

    /// Refuses a repeated header whose columns have changed.
    fn check_header(&self, record: &Row) -> Result<()> {
        let is_header = self.separator.is_some() && record.len() > 1 && record.get(0) == Some(self.name(0));
        let is_same = |(column, cell): (usize, &str)| self.name(column).ends_with(cell);
        let has_names =
            record.iter().skip(1).any(|cell| self.names.iter().any(|name| !cell.is_empty() && name == cell));
        match is_header && has_names && !record.iter().enumerate().all(is_same) {
            true => {
                Err(Error::new("the header comes again here with other columns; save each part as a file of its own"))
            }
            false => Ok(()),
        }
    }

    /// Calls `visit` with each row of data, and adds the line number to its errors.
    pub fn each_row(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<Footer<'a>> {
        for row in filled_rows(self.stored) {
            interrupt::check_at_row(row)?;
            visit(&Row::in_columns(self.stored, row)).map_err(|error| error.on_line(row + 1))?;
        }
        let (width, mut footer, mut to_skip) = (self.numeric.len().max(self.names.len()), Footer::default(), 0);
        rows::each(self.text, self.separator, |line, record| {
            if line < self.first_line {
                return Ok(true);
            }
            if to_skip == 1 || to_skip == 2 && !record.iter().any(is_data) {
                to_skip -= 1;
                return Ok(true);
            }
            to_skip = 0;
            if !self.is_measurement(record) {
                let Some(word) = self.summary_word(record).filter(|_| !self.is_title(record)) else {
                    return self.check_header(record).map(|()| true);
                };
                // A row that says only "Summary" is followed by its own header and one row of values.
                to_skip = if word == "summary" && !record.iter().any(is_data) { 2 } else { 0 };
                footer.sums = WORDS_FOR_SUM.contains(&word.as_str()).then(|| record.clone()).or(footer.sums.take());
                footer.rows += 1;
                return Ok(true);
            }
            if record.len() > width && record.iter().skip(width).any(|cell| !cell.is_empty()) {
                return Err(Error::new(format!(
                    "this row has {} cells, but the others have {width}; if commas are part of the numbers, give --decimal",
                    record.len()
                )));
            }
            visit(record).map(|()| true)
        })?;
        Ok(footer)
    }

    /// Returns the column with the earliest of these names, ignoring case and word separators.
    pub fn column_named(&self, names: &[&str]) -> Option<usize> {
        fn plain(name: &str) -> impl Iterator<Item = u8> {
            name.bytes().filter(|byte| !b" ._-".contains(byte)).map(|byte| byte.to_ascii_lowercase())
        }
        names.iter().find_map(|name| self.names.iter().position(|own| plain(own).eq(plain(name))))
    }

    /// Whether the sampled rows differ in this column.
    pub fn varies(&self, column: usize) -> bool {
        let first = self.cells(column).next();
        self.cells(column).any(|cell| Some(cell) != first)
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.sample.iter().filter_map(move |record| record.get(column)).filter(|cell| !is_missing(cell))
    }

    pub fn name(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }

    /// Returns a column's number and name for messages.
    pub fn label(&self, column: usize) -> String {
        match self.name(column) {
            "" => (column + 1).to_string(),
            name => format!("{} ({})", column + 1, quoted(name)),
        }
    }
}
