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

/// Something that a question needs, and was not given.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// The number of sources in the class of this name.
    Count(String),
    /// The mean length of a burst in the class of this name.
    BurstLength(String),
    /// The capacity of the link.
    Capacity,
    /// A limit on the buffer.
    Buffer,
    /// A limit on a buffer that TCP would fill.
    TcpBuffer,
    /// A probability to meet.
    Target,
    /// A level for the content to exceed.
    Level,
    /// A time after the initial state.
    Time,
    /// Which class to admit, among those of these names.
    Class(Vec<String>),
    /// The size of a packet.
    Packet,
    /// The rate of a token bucket.
    Rate,
    /// The depth of a token bucket.
    Burst,
    /// A loss or a delay for a token bucket to meet.
    LimitTarget,
    /// The length of an outage.
    Outage,
    /// The number of servers in a pool.
    Servers,
    /// The time for which a request holds a server.
    Service,
    /// A limit on a pool's room to wait.
    Places,
    /// The time after which a waiting request leaves.
    Patience,
    /// A wait, a response time, a loss or an abandonment for a pool to meet.
    PoolTarget,
}

impl Missing {
    /// Its name in scenario files and requests, and what it is.
    fn explained(&self) -> (&'static str, String) {
        match self {
            Self::Count(class) => ("count", format!("the count of class {class:?}")),
            Self::BurstLength(class) => ("mean_on", format!("the burst length (mean_on) of class {class:?}")),
            Self::Capacity => ("capacity", "the capacity of the link".into()),
            Self::Buffer => ("buffer", "the size of the buffer (0 means no buffer at all)".into()),
            Self::TcpBuffer => ("buffer", "the limit on the buffer, as TCP fills whatever there is".into()),
            Self::Target => ("target", "a target".into()),
            Self::Level => ("level", "a level".into()),
            Self::Time => ("time", "a time".into()),
            Self::Class(names) => ("class", format!("the class to admit, one of {names:?}")),
            Self::Packet => ("packet", "the size of a packet".into()),
            Self::Rate => ("rate", "the rate of the limit".into()),
            Self::Burst => ("burst", "the burst of the limit".into()),
            Self::LimitTarget => ("target", "a target for the loss or the delay".into()),
            Self::Outage => ("outage", "the length of the outage".into()),
            Self::Servers => ("servers", "the number of servers".into()),
            Self::Service => ("service", "the time for which a request holds a server".into()),
            Self::Places => ("places", "the room to wait, as nothing is lost without a limit on it".into()),
            Self::Patience => ("patience", "the requests' patience, as none leaves without it".into()),
            Self::PoolTarget => ("target", "a target for the wait, the response time, the loss or abandonment".into()),
        }
    }
}

/// A failure, with a message that says why and what to do instead.
#[derive(Debug, Clone, PartialEq)]
pub struct Error {
    kind: ErrorKind,
    field: Option<&'static str>,
    message: String,
    detail: Detail,
}

/// What callers may want to know of an error, so that none has to read its message.
#[derive(Debug, Clone, PartialEq)]
enum Detail {
    None,
    Missing(Vec<Missing>),
    Row(usize),
    OutOfTime,
    Unconfirmed,
    /// The work would take so many times what the budget allows it.
    Prediction(f64),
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

    /// The row at fault, counted from 0, if that parameter is a matrix.
    pub fn row(&self) -> Option<usize> {
        if let Detail::Row(row) = self.detail { Some(row) } else { None }
    }

    /// All that the question lacks, if that is the fault.
    pub fn missing(&self) -> &[Missing] {
        if let Detail::Missing(inputs) = &self.detail { inputs } else { &[] }
    }

    fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, field: None, message: message.into(), detail: Detail::None }
    }

    /// An error that names these inputs, unless there are none.
    pub fn if_missing(inputs: Vec<Missing>) -> Result<()> {
        let (fields, words): (Vec<&str>, Vec<String>) = inputs.iter().map(Missing::explained).unzip();
        let Some(field) = fields.first() else { return Ok(()) };
        let error = Self::invalid(field, format!("this question needs {}", words.join(", and ")));
        Err(Self { detail: Detail::Missing(inputs), ..error })
    }

    pub(crate) fn in_row(field: &'static str, row: usize, what: &str) -> Self {
        Self { detail: Detail::Row(row), ..Self::invalid(field, format!("row {} of {field} {what}", row + 1)) }
    }

    pub(crate) fn out_of_time(message: impl Into<String>) -> Self {
        Self { detail: Detail::OutOfTime, ..Self::past_limit(message) }
    }

    pub(crate) fn budget_spent() -> Self {
        Self::out_of_time("the budget ran out")
    }

    pub(crate) fn is_out_of_time(&self) -> bool {
        self.detail == Detail::OutOfTime
    }

    /// A simulation ran, but saw too little to show that the target holds anywhere.
    pub(crate) fn unconfirmed(ending: &str) -> Self {
        let message = format!("it cannot confirm so rare a target in its budget{ending}");
        Self { detail: Detail::Unconfirmed, ..Self::past_limit(message) }
    }

    pub(crate) fn is_unconfirmed(&self) -> bool {
        self.detail == Detail::Unconfirmed
    }

    /// Work was not begun, as it would take so many times the budget.
    pub(crate) fn too_long(times: f64) -> Self {
        let about = if times < 10.0 { format!("{:.1}", (10.0 * times).ceil() / 10.0) } else { format!("{times:.0}") };
        let message = format!("it would take about {about} times the budget");
        Self { detail: Detail::Prediction(times), ..Self::past_limit(message) }
    }

    pub(crate) fn predicted_overrun(&self) -> Option<f64> {
        if let Detail::Prediction(times) = self.detail { Some(times) } else { None }
    }

    pub(crate) fn lost_all_digits() -> Self {
        Self::past_limit("the arithmetic broke down, as the model's scales lie too far apart")
    }

    /// The same failure, with these words before its message.
    pub(crate) fn introduced_by(self, words: &str) -> Self {
        Self { message: format!("{words}: {}", self.message), ..self }
    }

    pub(crate) fn reworded(self, reword: fn(&str) -> String) -> Self {
        Self { message: reword(&self.message), ..self }
    }

    /// An error of the kind [`ErrorKind::Invalid`], about the input `field`.
    pub fn invalid(field: &'static str, message: impl Into<String>) -> Self {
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
    let fault = match value {
        0.0 => return Ok(0.0),
        _ if MAGNITUDES.contains(&value) => return Ok(value),
        _ if !value.is_finite() => format!("must be a finite number, not {value}"),
        _ if value < 0.0 => "cannot be negative".to_string(),
        _ => format!("is {value:e}, outside the supported range of 1e-30 to 1e30"),
    };
    Err(Error::invalid(field, format!("{field} {fault}")))
}
