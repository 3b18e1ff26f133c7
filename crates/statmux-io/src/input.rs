//! Recognises whether an input is a scenario or a trace, and reads it.

use std::io::Read;
use std::path::Path;

use statmux::{Class, Multiplexer, Source, Trace, Warning};

use crate::content::{Content, with_content};
use crate::error::{Error, Result};
use crate::network::{NetworkScenario, TableKind, Tables};
use crate::scenario::pool::{self, PoolFlags, PoolScenario};
use crate::scenario::{self, Field, Reader, Scenario};
use crate::trace::{self, TraceOptions};
use crate::units::Units;

/// A scenario has its first TOML table within this many lines, so the rest of a long trace is not searched.
const LINES_BEFORE_A_TABLE: usize = 1000;

/// What an input holds.
#[derive(Debug, Clone, PartialEq)]
pub enum Input {
    /// One link, from a scenario or a trace.
    Link(Scenario),
    /// A network of links.
    Network(NetworkScenario),
    /// A pool of servers, from a scenario, a log or a table.
    Pool(PoolScenario),
}

impl Input {
    /// Reads a scenario or a trace, with the packet and cell sizes that the link's flags set. With `pool_flags`, it
    /// is read as the requests of a pool.
    pub(crate) fn read(
        reader: impl Read,
        path: &Path,
        beside: &Tables,
        link_flags: &Field,
        pool_flags: Option<&PoolFlags>,
    ) -> Result<Self> {
        // The flags are read first, so that an error in them is not attributed to the file.
        let of_trace = Reader::new(Path::new(""), link_flags)?;
        let input = with_content(reader, path, &beside.options.interrupt, |content| match content {
            Content::Streamed(chunks) if is_scenario(path, &chunks.opening().unwrap_or_default()) => {
                Err(scenario::too_large())
            }
            Content::Text(text) if is_scenario(path, text) => {
                scenario::parse(text, path, link_flags, pool_flags, beside)
            }
            _ if let Some(flags) = pool_flags => pool::of_records(content, beside.options, flags).map(Self::Pool),
            _ => of_one_trace(of_trace, |units, warnings| trace::read(content, beside.options, units, warnings))
                .map(Self::Link)
                .map_err(|error| match content {
                    Content::Text(text) if TableKind::of_text(text) == Some(TableKind::Links) => {
                        TableKind::Links.misplaced()
                    }
                    _ => error,
                }),
        })?;
        if beside.options.fetched().is_some_and(|it| it.open(path).is_none()) && !matches!(input, Self::Network(_)) {
            let advice = "series from Prometheus stand in place of an input, or measure a network or a list of links, and \
                          this is neither";
            return Err(Error::new(advice).in_file(&path.display().to_string(), ""));
        }
        Ok(input)
    }

    /// The one link, or an error that says what else the file at this path is.
    pub fn into_link(self, path: &Path) -> Result<Scenario> {
        let what = match self {
            Self::Link(scenario) => return Ok(scenario),
            Self::Network(_) => "a network, as it has [[link]] tables",
            Self::Pool(_) => "a pool of servers",
        };
        Err(Error::new(format!("this is {what}, but one link is needed here")).in_file(&path.display().to_string(), ""))
    }
}

impl Scenario {
    /// Reads a scenario file or a trace. The options apply to a trace.
    pub fn open(path: impl AsRef<Path>, options: &TraceOptions) -> Result<Self> {
        let path = path.as_ref();
        Self::read(options.open(path)?, path, options)
    }

    /// Reads a scenario or a trace from a stream. `path` names it in messages, and the files that a scenario refers to
    /// are relative to it.
    pub fn read(reader: impl Read, path: impl AsRef<Path>, options: &TraceOptions) -> Result<Self> {
        let beside = Tables { columns: &[], measured: None, options };
        Input::read(reader, path.as_ref(), &beside, &Field::from_flags(&[]), None)?.into_link(path.as_ref())
    }

    /// Builds a trace from values in memory and their optional times, by the same rules as for a file's columns. NaN is
    /// a missing value. The options `kind`, `unit` and `interval` apply. For packets and gaps with no times, the values
    /// are the times, in `time_unit`. An error's line is the position of the value, from 1.
    ///
    /// ```
    /// use statmux_io::{Scenario, TraceOptions};
    ///
    /// let mut options = TraceOptions::default();
    /// options.set("unit", "Mbit/s")?.set("interval", "5 min")?;
    /// assert!(Scenario::from_values(vec![80.0, 95.5, 71.0], None, &options).is_ok());
    /// assert_eq!(Scenario::from_values(vec![80.0, -1.0], None, &options).unwrap_err().line(), Some(2));
    /// # Ok::<(), statmux_io::Error>(())
    /// ```
    pub fn from_values(values: Vec<f64>, nanoseconds: Option<Vec<i64>>, options: &TraceOptions) -> Result<Self> {
        let reader = Reader::new(Path::new(""), &Field::from_flags(&[]))?;
        of_one_trace(reader, |units, warnings| trace::from_values(values, nanoseconds, options, units, warnings))
            .map_err(|error| error.in_file(trace::IN_MEMORY_NAME, ""))
    }

    /// Reads the text of a scenario file.
    pub fn from_toml(text: &str) -> Result<Self> {
        let (name, beside) =
            (Path::new("scenario"), Tables { columns: &[], measured: None, options: &TraceOptions::default() });
        let input = scenario::parse(text, name, &Field::from_flags(&[]), None, &beside);
        input.map_err(|error| error.in_file("scenario", text))?.into_link(name)
    }
}

fn is_scenario(path: &Path, text: &str) -> bool {
    let opens_table = |line: &str| {
        let name = line.trim_start().strip_prefix('[').map(|rest| rest.trim_start_matches(['[', ' ']));
        name.is_some_and(|name| name.starts_with("source") || name.starts_with("link"))
    };
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        || text.lines().take(LINES_BEFORE_A_TABLE).any(opens_table)
}

fn of_one_trace(
    mut reader: Reader,
    read: impl FnOnce(&mut Units, &mut Vec<Warning>) -> Result<Trace>,
) -> Result<Scenario> {
    let trace = read(&mut reader.units, &mut reader.warnings)?;
    let multiplexer = Class::new("trace", 1, Source::trace(trace))
        .and_then(|class| Multiplexer::new([class]))
        .map_err(|_| Error::new("there is no traffic: every value is zero"))?;
    reader.finish(multiplexer, &Field::from_flags(&[]))
}
