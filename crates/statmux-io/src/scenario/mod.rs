//! Scenario files. See docs/scenarios.md for the format.

mod fields;
mod schema;
mod sources;
mod write;

use std::path::Path;

use statmux::{Multiplexer, Size, Warning};

use crate::error::{Error, Result};
use crate::units::{Units, Wanted};
use fields::Field;

const FORMAT_VERSION: u64 = 1;
const LARGEST_SCENARIO: usize = 16 << 20;
const MOST_CLASSES: usize = 10_000;

/// A model that was read from an input, with its units.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Scenario {
    /// The traffic and the link, in base units.
    pub multiplexer: Multiplexer,
    /// Reads further quantities for this scenario, and writes its answers.
    pub units: Units,
    /// What the reader assumed, mended or left out.
    pub warnings: Vec<Warning>,
    /// The TOML that it was read from. `None` for a trace, and for flags.
    pub text: Option<String>,
}

impl Scenario {
    /// One on-off class, from the keys of a scenario's `[[source]]` and their values. Messages
    /// name the keys as command-line flags.
    pub fn on_off(flags: &[(&str, &str)]) -> Result<Self> {
        let table = Field::from_flags(flags);
        let mut reader = Reader::new(Path::new(""));
        let class = reader.class(&table, "on-off", "sources")?;
        reader.finish(Multiplexer::new([class]).map_err(|error| table.blame(&error))?, &table)
    }
}

/// What reading a scenario accumulates.
struct Reader<'a> {
    folder: &'a Path,
    units: Units,
    warnings: Vec<Warning>,
}

pub(crate) fn parse(text: &str, folder: &Path) -> Result<Scenario> {
    if text.len() > LARGEST_SCENARIO {
        return Err(Error::past_limit("the scenario is larger than the limit of 16 MiB"));
    }
    let root = Field::from_toml(text)?;
    if let Some(version) = root.get("format_version")
        && version.count()? != FORMAT_VERSION
    {
        return Err(
            version.fault(format!("this statmux reads format_version {FORMAT_VERSION}; upgrade it to read this file"))
        );
    }
    root.allow(&["format_version", "link", "source"])?;
    let no_link = Field::from_flags(&[]);
    let link = root.get("link").unwrap_or(&no_link);
    link.allow(&["capacity", "buffer", "initial_content", "cell", "packet"])?;
    let mut reader = Reader::new(folder);
    reader.units.packet = reader.optional_amount(link, "packet")?;
    reader.units.cell = reader.optional_amount(link, "cell")?;
    let capacity = link.get("capacity").map(|field| reader.quantity(field, Wanted::Rate)).transpose()?;
    let buffer = link.get("buffer").map(|field| reader.size(field)).transpose()?;
    let content = link.get("initial_content").map(|field| reader.size(field)).transpose()?;

    let sources =
        root.get("source").ok_or_else(|| Error::new("the scenario has no traffic; add a [[source]] table"))?;
    let tables = sources.list().map_err(|_| sources.fault("write each class as [[source]], with double brackets"))?;
    if tables.len() > MOST_CLASSES {
        return Err(Error::past_limit(format!(
            "the scenario has {} classes, and the limit is {MOST_CLASSES}",
            tables.len()
        )));
    }
    let mut classes = Vec::new();
    for (i, table) in tables.iter().enumerate() {
        classes.push(reader.class(table, sources::model_of(table)?, &format!("source-{}", i + 1))?);
    }
    let mut multiplexer = Multiplexer::new(classes).map_err(|error| Error::new(error.to_string()))?;
    let blame = |error| link.blame(&error);
    if let Some(capacity) = capacity {
        multiplexer = multiplexer.with_capacity(capacity).map_err(blame)?;
    }
    if let Some(buffer) = buffer {
        multiplexer = multiplexer.with_buffer(buffer).map_err(blame)?;
    }
    if let Some(content) = content {
        multiplexer = multiplexer.with_initial_content(content).map_err(blame)?;
    }
    Ok(Scenario { text: Some(text.to_string()), ..reader.finish(multiplexer, link)? })
}

impl<'a> Reader<'a> {
    fn new(folder: &'a Path) -> Self {
        Self { folder, units: Units::default(), warnings: Vec::new() }
    }

    fn finish(self, multiplexer: Multiplexer, link: &Field) -> Result<Scenario> {
        let multiplexer = multiplexer.with_cell(self.units.cell_size()).map_err(|error| link.blame(&error))?;
        Ok(Scenario { multiplexer, units: self.units, warnings: self.warnings, text: None })
    }

    fn quantity(&mut self, field: &Field, wanted: Wanted) -> Result<f64> {
        self.units.value(&field.label, field.text()?, wanted).map_err(|error| field.locate(error))
    }

    fn positive(&mut self, field: &Field, wanted: Wanted) -> Result<f64> {
        match self.quantity(field, wanted)? {
            value if value > 0.0 => Ok(value),
            value if value < 0.0 => Err(field.fault(format!("{} cannot be negative", field.label))),
            _ => Err(field.fault(format!("{} must be above zero", field.label))),
        }
    }

    fn size(&mut self, field: &Field) -> Result<Size> {
        self.units.size(&field.label, field.text()?).map_err(|error| field.locate(error))
    }

    fn optional_amount(&mut self, table: &Field, key: &str) -> Result<Option<f64>> {
        table.get(key).map(|field| self.positive(field, Wanted::Amount)).transpose()
    }
}
