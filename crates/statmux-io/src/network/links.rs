//! The links of a network while it is read, and the reader of a table of them.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use statmux::network::NetworkLink;
use statmux::{Cause, Warning};

use super::cells::{GivenNotation, Numbers};
use super::faults::Faults;
use super::headings::{Chosen, Columns, OF_LINKS};
use super::sheet::{Row, Sheet, TableText};
use crate::error::{Error, Result, quoted, suggestion};
use crate::text::starts_like_number;
use crate::trace::{is_missing, words};

/// A close name is suggested only among so many links, as each comparison takes time.
const MOST_FOR_A_SUGGESTION: usize = 500;

#[derive(Default)]
pub struct Links {
    pub all: Vec<NetworkLink>,
    /// The line on which each link is given.
    lines: Vec<Option<usize>>,
    /// The place of each link by its name, and by that name [`relaxed`], unless two links then have the same.
    places: HashMap<String, usize>,
    relaxed_places: HashMap<String, Option<usize>>,
    /// The monitoring files that are yet to be read, each with the place of its link.
    pub files: Vec<(usize, PathBuf)>,
    /// The end of the monitoring data, in seconds since 1970.
    pub date: Option<f64>,
}

/// A name without its case, blanks and punctuation, which differ from one of an operator's files to the next. A mark
/// between two digits is kept, so that port 1/11 is not port 11/1.
fn relaxed(name: &str) -> String {
    let parts = name.split(|letter: char| !letter.is_alphanumeric()).map(str::to_lowercase);
    parts.fold(String::new(), |all, part| {
        let joins_digits = all.ends_with(char::is_numeric) && part.starts_with(char::is_numeric);
        all + if joins_digits { "-" } else { "" } + &part
    })
}

impl Links {
    pub fn push(&mut self, link: NetworkLink, line: Option<usize>) {
        let place = self.all.len();
        self.places.entry(link.name.clone()).or_insert(place);
        self.relaxed_places.entry(relaxed(&link.name)).and_modify(|twin| *twin = None).or_insert(Some(place));
        self.all.push(link);
        self.lines.push(line);
    }

    /// Lets other cells name each link by its ID too, unless an ID occurs twice or is another link's name.
    fn know_by_ids<'a>(&mut self, ids: impl Iterator<Item = Option<&'a str>>) {
        let mut places = self.places.clone();
        if ids.enumerate().all(|(place, id)| id.is_none_or(|id| *places.entry(id.into()).or_insert(place) == place)) {
            self.places = places;
        }
    }

    pub fn place_of(&self, name: &str) -> Option<usize> {
        let by_relaxed_name = || *self.relaxed_places.get(&Some(relaxed(name)).filter(|it| !it.is_empty())?)?;
        self.places.get(name).copied().or_else(by_relaxed_name)
    }

    /// The same, with an error that suggests a close name.
    pub fn require(&self, name: &str) -> Result<usize> {
        self.place_of(name).map_or_else(|| self.require_exactly(name), Ok)
    }

    pub fn require_exactly(&self, name: &str) -> Result<usize> {
        self.places.get(name).copied().ok_or_else(|| {
            let names = Vec::from_iter(self.all.iter().take(MOST_FOR_A_SUGGESTION).map(|link| link.name.as_str()));
            let close = Some(suggestion(name, &names)).filter(|text| text.ends_with('?'));
            Error::new(format!(
                "there is no link {}{}",
                quoted(name),
                close.map_or(String::new(), |it| format!("; {it}"))
            ))
        })
    }

    /// The number of links above one. It ends in a circle too.
    pub fn depth(&self, place: usize) -> usize {
        let parent = |&link: &usize| self.place_of(self.all[link].parent.as_ref()?);
        std::iter::successors(parent(&place), parent).take(u8::MAX.into()).count()
    }

    /// Adds what is wrong with the links as a whole, such as an unknown parent or a circle.
    pub fn check(&self, file: &str, faults: &mut Faults) {
        NetworkLink::faults(&self.all)
            .into_iter()
            .for_each(|(place, cause)| faults.add(file, self.lines[place], cause));
    }

    /// The share of a column's cells that name a link. It is 0 for bare numbers, which may do so by chance.
    pub fn share_named_in(&self, sheet: &Sheet, column: usize) -> f64 {
        let is_a_link = |cell: &&str| cell.parse::<f64>().is_err() && self.place_of(cell).is_some();
        sheet.cells(column).filter(is_a_link).count() as f64 / sheet.cells(column).count().max(1) as f64
    }

    /// The link that a cell names as a parent or a backup. An unknown name is kept, for [`check`](Self::check) to find.
    fn named_by(&self, cell: Option<&str>) -> Option<String> {
        let is_no_link = |cell: &str| is_missing(cell) || relaxed(cell).is_empty() || cell.eq_ignore_ascii_case("root");
        match self.place_of(cell?) {
            Some(place) => Some(self.all[place].name.clone()),
            None => cell.filter(|cell| !is_no_link(cell)).map(str::to_string),
        }
    }
}

/// The columns of what has been measured on each link.
struct Measured<'a> {
    rates: [Numbers<'a>; 2],
    growth: Numbers<'a>,
    folder: &'a Path,
}

const MEASURED: [&str; 3] = ["measured", "measured_up", "growth"];

fn take_each<const N: usize>(columns: &mut Columns, keys: [&'static str; N]) -> Result<[Option<usize>; N]> {
    let mut found = [None; N];
    for (column, key) in found.iter_mut().zip(keys) {
        *column = columns.take(key)?;
    }
    Ok(found)
}

impl<'a> Measured<'a> {
    fn of(sheet: &'a Sheet, columns: [Option<usize>; 3], options: &'a GivenNotation) -> Self {
        let [down, up, growth] = columns.map(|column| Numbers::of(sheet, column, options));
        Self { rates: [down, up], growth, folder: Path::new(sheet.file()).parent().unwrap_or(Path::new("")) }
    }

    /// A cell holds a rate, a percentage of the capacity, or the name of a monitoring file. A rate of 0 is no
    /// measurement.
    fn read(&self, row: &Row, place: usize, links: &mut Links) -> Result<()> {
        let link = &mut links.all[place];
        link.growth = self.growth.share(row)?.or(link.growth);
        let is_a_file = |cell: &&str| {
            !starts_like_number(cell)
                || self
                    .folder
                    .join(cell)
                    .extension()
                    .is_some_and(|it| it.as_encoded_bytes().iter().all(u8::is_ascii_alphabetic))
        };
        if let Some(file) = self.rates[0].text(row).filter(is_a_file) {
            links.files.push((place, self.folder.join(file)));
            return Ok(());
        }
        let rates_of = |column: &Numbers, capacity: Option<f64>| match column.is_percentage(row) {
            true => column.share(row).map(|load| [load.zip(capacity).map(|(load, capacity)| load * capacity), None]),
            false => column.rates(row),
        };
        let ([down, second], [up, _]) =
            (rates_of(&self.rates[0], link.capacity)?, rates_of(&self.rates[1], link.capacity_up.or(link.capacity))?);
        link.measured = down.filter(|rate| *rate > 0.0).or(link.measured);
        link.measured_up = up.or(second).filter(|rate| *rate > 0.0).or(link.measured_up);
        Ok(())
    }
}

/// Reads tables that have a row for each link.
pub struct LinkTables<'a> {
    pub chosen: &'a Chosen,
    pub options: &'a GivenNotation<'a>,
    pub faults: &'a mut Faults,
    pub warnings: &'a mut Vec<Warning>,
}

impl LinkTables<'_> {
    /// Takes the column of names, which without a known heading is the first that has no other role.
    fn names(columns: &mut Columns) -> Result<Option<usize>> {
        let Some(first) = columns.free().next().filter(|_| columns.candidates("name").is_empty()) else {
            return columns.take("name");
        };
        Ok(columns.assign("name", Some(first)))
    }

    pub fn links(&mut self, source: &TableText) -> Result<Links> {
        let (mut columns, mut links) = (Columns::find(source, OF_LINKS, "capacity", self.chosen)?, Links::default());
        let [down, up, members, parent, backup] =
            take_each(&mut columns, ["capacity", "capacity_up", "members", "parent", "backup"])?;
        let (measured, name) = (take_each(&mut columns, MEASURED)?, Self::names(&mut columns)?);
        for row in &columns.sheet.rows {
            match row.get(name) {
                Some(name) => links.push(NetworkLink::new(name, None), Some(row.line)),
                None => self.faults.add(&source.file, Some(row.line), "the link has no name"),
            }
        }
        let is_an_id =
            |&column: &usize| Some(column) != name && words(&columns.sheet.headings[column]).contains(&"id".into());
        if let Some(column) = columns.candidates("name").into_iter().find(is_an_id) {
            links.know_by_ids(
                columns.sheet.rows.iter().filter(|row| row.get(name).is_some()).map(|row| row.get(Some(column))),
            );
        }
        // Whatever its heading, a column that mostly names links holds the parents.
        let by_content = columns.free().find(|&column| links.share_named_in(&columns.sheet, column) > 0.5);
        let parent = parent.or_else(|| columns.assign("parent", by_content));
        if parent.is_none() && links.all.len() > 1 && columns.candidates("parent").is_empty() {
            let advice = "no column names the links' parents, so none feeds another; give --columns parent=HEADING";
            self.warnings.push(Warning::of(Cause::FlawedData, format!("{}: {advice}", source.file)));
        }
        let sheet = &columns.sheet;
        let [down, up, members] = [down, up, members].map(|column| Numbers::of(sheet, column, self.options));
        let measured = Measured::of(sheet, measured, self.options);
        for (place, row) in sheet.rows.iter().filter(|row| row.get(name).is_some()).enumerate() {
            let named = [parent, backup].map(|column| links.named_by(row.get(column)));
            let mut read = || {
                let link = &mut links.all[place];
                [link.parent, link.backup] = named.clone();
                sheet.check_width(row)?;
                let ([capacity, second], [capacity_up, _]) = (down.rates(row)?, up.rates(row)?);
                link.capacity = Some(capacity.ok_or_else(|| Error::new("the link has no capacity"))?);
                (link.capacity_up, link.members) = (capacity_up.or(second), members.count(row)?.unwrap_or(1));
                measured.read(row, place, &mut links)
            };
            self.faults.keep(&source.file, Some(row.line), read());
        }
        self.warnings.push(columns.note());
        // A parent's cell that was merged with those below it leaves them blank.
        if let [first, second, others @ ..] = &Vec::from_iter(links.all.iter().filter(|link| link.parent.is_none()))[..]
        {
            let (count, names) = (2 + others.len(), [first, second].map(|link| quoted(&link.name)).join(" and "));
            let note =
                format!("{}: {count} links have no parent, such as {names}, and are each taken as a root", source.file);
            self.warnings.push(Warning::of(Cause::HowRead, note));
        }
        (!sheet.rows.is_empty()).then_some(links).ok_or_else(|| source.fault("there are no links under its headings"))
    }

    /// Adds the measurements in a table of their own to the links that it names.
    pub fn measurements(&mut self, source: &TableText, links: &mut Links) -> Result<()> {
        let mut columns = Columns::find(source, OF_LINKS, "measured", &Chosen::default())?;
        let (measured, name) = (take_each(&mut columns, MEASURED)?, Self::names(&mut columns)?);
        let measured = Measured::of(&columns.sheet, measured, self.options);
        for row in &columns.sheet.rows {
            let place = columns.sheet.check_width(row).and_then(|()| links.require(row.get(name).unwrap_or("")));
            self.faults.keep(&source.file, Some(row.line), place.and_then(|place| measured.read(row, place, links)));
        }
        self.warnings.push(columns.note());
        Ok(())
    }
}
