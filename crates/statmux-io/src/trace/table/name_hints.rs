//! Infers units and other hints from the name of a column or a series.

use super::layout::Table;
use super::promql;
use crate::error::{Error, Result};
use crate::trace::names::{has_word, words};
use crate::trace::samples::CounterHint;
use crate::units::significant;
use crate::units::spelling::{ITEM_NOUNS, Unit};

/// Time units longer than a day are ignored, since `y` and "last week" in a column's name are not units.
const LONGEST_TIME_UNIT: f64 = 86_400.0;

/// A moving window of more than this many steps noticeably smooths the bursts.
const SMOOTHING_STEPS: f64 = 2.0;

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
    /// Such a window, or a rate if the query has divided by its length.
    DividedWindow(f64),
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
            (Self::DividedWindow(seconds), false) => return Ok(Some(seconds)),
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

impl NameHints {
    pub fn of(name: &str) -> Self {
        if promql::is_a_query(name) {
            return promql::hints(name);
        }
        let bare = promql::without_selectors(name);
        let unit =
            unit_in_name(&bare).filter(|it| it.1.is_amount_or_rate()).map(|(word, unit)| (word.to_string(), unit));
        Self { unit, counter_hint: Self::counter_in(&bare), ..Self::default() }
    }

    /// Whether a name is that of a counter.
    pub fn counter_in(name: &str) -> CounterHint {
        let is_snmp = words(name).first().is_some_and(|it| it == "if") && has_word(name, &["octets", "pkts"]);
        match name.to_lowercase().trim().ends_with("_total") || is_snmp && has_word(name, &["hc"]) {
            true => CounterHint::Wide,
            false if is_snmp || has_word(name, &["counter", "cumulative"]) => CounterHint::Likely,
            false => CounterHint::Unknown,
        }
    }

    /// The warning for values at this step in seconds, if the query's window is much longer.
    pub fn smoothed_at(&self, step: f64) -> Option<String> {
        self.smoothing.filter(|window| *window > SMOOTHING_STEPS * step).map(|window| {
            format!(
                "by its name each value is over {} s, longer than the step, so shorter bursts are smoothed away; to size a \
                 short queue, export the counter itself",
                significant(window, 4)
            )
        })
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
