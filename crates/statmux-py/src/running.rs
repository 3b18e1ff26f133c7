//! Long work, done without the GIL and ended by Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use statmux::Options;

use crate::failure::{Failure, Result};

/// Ctrl-C seems immediate within this time.
const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(50);
/// As much as a main thread has, on which the command does the same work.
const STACK: usize = 8 << 20;

/// Does the work on threads of its own, while this one watches for signals. No pool outlives a
/// call, so a process that forks later is safe.
pub fn run<T: Send + 'static>(
    py: Python,
    threads: Option<usize>,
    options: Options,
    work: impl FnOnce(&Options) -> Result<T> + Send + 'static,
) -> Result<T> {
    if threads.is_some_and(|threads| !(1..=1024).contains(&threads)) {
        return Err(Failure::invalid("threads must lie between 1 and 1024"));
    }
    let failed = |cause: String| Failure::from(PyRuntimeError::new_err(cause));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK).build();
    let pool = pool.map_err(|cause| failed(format!("cannot start threads: {cause}")))?;
    let ((sender, mut receiver), interrupt) = (channel(), options.interrupt.clone());
    // After Ctrl-C nobody waits for the result.
    pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(&options))))));
    loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(BETWEEN_SIGNAL_CHECKS)) {
            Ok(result) => return result.unwrap_or_else(|panic| resume_unwind(panic)),
            Err(RecvTimeoutError::Timeout) => {
                py.check_signals().inspect_err(|_| interrupt.store(true, Ordering::Relaxed))?
            }
            Err(lost) => return Err(failed(lost.to_string())),
        }
    }
}

pub fn run_plainly<T: Send + 'static>(py: Python, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    run(py, None, Options::default(), |_| work())
}
