//! The `report` command.

use std::process::ExitCode;

use statmux_report::Request;

use crate::arguments::{Command, Format, ReportFlags};
use crate::destination::Destination;
use crate::failure::{Failure, Result};
use crate::output::{to_stderr, to_stdout};
use crate::progress::Progress;
use crate::{jobs, lists};

/// The command as it could be typed again.
fn command_line() -> String {
    let quoted = |word: String| shlex::try_quote(&word).map_or(word.clone(), |quoted| quoted.into_owned());
    let words = std::env::args_os().skip(1).map(|word| quoted(word.to_string_lossy().into_owned()));
    words.fold("statmux".to_string(), |line, word| line + " " + &word)
}

pub fn write(command: &Command, flags: &ReportFlags) -> Result<ExitCode> {
    let (common, destination) = (&flags.common, Destination::for_picture(&flags.output, flags.force));
    destination.check(&common.inputs)?;
    if common.format != Format::Table || common.method != ["auto"] {
        return Err(Failure::wrong_input("report writes HTML with every method, and takes no --format or --method"));
    }
    let input = common.inputs.first();
    let mut scenario = jobs::load(input.map(|path| path.as_path()), command)?;
    let (jobs, targets) =
        (jobs::jobs(command, &mut scenario)?, jobs::targets(flags.loss.as_slice(), flags.overflow.as_slice())?);
    let ([job], 0 | 1, 0 | 1) = (&jobs[..], common.inputs.len(), targets.len()) else {
        return Err(Failure::wrong_input("report takes one input, one capacity, one buffer and one target"));
    };
    scenario.multiplexer = job.multiplexer.clone();

    let (mut request, progress) = (Request::default(), Progress::start());
    request.title = input.and_then(|path| path.file_name()).unwrap_or_default().to_string_lossy().into_owned();
    request.command = command_line();
    request.target = targets.first().copied();
    request.class = flags.name.clone();
    request.times = lists::times(&flags.time, &mut scenario.units)?;
    request.options = progress.watching(&jobs::options(&common.simulation, &mut scenario.units)?);
    let page = statmux_report::report(&scenario, &request);
    progress.clear();
    let page = page?;
    destination.write_text(&page.html)?;
    page.warnings.iter().for_each(|warning| to_stderr("warning", &warning.message));
    if destination.output.is_some() {
        to_stdout(&format!("{}\n", page.summary))?;
    }
    Ok(ExitCode::SUCCESS)
}
