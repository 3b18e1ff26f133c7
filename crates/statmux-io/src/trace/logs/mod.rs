//! Readers for logs that have a record for each flow or request.

pub mod access;
pub mod combined;
pub mod flows;
pub mod nfdump;
mod requests;
mod spread;
pub mod streamed;

pub use requests::without_port;
