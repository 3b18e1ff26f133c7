//! The `statmux` command.

mod answer;
mod arguments;
mod check;
mod destination;
mod failure;
mod fit;
mod forecast;
mod inputs;
mod interrupt;
mod network;
mod output;
mod pool;
mod progress;
mod prometheus;
mod report;
mod run;
mod serve;
mod simulate;
mod terminal;

use std::process::ExitCode;

/// The parquet crate panics on some damaged files. The reader turns that into an error, so the panic is not printed.
fn silence_parquet() {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| place.file().contains("parquet-")) {
            usual(panic);
        }
    }));
}

fn main() -> ExitCode {
    silence_parquet();
    arguments::parse().and_then(run::run).unwrap_or_else(|failure| {
        terminal::to_stderr("error", &failure.message);
        ExitCode::from(failure.status)
    })
}
