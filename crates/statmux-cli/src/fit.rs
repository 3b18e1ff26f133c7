//! The `fit` command.

use std::process::ExitCode;

use statmux::Family;
use statmux_io::options::{Group, flag};
use statmux_report::Results;

use crate::arguments::{Command, Format};
use crate::destination::Destination;
use crate::failure::{Failure, Result};
use crate::inputs;
use crate::output::Output;
use crate::progress::Progress;
use crate::terminal::{print_warnings, to_stderr};

/// Fits models to a trace, and writes the best one as a scenario.
pub fn write(command: &Command) -> Result<ExitCode> {
    let (models, destination) = (&command.own.models[..], Destination::of(command));
    destination.check(&command.inputs)?;
    let families = if models.is_empty() || models == ["auto"] {
        Family::ALL.to_vec()
    } else {
        models.iter().map(|name| name.parse()).collect::<statmux::Result<_>>()?
    };
    let one_trace = || Failure::wrong_input("fit takes one trace, or with --loss an on-off class and its link");
    let [input] = &command.inputs[..] else { return Err(one_trace()) };
    if let Some((key, _)) =
        [Group::Sources, Group::Packets, Group::WhatIf].into_iter().find_map(|group| command.given(group).next())
    {
        return Err(Failure::wrong_input(format!("fit takes the trace as it is; leave out {}", flag(key))));
    }
    let (scenario, _) = inputs::load(Some(input), command, &inputs::any_file())?.one_link("fit")?;
    print_warnings(&scenario.warnings);
    let [class] = scenario.multiplexer.classes() else { return Err(one_trace()) };

    let progress = Progress::start();
    let options = progress.attached_to(&statmux::Options::default());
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
    if fits[0].understates() {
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

/// Fits a burst length to an observed loss. Standard output gets the scenario, unless that goes to a file, or the
/// format is JSON or CSV: it then gets the rows.
pub fn write_burst(command: &Command) -> Result<ExitCode> {
    let (destination, progress) = (Destination::of(command), Progress::start());
    destination.check(&command.inputs)?;
    let ((scenario, mut request), file) =
        (inputs::load_one(command, "fit", &inputs::any_file())?, command.inputs.first());
    let file = file.map(|path| inputs::name_of(path));
    request.options = progress.attached_to(&request.options);
    let response = scenario.multiplexer.respond(&request);
    progress.clear();
    let response = response.map_err(|error| Failure::about(&scenario, file.as_deref(), &error))?;
    if let Some(failure) = response.failures.first() {
        return Err(Failure::of_case(&scenario, file.as_deref(), failure));
    }
    let (answers, warnings) = (response.answers.concat(), [&scenario.warnings[..], &response.warnings].concat());
    let mut results = Results::of(file, &scenario, &request, response.answers);
    results.keep_notes(&warnings);
    let prints_rows = destination.output.is_some() || command.own.format != Format::Table;
    if destination.output.is_some() || !prints_rows {
        let text = command.form()?.scenario_with_burst(&scenario, &answers)?;
        destination.write_text(&format!("# {}\n{text}", results.sentence().replace('\n', "\n# ")))?;
    }
    let sections = Vec::from_iter(prints_rows.then_some(results));
    Output { sections, warnings, ..Output::default() }.print(command.own.format).map(|()| ExitCode::SUCCESS)
}
