//! Holds the series in a tool's output, and selects one of them.

use std::collections::HashMap;

use crate::error::{Error, Result, quoted};
use crate::trace::flags::Flags;
use crate::trace::missing_options::MissingOptions;
use crate::trace::names::{NO_MEASUREMENTS, choose, direction_of, is_maximum_name, matching, pick_statistic};
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::trace::samples::{CounterHint, Kind, NO_TIMES, Readings, StatedTotal};
use crate::trace::selection::Direction;
use crate::trace::table::Period;
use crate::trace::times::{Calendar, nanoseconds};
use crate::units::Units;
use crate::units::spelling::{Base, Unit};

pub const KIB_PER_SECOND: Unit = Unit::Rate(Base::Bits, 8192.0);

/// No link carries this much in any tool's unit, so a larger value is an error.
const LARGEST_VALUE: f64 = 1e24;
/// The limit on a time in seconds, so that the difference of two times fits in 64 bits as nanoseconds.
const MAX_TIME: f64 = 4e9;
/// A time beyond this many seconds is a Unix time, which a double holds only to about a microsecond.
const LATEST_RELATIVE_TIME: f64 = 1e8;
/// A `--unit` within this share of the tool's own is taken as the same, as kB is for sar's 1,024 bytes.
const SAME_UNIT: f64 = 0.03;

/// One measured quantity over time.
#[derive(Default)]
pub struct Series {
    /// The name that `--series` matches.
    name: String,
    /// The name that `--column` matches.
    column: String,
    /// The unit, if the format defines it.
    unit: Option<Unit>,
    /// The unit that the name of the series suggests.
    pub likely_unit: Option<Unit>,
    pub counter_hint: CounterHint,
    /// The period that each value covers, if that is not its own interval.
    pub period: Period,
    /// The direction of the traffic, if the format states it. Otherwise it is read from the column or the name.
    pub direction: Option<Direction>,
    /// Each time in seconds with its value, which is NaN if it is missing.
    pub points: Vec<(f64, f64)>,
    /// The length of each interval, if the format gives it. The times are then the intervals' starts.
    pub lengths: Vec<f64>,
    /// The total that the tool itself reports, in the unit of the series.
    pub total: Option<StatedTotal>,
    /// The error to give if this series is selected.
    pub refusal: Option<&'static str>,
}

#[derive(Default)]
pub struct Export {
    tool: &'static str,
    pub series: Vec<Series>,
    indices: HashMap<(String, String), usize>,
    pub calendar: Calendar,
    pub is_untimed: bool,
    /// Whether the rows are video or audio frames, which may be taken as packets.
    pub holds_frames: bool,
    /// For a tool that stores rates, the error to give if `--unit` is not a rate.
    pub keeps_rates: Option<&'static str>,
}

impl Export {
    pub fn new(tool: &'static str) -> Self {
        Self { tool, ..Self::default() }
    }

    pub fn entry(&mut self, name: &str, column: &str, unit: Option<Unit>) -> &mut Series {
        let index = *self.indices.entry((name.into(), column.into())).or_insert(self.series.len());
        if index == self.series.len() {
            self.series.push(Series { name: name.into(), column: column.into(), unit, ..Series::default() });
        }
        &mut self.series[index]
    }

    /// Adds the next page of the same reply.
    pub fn followed_by(mut self, page: Self) -> Result<Self> {
        if page.tool != self.tool {
            return Err(Error::new(format!(
                "this joins replies of {} and of {}; keep one tool's",
                self.tool, page.tool
            )));
        }
        for mut part in page.series {
            let series = self.entry(&part.name, &part.column, part.unit);
            if series.unit != part.unit {
                return Err(Error::new(format!("the pages give {} in different units", quoted(&part.full_name()))));
            }
            let total = part.total.filter(|_| series.points.is_empty());
            series.points.append(&mut part.points);
            series.lengths.append(&mut part.lengths);
            let (points, lengths) = (std::mem::take(&mut series.points), std::mem::take(&mut series.lengths));
            *series = Series { points, lengths, total, ..part };
            // Pages may share the point at which they meet.
            if series.lengths.is_empty() {
                series.points.sort_by(|a, b| a.0.total_cmp(&b.0));
                series.points.dedup();
            }
        }
        Ok(self)
    }

    /// Keeps the series whose `key` the user chose.
    fn narrow(&mut self, flag: &str, choice: Option<&str>, key: fn(&Series) -> &str) -> Result<()> {
        let mut names: Vec<&str> = self.series.iter().map(key).collect();
        names.sort_unstable();
        names.dedup();
        let chosen = choose(flag, choice, &names)?.to_string();
        self.series.retain(|series| key(series) == chosen);
        Ok(())
    }

    /// Keeps the series that pass a test, or all if none does, and returns whether any did.
    fn prefer(&mut self, test: impl Fn(&Series) -> bool) -> bool {
        let has_any = self.series.iter().any(&test);
        self.series.retain(|series| !has_any || test(series));
        has_any
    }

    pub fn select(mut self, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<Readings> {
        if self.series.is_empty() {
            return Err(Error::new(NO_MEASUREMENTS));
        }
        // If the series have no columns, `--series` and `--column` are interchangeable.
        let (name, column) = match self.series.iter().all(|series| series.column.is_empty()) {
            true => (flags.get(Key::Series).or_else(|| flags.get(Key::Column)), None),
            false => (flags.get(Key::Series), flags.get(Key::Column)),
        };
        let (mut missing, given, wanted) = (MissingOptions::default(), flags.unit()?, Direction::given(flags));
        let goes_that_way = |it: &Series| it.direction() == wanted;
        if wanted.is_some() && self.prefer(goes_that_way) {
            flags.get(Key::Direction);
        }
        let counts = |unit: Option<Unit>| matches!(unit, Some(Unit::Amount(base, _) | Unit::Rate(base, _)) if base != Base::Bits);
        if column.is_none() && (name.is_none() || self.series.iter().any(|it| !it.column.is_empty())) {
            self.prefer(|series| series.unit.is_some() && counts(series.unit) == counts(given));
        }
        if flags.is_for_a_forecast() && name.or(column).is_none() {
            let names = Vec::from_iter(self.series.iter().map(Series::full_name));
            if let Some(index) =
                pick_statistic(&Vec::from_iter(names.iter().map(String::as_str)), flags.prefers_maxima())
            {
                self.series = vec![self.series.swap_remove(index)];
            }
        }
        let has_both_ways = |series: &[Series]| matches!(series, [one, other] if one.direction.zip(other.direction).is_some_and(|it| it.0 != it.1));
        if let Some(choice) = name {
            let found = matching(choice, &Vec::from_iter(self.series.iter().map(|it| it.name.as_str())));
            let mut places = 0..;
            self.series.retain(|_| places.next().is_some_and(|place| found.is_empty() || found.contains(&place)));
        }
        if has_both_ways(&self.series) {
            missing.add("there is a series for each direction; give --direction in or --direction out");
        } else {
            missing.unless_ambiguous(self.narrow("--series", name, |series| &series.name))?;
        }
        missing.unless_ambiguous(self.narrow("--column", column, |series| &series.column))?;
        let what = match &self.series[..] {
            [only] => quoted(&only.full_name()),
            _ => "its series".into(),
        };
        if given.is_none() && self.series.iter().all(|series| series.unit.or(series.likely_unit).is_none()) {
            let like =
                if self.keeps_rates.is_some() { "; for a counter of bytes it is B/s" } else { ", or B for a counter" };
            missing
                .add(format!("{} does not record the unit of {what}; give --unit, like B/s or bit/s{like}", self.tool));
        }
        if self.is_untimed && !flags.has(Key::Interval) {
            missing.add(NO_TIMES.split(", or").next().unwrap_or(NO_TIMES));
        }
        if missing.is_empty() {
            notes.note(format!("read {what} as the output of {}", self.tool));
            let unit = self.series[0].period.applied_to(self.unit_of(&self.series[0], &what, flags, notes)?)?;
            return self.readings(&self.series[0], unit, flags, units);
        }
        missing.add_if_common(self.series.iter().map(|series| {
            let unit =
                series.unit.or(given).unwrap_or(if self.keeps_rates.is_some() { KIB_PER_SECOND } else { Unit::BYTES });
            self.readings(series, unit, flags, &mut units.clone()).ok()?.kind_ambiguity()
        }));
        Err(missing.into_error())
    }

    fn unit_of(&self, series: &Series, what: &str, flags: &Flags, notes: &mut Notes) -> Result<Unit> {
        let is_same = |given: Unit, own: Unit| match (given, own) {
            (Unit::Amount(a, x), Unit::Amount(b, y)) | (Unit::Rate(a, x), Unit::Rate(b, y)) => {
                (a == Base::Bits) == (b == Base::Bits) && (x / y - 1.0).abs() < SAME_UNIT
            }
            _ => false,
        };
        series.refusal.map_or(Ok(()), |refusal| Err(Error::new(refusal)))?;
        match (flags.unit()?, series.unit, self.keeps_rates) {
            (Some(given), Some(own), _) if !is_same(given, own) && !is_same(given, series.period.applied_to(own)?) => {
                Err(Error::new(format!(
                    "{} fixes the unit of {what}, and --unit cannot change it; leave it out",
                    self.tool
                )))
            }
            (_, Some(own), _) => Ok(own),
            (Some(given), None, Some(refusal)) if !given.is_rate() && !flags.has(Key::Kind) => Err(Error::new(refusal)),
            (Some(given), ..) => {
                if series.likely_unit.is_some_and(|likely| !is_same(given, likely)) {
                    notes.warn(format!("the name of {what} suggests another unit, but --unit is used"));
                }
                Ok(given)
            }
            (None, ..) => {
                notes.note(format!("took the unit of {what} from its name"));
                series.likely_unit.ok_or_else(|| Error::new(format!("{what} has no unit; give --unit")))
            }
        }
    }

    fn readings(&self, series: &Series, unit: Unit, flags: &Flags, units: &mut Units) -> Result<Readings> {
        let is_out_of_range = |(time, value): &&(f64, f64)| {
            *value < 0.0 || *value > LARGEST_VALUE || time.is_nan() || time.abs() > MAX_TIME
        };
        if let Some((time, _)) = series.points.iter().find(is_out_of_range) {
            return Err(Error::new(format!("the point at the time {time} is negative or out of range")));
        }
        // A `--kind` that the format rules out is left unused, which makes it an error later.
        let kind = match series.unit {
            None => Kind::given(flags),
            Some(_) if self.holds_frames && flags.is(Key::Kind, "packets") => Some(Kind::Packets),
            Some(_) => {
                Some(Kind::Series).inspect(|_| _ = flags.is(Key::Kind, "series") || flags.is(Key::Kind, "maxima"))
            }
        };
        let (factor, is_series) = (units.factor("the trace", unit)?, kind != Some(Kind::Packets));
        let instant = |time: f64| {
            if time > LATEST_RELATIVE_TIME { (time * 1e6).round() as i64 * 1000 } else { nanoseconds(time) }
        };
        let points = series.points.iter().filter(|point| is_series || point.1 > 0.0);
        Ok(Readings {
            client_index: None,
            directions: None,
            kind,
            times: points.clone().filter(|_| !self.is_untimed).map(|point| instant(point.0)).collect(),
            calendar: self.calendar.clone(),
            values: points.map(|point| point.1 * factor).collect(),
            lengths: if is_series { series.lengths.clone() } else { Vec::new() },
            interval: if series.lengths.is_empty() || !is_series {
                flags.interval(units)?
            } else {
                series.given_step(flags, units)?
            },
            are_rates: unit.is_rate(),
            are_named_maxima: is_maximum_name(&series.full_name()),
            unit: factor,
            counter_hint: series.counter_hint,
            recorded: None,
            total: series.total.map(|total| match total {
                StatedTotal::Volume(volume) => StatedTotal::Volume(volume * factor),
                StatedTotal::MeanRate(rate, rounding) => StatedTotal::MeanRate(rate * factor, rounding * factor),
            }),
        })
    }
}

impl Series {
    fn full_name(&self) -> String {
        format!("{} {}", self.name, self.column).trim().into()
    }

    fn direction(&self) -> Option<Direction> {
        self.direction.or_else(|| direction_of(&self.column)).or_else(|| direction_of(&self.name))
    }

    pub fn push(&mut self, start: f64, length: f64, value: f64) {
        self.points.push((start, value));
        self.lengths.push(length);
    }

    /// Checks that `--interval` agrees with the lengths that the tool gives.
    fn given_step(&self, flags: &Flags, units: &mut Units) -> Result<Option<f64>> {
        let agrees = |given: &f64| (self.lengths[self.lengths.len() / 2] / given - 1.0).abs() < SAME_UNIT;
        let misfit =
            || Error::new("the file gives each interval's length, and --interval cannot change it; leave it out");
        flags.interval(units)?.map(|given| Some(given).filter(agrees).ok_or_else(misfit)).transpose()
    }
}
