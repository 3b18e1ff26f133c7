//! Errors in an input, with their file and line.

use std::fmt;

use statmux::ErrorKind;

/// The result of reading an input.
pub type Result<T> = std::result::Result<T, Error>;

/// An error in an input. Its message names the file, the line and the cause, and quotes the line.
#[derive(Debug, Clone, PartialEq)]
pub struct Error {
    message: String,
    file: Option<String>,
    line: Option<usize>,
    quote: Option<String>,
    kind: ErrorKind,
    /// Whether the file has characters that could not be decoded, which may be the real cause.
    is_garbled: bool,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            file: None,
            line: None,
            quote: None,
            kind: ErrorKind::Invalid,
            is_garbled: false,
        }
    }

    pub(crate) fn past_limit(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::PastLimit, ..Self::new(message) }
    }

    pub(crate) fn interrupted() -> Self {
        Self { kind: ErrorKind::Interrupted, ..Self::new("the reading was interrupted") }
    }

    pub(crate) fn unreadable(cause: std::io::Error) -> Self {
        Self::new(format!("cannot be read: {cause}"))
    }

    /// Wraps an error that the model raised about what was read.
    pub(crate) fn from_model(error: statmux::Error) -> Self {
        Self { kind: error.kind(), ..Self::new(error.to_string()) }
    }

    pub(crate) fn on_line(self, line: usize) -> Self {
        Self { line: self.line.or(Some(line)), ..self }
    }

    /// Turns the line number into a record number, for a table that was made from records.
    pub(crate) fn in_record(self) -> Self {
        match self.line {
            Some(record) => Self { message: format!("in record {record}: {}", self.message), line: None, ..self },
            None => self,
        }
    }

    /// Quotes the line from a chunk of text, and converts its number to that in the whole file.
    pub(crate) fn in_chunk(self, chunk: &str, lines_before: usize) -> Self {
        Self { line: self.line.map(|line| lines_before + line), ..self.quoting(chunk) }
    }

    fn quoting(self, text: &str) -> Self {
        let quote = self.line.and_then(|line| text.lines().nth(line - 1)).map(|line| excerpt(line.trim(), 120));
        Self { quote: quote.or(self.quote), is_garbled: self.is_garbled || text.contains('\u{fffd}'), ..self }
    }

    pub(crate) fn map_message(self, change: impl FnOnce(&str) -> String) -> Self {
        Self { message: change(&self.message), ..self }
    }

    /// Names the file and quotes the line from its text, unless another file is named already.
    pub(crate) fn in_file(self, name: &str, text: &str) -> Self {
        if self.file.is_some() {
            return self;
        }
        Self { file: Some(name.to_string()), ..self.quoting(text) }
    }

    /// Returns the file at fault, whose name begins the message.
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// Returns the line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// Whether the input may be valid, but exceeds a documented limit.
    pub fn is_past_limit(&self) -> bool {
        self.kind == ErrorKind::PastLimit
    }

    /// Whether the reading was ended by the flag of [`TraceOptions::interrupted_by`](crate::TraceOptions::interrupted_by).
    pub fn is_interrupted(&self) -> bool {
        self.kind == ErrorKind::Interrupted
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}, line {line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.message)?;
        if self.is_garbled {
            f.write_str(" (some characters in the file are not in UTF-8; if they matter here, save it as UTF-8)")?;
        }
        self.line.zip(self.quote.as_ref()).map_or(Ok(()), |(line, quote)| write!(f, "\n  {line} | {quote}"))
    }
}

impl std::error::Error for Error {}

/// Shortens a user's text and removes its control characters, so that it is safe to print on a terminal.
pub(crate) fn excerpt(text: &str, most: usize) -> String {
    let shown: String = text.chars().take(most).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(most).is_some() { shown + "..." } else { shown }
}

pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", excerpt(text, 100))
}

/// Ends a message about an unknown word with the closest choice, or with all choices if none is close.
pub(crate) fn suggestion(word: &str, choices: &[&str]) -> String {
    let distance =
        |choice: &&&str| strsim::damerau_levenshtein(&excerpt(word, 40).to_lowercase(), &choice.to_lowercase());
    match choices.iter().min_by_key(distance).filter(|choice| distance(choice) <= choice.len().div_ceil(3)) {
        Some(choice) => format!("did you mean {choice}?"),
        None => format!("the choices are {}", choices.join(", ")),
    }
}
