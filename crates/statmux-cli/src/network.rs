//! Answers a question about a network.

use statmux_io::{NetworkRequest, NetworkScenario};
use statmux_report::Results;

use crate::arguments::Command;
use crate::failure::{Failure, Result};
use crate::output::Output;

/// If the question came from a command, the command's flags also shape the output.
pub fn answer(
    command: Option<&Command>,
    scenario: &NetworkScenario,
    request: &NetworkRequest,
    input: Option<String>,
) -> Result<Output> {
    if command.is_some_and(|command| command.own.plot.is_some()) {
        return Err(Failure::wrong_input("--plot draws a list of cases on one link; for a network, write a report"));
    }
    let outcome = scenario.network.answer_with(&request.question, request.method.clone(), &request.options);
    let outcome = outcome.map_err(|error| Failure::about_a_network(&error))?;
    let warnings = [&scenario.warnings[..], &outcome.warnings].concat();
    let mut results = Results::of_network(input, scenario, request, outcome.answers);
    if command.is_some_and(|command| command.own.all) {
        results.show_all();
    }
    results.keep_notes(&warnings);
    Ok(Output { sections: vec![results], warnings, ..Output::default() })
}
