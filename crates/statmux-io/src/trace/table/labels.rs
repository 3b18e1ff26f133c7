//! Separates series that are stacked in one table, by their columns of names or numeric ids.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::Range;

use super::layout::Table;
use super::rows::Row;
use crate::content::columns::Cell;
use crate::error::{Error, Result, quoted};
use crate::trace::names::{choose, direction_of, has_word, matching};
use crate::trace::selection::Direction;

/// A column with more distinct values than this holds free text.
const MAX_NAMES: usize = 10_000;
/// Stacked series cover the same period, so they share a time within this many distinct times.
const EARLY_TIMES: usize = 200;
/// At most this many rows at those early times are kept in memory.
const MAX_EARLY_ROWS: usize = 100_000;
/// An id occurs at least this often on average, which a measured number seldom does.
const ROWS_PER_ID: usize = 3;
const WORDS_FOR_NAMES: [&str; 14] = [
    "series",
    "interface",
    "iface",
    "ifname",
    "name",
    "host",
    "hostname",
    "port",
    "metric",
    "instance",
    "device",
    "field",
    "direction",
    "sensor",
];
const WORDS_FOR_IDS: [&str; 9] = ["id", "itemid", "hostid", "objid", "sensorid", "port", "vlan", "interface", "series"];

/// The columns that identify a series, and their values in the rows to keep.
pub struct Label {
    columns: Vec<usize>,
    cells: Vec<String>,
}

impl Label {
    #[inline]
    pub fn is_on(&self, record: &Row) -> bool {
        self.columns.iter().zip(&self.cells).all(|(&column, cell)| record.get(column).unwrap_or("") == cell)
    }

    pub fn name(&self) -> String {
        self.cells.join(" ")
    }
}

/// The series that the user asked for.
#[derive(Clone, Copy)]
pub struct SeriesChoice<'a> {
    pub name: Option<&'a str>,
    pub direction: Option<Direction>,
    /// Whether the table may stack series. Packets from several hosts are one stream, unless a name is given.
    pub may_stack: bool,
    /// Whether numeric columns that are not named as ids may identify series.
    pub may_have_bare_ids: bool,
}

/// Whether a numeric column is named like an id and has repeated values.
pub fn is_id(table: &Table, column: usize) -> bool {
    (has_word(table.name(column), &WORDS_FOR_IDS) || table.name(column).to_lowercase().contains("ifindex"))
        && !has_word(table.name(column), &["bytes", "bits", "octets"])
        && repeats(table, column)
}

fn repeats(table: &Table, column: usize) -> bool {
    let cells = Vec::from_iter(table.cells(column));
    let are_whole = cells.iter().all(|cell| cell.bytes().all(|byte| byte.is_ascii_digit()));
    are_whole && ROWS_PER_ID * HashSet::<&&str>::from_iter(&cells).len() <= cells.len()
}

pub fn may_have_bare_ids(table: &Table) -> bool {
    (0..table.numeric.len()).any(|column| table.numeric[column] && repeats(table, column))
}

/// The result of one pass over the columns that may identify series.
struct Survey {
    /// The distinct values of each column.
    names: Vec<BTreeSet<String>>,
    /// The rows at the earliest times, each as the index of its time and its cells.
    early: Vec<(usize, Vec<String>)>,
}

impl Survey {
    fn of(table: &Table, times: Range<usize>, columns: &[usize]) -> Result<Self> {
        let mut survey = Self { names: vec![BTreeSet::new(); columns.len()], early: Vec::new() };
        let (mut first_times, mut time) = (BTreeMap::<String, usize>::new(), String::new());
        table.each_row(|record| {
            let cell = |column: usize| record.get(column).unwrap_or("");
            for (names, &column) in survey.names.iter_mut().zip(columns) {
                if names.len() < MAX_NAMES && !names.contains(cell(column)) {
                    names.insert(cell(column).to_string());
                }
            }
            // Until a second name has come, a later row can show nothing about stacked series.
            if first_times.len() == EARLY_TIMES && survey.names.iter().all(|names| names.len() == 1) {
                return Ok(());
            }
            time.clear();
            match record.stored(times.start).filter(|_| times.len() == 1) {
                // Any text will do that is the same for the same time, and this is the quickest to make.
                Some(Cell::Whole(number) | Cell::Duration(number) | Cell::Time { time: number, .. }) => {
                    time.extend(number.to_be_bytes().map(char::from))
                }
                Some(Cell::Number(number)) => time.extend(number.to_be_bytes().map(char::from)),
                None => time.extend(times.clone().map(cell)),
            }
            if first_times.len() < EARLY_TIMES && !times.is_empty() && !first_times.contains_key(&time) {
                first_times.insert(time.clone(), first_times.len());
            }
            let may_be_early =
                survey.early.len() < MAX_EARLY_ROWS && first_times.last_key_value().is_some_and(|last| time <= *last.0);
            if let Some(&number) = may_be_early.then(|| first_times.get(&time)).flatten() {
                survey.early.push((number, columns.iter().map(|&column| cell(column).to_string()).collect()));
            }
            Ok(())
        })?;
        Ok(survey)
    }

    /// Counts the early rows that repeat both the time and these cells of another row.
    fn clashes(&self, indices: &[usize]) -> usize {
        let key = |(time, cells): &'_ (usize, Vec<String>)| {
            (*time, Vec::from_iter(indices.iter().map(|&it| cells[it].clone())))
        };
        self.early.len() - HashSet::<_>::from_iter(self.early.iter().map(key)).len()
    }
}

/// Returns the indices of the columns that together identify the series.
fn identifying_columns(table: &Table, columns: &[usize], survey: &Survey, wanted: SeriesChoice) -> Vec<usize> {
    let is_text = |index: &usize| !table.numeric[columns[*index]];
    let holds_choice = |index: &usize| {
        let is_word =
            |name: &String| wanted.name.is_some_and(|it| it == name || it.split([' ', ',']).any(|word| word == name));
        survey.names[*index].iter().any(is_word)
    };
    let is_hinted = |index: &usize| match is_text(index) {
        true => has_word(table.name(columns[*index]), &WORDS_FOR_NAMES),
        false => is_id(table, columns[*index]),
    };
    let varies = |index: &usize| (2..MAX_NAMES).contains(&survey.names[*index].len());
    let all = || 0..columns.len();
    let chosen = all().filter(holds_choice).min_by_key(|index| !(is_text(index) || is_hinted(index)));
    let mut indices =
        Vec::from_iter(all().filter(|it| Some(*it) == chosen || wanted.may_stack && is_hinted(it) && varies(it)));
    let mut clashes = if wanted.may_stack { survey.clashes(&indices) } else { 0 };
    for index in all().filter(is_text).chain(all().filter(|it| !is_text(it))).filter(varies) {
        let left = if clashes > 0 { survey.clashes(&[&indices[..], &[index]].concat()) } else { break };
        // A text column must resolve half of the clashes and a numeric one all, since a column like a status resolves
        // some by coincidence.
        if left == 0 || is_text(&index) && 2 * left <= clashes {
            indices.push(index);
            clashes = left;
        }
    }
    let in_part = |index: &usize| {
        wanted.name.is_some_and(|it| {
            !matching(it, &Vec::from_iter(survey.names[*index].iter().map(String::as_str))).is_empty()
        })
    };
    let texts = || all().filter(is_text);
    if indices.is_empty() && wanted.name.is_some() {
        indices.extend(texts().find(in_part).or(texts().next()));
    }
    indices.sort_unstable();
    indices
}

/// Refuses names of series that lost whole words in decoding, as those in another script do. They all look alike then,
/// and their series would be read as one.
fn require_legible_names(table: &Table, columns: &[usize], survey: &Survey) -> Result<()> {
    let is_illegible = |name: &String| name.contains("\u{fffd}\u{fffd}");
    let of_names = columns.iter().zip(&survey.names).filter(|it| has_word(table.name(*it.0), &WORDS_FOR_NAMES));
    match of_names.into_iter().find(|(_, names)| names.iter().any(is_illegible)) {
        Some((&column, _)) => Err(Error::new(format!(
            "the names in column {} are not in UTF-8, so its series cannot be told apart; save the file as UTF-8",
            table.label(column)
        ))),
        None => Ok(()),
    }
}

/// Finds the rows to keep, if the table stacks series or the user chose one. The value column cannot be a label.
pub fn find(table: &Table, times: Range<usize>, values: &[usize], wanted: SeriesChoice) -> Result<Option<Label>> {
    let may_name = |column: &usize| match table.numeric[*column] {
        true if !(wanted.may_have_bare_ids || wanted.name.is_some() || is_id(table, *column)) => false,
        true => !times.contains(column) && values != [*column] && repeats(table, *column),
        false => !times.contains(column) && table.cells(*column).next().is_some(),
    };
    let columns = Vec::from_iter((0..table.numeric.len()).filter(may_name));
    let no_names = || {
        wanted.name.map_or(Ok(None), |name| {
            Err(Error::new(format!("--series is {}, but no column holds names", quoted(name))))
        })
    };
    if columns.is_empty() || wanted.name.is_none() && !wanted.may_stack {
        return no_names();
    }
    let survey = Survey::of(table, times, &columns)?;
    require_legible_names(table, &columns, &survey)?;
    let indices = identifying_columns(table, &columns, &survey, wanted);
    let columns = Vec::from_iter(indices.iter().map(|&index| columns[index]));
    let mut all: HashSet<Vec<String>> = HashSet::new();
    match indices[..] {
        [] => return no_names(),
        [only] => all.extend(survey.names[only].iter().map(|name| vec![name.clone()])),
        _ => {
            _ = table.each_row(|record| {
                let cells = columns.iter().map(|&column| record.get(column).unwrap_or("").to_string());
                all.extend((all.len() < MAX_NAMES).then(|| cells.collect()));
                Ok(())
            })?
        }
    }
    let mut named = Vec::from_iter(all.into_iter().map(|cells| (cells.join(" "), cells)));
    named.retain(|(name, _)| wanted.direction.is_none() || direction_of(name) == wanted.direction);
    named.sort_unstable();
    if named.is_empty() {
        return Err(Error::new("--direction is given, but the name of no column and no series shows that direction"));
    }
    let bare = columns.iter().find(|&&column| table.numeric[column] && !is_id(table, column));
    let explained = |error: Error| match bare.filter(|_| wanted.name.is_none()) {
        Some(&column) => Error::new(format!(
            "rows that share a time differ in column {}; if they are amounts to add up, give --kind series, and if not, {error}",
            table.label(column)
        )),
        None => error,
    };
    let name = choose("--series", wanted.name, &Vec::from_iter(named.iter().map(|it| it.0.as_str())))
        .map_err(explained)?
        .to_string();
    Ok(named.into_iter().find(|it| it.0 == name).map(|(_, cells)| Label { columns, cells }))
}
