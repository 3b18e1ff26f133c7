//! Reads a pool of servers: from a scenario whose link has `servers`, from flags, or from a log or a table.

use std::path::Path;

use statmux::pool::{Pool, PoolTarget, RequestClass};
use statmux::{Holding, Warning};

use super::fields::Field;
use super::file::require_keys;
use super::format::{NETWORK_CLASS_KEYS, model_of};
use super::reader::Reader;
use super::service::DEFAULT_QUANTILE;
use super::sources::holding;
use crate::content::{Content, with_content};
use crate::error::{Error, Result};
use crate::trace::{self, DemandOptions, InputClock, Recorded, ServiceFormula, TraceOptions};
use crate::units::{Expected, Units};

/// The keys of a pool, which stand under `[link]`, and those of a class's service time and of its target.
pub const POOL_KEYS: [&str; 3] = ["servers", "places", "patience"];
pub const SERVICE_KEYS: [&str; 4] = ["service", "law_service", "scv_service", "shape_service"];
pub const POOL_TARGET_KEYS: [&str; 5] = ["delay", "response", "quantile", "loss", "abandoned"];

/// A pool that was read from an input, with its units.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PoolScenario {
    /// The servers and their requests, in seconds.
    pub pool: Pool,
    /// The units in which further quantities are read and answers are shown.
    pub units: Units,
    /// Warnings and notes about what the reader assumed, corrected or left out.
    pub warnings: Vec<Warning>,
    /// The TOML text of the scenario, if it came from one.
    pub text: Option<String>,
    /// Whether it came from a table of requests by interval.
    pub is_a_table: bool,
    pub(super) clock: Option<InputClock>,
}

impl PoolScenario {
    /// Whether its requests are those of a log or a table, and not those of modelled clients.
    pub fn is_recorded(&self) -> bool {
        self.clock.is_some()
    }

    /// The time of a schedule's row, as the log or the table would write it.
    pub fn time_label(&self, time: f64) -> String {
        self.clock.clone().unwrap_or_default().shown(time)
    }
}

/// What flags say of how a pool's input is read.
pub struct PoolFlags {
    /// Those for the service time, and for what a log's times mark.
    pub keys: Field,
    pub is_for_a_gateway: bool,
    pub tokens: Vec<String>,
}

impl Default for PoolFlags {
    fn default() -> Self {
        Self { keys: Field::from_flags(&[]), is_for_a_gateway: false, tokens: Vec::new() }
    }
}

/// Whether a scenario's own keys make it a pool.
pub(super) fn is_a_pool(root: &Field) -> bool {
    let has_any = |table: &Field, keys: &[&str]| keys.iter().any(|key| table.get(key).is_some());
    let classes = root.get("source").and_then(|sources| sources.list().ok()).unwrap_or_default();
    root.get("link").is_some_and(|link| has_any(link, &POOL_KEYS))
        || classes.iter().any(|class| has_any(class, &SERVICE_KEYS))
}

/// Reads a service time's distribution from a class's keys and the flags, which take their place. Its mean is 1 if
/// neither gives one, and the field of the mean is given with it.
fn service<'f>(table: &'f Field, flags: &'f Field, reader: &mut Reader) -> Result<(Holding, Option<&'f Field>)> {
    let [mean, shape @ ..] = SERVICE_KEYS.map(|key| flags.get(key).or(table.get(key)));
    let mean = mean.filter(|field| !field.text().is_ok_and(|text| text.contains('*')));
    let time = mean.map(|field| reader.positive(field, Expected::Time)).transpose()?;
    Ok((holding(time.unwrap_or(1.0), mean.unwrap_or(table), shape)?, mean))
}

impl Reader<'_> {
    /// A reader whose rates count requests.
    pub(crate) fn for_a_pool(mut self) -> Self {
        self.units.count_requests();
        self
    }

    fn finished_pool(mut self, pool: Pool, clock: Option<InputClock>) -> PoolScenario {
        self.units.name_items("the pool", "requests");
        PoolScenario { pool, units: self.units, warnings: self.warnings, text: None, is_a_table: false, clock }
    }

    fn pool_targets(&mut self, table: &Field) -> Result<Vec<PoolTarget>> {
        table.allow(&POOL_TARGET_KEYS)?;
        let quantile = table.get("quantile").map_or(Ok(DEFAULT_QUANTILE), Field::number)?;
        let [wait, response] =
            ["delay", "response"].map(|key| table.get(key).map(|it| self.quantity(it, Expected::Time)).transpose());
        let [loss, abandoned] = ["loss", "abandoned"].map(|key| table.get(key).map(Field::number).transpose());
        let timed = [
            wait?.map(|time| PoolTarget::Wait { time, quantile }),
            response?.map(|time| PoolTarget::Response { time, quantile }),
        ];
        if let Some(field) = table.get("quantile").filter(|_| timed == [None; 2]) {
            return Err(field.fault("quantile goes with delay or response, like delay = \"50 ms\""));
        }
        Ok(timed
            .into_iter()
            .chain([loss?.map(PoolTarget::Loss), abandoned?.map(PoolTarget::Abandoned)])
            .flatten()
            .collect())
    }

    fn request_class(&mut self, (table, model): (&Field, &str), name: &str, flags: &Field) -> Result<RequestClass> {
        let of_a_link = NETWORK_CLASS_KEYS.iter().chain(&["scv_packet"]).find_map(|key| table.get(key));
        if let Some(field) = of_a_link {
            return Err(
                field.fault(format!("{} is for a class on a link, not for one in a pool of servers", field.label))
            );
        }
        let class = self.class(&table.without(&[&SERVICE_KEYS[..], &["target"]].concat()), model, name)?;
        let (service, Some(_)) = service(table, flags, self)? else {
            let advice =
                "the mean time for which a request holds a server, like 120ms; only a log has columns for a formula";
            return Err(table.fault(format!("{} needs {}, {advice}", table.label, table.name_of("service"))));
        };
        let class = RequestClass::new(class, service).map_err(|error| table.blame(&error))?;
        let Some(targets) = table.get("target") else { return Ok(class) };
        self.pool_targets(targets)?
            .into_iter()
            .try_fold(class, RequestClass::with_target)
            .map_err(|error| targets.blame(&error))
    }

    /// Reads the classes of a pool, each with the name of its model.
    pub(crate) fn pool_of_classes(mut self, tables: &[(&Field, &str)], flags: &PoolFlags) -> Result<PoolScenario> {
        require_keys(tables)?;
        let overridden = SERVICE_KEYS
            .iter()
            .find(|key| flags.keys.get(key).is_some() && tables.iter().any(|it| it.0.get(key).is_some()));
        if let Some(key) = overridden.filter(|_| tables.len() > 1) {
            return Err(Error::new(format!(
                "the classes have their own {key}; change it in the scenario, and leave out {}",
                flags.keys.name_of(key)
            )));
        }
        let class = |(place, &table): (usize, &(&Field, &str))| {
            self.request_class(table, &format!("source-{}", place + 1), &flags.keys)
        };
        let classes: Vec<RequestClass> = tables.iter().enumerate().map(class).collect::<Result<_>>()?;
        Ok(self.finished_pool(Pool::new(classes).map_err(Error::from_model)?, None))
    }

    /// Reads a log or a table. `table` has the keys of the class that names it, if a scenario does.
    pub(crate) fn pool_of_records(
        mut self,
        content: &mut Content,
        options: &TraceOptions,
        table: &Field,
        flags: &PoolFlags,
    ) -> Result<PoolScenario> {
        self.units.settle("the log", true, Expected::Time)?;
        let given = |key: &str| flags.keys.get(key).or(table.get(key));
        let formula =
            given("service").map(|field| ServiceFormula::parse(&field.label, field.text()?)).transpose()?.flatten();
        let (service, mean) = service(table, &flags.keys, &mut self)?;
        let asked = DemandOptions {
            formula,
            has_own_service: mean.is_some(),
            is_for_a_gateway: flags.is_for_a_gateway,
            tokens: flags.tokens.clone(),
        };
        let demand = trace::read_demand(content, options, &asked, &mut self.warnings)?;
        let is_a_table = matches!(demand.recorded, Recorded::Table(_));
        let pool = match demand.recorded {
            Recorded::Log(_)
                if mean.is_none()
                    && let Some(field) = SERVICE_KEYS[1..].iter().find_map(|key| given(key)) =>
            {
                return Err(Error::new(format!(
                    "each request has its own service time, so {} goes only with a mean in its place",
                    field.label
                )));
            }
            Recorded::Log(log) => Pool::of_log(log, mean.map(|_| service)),
            Recorded::Table(table) if mean.is_none() && !table.has_services() && !flags.is_for_a_gateway => {
                return Err(Error::new(
                    "the table has no column of handling times; give their mean, like --service 3min",
                ));
            }
            Recorded::Table(table) => Pool::of_table(table, service),
        };
        self.units.name_items("the table", if demand.counts_calls { "calls" } else { "requests" });
        Ok(PoolScenario { is_a_table, ..self.finished_pool(pool, Some(demand.clock)) })
    }

    /// Reads the log or the table that a scenario's one class names.
    fn pool_of_trace(self, table: &Field, flags: &PoolFlags) -> Result<PoolScenario> {
        table.allow(&[&["name", "model", "file"][..], TraceOptions::KEYS, &SERVICE_KEYS].concat())?;
        let (options, path) = (self.options_of_trace(table)?, self.folder.join(table.require("file")?.text()?));
        with_content(options.open(&path)?, &path, &options.interrupt, |content| {
            self.pool_of_records(content, &options, table, flags)
        })
    }

    pub(super) fn pool(self, root: &Field, flags: &PoolFlags) -> Result<PoolScenario> {
        let no_link = Field::from_flags(&[]);
        let link = root.get("link").unwrap_or(&no_link);
        if link.list().is_ok() {
            return Err(link.fault("a network has no pools of servers; a pool is a scenario with one [link]"));
        }
        if let Some(field) = super::format::LINK_KEYS.iter().find_map(|key| link.get(key)) {
            return Err(field.fault(format!("a pool of servers takes the place of a link; leave out {}", field.label)));
        }
        link.allow(&POOL_KEYS)?;
        let tables =
            Self::class_tables(root)?.iter().map(|table| Ok((table, model_of(table)?))).collect::<Result<Vec<_>>>()?;
        let mut scenario = match tables[..] {
            [(table, "trace")] => self.for_a_pool().pool_of_trace(table, flags)?,
            _ if let Some((table, _)) = tables.iter().find(|it| it.1 == "trace") => {
                return Err(table.fault("in a pool, a log or a table is the only class"));
            }
            _ => self.for_a_pool().pool_of_classes(&tables, flags)?,
        };
        let mut reader = Reader::with_units(&scenario.units);
        let patience = link.get("patience").map(|field| reader.positive(field, Expected::Time)).transpose()?;
        let [servers, places] = ["servers", "places"].map(|key| link.get(key).map(Field::count).transpose());
        let (servers, places) = (servers?, places?);
        let pool = servers.into_iter().try_fold(scenario.pool, Pool::with_servers);
        let pool = pool.and_then(|pool| places.into_iter().try_fold(pool, Pool::with_places));
        scenario.pool = pool
            .and_then(|pool| patience.into_iter().try_fold(pool, Pool::with_patience))
            .map_err(|error| link.blame(&error))?;
        Ok(scenario)
    }
}

/// Reads a log or a table that is the input itself.
pub(crate) fn of_records(content: &mut Content, options: &TraceOptions, flags: &PoolFlags) -> Result<PoolScenario> {
    let no_keys = Field::from_flags(&[]);
    Reader::new(Path::new(""), &no_keys)?.for_a_pool().pool_of_records(content, options, &no_keys, flags)
}
