//! Traffic, links, questions and answers. Everything here is valid once constructed.

pub mod answer;
pub mod chain;
pub mod class;
pub mod holding;
pub mod multiplexer;
pub mod options;
pub mod question;
pub mod source;
pub mod trace;
