//! A number as a method gives it, and the one rule for calling it exact.

use crate::model::answer::{Kind, Sampling};

/// A value with its standing, as a method gives it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Figure {
    pub value: f64,
    pub kind: Kind,
    pub interval: Option<(f64, f64)>,
    pub error: Option<f64>,
    pub sampling: Option<Sampling>,
}

/// Probabilities below this are lost to underflow, and are reported as bounded by it.
pub const FLOOR: f64 = 1e-280;
/// The relative error up to which a steady-state value is called exact.
pub const EXACT_TO: f64 = 1e-6;

impl Figure {
    pub fn new(kind: Kind, value: f64) -> Self {
        // Adding zero turns -0 into 0.
        Self { value: value + 0.0, kind, interval: None, error: None, sampling: None }
    }

    pub fn exact(value: f64) -> Self {
        Self::new(Kind::Exact, value)
    }

    pub fn estimate(value: f64, low: f64, high: f64) -> Self {
        Self { interval: Some((low, high)), ..Self::new(Kind::Estimate, value) }
    }

    /// A quantity known to lie in (0, most], computed with this absolute error. It is exact only
    /// if the error is within the relative tolerance.
    pub fn checked(value: f64, error: f64, most: f64, tolerance: f64) -> Self {
        if !(value + error).is_finite() {
            return Self::exact(f64::NAN);
        }
        if value.abs() + error < FLOOR {
            return Self::new(Kind::UpperBound, FLOOR);
        }
        let kept = value.clamp(0.0, most);
        let error = error.max((kept - value).abs());
        let figure = if error <= tolerance * kept {
            Self::exact(kept)
        } else {
            Self::estimate(kept, (kept - error).max(0.0), (kept + error).min(most))
        };
        Self { error: Some(error), ..figure }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            interval: self.interval.map(|(low, high)| (low * factor, high * factor)),
            error: self.error.map(|error| error * factor),
            ..self
        }
    }

    pub fn reciprocal(self) -> Self {
        let kind = match self.kind {
            Kind::UpperBound => Kind::LowerBound,
            Kind::LowerBound => Kind::UpperBound,
            kind => kind,
        };
        Self {
            value: self.value.recip(),
            kind,
            interval: self.interval.map(|(low, high)| (high.recip(), low.recip())),
            error: self.error.map(|error| error / self.value.powi(2)),
            ..self
        }
    }

    /// Whether this is only the limit that a simulation gives when it never saw the event.
    pub fn is_unseen(self) -> bool {
        self.kind == Kind::UpperBound && self.sampling.is_some() && self.interval.is_some()
    }

    /// The ends of the interval, or the value twice.
    pub fn ends(self) -> (f64, f64) {
        self.interval.unwrap_or((self.value, self.value))
    }
}
