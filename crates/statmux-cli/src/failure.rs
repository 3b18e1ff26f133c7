//! Errors, and the exit status that each one gives.

use statmux::ErrorKind;
use statmux_io::{NetworkScenario, PoolScenario, Scenario};

pub const MISSED: u8 = 1;
pub const WRONG_INPUT: u8 = 2;
pub const NO_ANSWER: u8 = 3;
/// A shell reports this status for a command that SIGINT ended.
pub const INTERRUPTED: u8 = 130;

#[derive(Debug, Clone, PartialEq)]
pub struct Failure {
    pub status: u8,
    pub message: String,
    /// The name of the file that the message begins with, if it does.
    pub file: Option<String>,
    /// The field of the request that is at fault.
    pub field: Option<&'static str>,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn new(status: u8, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), file: None, field: None }
    }

    pub fn of(error: &statmux::Error, message: String) -> Self {
        Self { field: error.field().filter(|_| error.missing().is_empty()), ..Self::new(status_of(error), message) }
    }

    pub fn wrong_input(message: impl Into<String>) -> Self {
        Self::new(WRONG_INPUT, message)
    }

    pub fn past_limit(message: impl Into<String>) -> Self {
        Self::new(NO_ANSWER, message)
    }

    /// Explains a library error in the terms of a scenario, which was read from the file of this name.
    pub fn about(scenario: &Scenario, file: Option<&str>, error: &statmux::Error) -> Self {
        Self::of(error, scenario.explain(error, file))
    }

    pub fn about_a_network(error: &statmux::Error) -> Self {
        Self::of(error, NetworkScenario::explain(error))
    }

    pub fn about_a_pool(error: &statmux::Error) -> Self {
        Self::of(error, PoolScenario::explain(error))
    }

    pub fn of_case(scenario: &Scenario, file: Option<&str>, failure: &statmux::request::Failure) -> Self {
        Self::of(&failure.error, scenario.explain_failure(failure, file))
    }

    /// Says which of several inputs failed.
    pub fn in_input(self, name: &str) -> Self {
        if self.file.as_deref() == Some(name) {
            self
        } else {
            Self::new(self.status, format!("{name}: {}", self.message))
        }
    }
}

fn status_of(error: &statmux::Error) -> u8 {
    match error.kind() {
        ErrorKind::Interrupted => INTERRUPTED,
        ErrorKind::Invalid => WRONG_INPUT,
        _ => NO_ANSWER,
    }
}

impl From<statmux::Error> for Failure {
    fn from(error: statmux::Error) -> Self {
        Self::of(&error, error.to_string())
    }
}

impl From<statmux_io::Error> for Failure {
    fn from(error: statmux_io::Error) -> Self {
        let status = match (error.is_interrupted(), error.is_past_limit()) {
            (true, _) => INTERRUPTED,
            (_, true) => NO_ANSWER,
            _ => WRONG_INPUT,
        };
        Self { file: error.file().map(str::to_string), ..Self::new(status, error.to_string()) }
    }
}
