//! Logs with a record for each flow or each request.

pub mod access;
pub mod flows;
pub mod nfdump;
mod spread;
