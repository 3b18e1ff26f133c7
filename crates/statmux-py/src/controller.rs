//! The admission controller.

use pyo3::prelude::*;

use crate::failure::Result;
use crate::link::Link;
use crate::question;
use crate::running::{Settings, run};

#[pyclass(module = "statmux._core")]
pub struct Controller(statmux::Controller);

#[pymethods]
impl Controller {
    #[new]
    fn new(py: Python, link: &Link, classes: Vec<String>, target: (String, f64), settings: Settings) -> Result<Self> {
        let (multiplexer, options) = (link.0.multiplexer.clone(), settings.options(&mut link.0.units.clone())?);
        run(py, settings.threads, options, move |options| {
            let names: Vec<&str> = classes.iter().map(String::as_str).collect();
            Ok(Self(statmux::Controller::new(&multiplexer, &names, question::target(&target), options)?))
        })
    }

    fn admit(&mut self, class: usize) -> bool {
        self.0.admit(class)
    }

    fn release(&mut self, class: usize) -> bool {
        self.0.release(class)
    }

    fn counts(&self) -> Vec<u64> {
        self.0.counts().to_vec()
    }

    fn allows(&self, counts: Vec<u64>) -> bool {
        self.0.allows(&counts)
    }
}
