//! Finds the unit in a heading, or in a reply's own words.

use crate::trace::names::{has_word, words};
use crate::units::spelling::{ITEM_NOUNS, Unit};

/// Time units longer than a day are ignored, since `y` and "last week" in a column's name are not units.
const LONGEST_TIME_UNIT: f64 = 86_400.0;

/// These words leave it unclear whether the values are rates, or how they are scaled.
pub const AMBIGUOUS_WORDS: [&str; 15] = [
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

/// Whether a word such as "request" is probably not a unit, as in `request_bytes`.
fn is_everyday_word(word: &str) -> bool {
    let lower = word.to_lowercase();
    ITEM_NOUNS.iter().any(|noun| lower.trim_end_matches('s').ends_with(noun))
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
