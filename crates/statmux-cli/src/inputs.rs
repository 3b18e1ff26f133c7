//! Reads a command's inputs, and gives each as a scenario with the request about it.

use std::path::Path;

use statmux::request::{Ask, Request};
use statmux_io::options::flag;
use statmux_io::{Form, Input, NetworkRequest, NetworkScenario, PoolRequest, PoolScenario, Scenario, TraceOptions};

use crate::arguments::{Command, Job};
use crate::failure::{Failure, Result};
use crate::interrupt;

/// An input with the request about it.
pub enum Loaded {
    Link(Box<(Scenario, Request)>),
    Network(Box<(NetworkScenario, NetworkRequest)>),
    Pool(Box<(PoolScenario, PoolRequest)>),
}

impl Loaded {
    pub fn of(input: Input, form: &Form) -> Result<Self> {
        Ok(match input {
            Input::Link(mut scenario) => form.about(&mut scenario).map(|it| Self::Link((scenario, it).into()))?,
            Input::Network(mut scenario) => {
                form.about_network(&mut scenario).map(|it| Self::Network((scenario, it).into()))?
            }
            Input::Pool(mut scenario) => form.about_pool(&mut scenario).map(|it| Self::Pool((scenario, it).into()))?,
        })
    }

    /// Applies a request's capacity, buffer and counts to the scenario's own link. A network or a pool has them already.
    pub fn with_its_request_applied(self, input: Option<&Path>) -> Result<Self> {
        let Self::Link(link) = self else { return Ok(self) };
        Ok(Self::Link(as_requested(*link, input)?.into()))
    }

    pub fn one_link(self, command: &str) -> Result<(Scenario, Request)> {
        let Self::Link(link) = self else {
            return Err(Failure::wrong_input(format!("{command} takes one link, not a network or a pool of servers")));
        };
        Ok(*link)
    }
}

/// Writes a command's flags, and its trace if it has one, as the text of a scenario file.
pub fn scenario_text(command: &Command, trace: Option<&Path>) -> Option<String> {
    let (form, options) = form_and_options(command, command.form().ok()?, &TraceOptions::default()).ok()?;
    form.as_scenario(trace.and_then(Path::to_str).map(|file| (file, &options)))
}

/// The options with which the command line reads any file, and stops doing so at Ctrl-C.
pub fn any_file() -> TraceOptions {
    TraceOptions::default().interrupted_by(interrupt::flag())
}

/// The name of an input in messages.
pub fn name_of(input: &Path) -> String {
    if input == Path::new("-") { "standard input".into() } else { input.display().to_string() }
}

/// Adds the `--capture` to the form, and gives the options for reading the input. Flags that select packets apply to
/// the capture if there is one. `files` are the options to start from, which say where files may be read.
pub fn form_and_options(command: &Command, mut form: Form, files: &TraceOptions) -> Result<(Form, TraceOptions)> {
    let (mut options, mut of_capture) = (files.clone(), files.clone());
    options = command.fetched.iter().cloned().fold(options, TraceOptions::with_fetched);
    if command.job == Job::Answer(Ask::Describe) {
        options = options.with_whole_history();
    }
    let has_addresses = command.has("host") || command.has("net");
    for (key, value) in command.for_a_trace() {
        let chooses_packets =
            matches!(key, "host" | "net" | "port" | "vlan" | "mtu") || key == "direction" && has_addresses;
        if chooses_packets && command.own.capture.is_some() { &mut of_capture } else { &mut options }
            .set(key, value)?;
    }
    if let Some(path) = &command.own.capture {
        form.set_capture(Scenario::open(path, &of_capture)?);
    }
    Ok((form, options))
}

pub fn open(path: &Path, form: &Form, options: &TraceOptions) -> Result<Input> {
    Ok(match path == Path::new("-") {
        true => form.read_input(std::io::stdin().lock(), name_of(path), options)?,
        false => form.open_input(path, options)?,
    })
}

pub fn load(input: Option<&Path>, command: &Command, files: &TraceOptions) -> Result<Loaded> {
    let Some(path) = input else {
        if let Some((key, _)) = command.for_a_trace().next() {
            return Err(Failure::wrong_input(format!("{} is for reading a trace, but there is no INPUT", flag(key))));
        }
        let form = command.form()?;
        if form.is_of_a_pool() {
            let (scenario, rest) = form.pool_on_its_own()?;
            return Loaded::of(Input::Pool(scenario), &rest);
        }
        return Ok(Loaded::Link(form.on_its_own()?.into()));
    };
    let (form, options) = form_and_options(command, command.form()?, files)?;
    Loaded::of(open(path, &form, &options)?, &form)
}

/// Loads the input of a command that takes one input and no lists, and applies the flags to its scenario.
pub fn load_one(command: &Command, name: &str, files: &TraceOptions) -> Result<(Scenario, Request)> {
    let inputs = &command.inputs;
    if inputs.len() > 1 {
        return Err(Failure::wrong_input(format!("{name} takes one input")));
    }
    let input = inputs.first().map(|path| path.as_path());
    as_requested(load(input, command, files)?.one_link(name)?, input)
}

/// Applies a request's capacity, buffer and counts to the scenario's own link.
pub fn as_requested((mut scenario, request): (Scenario, Request), input: Option<&Path>) -> Result<(Scenario, Request)> {
    let missing_from = |error| Failure::about(&scenario, input.map(name_of).as_deref(), &error);
    scenario.multiplexer = scenario.multiplexer.as_requested(&request).map_err(missing_from)?;
    Ok((scenario, request))
}
