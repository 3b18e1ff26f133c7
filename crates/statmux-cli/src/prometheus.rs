//! Fetches a command's series from Prometheus, before the command runs.

use statmux::request::Ask;
use statmux_io::Prometheus;

use crate::arguments::{Command, Job};
use crate::failure::Result;
use crate::inputs;
use crate::progress::Progress;
use crate::terminal::print_warnings;

/// The options that choose the period and the step, and so are used up by the query.
const OF_THE_QUERY: [&str; 3] = ["from", "to", "interval"];

/// Gives the command its series. With no INPUT they are the input, and otherwise they measure its links.
pub fn fetch_for(command: &mut Command) -> Result<()> {
    let Some(url) = &command.own.prometheus.url else { return Ok(()) };
    let flags = &command.own.prometheus;
    let server = Prometheus::at(url)?.with_token(flags.token_file.as_deref())?;
    let server = flags.timeout.iter().try_fold(server, |server, time| server.with_timeout(time))?;
    let is_a_forecast = command.job == Job::Answer(Ask::Forecast)
        || command.job == Job::Report && (command.may_forecast() || command.own.capture.is_some());
    let mut options = inputs::any_file();
    if is_a_forecast || !command.inputs.is_empty() {
        options = options.with_whole_history();
    }
    for (key, text) in command.for_a_trace().filter(|option| OF_THE_QUERY.contains(&option.0)) {
        options.set(key, text)?;
    }
    let progress = Progress::start();
    let fetched = server.fetch(&flags.queries, &options, |share| progress.reach(share));
    progress.clear();
    let fetched = fetched?;
    print_warnings(fetched.warnings());
    command.remove(&OF_THE_QUERY);
    if command.inputs.is_empty() {
        command.inputs.push(fetched.name().into());
    }
    command.fetched = Some(fetched);
    Ok(())
}
