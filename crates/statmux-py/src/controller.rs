//! The admission controller.

use pyo3::prelude::*;

use crate::asking::Keywords;
use crate::failure::{Failure, Result};
use crate::link::{Link, calling_for_action};
use crate::running::run;

#[pyclass(module = "statmux._core")]
pub struct Controller(statmux::Controller);

#[pymethods]
impl Controller {
    #[new]
    fn new(py: Python, link: &Link, classes: Vec<String>, keywords: Keywords) -> Result<Self> {
        let (scenario, request) = keywords.about(&link.0)?;
        let [target] = request.target[..] else {
            return Err(Failure::invalid("give a target: one loss, or one overflow"));
        };
        run(py, keywords.threads, request.options, move |options| {
            let names: Vec<&str> = classes.iter().map(String::as_str).collect();
            let built = statmux::Controller::new(&scenario.multiplexer, &names, target, options);
            built.map(Self).map_err(|error| Failure::about(&scenario, &error))
        })
    }

    fn warnings(&self) -> Vec<String> {
        calling_for_action(self.0.warnings())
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
