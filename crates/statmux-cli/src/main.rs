//! The `statmux` command.

mod arguments;
mod destination;
mod failure;
mod fit;
mod interrupt;
mod jobs;
mod lists;
mod output;
mod progress;
mod report;
mod run;
mod sample_path;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    run::run(&arguments::Cli::parse()).unwrap_or_else(|failure| failure.report())
}
