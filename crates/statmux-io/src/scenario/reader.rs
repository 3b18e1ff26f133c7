//! Reads a scenario's quantities, and keeps its units and warnings meanwhile.

use std::path::Path;

use statmux::{Multiplexer, Size, Warning};

use super::fields::Field;
use super::model::Scenario;
use crate::error::Result;
use crate::units::{Units, Wanted};

/// What reading a scenario accumulates.
pub struct Reader<'a> {
    pub folder: &'a Path,
    pub units: Units,
    pub warnings: Vec<Warning>,
}

impl<'a> Reader<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, units: Units::default(), warnings: Vec::new() }
    }

    pub fn finish(self, multiplexer: Multiplexer, link: &Field) -> Result<Scenario> {
        let multiplexer = multiplexer.with_cell(self.units.cell_size()).map_err(|error| link.blame(&error))?;
        Ok(Scenario { multiplexer, units: self.units, warnings: self.warnings, text: None })
    }

    pub fn quantity(&mut self, field: &Field, wanted: Wanted) -> Result<f64> {
        self.units.value(&field.label, field.text()?, wanted).map_err(|error| field.locate(error))
    }

    pub fn positive(&mut self, field: &Field, wanted: Wanted) -> Result<f64> {
        above_zero(field, self.quantity(field, wanted)?)
    }

    /// The length of a burst at this peak, given as a time or as a volume.
    pub fn burst_length(&mut self, field: &Field, peak: f64) -> Result<f64> {
        let read = self.units.time_or_amount(&field.label, field.text()?);
        let (value, is_time) = read.map_err(|error| field.locate(error))?;
        above_zero(field, if is_time { value } else { value / peak })
    }

    pub fn size(&mut self, field: &Field) -> Result<Size> {
        self.units.size(&field.label, field.text()?).map_err(|error| field.locate(error))
    }

    pub fn optional_amount(&mut self, table: &Field, key: &str) -> Result<Option<f64>> {
        table.get(key).map(|field| self.positive(field, Wanted::Amount)).transpose()
    }
}

fn above_zero(field: &Field, value: f64) -> Result<f64> {
    match value {
        value if value > 0.0 => Ok(value),
        value if value < 0.0 => Err(field.fault(format!("{} cannot be negative", field.label))),
        _ => Err(field.fault(format!("{} must be above zero", field.label))),
    }
}
