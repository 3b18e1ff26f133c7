//! Parses the names of units, and the numbers before them.

use crate::error::{quoted, suggestion};

/// The seconds in a year of 365.25 days.
pub const YEAR: f64 = 365.25 * 86_400.0;

/// What an amount is measured in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Base {
    Bits,
    Cells,
    Packets,
    Items,
}

/// A unit, with its size in terms of its base and of seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Unit {
    Amount(Base, f64),
    Rate(Base, f64),
    Time(f64),
    /// Events per unit of time, such as `/s`.
    Frequency(f64),
}

const COMMON: [&str; 24] = [
    "bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s", "kbps", "Mbps", "Gbps", "MB/s", "pps", "bit", "byte", "kB", "MB",
    "MiB", "cells", "packets", "items", "ns", "us", "ms", "s", "min", "h",
];

impl Unit {
    pub const BYTES: Self = Self::Amount(Base::Bits, 8.0);
    pub const PACKETS: Self = Self::Amount(Base::Packets, 1.0);
    pub const ITEMS: Self = Self::Amount(Base::Items, 1.0);

    pub fn parse(text: &str) -> Result<Self, String> {
        Self::recognise(text).ok_or_else(|| format!("unknown unit {}; {}", quoted(text), suggestion(text, &COMMON)))
    }

    pub fn recognise(text: &str) -> Option<Self> {
        let text = text.trim();
        // These are nginx's rate units.
        if let Some(&(_, seconds)) = [("r/s", 1.0), ("r/m", 60.0), ("r/h", 3600.0)].iter().find(|known| known.0 == text)
        {
            return Some(Self::Rate(Base::Items, 1.0 / seconds));
        }
        if let Some((amount, time)) = text.split_once('/') {
            // "MB/S" is refused, because text in all capitals does not show whether it meant bits or bytes.
            let seconds =
                seconds(&if amount.ends_with('B') { time.trim().into() } else { time.trim().to_lowercase() })?;
            return match amount.trim() {
                "" => Some(Self::Frequency(1.0 / seconds)),
                amount => {
                    let (base, size) = amount_of(amount).or_else(|| abbreviated(amount))?;
                    Some(Self::Rate(base, size / seconds))
                }
            };
        }
        let per_second = || {
            let amount = text.strip_suffix("ps")?;
            abbreviated(amount).or_else(|| amount_of(amount)).map(|(base, size)| Self::Rate(base, size))
        };
        (text == "Hz")
            .then_some(Self::Frequency(1.0))
            .or_else(|| seconds(text).map(Self::Time))
            .or_else(|| amount_of(text).map(|(base, size)| Self::Amount(base, size)))
            .or_else(per_second)
    }

    /// Returns the bit rate that a bare `k`, `M`, `G` or `T` means, as in a 10G port.
    pub fn from_bare_prefix(text: &str) -> Option<Self> {
        multiplier(text).filter(|_| text.trim().len() == 1).map(|factor| Self::Rate(Base::Bits, factor))
    }

    pub fn is_amount_or_rate(&self) -> bool {
        matches!(self, Self::Amount(..) | Self::Rate(..))
    }

    pub fn is_rate(self) -> bool {
        matches!(self, Self::Rate(..))
    }

    /// Turns an amount into the rate of one such amount per `seconds`, and leaves any other unit unchanged.
    pub fn over(self, seconds: f64) -> Self {
        if let Self::Amount(base, size) = self { Self::Rate(base, size / seconds) } else { self }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Amount(..) => "an amount",
            Self::Rate(..) => "a rate",
            Self::Time(_) => "a time",
            Self::Frequency(_) => "a frequency",
        }
    }
}

fn seconds(text: &str) -> Option<f64> {
    Some(match text {
        "ns" | "nsec" | "nanoseconds" => 1e-9,
        // U+FFFD is what remains of a micro sign from a legacy code page.
        "us" | "µs" | "μs" | "\u{fffd}s" | "usec" | "microseconds" => 1e-6,
        "ms" | "msec" | "milliseconds" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86400.0,
        "w" | "week" | "weeks" => 7.0 * 86400.0,
        "mo" | "month" | "months" => YEAR / 12.0,
        "y" | "year" | "years" => YEAR,
        _ => return None,
    })
}

/// Parses a decimal or binary prefix in either case. Nobody means millibits, so `m` is mega.
fn multiplier(prefix: &str) -> Option<f64> {
    let lower = prefix.trim().to_lowercase();
    let (letter, base) = lower
        .strip_suffix('i')
        .filter(|letter| !letter.is_empty())
        .map_or((&lower[..], 1000.0), |letter| (letter, 1024.0));
    let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == letter)?;
    Some(f64::powi(base, power as i32))
}

/// Parses abbreviations that occur only in rates, as in `kp/s` and `req/s`.
fn abbreviated(text: &str) -> Option<(Base, f64)> {
    let short = [("p", Base::Packets), ("pck", Base::Packets), ("req", Base::Items), ("msg", Base::Items)];
    short.into_iter().find_map(|(word, base)| Some((base, multiplier(text.strip_suffix(word)?)?)))
}

/// Other names for items. They are also everyday words, so in a header they do not indicate a unit.
pub const ITEM_NOUNS: [&str; 5] = ["event", "request", "message", "token", "call"];

fn amount_of(text: &str) -> Option<(Base, f64)> {
    const WORDS: [(&str, Base, f64); 7] = [
        ("bit", Base::Bits, 1.0),
        ("byte", Base::Bits, 8.0),
        ("octet", Base::Bits, 8.0),
        ("cell", Base::Cells, 1.0),
        ("packet", Base::Packets, 1.0),
        ("pkt", Base::Packets, 1.0),
        ("item", Base::Items, 1.0),
    ];
    let lower = text.to_lowercase();
    let singular = lower.strip_suffix('s').unwrap_or(&lower);
    let mut words = WORDS.into_iter().chain(ITEM_NOUNS.map(|noun| (noun, Base::Items, 1.0)));
    let word = words.find_map(|(word, base, size)| Some((base, size * multiplier(singular.strip_suffix(word)?)?)));
    let letter = |letter: char, bits: f64| Some((Base::Bits, bits * multiplier(text.strip_suffix(letter)?)?));
    word.or_else(|| letter('b', 1.0)).or_else(|| letter('B', 8.0))
}

/// Splits "1.5e3 Mbit/s" into its number and its unit, either of which may be empty.
pub fn split(text: &str) -> (&str, &str) {
    let text = text.trim();
    let is_exponent = |i: usize| {
        let rest = text[i + 1..].trim_start_matches(['+', '-']);
        i > 0 && rest.starts_with(|c: char| c.is_ascii_digit())
    };
    let starts_unit = |&(i, c): &(usize, char)| match c {
        'e' | 'E' => !is_exponent(i),
        '/' => !text[i + 1..].trim_start().starts_with(|c: char| c.is_ascii_digit()),
        _ => c.is_alphabetic() || c == '%',
    };
    let (number, unit) = text.split_at(text.char_indices().find(starts_unit).map_or(text.len(), |(i, _)| i));
    (number.trim(), unit)
}

/// Parses a decimal number, or a fraction such as `1/3`.
pub fn number(text: &str) -> Option<f64> {
    let plain = |text: &str| text.trim().replace('_', "").parse::<f64>().ok();
    let value = match text.split_once('/') {
        Some((above, below)) => plain(above)? / plain(below)?,
        None => plain(text)?,
    };
    value.is_finite().then_some(value)
}

/// Parses a number that may also be a percentage.
pub fn share(text: &str) -> Option<f64> {
    match text.trim().strip_suffix('%') {
        Some(digits) => number(digits).map(|percent| percent / 100.0),
        None => number(text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_spellings_that_people_type() {
        let bits = |rate| Some(Unit::Rate(Base::Bits, rate));
        for (text, unit) in [
            ("Mbps", bits(1e6)),
            ("mbps", bits(1e6)),
            ("MBps", bits(8e6)),
            ("Gb/s", bits(1e9)),
            ("GB/s", bits(8e9)),
            ("Kbits/sec", bits(1e3)),
            ("KiB/min", bits(8192.0 / 60.0)),
            ("kpps", Some(Unit::Rate(Base::Packets, 1e3))),
            ("cells", Some(Unit::Amount(Base::Cells, 1.0))),
            ("µs", Some(Unit::Time(1e-6))),
            ("/min", Some(Unit::Frequency(1.0 / 60.0))),
            ("events/s", Some(Unit::Rate(Base::Items, 1.0))),
            ("Requests/min", Some(Unit::Rate(Base::Items, 1.0 / 60.0))),
            ("r/m", Some(Unit::Rate(Base::Items, 1.0 / 60.0))),
            ("tokens", Some(Unit::Amount(Base::Items, 1.0))),
            ("Mbit/m", None),
            ("MBPS", None),
            ("m", None),
            ("ib", None),
        ] {
            assert_eq!(Unit::recognise(text), unit, "{text}");
        }
    }

    #[test]
    fn splits_at_the_unit() {
        assert_eq!(split("1e-3s"), ("1e-3", "s"));
        assert_eq!(split(" 1/3 ms"), ("1/3", "ms"));
        assert_eq!(split("4/s"), ("4", "/s"));
    }
}
