//! Series that were fetched from Prometheus.

use pyo3::prelude::*;

#[pyclass(frozen, module = "statmux._core")]
pub struct Fetched(pub statmux_io::Fetched);

#[pymethods]
impl Fetched {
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
