//! What the name of a column or a series tells.

use super::layout::Table;
use crate::trace::names::{has_word, words};
use crate::trace::samples::Counting;
use crate::units::Units;
use crate::units::spelling::{Base, ITEM_NOUNS, Unit};

/// A day. In a column's name, `y` and "last week" are no units.
const LONGEST_TIME_UNIT: f64 = 86_400.0;

/// These leave open what an amount is over, or how many of its unit a value is.
const WORDS_OF_DOUBT: [&str; 15] = [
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

/// The unit that a header such as `rate (Mbit/s)` or `time_ms` names, with its spelling.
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
    if unit.is_rate() || unit.is_of_traffic() && is_per_second {
        return Some((word, unit.over(1.0)));
    }
    let may_be_rate = has_word(name, &WORDS_OF_DOUBT) || name.contains('/');
    (found.next().is_none() && !(may_be_rate && unit.is_of_traffic())).then_some((word, unit))
}

fn as_unit(word: &str) -> Option<Unit> {
    Unit::recognise(word).filter(|unit| !matches!(unit, Unit::Time(seconds) if *seconds > LONGEST_TIME_UNIT))
}

/// The seconds in the unit that the name of a column of times ends with, as in `t (h)` and `flowDurationMilliseconds`.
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

/// As in `request_bytes`, which counts no requests.
fn is_everyday_word(word: &str) -> bool {
    let lower = word.to_lowercase();
    ITEM_NOUNS.iter().any(|noun| lower.trim_end_matches('s').ends_with(noun))
}

/// Whether the header is that of a path that `statmux simulate` wrote.
pub fn is_sample_path(table: &Table) -> bool {
    let words: Vec<&str> = table.names.iter().map(|name| name.split(" (").next().unwrap_or("")).collect();
    words == ["time", "rate", "content"] || words == ["time", "rate"]
}

/// Whether this is the length in bytes that Wireshark and tshark list for each packet.
pub fn is_packet_length(table: &Table, column: usize) -> bool {
    let name = table.name(column).to_lowercase();
    ["length", "len"].contains(&name.as_str()) || name.ends_with("frame.len")
}

/// Whether the times in such a column are each since the row before.
pub fn names_gaps(name: &str) -> bool {
    has_word(name, &["delta", "deltatime", "gap", "iat", "interarrival", "inter"])
}

/// What a value is over.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Per {
    /// Its row's interval, if it is an amount.
    #[default]
    Row,
    Second,
    /// So many seconds, whatever the step. `None` if the name leaves them open.
    Window(Option<f64>),
}

#[derive(Default)]
pub struct Meaning {
    /// With the word that shows it.
    pub unit: Option<(String, Unit)>,
    pub per: Per,
    /// The seconds of the moving window of a query.
    pub smoothing: Option<f64>,
    pub counting: Counting,
}

/// The text without what stands between these marks.
fn outside(text: &str, open: char, close: char) -> String {
    let mut parts = text.split(open);
    let first = parts.next().unwrap_or("");
    first.to_string() + &String::from_iter(parts.map(|part| part.split_once(close).map_or("", |parts| parts.1)))
}

/// The unit in the name of a metric or an SNMP object, such as `node_network_receive_bytes_total` or `ifHCInOctets`.
fn counted_by(name: &str) -> Option<(String, Unit)> {
    let of_word =
        |word: String| Unit::recognise(&word).filter(|it| word.len() > 3 && it.is_of_traffic()).map(|it| (word, it));
    let mut found = Vec::from_iter(words(name).into_iter().filter_map(of_word));
    // In `request_bytes_total` the last word counts.
    found.pop()
}

impl Meaning {
    pub fn of(name: &str) -> Self {
        let bare = outside(name, '{', '}');
        let (lower, parts) = (bare.to_lowercase(), words(&bare));
        let calls = |functions: &[&str]| bare.contains('[') && functions.iter().any(|it| lower.contains(it));
        if calls(&["rate(", "increase(", "delta("]) {
            return Self::of_query(&bare, calls(&["rate("]));
        }
        let is_snmp = parts.first().is_some_and(|it| it == "if") && has_word(&bare, &["octets", "pkts"]);
        let counting = match lower.trim().ends_with("_total") || is_snmp && has_word(&bare, &["hc"]) {
            true => Counting::Wide,
            false if is_snmp || has_word(&bare, &["counter", "cumulative"]) => Counting::Likely,
            false => Counting::Unknown,
        };
        let unit = unit_in_name(&bare).filter(|it| it.1.is_of_traffic()).map(|(word, unit)| (word.to_string(), unit));
        Self { unit, counting, ..Self::default() }
    }

    /// Of PromQL. Any arithmetic but the usual times 8 leaves the unit to the user.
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
        let per = match is_rate {
            _ if plain.contains('/') || !is_rate && window == "$__interval" => Per::Row,
            true => Per::Second,
            false => Per::Window(seconds),
        };
        Self {
            unit: unit.map(|(word, unit)| if is_rate { (format!("{word}/s"), unit.over(1.0)) } else { (word, unit) }),
            per,
            smoothing: seconds.filter(|_| !plain.contains("irate(")),
            counting: Counting::Unknown,
        }
    }

    /// Of a column. PRTG's raw columns are in bytes, whatever the others show.
    pub fn of_column(table: &Table, column: usize) -> Self {
        let (name, raw) = (table.name(column).to_lowercase(), |unit| Some(("bytes".to_string(), unit)));
        match name.strip_suffix("(raw)").map(str::trim_end) {
            Some(channel) if channel.ends_with("(speed)") => {
                Self { unit: Some(("B/s".into(), Unit::BYTES.over(1.0))), per: Per::Second, ..Self::default() }
            }
            Some(channel) if channel.ends_with("(volume)") => Self { unit: raw(Unit::BYTES), ..Self::default() },
            _ => Self::of(table.name(column)),
        }
    }
}

/// PRTG's volumes are in units of 1,024, and it calls them KB and MB.
pub fn has_binary_prefixes(table: &Table, column: usize) -> bool {
    table.name(0) == "Date Time" && table.name(column).to_lowercase().ends_with("(volume)")
}
