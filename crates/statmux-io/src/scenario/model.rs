//! What reading an input gives.

use statmux::{Multiplexer, Warning};

use crate::units::Units;

/// A model that was read from an input, with its units.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Scenario {
    /// The traffic and the link, in base units.
    pub multiplexer: Multiplexer,
    /// Reads further quantities for this scenario, and writes its answers.
    pub units: Units,
    /// What the reader assumed, mended or left out: warnings, and notes that call for no action.
    pub warnings: Vec<Warning>,
    /// The TOML that it was read from. `None` for a trace, and for flags.
    pub text: Option<String>,
}
