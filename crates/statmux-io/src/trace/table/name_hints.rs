//! Infers units and other hints from the name of a column or a series.

use super::layout::Table;
use crate::error::{Error, Result};
use crate::trace::names::{has_word, words};
use crate::trace::samples::CounterHint;
use crate::units::Units;
use crate::units::spelling::{Base, ITEM_NOUNS, Unit};

/// Time units longer than a day are ignored, since `y` and "last week" in a column's name are not units.
const LONGEST_TIME_UNIT: f64 = 86_400.0;

/// These words leave it unclear whether the values are rates, or how they are scaled.
const AMBIGUOUS_WORDS: [&str; 15] = [
    "per",
    "rate",
    "bitrate",
    "speed",
    "throughput",
    "avg",
    "average",
    "mean",
    "derivative",
    "deriv",
    "thousands",
    "millions",
    "billions",
    "k",
    "x",
];

/// Returns the unit in a header such as `rate (Mbit/s)` or `time_ms`, with the word that names it.
pub fn unit_in_name(name: &str) -> Option<(&str, Unit)> {
    let words = name.split(['(', ')', '[', ']', ' ', '_', '-', '.', ',', '\\']).filter(|word| !word.is_empty());
    let mut found = words
        .filter(|word| !matches!(*word, "b" | "d" | "h" | "min"))
        .filter(|word| !is_everyday_word(word))
        .filter_map(|word| Some((word, as_unit(word)?)));
    let (word, unit) = found.next()?;
    let lower = name.to_lowercase().replace(['_', '-'], " ");
    let is_per_second = ["/s", "/sec", "/second", " per s", " per sec", " per second", " persec"]
        .iter()
        .any(|end| lower.trim_end_matches([')', ']']).ends_with(end));
    if unit.is_rate() || unit.is_amount_or_rate() && is_per_second {
        return Some((word, unit.over(1.0)));
    }
    let may_be_rate = has_word(name, &AMBIGUOUS_WORDS) || name.contains('/');
    (found.next().is_none() && !(may_be_rate && unit.is_amount_or_rate())).then_some((word, unit))
}

fn as_unit(word: &str) -> Option<Unit> {
    Unit::recognise(word).filter(|unit| !matches!(unit, Unit::Time(seconds) if *seconds > LONGEST_TIME_UNIT))
}

/// Returns the seconds in the time unit that a name gives, as in `t (h)` or `flowDurationMilliseconds`.
pub fn seconds_in_name(name: &str) -> Option<f64> {
    let parts = words(name);
    let last = parts.last().filter(|_| parts.len() > 1).and_then(|word| as_unit(word));
    [unit_in_name(name).map(|found| found.1), last]
        .into_iter()
        .find_map(|unit| if let Unit::Time(seconds) = unit? { Some(seconds) } else { None })
}

pub fn duration_column(table: &Table) -> Option<usize> {
    let is_duration =
        |name: &String| name.eq_ignore_ascii_case("td") || has_word(name, &["duration", "dur", "elapsed"]);
    table.names.iter().position(is_duration)
}

/// Whether a word such as "request" is probably not a unit, as in `request_bytes`.
fn is_everyday_word(word: &str) -> bool {
    let lower = word.to_lowercase();
    ITEM_NOUNS.iter().any(|noun| lower.trim_end_matches('s').ends_with(noun))
}

/// Whether the header is that of a sample path from `statmux simulate`.
pub fn is_sample_path(table: &Table) -> bool {
    let words: Vec<&str> = table.names.iter().map(|name| name.split(" (").next().unwrap_or("")).collect();
    words == ["time", "rate", "content"] || words == ["time", "rate"]
}

/// Whether this is the packet length column of Wireshark or tshark.
pub fn is_packet_length(table: &Table, column: usize) -> bool {
    let name = table.name(column).to_lowercase();
    ["length", "len"].contains(&name.as_str()) || name.ends_with("frame.len")
}

/// Whether a column with this name holds inter-arrival times.
pub fn is_gap_name(name: &str) -> bool {
    has_word(name, &["delta", "deltatime", "gap", "iat", "interarrival", "inter"])
}

/// The period that a value covers.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Period {
    /// An amount covers its row's interval.
    #[default]
    Row,
    Second,
    /// A fixed number of seconds, whatever the step, or `None` if the name does not give it.
    Window(Option<f64>),
}

impl Period {
    /// Checks a unit against the period, and gives the rate that an amount is if it covers a fixed window.
    pub fn applied_to(self, unit: Unit) -> Result<Unit> {
        self.window(unit.is_rate()).map(|window| window.map_or(unit, |seconds| unit.over(seconds)))
    }

    /// Returns the seconds that each amount of a query covers, unless that is its row's interval.
    pub fn window(self, holds_rates: bool) -> Result<Option<f64>> {
        let refusal = match (self, holds_rates) {
            (Self::Second, false) => "by its name these values are per second, so --unit must be a rate, like B/s",
            (Self::Window(_), true) => {
                "by its name these values are amounts over a window, so --unit must be an amount, like B"
            }
            (Self::Window(None), false) => {
                "the header leaves open what time each increase is over; write it there, like [5m]"
            }
            (Self::Window(seconds), false) => return Ok(seconds),
            _ => return Ok(None),
        };
        Err(Error::new(refusal))
    }
}

#[derive(Default)]
pub struct NameHints {
    /// The unit, with the word that names it.
    pub unit: Option<(String, Unit)>,
    /// The column that the unit is from, if it is not from the name.
    pub unit_column: Option<usize>,
    pub period: Period,
    /// The length of a query's moving window, in seconds.
    pub smoothing: Option<f64>,
    pub counter_hint: CounterHint,
}

/// Removes everything between these brackets.
fn outside(text: &str, open: char, close: char) -> String {
    let mut parts = text.split(open);
    let first = parts.next().unwrap_or("");
    first.to_string() + &String::from_iter(parts.map(|part| part.split_once(close).map_or("", |parts| parts.1)))
}

/// A PromQL query without the labels that it selects, whose values say nothing about its unit or its direction.
pub fn without_selectors(query: &str) -> String {
    outside(query, '{', '}')
}

/// Parses a unit as a reply spells it out, such as `BytesPerSecond`, `kilobits/s` or Google Cloud's `By/s`.
pub fn stated_unit(text: &str) -> Option<Unit> {
    const SPELLINGS: [(&str, &str); 6] =
        [("persecond", "/s"), ("kilo", "k"), ("mega", "m"), ("giga", "g"), (" ", ""), ("by/", "byte/")];
    let spelled_out = || {
        let short = SPELLINGS
            .iter()
            .fold(text.replace(' ', "").to_lowercase(), |text, (long, short)| text.replace(long, short));
        // Only a whole word keeps its meaning in lower case, as b and B differ.
        Unit::recognise(&short).filter(|_| ["bit", "byte", "packet", "request"].iter().any(|word| short.contains(word)))
    };
    Unit::recognise(text).or_else(spelled_out).filter(Unit::is_amount_or_rate)
}

/// The column that gives each row's unit, and the first unit in it.
pub fn unit_column<'t>(table: &'t Table) -> Option<(usize, &'t str, Unit)> {
    let column = table.column_named(&["unit", "units"])?;
    table.cells(column).find_map(|cell| Some((column, cell, stated_unit(cell)?)))
}

/// Whether this is one of Azure's metrics of a virtual machine, whose samples are each the bytes of one minute.
pub fn is_counted_by_the_minute(name: &str) -> bool {
    ["Network In Total", "Network Out Total", "Network In Billable", "Network Out Billable"]
        .iter()
        .any(|it| name.contains(it))
        || ["Network In", "Network Out"].contains(&name)
}

/// Returns the unit in the name of a metric or an SNMP object, such as `node_network_receive_bytes_total` or
/// `ifHCInOctets`.
fn counted_by(name: &str) -> Option<(String, Unit)> {
    let of_word = |word: String| {
        Unit::recognise(&word).filter(|it| word.len() > 3 && it.is_amount_or_rate()).map(|it| (word, it))
    };
    let mut found = Vec::from_iter(words(name).into_iter().filter_map(of_word));
    // The last unit wins, as in `request_bytes_total`.
    found.pop()
}

impl NameHints {
    pub fn of(name: &str) -> Self {
        let bare = outside(name, '{', '}');
        let (lower, parts) = (bare.to_lowercase(), words(&bare));
        let calls = |functions: &[&str]| bare.contains('[') && functions.iter().any(|it| lower.contains(it));
        if calls(&["rate(", "increase(", "delta("]) {
            return Self::of_query(&bare, calls(&["rate("]));
        }
        let is_snmp = parts.first().is_some_and(|it| it == "if") && has_word(&bare, &["octets", "pkts"]);
        let counter_hint = match lower.trim().ends_with("_total") || is_snmp && has_word(&bare, &["hc"]) {
            true => CounterHint::Wide,
            false if is_snmp || has_word(&bare, &["counter", "cumulative"]) => CounterHint::Likely,
            false => CounterHint::Unknown,
        };
        let unit =
            unit_in_name(&bare).filter(|it| it.1.is_amount_or_rate()).map(|(word, unit)| (word.to_string(), unit));
        Self { unit, counter_hint, ..Self::default() }
    }

    /// Interprets a PromQL query. After any arithmetic other than multiplying by 8, the user must give the unit.
    fn of_query(query: &str, is_rate: bool) -> Self {
        let window = query.split(['[', ']']).nth(1).unwrap_or("").split(':').next().unwrap_or("");
        let seconds =
            Units::default().time("", &window.strip_suffix('m').map_or(window.into(), |it| format!("{it}min"))).ok();
        let seconds = seconds.filter(|seconds| *seconds > 0.0);
        let plain = outside(query, '[', ']').replace(' ', "");
        let in_bits = plain.strip_suffix("*8").or(plain.strip_prefix("8*")).map(str::to_string);
        let in_bits = in_bits.or(plain.contains("*8)").then(|| plain.replacen("*8)", ")", 1)));
        let is_scaled = in_bits.as_ref().unwrap_or(&plain).contains(['*', '/']);
        let unit = match (counted_by(plain.split("by(").next().unwrap_or("")).or(counted_by(&plain)), in_bits) {
            _ if is_scaled => None,
            (Some((_, Unit::BYTES)), Some(_)) => Some(("bits".into(), Unit::Amount(Base::Bits, 1.0))),
            (found, None) => found,
            _ => None,
        };
        let period = match is_rate {
            _ if plain.contains('/') || !is_rate && window == "$__interval" => Period::Row,
            true => Period::Second,
            false => Period::Window(seconds),
        };
        Self {
            unit: unit.map(|(word, unit)| if is_rate { (format!("{word}/s"), unit.over(1.0)) } else { (word, unit) }),
            period,
            smoothing: seconds.filter(|_| !plain.contains("irate(")),
            ..Self::default()
        }
    }

    /// Interprets a column's name. PRTG's raw columns are in bytes, whatever unit its other columns show.
    pub fn of_column(table: &Table, column: usize) -> Self {
        let (name, raw) = (table.name(column).to_lowercase(), |unit| Some(("bytes".to_string(), unit)));
        match name.strip_suffix("(raw)").map(str::trim_end) {
            Some(channel) if channel.ends_with("(speed)") => {
                Self { unit: Some(("B/s".into(), Unit::BYTES.over(1.0))), period: Period::Second, ..Self::default() }
            }
            Some(channel) if channel.ends_with("(volume)") => Self { unit: raw(Unit::BYTES), ..Self::default() },
            _ if is_counted_by_the_minute(table.name(column)) && has_word(&name, &["avg", "average", "max", "min"]) => {
                Self { unit: raw(Unit::BYTES), period: Period::Window(Some(60.0)), ..Self::default() }
            }
            _ => {
                let hints = Self::of(table.name(column));
                // An average of amounts may be of samples that are shorter than its row.
                let is_clear = |unit: &Unit| unit.is_rate() || !has_word(&name, &AMBIGUOUS_WORDS);
                match unit_column(table).filter(|found| hints.unit.is_none() && is_clear(&found.2)) {
                    Some((column, text, unit)) => {
                        Self { unit: Some((text.into(), unit)), unit_column: Some(column), ..hints }
                    }
                    None => hints,
                }
            }
        }
    }
}

/// Whether these are PRTG's volumes, whose KB and MB are powers of 1,024.
pub fn has_binary_prefixes(table: &Table, column: usize) -> bool {
    let is_of_json =
        table.column_named(&["datetime_raw"]).is_some() && table.cells(column).any(|cell| cell.ends_with("Byte"));
    is_of_json || table.name(0) == "Date Time" && table.name(column).to_lowercase().ends_with("(volume)")
}
