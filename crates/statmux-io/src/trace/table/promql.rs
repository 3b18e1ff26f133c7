//! Finds the unit, the window and the kind of a PromQL query's values, as far as its text shows them.

use super::hints::{NameHints, Period};
use super::unit_names::unit_in_name;
use crate::trace::names::words;
use crate::trace::samples::CounterHint;
use crate::units::spelling::{Base, Unit};

/// The functions and modifiers that keep a value's unit.
const KEEP_THE_UNIT: [&str; 20] = [
    "abs",
    "round",
    "ceil",
    "floor",
    "clamp_max",
    "vector",
    "sum",
    "avg",
    "max",
    "min",
    "topk",
    "max_over_time",
    "avg_over_time",
    "last_over_time",
    "label_replace",
    "clamp_min",
    "rate",
    "irate",
    "increase",
    "delta",
];
/// After these, a rate or an increase no longer covers its own window.
const SUM_OVER_TIME: [&str; 2] = ["sum_over_time", "idelta"];
const KEYWORDS: [&str; 4] = ["offset", "or", "and", "unless"];
/// These are followed by a list of labels.
const GROUPINGS: [&str; 6] = ["by", "without", "on", "ignoring", "group_left", "group_right"];
/// The units of a duration in seconds. Milliseconds are left out, as no window is so short.
const UNITS: [(char, i64); 6] = [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400), ('w', 604_800), ('y', 31_536_000)];

/// Removes everything between these brackets.
fn outside(text: &str, open: char, close: char) -> String {
    let mut parts = text.split(open);
    let first = parts.next().unwrap_or("");
    first.to_string() + &String::from_iter(parts.map(|part| part.split_once(close).map_or("", |parts| parts.1)))
}

/// A query without the labels that it selects, whose values say nothing about its unit or its direction.
pub fn without_selectors(query: &str) -> String {
    outside(query, '{', '}')
}

/// Parses a duration like `1h30m` as seconds.
pub fn duration(text: &str) -> Option<i64> {
    let part = |part: &str| {
        let (unit, seconds) = UNITS.iter().find(|unit| part.ends_with(unit.0))?;
        part.strip_suffix(*unit)?.parse::<u32>().ok().map(|count| i64::from(count) * seconds)
    };
    text.trim().split_inclusive(char::is_alphabetic).map(part).sum::<Option<i64>>().filter(|seconds| *seconds > 0)
}

/// The parts of a query that bear on its values.
#[derive(Default)]
struct Query {
    metrics: Vec<String>,
    /// Its functions, and that in the name of a recording rule like `job:bytes:rate5m`.
    functions: Vec<String>,
    /// Its ranges in the order written, which puts the innermost first.
    ranges: Vec<String>,
    /// Its sums, products, quotients and powers, with their numbers, such as `*8`.
    arithmetic: String,
}

impl Query {
    fn parse(text: &str) -> Self {
        let bare = without_selectors(text);
        let ranges = bare.split('[').skip(1).filter_map(|range| range.split([']', ':']).next());
        let (mut query, plain) =
            (Self { ranges: ranges.map(str::to_string).collect(), ..Self::default() }, outside(&bare, '[', ']'));
        let (is_in_a_name, mut rest) = (|it: char| it.is_alphanumeric() || "_:.".contains(it), &plain[..]);
        let (is_an_operator, mut follows_an_operator) = (|text: &str| text.starts_with(['+', '*', '/', '^']), false);
        while let Some(first) = rest.chars().next() {
            let length = rest.find(|it| !is_in_a_name(it)).unwrap_or(rest.len()).max(first.len_utf8());
            let (word, after) = (&rest[..length], rest[length..].trim_start());
            rest = after;
            match (first.is_alphabetic() || first == '_', after.starts_with('(')) {
                (true, true) if GROUPINGS.contains(&word) => rest = after.split_once(')').map_or("", |parts| parts.1),
                _ if KEYWORDS.contains(&word) => {}
                (true, true) => query.functions.push(word.to_lowercase()),
                (true, false) if KEEP_THE_UNIT.contains(&word) => {}
                (true, false) => query.add_metric(word),
                _ if is_an_operator(word)
                    || first.is_ascii_digit() && (follows_an_operator || is_an_operator(after)) =>
                {
                    query.arithmetic += word
                }
                _ => {}
            }
            follows_an_operator = is_an_operator(word) || follows_an_operator && ["-", "("].contains(&word);
        }
        query
    }

    fn add_metric(&mut self, name: &str) {
        let operations = name.rsplit_once(':').map_or("", |parts| parts.1);
        for operation in operations.split('_') {
            let (function, range) =
                operation.split_at(operation.find(|it: char| it.is_ascii_digit()).unwrap_or(operation.len()));
            if ["rate", "irate", "increase"].contains(&function) {
                self.functions.push(function.into());
                self.ranges.insert(0, range.into());
            }
        }
        self.metrics.push(name.into());
    }

    fn calls(&self, names: &[&str]) -> bool {
        self.functions.iter().any(|function| names.contains(&function.as_str()))
    }

    /// Whether the one factor of 8 stands outside a sum, as in `8 * (a + b)`, and not beside its first or last term.
    fn is_a_sum_times_eight(&self, text: &str) -> bool {
        let mut depth = 0;
        let is_outermost_plus = |letter: char| {
            depth += i32::from(letter == '(') - i32::from(letter == ')');
            letter == '+' && depth == 0
        };
        let plain = without_selectors(text).replace(' ', "");
        ["*8", "8*"].contains(&&self.arithmetic.replace('+', "")[..])
            && (plain.starts_with("8*") || plain.ends_with("*8"))
            && !plain.chars().any(is_outermost_plus)
    }

    /// The time that each value sums up, which is its longest range, as that of an outer `max_over_time` is.
    fn window(&self) -> Option<i64> {
        self.ranges.iter().filter_map(|range| duration(range)).max()
    }
}

pub fn window_of(query: &str) -> Option<i64> {
    Query::parse(query).window()
}

/// Whether a column's heading is a query for a rate or an increase.
pub fn is_a_query(name: &str) -> bool {
    let lower = without_selectors(name).to_lowercase();
    lower.contains('[') && ["rate(", "increase(", "delta("].iter().any(|call| lower.contains(call))
}

/// The unit in the name of a metric or an SNMP object, such as `ifHCInOctets`. The last wins, as in `request_bytes_total`.
fn counted_by(metric: &str) -> Option<(String, Unit)> {
    let of_word = |word: String| {
        Unit::recognise(&word).filter(|it| word.len() > 2 && it.is_amount_or_rate()).map(|it| (word, it))
    };
    let per_second =
        unit_in_name(&metric.replace(':', "_")).filter(|it| it.1.is_rate()).map(|it| (it.0.to_string(), it.1));
    per_second.or_else(|| words(metric).into_iter().filter_map(of_word).next_back())
}

/// After any arithmetic but a sum or a factor of 8, and after any unusual function, the user must give the unit.
pub fn hints(text: &str) -> NameHints {
    let query = Query::parse(text);
    let is_usual = query.functions.iter().all(|function| KEEP_THE_UNIT.contains(&function.as_str()));
    let factors = Vec::from_iter(query.arithmetic.split('+'));
    let is_in_bits = factors.iter().all(|it| ["*8", "8*"].contains(it)) || query.is_a_sum_times_eight(text);
    let is_scaled = !is_in_bits && factors.iter().any(|factor| factor.contains(['*', '/', '^']));
    let own = query.metrics.first().and_then(|metric| counted_by(metric)).filter(|_| is_usual && !is_scaled);
    let unit = match own {
        Some((_, Unit::BYTES)) if is_in_bits => Some(("bits".into(), Unit::Amount(Base::Bits, 1.0))),
        own => own.filter(|_| !is_in_bits),
    };
    let (is_rate, first_range) = (query.calls(&["rate", "irate"]), query.ranges.first().map_or("", String::as_str));
    let seconds = duration(first_range).map(|seconds| seconds as f64);
    let period = match (is_rate, query.calls(&["increase", "delta"])) {
        _ if query.calls(&SUM_OVER_TIME) => Period::Row,
        (true, _) if !query.arithmetic.contains('/') => Period::Second,
        (false, true) if first_range == "$__interval" => Period::Row,
        (false, true) if query.arithmetic.contains('/') => seconds.map_or(Period::Row, Period::DividedWindow),
        (false, true) => Period::Window(seconds),
        _ => Period::Row,
    };
    let is_raw = is_usual && query.ranges.is_empty();
    let counter_hint =
        query.metrics.first().filter(|_| is_raw).map_or(CounterHint::Unknown, |it| NameHints::counter_in(it));
    NameHints {
        unit: unit.map(
            |(word, unit)| {
                if is_rate && !unit.is_rate() { (format!("{word}/s"), unit.over(1.0)) } else { (word, unit) }
            },
        ),
        period,
        smoothing: query.window().filter(|_| !query.calls(&["irate", "idelta"])).map(|seconds| seconds as f64),
        counter_hint,
        unit_column: None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_is_the_longest_range_outside_the_labels() {
        let queries = [
            "rate(a{b=~'eth[0-9d]'}[1h30m])",
            "max_over_time(rate(a[5m])[1d:5m])",
            "job:a:increase1h",
            "rate(a[$__interval])",
        ];
        assert_eq!(queries.map(window_of), [Some(5400), Some(86_400), Some(3600), None]);
    }

    #[test]
    fn only_arithmetic_that_is_understood_keeps_the_unit() {
        let (bits, bytes) = (Some(Unit::Rate(Base::Bits, 1.0)), Some(Unit::BYTES.over(1.0)));
        for (query, unit) in [
            ("sum by (packets) (rate(a_bytes_total{b='c/d'}[5m])) * 8", bits),
            ("8 * (rate(a_bytes[5m]) + rate(b_bytes[5m]))", bits),
            ("rate(a_bytes[5m]) * 8 + rate(b_bytes[5m]) * 8", bits),
            ("rate(a_bytes[5m]) + rate(b_bytes[5m]) * 8", None),
            ("instance:node_network_receive_bytes_excluding_lo:rate1m", bytes),
            ("-round(rate(a_bytes[5m] offset 1w), 0.1) * 8", bits),
            ("sum(rate(a_bytes[5m])) or vector(0)", bytes),
            ("job:ifHCInOctets:bps", bits),
            ("8*a_bytes_total", Some(Unit::Amount(Base::Bits, 1.0))),
            ("ifHCInOctets", Some(Unit::BYTES)),
            ("link_rx_mbps / 1000", None),
            ("rate(a_bytes[5m]) * 80", None),
            ("sum_over_time(increase(a_bytes[5m])[1h:5m])", None),
        ] {
            assert_eq!(hints(query).unit.map(|it| it.1), unit, "{query}");
        }
    }
}
