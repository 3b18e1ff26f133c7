//! Finds the column names where the header does not simply have one cell for each column.

use super::rows::Row;
use crate::units::spelling::Unit;

/// The `#fields` line of Zeek and IIS is within this many lines.
const OPENING_LINES: usize = 20;

/// The fields of version 2 of AWS's VPC flow logs, which have no header when they come from CloudWatch Logs.
const VPC_FIELDS: &str = "version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes start end action log-status";

/// An export from CloudWatch Logs has a time before each record, with a blank or a comma between.
fn of_a_vpc(text: &str) -> Option<(Vec<String>, Option<u8>)> {
    let cells =
        Vec::from_iter(text.lines().take(OPENING_LINES).find(|line| line.contains(" eni-"))?.split_whitespace());
    let own = cells.len().checked_sub(VPC_FIELDS.split(' ').count()).filter(|before| *before <= 1)?;
    let names = std::iter::repeat_n("exported", own).chain(VPC_FIELDS.split(' '));
    (cells[own].rsplit([',', '"']).next() == Some("2") && cells[own + 2].starts_with("eni-"))
        .then(|| (names.map(str::to_string).collect(), None))
}

/// Joins a row of units to the headings above it, or returns `None` if it is no such row.
pub fn with_units(headings: &Row, units: &Row) -> Option<Vec<String>> {
    let bare = |cell| str::trim_matches(cell, ['(', ')', '[', ']']);
    let is_unit = |cell| Unit::recognise(bare(cell)).is_some() || bare(cell) == "%";
    let are_units =
        units.iter().any(is_unit) && units.iter().all(|cell| is_unit(cell) || ["", "-", "UTC"].contains(&bare(cell)));
    let name = |(name, unit): (&str, _)| if is_unit(unit) { format!("{name} ({})", bare(unit)) } else { name.into() };
    (are_units && headings.len() == units.len() && headings.iter().all(|name| !name.is_empty()))
        .then(|| headings.iter().zip(units.iter()).map(name).collect())
}

/// Returns the names that a `#fields` comment declares or a format fixes, and the separator, which is `None` for blanks.
pub fn declared(text: &str) -> Option<(Vec<String>, Option<u8>)> {
    let is_declaration = |line: &&str| line.starts_with("#fields\t") || line.starts_with("#Fields: ");
    let Some(line) = text.lines().take(OPENING_LINES).find(is_declaration) else { return of_a_vpc(text) };
    Some((line.split_whitespace().skip(1).map(str::to_string).collect(), line.contains('\t').then_some(b'\t')))
}

/// Returns each word with its start and end, counted in characters.
fn spans(line: &str) -> Vec<(usize, usize, &str)> {
    let mut start = 0;
    let index = |word| {
        let end = start + str::chars(word).count();
        (std::mem::replace(&mut start, end + 1), end, word)
    };
    line.split(char::is_whitespace).map(index).filter(|span| !span.2.is_empty()).collect()
}

/// Names blank-separated columns whose headings have several words or span two columns. Headings are split at wide gaps
/// if that gives one for each column, and are otherwise assigned to the column below them.
pub fn by_position(header: &str, first_row: &str) -> Vec<String> {
    let columns = spans(first_row);
    let phrases = Vec::from_iter(header.split("  ").map(str::trim).filter(|it| !it.is_empty()).map(str::to_string));
    if phrases.len() == columns.len() {
        return phrases;
    }
    let mut headings: Vec<(usize, usize, String)> = Vec::new();
    for (start, end, word) in spans(header) {
        match headings.last_mut().filter(|_| word.starts_with(['(', '['])) {
            Some(last) => *last = (last.0, end, format!("{} {word}", last.2)),
            None => headings.push((start, end, word.into())),
        }
    }
    if headings.len() == columns.len() {
        return headings.into_iter().map(|heading| heading.2).collect();
    }
    let mut names = vec![String::new(); columns.len()];
    // A date and its time of day may share one heading.
    let has_date = headings.len() + 1 == columns.len() && columns.get(1).is_some_and(|cell| cell.2.contains(':'));
    let are_flush = |edge: fn(usize, usize) -> usize| {
        columns.iter().skip(1).all(|cell| headings.iter().any(|word| edge(word.0, word.1) == edge(cell.0, cell.1)))
    };
    let (are_flush_left, are_flush_right) = (are_flush(|start, _| start), are_flush(|_, end| end));
    for (index, (start, end, word)) in headings.into_iter().enumerate() {
        let distance = |column: &usize| columns[*column].0.max(start) as isize - columns[*column].1.min(end) as isize;
        let column = match (has_date, are_flush_right, are_flush_left) {
            (true, ..) => Some(index + usize::from(index > 0)),
            (_, true, _) => columns.iter().position(|cell| cell.1 > start),
            (.., true) => columns.iter().rposition(|cell| cell.0 <= start),
            _ => (0..columns.len()).min_by_key(distance),
        };
        column.into_iter().for_each(|column| names[column] = format!("{} {word}", names[column]).trim().to_string());
    }
    names
}

/// Prefixes each repeated name with the heading of its group, from the row above.
pub fn disambiguate(header: &Row, above: Option<&Row>) -> Vec<String> {
    let mut sorted = Vec::from_iter(header.iter());
    sorted.sort_unstable();
    let mut group = "";
    let name = |(column, name): (usize, &str)| {
        group = above.and_then(|row| row.get(column)).filter(|cell| !cell.is_empty()).unwrap_or(group);
        let is_repeated = sorted.get(sorted.partition_point(|other| *other < name) + 1) == Some(&name);
        if is_repeated && !name.is_empty() { format!("{group} {name}").trim().to_string() } else { name.to_string() }
    };
    header.iter().enumerate().map(name).collect()
}
