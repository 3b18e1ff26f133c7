//! Readers for logs that have a record for each flow or request.

pub mod access;
pub mod durations;
mod flow_columns;
pub mod flows;
pub mod lines;
pub mod nfdump;
pub mod period;
mod requests;
mod spread;
pub mod streamed;
pub mod text_log;
