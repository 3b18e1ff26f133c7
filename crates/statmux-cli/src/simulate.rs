//! The `simulate` command, which writes one sample path as CSV.

use std::process::ExitCode;

use statmux::{PathOf, Sample};
use statmux_report::PathPlot;

use crate::arguments::{Command, Format};
use crate::destination::Destination;
use crate::failure::{Failure, Result};
use crate::progress::Progress;
use crate::terminal::{print_warnings, to_stderr};
use crate::{inputs, interrupt};

pub fn write(command: &Command) -> Result<ExitCode> {
    let destination = Destination::of(command);
    destination.check(&command.inputs)?;
    if command.own.format == Format::Json {
        return Err(Failure::wrong_input("simulate writes CSV, not JSON; leave out --format"));
    }
    if command.names_a_method() {
        return Err(Failure::wrong_input("simulate takes no --method; for the approximation, give --diffusion"));
    }
    let (mut scenario, request) = inputs::load_one(command, "simulate", &inputs::any_file())?;
    let step = command.own.step.as_ref().map(|text| scenario.units.time("--step", text)).transpose()?;
    let (progress, units) = (Progress::start(), &scenario.units);
    let options = progress.attached_to(&request.options);
    let heading =
        |name: &str, dimension| units.label(dimension).map_or(name.to_string(), |unit| format!("{name} ({unit})"));

    let (mut negative, mut plot) = (0, PathPlot::default());
    destination.write(|out| {
        let mut written = Ok(());
        let row = |sample @ Sample { time, rate, content, .. }: Sample| {
            plot.push(sample);
            if time == 0.0 {
                let content = content.map_or(String::new(), |_| format!(",{}", heading("content", (1, 0))));
                written = writeln!(out, "{},{}{content}", heading("time", (0, 1)), heading("rate", (1, -1)));
            }
            negative += u64::from(rate < -1e-9);
            let content = content.map_or(String::new(), |content| format!(",{}", tidy(content)));
            written = std::mem::replace(&mut written, Ok(()))
                .and_then(|()| writeln!(out, "{},{}{content}", tidy(time), tidy(rate.max(0.0))));
            written.is_ok()
        };
        let (of, file) =
            (if command.own.diffusion { PathOf::Diffusion } else { PathOf::Sources }, command.inputs.first());
        let failed = |error| Failure::about(&scenario, file.map(|path| inputs::name_of(path)).as_deref(), &error);
        scenario.multiplexer.sample_path(of, step, &options, row).map_err(failed)?;
        Ok(written)
    })?;
    progress.clear();
    print_warnings(&scenario.warnings);
    print_warnings(&Vec::from_iter(scenario.multiplexer.sample_path_warning()));
    if negative > 0 {
        to_stderr("warning", &format!("the Gaussian rate was negative in {negative} step(s), which are written as 0"));
    }
    if interrupt::was_received() {
        to_stderr("warning", "interrupted, so the path is cut short");
    }
    Destination::of_plot(command).map_or(Ok(()), |file| file.write_plot(plot.to_svg(&scenario.units)))?;
    Ok(interrupt::status_or(0))
}

/// Drops the last digits of a number, which hold only rounding error.
fn tidy(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value)
}
