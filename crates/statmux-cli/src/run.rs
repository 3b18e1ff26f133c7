//! Hands each subcommand to its module, and prints the answers of those that ask a question.

use std::process::ExitCode;

use statmux::request::Ask;
use statmux::{Cause, Warning};
use statmux_io::Scenario;

use crate::arguments::{Action, Command, Job, grammar};
use crate::destination::Destination;
use crate::failure::{Failure, Result};
use crate::progress::Progress;
use crate::terminal::to_stdout;
use crate::{answer, check, fit, forecast, interrupt, prometheus, report, serve, simulate};

pub fn run(action: Action) -> Result<ExitCode> {
    match action {
        Action::Run(command) => run_command(*command),
        Action::Serve(flags) => serve::run(&flags),
        Action::Schema => to_stdout(&Scenario::json_schema()).map(|()| ExitCode::SUCCESS),
        Action::Completions(shell) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut grammar(), "statmux", &mut script);
            to_stdout(&String::from_utf8_lossy(&script)).map(|()| ExitCode::SUCCESS)
        }
    }
}

fn run_command(mut command: Command) -> Result<ExitCode> {
    Destination::of_plot(&command).iter().try_for_each(|plot| plot.check(&command.files()))?;
    prometheus::fetch_for(&mut command)?;
    let (command, plot) = (&command, Destination::of_plot(&command));
    if let Some(threads) = command.own.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
        let pool = if threads == 1 { pool.use_current_thread() } else { pool }.build_global();
        pool.map_err(|cause| Failure::wrong_input(format!("cannot start {threads} threads: {cause}")))?;
    }
    match command.job {
        Job::Simulate => simulate::write(command),
        Job::Fit if command.has("loss") => fit::write_burst(command),
        Job::Fit => fit::write(command),
        Job::Check => check::run(command),
        Job::Report => report::write(command),
        Job::Answer(question) => print_answers(command, question, plot),
    }
}

fn print_answers(command: &Command, question: Ask, plot: Option<Destination>) -> Result<ExitCode> {
    let progress = Progress::start();
    let output = match question {
        Ask::Forecast => forecast::answer(command, &progress),
        _ => Ok(answer::on_each_input(command, &progress)),
    };
    progress.clear();
    let mut output = output?;
    output.failures.dedup();
    output.warnings.extend(
        interrupt::was_received().then(|| Warning::of(Cause::CutShort, "interrupted, so some cases may be missing")),
    );
    if let Some(plot) = plot.filter(|_| !output.sections.is_empty()) {
        output.failures.extend(plot.write_plot(statmux_report::to_svg(&output.sections)).err());
    }
    output.print(command.own.format)?;
    Ok(interrupt::status_or(output.failures.iter().map(|failure| failure.status).min().unwrap_or(0)))
}
