//! Answers a question about a pool of servers.

use statmux::ErrorKind;
use statmux_io::{PoolRequest, PoolScenario};
use statmux_report::Results;

use crate::arguments::Command;
use crate::failure::Failure;
use crate::output::Output;

/// If the question came from a command, the command's flags also shape the output.
pub fn answer(
    command: Option<&Command>,
    scenario: &PoolScenario,
    request: &PoolRequest,
    input: Option<String>,
) -> Output {
    let response = request.respond();
    let mut results = Results::of_pool(input, scenario, request, &response);
    if command.is_some_and(|command| command.own.all) {
        results.show_all();
    }
    let failed = response.failures.into_iter().filter(|failure| failure.0.kind() != ErrorKind::Interrupted);
    Output {
        failures: failed.map(|(error, message)| Failure::of(&error, message)).collect(),
        sections: Some(results).filter(|results| !results.is_empty()).into_iter().collect(),
        warnings: [&scenario.warnings[..], &response.warnings].concat(),
        ..Output::default()
    }
}
