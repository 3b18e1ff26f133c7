//! The listing that nfdump prints for people, as records with the names of its CSV.

use crate::content::Records;
use crate::error::{Error, Result, quoted};
use crate::trace::notes::Notes;

/// The header comes within this many lines, after those of a filter or an aggregation.
const OPENING_LINES: usize = 10;
/// The headings of several words, and the fields that each stands for.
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
const MEND: &str = "run nfdump with -o json, or with -o long -N";

/// With a date joined to its time, and a number to its multiplier. True if any was rounded so.
fn cells(line: &str) -> (Vec<String>, bool) {
    let (mut cells, mut is_rounded) = (Vec::<String>::new(), false);
    for word in line.split_whitespace().filter(|word| !word.ends_with("->")) {
        let exponent = ["M", "G", "T"].iter().position(|it| *it == word).map(|place| 6 + 3 * place);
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

/// nfdump puts a point before the port of an IPv6 address, and ICMP's type and code in a port's place.
fn address_and_port(cell: &str) -> (&str, &str) {
    cell.rsplit_once(if cell.matches(':').count() > 1 { '.' } else { ':' }).unwrap_or((cell, ""))
}

pub fn records(text: &str, notes: &mut Notes) -> Option<Result<Records>> {
    let is_header = |line: &&str| {
        HEADINGS[..5].iter().any(|it| line.starts_with(it.0)) && line.contains("Byte") && !line.contains(',')
    };
    let header = text.lines().take(OPENING_LINES).find(is_header)?;
    let header = HEADINGS.iter().fold(header.to_string(), |header, (heading, field)| header.replace(heading, field));
    let names = Vec::from_iter(header.split_whitespace());
    if !names.contains(&"ts") || !names.contains(&"Duration") && !names.contains(&"te") {
        return Some(Err(Error::new(format!("this listing of nfdump lacks the flows' starts or durations; {MEND}"))));
    }
    let (mut records, mut is_any_rounded) = (Records::default(), false);
    let mut add = |line: &str| {
        let (cells, is_rounded) =
            if line.starts_with(|it: char| it.is_ascii_digit()) { cells(line) } else { (Vec::new(), false) };
        if !cells.is_empty() && cells.len() != names.len() {
            return Err(Error::new(format!("{} does not fit the header; {MEND}", quoted(line))));
        }
        for (name, cell) in names.iter().zip(&cells) {
            let (address, port) = address_and_port(cell);
            let fields = name
                .split_once(':')
                .map_or([(*name, &cell[..]); 2], |(host, number)| [(host, address), (number, port)]);
            fields
                .into_iter()
                .try_for_each(|(name, cell)| records.place_of(name, 0).map(|place| records.set(place, cell)))?;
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
