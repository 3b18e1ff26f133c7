//! Logs with a record for each flow or each request.

pub mod access;
pub mod flows;
pub mod nfdump;

use std::net::IpAddr;

/// With or without a port after it, and brackets around it.
fn address(cell: &str) -> Option<IpAddr> {
    cell.parse().ok().or_else(|| cell.parse::<std::net::SocketAddr>().ok().map(|socket| socket.ip()))
}
