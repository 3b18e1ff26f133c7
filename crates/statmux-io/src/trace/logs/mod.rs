//! Logs with a record for each flow or each request.

pub mod access;
pub mod combined;
pub mod flows;
pub mod long;
pub mod nfdump;
mod requests;
mod spread;
