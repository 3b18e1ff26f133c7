//! What the name of a column or a series may say about its values.

use crate::error::{Error, Result};
use crate::trace::names::{has_word, words};
use crate::trace::samples::CounterHint;
use crate::units::significant;
use crate::units::spelling::Unit;

/// A moving window of more than this many steps noticeably smooths the bursts.
const SMOOTHING_STEPS: f64 = 2.0;

/// The period that a value covers.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Period {
    /// An amount covers its row's interval.
    #[default]
    Row,
    Second,
    /// A fixed number of seconds, whatever the step, or `None` if the name does not give it.
    Window(Option<f64>),
    /// Such a window, or a rate if the query has divided by its length.
    DividedWindow(f64),
}

impl Period {
    /// Checks a unit against the period, and gives the rate that an amount is if it covers a fixed window.
    pub fn applied_to(self, unit: Unit) -> Result<Unit> {
        self.window(unit.is_rate()).map(|window| window.map_or(unit, |seconds| unit.over(seconds)))
    }

    /// Returns the seconds that each amount of a query covers, unless that is its row's interval.
    pub fn window(self, holds_rates: bool) -> Result<Option<f64>> {
        let refusal = match (self, holds_rates) {
            (Self::Second, false) => "by its name these values are per second, so --unit must be a rate, like B/s",
            (Self::Window(_), true) => {
                "by its name these values are amounts over a window, so --unit must be an amount, like B"
            }
            (Self::Window(None), false) => {
                "the header leaves open what time each increase is over; write it there, like [5m]"
            }
            (Self::Window(seconds), false) => return Ok(seconds),
            (Self::DividedWindow(seconds), false) => return Ok(Some(seconds)),
            _ => return Ok(None),
        };
        Err(Error::new(refusal))
    }
}

#[derive(Default)]
pub struct NameHints {
    /// The unit, with the word that names it.
    pub unit: Option<(String, Unit)>,
    /// The column that the unit is from, if it is not from the name.
    pub unit_column: Option<usize>,
    pub period: Period,
    /// The length of a query's moving window, in seconds.
    pub smoothing: Option<f64>,
    pub counter_hint: CounterHint,
}

impl NameHints {
    /// Whether a name is that of a counter.
    pub fn counter_in(name: &str) -> CounterHint {
        let is_snmp = words(name).first().is_some_and(|it| it == "if") && has_word(name, &["octets", "pkts"]);
        match name.to_lowercase().trim().ends_with("_total") || is_snmp && has_word(name, &["hc"]) {
            true => CounterHint::Wide,
            false if is_snmp || has_word(name, &["counter", "cumulative"]) => CounterHint::Likely,
            false => CounterHint::Unknown,
        }
    }

    /// The warning for values at this step in seconds, if the query's window is much longer.
    pub fn smoothed_at(&self, step: f64) -> Option<String> {
        self.smoothing.filter(|window| *window > SMOOTHING_STEPS * step).map(|window| {
            format!(
                "by its name each value is over {} s, longer than the step, so shorter bursts are smoothed away; to size a \
                 short queue, export the counter itself",
                significant(window, 4)
            )
        })
    }
}
