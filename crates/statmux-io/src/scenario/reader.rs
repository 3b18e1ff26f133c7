//! Reads the quantities of a scenario.

use std::path::Path;

use statmux::{Cause, Multiplexer, QueueKind, Size, Warning};

use super::fields::Field;
use super::model::Scenario;
use crate::error::Result;
use crate::trace::TraceOptions;
use crate::units::{Expected, Measure, Units};

/// The units and warnings that accumulate while a scenario is read.
pub struct Reader<'a> {
    pub folder: &'a Path,
    pub units: Units,
    pub warnings: Vec<Warning>,
    /// The options that every trace starts from, before its class's keys are applied.
    pub trace_options: TraceOptions,
}

impl<'a> Reader<'a> {
    /// Creates a reader with the packet and cell sizes that the link's flags set.
    pub fn new(folder: &'a Path, flags: &Field) -> Result<Self> {
        let mut reader =
            Self { folder, units: Units::default(), warnings: Vec::new(), trace_options: TraceOptions::default() };
        reader.take_units_from(flags)?;
        Ok(reader)
    }

    /// Creates a reader for flags that are added to an input with these units.
    pub fn with_units(units: &Units) -> Self {
        Self {
            folder: Path::new(""),
            units: units.clone(),
            warnings: Vec::new(),
            trace_options: TraceOptions::default(),
        }
    }

    /// Takes the packet and cell sizes from `link`, unless they are set already.
    pub fn take_units_from(&mut self, link: &Field) -> Result<()> {
        self.units.packet = self.units.packet.or(self.optional_amount(link, "packet")?);
        self.units.cell = self.units.cell.or(self.optional_amount(link, "cell")?);
        Ok(())
    }

    /// Applies the link's `queue` and `overhead`, if it has them.
    pub fn with_queue_of(&mut self, mut multiplexer: Multiplexer, link: &Field) -> Result<Multiplexer> {
        let blame = |error| link.blame(&error);
        if let Some(overhead) = link.get("overhead") {
            multiplexer = multiplexer.with_overhead(self.quantity(overhead, Expected::Amount)?).map_err(blame)?;
        }
        let Some(queue) = link.get("queue") else { return Ok(multiplexer) };
        let kind: QueueKind = queue.text()?.parse().map_err(blame)?;
        if kind == QueueKind::Packets && self.units.counts_packets_or_items() && self.units.packet.is_none() {
            multiplexer = multiplexer.with_packet(1.0).map_err(blame)?;
        }
        Ok(multiplexer.with_queue(kind))
    }

    pub fn finish(mut self, mut multiplexer: Multiplexer, link: &Field) -> Result<Scenario> {
        let blame = |error| link.blame(&error);
        multiplexer = multiplexer.with_cell(self.units.cell_size()).map_err(blame)?;
        if let Some(packet) = self.units.packet {
            multiplexer = multiplexer.with_packet(packet).map_err(blame)?;
        }
        if let Some(packet) = self.units.likely_packet() {
            multiplexer = multiplexer.with_likely_packet(packet).map_err(blame)?;
        }
        let mut multiplexer = self.with_queue_of(multiplexer, link)?;
        let tcp = self.tcp(link)?;
        self.require_bits_for(link)?;
        if self.units.suit_tcp() {
            multiplexer = multiplexer.with_tcp(tcp);
        }
        if let Err(mixed) = self.units.require_same_items() {
            self.warnings.push(Warning::of(Cause::Other, mixed.to_string()));
        }
        Ok(Scenario { multiplexer, units: self.units, warnings: self.warnings, text: None })
    }

    /// Reinterprets a size once all units are known. Where amounts count items of equal size, a number of packets is an
    /// amount, and where the items differ in size, an amount is a number of packets.
    pub fn settled(&self, size: Size) -> Size {
        match size {
            Size::Packets(count) | Size::Amount(count) if self.units.item_sizes_vary && count > 0.0 => {
                Size::Packets(count)
            }
            Size::Packets(count) if self.units.counts_packets_or_items() => Size::Amount(count),
            size => size,
        }
    }

    pub fn quantity(&mut self, field: &Field, wanted: Expected) -> Result<f64> {
        self.units.value(&field.label, field.text()?, wanted).map_err(|error| field.locate(error))
    }

    pub fn positive(&mut self, field: &Field, wanted: Expected) -> Result<f64> {
        above_zero(field, self.quantity(field, wanted)?)
    }

    /// Reads the duration of a burst at this peak, which may be given as a time or as a volume.
    pub fn burst_length(&mut self, field: &Field, peak: f64) -> Result<f64> {
        let read = self.units.time_or_amount(&field.label, field.text()?);
        let (value, measure) = read.map_err(|error| field.locate(error))?;
        above_zero(field, if measure == Measure::Time { value } else { value / peak })
    }

    pub fn packet_rate(&mut self, field: &Field) -> Result<f64> {
        above_zero(field, self.units.frequency(&field.label, field.text()?).map_err(|error| field.locate(error))?)
    }

    pub fn size(&mut self, field: &Field) -> Result<Size> {
        self.units.size(&field.label, field.text()?).map_err(|error| field.locate(error))
    }

    pub fn optional_amount(&mut self, table: &Field, key: &str) -> Result<Option<f64>> {
        table.get(key).map(|field| self.positive(field, Expected::Amount)).transpose()
    }
}

fn above_zero(field: &Field, value: f64) -> Result<f64> {
    match value {
        value if value > 0.0 => Ok(value),
        value if value < 0.0 => Err(field.fault(format!("{} cannot be negative", field.label))),
        _ => Err(field.fault(format!("{} must be above zero", field.label))),
    }
}
