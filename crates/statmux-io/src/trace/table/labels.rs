//! Several series stacked in one table, told apart by a column of names.

use std::collections::HashMap;

use super::table::Table;
use crate::error::{Error, Result, quoted};

/// Of the choices in a message, so that it fits a screen.
pub const MOST_SHOWN: usize = 40;
/// A column with more names than this holds free text, and searching them for each row would be slow.
const MOST_NAMES: usize = 1000;
/// Stacked series cover the same period, so they meet within the first few times.
const EARLY_TIMES: usize = 200;

pub const NO_MEASUREMENTS: &str = "the file holds no measurements";

/// The one of `names` that the user chose: by its whole name, or by a part that only it has.
pub fn choose<'a>(flag: &str, choice: Option<&str>, names: &[&'a str]) -> Result<&'a str> {
    let matching = |test: &dyn Fn(&str, &str) -> bool| -> Vec<&'a str> {
        names.iter().copied().filter(|name| choice.is_none_or(|choice| test(name, choice))).collect()
    };
    if let [only] = matching(&|name, choice| name == choice)[..] {
        return Ok(only);
    }
    let partly = matching(&|name, choice| name.to_lowercase().contains(&choice.to_lowercase()));
    let listed = |names: &[&str]| {
        let more = if names.len() > MOST_SHOWN { "\n  ..." } else { "" };
        names.iter().take(MOST_SHOWN).map(|name| format!("\n  {}", quoted(name))).collect::<String>() + more
    };
    match (&partly[..], choice) {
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

/// What was seen in one column of text.
#[derive(Default)]
struct Survey {
    names: Vec<String>,
    /// Whether two names ever share a time.
    overlaps: bool,
}

/// The column of names and the name to keep, if the table stacks series or the user chose one.
pub fn find(
    table: &Table,
    time_column: Option<usize>,
    choice: Option<&str>,
    may_stack: bool,
) -> Result<Option<(usize, String)>> {
    const HINTS: [&str; 10] =
        ["series", "interface", "iface", "ifname", "name", "host", "port", "metric", "instance", "device"];
    let is_hinted = |column: usize| {
        table.name(column).to_lowercase().split(|c: char| !c.is_alphabetic()).any(|word| HINTS.contains(&word))
    };
    let columns: Vec<usize> = (0..table.numeric.len())
        .filter(|&column| !table.numeric[column] && table.cells(column).next().is_some())
        .collect();
    if columns.is_empty() || choice.is_none() && !may_stack {
        return choice.map_or(Ok(None), |choice| {
            Err(Error::new(format!("--series is {}, but no column holds names", quoted(choice))))
        });
    }
    let mut surveys: Vec<Survey> = columns.iter().map(|_| Survey::default()).collect();
    // The first rows' names at each of their times.
    let mut early: HashMap<String, Vec<String>> = HashMap::new();
    table.each_row(|record| {
        let cell = |column: usize| record.get(column).unwrap_or("");
        let time = time_column.map(cell);
        for (i, (survey, &column)) in surveys.iter_mut().zip(&columns).enumerate() {
            if survey.names.len() < MOST_NAMES && !survey.names.iter().rev().any(|name| name == cell(column)) {
                survey.names.push(cell(column).to_string());
            }
            survey.overlaps |= time.and_then(|time| early.get(time)).is_some_and(|names| names[i] != cell(column));
        }
        if let Some(time) = time.filter(|_| early.len() < EARLY_TIMES) {
            early
                .entry(time.to_string())
                .or_insert_with(|| columns.iter().map(|&column| cell(column).to_string()).collect());
        }
        Ok(())
    })?;
    let surveyed = || columns.iter().copied().zip(&surveys);
    let holds_choice = |(_, survey): &(usize, &Survey)| survey.names.iter().any(|name| Some(name.as_str()) == choice);
    let stacks =
        |(column, survey): &(usize, &Survey)| survey.names.len() > 1 && (survey.overlaps || is_hinted(*column));
    let Some((column, survey)) =
        surveyed().find(holds_choice).or(surveyed().find(stacks)).or(surveyed().find(|_| choice.is_some()))
    else {
        return Ok(None);
    };
    let names: Vec<&str> = survey.names.iter().map(String::as_str).collect();
    Ok(Some((column, choose("--series", choice, &names)?.to_string())))
}
