//! Reads a list of links, which is a table with a row for each link's monitoring data and its own flags.

use std::io::Read;
use std::path::Path;

use statmux::{Cause, Warning};

use crate::content::ZIP_MAGIC;
use crate::error::{Result, quoted};
use crate::network::{Row, Sheet, TableText, Workbook, unit_in_heading};
use crate::text::{self, starts_like_number};
use crate::trace::{Key, Notation, TraceOptions, unit_in_name, words};

/// The flags of the question that a list may have as columns. The options for reading a trace are allowed too.
pub const FIELDS: [&str; 8] = ["capacity", "limit", "peak", "slow", "share", "growth", "buffer", "loss"];
/// A list's headings are looked for within this many bytes, since every file of a fleet is looked at.
const LONGEST_HEADER: u64 = 4096;
/// A heading like `Capacity in Mbit/s` has this many words. A longer one is about something else.
const MOST_WORDS: usize = 4;
/// Other headings for the columns that are no flags.
const SYNONYMS: [(&str, &str); 4] = [("filename", "file"), ("file_name", "file"), ("path", "file"), ("link", "name")];

fn is_known(key: &str) -> bool {
    ["name", "file", "capture"].contains(&key) || FIELDS.contains(&key) || TraceOptions::KEYS.contains(&key)
}

/// The flag that a heading names, perhaps with a unit as in `Capacity (Mbit/s)`.
fn key_of(heading: &str) -> String {
    let plain = heading.to_lowercase().replace(['-', ' '], "_");
    let words = words(heading);
    let has_unit = words.len() <= MOST_WORDS && (heading.contains('%') || unit_in_name(heading).is_some());
    match (SYNONYMS.iter().find(|synonym| synonym.0 == plain), words.first()) {
        (Some(synonym), _) => synonym.1.into(),
        (_, Some(first)) if FIELDS.contains(&first.as_str()) && has_unit => first.clone(),
        _ => plain,
    }
}

/// A list needs no files if its links are measured by series that were fetched.
fn sheet_in<'a>(table: &'a TableText, options: &TraceOptions) -> Result<Option<Sheet<'a>>> {
    Sheet::with_totals(table, |headings| {
        let keys = Vec::from_iter(headings.iter().filter(|it| !it.is_empty()).map(|it| key_of(it)));
        let has = |wanted: &[&str]| keys.iter().any(|key| wanted.contains(&key.as_str()));
        let names_data = has(&["file"]) || options.fetched().is_some() && has(&["name", "series"]);
        usize::from(names_data && (has(&["capacity", "limit", "growth"]) || keys.iter().all(|key| is_known(key))))
    })
}

/// The list of links at this path, or `None` for any other input. A pipe is not inspected, since that would consume it.
pub fn list_at(path: &Path, options: &TraceOptions) -> Result<Option<TableText>> {
    let mut start = Vec::new();
    if !path.is_file()
        || options.open(path).is_ok_and(|file| file.take(LONGEST_HEADER).read_to_end(&mut start).is_err())
    {
        return Ok(None);
    }
    let is_a_list = |table: &TableText| sheet_in(table, options).is_ok_and(|sheet| sheet.is_some());
    let may_be_one = start.starts_with(ZIP_MAGIC) || {
        let mut decoded = Vec::new();
        let opening =
            text::decode(&start[..]).read_to_end(&mut decoded).ok().and_then(|_| text::normalise(decoded).ok());
        opening.is_some_and(|text| is_a_list(&TableText { file: String::new(), text }))
    };
    // A workbook that cannot be read is left to the reader of traces, which says why.
    let workbook = may_be_one.then(|| Workbook::read(options.open(path)?, path, options)).transpose();
    let Some(workbook) = workbook.or_else(|error| if start.starts_with(ZIP_MAGIC) { Ok(None) } else { Err(error) })?
    else {
        return Ok(None);
    };
    let named = options.sheets(|name| workbook.has_sheet(name));
    workbook.only(is_a_list, &named)
}

pub struct List<'a> {
    sheet: Sheet<'a>,
    keys: Vec<String>,
    notation: Notation,
}

impl<'a> List<'a> {
    pub fn of(table: &'a TableText, options: &TraceOptions, warnings: &mut Vec<Warning>) -> Result<Self> {
        let mut sheet = sheet_in(table, options)?.ok_or_else(|| table.fault("it has no headings"))?;
        let keys = Vec::from_iter(sheet.headings.iter().map(|heading| key_of(heading)));
        if let Some(twice) = keys.iter().enumerate().find(|it| is_known(it.1) && keys[..it.0].contains(it.1)) {
            return Err(table.fault(format!("it has two columns for the {}; keep one", twice.1)));
        }
        let file = keys.iter().position(|key| key == "file");
        sheet.rows.retain(|row| !row.may_be_a_comment() && (row.get(file).is_some() || !row.is_a_total()));
        let unknown = sheet.headings.iter().zip(&keys).filter(|it| !it.1.is_empty() && !is_known(it.1));
        let unknown = Vec::from_iter(unknown.map(|it| quoted(it.0))).join(", ");
        let ignored = format!("{}: passed over the column(s) {unknown}, which no flag has as its name", table.file);
        warnings.extend((!unknown.is_empty()).then(|| Warning::of(Cause::FlawedData, ignored)));
        warnings.extend(table.encoding_warning());
        let numbers = || (0..keys.len()).filter(|&it| FIELDS.contains(&&keys[it][..])).flat_map(|it| sheet.cells(it));
        // One cell with a telling mark settles the whole list, as a column may have too few to tell.
        let notation = Notation::detect(numbers(), options.get(Key::Decimal), Some(sheet.separator));
        Ok(Self { notation, sheet, keys })
    }

    pub fn rows(&self) -> &[Row] {
        &self.sheet.rows
    }

    pub fn cell<'r>(&self, row: &'r Row, key: &str) -> Option<&'r str> {
        row.get(self.keys.iter().position(|own| own == key))
    }

    /// A number as a flag takes it, with a decimal point and with its heading's unit if it has none.
    fn as_typed(&self, column: usize, cell: &str) -> Result<String> {
        let heading = &self.sheet.headings[column];
        let (number, unit) = self.notation.parse(cell)?;
        // A workbook keeps a cell that shows 30% as 0.3, which reaches here with an exponent.
        let is_a_fraction = cell.ends_with("e0") && number <= 1.0;
        Ok(match (unit, unit_in_heading(heading), unit_in_name(heading)) {
            ("", ..) if heading.contains('%') => format!("{number}{}", if is_a_fraction { "" } else { "%" }),
            ("", Some(size), _) => format!("{} bit/s", number * size),
            ("", _, Some((word, _))) => format!("{number} {word}"),
            _ => format!("{number}{unit}"),
        })
    }

    /// The flags in a row, with their texts.
    pub fn flags(&self, row: &Row) -> Result<Vec<(&str, String)>> {
        self.sheet.check_width(row)?;
        let filled =
            self.keys.iter().enumerate().filter_map(|(column, key)| Some((column, &key[..], row.get(Some(column))?)));
        let flag = |(column, key, cell): (usize, _, &str)| {
            let is_a_number = (FIELDS.contains(&key) || key == "interval") && starts_like_number(cell);
            let is_a_fraction_or_a_range =
                cell.contains(':') || cell.split_once('/').is_some_and(|it| starts_like_number(it.1));
            Ok((key, if is_a_number && !is_a_fraction_or_a_range { self.as_typed(column, cell)? } else { cell.into() }))
        };
        filled.map(flag).collect()
    }
}
