//! The `fit` command.

use std::process::ExitCode;

use statmux::Family;

use crate::arguments::Command;
use crate::destination::Destination;
use crate::failure::{Failure, Result};
use crate::jobs;
use crate::output::to_stderr;
use crate::progress::Progress;

pub fn write(command: &Command, models: &[String], destination: &Destination) -> Result<ExitCode> {
    destination.check(&command.common().inputs)?;
    let families = if models.is_empty() || models == ["auto"] {
        Family::ALL.to_vec()
    } else {
        models.iter().map(|name| name.parse()).collect::<statmux::Result<_>>()?
    };
    let one_trace = || Failure::wrong_input("fit takes one trace");
    let [input] = &command.common().inputs[..] else { return Err(one_trace()) };
    let scenario = jobs::load(Some(input), command)?;
    scenario.warnings.iter().for_each(|warning| to_stderr("warning", &warning.message));
    let [class] = scenario.multiplexer.classes() else { return Err(one_trace()) };

    let progress = Progress::start();
    let options = progress.watching(&statmux::Options::default());
    let fits = class.source().as_trace().ok_or_else(one_trace)?.fit(&families, &options);
    progress.clear();
    let fits = fits?;
    for (rank, fit) in fits.iter().enumerate() {
        let (least, most) = fit.capacity_ratios;
        to_stderr(
            if rank == 0 { "chosen" } else { "tried" },
            &format!("{} needs {least:.2} to {most:.2} times the capacity of replay", fit.family),
        );
    }
    if fits[0].capacity_ratios.0 < 0.9 {
        to_stderr(
            "warning",
            "this model asks for less capacity than the trace itself needs; size from the trace where you can",
        );
    }
    let text = scenario
        .units
        .scenario_for(&fits[0])
        .ok_or_else(|| Failure::past_limit("this model cannot be written as a scenario"))?;
    destination.write_text(&text)?;
    Ok(ExitCode::SUCCESS)
}
