//! Reads a table's value column into base units.

use super::hints::{NameHints, Period};
use super::layout::Table;
use super::name_hints::{has_binary_prefixes, is_packet_length, is_sample_path};
use super::number::{Notation, is_missing};
use super::percent::{is_in_percent, one_percent};
use super::rows::Row;
use super::unit_names::stated_unit;
use crate::content::columns::{Cell, Column};
use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::names::words;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::units::spelling::{self, Base, Unit};
use crate::units::{Expected, Units};

/// No link carries this many base units, and sums of smaller values stay within what a trace may hold.
const LARGEST_VALUE: f64 = 1e25;

pub const NO_UNIT: &str = "the values have no unit; give --unit: bit/s, Mbit/s, B/s or pps for a rate, or bit, B or \
    packets for the amount in each interval";

/// Refuses a negative or impossibly large value, and lets NaN pass. `shown` gives its original text for the error.
#[inline]
pub fn as_traffic(value: f64, shown: impl FnOnce() -> String) -> Result<f64> {
    if value < 0.0 {
        Err(Error::new(format!("{} is negative, and traffic cannot be", quoted(&shown()))))
    } else if value > LARGEST_VALUE {
        Err(Error::new(format!("{} is too large to be traffic", quoted(&shown()))))
    } else {
        Ok(value)
    }
}

/// Returns the size of a row that has none, which is one packet or the size in `--unit`, such as `1500B`.
pub fn row_size(flags: &Flags, units: &mut Units) -> Result<f64> {
    let has_number = flags.peek(Key::Unit).is_some_and(|text| !spelling::split(text).0.is_empty());
    match flags.unit()?.unwrap_or(Unit::PACKETS) {
        unit @ Unit::Amount(base, _) if has_number || base != Base::Bits => units.factor("the trace", unit),
        _ => Err(Error::new(
            "the rows have no sizes, so --unit must count them or give the size of each, like --unit 1500B",
        )),
    }
}

fn units_in_cells<'a>(table: &'a Table, column: usize) -> impl Iterator<Item = (&'a str, Unit)> {
    let known = |cell: &'a str| Some(spelling::split(cell).1).and_then(|text| Some((text, Unit::recognise(text)?)));
    table.cells(column).filter_map(known).filter(|found| found.1.is_amount_or_rate())
}

/// Whether no flag, header or cell gives the column's unit. `units` must already have read the interval.
pub fn lacks_unit(table: &Table, column: usize, flags: &Flags, units: &Units) -> bool {
    // A series needs no unit if its `--interval` has none, or if it is a sample path without units.
    let needs_none = (flags.has(Key::Interval) || is_sample_path(table)) && !units.has_units();
    let is_shown = NameHints::of_column(table, column).unit.is_some() || units_in_cells(table, column).next().is_some();
    !(flags.has(Key::Unit)
        || is_shown
        || is_packet_length(table, column)
        || needs_none
        || is_in_percent(table, column, flags))
}

pub struct Values<'a> {
    notation: Notation,
    units: &'a mut Units,
    holds_rates: bool,
    /// The seconds that each amount covers, if that is not its row's interval.
    window: Option<f64>,
    /// The factor to base units for a cell with no unit, if it is known.
    pub bare: Option<f64>,
    /// The factor of each unit that has occurred in a cell.
    known: Vec<(String, f64)>,
    /// The column that gives each row's unit, if nothing else does.
    unit_column: Option<usize>,
    has_milli: bool,
    is_binary: bool,
    /// Whether all values are negative, as when a dashboard draws one direction below the axis.
    is_mirrored: bool,
    /// Whether `--unit` was given, but every cell so far has had its own unit.
    is_flag_unused: bool,
}

/// Returns the unit of cells that have none, from the format, the flag or the header.
fn default_unit(
    table: &Table,
    column: usize,
    hints: &NameHints,
    flags: &Flags,
    notes: &mut Notes,
) -> Result<Option<Unit>> {
    if table.name(column).ends_with("frame.len") {
        return flags.counted_unit("frame.len").map(|_| Some(Unit::BYTES));
    }
    let (given, place) = (flags.unit()?, if hints.unit_column.is_some() { "the file" } else { "the header" });
    match (given, &hints.unit) {
        (None, Some((word, unit)))
            if *unit == Unit::Amount(Base::Bits, 1.0)
                && words(table.name(column)).len() > 1
                && hints.period == Period::Row =>
        {
            notes.warn(format!(
                "took the header's {word} as the amount in each interval; if they are rates, give --unit bit/s"
            ));
        }
        (None, Some((word, unit))) => {
            let how = if unit.is_rate() && !word.contains('/') && !word.ends_with("ps") && !word.ends_with("econd") {
                " a second"
            } else {
                ""
            };
            notes.note(format!("took the unit {word}{how} from {place}"));
        }
        (Some(given), Some((word, unit))) if given != *unit => {
            notes.warn(format!("{place} says {word}, but --unit is used"))
        }
        _ => {}
    }
    Ok(given.or(hints.unit.as_ref().map(|found| found.1)).or(is_packet_length(table, column).then_some(Unit::BYTES)))
}

/// Whether `mb/s` means millibits, as in Grafana, and not megabits, as elsewhere.
fn has_milli(table: &Table, column: usize, notes: &mut Notes) -> bool {
    let mut spellings = Vec::from_iter(units_in_cells(table, column).map(|found| found.0));
    spellings.sort_unstable();
    spellings.dedup();
    let has = |prefix: &str| spellings.iter().any(|text| text.strip_prefix(prefix).is_some_and(is_short_rate));
    let is_sure = has("") || has("M") || has("G") || has("k") && table.name(0) == "Time";
    match (has("m"), has("g")) {
        (true, false) if !is_sure && has("k") => notes.warn("mb/s beside kb/s is taken as a thousandth of a bit, as Grafana means it; for megabits, write Mb/s"),
        (true, false) if !is_sure && table.name(0) == "Time" => notes.warn("mb/s is taken as megabits, but Grafana means a thousandth of a bit by it; if so, export unformatted values"),
        _ => {}
    }
    !has("g") && (is_sure || has("k"))
}

fn is_short_rate(text: &str) -> bool {
    matches!(text, "b/s" | "B/s" | "p/s")
}

impl<'a> Values<'a> {
    /// Prepares to read a column for which [`lacks_unit`] is false.
    pub fn new(table: &Table, column: usize, flags: &Flags, units: &'a mut Units, notes: &mut Notes) -> Result<Self> {
        let (hints, in_cells) =
            (NameHints::of_column(table, column), units_in_cells(table, column).next().map(|it| it.1));
        let percent = is_in_percent(table, column, flags).then(|| one_percent(table, column, flags, units, notes));
        let percent = percent.transpose()?;
        // A unit in the cells overrides one in the header.
        let default = match in_cells {
            _ if percent.is_some() => None,
            Some(_) => flags.unit()?.or(hints
                .unit
                .as_ref()
                .map(|it| it.1)
                .filter(|it| Some(it.is_rate()) == in_cells.map(Unit::is_rate))),
            None => default_unit(table, column, &hints, flags, notes)?,
        };
        let holds_rates = in_cells
            .or(default)
            .map_or(percent.is_some() || is_sample_path(table) || hints.period == Period::Second, Unit::is_rate);
        if default.is_some_and(|unit| unit.is_rate() != holds_rates) {
            return Err(Error::new("the cells have units of their own, and --unit cannot change them; leave it out"));
        }
        let bare = match default {
            Some(unit) => Some(units.factor("--unit", unit)?),
            None if in_cells.is_some() || percent.is_some() => percent,
            None => units.settle("the series", false, Expected::Amount).map(|()| Some(1.0))?,
        };
        let is_redundant = units_in_cells(table, column).any(|found| Some(found.1) == default);
        let has_no_digit = |cell: &str| !spelling::split(cell).0.contains(|it: char| matches!(it, '1'..='9'));
        let is_mirrored = table.cells(column).filter(|cell| !has_no_digit(cell)).count() > 1
            && table.cells(column).all(|cell| cell.starts_with(['-', '−']) || has_no_digit(cell));
        if is_mirrored {
            notes.note("the values are all negative, as a graph draws one direction; their sign is dropped");
        }
        Ok(Self {
            is_mirrored,
            notation: Notation::detect(table.cells(column), flags.get(Key::Decimal), table.separator),
            window: hints.period.window(holds_rates)?,
            has_milli: in_cells.is_some() && has_milli(table, column, notes),
            is_binary: has_binary_prefixes(table, column),
            is_flag_unused: flags.has(Key::Unit) && in_cells.is_some() && !is_redundant,
            known: Vec::from_iter(percent.map(|factor| ("%".into(), factor))),
            unit_column: hints.unit_column.filter(|_| !flags.has(Key::Unit) && in_cells.is_none()),
            holds_rates,
            units,
            bare,
        })
    }

    /// Whether `read` returns rates.
    pub fn are_rates(&self) -> bool {
        self.holds_rates || self.window.is_some()
    }

    /// Reads a row's cell in this column.
    #[inline]
    pub fn read_in(&mut self, row: &Row, column: usize) -> Result<f64> {
        if let Some(text) = self.unit_column.and_then(|column| row.get(column)).filter(|text| !text.is_empty()) {
            self.bare = Some(self.factor_of(text)?);
        }
        match row.stored(column).and_then(Cell::number).zip(self.plain_factor()) {
            Some((number, factor)) => as_traffic(number * factor, || number.to_string()),
            None => self.read(row.get(column).unwrap_or("")),
        }
    }

    /// The factor to base units, if a number needs nothing else.
    #[inline]
    fn plain_factor(&self) -> Option<f64> {
        self.bare.filter(|_| self.window.is_none() && !self.is_mirrored)
    }

    /// Reads a whole column of stored numbers. If any is no traffic it gives `None`, and reading by row finds which.
    pub fn of_stored(&self, column: &Column) -> Option<Vec<f64>> {
        let factor = self.plain_factor().filter(|_| self.unit_column.is_none())?;
        let is_traffic = |value: &f64| (0.0..=LARGEST_VALUE).contains(value);
        column.converted(|cell| cell.map_or(Some(f64::NAN), |cell| Some(cell.number()? * factor).filter(is_traffic)))
    }

    /// Reads a cell. A missing value gives NaN.
    #[inline]
    pub fn read(&mut self, cell: &str) -> Result<f64> {
        match (self.notation.plain(cell), self.bare) {
            (Some(number), Some(factor)) if self.window.is_none() && !self.is_mirrored && !self.is_flag_unused => {
                as_traffic(number * factor, || cell.to_string())
            }
            _ => self.read_any(cell),
        }
    }

    fn read_any(&mut self, cell: &str) -> Result<f64> {
        if is_missing(cell) {
            return Ok(f64::NAN);
        }
        // PRTG writes "< 0.01 Mbit/s".
        let (number, unit) = self.notation.parse(cell.strip_prefix('<').unwrap_or(cell))?;
        let number = if self.is_mirrored { 0.0 - number } else { number };
        self.is_flag_unused &= !unit.is_empty();
        let factor = match (unit, self.bare) {
            ("", Some(factor)) => factor,
            // Zero is the same in every unit, and a negative number is refused below.
            ("", None) if number <= 0.0 => 1.0,
            ("", None) => {
                return Err(Error::new(format!("{} has no unit, though other cells have; give --unit", quoted(cell))));
            }
            _ => self.factor_of(unit)?,
        };
        as_traffic(self.window.map_or(number * factor, |seconds| number * factor / seconds), || cell.to_string())
    }

    pub fn finish(self, notes: &mut Notes) {
        if self.is_flag_unused {
            notes.warn("every cell has a unit of its own, so --unit is not used; leave it out");
        }
    }

    fn factor_of(&mut self, text: &str) -> Result<f64> {
        if let Some(known) = self.known.iter().find(|known| known.0 == text) {
            return Ok(known.1);
        }
        let small =
            [("m", 1e-3), ("µ", 1e-6), ("μ", 1e-6), ("n", 1e-9)].into_iter().filter(|it| self.has_milli || it.0 != "m");
        let mut small = small
            .filter_map(|(prefix, scale)| Some((text.strip_prefix(prefix).filter(|it| is_short_rate(it))?, scale)));
        let (name, scale) = small.next().unwrap_or((text, 1.0));
        let binary = name.split_at_checked(1).filter(|(prefix, _)| self.is_binary && "kKMGT".contains(prefix));
        let name = binary.map_or(name.into(), |(prefix, rest)| format!("{prefix}i{rest}"));
        let unit = stated_unit(&name).map_or_else(|| Unit::parse(&name), Ok).map_err(Error::new)?;
        if !unit.is_amount_or_rate() || unit.is_rate() != self.holds_rates {
            let wanted = if self.holds_rates { "rates" } else { "amounts" };
            let message = format!("{} is the unit of {}, but this column holds {wanted}", quoted(text), unit.noun());
            return Err(Error::new(message));
        }
        let factor = scale * self.units.factor("the value", unit)?;
        self.known.push((text.to_string(), factor));
        Ok(factor)
    }
}
