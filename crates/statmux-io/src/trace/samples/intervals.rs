//! A series as it is put together, interval by interval.

use statmux::Trace;

use crate::error::{Error, Result};

#[derive(Default)]
pub struct Intervals {
    /// The length and the volume of each.
    pub samples: Vec<(f64, f64)>,
    gaps: Vec<(usize, f64)>,
    /// The time with no measurement since the last sample.
    pending: f64,
}

/// A fault that the library found in the samples.
pub fn rejected(error: statmux::Error) -> Error {
    if error.kind() == statmux::ErrorKind::PastLimit {
        Error::past_limit(error.to_string())
    } else {
        Error::new(error.to_string())
    }
}

impl Intervals {
    pub fn with_capacity(samples: usize) -> Self {
        Self { samples: Vec::with_capacity(samples), ..Self::default() }
    }

    /// A volume of NaN is time with no measurement.
    #[inline]
    pub fn push(&mut self, length: f64, volume: f64) {
        if volume.is_nan() {
            return self.skip(length);
        }
        if self.pending > 0.0 && !self.samples.is_empty() {
            self.gaps.push((self.samples.len(), self.pending));
        }
        self.pending = 0.0;
        self.samples.push((length, volume));
    }

    pub fn skip(&mut self, length: f64) {
        self.pending += length;
    }

    pub fn into_trace(self) -> Result<Trace> {
        Trace::series(self.samples).and_then(|trace| trace.with_gaps(self.gaps)).map_err(rejected)
    }
}
