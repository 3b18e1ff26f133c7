//! Runs computations: a few at a time, each for a limited time, and only while someone waits for it.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::http::StatusCode;
use statmux::Options;
use statmux_io::TraceOptions;
use tokio::sync::Semaphore;

use super::error::{ApiError, Result};

/// This allows an answer and its charts, beside two cancelled jobs that are still stopping. Each may use every core.
const MOST_AT_ONCE: usize = 4;
const MOST_WAITING: usize = 16;
const LONGEST_BUDGET: Duration = Duration::from_secs(60);
/// A question ends within 1.5 budgets, unless a method is asked for by name. This deadline stops that case too.
const DEADLINE: Duration = Duration::from_secs(100);

pub struct Jobs {
    running: Arc<Semaphore>,
    admitted: Semaphore,
    /// The jobs that were given a name, by which their progress can be asked for.
    named: Mutex<HashMap<String, Job>>,
}

/// The state that a computation shares with the request that waits for it.
#[derive(Clone, Default)]
pub struct Job {
    interrupt: Arc<AtomicBool>,
    /// The share that is done, as the bits of an `f64`.
    done: Arc<AtomicU64>,
}

/// Cancels a job when its request is dropped, as it is when the connection closes.
struct CancelOnDrop<'a> {
    jobs: &'a Jobs,
    job: Job,
    name: Option<String>,
}

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        self.job.interrupt.store(true, Ordering::Relaxed);
        self.name.iter().for_each(|name| drop(self.jobs.named().remove(name)));
    }
}

impl Job {
    /// Makes the reading of files stop when the job is cancelled.
    pub fn interrupting(&self, files: TraceOptions) -> TraceOptions {
        files.interrupted_by(Arc::clone(&self.interrupt))
    }

    /// Makes a request report its progress to this job, and stop when the job is cancelled.
    pub fn attach(&self, options: &mut Options) -> Result<()> {
        if options.budget > LONGEST_BUDGET {
            let message =
                format!("the budget is at most {} s here; the command has no limit", LONGEST_BUDGET.as_secs());
            return Err(ApiError::bad_request(message).at("budget"));
        }
        let done = Arc::clone(&self.done);
        options.progress = Some(Arc::new(move |share| done.store(share.to_bits(), Ordering::Relaxed)));
        options.interrupt = Arc::clone(&self.interrupt);
        Ok(())
    }
}

impl Default for Jobs {
    fn default() -> Self {
        let (running, admitted) = (Semaphore::new(MOST_AT_ONCE), Semaphore::new(MOST_AT_ONCE + MOST_WAITING));
        Self { running: Arc::new(running), admitted, named: Mutex::default() }
    }
}

impl Jobs {
    fn named(&self) -> MutexGuard<'_, HashMap<String, Job>> {
        self.named.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn progress(&self, name: &str) -> Option<f64> {
        self.named().get(name).map(|job| f64::from_bits(job.done.load(Ordering::Relaxed)))
    }

    pub async fn run<T: Send + 'static>(
        &self,
        name: Option<String>,
        compute: impl FnOnce(&Job) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let busy =
            || ApiError::new(StatusCode::TOO_MANY_REQUESTS, "too many questions are under way; ask again shortly");
        let _admitted = self.admitted.try_acquire().map_err(|_| busy())?;
        let job = Job::default();
        self.named().extend(name.clone().map(|name| (name, job.clone())));
        let _cancel = CancelOnDrop { jobs: self, job: job.clone(), name };
        let answered = async {
            let permit = Arc::clone(&self.running).acquire_owned().await.map_err(|_| busy())?;
            // The permit is held until the work really ends, whether or not anyone still waits.
            let ended = tokio::task::spawn_blocking(move || (compute(&job), drop(permit)).0).await;
            ended
                .map_err(|_| ApiError::new(StatusCode::INTERNAL_SERVER_ERROR, "statmux failed, which is a bug in it"))?
        };
        tokio::time::timeout(DEADLINE, answered).await.map_err(|_| {
            let message = format!("there was no answer within {} s; the command has no limit", DEADLINE.as_secs());
            ApiError::new(StatusCode::SERVICE_UNAVAILABLE, message)
        })?
    }
}
