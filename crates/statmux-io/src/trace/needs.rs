//! What a trace leaves for the user to say, gathered so that one message names it all.

use crate::error::{Error, Result};

#[derive(Default)]
pub struct Needs(Vec<String>);

impl Needs {
    pub fn add(&mut self, need: impl Into<String>) {
        self.0.push(need.into());
    }

    /// The choice, or `None` if it is left open. A fault in a line is no choice, and stays an error.
    pub fn unless_open<T>(&mut self, choice: Result<T>) -> Result<Option<T>> {
        match choice {
            Err(open) if open.line().is_none() => {
                self.add(open.to_string());
                Ok(None)
            }
            choice => choice.map(Some),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds a need that is found by trying each open choice, if every one of them has it.
    pub fn add_if_common(&mut self, mut trials: impl ExactSizeIterator<Item = Option<&'static str>>) {
        /// Each trial reads the whole file, which must not hold up an error for long.
        const MOST_TRIALS: usize = 16;
        if trials.len() <= MOST_TRIALS
            && let Some(need) = trials.next().flatten()
            && trials.all(|other| other == Some(need))
        {
            self.add(need);
        }
    }

    pub fn into_error(self) -> Error {
        match &self.0[..] {
            [only] => Error::new(only),
            several => Error::new(format!("{} things must be settled:\n- {}", several.len(), several.join("\n- "))),
        }
    }
}
