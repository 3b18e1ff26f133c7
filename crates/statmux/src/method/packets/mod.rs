//! The queue of whole packets, and the methods that solve it. See docs/methods/packets.md.
//!
//! Its simulation is in [`super::simulate::packets`].

pub mod exact;
pub mod port;
pub mod replay;
pub mod two_scale;

use crate::error::{Error, Result};
use crate::model::multiplexer::Multiplexer;
use crate::model::source::Model;

/// For methods that cut each source's rate into packets.
pub fn require_no_gaussian(traffic: &Multiplexer) -> Result<()> {
    let has_gaussian = traffic.active().any(|class| matches!(class.source.0, Model::Gaussian(_)));
    let refusal = || Error::not_applicable("a Gaussian rate can be negative, and makes no packets or cells");
    (!has_gaussian).then_some(()).ok_or_else(refusal)
}

/// For methods that take a trace's packets as they came.
pub fn require_no_series(traffic: &Multiplexer) -> Result<()> {
    let has_series = traffic.active().any(|class| class.source.as_trace().is_some_and(|trace| !trace.is_packets()));
    (!has_series).then_some(()).ok_or_else(|| Error::not_applicable("a series of averages holds no packets"))
}
