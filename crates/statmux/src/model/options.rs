//! How much effort a method may spend, and how it reports back.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::error::{Error, Result, positive};

/// Settings for simulation and for long computations. The default suits most questions.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The same seed and precision give the same estimate, with any number of threads.
    pub seed: u64,
    /// Simulation stops when each interval's half-width is this share of its value. The default is 0.05.
    pub precision: f64,
    /// Or when it has run this long. The default is 10 s. [`Choice::Auto`](crate::Choice::Auto) also passes
    /// over an exact solution that is predicted to take longer.
    pub budget: Duration,
    /// The chance that an interval holds the truth. The default is 0.95.
    pub confidence: f64,
    /// A fixed number of replications, in place of a precision.
    pub replications: Option<u64>,
    /// The length of a sample path, or of each replication where a simulation averages over time.
    pub duration: Option<f64>,
    /// Called now and then, from any thread, with the share of the current computation that is done.
    pub progress: Option<Arc<dyn Fn(f64) + Send + Sync>>,
    /// Set this to end a computation early. A simulation then answers with what it has.
    pub interrupt: Arc<AtomicBool>,
    /// The seconds that one exact solution may be predicted to take.
    allowance: f64,
    /// A probability. If it is set, values over time need only show on which side of it they lie.
    pub(crate) threshold: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            seed: 1,
            precision: 0.05,
            budget: Duration::from_secs(10),
            confidence: 0.95,
            replications: None,
            duration: None,
            progress: None,
            interrupt: Arc::default(),
            allowance: f64::INFINITY,
            threshold: None,
        }
    }
}

impl Options {
    pub(crate) fn check(&self) -> Result<()> {
        let fault = |field, what: &str| Err(Error::invalid(field, format!("{field} must {what}")));
        if !(self.precision > 0.0 && self.precision < 1.0) {
            return fault("precision", "lie between 0 and 1, like 0.05");
        }
        if !(0.5..=0.9999).contains(&self.confidence) {
            return fault("confidence", "lie between 0.5 and 0.9999");
        }
        if self.budget.is_zero() {
            return fault("budget", "be above zero");
        }
        if self.replications.is_some_and(|count| count < 5) {
            return fault("replications", "be 5 or more");
        }
        self.duration.map(|duration| positive("duration", duration)).transpose().map(drop)
    }

    pub(crate) fn quiet(&self) -> Self {
        Self { progress: None, ..self.clone() }
    }

    /// A search tries about this many values within the one budget.
    pub(crate) fn for_one_trial(&self) -> Self {
        self.shared_by(8)
    }

    pub(crate) fn shared_by(&self, parts: u32) -> Self {
        Self { budget: self.budget / parts, allowance: self.allowance / f64::from(parts), ..self.clone() }
    }

    /// With exact solutions held to the budget as well.
    pub(crate) fn thrifty(&self) -> Self {
        Self { allowance: self.budget.as_secs_f64(), ..self.clone() }
    }

    pub(crate) fn deciding_on(&self, probability: f64) -> Self {
        Self { threshold: Some(probability), ..self.clone() }
    }

    /// For work whose result must not depend on the budget.
    pub(crate) fn unhurried(&self) -> Self {
        Self { allowance: f64::INFINITY, ..self.clone() }
    }

    pub(crate) fn allowance(&self) -> f64 {
        self.allowance
    }

    /// Whether to begin work that is predicted to take this long. Predictions count operations at a
    /// fixed speed, that of one ordinary core, so that the choice of method is the same on every machine.
    pub(crate) fn afford(&self, seconds: f64) -> Result<()> {
        self.check_not_interrupted()?;
        let times = seconds / self.allowance;
        let too_slow = || {
            let times = if times < 10.0 { format!("{:.1}", times + 0.05) } else { format!("{times:.0}") };
            Error::past_limit(format!("it would take about {times} times the budget"))
        };
        (times <= 1.0).then_some(()).ok_or_else(too_slow)
    }

    pub(crate) fn report(&self, done: f64) {
        if let Some(progress) = &self.progress {
            progress(done.clamp(0.0, 1.0));
        }
    }

    /// An error once [`interrupt`](Self::interrupt) is set, for work that is made of many questions.
    pub fn check_not_interrupted(&self) -> Result<()> {
        if self.is_interrupted() { Err(Error::interrupted()) } else { Ok(()) }
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Options");
        shown
            .field("seed", &self.seed)
            .field("precision", &self.precision)
            .field("budget", &self.budget)
            .finish_non_exhaustive()
    }
}
