//! The `check` command, whose exit status says whether the targets are met.

use std::process::ExitCode;

use statmux_report::TargetStatus;

use crate::arguments::{Command, Format};
use crate::failure::{Failure, MISSED, NO_ANSWER, Result};
use crate::progress::Progress;
use crate::report::Subject;
use crate::terminal::{print_warnings, to_stdout};

pub fn run(command: &Command) -> Result<ExitCode> {
    if command.own.format == Format::Csv || command.names_a_method() {
        return Err(Failure::wrong_input("check gives a verdict as text or JSON, and takes no CSV or --method"));
    }
    let mut subject = Subject::load(command, &crate::inputs::any_file(), String::new())?;
    if subject.has_a_plan() {
        return Err(Failure::wrong_input(
            "a network is checked at one moment, so --growth needs --after, like --after 2y",
        ));
    }
    if subject.names_a_class_of_one_link() {
        return Err(Failure::wrong_input("on one link, check judges every class; leave out --class"));
    }
    let progress = Progress::start();
    *subject.options() = progress.attached_to(subject.options());
    let ruling = subject.ask(
        statmux_report::check,
        |it| statmux_report::check_network(it.scenario, it.request),
        |it| statmux_report::check_pool(it.scenario, it.request),
    );
    progress.clear();
    let ruling = ruling?;
    print_warnings(&ruling.warnings);
    to_stdout(&if command.own.format == Format::Json { ruling.to_json() } else { format!("{}\n", ruling.summary) })?;
    Ok(ExitCode::from(match ruling.status {
        TargetStatus::Met => 0,
        TargetStatus::Missed => MISSED,
        TargetStatus::Unsettled => NO_ANSWER,
    }))
}
