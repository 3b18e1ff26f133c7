//! Runs every job of every input. One that fails does not stop the rest.

use std::path::Path;
use std::process::ExitCode;

use clap::CommandFactory;
use statmux::Choice;
use statmux_io::Scenario;
use statmux_report::Results;

use crate::arguments::{Action, Cli, Command};
use crate::failure::{Failure, Result};
use crate::output::{self, Output, to_stdout};
use crate::progress::Progress;
use crate::{interrupt, jobs, lists};

pub fn run(cli: &Cli) -> Result<ExitCode> {
    match &cli.action {
        Action::Ask(command) => ask(command),
        Action::Schema => to_stdout(&Scenario::json_schema()).map(|()| ExitCode::SUCCESS),
        Action::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "statmux", &mut script);
            to_stdout(&String::from_utf8_lossy(&script)).map(|()| ExitCode::SUCCESS)
        }
    }
}

fn ask(command: &Command) -> Result<ExitCode> {
    let (common, plot) = (command.common(), command.plot());
    plot.iter().try_for_each(|plot| plot.check(&common.inputs))?;
    if let Some(threads) = common.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        let pool = if threads == 1 { pool.use_current_thread() } else { pool }.build_global();
        pool.map_err(|cause| Failure::wrong_input(format!("cannot start {threads} threads: {cause}")))?;
    }
    match command {
        Command::Simulate { step, diffusion, destination, .. } => {
            return crate::sample_path::write(command, step.as_deref(), *diffusion, &destination.file());
        }
        Command::Fit { model, destination, .. } => return crate::fit::write(command, model, &destination.file()),
        Command::Report(flags) => return crate::report::write(command, flags),
        _ => {}
    }
    let choice = Choice::from_names(&common.method)?;
    let inputs: Vec<Option<&Path>> = match &common.inputs[..] {
        [] => vec![None],
        paths => paths.iter().map(|path| Some(path.as_path())).collect(),
    };
    let (is_batch, progress) = (inputs.len() > 1, Progress::start());
    let parts = statmux::batch(&inputs, |&input| {
        let name = input.filter(|_| is_batch).map_or(String::new(), |path| path.display().to_string());
        run_input(command, input, &name, &choice, &progress.part(inputs.len())).unwrap_or_else(|failure| {
            let case = if failure.message.starts_with(&name) { "" } else { &name };
            Output { failures: vec![failure.in_case(case)], ..Output::default() }
        })
    });
    progress.clear();
    let mut output = parts.into_iter().fold(Output { is_batch, ..Output::default() }, Output::followed_by);
    output.failures.dedup();
    output.warnings.extend(interrupt::has_come().then(|| "interrupted, so some cases may be missing".to_string()));
    if let Some(plot) = plot.filter(|_| !output.sections.is_empty()) {
        output.failures.extend(plot.write_plot(statmux_report::to_svg(&output.sections)).err());
    }
    output::print(&output, common.format)?;
    Ok(interrupt::status_or(output.failures.iter().map(|failure| failure.status).min().unwrap_or(0)))
}

/// `prefix` goes before each warning and error.
fn run_input(
    command: &Command,
    input: Option<&Path>,
    prefix: &str,
    choice: &Choice,
    progress: &Progress,
) -> Result<Output> {
    let mut output = Output::default();
    if interrupt::has_come() {
        return Ok(output);
    }
    let mut scenario = jobs::load(input, command)?;
    let jobs = jobs::jobs(command, &mut scenario)?;
    let options = jobs::options(&command.common().simulation, &mut scenario.units)?;
    let outcomes = statmux::batch(&jobs, |job| {
        let part = progress.part(jobs.len());
        let answer = || job.multiplexer.answer_with(&job.question, choice.clone(), &part.watching(&options));
        (!interrupt::has_come()).then(answer).inspect(|_| part.reach(1.0))
    });
    output.warn(prefix, &scenario.warnings);
    let mut results = Results::new(input.map(|path| path.display().to_string()), scenario.units);
    let beside =
        if let Command::Admit { beside: Some(text), .. } = command { Some(lists::counts(text)?.0) } else { None };
    for (job, outcome) in jobs.iter().zip(outcomes) {
        match outcome {
            Some(Ok(outcome)) => {
                output.warn(prefix, &outcome.warnings);
                match job.multiplexer.classes().iter().find(|class| Some(class.name()) == beside) {
                    Some(class) => results.push_beside(class, outcome.answers),
                    None => results.push(outcome.answers),
                }
            }
            Some(Err(error)) => output.failures.push(Failure::from(error).in_case(&job.case).in_case(prefix)),
            None => {}
        }
    }
    output.sections.extend(Some(results).filter(|results| !results.is_empty()));
    Ok(output)
}
