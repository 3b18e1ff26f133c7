//! The command, run as a user runs it.

mod errors;
mod manual;
mod output;
mod reference;
mod support;
mod traces;
