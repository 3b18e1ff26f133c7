//! Measured traffic.

use crate::error::{Error, Result, non_negative, positive};
use crate::numeric::{largest, smallest};

/// Traffic as it was measured: volumes, each arriving evenly over its interval.
#[derive(Debug, Clone, PartialEq)]
pub struct Trace {
    /// The length and the volume of each interval, in order.
    pub(crate) samples: Vec<(f64, f64)>,
    ends: Vec<f64>,
    pub(crate) duration: f64,
    pub(crate) volume: f64,
    pub(crate) peak: f64,
    pub(crate) variance: f64,
    pub(crate) shortest_interval: f64,
}

impl Trace {
    /// A series from the `(length, volume)` of each interval, in time order.
    pub fn series(samples: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        let samples: Vec<(f64, f64)> = samples.into_iter().collect();
        if samples.is_empty() {
            return Err(Error::invalid("samples", "a series needs at least one sample"));
        }
        for (i, &(length, volume)) in samples.iter().enumerate() {
            // Rounding in an exporter leaves tiny volumes, which are harmless.
            let volume = if volume > 0.0 { volume.max(1.0) } else { volume };
            positive("interval", length)
                .and(non_negative("volume", volume))
                .map_err(|error| Error::invalid("samples", format!("sample {}: {error}", i + 1)))?;
        }
        let duration: f64 = samples.iter().map(|sample| sample.0).sum();
        let volume: f64 = samples.iter().map(|sample| sample.1).sum();
        let deviation = |&(length, part): &(f64, f64)| length * (part / length - volume / duration).powi(2);
        Ok(Self {
            ends: samples.iter().scan(0.0, |end, sample| Some(*end + sample.0).inspect(|next| *end = *next)).collect(),
            duration,
            volume,
            peak: largest(samples.iter().map(|(length, volume)| volume / length)),
            variance: samples.iter().map(deviation).sum::<f64>() / duration,
            shortest_interval: smallest(samples.iter().map(|sample| sample.0)),
            samples,
        })
    }

    /// The sample that is in progress at a time, and how long it has still to run.
    pub(crate) fn position(&self, time: f64) -> (usize, f64) {
        let sample = self.ends[..self.ends.len() - 1].partition_point(|&end| end <= time);
        (sample, (self.ends[sample] - time).max(0.0))
    }

    pub(crate) fn mean_rate(&self) -> f64 {
        self.volume / self.duration
    }
}
