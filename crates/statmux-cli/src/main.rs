//! The `statmux` command.

mod arguments;
mod failure;
mod jobs;
mod lists;
mod output;
mod progress;
mod run;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    run::run(&arguments::Cli::parse()).unwrap_or_else(|failure| failure.report())
}
