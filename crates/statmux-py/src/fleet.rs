//! Forecasts straight from files: one link, a folder, or a list.

use std::path::PathBuf;

use pyo3::prelude::*;
use statmux::Warning;
use statmux_io::{Fleet, FleetLink};
use statmux_report::Results;

use crate::commands::{Answered, warning_texts};
use crate::failure::{Failure, Result, with_keywords};
use crate::keywords::Keywords;
use crate::reading::{ReadingOptions, trace_options};
use crate::running::run;

fn of_link(link: &FleetLink, options: &statmux::Options) -> Result<(Results, Vec<Warning>)> {
    options.check_not_interrupted()?;
    let (scenario, mut request) = link.open()?;
    request.options.interrupt = options.interrupt.clone();
    let response = scenario.multiplexer.respond(&request).map_err(|error| Failure::about(&scenario, &error))?;
    if let Some(failure) = response.failures.first() {
        return Err(Failure::of_case(&scenario, failure));
    }
    let said = [&scenario.warnings[..], &response.warnings].concat();
    let mut results = Results::of(Some(link.name().to_string()), &scenario, &request, response.answers);
    results.keep_notes(&said);
    Ok((results, said))
}

/// Among several links, one that fails is left out and told of, unless all fail.
#[pyfunction]
pub fn forecast(py: Python, inputs: Vec<PathBuf>, options: ReadingOptions, keywords: Keywords) -> Result<Answered> {
    let (form, reading) = (keywords.form()?, trace_options(&options)?);
    run(py, keywords.threads, statmux::Options::default(), move |options| {
        let Fleet { links, warnings: of_inputs, .. } =
            form.fleet(&inputs, &reading.interrupted_by(options.interrupt.clone()))?;
        let is_fleet = links.len() > 1;
        let named = |name: &str, message: &str| match is_fleet && !message.starts_with(name) {
            true => with_keywords(&format!("{name}: {message}")),
            false => with_keywords(message),
        };
        let (mut found, mut failures, mut warnings) = (Vec::new(), Vec::new(), warning_texts(&of_inputs));
        for (link, answer) in links.iter().zip(statmux::batch(&links, |link| of_link(link, options))) {
            match answer {
                Ok((results, said)) => {
                    found.push(results);
                    warnings.extend(said.iter().filter(|it| !it.is_note).map(|it| named(link.name(), &it.message)));
                }
                Err(failure) => failures.push((link.name(), failure)),
            }
        }
        if found.is_empty() {
            return Err(failures.into_iter().next().map_or_else(|| Failure::invalid("give a file"), |first| first.1));
        }
        let errors = Vec::from_iter(failures.iter().map(|(name, failure)| named(name, failure.message())));
        found.iter_mut().filter(|_| is_fleet).for_each(Results::keep_headlines);
        statmux_report::by_urgency(&mut found);
        let mut answered = Answered::of(&found, &warnings, &errors);
        if is_fleet && let Some((table, sentence)) = statmux_report::overview(&found).split_once("\n\n") {
            (answered.table, answered.sentence) = (table.into(), with_keywords(sentence));
        }
        Ok(answered)
    })
}
