//! What the names of a table's columns tell.

use super::table::Table;
use crate::units::spelling::{ITEM_NOUNS, Unit};

/// The unit that a header such as `rate (Mbit/s)` or `time_ms` names, with its spelling.
pub fn unit_in_name(name: &str) -> Option<(&str, Unit)> {
    let words = name.split(['(', ')', '[', ']', ' ', '_', '-', '.', ',']).filter(|word| !word.is_empty());
    let mut found = words
        .filter(|word| !matches!(*word, "b" | "d" | "h" | "min"))
        .filter(|word| !is_everyday_word(word))
        .filter_map(|word| Some((word, Unit::recognise(word)?)));
    let first = found.next()?;
    // "bytes per second" names two units, and is left to the user.
    (found.next().is_none() && !name.to_lowercase().contains("per") && !name.to_lowercase().contains("rate")
        || matches!(first.1, Unit::Rate(..)))
    .then_some(first)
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
    ["length", "frame.len", "len"].contains(&table.name(column).to_lowercase().as_str())
}
