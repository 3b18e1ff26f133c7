//! Fetches series from Prometheus.

use std::path::PathBuf;

use pyo3::prelude::*;
use statmux_io::Prometheus;

use crate::failure::Result;
use crate::fetched::Fetched;
use crate::reading::{ReadingOptions, run_reading};

#[pyfunction]
pub fn fetch(
    py: Python,
    url: String,
    queries: Vec<String>,
    options: ReadingOptions,
    token_file: Option<PathBuf>,
    timeout: Option<String>,
) -> Result<Fetched> {
    let server = Prometheus::at(&url)?.with_token(token_file.as_deref())?;
    let server = timeout.iter().try_fold(server, |server, time| server.with_timeout(time))?;
    run_reading(py, &options, move |options| {
        Ok(Fetched(server.fetch(&queries, &options.with_whole_history(), |_| {})?))
    })
}
