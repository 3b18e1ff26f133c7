//! Reads a list of links, which is a table with a row for each link's monitoring data and its own flags.

use std::io::Read;
use std::path::Path;

use statmux::{Cause, Warning};

use crate::content::ZIP_MAGIC;
use crate::error::{Error, Result, quoted};
use crate::network::{Row, Sheet, TableText, Workbook};
use crate::text::{self, starts_like_number};
use crate::trace::{Key, Notation, TraceOptions, WORDS_FOR_TIME, has_word};
use crate::units::spelling::Unit;

/// The flags of the question that a list may have as columns. The options for reading a trace are allowed too.
pub const FIELDS: [&str; 8] = ["capacity", "limit", "peak", "slow", "share", "growth", "buffer", "loss"];
/// A list's headings are looked for within this many bytes, since every file of a fleet is looked at.
const LONGEST_HEADER: u64 = 4096;
/// What may follow a flag's name in the heading of a column in percent, without brackets and blanks.
const PERCENT: [&str; 6] = ["%", "%/y", "%/yr", "%/year", "%peryear", "%p.a."];
/// A workbook keeps a cell that shows 30% as 0.3. No share in a list is above this, so larger numbers are percent.
const LARGEST_FRACTION: f64 = 3.0;
/// Other headings for the columns that are no flags.
const SYNONYMS: [(&str, &str); 4] = [("filename", "file"), ("file_name", "file"), ("path", "file"), ("link", "name")];

fn is_known(key: &str) -> bool {
    ["name", "file", "capture"].contains(&key) || FIELDS.contains(&key) || TraceOptions::KEYS.contains(&key)
}

/// The flag that a heading names, and its unit if it has one, as `Capacity (Mbit/s)` has.
fn key_and_unit(heading: &str) -> (String, String) {
    let plain = heading.to_lowercase().replace(['-', ' '], "_");
    let own = heading.get(if plain.starts_with("link_") { "link_".len() } else { 0 }..).unwrap_or(heading);
    // A peak with a unit is more likely what was measured than the subscribers' plan.
    let with_unit = FIELDS.iter().filter(|key| **key != "peak").find_map(|key| {
        let rest = own.get(key.len()..).filter(|_| own[..key.len()].eq_ignore_ascii_case(key))?;
        let unit = rest.replace(" in ", "").replace(['(', ')', '[', ']', '（', '）', ' ', '_'], "");
        let unit = if PERCENT.contains(&unit.as_str()) { "%".into() } else { unit };
        (unit.is_empty() || unit == "%" || Unit::recognise(&unit).is_some()).then(|| (key.to_string(), unit))
    });
    let synonym = SYNONYMS.iter().find(|synonym| synonym.0 == plain).map(|synonym| synonym.1.into());
    with_unit.unwrap_or_else(|| (synonym.unwrap_or(plain), String::new()))
}

fn key_of(heading: &str) -> String {
    key_and_unit(heading).0
}

/// Returns the table as a sheet if its headings are those of a list of links. The list needs no column of files if
/// its links are measured by series that were fetched from Prometheus.
fn sheet_in<'a>(table: &'a TableText, options: &TraceOptions) -> Result<Option<Sheet<'a>>> {
    Sheet::with_totals(table, |headings| {
        let keys = Vec::from_iter(headings.iter().filter(|it| !it.is_empty()).map(|it| key_of(it)));
        let has = |wanted: &[&str]| keys.iter().any(|key| wanted.contains(&key.as_str()));
        let names_data = has(&["file"]) || options.fetched().is_some() && has(&["name", "series"]);
        let has_a_clock = keys.iter().any(|key| !is_known(key) && has_word(key, &WORDS_FOR_TIME));
        usize::from(
            names_data
                && (has(&["capacity", "limit", "growth"]) || !has_a_clock || keys.iter().all(|key| is_known(key))),
        )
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
        opening.is_some_and(|text| is_a_list(&TableText { text, ..TableText::default() }))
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
    units: Vec<String>,
    /// For each column, whether it holds fractions though its heading says percent.
    fractions: Vec<Result<bool>>,
    notation: Notation,
}

impl<'a> List<'a> {
    pub fn of(table: &'a TableText, options: &TraceOptions, warnings: &mut Vec<Warning>) -> Result<Self> {
        let mut sheet = sheet_in(table, options)?.ok_or_else(|| table.fault("it has no headings"))?;
        let (keys, units): (Vec<_>, Vec<_>) = sheet.headings.iter().map(|heading| key_and_unit(heading)).unzip();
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
        let list = Self { notation, sheet, keys, units, fractions: Vec::new() };
        let fractions =
            (0..list.keys.len()).map(|column| if table.is_a_sheet { list.holds_fractions(column) } else { Ok(false) });
        Ok(Self { fractions: fractions.collect(), ..list })
    }

    pub fn rows(&self) -> &[Row] {
        &self.sheet.rows
    }

    pub fn cell<'r>(&self, row: &'r Row, key: &str) -> Option<&'r str> {
        row.get(self.keys.iter().position(|own| own == key))
    }

    /// Whether a workbook's column with % in its heading holds fractions. A cell that is formatted as percent shows
    /// 80% but stores 0.8.
    fn holds_fractions(&self, column: usize) -> Result<bool> {
        let numbers =
            self.sheet.cells(column).filter_map(|cell| self.notation.parse(cell).ok()).filter(|it| it.1.is_empty());
        match (numbers.map(|it| it.0).fold(0.0, f64::max), &self.keys[column][..]) {
            (largest, _) if largest > LARGEST_FRACTION => Ok(false),
            // A growth of 0.5 is as likely to be 0.5% as 50%, so it is refused.
            (..=1.0, "limit" | "share") => Ok(true),
            _ => Err(Error::new(format!(
                "the numbers under {} may be percent or fractions; format them as percent, and take the % out of the heading",
                quoted(&self.sheet.headings[column])
            ))),
        }
    }

    /// A number as a flag takes it, with a decimal point and with its heading's unit if it has none.
    fn as_typed(&self, column: usize, cell: &str) -> Result<String> {
        let (number, unit) = self.notation.parse(cell)?;
        Ok(match (unit, &self.units[column][..]) {
            ("", "%") if *self.fractions[column].as_ref().map_err(Error::clone)? => number.to_string(),
            ("", unit) | (unit, _) => format!("{number}{unit}"),
        })
    }

    /// The flags in a row, with their texts.
    pub fn flags(&self, row: &Row) -> Result<Vec<(&str, String)>> {
        self.sheet.check_width(row)?;
        let filled =
            self.keys.iter().enumerate().filter_map(|(column, key)| Some((column, &key[..], row.get(Some(column))?)));
        let flag = |(column, key, cell): (usize, _, &str)| {
            let is_a_number = (FIELDS.contains(&key) || key == "interval") && cell != "unbounded";
            let is_a_fraction_or_a_range =
                cell.contains(':') || cell.split_once('/').is_some_and(|it| starts_like_number(it.1));
            Ok((key, if is_a_number && !is_a_fraction_or_a_range { self.as_typed(column, cell)? } else { cell.into() }))
        };
        filled.map(flag).collect()
    }
}
