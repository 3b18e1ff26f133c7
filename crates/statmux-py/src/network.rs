//! A network that has been read, as Python holds it, and the questions about it.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use statmux::Options;
use statmux_io::{Input, NetworkRequest, NetworkScenario};
use statmux_report::{NetworkReport, Results};

use crate::commands::{Answered, warning_texts};
use crate::failure::{Failure, Result};
use crate::keywords::Keywords;
use crate::reading::{ReadingOptions, run_reading};
use crate::running::run;

#[pyclass(frozen, module = "statmux._core")]
pub struct Network(NetworkScenario);

impl Network {
    fn of(input: Input) -> Result<Self> {
        match input {
            Input::Network(scenario) => Ok(Self(scenario)),
            Input::Link(_) => Err(Failure::invalid("this is one link, and no network; read it with statmux.load")),
            Input::Pool(_) => {
                Err(Failure::invalid("this is a pool of servers, and no network; read it with Pool.read"))
            }
        }
    }

    /// Applies the keywords to a copy of the network, and does the work on threads of its own.
    fn asking<T: Send + 'static>(
        &self,
        py: Python,
        keywords: &Keywords,
        work: impl FnOnce(&NetworkScenario, &NetworkRequest) -> statmux::Result<T> + Send + 'static,
    ) -> Result<T> {
        let (form, mut scenario) = (keywords.form()?, self.0.clone());
        run(py, keywords.threads, Options::default(), move |options| {
            let mut request = form.about_network(&mut scenario)?;
            request.options.interrupt = options.interrupt.clone();
            work(&scenario, &request).map_err(|error| Failure::about_a_network(&error))
        })
    }
}

#[pymethods]
impl Network {
    #[staticmethod]
    fn read(py: Python, path: PathBuf, options: ReadingOptions, keywords: Keywords) -> Result<Self> {
        let form = keywords.form()?;
        run_reading(py, &options, move |options| Self::of(form.open_input(path, &options)?))
    }

    /// `text` is a scenario, or with `subscribers` a table of links. Both tables are CSV.
    #[staticmethod]
    fn parse(
        py: Python,
        text: String,
        subscribers: Option<String>,
        options: ReadingOptions,
        keywords: Keywords,
    ) -> Result<Self> {
        let form = keywords.form()?;
        run_reading(py, &options, move |options| match subscribers {
            Some(rows) => {
                let (links, subscribers) =
                    ((text.as_bytes(), Path::new("links")), (rows.as_bytes(), Path::new("subscribers")));
                Ok(Self(form.read_tables(links, subscribers, &options)?))
            }
            None => Self::of(form.read_input(text.as_bytes(), "scenario.toml", &options)?),
        })
    }

    fn is_a_scenario(&self) -> bool {
        self.0.text.is_some()
    }

    fn link_names(&self) -> Vec<&str> {
        self.0.network.links().iter().map(|link| link.name.as_str()).collect()
    }

    fn class_names(&self) -> Vec<&str> {
        self.0.network.classes().map(statmux::Class::name).collect()
    }

    fn warnings(&self) -> Vec<String> {
        warning_texts(&self.0.warnings)
    }

    fn ask(&self, py: Python, keywords: Keywords) -> Result<Answered> {
        self.asking(py, &keywords, |scenario, request| {
            let outcome = scenario.network.answer_with(&request.question, request.method.clone(), &request.options)?;
            let warnings = [&scenario.warnings[..], &outcome.warnings].concat();
            let mut results = [Results::of_network(None, scenario, request, outcome.answers)];
            results[0].keep_notes(&warnings);
            Ok(Answered::of(&results, &warning_texts(&warnings), &[]))
        })
    }

    /// The JSON of the verdict.
    fn check(&self, py: Python, keywords: Keywords) -> Result<String> {
        self.asking(py, &keywords, |scenario, request| Ok(statmux_report::check_network(scenario, request)?.to_json()))
    }

    /// The page, and its warnings.
    fn report(&self, py: Python, title: String, command: String, keywords: Keywords) -> Result<(String, Vec<String>)> {
        self.asking(py, &keywords, move |scenario, request| {
            let page = NetworkReport { scenario, request, title: &title, command: &command }.page()?;
            Ok((page.html, warning_texts(&page.warnings)))
        })
    }
}
