//! What a reader assumed, mended or left out.

use statmux::{Warning, WarningKind};

#[derive(Default)]
pub struct Notes(pub Vec<Warning>);

impl Notes {
    pub fn add(&mut self, note: impl Into<String>) {
        self.0.push(Warning::new(WarningKind::Data, note));
    }
}
