//! The body of an HTTP request that asks a question. Its fields become the same `Command` that flags do, so that the
//! command line that the page shows gives the same answer.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};
use statmux::request::{Ask, Request};
use statmux_io::options::{Arity, Declaration, flag};
use statmux_io::{Form, Input, Scenario, Shelf, TraceOptions};

use super::error::{ApiError, Result};
use crate::arguments::{Command, Job, OwnFlags, SUBCOMMANDS, Subcommand};
use crate::failure::Failure;
use crate::inputs;
use crate::terminal::command_line;

/// A scenario that comes as text gets this file name.
const TYPED_SCENARIO: &str = "scenario.toml";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Query {
    /// The name of one of the files that the page may read.
    pub input: Option<String>,
    /// The text of a scenario, which is used in place of that file.
    scenario: Option<String>,
    pub request: Option<Request>,
    question: Option<Ask>,
    #[serde(default)]
    fields: Map<String, Value>,
    /// A name by which the page can ask for the progress of this query.
    pub job: Option<String>,
    /// The options for reading files, which allow only the page's own files.
    #[serde(skip)]
    pub files: TraceOptions,
}

/// A command, and the line that a user would type for it.
pub struct CommandLine {
    pub command: Command,
    pub line: String,
}

impl Query {
    pub fn read(body: &[u8], mut readable: Shelf) -> Result<Self> {
        let unreadable = |cause| ApiError::bad_request(format!("the body is no question: {cause}"));
        let mut query: Self =
            serde_json::from_slice(body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body)).map_err(unreadable)?;
        if let Some(text) = query.scenario.take() {
            // The text goes beside the file that it was edited from, so that its relative paths still lead to its
            // traces.
            let name = Path::new(query.input.as_deref().unwrap_or("")).with_file_name(TYPED_SCENARIO);
            readable.add_bytes(&name, text.into_bytes());
            query.input = Some(name.to_string_lossy().into_owned());
        }
        if query.input.as_deref() == Some("-") {
            return Err(ApiError::bad_request("the page has no standard input; upload the file").at("input"));
        }
        if query.request.is_some() && (query.question.is_some() || !query.fields.is_empty()) {
            return Err(ApiError::bad_request("give a request, or a question with its fields, not both"));
        }
        query.files = TraceOptions::default().confined_to(readable);
        Ok(query)
    }

    /// Reads the input for a question, with no flags.
    pub fn open(&self, question: Ask) -> Result<Input> {
        let input =
            self.input.as_ref().ok_or_else(|| ApiError::bad_request("give an input or a scenario").at("input"))?;
        Ok(inputs::open(Path::new(input), &Form::new(question), &self.files)?)
    }

    /// Reads the input for a `request`, which is about one link.
    pub fn open_link(&self, question: Ask) -> Result<Scenario> {
        let name = Path::new(self.input.as_deref().unwrap_or_default());
        Ok(self.open(question)?.into_link(name).map_err(Failure::from)?)
    }

    /// Reads the fields as the flags of a subcommand. `last` are further arguments to show at the end of its line.
    fn read_fields(&self, subcommand: &Subcommand, last: &[&str]) -> Result<CommandLine> {
        let mut words = Vec::from_iter(subcommand.name.split(' ').map(str::to_string).chain(self.input.clone()));
        let mut options = Vec::new();
        for (key, given) in &self.fields {
            let refused = |message: String| ApiError::bad_request(message).at(key);
            let option = Declaration::find(key).map_err(|error| refused(error.to_string()))?;
            let flag = flag(key);
            let values = given.as_array().map_or(std::slice::from_ref(given), Vec::as_slice);
            for (number, value) in
                values.iter().filter(|it| !matches!(it, Value::Null | Value::Bool(false))).enumerate()
            {
                let text = match (subcommand.arity_of(option), value) {
                    _ if !subcommand.takes(option) => {
                        return Err(refused(format!("{} takes no {flag}", subcommand.name)));
                    }
                    (Arity::Switch | Arity::One | Arity::ListOfClass(_), _) if number > 0 => {
                        return Err(refused(format!("{flag} takes one value")));
                    }
                    (Arity::Switch, Value::Bool(true)) => None,
                    (Arity::Switch, _) => return Err(refused(format!("{key} is true or false"))),
                    (_, Value::String(text)) => Some(text.clone()),
                    (_, Value::Number(number)) => Some(number.to_string()),
                    _ => return Err(refused(format!("{key} is a text, a number, or a list of those"))),
                };
                match &text {
                    // Joined to its flag, such a value cannot pass for another flag.
                    Some(text) if text.starts_with('-') => words.push(format!("{flag}={text}")),
                    _ => words.extend([flag.clone()].into_iter().chain(text.clone())),
                }
                options.push((option, text.unwrap_or("yes".into())));
            }
        }
        let command =
            Command::new(subcommand, self.input.iter().map(Into::into).collect(), options, OwnFlags::default())?;
        Ok(CommandLine {
            command,
            line: command_line(words.into_iter().chain(last.iter().map(|word| word.to_string()))),
        })
    }

    fn command_for(&self, job: Job, last: &[&str]) -> Result<CommandLine> {
        let lacks_one = || ApiError::bad_request("that question is asked as a request, not with fields").at("question");
        self.read_fields(SUBCOMMANDS.iter().find(|subcommand| subcommand.job == job).ok_or_else(lacks_one)?, last)
    }

    /// The command that answers the question.
    pub fn command(&self) -> Result<CommandLine> {
        let missing = || ApiError::bad_request("give a request, or a question with its fields");
        self.command_for(Job::Answer(self.question.ok_or_else(missing)?), &[])
    }

    /// The command that writes a report from the same fields.
    pub fn report(&self) -> Result<CommandLine> {
        self.command_for(Job::Report, &["-o", "report.html"])
    }
}
