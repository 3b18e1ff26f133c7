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
        if request.target.len() + request.also.len() > 1 {
            return Err(Failure::invalid(
                "give one target: a loss, an overflow or a delay; or give the classes their own",
            ));
        }
        let target = request.target.first().copied();
        run(py, keywords.threads, request.options, move |options| {
            let names: Vec<&str> = classes.iter().map(String::as_str).collect();
            let built = match target {
                Some(target) => statmux::Controller::new(&scenario.multiplexer, &names, target, options),
                None => statmux::Controller::for_targets(&scenario.multiplexer, &names, options),
            };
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
