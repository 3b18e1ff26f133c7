//! Answers a question for each input. An input that fails does not stop the others.

use std::path::Path;

use statmux::ErrorKind;
use statmux::request::{Ask, Request};
use statmux_io::Scenario;
use statmux_report::Results;

use crate::arguments::{Command, Format};
use crate::failure::{Failure, Result};
use crate::inputs::Loaded;
use crate::output::Output;
use crate::progress::Progress;
use crate::{inputs, interrupt, network, pool};

/// A table with rows for more classes than this would bury the answer.
const MOST_CLASSES_SHOWN: usize = 6;

pub fn on_each_input(command: &Command, progress: &Progress) -> Output {
    let paths: Vec<Option<&Path>> = match &command.inputs[..] {
        [] => vec![None],
        given => given.iter().map(|path| Some(path.as_path())).collect(),
    };
    let is_batch = paths.len() > 1;
    let parts = statmux::batch(&paths, |&input| {
        let mut output = on_input(command, input, &progress.part(paths.len())).unwrap_or_else(Output::of_failure);
        if let Some(name) = input.filter(|_| is_batch).map(inputs::name_of) {
            output.warnings.iter_mut().for_each(|it| it.message = format!("{name}: {it}"));
            output.failures = output.failures.into_iter().map(|failure| failure.in_input(&name)).collect();
        }
        output
    });
    parts.into_iter().fold(Output { is_batch, ..Output::default() }, Output::followed_by)
}

pub fn on_input(command: &Command, input: Option<&Path>, progress: &Progress) -> Result<Output> {
    let load = || inputs::load(input, command, &inputs::any_file());
    with_progress(command, load, input.map(|path| path.display().to_string()), progress)
}

/// Loads one input and answers it, with a budget of its own. After Ctrl-C it does nothing.
pub fn with_progress(
    command: &Command,
    load: impl FnOnce() -> Result<Loaded>,
    input: Option<String>,
    progress: &Progress,
) -> Result<Output> {
    if interrupt::was_received() {
        return Ok(Output::default());
    }
    match load()? {
        Loaded::Link(mut link) => {
            link.1.options = progress.attached_to(&link.1.options);
            answer(Some(command), *link, input)
        }
        Loaded::Network(mut loaded) => {
            loaded.1.options = progress.attached_to(&loaded.1.options);
            network::answer(Some(command), &loaded.0, &loaded.1, input)
        }
        Loaded::Pool(mut loaded) => {
            loaded.1.options = progress.attached_to(&loaded.1.options);
            Ok(pool::answer(Some(command), &loaded.0, &loaded.1, input))
        }
    }
}

/// Whether a table shows each class without `--by-class`. JSON, CSV, lists and comparisons of methods never do, as they
/// would grow too long. Nor do traces, which would be replayed differently, or outages, which would take a long
/// simulation for each class.
fn shows_each_class(command: &Command, scenario: &Scenario, request: &Request) -> bool {
    let link = &scenario.multiplexer;
    let traces = link.classes().iter().filter(|class| class.source().as_trace().is_some()).count();
    let is_for_people = command.own.format == Format::Table && !command.names_a_method() && command.own.plot.is_none();
    let is_of_queue =
        matches!(request.question, Ask::Loss | Ask::Delay | Ask::SizeCapacity | Ask::SizeBuffer | Ask::Admit);
    is_for_people
        && is_of_queue
        && traces == 0
        && link.outage().is_none()
        && link.classes().len() <= MOST_CLASSES_SHOWN
        && link.as_requested(request).is_ok()
}

/// Answers a request. If it came from a command, the command's flags also shape the output.
pub fn answer(
    command: Option<&Command>,
    (scenario, mut request): (Scenario, Request),
    input: Option<String>,
) -> Result<Output> {
    let file = input.as_ref().map(|input| inputs::name_of(Path::new(input)));
    request.by_class |= command.is_some_and(|command| shows_each_class(command, &scenario, &request));
    let mut response =
        scenario.multiplexer.respond(&request).map_err(|error| Failure::about(&scenario, file.as_deref(), &error))?;
    if let Some(command) = command {
        command.form()?.configure(&scenario, &mut response)?;
    }
    let warnings = [&scenario.warnings[..], &response.warnings].concat();
    let mut results = Results::of(input, &scenario, &request, response.answers);
    if command.is_some_and(|command| command.own.all) {
        results.show_all();
    }
    results.keep_notes(&warnings);
    let failed = response.failures.iter().filter(|failure| failure.error.kind() != ErrorKind::Interrupted);
    Ok(Output {
        failures: failed.map(|failure| Failure::of_case(&scenario, file.as_deref(), failure)).collect(),
        sections: Some(results).filter(|results| !results.is_empty()).into_iter().collect(),
        warnings,
        ..Output::default()
    })
}
