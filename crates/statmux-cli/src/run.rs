//! Runs every job of every input. One that fails does not stop the rest.

use std::path::Path;
use std::process::ExitCode;

use statmux::{Answer, Choice, Kind, Multiplexer};

use crate::arguments::{Cli, Command};
use crate::failure::{Failure, Result};
use crate::output::{self, Output, Section};
use crate::progress::Progress;
use crate::{interrupt, jobs, lists};

pub fn run(cli: &Cli) -> Result<ExitCode> {
    let common = cli.command.common();
    if let Some(threads) = common.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        let pool = if threads == 1 { pool.use_current_thread() } else { pool }.build_global();
        pool.map_err(|cause| Failure::wrong_input(format!("cannot start {threads} threads: {cause}")))?;
    }
    if let Command::Simulate { step, diffusion, destination, .. } = &cli.command {
        return crate::sample_path::write(&cli.command, step.as_deref(), *diffusion, destination);
    }
    if let Command::Fit { model, destination, .. } = &cli.command {
        return crate::fit::write(&cli.command, model, destination);
    }
    let choice = jobs::choice(&common.method)?;
    let inputs: Vec<Option<&Path>> = match &common.inputs[..] {
        [] => vec![None],
        paths => paths.iter().map(|path| Some(path.as_path())).collect(),
    };
    let (is_batch, progress) = (inputs.len() > 1, Progress::start());
    let parts = statmux::batch(&inputs, |&input| {
        let name = input.filter(|_| is_batch).map_or(String::new(), |path| path.display().to_string());
        run_input(&cli.command, input, &name, &choice, &progress.part(inputs.len())).unwrap_or_else(|failure| {
            let case = if failure.message.starts_with(&name) { "" } else { &name };
            Output { failures: vec![failure.in_case(case)], ..Output::default() }
        })
    });
    progress.clear();
    let mut output = parts.into_iter().fold(Output { is_batch, ..Output::default() }, Output::followed_by);
    output.failures.dedup();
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
    let mut section =
        Section { input: input.map(|path| path.display().to_string()), units: scenario.units, answers: Vec::new() };
    for (job, outcome) in jobs.iter().zip(outcomes) {
        match outcome {
            Some(Ok(outcome)) => {
                output.warn(prefix, &outcome.warnings);
                let mut answers = outcome.answers;
                if let Command::Admit { beside: Some(text), .. } = command {
                    answers.insert(0, count_beside(&answers[0], &job.multiplexer, lists::counts(text)?.0));
                }
                section.answers.push(answers);
            }
            Some(Err(error)) => output.failures.push(Failure::from(error).in_case(&job.case).in_case(prefix)),
            None => {}
        }
    }
    output.sections.extend(Some(section).filter(|section| !section.answers.is_empty()));
    Ok(output)
}

/// The other class's count at one point of an admissible region, as a row like the admitted count's.
fn count_beside(admitted: &Answer, link: &Multiplexer, class: &str) -> Answer {
    let mut row = admitted.clone();
    let count = link.classes().iter().find(|known| known.name() == class).map_or(0, |known| known.count());
    (row.metric, row.class, row.value, row.kind) =
        (statmux::Metric::CountBeside, Some(class.to_string()), count as f64, Kind::Exact);
    (row.ratio, row.sampling) = (None, None);
    row
}
