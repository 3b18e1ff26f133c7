//! `statmux._core`. The package's interface is the Python in `python/statmux`, which calls this.

mod commands;
mod controller;
mod failure;
mod fetched;
mod fleet;
mod keywords;
mod link;
mod network;
mod pool;
mod prometheus;
mod reading;
mod running;
mod samples;
mod theory;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::controller::Controller;
    #[pymodule_export]
    use crate::fetched::Fetched;
    #[pymodule_export]
    use crate::fleet::forecast;
    #[pymodule_export]
    use crate::link::Link;
    #[pymodule_export]
    use crate::network::Network;
    #[pymodule_export]
    use crate::pool::Pool;
    #[pymodule_export]
    use crate::prometheus::fetch;
    #[pymodule_export]
    use crate::reading::{read_arrays, read_file, read_text};
    #[pymodule_export]
    use crate::theory::{BirthDeath, CellDiffusion, GaussianInput, MarkovDiffusion};

    #[pymodule_init]
    fn add_constants(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let methods: Vec<&str> = statmux::Method::ALL.iter().map(|method| method.name()).collect();
        let families: Vec<&str> = statmux::Family::ALL.iter().map(|family| family.name()).collect();
        module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
        module.add("MOST_CASES", statmux::request::MOST_CASES)?;
        module.add("METHODS", methods)?;
        module.add("FAMILIES", families)
    }

    #[pyfunction]
    fn json_schema() -> String {
        statmux_io::Scenario::json_schema()
    }
}
