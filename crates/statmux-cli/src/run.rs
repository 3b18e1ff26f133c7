//! Runs every job of every input. One that fails does not stop the rest.

use std::path::Path;
use std::process::ExitCode;

use statmux::{Answer, Choice, Kind, Multiplexer};

use crate::arguments::{Cli, Command};
use crate::failure::{Failure, Result};
use crate::output::{self, Report, Section};
use crate::progress::Progress;
use crate::{interrupt, jobs, lists};

pub fn run(cli: &Cli) -> Result<ExitCode> {
    let common = cli.command.common();
    if let Some(threads) = common.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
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
    let mut report = Report { is_batch: inputs.len() > 1, ..Report::default() };
    for input in inputs.into_iter().take_while(|_| !interrupt::has_come()) {
        let name = input.map(|path| path.display().to_string());
        if let Err(failure) = run_input(&cli.command, input, &choice, &mut report) {
            let unnamed = name.filter(|name| report.is_batch && !failure.message.starts_with(name));
            report.failures.push(failure.in_case(&unnamed.unwrap_or_default()));
        }
    }
    output::print(&report, common.format)?;
    Ok(interrupt::status_or(report.failures.iter().map(|failure| failure.status).min().unwrap_or(0)))
}

fn run_input(command: &Command, input: Option<&Path>, choice: &Choice, report: &mut Report) -> Result<()> {
    let mut scenario = jobs::load(input, command)?;
    let jobs = jobs::jobs(command, &mut scenario)?;
    let name = input.map(|path| path.display().to_string());
    let prefix = name.clone().filter(|_| report.is_batch).unwrap_or_default();

    let mut options = jobs::options(&command.common().simulation, &mut scenario.units)?;
    let progress = Progress::watching(jobs.len(), &mut options);
    let mut section = Section { input: name, units: scenario.units, answers: Vec::new() };
    report.warn(&prefix, &scenario.warnings);
    for job in jobs.iter().take_while(|_| !interrupt::has_come()) {
        match job.multiplexer.answer_with(&job.question, choice.clone(), &options) {
            Ok(outcome) => {
                report.warn(&prefix, &outcome.warnings);
                let mut answers = outcome.answers;
                if let Command::Admit { beside: Some(text), .. } = command {
                    answers.insert(0, count_beside(&answers[0], &job.multiplexer, lists::counts(text)?.0));
                }
                section.answers.push(answers);
            }
            Err(error) => report.failures.push(Failure::from(error).in_case(&job.case).in_case(&prefix)),
        }
        progress.job_finished();
    }
    progress.clear();
    report.failures.dedup();
    if !section.answers.is_empty() {
        report.sections.push(section);
    }
    Ok(())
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
