//! The `report` command.

use std::process::ExitCode;

use statmux::request::{Ask, Request as Asked};
use statmux_io::Scenario;
use statmux_report::Request;

use crate::arguments::{Command, Format, ReportFlags};
use crate::asking;
use crate::destination::Destination;
use crate::failure::{Failure, Result};
use crate::progress::Progress;
use crate::terminal::{tell, to_stdout};

/// The command as it could be typed again.
fn command_line() -> String {
    let quoted = |word: String| shlex::try_quote(&word).map_or(word.clone(), |quoted| quoted.into_owned());
    let words = std::env::args_os().skip(1).map(|word| quoted(word.to_string_lossy().into_owned()));
    words.fold("statmux".to_string(), |line, word| line + " " + &word)
}

/// Monitoring data get a forecast, unless the flags ask about a queue.
fn load(command: &Command, flags: &ReportFlags) -> Result<(Scenario, Asked)> {
    let [input] = &flags.common.inputs[..] else {
        return match flags.forecast.are_given() {
            true => Err(Failure::wrong_input("a forecast's report takes one input, the link's monitoring data")),
            false => asking::load_one(command, "report"),
        };
    };
    let (forecast, whole_history) = asking::form_and_options(command, asking::form_asking(Ask::Forecast, command)?)?;
    let for_a_forecast = || asking::open(input, &forecast, &whole_history);
    let has_target = [&flags.loss, &flags.overflow, &flags.delay].into_iter().any(Option::is_some);
    let suits =
        |scenario: &Scenario| !has_target && flags.common.buffer.is_empty() && statmux_report::is_monitoring(scenario);
    let mut scenario = if flags.forecast.are_given() {
        for_a_forecast()?
    } else {
        let (form, options) = asking::form_and_options(command, asking::form(command)?)?;
        // A file is read again, as a forecast takes its older tiers too, and chooses a direction.
        match asking::open(input, &form, &options) {
            Ok(mut scenario) if !suits(&scenario) => {
                let asked = form.about(&mut scenario)?;
                return asking::as_requested((scenario, asked), Some(input));
            }
            first if !input.is_file() => first?,
            first => for_a_forecast().ok().filter(suits).map_or(first, Ok)?,
        }
    };
    let asked = forecast.about(&mut scenario)?;
    Ok((scenario, asked))
}

pub fn write(command: &Command, flags: &ReportFlags) -> Result<ExitCode> {
    let (common, destination) = (&flags.common, Destination::for_picture(&flags.output, flags.force));
    destination.check(&common.inputs)?;
    if common.format != Format::Table || common.method != ["auto"] {
        return Err(Failure::wrong_input("report writes HTML with every method, and takes no --format or --method"));
    }
    let input = common.inputs.first();
    let (scenario, asked) = load(command, flags)?;

    let (mut request, progress) = (Request::default(), Progress::start());
    request.title = input.and_then(|path| path.file_name()).unwrap_or_default().to_string_lossy().into_owned();
    request.command = command_line();
    request.options = progress.watching(&asked.options);
    request.forecast = (asked.question == Ask::Forecast).then(|| asked.clone());
    (request.target, request.class, request.times) = (asked.target.first().copied(), asked.class, asked.time);
    (request.share, request.test) = (asked.share.first().copied(), asked.test);
    let page = statmux_report::report(&scenario, &request);
    progress.clear();
    let page =
        page.map_err(|error| Failure::about(&scenario, input.map(|path| asking::name_of(path)).as_deref(), &error))?;
    destination.write_text(&page.html)?;
    tell(&page.warnings);
    if destination.output.is_some() {
        to_stdout(&format!("{}\n", page.summary))?;
    }
    Ok(ExitCode::SUCCESS)
}
