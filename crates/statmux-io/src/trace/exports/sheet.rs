//! The series that a tool wrote, and the choice of one.

use crate::error::{Error, Result, quoted};
use crate::trace::labels::{NO_MEASUREMENTS, choose};
use crate::trace::needs::Needs;
use crate::trace::notes::Notes;
use crate::trace::options::TraceOptions;
use crate::trace::readings::{Kind, Readings};
use crate::units::Units;
use crate::units::spelling::{Base, Unit};

pub const BYTES: Unit = Unit::Amount(Base::Bits, 8.0);

/// In the tool's unit. No link carries so much.
const LARGEST_VALUE: f64 = 1e24;
/// In seconds. As nanoseconds, the difference of two such times still fits in 64 bits.
const FARTHEST_TIME: f64 = 4e9;
/// In seconds. A later time counts from 1970, and a double holds it to about a microsecond.
const LATEST_RELATIVE_TIME: f64 = 1e8;

/// One measured quantity over time.
#[derive(Default)]
pub struct Series {
    /// What `--series` and `--column` choose by.
    name: String,
    column: String,
    unit: Option<Unit>,
    /// Seconds, and the value, which is NaN if it is missing.
    pub points: Vec<(f64, f64)>,
    /// The length of each interval, if the times do not show it.
    pub lengths: Vec<f64>,
}

pub struct Sheet {
    tool: &'static str,
    series: Vec<Series>,
}

impl Sheet {
    pub fn new(tool: &'static str) -> Self {
        Self { tool, series: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    pub fn entry(&mut self, name: &str, column: &str, unit: Option<Unit>) -> &mut Series {
        let known = self.series.iter().rposition(|series| series.name == name && series.column == column);
        let index = known.unwrap_or_else(|| {
            self.series.push(Series { name: name.into(), column: column.into(), unit, ..Series::default() });
            self.series.len() - 1
        });
        &mut self.series[index]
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

    pub fn select(mut self, options: &TraceOptions, units: &mut Units, notes: &mut Notes) -> Result<Readings> {
        // Where there is only one way to choose, either flag will do.
        let (name, column) = match self.series.iter().all(|series| series.column.is_empty()) {
            true => (options.series.as_deref().or(options.column.as_deref()), None),
            false => (options.series.as_deref(), options.column.as_deref()),
        };
        if self.is_empty() {
            return Err(Error::new(NO_MEASUREMENTS));
        }
        let (mut needs, given) = (Needs::default(), options.unit()?);
        needs.unless_open(self.narrow("--series", name, |series| &series.name))?;
        needs.unless_open(self.narrow("--column", column, |series| &series.column))?;
        let what = match &self.series[..] {
            [only] => quoted(format!("{} {}", only.name, only.column).trim()),
            _ => "its series".into(),
        };
        if given.is_none() && self.series.iter().all(|series| series.unit.is_none()) {
            needs.add(format!(
                "{} does not record the unit of {what}; give --unit, like B/s or bit/s, or B for a counter",
                self.tool
            ));
        }
        if let Some(unit) = given.or(self.series[0].unit).filter(|_| needs.is_empty()) {
            notes.note(format!("read {what} as the output of {}", self.tool));
            return self.series[0].readings(unit, options, units);
        }
        needs.add_if_common(self.series.iter().map(|series| {
            series.readings(given.or(series.unit).unwrap_or(BYTES), options, &mut units.clone()).ok()?.doubt_of_kind()
        }));
        Err(needs.into_error())
    }
}

impl Series {
    fn readings(&self, unit: Unit, options: &TraceOptions, units: &mut Units) -> Result<Readings> {
        let factor = units.factor("the trace", unit)?;
        if let Some((time, _)) = self
            .points
            .iter()
            .find(|(time, value)| *value < 0.0 || *value > LARGEST_VALUE || time.is_nan() || time.abs() > FARTHEST_TIME)
        {
            return Err(Error::new(format!("the point at the time {time} is negative or out of range")));
        }
        let nanoseconds = |time: f64| {
            if time > LATEST_RELATIVE_TIME { (time * 1e6).round() as i64 * 1000 } else { (time * 1e9).round() as i64 }
        };
        Ok(Readings {
            kind: Kind::given(options).or(self.unit.map(|_| Kind::Series)),
            times: if self.lengths.is_empty() {
                self.points.iter().map(|point| nanoseconds(point.0)).collect()
            } else {
                Vec::new()
            },
            values: self.points.iter().map(|point| point.1 * factor).collect(),
            lengths: self.lengths.clone(),
            interval: options.interval(units)?,
            are_rates: matches!(unit, Unit::Rate(..)),
            unit: factor,
        })
    }
}
