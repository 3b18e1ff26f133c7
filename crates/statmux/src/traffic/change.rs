//! A source with another peak, mean or burst length, to see how much a guess at one matters.

use super::holding::Holding;
use super::source::{Model, Source, checked_activity};
use crate::answer::Size;
use crate::error::{Error, Result, positive};

/// What sets a source's mean rate.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Duty {
    Mean(f64),
    Activity(f64),
    MeanOff(f64),
}

/// Whatever is not given stays as it is: the peak, the length of a burst, and the mean rate or, for Poisson
/// bursts, how often they begin.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Change {
    pub peak: Option<f64>,
    pub duty: Option<Duty>,
    /// A time, or the volume of a burst.
    pub burst: Option<Size>,
}

impl Change {
    pub fn is_empty(&self) -> bool {
        self.peak.is_none() && self.duty.is_none() && self.burst.is_none()
    }

    pub fn apply_to(&self, source: &Source) -> Result<Source> {
        if let Model::Modulated(modulated) = &source.0 {
            return Ok(modulated.following(self.apply_to(&modulated.payload)?));
        }
        let duty = self.duty.unwrap_or(Duty::Mean(source.mean()));
        match (&source.0, source.as_on_off(), duty) {
            (_, Some((peak, on, off)), _) => self.on_off(peak, Some(on), off, duty),
            (Model::Untimed { peak, .. }, ..) => self.on_off(*peak, None, Holding::exponential(1.0)?, duty),
            (Model::Bursts(bursts), _, Duty::Mean(mean)) if !bursts.is_timed => {
                let peak = self.peak.unwrap_or(bursts.peak);
                let untimed = Source::poisson_bursts_by_mean(peak, mean)?;
                let timed =
                    |length: f64| Source::poisson_bursts(mean / (peak * length), peak, Holding::exponential(length)?);
                self.mean_on(peak)?.map_or(Ok(untimed), timed)
            }
            (Model::Bursts(bursts), _, Duty::Mean(mean)) => {
                let peak = positive("peak", self.peak.unwrap_or(bursts.peak))?;
                let length = bursts.length.with_mean(self.mean_on(peak)?.unwrap_or(bursts.length.mean))?;
                let for_mean =
                    self.duty.map(|_| positive("mean", mean)).transpose()?.map(|mean| mean / (peak * length.mean));
                Source::poisson_bursts(for_mean.unwrap_or(bursts.arrival_rate), peak, length)
            }
            (Model::Constant(_), _, Duty::Mean(rate)) if self.peak.is_none() && self.burst.is_none() => {
                Source::constant(rate)
            }
            _ => Err(Error::invalid(
                "sources",
                "only the count of this class can be changed that way: peak, mean and mean_on are for on-off and \
                 poisson-bursts classes, and mean also for a constant one",
            )),
        }
    }

    fn mean_on(&self, peak: f64) -> Result<Option<f64>> {
        let time = |burst| match burst {
            Size::Time(time) => Ok(time),
            Size::Amount(volume) => Ok(volume / peak),
            Size::Packets(_) => Err(Error::invalid("mean_on", "mean_on is a time or an amount")),
        };
        self.burst.map(|burst| positive("mean_on", time(burst)?)).transpose()
    }

    /// Keeps the shapes of the distributions of `on` and `off`. With no `on`, the source has had no burst length so
    /// far.
    fn on_off(&self, peak: f64, on: Option<Holding>, off: Holding, duty: Duty) -> Result<Source> {
        let peak = positive("peak", self.peak.unwrap_or(peak))?;
        let on = match self.mean_on(peak)? {
            Some(mean) => Some(on.map_or(Holding::exponential(mean), |on| on.with_mean(mean))?),
            None => on,
        };
        let activity = match (duty, on) {
            (Duty::Mean(mean), _) if positive("mean", mean)? >= peak => {
                return Err(Error::invalid("mean", "mean must be below the peak; both are for one source"));
            }
            (Duty::Mean(mean), _) => mean / peak,
            (Duty::Activity(share), _) => checked_activity(share)?,
            (Duty::MeanOff(mean), Some(on)) => {
                return Source::on_off(peak, on, off.with_mean(positive("mean_off", mean)?)?);
            }
            (Duty::MeanOff(_), None) => return Err(Error::invalid("mean_off", "mean_off needs mean_on beside it")),
        };
        match on {
            Some(on) => Source::on_off(peak, on, off.with_mean(on.mean * (1.0 - activity) / activity)?),
            None => Source::on_off_by_activity(peak, activity),
        }
    }
}
