//! The queue of whole packets, and the methods that solve it. See docs/methods/packets.md.
//!
//! Its simulation is in [`crate::queue::simulate::packets`].

pub mod bracket;
pub mod exact;
pub mod replay;
pub mod two_scale;
