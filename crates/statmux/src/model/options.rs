//! How much effort a method may spend, and how it reports back.

use std::fmt;
use std::sync::Arc;

/// Settings for long computations. The default suits most questions.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Called now and then, from any thread, with the share of the current computation that is done.
    pub progress: Option<Arc<dyn Fn(f64) + Send + Sync>>,
}

impl Options {
    pub(crate) fn report(&self, done: f64) {
        if let Some(progress) = &self.progress {
            progress(done.clamp(0.0, 1.0));
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options").finish_non_exhaustive()
    }
}
