//! The options while one trace is read. It tracks which ones a reader uses, so that none is silently ignored.

use std::cell::Cell;

use super::options::{Key, TraceOptions};
use crate::error::{Error, Result, quoted};
use crate::options::flag;
use crate::units::Units;
use crate::units::spelling::{self, Unit};

/// Every IPv4 host must accept packets of this many bytes.
const MIN_MTU: u32 = 576;

#[derive(Clone)]
pub struct Flags {
    options: TraceOptions,
    /// One bit for each key that has been used.
    used: Cell<u32>,
    /// Whether a forecast takes the maxima of a series where a table has its averages too.
    prefers_maxima: bool,
}

impl Flags {
    pub fn new(options: &TraceOptions) -> Self {
        Self { options: options.clone(), used: Cell::new(0), prefers_maxima: false }
    }

    pub fn get(&self, key: Key) -> Option<&str> {
        self.used.set(self.used.get() | 1 << key as u32);
        self.peek(key)
    }

    /// Returns an option without marking it as used.
    pub fn peek(&self, key: Key) -> Option<&str> {
        self.options.given[key as usize].as_deref()
    }

    pub fn has(&self, key: Key) -> bool {
        self.peek(key).is_some()
    }

    /// Whether an option has this value. It is marked as used only if it does.
    pub fn is(&self, key: Key, value: &str) -> bool {
        self.peek(key) == Some(value) && self.get(key).is_some()
    }

    /// Returns an option unless an earlier step has used it, without marking it as used.
    pub fn take(&self, key: Key) -> Option<&str> {
        self.peek(key).filter(|_| !self.has_used(key))
    }

    pub fn has_used(&self, key: Key) -> bool {
        self.used.get() & 1 << key as u32 != 0
    }

    /// Marks as used every option that a clone of these flags has used.
    pub fn count_uses_of(&self, copy: &Self) {
        self.used.set(self.used.get() | copy.used.get());
    }

    pub fn preferring_maxima(&self) -> Self {
        Self { prefers_maxima: true, ..self.clone() }
    }

    pub fn prefers_maxima(&self) -> bool {
        self.prefers_maxima || self.peek(Key::Kind) == Some("maxima")
    }

    pub fn set(&mut self, key: Key, value: impl Into<String>) {
        self.options.given[key as usize] = Some(value.into());
    }

    /// Returns the flags that were given but never used.
    pub fn unused(&self) -> Vec<String> {
        let is_unused = |index: &usize| self.options.given[*index].is_some() && self.used.get() & 1 << index == 0;

        (0..TraceOptions::KEYS.len()).filter(is_unused).map(|index| flag(TraceOptions::KEYS[index])).collect()
    }

    /// Whether coarser, older data are wanted too, as they are when `--from` or `--to` may reach into them.
    pub fn wants_whole_history(&self) -> bool {
        self.options.whole_history || self.has(Key::From) || self.has(Key::To)
    }

    pub fn is_for_a_limit(&self) -> bool {
        self.options.is_for_a_limit
    }

    pub fn is_for_a_forecast(&self) -> bool {
        self.options.is_for_a_forecast
    }

    pub fn is_in_a_scenario(&self) -> bool {
        self.options.is_in_a_scenario
    }

    /// Parses `--mtu`, in bytes, with or without the unit.
    pub fn mtu(&self) -> Result<Option<u32>> {
        let bytes = |text: &str| match text.trim().trim_end_matches('B').trim().parse() {
            Ok(mtu) if mtu >= MIN_MTU => Ok(mtu),
            _ => Err(Error::new(format!("--mtu is {}, but must be {MIN_MTU} bytes or more, like 9000", quoted(text)))),
        };
        self.get(Key::Mtu).map(bytes).transpose()
    }

    /// Whether the times mark the ends of requests or of intervals, if `--time-marks` says.
    pub fn marks_ends(&self) -> Option<bool> {
        self.get(Key::TimeMarks).map(|mark| mark == "end")
    }

    /// The link's capacity as the user wrote it, if one was given.
    pub fn capacity(&self) -> Option<&str> {
        self.options.capacity.as_deref()
    }

    pub fn sheets(&self, exists: impl Fn(&str) -> bool) -> Vec<String> {
        self.get(Key::Sheet);
        self.options.sheets(exists)
    }

    pub fn is_missing_idle(&self) -> bool {
        self.get(Key::Missing) == Some("idle")
    }

    pub fn interval(&self, units: &mut Units) -> Result<Option<f64>> {
        match self.get(Key::Interval).map(|text| units.time("--interval", text)).transpose()? {
            Some(interval) if interval <= 0.0 => Err(Error::new("--interval must be above zero")),
            interval => Ok(interval),
        }
    }

    /// Parses `--unit`, which may have a factor, as in `1500B`.
    pub fn unit(&self) -> Result<Option<Unit>> {
        let Some((digits, name)) = self.get(Key::Unit).map(spelling::split) else { return Ok(None) };
        let factor = if digits.is_empty() { Some(1.0) } else { spelling::number(digits).filter(|it| *it > 0.0) };
        match (Unit::parse(name).map_err(|cause| Error::new(format!("--unit has an {cause}")))?, factor) {
            (_, None) => Err(Error::new("a number in --unit must be above zero, like 1500B")),
            (Unit::Amount(base, size), Some(factor)) => Ok(Some(Unit::Amount(base, size * factor))),
            (Unit::Rate(base, size), Some(factor)) => Ok(Some(Unit::Rate(base, size * factor))),
            (unit, _) => {
                Err(Error::new(format!("--unit must be an amount or a rate, like B or Mbit/s, not {}", unit.noun())))
            }
        }
    }

    /// Returns the seconds in one `--time-unit`.
    pub fn time_unit(&self) -> Result<Option<f64>> {
        let parsed = self.get(Key::TimeUnit).map(Unit::parse).transpose();
        match parsed.map_err(|cause| Error::new(format!("--time-unit has an {cause}")))? {
            None => Ok(None),
            Some(Unit::Time(seconds)) => Ok(Some(seconds)),
            Some(other) => Err(Error::new(format!("--time-unit must be a time, like ms, not {}", other.noun()))),
        }
    }

    /// For a format whose sizes are in bytes, returns the unit of one record if `--unit` asks to count records instead.
    pub fn counted_unit(&self, format: &str) -> Result<Option<Unit>> {
        match self.unit()? {
            None | Some(Unit::BYTES) => Ok(None),
            Some(unit @ (Unit::PACKETS | Unit::ITEMS)) => Ok(Some(unit)),
            Some(_) => Err(Error::new(format!(
                "the sizes in {format} are in bytes, and --unit cannot change that; leave it out, or give --unit packets to count"
            ))),
        }
    }
}
