//! A progress bar on standard error, shown only on a terminal and only once a run proves long.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

const PATIENCE: Duration = Duration::from_millis(500);
const STEPS: f64 = 1000.0;

pub struct Progress {
    start: Instant,
    jobs: usize,
    finished: AtomicUsize,
    bar: OnceLock<ProgressBar>,
}

impl Progress {
    /// Hooks itself and Ctrl-C into the options.
    pub fn watching(jobs: usize, options: &mut statmux::Options) -> Arc<Self> {
        let progress =
            Arc::new(Self { start: Instant::now(), jobs, finished: AtomicUsize::new(0), bar: OnceLock::new() });
        let hook = Arc::clone(&progress);
        options.progress = Some(Arc::new(move |share| hook.within_job(share)));
        options.interrupt = crate::interrupt::flag();
        progress
    }

    /// Notes how much of the running job is done.
    fn within_job(&self, share: f64) {
        if self.start.elapsed() < PATIENCE || !std::io::stderr().is_terminal() {
            return;
        }
        let bar = self.bar.get_or_init(|| {
            let style = ProgressStyle::with_template("{bar:40} {percent}% {elapsed}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(STEPS as u64).with_style(style).with_elapsed(self.start.elapsed())
        });
        let done = self.finished.load(Ordering::Relaxed) as f64 + share;
        bar.set_position((STEPS * done / self.jobs as f64) as u64);
    }

    pub fn job_finished(&self) {
        self.finished.fetch_add(1, Ordering::Relaxed);
        self.within_job(0.0);
    }

    pub fn clear(&self) {
        self.bar.get().into_iter().for_each(ProgressBar::finish_and_clear);
    }
}
