//! The layout of a text table: its separator, its header, and where its data begin.

use super::notes::Notes;
use super::number::is_missing;
use super::options::TraceOptions;
use super::rows::{self, Row, is_remark};
use super::time::looks_like_time;
use crate::error::{Error, Result, quoted};
use crate::text::starts_like_number;

/// The layout is judged from this many rows, which outweigh any title and cost little in a long file.
const SAMPLE: usize = 2000;

pub struct Table<'a> {
    text: &'a str,
    /// `None` for runs of blanks.
    pub separator: Option<u8>,
    first_line: usize,
    pub names: Vec<String>,
    /// The first rows of data.
    pub sample: Vec<Row<'a>>,
    /// Whether each column holds numbers or times.
    pub numeric: Vec<bool>,
}

/// Stands for "no separator": each line is one cell.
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

fn find_separator(text: &str, options: &TraceOptions) -> Result<Option<u8>> {
    let data: Vec<&str> = text.lines().filter(|line| !is_remark(line)).take(SAMPLE).collect();
    let with_digits: Vec<&str> =
        data.iter().copied().filter(|line| line.contains(|c: char| c.is_ascii_digit())).collect();
    let most_have =
        |test: &dyn Fn(&str) -> bool| 2 * with_digits.iter().filter(|line| test(line)).count() > with_digits.len();
    let splits =
        |separator: u8| most_have(&|line| line.split('"').step_by(2).any(|part| part.contains(char::from(separator))));
    if let Some(separator) = [b'\t', b';', b'|'].into_iter().find(|&separator| splits(separator)) {
        return Ok(Some(separator));
    }
    // Under a header with no comma, commas belong to the numbers.
    let header =
        data.iter().take_while(|line| !line.split([',', ' ']).any(|cell| is_data(cell.trim_matches('"')))).last();
    let in_numbers = options.decimal.as_deref() == Some("comma") && !text.contains('"')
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

impl<'a> Table<'a> {
    pub fn detect(text: &'a str, options: &TraceOptions, notes: &mut Notes) -> Result<Self> {
        let separator = find_separator(text, options)?;
        let mut sample = first_rows(text, separator)?;
        let with_data = || sample.iter().map(|row| &row.1).filter(|record| record.iter().any(is_data));
        let mut widths: Vec<usize> = with_data().map(Row::len).collect();
        widths.sort_unstable();
        let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
        let mostly_data = |column: usize| {
            let filled = with_data().filter_map(|record| record.get(column)).filter(|cell| !is_missing(cell));
            filled.map(|cell| if is_data(cell) { 1 } else { -1 }).sum::<i32>() > 0
        };
        let numeric: Vec<bool> = (0..width).map(mostly_data).collect();
        let fits = |record: &Row| {
            let cells = || (0..width).filter(|&column| numeric[column]).map(|column| record.get(column));
            cells().all(|cell| cell.is_some_and(|cell| is_data(cell) || is_missing(cell)))
                && cells().flatten().any(is_data)
        };
        // A row that begins like data is data, so that a slip in the first one is reported, not skipped.
        let leading = numeric.iter().position(|&numeric| numeric);
        let begins_data = |record: &Row| {
            fits(record) || record.len() == width && leading.and_then(|column| record.get(column)).is_some_and(is_data)
        };
        let start = sample.iter().position(|row| begins_data(&row.1)).ok_or_else(|| {
            Error::new("found no column of numbers, and no [[source]] table; give a measured series or a scenario")
        })?;
        let data = sample.split_off(start);
        let header = sample.iter().rposition(|row| row.1.len() >= width || separator.is_none() && row.1.len() > 1);
        let names = header.map_or(Vec::new(), |row| sample[row].1.iter().map(str::to_string).collect());
        if let Some((line, title)) = sample.iter().enumerate().find(|(row, _)| Some(*row) != header).map(|(_, row)| row)
        {
            let count = sample.len() - usize::from(header.is_some());
            notes.note(format!(
                "skipped {count} line(s) above the data, from line {line}: {}",
                quoted(title.get(0).unwrap_or(""))
            ));
        }
        Ok(Self {
            text,
            separator,
            first_line: data[0].0,
            names,
            sample: data.into_iter().map(|row| row.1).collect(),
            numeric,
        })
    }

    /// Calls `visit` with each row of data. Its errors get the row's line.
    pub fn each_row(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<()> {
        rows::each(self.text, self.separator, |line, record| {
            let first = record.get(0).unwrap_or("");
            let repeats_header = first == self.name(0) && record.iter().eq(self.names.iter().map(String::as_str));
            if line < self.first_line || repeats_header {
                return Ok(true);
            }
            let width = self.numeric.len().max(self.names.len());
            if record.len() > width && record.iter().skip(width).any(|cell| !cell.is_empty()) {
                return Err(Error::new(format!(
                    "this row has {} cells, but the others have {width}; if commas are part of the numbers, give --decimal",
                    record.len()
                )));
            }
            let is_summary = |cell: &str| {
                ["total", "sum", "average", "mean"]
                    .iter()
                    .any(|word| cell.trim_end_matches(':').eq_ignore_ascii_case(word))
            };
            if self.numeric[0] && first.starts_with(char::is_alphabetic) && is_summary(first) {
                return Err(Error::new("this row sums up the others, and is no measurement; remove it"));
            }
            visit(record).map(|()| true)
        })
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.sample.iter().filter_map(move |record| record.get(column)).filter(|cell| !is_missing(cell))
    }

    pub fn name(&self, column: usize) -> &str {
        self.names.get(column).map_or("", String::as_str)
    }

    /// How messages name a column.
    pub fn label(&self, column: usize) -> String {
        match self.name(column) {
            "" => (column + 1).to_string(),
            name => format!("{} ({})", column + 1, quoted(name)),
        }
    }
}
