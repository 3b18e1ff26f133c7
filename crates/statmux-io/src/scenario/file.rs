//! Builds a whole scenario from its text, or from the flags of its classes.

use std::path::Path;

use statmux::{Class, Multiplexer};

use super::fields::Field;
use super::format::{FORMAT_VERSION, LINK_KEYS, NETWORK_CLASS_KEYS, check_keys, missing_keys, model_of};
use super::model::Scenario;
use super::pool::{POOL_KEYS, PoolFlags, PoolScenario, is_a_pool};
use super::reader::Reader;
use super::service::check_weights;
use crate::error::{Error, Result};
use crate::input::Input;
use crate::network::{NetworkScenario, Tables};
use crate::units::Expected;

/// These limits bound the memory and the time that an untrusted scenario can take.
const LARGEST_SCENARIO: usize = 16 << 20;
const MAX_CLASSES: usize = 10_000;
/// An error lists the missing keys of at most this many further classes, so that it stays readable.
const MAX_LISTED: usize = 10;

impl Scenario {
    /// Builds one on-off class from the keys and values of a scenario's `[[source]]`. Messages name the keys as flags.
    pub fn on_off(flags: &[(&str, &str)]) -> Result<Self> {
        Self::on_off_with(flags, &Field::from_flags(&[]))
    }

    /// Like [`on_off`](Self::on_off), but with the packet and cell sizes that the link's flags set.
    pub(crate) fn on_off_with(flags: &[(&str, &str)], link_flags: &Field) -> Result<Self> {
        Self::of_flags(&[(Field::from_flags(flags), "on-off")], link_flags)
    }

    /// Builds a scenario from classes that were given as flags, each with the name of its model.
    pub(crate) fn of_flags(classes: &[(Field, &str)], link_flags: &Field) -> Result<Self> {
        let mut reader = Reader::new(Path::new(""), link_flags)?;
        let multiplexer = Multiplexer::new(reader.classes_of_flags(classes)?);
        reader.finish(multiplexer.map_err(|error| Error::new(error.to_string()))?, &Field::from_flags(&[]))
    }
}

/// Returns the flags that an on-off class still needs.
pub(crate) fn missing_flags(flags: &[(&str, &str)]) -> Vec<String> {
    missing_keys(&Field::from_flags(flags), "on-off")
}

/// Returns the line on which a class begins in a valid scenario.
pub(crate) fn line_of_class(text: &str, index: usize) -> Option<usize> {
    Field::from_toml(text).ok()?.get("source")?.list().ok()?.get(index)?.line
}

/// Returns the values of these keys as a class in a valid scenario has written them.
pub(crate) fn written_keys(text: &str, index: usize, keys: &[&'static str]) -> Option<Vec<(&'static str, String)>> {
    let root = Field::from_toml(text).ok()?;
    let class = root.get("source")?.list().ok()?.get(index)?;
    let has_bursts = matches!(model_of(class), Ok("on-off" | "poisson-bursts"));
    let written = |key: &&'static str| Some((*key, class.get(key)?.text().ok()?.to_string()));
    has_bursts.then(|| keys.iter().filter_map(written).collect())
}

/// Refuses unknown keys, and then names every key that is missing from any class, in one error.
pub(super) fn require_keys(classes: &[(&Field, &str)]) -> Result<()> {
    classes.iter().try_for_each(|(table, model)| check_keys(table, model))?;
    let lacks = classes.iter().map(|&(table, model)| (table, missing_keys(table, model)));
    let mut lacks = lacks.filter(|(_, keys)| !keys.is_empty()).map(|(table, keys)| (table, keys.join(", and ")));
    let Some((first, keys)) = lacks.next() else { return Ok(()) };
    let other = |(table, keys): (&Field, String)| format!("; the one on line {} needs {keys}", table.line.unwrap_or(0));
    Err(first.fault(format!("{} needs {keys}{}", first.label, lacks.take(MAX_LISTED).map(other).collect::<String>())))
}

pub(crate) fn too_large() -> Error {
    Error::past_limit("the scenario is larger than the limit of 16 MiB")
}

/// Checks a scenario's size, syntax and version, and gives its tables.
fn tables_of(text: &str) -> Result<Field> {
    if text.len() > LARGEST_SCENARIO {
        return Err(too_large());
    }
    let root = Field::from_toml(text)?;
    if let Some(version) = root.get("format_version")
        && version.count()? != FORMAT_VERSION
    {
        return Err(
            version.fault(format!("this statmux reads format_version {FORMAT_VERSION}; upgrade it to read this file"))
        );
    }
    root.allow(&["format_version", "link", "source"]).map(|()| root)
}

/// Reads the text of the scenario at this path, which is one link, a network or a pool. With `pool_flags` it is read as a
/// pool, whatever its own keys are.
pub(crate) fn parse(
    text: &str,
    path: &Path,
    link_flags: &Field,
    pool_flags: Option<&PoolFlags>,
    beside: &Tables,
) -> Result<Input> {
    let (root, folder) = (tables_of(text)?, path.parent().unwrap_or(Path::new("")));
    let capacity = root.get("link").and_then(|link| link.get("capacity")?.text().ok());
    let reader = Reader {
        trace_options: beside.options.for_a_scenario().on_a_link_of(capacity),
        ..Reader::new(folder, link_flags)?
    };
    let text = Some(text.to_string());
    if pool_flags.is_some() || is_a_pool(&root) {
        beside.options.require_none()?;
        return Ok(Input::Pool(PoolScenario {
            text,
            ..reader.pool(&root, pool_flags.unwrap_or(&PoolFlags::default()))?
        }));
    }
    Ok(match root.get("link").and_then(|links| links.list().ok()) {
        Some(links) => Input::Network(NetworkScenario {
            text,
            ..reader.network(&root, links, &path.display().to_string(), beside)?
        }),
        None => Input::Link(Scenario { text, ..beside.options.require_none().and_then(|()| reader.one_link(&root))? }),
    })
}

impl Reader<'_> {
    pub(super) fn class_tables(root: &Field) -> Result<&[Field]> {
        let sources =
            root.get("source").ok_or_else(|| Error::new("the scenario has no traffic; add a [[source]] table"))?;
        sources.list().map_err(|_| sources.fault("write each class as [[source]], with double brackets"))
    }

    /// Reads each `[[source]]`, and gives it with its class.
    pub(super) fn classes<'f>(&mut self, root: &'f Field, most: usize) -> Result<Vec<(&'f Field, Class)>> {
        let tables = Self::class_tables(root)?;
        if tables.len() > most {
            return Err(Error::past_limit(format!(
                "the scenario has {} classes, and the limit is {most}",
                tables.len()
            )));
        }
        let models: Vec<(&Field, &str)> =
            tables.iter().map(|table| Ok((table, model_of(table)?))).collect::<Result<_>>()?;
        require_keys(&models)?;
        let mut classes = Vec::new();
        for (i, (table, model)) in models.into_iter().enumerate() {
            classes.push(self.class(table, model, &format!("source-{}", i + 1))?);
        }
        check_weights(tables, &classes).map(|()| tables.iter().zip(classes).collect())
    }

    fn one_link(mut self, root: &Field) -> Result<Scenario> {
        let no_link = Field::from_flags(&[]);
        let link = root.get("link").unwrap_or(&no_link);
        link.allow(&[&LINK_KEYS[..], &POOL_KEYS].concat())?;
        self.take_units_from(link)?;
        let capacity = link.get("capacity").map(|field| self.quantity(field, Expected::Rate)).transpose()?;
        let buffer = link.get("buffer").map(|field| self.size(field)).transpose()?;
        let content = link.get("initial_content").map(|field| self.size(field)).transpose()?;
        let outage = link.get("outage").map(|table| self.outage(table, None)).transpose()?;
        let (tables, classes): (Vec<&Field>, Vec<Class>) = self.classes(root, MAX_CLASSES)?.into_iter().unzip();
        if let Some(field) = tables.iter().find_map(|table| NETWORK_CLASS_KEYS.iter().find_map(|key| table.get(key))) {
            return Err(field.fault(format!("{} goes with a network, whose links are each a [[link]]", field.label)));
        }
        let mut multiplexer = Multiplexer::new(classes).map_err(Error::from_model)?;
        let blame = |error| link.blame(&error);
        if let Some(capacity) = capacity {
            multiplexer = multiplexer.with_capacity(capacity).map_err(blame)?;
        }
        if let Some(buffer) = buffer {
            multiplexer = multiplexer.with_buffer(self.settled(buffer)).map_err(blame)?;
        }
        if let Some(content) = content {
            multiplexer = multiplexer.with_initial_content(self.settled(content)).map_err(blame)?;
        }
        self.finish(outage.into_iter().fold(multiplexer, Multiplexer::with_outage), link)
    }

    /// Reads classes that were given as flags, each with the name of its model.
    pub fn classes_of_flags(&mut self, classes: &[(Field, &str)]) -> Result<Vec<Class>> {
        require_keys(&classes.iter().map(|(table, model)| (table, *model)).collect::<Vec<_>>())?;
        classes.iter().map(|(table, model)| self.class(table, model, "sources")).collect()
    }
}
