//! What a method works under: the user's options, its share of the time, and a place for warnings.

use std::sync::{Arc, Mutex, MutexGuard};

use super::budget::Budget;
use super::options::Options;
use crate::answer::{Cause, Warning};
use crate::error::{Error, Result};

pub struct Context<'a> {
    pub options: &'a Options,
    pub budget: Budget,
    /// A search's target. If it is set, a probability need only be accurate enough to show on which side it lies.
    pub threshold: Option<f64>,
    warnings: Mutex<Vec<Warning>>,
    /// What a method keeps of one step of a search, to start the next from.
    last_solution: Arc<Mutex<Vec<f64>>>,
}

/// Neither list is ever left half changed, so a panic elsewhere does them no harm.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
}

impl<'a> Context<'a> {
    pub fn new(options: &'a Options, budget: Budget) -> Self {
        Self { options, budget, threshold: None, warnings: Mutex::default(), last_solution: Arc::default() }
    }

    /// For a part of the work, which keeps its warnings to itself until they are adopted.
    pub fn part(&self, budget: Budget) -> Self {
        Self { budget, warnings: Mutex::default(), last_solution: Arc::clone(&self.last_solution), ..*self }
    }

    /// A part that may simulate for this share of the time that is left.
    pub fn with_share(&self, share: f64) -> Self {
        self.part(self.budget.share(share))
    }

    /// A part for the next of `total` equal steps, of which `done` are over. It inherits the time that they left.
    pub fn for_step(&self, done: usize, total: usize) -> Self {
        self.with_share(1.0 / (total - done) as f64)
    }

    /// A part with the same budget and another [`threshold`](Self::threshold).
    pub fn with_threshold(&self, threshold: Option<f64>) -> Self {
        self.part(self.budget).deciding_on(threshold)
    }

    pub fn deciding_on(self, threshold: Option<f64>) -> Self {
        Self { threshold, ..self }
    }

    /// Does work in a part's context, and adopts its warnings.
    pub fn within<T>(&self, part: Self, work: impl FnOnce(&Self) -> T) -> T {
        let result = work(&part);
        self.adopt(part.into_warnings());
        result
    }

    /// Whether work in progress should be abandoned.
    pub fn must_stop(&self) -> bool {
        self.options.is_interrupted() || self.budget.is_cut_off()
    }

    /// An error once the work must stop.
    pub fn check_time(&self) -> Result<()> {
        self.options.check_not_interrupted()?;
        if self.budget.is_cut_off() { Err(Error::budget_spent()) } else { Ok(()) }
    }

    /// Whether to begin work that is predicted to take this long. Predictions count operations at a
    /// fixed speed, that of one ordinary core.
    pub fn afford(&self, seconds: f64) -> Result<()> {
        self.options.check_not_interrupted()?;
        let times = seconds / self.budget.allowance();
        if times <= 1.0 {
            return self.check_time();
        }

        Err(Error::too_long(times))
    }

    /// Keeps a solution for the next step, and gives the one that was kept before.
    pub fn swap_solution(&self, solution: Vec<f64>) -> Vec<f64> {
        std::mem::replace(&mut locked(&self.last_solution), solution)
    }

    pub fn warn(&self, cause: Cause, message: impl Into<String>) {
        self.adopt([Warning::of(cause, message)]);
    }

    pub fn adopt(&self, warnings: impl IntoIterator<Item = Warning>) {
        let mut said = locked(&self.warnings);
        warnings.into_iter().for_each(|warning| warning.add_to(&mut said));
    }

    pub fn into_warnings(self) -> Vec<Warning> {
        std::mem::take(&mut locked(&self.warnings))
    }
}
