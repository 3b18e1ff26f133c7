//! The options for reading a trace.

use crate::error::{Error, Result, quoted, suggestion};
use crate::units::Units;
use crate::units::spelling::Unit;

/// What a trace's content cannot say about itself.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TraceOptions {
    pub(super) kind: Option<String>,
    pub(super) unit: Option<String>,
    pub(super) column: Option<String>,
    pub(super) time_column: Option<String>,
    pub(super) time_unit: Option<String>,
    pub(super) interval: Option<String>,
    pub(super) series: Option<String>,
    pub(super) decimal: Option<String>,
    pub(super) date_order: Option<String>,
    pub(super) whole_history: bool,
}

impl TraceOptions {
    pub(crate) const KEYS: &'static [&'static str] =
        &["kind", "unit", "column", "time_column", "time_unit", "interval", "series", "decimal", "date_order"];

    /// Sets an option, named as in a scenario's `trace` class: `kind`, `unit`, `column`,
    /// `time_column`, `time_unit`, `interval`, `series`, `decimal` or `date_order`.
    pub fn set(&mut self, key: &str, value: &str) -> Result<&mut Self> {
        let (slot, choices): (_, &[&str]) = match key {
            "kind" => (&mut self.kind, &["series", "packets", "counter", "gaps"]),
            "unit" => (&mut self.unit, &[]),
            "column" => (&mut self.column, &[]),
            "time_column" => (&mut self.time_column, &[]),
            "time_unit" => (&mut self.time_unit, &[]),
            "interval" => (&mut self.interval, &[]),
            "series" => (&mut self.series, &[]),
            "decimal" => (&mut self.decimal, &["point", "comma"]),
            "date_order" => (&mut self.date_order, &["dmy", "mdy"]),
            _ => return Err(Error::new(format!("unknown option {}; {}", quoted(key), suggestion(key, Self::KEYS)))),
        };
        if !choices.is_empty() && !choices.contains(&value) {
            return Err(Error::new(format!(
                "{key} cannot be {}; the choices are {}",
                quoted(value),
                choices.join(", ")
            )));
        }
        *slot = Some(value.to_string());
        Ok(self)
    }

    /// Keeps the coarser, older parts of a log that thins out its history, as MRTG's does. They
    /// suit totals. A queue needs the finest part alone, which is the default.
    pub fn with_whole_history(self) -> Self {
        Self { whole_history: true, ..self }
    }

    pub(crate) fn require_none(&self) -> Result<()> {
        let stray = || Error::new("this is a scenario, and options for reading a trace do not apply to it");
        (*self == Self { whole_history: self.whole_history, ..Self::default() }).then_some(()).ok_or_else(stray)
    }

    pub(super) fn require_none_of_files(&self) -> Result<()> {
        let of_files = [&self.column, &self.time_column, &self.series, &self.decimal, &self.date_order];
        let stray = || Error::new("only the options kind, unit, interval and time_unit apply to values in memory");
        of_files.iter().all(|option| option.is_none()).then_some(()).ok_or_else(stray)
    }

    pub(super) fn interval(&self, units: &mut Units) -> Result<Option<f64>> {
        match self.interval.as_ref().map(|text| units.time("--interval", text)).transpose()? {
            Some(interval) if interval <= 0.0 => Err(Error::new("--interval must be above zero")),
            interval => Ok(interval),
        }
    }

    pub(super) fn unit(&self) -> Result<Option<Unit>> {
        let parsed = self.unit.as_deref().map(Unit::parse).transpose();
        match parsed.map_err(|cause| Error::new(format!("--unit has an {cause}")))? {
            Some(unit) if !is_of_traffic(&unit) => {
                Err(Error::new(format!("--unit must be an amount or a rate, like B or Mbit/s, not {}", unit.noun())))
            }
            unit => Ok(unit),
        }
    }

    /// The seconds in one `--time-unit`.
    pub(super) fn time_unit(&self) -> Result<Option<f64>> {
        let parsed = self.time_unit.as_deref().map(Unit::parse).transpose();
        match parsed.map_err(|cause| Error::new(format!("--time-unit has an {cause}")))? {
            None => Ok(None),
            Some(Unit::Time(seconds)) => Ok(Some(seconds)),
            Some(other) => Err(Error::new(format!("--time-unit must be a time, like ms, not {}", other.noun()))),
        }
    }
}

pub(super) fn is_of_traffic(unit: &Unit) -> bool {
    matches!(unit, Unit::Amount(..) | Unit::Rate(..))
}
