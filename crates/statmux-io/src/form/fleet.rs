//! Expands a folder of files, or a list of links, into one request for each link.

use std::io::Read;
use std::path::{Path, PathBuf};

use statmux::request::{MOST_CASES, Request};
use statmux::{Cause, Warning};

use super::read::Form;
use crate::content::{data_files_in, open_file};
use crate::error::{Error, Result, quoted};
use crate::scenario::Scenario;
use crate::text;
use crate::trace::TraceOptions;

/// The flags of the question that a list may have as columns. The options for reading a trace are allowed too.
const FIELDS: [&str; 8] = ["capacity", "limit", "peak", "slow", "share", "growth", "buffer", "loss"];
/// The three ways to set the safe load, each with its further flags. A row's way replaces the command's.
const SAFE_LOAD_KEYS: [(&str, &[&str]); 3] =
    [("limit", &[]), ("peak", &["slow", "share"]), ("capture", &["buffer", "loss"])];
/// A list's header is looked for within this many lines, and within `LONGEST_HEADER` bytes.
const MAX_LINES_BEFORE: usize = 20;
const LONGEST_HEADER: u64 = 4096;
/// A list is held in memory, and this many bytes are ample for the most links that are allowed.
const LARGEST_LIST: u64 = 64 << 20;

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
            form.set_capture(Scenario::open(path, &TraceOptions::default())?);
        }
        let mut scenario = form.open(&self.path, &options)?;
        let request = form.about(&mut scenario)?;
        Ok((scenario, request))
    }
}

impl Form {
    /// Applies this form to every file of a folder, every row of a list, or a single file. A list is a CSV file with
    /// the columns `file` and `capacity`, and its cells override the form's fields and the options.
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
        let fleet = match header_of(input) {
            Some(header) => self.listed(input, header, options),
            None if input.is_dir() => files_in(input)
                .map(|(paths, warnings)| Fleet { links: paths.into_iter().map(of_file).collect(), warnings }),
            None => Ok(Fleet { links: vec![of_file(input.to_path_buf())], warnings: Vec::new() }),
        };
        let checked = |fleet: Fleet| match fleet.links.len() {
            0 => Err(Error::new("there are no links in it")),
            1..=MOST_CASES => Ok(fleet),
            _ => Err(Error::past_limit(format!("it has more than the limit of {MOST_CASES} links"))),
        };
        fleet.and_then(checked).map_err(|error| error.in_file(&input.display().to_string(), ""))
    }

    fn listed(&self, list: &Path, header: Header, options: &TraceOptions) -> Result<Fleet> {
        let mut bytes = Vec::new();
        if text::decode(open_file(list)?).take(LARGEST_LIST).read_to_end(&mut bytes).map_err(Error::unreadable)? as u64
            == LARGEST_LIST
        {
            return Err(Error::past_limit("a list of links has a limit of 64 MiB"));
        }
        let (text, list_name) = (text::normalise(bytes)?, list.display().to_string());
        let skipped: usize = text.split_inclusive('\n').take(header.lines_before).map(str::len).sum();
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(header.separator).flexible(true).trim(csv::Trim::All).comment(Some(b'#'));
        let (mut reader, damaged) =
            (builder.from_reader(&text.as_bytes()[skipped..]), |cause: csv::Error| Error::new(cause.to_string()));
        let keys = Vec::from_iter(reader.headers().map_err(damaged)?.iter().map(key_of));
        let unknown =
            Vec::from_iter(keys.iter().filter(|key| !key.is_empty() && !is_known(key)).map(|key| quoted(key)));
        let ignored =
            format!("{list_name}: passed over the column(s) {}, which no flag has as its name", unknown.join(", "));
        let mut warnings = Vec::from_iter((!unknown.is_empty()).then(|| Warning::of(Cause::FlawedData, ignored)));
        warnings.extend(
            text::encoding_warning(&text).map(|it| Warning::of(Cause::FlawedData, format!("{list_name}: {it}"))),
        );

        let (mut links, folder) = (Vec::new(), list.parent().unwrap_or(Path::new("")));
        for record in reader.records().take(MOST_CASES + 1) {
            let record = record.map_err(damaged)?;
            let line = header.lines_before + record.position().map_or(1, |position| position.line() as usize);
            let cells = Vec::from_iter(keys.iter().map(String::as_str).zip(&record).filter(|cell| !cell.1.is_empty()));
            let cell = |key: &str| cells.iter().find(|cell| cell.0 == key).map(|cell| cell.1);
            let asked = match cell("file") {
                _ if record.iter().all(str::is_empty) => continue,
                _ if record.iter().skip(keys.len()).any(|cell| !cell.is_empty()) => {
                    Err(Error::new("the row has more cells than the header"))
                }
                None => Err(Error::new("the row names no file")),
                Some(_) => self.with_cells(&cells, options),
            };
            let of_file =
                Vec::from_iter(["file", "series", "column", "direction"].into_iter().filter_map(cell)).join(" ");
            links.push(FleetLink {
                name: cell("name").map_or(of_file, str::to_string),
                path: folder.join(cell("file").unwrap_or_default()),
                capture: cell("capture").map(|path| folder.join(path)),
                asked: asked.map_err(|error| error.on_line(line).in_file(&list_name, &text)),
            });
        }
        Ok(Fleet { links, warnings })
    }

    fn with_cells(&self, cells: &[(&str, &str)], options: &TraceOptions) -> Result<(Self, TraceOptions)> {
        let (mut form, mut options) = (self.clone(), options.clone());
        let has = |key: &str| cells.iter().any(|cell| cell.0 == key);
        if SAFE_LOAD_KEYS.iter().any(|way| has(way.0)) {
            for (key, its_own) in SAFE_LOAD_KEYS.into_iter().filter(|way| !has(way.0)) {
                form = form.without(&[key]).without(its_own);
            }
            form.capture = None;
        }
        for &(key, value) in cells {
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

fn key_of(heading: &str) -> String {
    heading.trim_matches(['"', ' ']).to_lowercase().replace(['-', ' '], "_")
}

fn is_known(key: &str) -> bool {
    ["name", "file", "capture"].contains(&key) || FIELDS.contains(&key) || TraceOptions::KEYS.contains(&key)
}

/// The position and separator of a list's header.
#[derive(Clone, Copy)]
struct Header {
    /// The number of lines above the header, such as a title or a spreadsheet's `sep=` line.
    lines_before: usize,
    separator: u8,
}

/// Returns `None` unless the file is a list of links. A pipe is not inspected, since that would consume it.
fn header_of(path: &Path) -> Option<Header> {
    let mut start = Vec::new();
    let file = path.is_file().then(|| open_file(path).ok())??;
    text::decode(file.take(LONGEST_HEADER)).read_to_end(&mut start).ok()?;
    let start = text::normalise(start).ok()?;
    let is_header = |line: &str, separator: u8| {
        let keys = Vec::from_iter(line.split(char::from(separator)).map(key_of));
        let has = |wanted: &str| keys.iter().any(|key| key == wanted);
        !line.starts_with('#') && has("file") && (has("capacity") || keys.iter().all(|key| is_known(key)))
    };
    start.lines().take(MAX_LINES_BEFORE + 1).enumerate().find_map(|(lines_before, line)| {
        Some(Header { lines_before, separator: (*b",;\t").into_iter().find(|&separator| is_header(line, separator))? })
    })
}

fn files_in(folder: &Path) -> Result<(Vec<PathBuf>, Vec<Warning>)> {
    let (data, others) = data_files_in(folder)?;
    if let Some(list) = data.iter().find(|path| header_of(path).is_some()) {
        return Err(Error::new(format!("it holds a list of links; give {} in its place", list.display())));
    }
    let note = format!("{}: passed over {} folder(s), picture(s) and page(s)", folder.display(), others.len());
    Ok((data, Vec::from_iter((!others.is_empty()).then(|| Warning::of(Cause::HowRead, note)))))
}
