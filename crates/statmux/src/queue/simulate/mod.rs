//! `simulate` as a method for the queue. It chooses between plain runs and importance sampling for each quantity.
//! See docs/methods/simulate.md.

pub mod classes;
pub mod estimates;
pub mod fluid;
pub mod over_time;
pub mod packets;
pub mod path;
pub mod plan;
