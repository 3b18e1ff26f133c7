//! Choosing a series or a column by its name.

use super::selection::Direction;
use crate::error::{Error, Result, quoted};
use crate::units::spelling::Unit;

/// Of the choices in a message, so that it fits a screen.
pub const MOST_SHOWN: usize = 40;

pub const NO_MEASUREMENTS: &str = "the file holds no measurements";

/// Whether this stands in a name by itself, as `eth0` does in `device=eth0` and does not in `eth0.100`.
fn stands_in(name: &str, part: &str) -> bool {
    let is_edge = |next: Option<char>| next.is_none_or(|it| it.is_whitespace() || ",=:{}()[]\"".contains(it));
    name.match_indices(part)
        .any(|(at, _)| is_edge(name[..at].chars().next_back()) && is_edge(name[at + part.len()..].chars().next()))
}

/// The places of the names that suit a choice best: by all of the name, by whole words of it, or by any part.
pub fn matching(choice: &str, names: &[&str]) -> Vec<usize> {
    let lower = choice.to_lowercase();
    /// Of a name, and of the same in lower case.
    type Test<'a> = &'a dyn Fn(&str, &str) -> bool;
    let tests: [Test; 5] = [
        &|name, _| name == choice,
        &|_, name| name == lower,
        &|_, name| stands_in(name, &lower),
        &|_, name| lower.split([' ', ',']).filter(|word| !word.is_empty()).all(|word| stands_in(name, word)),
        &|_, name| name.contains(&lower),
    ];
    let passing = |test: &Test| {
        Vec::from_iter((0..names.len()).filter(|&place| test(names[place], &names[place].to_lowercase())))
    };
    tests.iter().map(passing).find(|places| !places.is_empty()).unwrap_or_default()
}

/// The one of `names` that the user chose.
pub fn choose<'a>(flag: &str, choice: Option<&str>, names: &[&'a str]) -> Result<&'a str> {
    let chosen = |choice| Vec::from_iter(matching(choice, names).into_iter().map(|place| names[place]));
    let listed = |names: &[&str]| {
        let more = if names.len() > MOST_SHOWN { "\n  ..." } else { "" };
        names.iter().take(MOST_SHOWN).map(|name| format!("\n  {}", quoted(name))).collect::<String>() + more
    };
    match (&choice.map_or(names.to_vec(), chosen)[..], choice) {
        ([only], _) => Ok(only),
        ([], None) => Err(Error::new(NO_MEASUREMENTS)),
        ([], Some(choice)) => {
            Err(Error::new(format!("{flag} {} matches nothing; the choices are:{}", quoted(choice), listed(names))))
        }
        (several, _) => Err(Error::new(format!(
            "there are {} to choose from; give {flag} with one of:{}",
            several.len(),
            listed(several)
        ))),
    }
}

/// In lower case, and split also where a capital follows a small letter, as in `ifHCInOctets`.
pub fn words(name: &str) -> Vec<String> {
    let (letters, mut spaced) = (Vec::from_iter(name.chars()), String::new());
    for (place, &letter) in letters.iter().enumerate() {
        let is_lower = |place: Option<usize>| place.and_then(|it| letters.get(it)).is_some_and(|it| it.is_lowercase());
        if letter.is_uppercase() && (is_lower(place.checked_sub(1)) || is_lower(Some(place + 1))) {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase());
    }
    spaced.split(|it: char| !it.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_string).collect()
}

pub fn has_word(name: &str, known: &[&str]) -> bool {
    words(name).iter().any(|word| known.contains(&word.as_str()))
}

/// The direction that a name speaks of, if it speaks of just one.
pub fn direction_of(name: &str) -> Option<Direction> {
    const INWARD: [&str; 9] = ["in", "inbound", "incoming", "ingress", "input", "recv", "receive", "received", "rcvd"];
    const OUTWARD: [&str; 9] =
        ["out", "outbound", "outgoing", "egress", "output", "send", "sent", "transmit", "transmitted"];
    // In "Traffic in Mbit/s" the word only leads to the unit.
    let is_unit = |rest: &str| rest.split([' ', ')', ']']).next().and_then(Unit::recognise).is_some();
    let name = &name
        .split_once(" in ")
        .filter(|parts| is_unit(parts.1))
        .map_or(name.into(), |parts| format!("{} {}", parts.0, parts.1));
    let speaks_of = |known: &[&str], short: &str| {
        words(name).iter().any(|word| known.contains(&word.as_str()) || word.starts_with(short))
    };
    match (speaks_of(&INWARD, "rx"), speaks_of(&OUTWARD, "tx")) {
        (true, false) => Some(Direction::In),
        (false, true) => Some(Direction::Out),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_word_outranks_a_part() {
        let names = ["{device=eth0.100}", "{device=eth0}", "eth1 in", "eth1 out", "eth10 in"];
        for (choice, places) in [("eth0", &[1][..]), ("in eth1", &[2]), ("eth1", &[2, 3]), (".100", &[0]), ("x", &[])] {
            assert_eq!(matching(choice, &names), places, "{choice}");
        }
    }

    #[test]
    fn directions_are_found_in_names() {
        let found = ["ifHCInOctets", "txkB/s", "Traffic In (Speed)", "in+out", "Total in Mbit/s"].map(direction_of);
        assert!(matches!(found, [Some(Direction::In), Some(Direction::Out), Some(Direction::In), None, None]));
    }
}
