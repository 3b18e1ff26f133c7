//! Opens an input, and tells a scenario from a trace.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use statmux::{Class, Multiplexer, Source};

use crate::error::{Error, Result};
use crate::scenario::{self, Scenario};
use crate::trace::{self, TraceOptions};
use crate::{Units, text};

const LARGEST_TEXT: u64 = 1 << 30;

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
        with_text(reader, path, |text| {
            if !is_scenario(path, text) {
                return from_trace(text, options);
            }
            if *options != TraceOptions::default() {
                return Err(Error::new("this is a scenario, and options for reading a trace do not apply to it"));
            }
            scenario::parse(text, path.parent().unwrap_or(Path::new("")))
        })
    }

    /// Reads the text of a scenario file.
    pub fn from_toml(text: &str) -> Result<Self> {
        scenario::parse(text, Path::new("")).map_err(|error| error.in_file("scenario", text))
    }
}

pub(crate) fn open_file(path: &Path) -> Result<File> {
    let named = |error: Error| error.in_file(&path.display().to_string(), "");
    let file = File::open(path).map_err(|cause| named(Error::new(format!("cannot be opened: {cause}"))))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > LARGEST_TEXT) {
        return Err(named(too_large()));
    }
    Ok(file)
}

fn too_large() -> Error {
    Error::past_limit("the input is larger than the limit of 1 GiB; cut it, or sum it over longer intervals")
}

/// Decodes a stream and parses it. Any error then names the file and quotes the line.
pub(crate) fn with_text<T>(reader: impl Read, path: &Path, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    let name = path.display().to_string();
    let mut bytes = Vec::new();
    let text = match reader.take(LARGEST_TEXT + 1).read_to_end(&mut bytes) {
        Err(cause) => Err(Error::new(format!("cannot be read: {cause}"))),
        Ok(length) if length as u64 > LARGEST_TEXT => Err(too_large()),
        Ok(_) => text::decode(bytes),
    };
    let text = text.map_err(|error| error.in_file(&name, ""))?;
    text::check_line_lengths(&text).and_then(|()| parse(&text)).map_err(|error| error.in_file(&name, &text))
}

fn is_scenario(path: &Path, text: &str) -> bool {
    let opens_table = |line: &str| {
        let name = line.trim_start().strip_prefix('[').map(|rest| rest.trim_start_matches(['[', ' ']));
        name.is_some_and(|name| name.starts_with("source") || name.starts_with("link"))
    };
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        || text.lines().take(1000).any(opens_table)
}

fn from_trace(text: &str, options: &TraceOptions) -> Result<Scenario> {
    let (mut units, mut warnings) = (Units::default(), Vec::new());
    let trace = trace::read(text, options, &mut units, &mut warnings)?;
    let multiplexer = Class::new("trace", 1, Source::trace(trace))
        .and_then(|class| Multiplexer::new([class]))
        .map_err(|_| Error::new("there is no traffic: every value is zero"))?;
    Ok(Scenario { multiplexer, units, warnings })
}
