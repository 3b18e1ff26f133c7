//! Traffic, links, questions and answers. Everything here is valid once constructed.

pub mod answer;
mod arma;
pub mod chain;
pub mod change;
pub mod class;
pub mod correlation;
pub mod holding;
pub mod kernel;
pub mod lanes;
pub mod multiplexer;
pub mod options;
pub mod packets;
pub mod phased;
pub mod poisson;
pub mod question;
pub mod queue;
pub mod schedule;
mod service;
pub mod sharing;
mod side_by_side;
pub mod source;
pub mod target;
mod timeline;
pub mod trace;
pub mod warning;
