//! What a reader assumed, mended or left out.

use statmux::{Cause, Warning};

/// A flaw in up to this share of the rows moves an answer less than the trace's own randomness does.
pub const SMALL_SHARE: f64 = 0.05;

#[derive(Default)]
pub struct Notes(pub Vec<Warning>);

impl Notes {
    /// What was taken from the file, or mended beyond doubt.
    pub fn note(&mut self, message: impl Into<String>) {
        self.0.push(Warning::of(Cause::HowRead, message));
    }

    /// What may change the answer, and so calls for action.
    pub fn warn(&mut self, message: impl Into<String>) {
        self.0.push(Warning::of(Cause::FlawedData, message));
    }

    /// A flaw that touches so many of the rows: a note if they are few, and else a warning.
    pub fn flaw(&mut self, touched: usize, rows: usize, message: impl Into<String>) {
        self.flaw_in_share(touched as f64 / rows as f64, message);
    }

    pub fn flaw_in_share(&mut self, share: f64, message: impl Into<String>) {
        if share <= SMALL_SHARE { self.note(message) } else { self.warn(message) }
    }
}
