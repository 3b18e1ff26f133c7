//! A request as people type it, and its faults in their words.

mod explain;
mod fitted;
mod limits;
mod link;
mod lists;
mod plans;
mod read;

pub use read::Form;
