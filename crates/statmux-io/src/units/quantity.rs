//! Reads quantities, and checks that the units of a scenario are consistent.

use std::time::Duration;

use statmux::Size;

use super::spelling::{self, Base, Unit};
use crate::error::{Error, Result, quoted};

/// Longer times are cut to this many seconds, about 30 years, so that adding them to the present cannot overflow.
const LONGEST_WALL_TIME: f64 = 1e9;
const ATM_CELL_BITS: f64 = 53.0 * 8.0;
const ETHERNET_PACKET_BITS: f64 = 1500.0 * 8.0;
const TOKENS: &str = "tokens";
/// The names for items, each with its abbreviations.
const NOUNS: [(&str, &[&str]); 5] =
    [("events", &[]), ("requests", &["r", "req"]), ("messages", &["msg"]), (TOKENS, &[]), ("calls", &[])];
/// What messages call the cause of amounts that count requests, where no field has said so.
const POOL: &str = "a pool of servers";

/// The units of one scenario. The first quantity decides whether it has any, and each later one must agree. Values are
/// returned in seconds, and in bits, packets or items.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Units {
    /// Whether the items differ in the work that they need, so that a number of them is not an amount of work.
    pub(crate) item_sizes_vary: bool,
    /// Whether quantities have units, and the field that decided it.
    with_units: Option<(bool, String)>,
    /// What amounts are measured in, and the field that decided it.
    pub(super) base: Option<(Base, String)>,
    pub(crate) cell: Option<f64>,
    pub(crate) packet: Option<f64>,
    /// The user's name for the items, and the field that first used it.
    pub(super) noun: Option<(&'static str, String)>,
    /// The error to give if some fields count tokens and others count other items.
    mixed_items: Option<String>,
}

/// What the number in a buffer size or a level measures.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    Amount,
    Time,
    Packets,
}

impl Measure {
    pub fn of(self, value: f64) -> Size {
        match self {
            Self::Amount => Size::Amount(value),
            Self::Time => Size::Time(value),
            Self::Packets => Size::Packets(value),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Expected {
    Amount,
    Rate,
    Time,
    Frequency,
    AmountOrTime,
    /// Like `AmountOrTime`, but a bare number is a time.
    TimeOrAmount,
}

impl Expected {
    fn example(self) -> &'static str {
        match self {
            Self::Amount => "an amount, like \"1500 B\"",
            Self::Rate => "a rate, like \"100 Mbit/s\"",
            Self::Time => "a time, like \"2 s\"",
            Self::Frequency => "a frequency, like \"4/s\"",
            Self::AmountOrTime => "an amount or a time, like \"2 MB\" or \"10 ms\"",
            Self::TimeOrAmount => "a time or a volume, like \"2 s\" or \"64 kB\"",
        }
    }
}

impl Units {
    /// Reads a rate such as `100 Mbit/s`. `field` names it in messages.
    pub fn rate(&mut self, field: &str, text: &str) -> Result<f64> {
        self.value(field, text, Expected::Rate)
    }

    /// Reads the arrival rate of packets or requests, given as a frequency or in packets or items per second.
    pub(crate) fn frequency(&mut self, field: &str, text: &str) -> Result<f64> {
        let (digits, unit) = spelling::split(text);
        match (spelling::number(digits), Unit::recognise(unit)) {
            (Some(count), Some(Unit::Rate(Base::Packets | Base::Items, each))) => {
                if self.base.as_ref().is_some_and(|base| base.1 == POOL) {
                    self.name_items(field, unit);
                }
                self.settle(field, true, Expected::Frequency).map(|()| count * each)
            }
            _ => self.value(field, text, Expected::Frequency),
        }
    }

    /// Reads a time such as `10 ms`.
    pub fn time(&mut self, field: &str, text: &str) -> Result<f64> {
        self.value(field, text, Expected::Time)
    }

    /// Reads a wall-clock time, such as a budget. A bare number is in seconds, whatever the scenario's units.
    pub fn wall_time(field: &str, text: &str) -> Result<Duration> {
        Duration::try_from_secs_f64(Self::default().time(field, text)?.min(LONGEST_WALL_TIME))
            .map_err(|_| Error::new(format!("{field} cannot be negative")))
    }

    /// Reads a buffer or a level: an amount such as `2 MB`, a time, or a number of packets.
    pub fn size(&mut self, field: &str, text: &str) -> Result<Size> {
        self.measured(field, text).map(|(value, measure)| measure.of(value))
    }

    /// Reads a size. A bare number is an amount, and so is a number of packets if amounts are counted in packets or
    /// items.
    pub(crate) fn measured(&mut self, field: &str, text: &str) -> Result<(f64, Measure)> {
        let (digits, unit) = spelling::split(text);
        if let (Some(count), Some(Unit::Amount(Base::Packets, each))) =
            (spelling::number(digits), Unit::recognise(unit))
            && !self.counts_packets_or_items()
        {
            return Ok((count * each, Measure::Packets));
        }
        let (value, unit) = self.read(field, text, Expected::AmountOrTime)?;
        let measure = if self.item_sizes_vary && value > 0.0 { Measure::Packets } else { Measure::Amount };
        Ok((value, if matches!(unit, Some(Unit::Time(_))) { Measure::Time } else { measure }))
    }

    pub(crate) fn counts_packets_or_items(&self) -> bool {
        matches!(self.base, Some((Base::Packets | Base::Items, _)))
    }

    pub(crate) fn counts_items(&self) -> bool {
        matches!(self.base, Some((Base::Items, _)))
    }

    /// Makes all amounts count requests, as those of a pool of servers do.
    pub(crate) fn count_requests(&mut self) {
        self.base = Some((Base::Items, POOL.into()));
    }

    /// Takes the name for items from this unit, unless they already have one.
    pub(crate) fn name_items(&mut self, field: &str, unit: &str) {
        let name = unit.split('/').next().unwrap_or("").trim().to_lowercase();
        let is_meant = |(noun, short): &(&str, &[&str])| {
            name.trim_end_matches('s').ends_with(noun.trim_end_matches('s')) || short.contains(&&name[..])
        };
        let Some((noun, _)) = NOUNS.into_iter().find(is_meant) else { return };
        let (known, first) = self.noun.get_or_insert_with(|| (noun, field.to_string()));
        if (*known == TOKENS) != (noun == TOKENS) {
            self.mixed_items.get_or_insert(format!(
                "mixed units: {field} counts {noun}, but {first} counts {known}, and nothing says how many tokens make one \
                 of the others; write both in one of them"
            ));
        }
    }

    /// Refuses a mix of tokens and other items, since a request may hold many tokens. This is checked for each question
    /// and not while reading, because existing scenario files must keep opening.
    pub(crate) fn require_same_items(&self) -> Result<()> {
        self.mixed_items.as_ref().map_or(Ok(()), |message| Err(Error::new(message.clone())))
    }

    /// Makes the unit `packets` mean a class's own packet size, if it has one, and returns the previous size.
    pub(crate) fn swap_packet_size(&mut self, packet: Option<f64>) -> Option<f64> {
        let own = packet.filter(|_| !self.counts_packets_or_items()).or(self.packet);
        std::mem::replace(&mut self.packet, own)
    }

    /// Returns a typical packet size in base units, or `None` in a scenario without units.
    pub(crate) fn likely_packet(&self) -> Option<f64> {
        self.base.as_ref().map(|_| if self.counts_packets_or_items() { 1.0 } else { ETHERNET_PACKET_BITS })
    }

    /// Reads a burst's length or volume, which must have its unit.
    pub(crate) fn burst(&mut self, field: &str, text: &str) -> Result<Size> {
        match self.time_or_amount(field, text)? {
            (value, measure) if value > 0.0 && !spelling::split(text).1.is_empty() => Ok(measure.of(value)),
            _ => Err(Error::new(format!(
                "{field} is {}, but must be {}",
                quoted(text),
                Expected::TimeOrAmount.example()
            ))),
        }
    }

    /// Reads a burst length, where a bare number is a time.
    pub(crate) fn time_or_amount(&mut self, field: &str, text: &str) -> Result<(f64, Measure)> {
        let (value, unit) = self.read(field, text, Expected::TimeOrAmount)?;
        Ok((value, if matches!(unit, Some(Unit::Amount(..))) { Measure::Amount } else { Measure::Time }))
    }

    pub(crate) fn value(&mut self, field: &str, text: &str, wanted: Expected) -> Result<f64> {
        Ok(self.read(field, text, wanted)?.0)
    }

    fn read(&mut self, field: &str, text: &str, wanted: Expected) -> Result<(f64, Option<Unit>)> {
        let (digits, unit) = spelling::split(text);
        let number = spelling::number(digits).ok_or_else(|| {
            let advice = if digits.contains(',') {
                "write it with a decimal point and no commas"
            } else {
                "it must be a finite number"
            };
            Error::new(format!("{field} is {}; {advice}", quoted(text)))
        })?;
        if unit.is_empty() {
            // Zero is the same in every unit.
            if number != 0.0 {
                self.settle(field, false, wanted)?;
            }
            return Ok((number, None));
        }
        // A burst in "tokens" is in whatever the bucket's rate counts, so it does not name the items.
        if !(field.ends_with("burst") && unit.starts_with("token")) {
            self.name_items(field, unit);
        }
        if unit == "m" && matches!(wanted, Expected::Time) {
            return Err(Error::new(format!("{field} is {}; write min for minutes", quoted(text))));
        }
        let parsed = match (Unit::from_bare_prefix(unit), wanted) {
            (Some(rate), Expected::Rate) => Ok(rate),
            (Some(_), Expected::Amount | Expected::AmountOrTime | Expected::TimeOrAmount) if unit != "m" => {
                Err(format!("unclear unit; write {digits}{unit}B for bytes, or {digits}{unit}bit"))
            }
            _ => Unit::parse(unit),
        };
        let unit = match parsed.map_err(|cause| Error::new(format!("{field} has an {cause}")))? {
            Unit::Frequency(factor) if matches!(wanted, Expected::Rate) && self.counts_packets_or_items() => {
                Unit::Rate(Base::Items, factor)
            }
            unit => unit,
        };
        let fits = matches!(
            (unit, wanted),
            (Unit::Amount(..), Expected::Amount | Expected::AmountOrTime | Expected::TimeOrAmount)
                | (Unit::Rate(..), Expected::Rate)
                | (Unit::Time(_), Expected::Time | Expected::AmountOrTime | Expected::TimeOrAmount)
                | (Unit::Frequency(_), Expected::Frequency)
        );
        if !fits {
            return Err(Error::new(format!(
                "{field} has the unit of {}, but must be {}",
                unit.noun(),
                wanted.example()
            )));
        }
        Ok((number * self.factor(field, unit)?, Some(unit)))
    }

    /// Returns the size of a unit in base units, and checks that it agrees with the earlier ones.
    pub(crate) fn factor(&mut self, field: &str, unit: Unit) -> Result<f64> {
        self.settle(field, true, Expected::Amount)?;
        let (base, size) = match unit {
            Unit::Time(factor) | Unit::Frequency(factor) => return Ok(factor),
            Unit::Amount(base, size) | Unit::Rate(base, size) => (base, size),
        };
        let (base, size) = match (base, self.packet) {
            (Base::Cells, _) => (Base::Bits, size * self.cell.unwrap_or(ATM_CELL_BITS)),
            (Base::Packets | Base::Items, Some(packet)) => (Base::Bits, size * packet),
            _ => (base, size),
        };
        let (known, first) = self.base.get_or_insert_with(|| (base, field.to_string()));
        if (*known == Base::Bits) == (base == Base::Bits) {
            return Ok(size);
        }
        if first == POOL {
            return Err(Error::new(format!("{field} is in bits, but {POOL} counts requests, like \"40 requests/s\"")));
        }
        let (in_bits, counted) = if base == Base::Bits { (field, &first[..]) } else { (&first[..], field) };
        Err(Error::new(format!(
            "mixed units: {in_bits} is in bits, but {counted} counts packets or items; \
             use one kind (--unit sets a trace's), or give their size, with --packet or like packet = \"1500 B\" under [link]"
        )))
    }

    pub(crate) fn settle(&mut self, field: &str, with_units: bool, wanted: Expected) -> Result<()> {
        let is_rate_of_things = matches!(wanted, Expected::Rate) && self.counts_packets_or_items();
        let example = if is_rate_of_things { "a rate, like \"100/s\"" } else { wanted.example() };
        let (known, first) = self.with_units.get_or_insert_with(|| (with_units, field.to_string()));
        let first = if first == field { format!("another {field}") } else { first.clone() };
        match (with_units, *known) {
            (false, true) => Err(Error::new(format!(
                "mixed units: {field} has no unit, but {first} has one; write {field} as {example}"
            ))),
            (true, false) => Err(Error::new(format!(
                "mixed units: {field} has a unit, but {first} has none; give every quantity a unit, or none"
            ))),
            _ => Ok(()),
        }
    }

    pub(crate) fn has_units(&self) -> bool {
        matches!(self.with_units, Some((true, _)))
    }

    /// Returns the size of a cell in base units. If amounts are not in bits, a cell is one packet or item.
    pub(crate) fn cell_size(&self) -> f64 {
        self.cell.unwrap_or(if matches!(self.base, Some((Base::Bits, _))) { ATM_CELL_BITS } else { 1.0 })
    }
}
