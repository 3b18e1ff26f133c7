//! Importance samplers, which estimate probabilities that are too small for plain simulation.
//!
//! Most draw paths from a mixture of exponential tilts, with one *component* for each window of time in which the queue
//! could fill, and weight each path by its exact likelihood ratio. A poor choice of components therefore costs time,
//! but adds no bias. The *exponent* of a window is minus the logarithm of its Chernoff bound. See
//! docs/methods/simulate.md.

pub mod classes;
pub mod gaussian;
mod mixture;
pub mod outage_starts;
pub mod packets;
mod senders;
pub mod splitting;
pub mod transient;
pub mod walk;
pub mod weights;
pub mod windows;
