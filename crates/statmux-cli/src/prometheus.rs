//! Fetches a command's series from Prometheus, before the command runs.

use statmux::request::Ask;
use statmux_io::Prometheus;

use crate::arguments::{Command, Job};
use crate::failure::Result;
use crate::inputs;
use crate::progress::Progress;
use crate::terminal::to_stderr;

/// The options that choose the period, and so are used up by the query.
const OF_THE_PERIOD: [&str; 2] = ["from", "to"];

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
    // A pool is simulated request by request, and a week of them is often too many.
    if command.form()?.is_of_a_pool() && !command.has("to") {
        options.set("from", "-1d")?;
    }
    for (key, text) in
        command.for_a_trace().filter(|option| OF_THE_PERIOD.contains(&option.0) || option.0 == "interval")
    {
        options.set(key, text)?;
    }
    let progress = Progress::start();
    let fetched = server.fetch(&flags.queries, &options, |share| progress.reach(share));
    progress.clear();
    let fetched = fetched?;
    to_stderr("note", fetched.summary());
    command.remove(&OF_THE_PERIOD);
    if command.inputs.is_empty() {
        command.inputs.push(fetched.name().into());
    }
    command.fetched = Some(fetched);
    Ok(())
}
