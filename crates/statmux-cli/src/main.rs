//! The `statmux` command.

mod arguments;
mod asking;
mod destination;
mod failure;
mod fit;
mod interrupt;
mod output;
mod progress;
mod report;
mod run;
mod sample_path;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    run::run(&arguments::Cli::parse()).unwrap_or_else(|failure| {
        terminal::to_stderr("error", &failure.message);
        ExitCode::from(failure.status)
    })
}
