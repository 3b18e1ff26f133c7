//! Selects a series or a column by its name.

use super::selection::Direction;
use crate::error::{Error, Result, quoted};
use crate::units::spelling::Unit;

/// A message lists at most this many choices, so that it fits a screen.
pub const MAX_SHOWN: usize = 40;

pub const NO_MEASUREMENTS: &str = "the file holds no measurements";

/// Whether `part` is a whole word of `name`, as `eth0` is in `device=eth0` but not in `eth0.100`.
fn contains_word(name: &str, part: &str) -> bool {
    let is_edge = |next: Option<char>| next.is_none_or(|it| it.is_whitespace() || ",=:{}()[]\"".contains(it));
    name.match_indices(part)
        .any(|(at, _)| is_edge(name[..at].chars().next_back()) && is_edge(name[at + part.len()..].chars().next()))
}

/// Returns the indices of the best matches. A whole name ranks above whole words, which rank above any substring.
pub fn matching(choice: &str, names: &[&str]) -> Vec<usize> {
    let lower = choice.to_lowercase();
    /// A test takes a name and the same name in lower case.
    type Test<'a> = &'a dyn Fn(&str, &str) -> bool;
    let tests: [Test; 5] = [
        &|name, _| name == choice,
        &|_, name| name == lower,
        &|_, name| contains_word(name, &lower),
        &|_, name| lower.split([' ', ',']).filter(|word| !word.is_empty()).all(|word| contains_word(name, word)),
        &|_, name| name.contains(&lower),
    ];
    let passing = |test: &Test| {
        Vec::from_iter((0..names.len()).filter(|&index| test(names[index], &names[index].to_lowercase())))
    };
    tests.iter().map(passing).find(|indices| !indices.is_empty()).unwrap_or_default()
}

/// Returns the one name that matches the user's choice, or an error that lists the candidates.
pub fn choose<'a>(flag: &str, choice: Option<&str>, names: &[&'a str]) -> Result<&'a str> {
    let chosen = |choice| Vec::from_iter(matching(choice, names).into_iter().map(|index| names[index]));
    let listed = |names: &[&str]| {
        let more = if names.len() > MAX_SHOWN { "\n  ..." } else { "" };
        names.iter().take(MAX_SHOWN).map(|name| format!("\n  {}", quoted(name))).collect::<String>() + more
    };
    match (&choice.map_or(names.to_vec(), chosen)[..], choice) {
        ([only], _) => Ok(only),
        ([], None) => Err(Error::new(NO_MEASUREMENTS)),
        ([], Some(choice)) => {
            Err(Error::new(format!("{flag} {} matches nothing; the choices are:{}", quoted(choice), listed(names))))
        }
        (several, Some(choice)) => Err(Error::new(format!(
            "{flag} {} suits {}; make it one of:{}",
            quoted(choice),
            several.len(),
            listed(several)
        ))),
        (several, None) => Err(Error::new(format!(
            "there are {} to choose from; give {flag} with one of:{}",
            several.len(),
            listed(several)
        ))),
    }
}

/// Splits a name into lower-case words, also at changes of case as in `ifHCInOctets`.
pub fn words(name: &str) -> Vec<String> {
    let (letters, mut spaced) = (Vec::from_iter(name.chars()), String::new());
    for (index, &letter) in letters.iter().enumerate() {
        let is_lower = |index: Option<usize>| index.and_then(|it| letters.get(it)).is_some_and(|it| it.is_lowercase());
        if letter.is_uppercase() && (is_lower(index.checked_sub(1)) || is_lower(Some(index + 1))) {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase());
    }
    spaced.split(|it: char| !it.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_string).collect()
}

/// The name under which the second or a later use of a key in JSON is kept.
pub fn repeated(key: &str, count: usize) -> String {
    format!("{key}, repeated {count}")
}

pub fn has_word(name: &str, known: &[&str]) -> bool {
    words(name).iter().any(|word| known.contains(&word.as_str()))
}

/// Returns the direction that a name mentions, if it mentions exactly one.
pub fn direction_of(name: &str) -> Option<Direction> {
    const INWARD: [&str; 9] = ["in", "inbound", "incoming", "ingress", "input", "recv", "receive", "received", "rcvd"];
    const OUTWARD: [&str; 9] =
        ["out", "outbound", "outgoing", "egress", "output", "send", "sent", "transmit", "transmitted"];
    // Directions are from the subscriber's side, so a download is inbound.
    const DOWNWARD: [&str; 5] = ["down", "download", "downstream", "downlink", "dl"];
    const UPWARD: [&str; 5] = ["up", "upload", "upstream", "uplink", "ul"];
    // In "Traffic in Mbit/s", the word "in" is not a direction.
    let is_unit = |rest: &str| rest.split([' ', ')', ']']).next().and_then(Unit::recognise).is_some();
    let name = &name
        .split_once(" in ")
        .filter(|parts| is_unit(parts.1))
        .map_or(name.into(), |parts| format!("{} {}", parts.0, parts.1));
    // Some tools run the direction and the unit together, as in INOCTETS.
    let without_unit = |word: String| {
        ["octets", "bytes", "bits", "bps"]
            .iter()
            .find_map(|unit| word.strip_suffix(unit))
            .map_or(word.clone(), str::to_string)
    };
    let words = Vec::from_iter(words(name).into_iter().map(without_unit));
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    let mentions = |known: &[&str], short: &str| has(known) || words.iter().any(|word| word.starts_with(short));
    let said = match (mentions(&INWARD, "rx"), mentions(&OUTWARD, "tx")) {
        // "Up" and "down" count only if no other word does, since "uplink in" is inbound. MRTG calls its RRD sources
        // ds0 and ds1.
        (false, false) => (has(&DOWNWARD) || name == "ds0", has(&UPWARD) || name == "ds1"),
        said => said,
    };
    match said {
        (true, false) => Some(Direction::In),
        (false, true) => Some(Direction::Out),
        _ => None,
    }
}

const WORDS_FOR_MAXIMA: [&str; 7] = ["max", "maximum", "maxima", "peak", "peaks", "highest", "busiest"];
const WORDS_FOR_MINIMA: [&str; 4] = ["min", "minimum", "minima", "lowest"];
const WORDS_FOR_MEANS: [&str; 4] = ["avg", "average", "mean", "ave"];

/// Whether a name says that each value is the highest in its interval, as "Daily max" and `max_over_time` do.
pub fn is_maximum_name(name: &str) -> bool {
    let words = words(name);
    let has_pair = |pair: [&str; 2]| words.windows(2).any(|found| found == pair);
    // PromQL's plain `max` is across series and not over time.
    let is_over_series = name.contains('[') && name.contains("rate(") && !has_pair(["max", "over"]);
    has_word(name, &WORDS_FOR_MAXIMA) && !is_over_series && !has_pair(["off", "peak"]) || has_pair(["busy", "hour"])
}

/// Among names that differ only in their statistic, like "In avg" and "In max", returns the index of the preferred one.
pub fn pick_statistic(names: &[&str], prefers_maxima: bool) -> Option<usize> {
    let subject = |name: &str| {
        let is_statistic =
            |word: &str| [&WORDS_FOR_MAXIMA[..], &WORDS_FOR_MINIMA, &WORDS_FOR_MEANS].concat().contains(&word);
        let digits = String::from_iter(name.chars().filter(char::is_ascii_digit));
        (Vec::from_iter(words(name).into_iter().filter(|word| !is_statistic(word))), digits)
    };
    names.iter().all(|name| subject(name) == subject(names[0])).then_some(())?;
    let only = |wants_maxima: bool| {
        let suits = |name: &str| is_maximum_name(name) == wants_maxima && !has_word(name, &WORDS_FOR_MINIMA);
        let indices = Vec::from_iter((0..names.len()).filter(|&index| suits(names[index])));
        (indices.len() == 1).then(|| indices[0])
    };
    only(prefers_maxima).or_else(|| only(!prefers_maxima))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_word_outranks_a_part() {
        let names = ["{device=eth0.100}", "{device=eth0}", "eth1 in", "eth1 out", "eth10 in"];
        for (choice, indices) in [("eth0", &[1][..]), ("in eth1", &[2]), ("eth1", &[2, 3]), (".100", &[0]), ("x", &[])]
        {
            assert_eq!(matching(choice, &names), indices, "{choice}");
        }
    }

    #[test]
    fn directions_are_found_in_names() {
        let found = ["ifHCInOctets", "txkB/s", "Traffic In (Speed)", "in+out", "Total in Mbit/s"].map(direction_of);
        assert!(matches!(found, [Some(Direction::In), Some(Direction::Out), Some(Direction::In), None, None]));
    }
}
