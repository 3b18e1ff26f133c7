//! Holds a table by column, with its numbers and times as they were stored.

use std::cell::OnceCell;
use std::fmt::{Display, Write};

use jiff::Timestamp;

use super::records::LONGEST_CELL;

/// This stands for a missing cell among whole numbers and times.
pub const MISSING: i64 = i64::MIN;
const SECOND: u64 = 1_000_000_000;

/// The cells of a column of text, end to end.
#[derive(Default)]
pub struct Texts {
    pub joined: String,
    ends: Vec<usize>,
}

impl Texts {
    pub fn push(&mut self, cell: &str) {
        let cell = cell.trim();
        self.joined.push_str(&cell[..cell.floor_char_boundary(LONGEST_CELL)]);
        self.ends.push(self.joined.len());
    }

    pub fn push_shown(&mut self, cell: Option<impl Display>) {
        _ = cell.map(|cell| write!(self.joined, "{cell}"));
        self.ends.push(self.joined.len());
    }

    #[inline]
    fn get(&self, row: usize) -> &str {
        &self.joined[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }
}

/// Times and durations are in nanoseconds.
pub enum Cells {
    /// NaN is a missing number.
    Numbers(Vec<f64>),
    Whole(Vec<i64>),
    Times {
        times: Vec<i64>,
        is_utc: bool,
    },
    Durations(Vec<i64>),
    Text(Texts),
}

/// A cell that is neither text nor missing.
#[derive(Clone, Copy)]
pub enum Cell {
    Number(f64),
    Whole(i64),
    Time { time: i64, is_utc: bool },
    Duration(i64),
}

impl Cell {
    #[inline]
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(number),
            Self::Whole(number) => Some(number as f64),
            _ => None,
        }
    }
}

impl Display for Cell {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Number(number) => write!(f, "{number:?}"),
            Self::Whole(number) => write!(f, "{number}"),
            Self::Time { time, is_utc } => {
                let time = Timestamp::from_nanosecond(time.into()).map_err(|_| std::fmt::Error)?;
                if is_utc { write!(f, "{time}") } else { write!(f, "{}", jiff::tz::Offset::UTC.to_datetime(time)) }
            }
            Self::Duration(length) => {
                let (sign, length) = (if length < 0 { "-" } else { "" }, length.unsigned_abs());
                write!(f, "{sign}{}.{:09} s", length / SECOND, length % SECOND)
            }
        }
    }
}

pub struct Column {
    pub name: String,
    cells: Cells,
    rows: usize,
    /// The cells as text, which is made only if a reader asks for it.
    shown: OnceCell<Texts>,
}

impl Column {
    pub fn new(name: &str, cells: Cells) -> Self {
        let rows = match &cells {
            Cells::Numbers(numbers) => numbers.len(),
            Cells::Whole(numbers) | Cells::Times { times: numbers, .. } | Cells::Durations(numbers) => numbers.len(),
            Cells::Text(texts) => texts.ends.len(),
        };
        Self { name: name.into(), cells, rows, shown: OnceCell::new() }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline(always)]
    pub fn cell(&self, row: usize) -> Option<Cell> {
        let known = |numbers: &[i64]| Some(numbers[row]).filter(|number| *number != MISSING);
        match &self.cells {
            Cells::Numbers(numbers) => Some(numbers[row]).filter(|number| !number.is_nan()).map(Cell::Number),
            Cells::Whole(numbers) => known(numbers).map(Cell::Whole),
            Cells::Times { times, is_utc } => known(times).map(|time| Cell::Time { time, is_utc: *is_utc }),
            Cells::Durations(lengths) => known(lengths).map(Cell::Duration),
            Cells::Text(_) => None,
        }
    }

    /// Converts every cell of a column that is no text, or gives `None` as soon as `convert` does.
    #[inline]
    pub fn converted<T>(&self, mut convert: impl FnMut(Option<Cell>) -> Option<T>) -> Option<Vec<T>> {
        (!matches!(self.cells, Cells::Text(_))).then_some(())?;
        let mut all = Vec::with_capacity(self.rows);
        for row in 0..self.rows {
            all.push(convert(self.cell(row))?);
        }
        Some(all)
    }

    #[inline]
    pub fn is_blank(&self, row: usize) -> bool {
        if let Cells::Text(texts) = &self.cells { texts.get(row).is_empty() } else { self.cell(row).is_none() }
    }

    /// One cell as text, without the cost of all the others.
    pub fn shown(&self, row: usize) -> String {
        let of_text = || if let Cells::Text(texts) = &self.cells { texts.get(row) } else { "" };
        self.cell(row).map_or_else(|| of_text().into(), |cell| cell.to_string())
    }

    pub fn text(&self, row: usize) -> &str {
        let all = || {
            let mut texts = Texts::default();
            (0..self.rows).for_each(|row| texts.push_shown(self.cell(row)));
            texts
        };
        match &self.cells {
            Cells::Text(texts) => texts.get(row),
            _ if self.is_blank(row) => "",
            _ => self.shown.get_or_init(all).get(row),
        }
    }
}
