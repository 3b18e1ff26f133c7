//! The `report` command, and the loading of its subject, which `check` and the page share.

use std::path::Path;
use std::process::ExitCode;

use statmux::Options;
use statmux::request::Ask;
use statmux_io::{Input, NetworkRequest, NetworkScenario, PoolRequest, PoolScenario, Scenario, TraceOptions};
use statmux_report::{NetworkReport, PoolReport, ReportSpec};

use crate::arguments::{Command, Format, Job};
use crate::destination::Destination;
use crate::failure::{Failure, Result};
use crate::inputs::{self, Loaded};
use crate::progress::Progress;
use crate::terminal::{command_line, print_warnings, to_stdout};

/// Whether an input can be read only once, as standard input and pipes can.
fn is_a_stream(input: &Path) -> bool {
    input == Path::new("-") || input.metadata().is_ok_and(|about| !about.is_file() && !about.is_dir())
}

/// Loads the input. Monitoring data get a forecast, unless the flags ask about something else.
fn load(command: &Command, files: &TraceOptions) -> Result<Loaded> {
    let is_of_a_link = command.question() == Ask::Describe && !command.form()?.is_of_a_pool();
    let asks_for_a_forecast =
        command.has("limit") || command.has("growth") && !command.has("after") || command.own.capture.is_some();
    let input = match &command.inputs[..] {
        [input] if is_of_a_link => input,
        _ if asks_for_a_forecast => {
            return Err(Failure::wrong_input(
                "a forecast's report takes one input, the link's monitoring data, and no flags of a limit or an outage",
            ));
        }
        [_, _, ..] => return Err(Failure::wrong_input("a report or a check takes one input")),
        inputs => {
            let input = inputs.first().map(|path| path.as_path());
            return inputs::load(input, command, files)?.with_its_request_applied(input);
        }
    };
    let (forecast, whole_history) = inputs::form_and_options(command, command.form_for(Ask::Forecast)?, files)?;
    let for_a_forecast = || inputs::open(input, &forecast, &whole_history);
    let suits =
        |read: &Input| matches!(read, Input::Link(it) if command.may_forecast() && statmux_report::is_monitoring(it));
    let read = if asks_for_a_forecast {
        for_a_forecast()?
    } else {
        let (form, options) = inputs::form_and_options(command, command.form()?, files)?;
        // Monitoring data are read a second time, because a forecast also takes older, coarser samples and both
        // directions.
        match inputs::open(input, &form, &options) {
            Ok(read) if !suits(&read) => return Loaded::of(read, &form)?.with_its_request_applied(Some(input)),
            first if is_a_stream(input) || command.has("subscribers") => first?,
            first => for_a_forecast().ok().filter(suits).map_or(first, Ok)?,
        }
    };
    Loaded::of(read, &forecast)
}

/// What a report or a check is about.
pub struct Subject {
    traffic: Traffic,
    /// The input's name in messages.
    file: Option<String>,
}

enum Traffic {
    Link(Box<(Scenario, ReportSpec)>),
    /// The two texts are the report's title and its command.
    Network(Box<(NetworkScenario, NetworkRequest)>, [String; 2]),
    Pool(Box<(PoolScenario, PoolRequest)>, [String; 2]),
}

impl Subject {
    /// `line` is the command as it could be typed again.
    pub fn of(loaded: Loaded, input: Option<&Path>, line: String) -> Self {
        // Fetched data is named by its PromQL query. A slash in that is a division, so the title is the whole query.
        let is_a_query = |input: &Path| input.as_os_str().as_encoded_bytes().contains(&b'(') && !input.exists();
        let title = input
            .and_then(|it| if is_a_query(it) { Some(it.as_os_str()) } else { it.file_name() })
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let traffic = match loaded {
            Loaded::Network(network) => Traffic::Network(network, [title, line]),
            Loaded::Pool(pool) => Traffic::Pool(pool, [title, line]),
            Loaded::Link(link) => {
                let mut spec = ReportSpec::from(link.1);
                (spec.title, spec.command) = (title, line);
                Traffic::Link((link.0, spec).into())
            }
        };
        Self { traffic, file: input.map(inputs::name_of) }
    }

    pub fn load(command: &Command, files: &TraceOptions, line: String) -> Result<Self> {
        let (mut loaded, input) = (load(command, files)?, command.inputs.first());
        if command.has("delay") && command.has("loss") && !matches!(loaded, Loaded::Pool(_)) {
            return Err(Failure::wrong_input("--delay cannot be used with --loss"));
        }
        if command.job == Job::Check && command.has("per") && !matches!(loaded, Loaded::Pool(_)) {
            return Err(Failure::wrong_input("in a check, --per goes with --rpm or --tpm"));
        }
        if let (Loaded::Link(link), None) = (&mut loaded, input) {
            link.0.text = inputs::scenario_text(command, None);
        }
        Ok(Self::of(loaded, input.map(|path| path.as_path()), line))
    }

    /// Whether it is a network with a plan of upgrades.
    pub fn has_a_plan(&self) -> bool {
        matches!(&self.traffic, Traffic::Network(network, _) if network.1.is_a_plan)
    }

    pub fn names_a_class_of_one_link(&self) -> bool {
        matches!(&self.traffic, Traffic::Link(link) if link.1.request.class.is_some())
    }

    pub fn options(&mut self) -> &mut Options {
        match &mut self.traffic {
            Traffic::Link(link) => &mut link.1.request.options,
            Traffic::Network(network, _) => &mut network.1.options,
            Traffic::Pool(pool, _) => &mut pool.1.options,
        }
    }

    /// Works something out, with a function each for a link, a network and a pool.
    pub fn ask<T>(
        &self,
        of_link: fn(&Scenario, &ReportSpec) -> statmux::Result<T>,
        of_network: fn(NetworkReport) -> statmux::Result<T>,
        of_pool: fn(PoolReport) -> statmux::Result<T>,
    ) -> Result<T> {
        match &self.traffic {
            Traffic::Link(link) => {
                of_link(&link.0, &link.1).map_err(|it| Failure::about(&link.0, self.file.as_deref(), &it))
            }
            Traffic::Network(network, [title, command]) => {
                let report = NetworkReport { scenario: &network.0, request: &network.1, title, command };
                of_network(report).map_err(|error| Failure::about_a_network(&error))
            }
            Traffic::Pool(pool, [title, command]) => {
                of_pool(PoolReport { scenario: &pool.0, request: &pool.1, title, command })
                    .map_err(|error| Failure::about_a_pool(&error))
            }
        }
    }
}

/// Loads the subject of a report. `line` is the command as it could be typed again.
pub fn prepare(command: &Command, files: &TraceOptions, line: String) -> Result<Subject> {
    if command.own.format != Format::Table || command.names_a_method() {
        return Err(Failure::wrong_input("report writes HTML with every method, and takes no --format or --method"));
    }
    Subject::load(command, files, line)
}

pub fn write(command: &Command) -> Result<ExitCode> {
    let destination =
        Destination::for_picture(command.own.output.as_deref().unwrap_or(Path::new("-")), command.own.force);
    destination.check(&command.files())?;
    let line = command_line(std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()));
    let (mut subject, progress) = (prepare(command, &inputs::any_file(), line)?, Progress::start());
    *subject.options() = progress.attached_to(subject.options());
    let page = subject.ask(statmux_report::report, |network| network.page(), |pool| pool.page());
    progress.clear();
    let page = page?;
    destination.write_text(&page.html)?;
    print_warnings(&page.warnings);
    if destination.output.is_some() {
        to_stdout(&format!("{}\n", page.summary))?;
    }
    Ok(ExitCode::SUCCESS)
}
