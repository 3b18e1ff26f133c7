//! Collects every row that cannot be used, so that one message names them all.

use std::collections::HashMap;

use crate::error::{Error, Result};

/// A message lists this many causes, and this many lines for each. More would be one mistake made throughout.
const MOST_CAUSES: usize = 200;
const MOST_LINES: usize = 50;

#[derive(Default)]
pub struct Faults {
    /// Each file and cause, with its lines. An entry of a JSON file has no line.
    causes: Vec<((String, String), Vec<usize>)>,
    places: HashMap<(String, String), usize>,
}

impl Faults {
    pub fn add(&mut self, file: &str, line: Option<usize>, cause: impl ToString) {
        let key = (file.to_string(), cause.to_string());
        let place = *self.places.entry(key.clone()).or_insert(self.causes.len());
        if place == self.causes.len() {
            self.causes.push((key, Vec::new()));
        }
        self.causes[place].1.extend(line);
    }

    /// Keeps the value, or notes why there is none.
    pub fn keep<T>(&mut self, file: &str, line: Option<usize>, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.add(file, line, error)).ok()
    }

    /// An error if there is any fault. It quotes no row, as those of subscribers hold names and addresses.
    pub fn require_none(&self) -> Result<()> {
        let Some(((first_file, first_cause), first_lines)) = self.causes.first() else { return Ok(()) };
        let count: usize = self.causes.iter().map(|(_, lines)| lines.len().max(1)).sum();
        if count == 1 {
            let error = first_lines.iter().copied().fold(Error::new(first_cause), Error::on_line);
            return Err(error.in_file(first_file, ""));
        }
        let more = |all: usize, most: usize| if all > most { format!(" and {} more", all - most) } else { "".into() };
        let of_cause = |((file, cause), lines): &((String, String), Vec<usize>)| {
            let numbers = Vec::from_iter(lines.iter().take(MOST_LINES).map(usize::to_string)).join(", ");
            let noun = ["", ", line ", ", lines "][lines.len().min(2)];
            format!("\n  {file}{noun}{numbers}{}: {cause}", more(lines.len(), MOST_LINES))
        };
        let (listed, rest) = (self.causes.iter().take(MOST_CAUSES).map(of_cause), more(self.causes.len(), MOST_CAUSES));
        let message = format!("the network has {count} faults:{}\n {rest}", String::from_iter(listed));
        Err(Error::new(message.trim_end()).in_file(first_file, ""))
    }
}
