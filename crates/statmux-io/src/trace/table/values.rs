//! A table's column of values, in base units.

use super::header::{Meaning, Per, has_binary_prefixes, is_packet_length, is_sample_path};
use super::layout::Table;
use super::number::{Notation, is_missing};
use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::names::words;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::units::spelling::{self, Base, Unit};
use crate::units::{Units, Wanted};

/// In base units. No link carries so much, and sums of such values stay within what a trace may hold.
const LARGEST_VALUE: f64 = 1e25;

pub const NO_UNIT: &str = "the values have no unit; give --unit: bit/s, Mbit/s, B/s or pps for a rate, or bit, B or \
    packets for the amount in each interval";

/// A value in base units, if it can be traffic or is NaN. `shown` is how the input has it.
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

/// What a row with no size counts as: one packet, or the size that `--unit` has, as in `1500B`.
pub fn unit_of_a_row(flags: &Flags, units: &mut Units) -> Result<f64> {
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
    table.cells(column).filter_map(known).filter(|found| found.1.is_of_traffic())
}

/// Whether nothing says what the column's values count. `units` must have read the interval.
pub fn lacks_unit(table: &Table, column: usize, flags: &Flags, units: &Units) -> bool {
    // A bare --interval asks for a series without units, whose values are amounts. So does a path with none.
    let needs_none = (flags.has(Key::Interval) || is_sample_path(table)) && !units.are_spelled();
    let is_shown = Meaning::of_column(table, column).unit.is_some() || units_in_cells(table, column).next().is_some();
    !(flags.has(Key::Unit) || is_shown || is_packet_length(table, column) || needs_none)
}

/// Reads the value column into base units.
pub struct Values<'a> {
    notation: Notation,
    units: &'a mut Units,
    /// Whether the cells hold rates.
    holds_rates: bool,
    /// The seconds that an amount is over, if that is not its row's interval.
    window: Option<f64>,
    /// The factor for a cell with no unit, if that is known.
    pub bare: Option<f64>,
    /// The factors of the units met in cells.
    known: Vec<(String, f64)>,
    has_milli: bool,
    is_binary: bool,
    /// Whether all are negative, as a panel draws one direction below its axis.
    is_mirrored: bool,
    /// Whether `--unit` would be used by no cell so far.
    is_flag_idle: bool,
}

/// The unit of cells that have none: by the flag, the format or the header.
fn default_unit(
    table: &Table,
    column: usize,
    meaning: &Meaning,
    flags: &Flags,
    notes: &mut Notes,
) -> Result<Option<Unit>> {
    if table.name(column).ends_with("frame.len") {
        return flags.counted_unit("frame.len").map(|_| Some(Unit::BYTES));
    }
    let given = flags.unit()?;
    match (given, &meaning.unit) {
        (None, Some((word, unit)))
            if *unit == Unit::Amount(Base::Bits, 1.0)
                && words(table.name(column)).len() > 1
                && meaning.per == Per::Row =>
        {
            notes.warn(format!(
                "took the header's {word} as the amount in each interval; if they are rates, give --unit bit/s"
            ));
        }
        (None, Some((word, unit))) => {
            let how = if unit.is_rate() && !word.contains('/') && !word.ends_with("ps") { " a second" } else { "" };
            notes.note(format!("took the unit {word}{how} from the header"));
        }
        (Some(given), Some((word, unit))) if given != *unit => {
            notes.warn(format!("the header says {word}, but --unit is used"))
        }
        _ => {}
    }
    Ok(given.or(meaning.unit.as_ref().map(|found| found.1)).or(is_packet_length(table, column).then_some(Unit::BYTES)))
}

/// The seconds that each amount of a query is over, unless that is its row's interval.
fn window(meaning: &Meaning, holds_rates: bool) -> Result<Option<f64>> {
    let refusal = match (meaning.per, holds_rates) {
        (Per::Second, false) => "by the header these values are per second, so --unit must be a rate, like B/s",
        (Per::Window(_), true) => {
            "by the header these values are amounts over a window, so --unit must be an amount, like B"
        }
        (Per::Window(None), false) => {
            "the header leaves open what time each increase is over; write it there, like [5m]"
        }
        (Per::Window(seconds), false) => return Ok(seconds),
        _ => return Ok(None),
    };
    Err(Error::new(refusal))
}

/// Grafana writes a thousandth of a bit as `mb`. Others mean megabits by it.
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
    /// For a column that does not lack a unit.
    pub fn new(table: &Table, column: usize, flags: &Flags, units: &'a mut Units, notes: &mut Notes) -> Result<Self> {
        let (meaning, in_cells) =
            (Meaning::of_column(table, column), units_in_cells(table, column).next().map(|it| it.1));
        // The cells' own unit outranks a word in the header.
        let default = match in_cells {
            Some(_) => flags.unit()?.or(meaning
                .unit
                .as_ref()
                .map(|it| it.1)
                .filter(|it| Some(it.is_rate()) == in_cells.map(Unit::is_rate))),
            None => default_unit(table, column, &meaning, flags, notes)?,
        };
        let holds_rates =
            in_cells.or(default).map_or(is_sample_path(table) || meaning.per == Per::Second, Unit::is_rate);
        if default.is_some_and(|unit| unit.is_rate() != holds_rates) {
            return Err(Error::new("the cells have units of their own, and --unit cannot change them; leave it out"));
        }
        let bare = match default {
            Some(unit) => Some(units.factor("--unit", unit)?),
            None if in_cells.is_some() => None,
            None => units.settle("the series", false, Wanted::Amount).map(|()| Some(1.0))?,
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
            window: window(&meaning, holds_rates)?,
            has_milli: in_cells.is_some() && has_milli(table, column, notes),
            is_binary: has_binary_prefixes(table, column),
            is_flag_idle: flags.has(Key::Unit) && in_cells.is_some() && !is_redundant,
            known: Vec::new(),
            holds_rates,
            units,
            bare,
        })
    }

    /// Whether `read` gives rates.
    pub fn are_rates(&self) -> bool {
        self.holds_rates || self.window.is_some()
    }

    /// NaN stands for a missing value.
    #[inline]
    pub fn read(&mut self, cell: &str) -> Result<f64> {
        match (self.notation.plain(cell), self.bare) {
            (Some(number), Some(factor)) if self.window.is_none() && !self.is_mirrored && !self.is_flag_idle => {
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
        self.is_flag_idle &= !unit.is_empty();
        let factor = match (unit, self.bare) {
            ("", Some(factor)) => factor,
            // Neither zero nor a negative number is the better for a unit.
            ("", None) if number <= 0.0 => 1.0,
            ("", None) => {
                return Err(Error::new(format!("{} has no unit, though other cells have; give --unit", quoted(cell))));
            }
            _ => self.factor_of(unit)?,
        };
        as_traffic(self.window.map_or(number * factor, |seconds| number * factor / seconds), || cell.to_string())
    }

    pub fn finish(self, notes: &mut Notes) {
        if self.is_flag_idle {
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
        let unit = Unit::parse(&binary.map_or(name.into(), |(prefix, rest)| format!("{prefix}i{rest}")))
            .map_err(Error::new)?;
        if !unit.is_of_traffic() || unit.is_rate() != self.holds_rates {
            let wanted = if self.holds_rates { "rates" } else { "amounts" };
            let message = format!("{} is the unit of {}, but this column holds {wanted}", quoted(text), unit.noun());
            return Err(Error::new(message));
        }
        let factor = scale * self.units.factor("the value", unit)?;
        self.known.push((text.to_string(), factor));
        Ok(factor)
    }
}
