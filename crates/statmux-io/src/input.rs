//! Opens an input, unpacks it, and tells from its content what it is.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;
use statmux::{Class, Multiplexer, Source};

use crate::error::{Error, Result};
use crate::scenario::{self, Scenario};
use crate::trace::{self, TraceOptions};
use crate::{Units, text};

const LARGEST_TEXT: u64 = 1 << 30;
/// Packed text may unpack to this many times its size, beyond the first 16 MiB.
const MOST_EXPANSION: u64 = 200;

pub(crate) enum Content<'a> {
    Capture(Box<dyn BufRead + 'a>),
    /// A spreadsheet is turned into text as well.
    Text(String),
}

impl Scenario {
    /// Reads a scenario file or a trace. The options apply to a trace.
    pub fn open(path: impl AsRef<Path>, options: &TraceOptions) -> Result<Self> {
        let path = path.as_ref();
        Self::read(open_file(path)?, path, options)
    }

    /// Reads a scenario or a trace from a stream. `path` names it in messages, and is where a
    /// scenario's own files are looked for.
    pub fn read(reader: impl Read, path: impl AsRef<Path>, options: &TraceOptions) -> Result<Self> {
        let path = path.as_ref();
        with_content(reader, path, |content| match content {
            Content::Text(text) if is_scenario(path, text) => {
                options.require_none()?;
                scenario::parse(text, path.parent().unwrap_or(Path::new("")))
            }
            _ => from_trace(content, options),
        })
    }

    /// Reads the text of a scenario file.
    pub fn from_toml(text: &str) -> Result<Self> {
        scenario::parse(text, Path::new("")).map_err(|error| error.in_file("scenario", text))
    }
}

pub(crate) fn open_file(path: &Path) -> Result<File> {
    File::open(path)
        .map_err(|cause| Error::new(format!("cannot be opened: {cause}")).in_file(&path.display().to_string(), ""))
}

pub(crate) fn unreadable(cause: std::io::Error) -> Error {
    Error::new(format!("cannot be read: {cause}"))
}

/// The first bytes, and the stream with them put back.
fn peek<'a>(mut reader: impl Read + 'a) -> Result<(Vec<u8>, impl Read + 'a)> {
    let mut start = Vec::new();
    reader.by_ref().take(4096).read_to_end(&mut start).map_err(unreadable)?;
    Ok((start.clone(), Cursor::new(start).chain(reader)))
}

/// Counts what is read through it.
struct Counted<R>(R, std::rc::Rc<std::cell::Cell<u64>>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.set(self.1.get() + count as u64))
    }
}

fn content<'a>(reader: impl Read + 'a) -> Result<Content<'a>> {
    let packed = std::rc::Rc::default();
    let (start, reader) = peek(Counted(reader, std::rc::Rc::clone(&packed)))?;
    let reader: Box<dyn Read> =
        if start.starts_with(&[0x1f, 0x8b]) { Box::new(MultiGzDecoder::new(reader)) } else { Box::new(reader) };
    let (start, mut reader) = peek(reader)?;
    if trace::is_capture(&start) {
        return Ok(Content::Capture(Box::new(BufReader::with_capacity(1 << 18, reader))));
    }
    let mut bytes = Vec::new();
    while reader.by_ref().take(8 << 20).read_to_end(&mut bytes).map_err(unreadable)? > 0 {
        if bytes.len() as u64 > LARGEST_TEXT.min((16 << 20) + MOST_EXPANSION * packed.get()) {
            return Err(Error::past_limit(
                "the input is past the limit of 1 GiB of text, or of 200 times its packed size; cut it, or unpack it first",
            ));
        }
    }
    Ok(Content::Text(if bytes.starts_with(b"PK\x03\x04") {
        trace::spreadsheet_as_text(&bytes)?
    } else {
        text::decode(bytes)?
    }))
}

/// Opens a stream and parses it. Any error then names the file and quotes the line.
pub(crate) fn with_content<T>(
    reader: impl Read,
    path: &Path,
    parse: impl FnOnce(&mut Content) -> Result<T>,
) -> Result<T> {
    let name = path.display().to_string();
    let mut content = content(reader).map_err(|error| error.in_file(&name, ""))?;
    parse(&mut content)
        .map_err(|error| error.in_file(&name, if let Content::Text(text) = &content { text } else { "" }))
}

fn is_scenario(path: &Path, text: &str) -> bool {
    let opens_table = |line: &str| {
        let name = line.trim_start().strip_prefix('[').map(|rest| rest.trim_start_matches(['[', ' ']));
        name.is_some_and(|name| name.starts_with("source") || name.starts_with("link"))
    };
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        || text.lines().take(1000).any(opens_table)
}

fn from_trace(content: &mut Content, options: &TraceOptions) -> Result<Scenario> {
    let (mut units, mut warnings) = (Units::default(), Vec::new());
    let trace = trace::read(content, options, &mut units, &mut warnings)?;
    let multiplexer = Class::new("trace", 1, Source::trace(trace))
        .and_then(|class| Multiplexer::new([class])?.with_cell(units.cell_size()))
        .map_err(|_| Error::new("there is no traffic: every value is zero"))?;
    Ok(Scenario { multiplexer, units, warnings, text: None })
}
