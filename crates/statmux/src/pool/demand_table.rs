//! The expected number of requests or calls in each interval of a day or a week.

use crate::error::{Error, Result, non_negative, positive};
use crate::traffic::Holding;

/// Equal intervals that follow each other with no gap, each with the requests to expect in it.
#[derive(Debug, Clone, PartialEq)]
pub struct DemandTable {
    pub(super) step: f64,
    pub(super) counts: Vec<f64>,
    /// The mean service time in each interval. It is empty if the table gives none.
    services: Vec<f64>,
    /// The reading of the table's own clock at the start of the first interval.
    pub(super) origin: f64,
}

impl DemandTable {
    /// Intervals of the length `step`, of which the first begins at `origin`.
    pub fn new(origin: f64, step: f64, counts: Vec<f64>) -> Result<Self> {
        counts.iter().try_for_each(|&count| non_negative("counts", count).map(drop))?;
        let table = Self { step: positive("interval", step)?, counts, services: Vec::new(), origin };
        (table.total() > 0.0).then_some(table).ok_or_else(|| Error::invalid("counts", "no interval has any requests"))
    }

    /// Gives each interval its own mean service time, which must be above zero wherever there are requests.
    pub fn with_services(self, services: Vec<f64>) -> Result<Self> {
        if services.len() != self.counts.len() {
            return Err(Error::invalid("service", "service needs one time for each interval"));
        }
        let check =
            |(&count, &mean)| if count > 0.0 { positive("service", mean) } else { non_negative("service", mean) };
        self.counts.iter().zip(&services).map(check).try_for_each(|mean| mean.map(drop))?;
        Ok(Self { services, ..self })
    }

    /// Whether the intervals have their own mean service times.
    pub fn has_services(&self) -> bool {
        !self.services.is_empty()
    }

    pub(super) fn mean_service(&self, interval: usize, usual: &Holding) -> f64 {
        self.services.get(interval).copied().unwrap_or(usual.mean)
    }

    pub(super) fn total(&self) -> f64 {
        self.counts.iter().sum()
    }

    pub(super) fn total_service(&self, usual: &Holding) -> f64 {
        self.counts.iter().enumerate().map(|(interval, count)| count * self.mean_service(interval, usual)).sum()
    }

    pub(super) fn duration(&self) -> f64 {
        self.step * self.counts.len() as f64
    }
}
