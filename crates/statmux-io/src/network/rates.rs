//! Finds rates and their units in the text of a heading or a cell.

use crate::error::{Error, Result, quoted};
use crate::text::starts_like_number;
use crate::trace::unit_in_name;
use crate::units::spelling::{Base, Unit};

/// In a plan's name, these are generations of mobile networks or radio bands, and not gigabits.
const RADIOS: [&str; 6] = ["2G", "2.4G", "3G", "4G", "5G", "6G"];

fn in_bits(unit: Unit) -> Option<f64> {
    if let Unit::Rate(Base::Bits, size) = unit { Some(size) } else { None }
}

/// The bit/s in a unit.
pub fn size_of(unit: &str) -> Result<f64> {
    let prefix = unit.strip_suffix("bE").or(unit.strip_suffix('b')).unwrap_or(unit);
    // A volume in a day or a month is no rate of the busy hour.
    let is_in_seconds = |_: &f64| unit.split_once('/').is_none_or(|(_, time)| time.trim().starts_with(['s', 'S']));
    let size = Unit::from_bare_prefix(prefix).or(Unit::recognise(unit)).and_then(in_bits).filter(is_in_seconds);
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
pub fn directions(cell: &str) -> (&str, Option<&str>) {
    let mut marks = cell.match_indices(['/', 'x', '×']).map(|(at, mark)| (&cell[..at], cell[at + mark.len()..].trim()));
    marks.find(|(_, up)| starts_like_number(up)).map_or((cell, None), |(down, up)| (down.trim(), Some(up)))
}

/// The rates in a plan's name such as `Fibre 100/20` or `Home 50 Mbit/s`. A number alone may be anything.
pub fn rates_in_name(cell: &str) -> Option<&str> {
    let rest = &cell[cell.find(|letter: char| letter.is_ascii_digit())?..];
    let unit = rest.trim_start_matches(|letter: char| letter.is_ascii_digit() || ".,".contains(letter)).trim();
    ((directions(rest).1.is_some() || size_of(unit).is_ok()) && !RADIOS.contains(&rest)).then_some(rest)
}
