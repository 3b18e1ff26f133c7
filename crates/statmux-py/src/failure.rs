//! The library's errors, as the package's exceptions.

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::{PyErr, import_exception};
use statmux::ErrorKind;
use statmux_io::{NetworkScenario, PoolScenario, Scenario};

import_exception!(statmux._errors, InvalidInputError);
import_exception!(statmux._errors, NoAnswerError);
import_exception!(statmux._errors, NotApplicableError);
import_exception!(statmux._errors, PastLimitError);

/// The exception, and its message if that is ours.
pub struct Failure(PyErr, String);

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn invalid(message: &str) -> Self {
        Self::of_kind(ErrorKind::Invalid, with_keywords(message))
    }

    pub fn about(scenario: &Scenario, error: &statmux::Error) -> Self {
        Self::of_kind(error.kind(), with_keywords(&scenario.explain(error, None)))
    }

    pub fn about_a_network(error: &statmux::Error) -> Self {
        Self::of_kind(error.kind(), with_keywords(&NetworkScenario::explain(error)))
    }

    pub fn about_a_pool(error: &statmux::Error) -> Self {
        Self::of_kind(error.kind(), with_keywords(&PoolScenario::explain(error)))
    }

    pub fn of_case(scenario: &Scenario, failure: &statmux::request::Failure) -> Self {
        Self::of_kind(failure.error.kind(), with_keywords(&scenario.explain_failure(failure, None)))
    }

    pub fn message(&self) -> &str {
        &self.1
    }

    fn of_kind(kind: ErrorKind, message: String) -> Self {
        let exception = match kind {
            ErrorKind::Invalid => InvalidInputError::new_err(message.clone()),
            ErrorKind::NotApplicable => NotApplicableError::new_err(message.clone()),
            ErrorKind::PastLimit => PastLimitError::new_err(message.clone()),
            ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(()),
            _ => NoAnswerError::new_err(message.clone()),
        };
        Self(exception, message)
    }
}

/// The readers name options as flags: `--time-unit` is `time_unit` here.
pub fn with_keywords(message: &str) -> String {
    let keyword = |word: &str| match word.split_once("--") {
        Some(("" | "(", "from" | "for")) => word.replace("--", "") + "_",
        Some((before @ ("" | "("), flag)) if flag.starts_with(char::is_alphabetic) => {
            before.to_string() + &flag.replace('-', "_")
        }
        _ => word.to_string(),
    };
    message.split(' ').map(keyword).collect::<Vec<_>>().join(" ")
}

impl From<statmux::Error> for Failure {
    fn from(error: statmux::Error) -> Self {
        Self::of_kind(error.kind(), error.to_string())
    }
}

impl From<statmux_io::Error> for Failure {
    fn from(error: statmux_io::Error) -> Self {
        let message = error.to_string();
        if error.is_past_limit() {
            Self::of_kind(ErrorKind::PastLimit, with_keywords(&message))
        } else {
            Self::invalid(&message)
        }
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error, String::new())
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}
