//! Why a model was rejected or a question went unanswered.

/// The result of anything that can fail in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// What sort of failure an [`Error`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A value in the model or the question is wrong.
    Invalid,
    /// No method could answer: the queue is unstable, or nothing meets the target.
    NoAnswer,
    /// This method does not cover this model or question. Another may.
    NotApplicable,
    /// This method covers the question, but not at this size or accuracy. Another may.
    PastLimit,
    /// The caller ended the computation before it had anything to give.
    Interrupted,
}

/// A failure, with a message that says why and what to do instead.
#[derive(Debug, Clone, PartialEq)]
pub struct Error {
    kind: ErrorKind,
    field: Option<&'static str>,
    message: String,
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl Error {
    /// The sort of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The parameter at fault, under the name that it has in scenario files.
    pub fn field(&self) -> Option<&'static str> {
        self.field
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, field: None, message: message.into() }
    }

    pub(crate) fn invalid(field: &'static str, message: impl Into<String>) -> Self {
        Self { field: Some(field), ..Self::new(ErrorKind::Invalid, message) }
    }

    pub(crate) fn no_answer(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::NoAnswer, message)
    }

    pub(crate) fn not_applicable(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::NotApplicable, message)
    }

    pub(crate) fn past_limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::PastLimit, message)
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "it was interrupted")
    }

    /// Whether the fault lies with one method, so that trying another makes sense.
    pub(crate) fn is_of_one_method(&self) -> bool {
        matches!(self.kind, ErrorKind::NotApplicable | ErrorKind::PastLimit)
    }
}

/// Formulas take fourth powers of quantities, which stay finite inside this range.
const MAGNITUDES: std::ops::RangeInclusive<f64> = 1e-30..=1e30;

pub(crate) fn positive(field: &'static str, value: f64) -> Result<f64> {
    if value == 0.0 {
        return Err(Error::invalid(field, format!("{field} must be above zero")));
    }
    non_negative(field, value)
}

pub(crate) fn non_negative(field: &'static str, value: f64) -> Result<f64> {
    let fault = if value == 0.0 {
        return Ok(0.0);
    } else if MAGNITUDES.contains(&value) {
        return Ok(value);
    } else if !value.is_finite() {
        format!("must be a finite number, not {value}")
    } else if value < 0.0 {
        "cannot be negative".to_string()
    } else {
        format!("is {value:e}, outside the supported range of 1e-30 to 1e30")
    };
    Err(Error::invalid(field, format!("{field} {fault}")))
}
