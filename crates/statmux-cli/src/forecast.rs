//! The `forecast` command, for one link, for many, or for a network.

use std::path::Path;

use statmux::Warning;
use statmux_io::{Fleet, FleetLink};

use crate::arguments::Command;
use crate::failure::{Failure, Result};
use crate::inputs::Loaded;
use crate::output::Output;
use crate::progress::Progress;
use crate::{answer, inputs};

/// A warning that many links share names this many of them.
const NAMED: usize = 3;

pub fn answer(command: &Command, progress: &Progress) -> Result<Output> {
    let paths = &command.inputs;
    if paths.is_empty() || command.has("subscribers") || paths.iter().any(|input| input == Path::new("-")) {
        return match &paths[..] {
            [] | [_] => answer::on_input(command, paths.first().map(|it| it.as_path()), progress),
            _ => {
                Err(Failure::wrong_input("a forecast reads standard input, or a table of links, only as its one input"))
            }
        };
    }
    let (form, options) = inputs::form_and_options(command, command.form()?, &inputs::any_file())?;
    let Fleet { links, warnings, .. } = form.fleet(paths, &options)?;
    let mut output = Output { warnings, ..Output::default() };
    if links.len() > 1 && command.own.plot.is_some() {
        return Err(Failure::wrong_input("--plot draws one link's forecast"));
    }
    let of_link = |link: &FleetLink| {
        let name = Some(link.name().to_string());
        answer::with_progress(command, || Ok(Loaded::Link(link.open()?.into())), name, &progress.part(links.len()))
    };
    match (&links[..], &paths[..]) {
        // A file that stands for itself may be a network.
        ([only], [path]) if Path::new(only.name()) == path => return answer::on_input(command, Some(path), progress),
        ([only], _) => return Ok(output.followed_by(of_link(only)?)),
        _ => {}
    }
    let parts = statmux::batch(&links, |link| {
        let mut part = of_link(link).unwrap_or_else(Output::of_failure);
        part.failures = part.failures.into_iter().map(|failure| failure.in_input(link.name())).collect();
        part.sections.iter_mut().filter(|_| !command.own.all).for_each(|results| results.keep_headlines());
        part
    });
    output.warnings.extend(merged_warnings(&links, &parts));
    let mut output =
        parts.into_iter().map(|part| Output { warnings: Vec::new(), ..part }).fold(output, Output::followed_by);
    statmux_report::by_urgency(&mut output.sections);
    Ok(Output { is_batch: true, is_fleet: true, ..output })
}

/// Gives each warning once, after the names of its links. Notes would bury the table, and are left to the JSON.
fn merged_warnings(links: &[FleetLink], parts: &[Output]) -> Vec<Warning> {
    let mut all = Vec::from_iter(links.iter().zip(parts).flat_map(|(link, part)| {
        part.warnings
            .iter()
            .filter(|warning| !warning.is_note)
            .map(|warning| (warning, link.name().replace(char::is_control, " ")))
    }));
    all.sort_by_key(|(warning, _)| &warning.message);
    let once = |same: &[(&Warning, String)]| {
        let names = Vec::from_iter(same.iter().take(NAMED).map(|it| it.1.as_str())).join(", ");
        let more = if same.len() > NAMED { format!(" and {} more", same.len() - NAMED) } else { String::new() };
        let mut warning = same[0].0.clone();
        warning.message = format!("{names}{more}: {warning}");
        warning
    };
    all.chunk_by(|a, b| a.0.message == b.0.message).map(once).collect()
}
