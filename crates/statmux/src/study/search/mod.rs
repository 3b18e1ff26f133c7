//! The search for the edge at which a probability just meets its target.
//!
//! [`size`] finds the least capacity or buffer, and [`count`] the most sources. They differ in how they step. Both keep
//! their evaluations in [`trials`] and draw their conclusion from those, so that they can stop at any time.

pub mod count;
mod noisy;
pub mod size;
mod trials;
pub mod whole;
