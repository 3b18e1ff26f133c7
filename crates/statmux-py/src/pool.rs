//! A pool of servers that has been read, as Python holds it, and the questions about it.

use std::path::PathBuf;

use pyo3::prelude::*;
use statmux::Options;
use statmux_io::{Input, PoolRequest, PoolScenario};
use statmux_report::{PoolReport, Results};

use crate::commands::{Answered, warning_texts};
use crate::failure::{Failure, Result};
use crate::keywords::Keywords;
use crate::reading::{ReadingOptions, run_reading};
use crate::running::run;

#[pyclass(frozen, module = "statmux._core")]
pub struct Pool(PoolScenario);

impl Pool {
    fn of(input: Input) -> Result<Self> {
        if let Input::Pool(scenario) = input {
            Ok(Self(scenario))
        } else {
            Err(Failure::invalid("this is no pool of servers"))
        }
    }

    /// Applies the keywords to a copy of the pool, and does the work on threads of its own.
    fn asking<T: Send + 'static>(
        &self,
        py: Python,
        keywords: &Keywords,
        work: impl FnOnce(&PoolScenario, &PoolRequest) -> statmux::Result<T> + Send + 'static,
    ) -> Result<T> {
        let (form, mut scenario) = (keywords.form()?, self.0.clone());
        run(py, keywords.threads, Options::default(), move |options| {
            let mut request = form.about_pool(&mut scenario)?;
            request.options.interrupt = options.interrupt.clone();
            work(&scenario, &request).map_err(|error| Failure::about_a_pool(&error))
        })
    }
}

#[pymethods]
impl Pool {
    #[staticmethod]
    fn read(py: Python, path: PathBuf, options: ReadingOptions, keywords: Keywords) -> Result<Self> {
        let form = keywords.form()?;
        run_reading(py, &options, move |options| Self::of(form.open_input(path, &options)?))
    }

    /// `text` is a scenario or a table as CSV, which messages call `name`.
    #[staticmethod]
    fn parse(py: Python, text: String, name: String, options: ReadingOptions, keywords: Keywords) -> Result<Self> {
        let form = keywords.form()?;
        run_reading(py, &options, move |options| Self::of(form.read_input(text.as_bytes(), name, &options)?))
    }

    fn warnings(&self) -> Vec<String> {
        warning_texts(&self.0.warnings)
    }

    /// If a case fails, so does the whole question.
    fn ask(&self, py: Python, keywords: Keywords) -> Result<Answered> {
        self.asking(py, &keywords, |scenario, request| {
            let mut response = request.respond();
            if !response.failures.is_empty() {
                return Err(response.failures.remove(0).0);
            }
            let warnings = warning_texts(&[&scenario.warnings[..], &response.warnings].concat());
            Ok(Answered::of(&[Results::of_pool(None, scenario, request, &response)], &warnings, &[]))
        })
    }

    /// The JSON of the verdict.
    fn check(&self, py: Python, keywords: Keywords) -> Result<String> {
        self.asking(py, &keywords, |scenario, request| Ok(statmux_report::check_pool(scenario, request)?.to_json()))
    }

    /// The page, and its warnings.
    fn report(&self, py: Python, title: String, command: String, keywords: Keywords) -> Result<(String, Vec<String>)> {
        self.asking(py, &keywords, move |scenario, request| {
            let page = PoolReport { scenario, request, title: &title, command: &command }.page()?;
            Ok((page.html, warning_texts(&page.warnings)))
        })
    }
}
