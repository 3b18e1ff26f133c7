//! Series that were fetched from Prometheus.

use std::path::PathBuf;

use pyo3::prelude::*;
use statmux_io::Prometheus;

use crate::failure::Result;
use crate::reading::{ReadingOptions, run_reading};

#[pyclass(frozen, module = "statmux._core")]
pub struct Fetched(pub statmux_io::Fetched);

#[pymethods]
impl Fetched {
    #[staticmethod]
    fn fetch(
        py: Python,
        url: String,
        queries: Vec<String>,
        options: ReadingOptions,
        token_file: Option<PathBuf>,
        timeout: Option<String>,
    ) -> Result<Self> {
        let server = Prometheus::at(&url)?.with_token(token_file.as_deref())?;
        let server = timeout.iter().try_fold(server, |server, time| server.with_timeout(time))?;
        run_reading(py, &options, move |options| {
            Ok(Self(server.fetch(&queries, &options.with_whole_history(), |_| {})?))
        })
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn links(&self) -> Vec<&str> {
        self.0.links().collect()
    }

    fn summary(&self) -> &str {
        self.0.summary()
    }
}
