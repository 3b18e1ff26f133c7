//! A subcommand with the values of its flags, whether they came from a command line or from the page.

use std::path::PathBuf;

use statmux::request::Ask;
use statmux_io::options::{Declaration, Group};
use statmux_io::{Fetched, Form};

use super::subcommands::{Job, Subcommand};
use crate::failure::{Failure, Result};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Format {
    #[default]
    Table,
    Json,
    Csv,
}

/// The flags that are about files, output and the process, and so are no options of the question.
#[derive(Default)]
pub struct OwnFlags {
    pub format: Format,
    pub threads: Option<u16>,
    pub output: Option<PathBuf>,
    pub plot: Option<PathBuf>,
    pub force: bool,
    pub all: bool,
    pub capture: Option<PathBuf>,
    pub models: Vec<String>,
    pub step: Option<String>,
    pub diffusion: bool,
    pub prometheus: PrometheusFlags,
}

/// The flags that fetch from Prometheus. They are kept apart from a question's options, which the page can set, so that
/// a request to the page cannot make statmux contact another host.
#[derive(Default)]
pub struct PrometheusFlags {
    pub url: Option<String>,
    pub queries: Vec<String>,
    pub token_file: Option<PathBuf>,
    pub timeout: Option<String>,
}

pub struct Command {
    pub job: Job,
    pub inputs: Vec<PathBuf>,
    /// The options of the question, each with its text as it was typed. A list may come in several parts.
    options: Vec<(&'static Declaration, String)>,
    pub own: OwnFlags,
    /// The series from Prometheus, once they have been fetched.
    pub fetched: Option<Fetched>,
}

impl Command {
    /// Refuses options that conflict, and adds the subcommand's defaults.
    pub fn new(
        subcommand: &Subcommand,
        inputs: Vec<PathBuf>,
        options: Vec<(&'static Declaration, String)>,
        own: OwnFlags,
    ) -> Result<Self> {
        let mut command = Self { job: subcommand.job, inputs, options, own, fetched: None };
        let is_given = |key: &str| command.has(key) || key == "model" && !command.own.models.is_empty();
        for (key, others) in subcommand.conflicts.iter().chain(&[("precision", "replications")]) {
            if let Some(other) = others.split(' ').find(|other| is_given(key) && is_given(other)) {
                return Err(Failure::wrong_input(format!("--{key} cannot be used with --{other}")));
            }
        }
        let is_stray_list = |(option, text): &&(&Declaration, String)| {
            subcommand.arity_of(option) != option.arity && text.contains([',', ':'])
        };
        if let Some((option, _)) = command.options.iter().find(is_stray_list) {
            return Err(Failure::wrong_input(format!(
                "--{} takes one value in {}, not a list",
                option.key, subcommand.name
            )));
        }
        for (key, default) in subcommand.own_flags() {
            if let Some(text) = default.filter(|_| !command.has(key)) {
                command.options.push((Declaration::find(key)?, text.to_string()));
            }
        }
        Ok(command)
    }

    pub fn has(&self, key: &str) -> bool {
        self.options.iter().any(|(option, _)| option.key == key)
    }

    pub fn remove(&mut self, keys: &[&str]) {
        self.options.retain(|(option, _)| !keys.contains(&option.key));
    }

    /// Whether a report on monitoring data would be their forecast, since no flag asks about something else.
    pub fn may_forecast(&self) -> bool {
        let is_of_a_queue =
            ["loss", "overflow", "delay", "buffer", "after", "within"].into_iter().any(|key| self.has(key));
        self.question() == Ask::Describe && !is_of_a_queue && self.form().is_ok_and(|form| !form.is_of_a_pool())
    }

    /// The keys and texts of one group's options.
    pub fn given(&self, group: Group) -> impl Iterator<Item = (&'static str, &str)> {
        self.options.iter().filter(move |it| it.0.group == group).map(|(option, text)| (option.key, text.as_str()))
    }

    /// The keys and texts of the options for reading a trace.
    pub fn for_a_trace(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.options.iter().filter(|it| it.0.is_for_a_trace(&it.1)).map(|(option, text)| (option.key, text.as_str()))
    }

    /// The files that it reads, which no output may replace.
    pub fn files(&self) -> Vec<PathBuf> {
        let named = self.given(Group::Network).filter(|(key, _)| matches!(*key, "subscribers" | "measured"));
        self.inputs
            .iter()
            .cloned()
            .chain(named.map(|(_, path)| path.into()))
            .chain(self.own.prometheus.token_file.clone())
            .collect()
    }

    pub fn names_a_method(&self) -> bool {
        self.given(Group::Link).any(|(key, text)| key == "method" && text != "auto")
    }

    /// The question that the options are read for.
    pub fn question(&self) -> Ask {
        match self.job {
            Job::Answer(question) => question,
            Job::Fit if self.has("loss") => Ask::FitBurst,
            Job::Fit | Job::Simulate | Job::Check => Ask::Describe,
            Job::Report => self.question_of_report(),
        }
    }

    /// A report on a link asks several questions, and is read as a description.
    fn question_of_report(&self) -> Ask {
        let has_traffic =
            !self.inputs.is_empty() || self.own.prometheus.url.is_some() || self.given(Group::Classes).next().is_some();
        match (self.has("rate"), self.has("burst")) {
            (true, true) => Ask::Limit,
            (false, true) => Ask::SizeRate,
            _ if self.has("rate") || self.has("per") => Ask::SizeBurst,
            _ if self.has("outage") => Ask::Recover,
            // Of all questions, only an admission can do without a count.
            _ if self.has("capacity") && !(has_traffic || self.has("count") || self.has("senders")) => Ask::Admit,
            _ => Ask::Describe,
        }
    }

    pub fn form(&self) -> Result<Form> {
        self.form_for(self.question())
    }

    pub fn form_for(&self, question: Ask) -> Result<Form> {
        let mut form = Form::new(question);
        for (option, text) in self.options.iter().filter(|(option, text)| !option.is_for_a_trace(text)) {
            form.set_typed(option, text)?;
        }
        Ok(form)
    }
}
