//! Expands a folder of files, a list of links, or the series of a query into one request for each link.

use std::path::{Path, PathBuf};

use statmux::request::{MOST_CASES, Request};
use statmux::{Cause, Warning};

use super::link_list::{FIELDS, List, list_at};
use super::read::Form;
use crate::content::data_files_in;
use crate::error::{Error, Result, quoted};
use crate::network::{Row, TableText};
use crate::scenario::Scenario;
use crate::trace::{Key, TraceOptions};

/// The three ways to set the safe load, each with its further flags. A row's way replaces the command's.
const SAFE_LOAD_KEYS: [(&str, &[&str]); 3] =
    [("limit", &[]), ("peak", &["slow", "share"]), ("capture", &["buffer", "loss"])];

/// The links that a set of files, folders and lists describes.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fleet {
    /// The links, in the order of the list or of the file names.
    pub links: Vec<FleetLink>,
    /// Warnings about files and columns that were skipped.
    pub warnings: Vec<Warning>,
}

/// One link of a fleet, whose data have not been read yet.
#[derive(Debug, Clone)]
pub struct FleetLink {
    name: String,
    path: PathBuf,
    capture: Option<PathBuf>,
    /// An error in a row is kept here, so that it fails only this link.
    asked: Result<(Form, TraceOptions)>,
}

impl FleetLink {
    /// Returns the link's name in the list, or else its file's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Reads the link's data, and returns them with the request about them.
    pub fn open(&self) -> Result<(Scenario, Request)> {
        let (mut form, options) = self.asked.clone()?;
        if let Some(path) = &self.capture {
            form.set_capture(Scenario::open(path, &options.for_another_file())?);
        }
        let mut scenario = form.open(&self.path, &options)?;
        let request = form.about(&mut scenario)?;
        Ok((scenario, request))
    }
}

impl Form {
    /// Applies this form to every file of a folder, every row of a list, every link among fetched series, or a single
    /// file. A list is a table with the columns `file` and `capacity`, and its cells override the form's fields and the
    /// options.
    pub fn fleet(&self, inputs: &[impl AsRef<Path>], options: &TraceOptions) -> Result<Fleet> {
        let mut fleet = Fleet { links: Vec::new(), warnings: Vec::new() };
        for input in inputs {
            let Fleet { links, warnings } = self.links_of(input.as_ref(), options)?;
            fleet.links.extend(links);
            fleet.warnings.extend(warnings);
        }
        if fleet.links.len() > 1 && self.capture.is_some() {
            return Err(Error::new("a capture is of one link; in a list, give each its own in the column capture"));
        }
        Ok(fleet)
    }

    fn links_of(&self, input: &Path, options: &TraceOptions) -> Result<Fleet> {
        let of_file = |path: PathBuf| FleetLink {
            name: path.display().to_string(),
            path,
            capture: None,
            asked: Ok((self.clone(), options.clone())),
        };
        let of_files =
            |paths: Vec<PathBuf>, warnings| Fleet { links: paths.into_iter().map(of_file).collect(), warnings };
        let series =
            options.fetched().filter(|it| input.as_os_str() == it.name() && options.get(Key::Series).is_none());
        let fleet = match (series, list_at(input, options)?) {
            (Some(series), _) => Ok(of_files(series.links().map(PathBuf::from).collect(), Vec::new())),
            (_, Some(list)) => self.listed(input, &list, options),
            _ if input.is_dir() => files_in(input, options).map(|(paths, warnings)| of_files(paths, warnings)),
            _ => Ok(of_files(vec![input.to_path_buf()], Vec::new())),
        };
        let checked = |fleet: Fleet| match fleet.links.len() {
            0 => Err(Error::new("there are no links in it")),
            1..=MOST_CASES => Ok(fleet),
            _ => Err(Error::past_limit(format!("it has more than the limit of {MOST_CASES} links"))),
        };
        fleet.and_then(checked).map_err(|error| error.in_file(&input.display().to_string(), ""))
    }

    fn listed(&self, path: &Path, table: &TableText, options: &TraceOptions) -> Result<Fleet> {
        let (mut warnings, folder) = (Vec::new(), path.parent().unwrap_or(Path::new("")));
        let list = List::of(table, options, &mut warnings)?;
        // `--sheet` selects the sheet of the list, so it must not reach the links' files. Each row names its own sheet.
        let options = &options.without(Key::Sheet);
        let link = |row: &Row| {
            let cell = |key: &str| list.cell(row, key);
            let data = match (cell("file"), cell("series").or(cell("name"))) {
                (Some(file), _) => Ok(folder.join(file)),
                (None, Some(name)) if options.fetched().is_some() => series_named(name, options),
                _ => Err(Error::new("the row names no file")),
            };
            let asked = list.flags(row).and_then(|flags| data.clone().and_then(|_| self.with_cells(&flags, options)));
            let own = |(form, options): (Form, TraceOptions)| match cell("file") {
                Some(_) => (form, options.without_fetched()),
                None => (form, options.without(Key::Series)),
            };
            let of_file =
                Vec::from_iter(["file", "series", "column", "direction"].into_iter().filter_map(cell)).join(" ");
            FleetLink {
                name: cell("name").map_or(of_file, str::to_string),
                path: data.unwrap_or_default(),
                capture: cell("capture").map(|path| folder.join(path)),
                asked: asked.map(own).map_err(|error| error.on_line(row.line).in_file(&table.file, &table.text)),
            }
        };
        if options.fetched().is_some() && list.rows().iter().all(|row| list.cell(row, "file").is_some()) {
            return Err(Error::new("every link has a file, so the series from Prometheus would measure none"));
        }
        Ok(Fleet { links: list.rows().iter().take(MOST_CASES + 1).map(link).collect(), warnings })
    }

    fn with_cells(&self, cells: &[(&str, String)], options: &TraceOptions) -> Result<(Self, TraceOptions)> {
        let (mut form, mut options) = (self.clone(), options.clone());
        let has = |key: &str| cells.iter().any(|cell| cell.0 == key);
        if SAFE_LOAD_KEYS.iter().any(|way| has(way.0)) {
            for (key, its_own) in SAFE_LOAD_KEYS.into_iter().filter(|way| !has(way.0)) {
                form = form.without(&[key]).without(its_own);
            }
            form.capture = None;
        }
        for &(key, ref value) in cells {
            if FIELDS.contains(&key) {
                form = form.without(&[key]);
                form.set(key, [value])?;
            } else if TraceOptions::KEYS.contains(&key) {
                options.set(key, value)?;
            }
        }
        Ok((form, options))
    }
}

/// The name of the fetched link that has this name, this value of a label, or these words in its name.
fn series_named(wanted: &str, options: &TraceOptions) -> Result<PathBuf> {
    let all = || options.fetched().into_iter().flat_map(|series| series.aliases());
    let names = Vec::from_iter(all().map(|link| link.0));
    let by_label =
        all().filter_map(|(name, mut aliases)| aliases.any(|it| it.eq_ignore_ascii_case(wanted)).then_some(name));
    let has_words = |name: &&str| wanted.split([' ', ',']).all(|word| name.split(' ').any(|own| own == word));
    let by_words = names.iter().copied().filter(has_words);
    let tries =
        [names.iter().copied().filter(|name| *name == wanted).collect(), by_label.collect(), by_words.collect()];
    match &tries.into_iter().find(|found: &Vec<&str>| !found.is_empty()).unwrap_or_default()[..] {
        [only] => Ok(only.into()),
        [] => Err(Error::new(format!(
            "no series has a label whose value is {}; name it in a column series",
            quoted(wanted)
        ))),
        [one, other, ..] => Err(Error::new(format!(
            "the series {} and {} both suit; name one in a column series",
            quoted(one),
            quoted(other)
        ))),
    }
}

fn files_in(folder: &Path, options: &TraceOptions) -> Result<(Vec<PathBuf>, Vec<Warning>)> {
    let (data, others) = data_files_in(folder)?;
    if let Some(list) = data.iter().find(|path| list_at(path, options).is_ok_and(|list| list.is_some())) {
        return Err(Error::new(format!("it holds a list of links; give {} in its place", list.display())));
    }
    let note = format!("{}: passed over {} folder(s), picture(s) and page(s)", folder.display(), others.len());
    Ok((data, Vec::from_iter((!others.is_empty()).then(|| Warning::of(Cause::HowRead, note)))))
}
