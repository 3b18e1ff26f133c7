//! Converts nfdump's human-readable listing to records with the field names of its CSV.

use crate::content::Records;
use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;
use crate::trace::options::Key;

/// The header is within this many lines, after any lines about a filter or an aggregation.
const OPENING_LINES: usize = 10;
/// The headings that have several words, and the fields that they stand for.
const HEADINGS: [(&str, &str); 16] = [
    ("Date first seen", "ts"),
    ("Date flow start", "ts"),
    ("Date last seen", "te"),
    ("Date flow end", "te"),
    ("Event time", "event"),
    ("X-Src IP Addr:Port", "xsa"),
    ("X-Dst IP Addr:Port", "xda"),
    ("Src IP Addr:Port", "sa:sp"),
    ("Dst IP Addr:Port", "da:dp"),
    ("Src IP Addr", "sa"),
    ("Dst IP Addr", "da"),
    ("In Byte", "ibyt"),
    ("Out Byte", "obyt"),
    ("In Pkt", "ipkt"),
    ("Out Pkt", "opkt"),
    ("Src Pt   Dst Pt", "sp dp"),
];
const ADVICE: &str = "run nfdump with -o json, or with -o long -N";

/// Splits a row, joining each date to its time and each number to its M, G or T. Also returns whether there was such a
/// suffix.
fn cells(line: &str) -> (Vec<String>, bool) {
    let (mut cells, mut is_rounded) = (Vec::<String>::new(), false);
    for word in line.split_whitespace().filter(|word| !word.ends_with("->")) {
        let exponent = ["M", "G", "T"].iter().position(|it| *it == word).map(|index| 6 + 3 * index);
        match (cells.last_mut(), exponent) {
            (Some(number), Some(exponent)) => (*number, is_rounded) = (format!("{number}e{exponent}"), true),
            (Some(date), _) if date.len() == "2024-03-01".len() && date.matches('-').count() == 2 => {
                *date += &format!(" {word}")
            }
            (Some(days), _)
                if days.ends_with('d') && days.starts_with(|it: char| it.is_ascii_digit()) && !days.contains(':') =>
            {
                *days += word
            }
            _ => cells.push(word.into()),
        }
    }
    (cells, is_rounded)
}

/// Splits off the port. nfdump separates it from an IPv6 address with a point, and prints ICMP's type and code in its
/// place.
fn address_and_port(cell: &str) -> (&str, &str) {
    cell.rsplit_once(if cell.matches(':').count() > 1 { '.' } else { ':' }).unwrap_or((cell, ""))
}

/// Whether the answer depends on the addresses of IPv6 flows.
fn needs_ipv6_addresses(flags: &Flags) -> bool {
    match [Key::Host, Key::Net].map(|key| flags.peek(key)) {
        [None, None] => flags.peek(Key::Direction) != Some("both"),
        chosen => chosen.into_iter().flatten().any(|list| list.contains(':')),
    }
}

pub fn records(text: &str, flags: &Flags, notes: &mut Notes) -> Option<Result<Records>> {
    let is_header = |line: &&str| {
        HEADINGS[..5].iter().any(|it| line.starts_with(it.0)) && line.contains("Byte") && !line.contains(',')
    };
    let header = text.lines().take(OPENING_LINES).find(is_header)?;
    let header = HEADINGS.iter().fold(header.to_string(), |header, (heading, field)| header.replace(heading, field));
    let names = Vec::from_iter(header.split_whitespace());
    if !names.contains(&"ts") || !names.contains(&"Duration") && !names.contains(&"te") {
        return Some(Err(Error::new(format!("this listing of nfdump lacks the flows' starts or durations; {ADVICE}"))));
    }
    let (mut records, mut is_any_rounded) = (Records::default(), false);
    let mut add = |line: &str| {
        let (cells, is_rounded) =
            if line.starts_with(|it: char| it.is_ascii_digit()) { cells(line) } else { (Vec::new(), false) };
        if !cells.is_empty() && cells.len() != names.len() {
            return Err(Error::new(format!("{} does not fit the header; {ADVICE}", quoted(line))));
        }
        for (name, cell) in names.iter().zip(&cells) {
            let (address, port) = address_and_port(cell);
            if matches!(name.get(..2), Some("sa" | "da")) && cell.contains("..") && needs_ipv6_addresses(flags) {
                return Err(Error::new(
                    "nfdump has shortened its IPv6 addresses, so their networks are lost; run it with -6",
                ));
            }
            let fields = name
                .split_once(':')
                .map_or([(*name, &cell[..]); 2], |(host, number)| [(host, address), (number, port)]);
            fields
                .into_iter()
                .try_for_each(|(name, cell)| records.index_of(name, 0).map(|index| records.set(index, cell)))?;
        }
        is_any_rounded |= is_rounded;
        records.end_record()
    };
    let read =
        text.lines().enumerate().try_for_each(|(index, line)| add(line).map_err(|error| error.on_line(index + 1)));
    if is_any_rounded {
        notes.note("nfdump has rounded its larger numbers; with -N it prints them whole");
    }
    Some(read.map(|()| records))
}
