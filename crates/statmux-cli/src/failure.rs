//! Errors, and the exit status that each one gives.

use std::process::ExitCode;

use statmux::ErrorKind;

const WRONG_INPUT: u8 = 2;
const NO_ANSWER: u8 = 3;

#[derive(Debug, Clone, PartialEq)]
pub struct Failure {
    pub status: u8,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn wrong_input(message: impl Into<String>) -> Self {
        Self { status: WRONG_INPUT, message: message.into() }
    }

    pub fn past_limit(message: impl Into<String>) -> Self {
        Self { status: NO_ANSWER, message: message.into() }
    }

    /// Says which of several cases failed.
    pub fn in_case(self, case: &str) -> Self {
        if case.is_empty() { self } else { Self { message: format!("{case}: {}", self.message), ..self } }
    }

    pub fn report(&self) -> ExitCode {
        crate::output::to_stderr("error", &self.message);
        ExitCode::from(self.status)
    }
}

impl From<statmux::Error> for Failure {
    fn from(error: statmux::Error) -> Self {
        match (error.kind(), error.field()) {
            (ErrorKind::Invalid, Some(field @ ("capacity" | "buffer"))) if error.to_string().contains("needs") => {
                Self::wrong_input(format!("{error}; give --{field}, or {field} under [link] in the scenario"))
            }
            (ErrorKind::Interrupted, _) => Self { status: crate::interrupt::INTERRUPTED, message: error.to_string() },
            (ErrorKind::Invalid, _) => Self::wrong_input(error.to_string()),
            _ => Self::past_limit(error.to_string()),
        }
    }
}

impl From<statmux_io::Error> for Failure {
    fn from(error: statmux_io::Error) -> Self {
        if error.is_past_limit() { Self::past_limit(error.to_string()) } else { Self::wrong_input(error.to_string()) }
    }
}
