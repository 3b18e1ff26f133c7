//! Classes whose mean rate has grown, or has been scaled to a measurement.

use super::change::{Change, Duty};
use super::class::Class;
use super::source::Model;
use crate::error::{Error, Result, non_negative};

/// Beyond tenfold in a year, the number is a percentage that lacks its sign.
const FASTEST_GROWTH: f64 = 9.0;
/// The length of a year, in seconds.
pub const YEAR: f64 = 365.25 * 86_400.0;
/// An on-off source cannot average its peak or more, so a scaled mean stops at this share of it.
pub const MOST_ACTIVITY: f64 = 0.99;

pub fn checked_growth(growth: f64) -> Result<f64> {
    let message = || format!("growth is a share for a year, like 0.3 or 30%, above -1 and up to 9, not {growth}");
    (growth > -1.0 && growth <= FASTEST_GROWTH).then_some(growth).ok_or_else(|| Error::invalid("growth", message()))
}

/// The factor by which a mean grows in so many seconds.
pub fn growth_factor(growth: f64, time: f64) -> Result<f64> {
    Ok((1.0 + checked_growth(growth)?).powf(non_negative("after", time)? / YEAR))
}

impl Class {
    /// The class with a mean this many times as high. Bursts keep their peak and their length, and come more often.
    /// Traffic that has no bursts is scaled as a whole.
    pub(crate) fn with_mean_scaled(&self, factor: f64) -> Result<Self> {
        let source = self.source.modulator();
        let mean = factor * source.mean();
        let most = match (&source.0, source.bursts()) {
            _ if factor == 1.0 => return Ok(self.clone()),
            (_, None) => return Ok(Self { source: self.source.scaled(factor)?, ..self.clone() }),
            (Model::Bursts(_), _) => f64::INFINITY,
            (_, Some((peak, _))) => (MOST_ACTIVITY * peak).max(source.mean()),
        };
        self.changed(&Change { duty: Some(Duty::Mean(mean.min(most) / self.senders as f64)), ..Change::default() })
    }

    /// Whether it is an on-off class whose mean can be scaled no higher.
    pub(crate) fn is_always_on(&self) -> bool {
        /// The mean is worked out from the times on and off, which rounds it.
        const ROUNDING: f64 = 1e-9;
        let source = self.source.modulator();
        source.bursts().is_some() && source.mean() >= (MOST_ACTIVITY - ROUNDING) * source.range().1
    }
}
