//! Several series stacked in one table, told apart by columns of names or of numeric ids.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::Range;

use super::layout::Table;
use super::rows::Row;
use crate::error::{Error, Result, quoted};
use crate::trace::names::{choose, direction_of, has_word, matching};
use crate::trace::selection::Direction;

/// A column with more names than this holds free text.
const MOST_NAMES: usize = 10_000;
/// Stacked series cover the same period, so they meet within the first few times.
const EARLY_TIMES: usize = 200;
/// Of the rows at those times, which are kept in memory.
const MOST_EARLY_ROWS: usize = 100_000;
/// An id comes at least so many times, on average. A measured number seldom does.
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

/// The columns of names, and the cells that they have in the rows to keep.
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

/// What the user has said of the series to take.
#[derive(Clone, Copy)]
pub struct Wish<'a> {
    pub name: Option<&'a str>,
    pub direction: Option<Direction>,
    /// Packets of several hosts are one stream, unless a name is given.
    pub may_stack: bool,
    /// Whether numbers that are not named as ids may part series.
    pub may_have_bare_ids: bool,
}

/// Whether a column of numbers is named as an id is, and repeats itself.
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

/// What one pass shows of the columns that may hold names.
struct Survey {
    /// For each, its different cells.
    names: Vec<BTreeSet<String>>,
    /// The rows of the first times: the number of the time, and their cells.
    early: Vec<(usize, Vec<String>)>,
}

impl Survey {
    fn of(table: &Table, times: Range<usize>, columns: &[usize]) -> Result<Self> {
        let mut survey = Self { names: vec![BTreeSet::new(); columns.len()], early: Vec::new() };
        let (mut first_times, mut time) = (BTreeMap::<String, usize>::new(), String::new());
        table.each_row(|record| {
            let cell = |column: usize| record.get(column).unwrap_or("");
            for (names, &column) in survey.names.iter_mut().zip(columns) {
                if names.len() < MOST_NAMES && !names.contains(cell(column)) {
                    names.insert(cell(column).to_string());
                }
            }
            time.clear();
            time.extend(times.clone().map(cell));
            if first_times.len() < EARLY_TIMES && !times.is_empty() && !first_times.contains_key(&time) {
                first_times.insert(time.clone(), first_times.len());
            }
            let may_be_early = survey.early.len() < MOST_EARLY_ROWS
                && first_times.last_key_value().is_some_and(|last| time <= *last.0);
            if let Some(&number) = may_be_early.then(|| first_times.get(&time)).flatten() {
                survey.early.push((number, columns.iter().map(|&column| cell(column).to_string()).collect()));
            }
            Ok(())
        })?;
        Ok(survey)
    }

    /// How many early rows share their time and these of their cells with another.
    fn clashes(&self, places: &[usize]) -> usize {
        let key = |(time, cells): &'_ (usize, Vec<String>)| {
            (*time, Vec::from_iter(places.iter().map(|&it| cells[it].clone())))
        };
        self.early.len() - HashSet::<_>::from_iter(self.early.iter().map(key)).len()
    }
}

/// The places of the columns that together tell the series apart.
fn telling(table: &Table, columns: &[usize], survey: &Survey, wish: Wish) -> Vec<usize> {
    let is_text = |place: &usize| !table.numeric[columns[*place]];
    let holds_choice = |place: &usize| {
        let is_word =
            |name: &String| wish.name.is_some_and(|it| it == name || it.split([' ', ',']).any(|word| word == name));
        survey.names[*place].iter().any(is_word)
    };
    let is_hinted = |place: &usize| match is_text(place) {
        true => has_word(table.name(columns[*place]), &WORDS_FOR_NAMES),
        false => is_id(table, columns[*place]),
    };
    let varies = |place: &usize| (2..MOST_NAMES).contains(&survey.names[*place].len());
    let all = || 0..columns.len();
    let chosen = all().filter(holds_choice).min_by_key(|place| !(is_text(place) || is_hinted(place)));
    let mut places =
        Vec::from_iter(all().filter(|it| Some(*it) == chosen || wish.may_stack && is_hinted(it) && varies(it)));
    let mut clashes = if wish.may_stack { survey.clashes(&places) } else { 0 };
    for place in all().filter(is_text).chain(all().filter(|it| !is_text(it))).filter(varies) {
        let left = if clashes > 0 { survey.clashes(&[&places[..], &[place]].concat()) } else { break };
        // A status in a log parts some rows by chance. A name parts whole series, and a mere number must part all.
        if left == 0 || is_text(&place) && 2 * left <= clashes {
            places.push(place);
            clashes = left;
        }
    }
    let in_part = |place: &usize| {
        wish.name.is_some_and(|it| {
            !matching(it, &Vec::from_iter(survey.names[*place].iter().map(String::as_str))).is_empty()
        })
    };
    let texts = || all().filter(is_text);
    if places.is_empty() && wish.name.is_some() {
        places.extend(texts().find(in_part).or(texts().next()));
    }
    places.sort_unstable();
    places
}

/// The rows to keep, if the table stacks series or the user chose one. `values` are no names.
pub fn find(table: &Table, times: Range<usize>, values: &[usize], wish: Wish) -> Result<Option<Label>> {
    let may_name = |column: &usize| match table.numeric[*column] {
        true if !(wish.may_have_bare_ids || wish.name.is_some() || is_id(table, *column)) => false,
        true => !times.contains(column) && values != [*column] && repeats(table, *column),
        false => !times.contains(column) && table.cells(*column).next().is_some(),
    };
    let columns = Vec::from_iter((0..table.numeric.len()).filter(may_name));
    let no_names = || {
        wish.name.map_or(Ok(None), |name| {
            Err(Error::new(format!("--series is {}, but no column holds names", quoted(name))))
        })
    };
    if columns.is_empty() || wish.name.is_none() && !wish.may_stack {
        return no_names();
    }
    let survey = Survey::of(table, times, &columns)?;
    let places = telling(table, &columns, &survey, wish);
    let columns = Vec::from_iter(places.iter().map(|&place| columns[place]));
    let mut all: HashSet<Vec<String>> = HashSet::new();
    match places[..] {
        [] => return no_names(),
        [only] => all.extend(survey.names[only].iter().map(|name| vec![name.clone()])),
        _ => {
            _ = table.each_row(|record| {
                let cells = columns.iter().map(|&column| record.get(column).unwrap_or("").to_string());
                all.extend((all.len() < MOST_NAMES).then(|| cells.collect()));
                Ok(())
            })?
        }
    }
    let mut named = Vec::from_iter(all.into_iter().map(|cells| (cells.join(" "), cells)));
    named.retain(|(name, _)| wish.direction.is_none() || direction_of(name) == wish.direction);
    named.sort_unstable();
    if named.is_empty() {
        return Err(Error::new("--direction is given, but the name of no column and no series shows that direction"));
    }
    let bare = columns.iter().find(|&&column| table.numeric[column] && !is_id(table, column));
    let explained = |error: Error| match bare.filter(|_| wish.name.is_none()) {
        Some(&column) => Error::new(format!(
            "rows that share a time differ in column {}; if they are amounts to add up, give --kind series, and if not, {error}",
            table.label(column)
        )),
        None => error,
    };
    let name = choose("--series", wish.name, &Vec::from_iter(named.iter().map(|it| it.0.as_str())))
        .map_err(explained)?
        .to_string();
    Ok(named.into_iter().find(|it| it.0 == name).map(|(_, cells)| Label { columns, cells }))
}
