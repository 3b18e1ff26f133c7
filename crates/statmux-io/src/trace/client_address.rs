//! Finds the address of a request's client, which a log may write with a port, or among the proxies that forwarded it.

use std::collections::HashSet;
use std::net::{IpAddr, SocketAddr};

use super::names::has_word;
use super::notes::{Notes, SMALL_SHARE};

/// Takes the first address of a list, as the others are proxies, and strips its port, which is new for each connection.
/// Any other text is left as it is.
#[inline]
pub fn client_address(text: &str) -> &str {
    if !text.bytes().any(|byte| matches!(byte, b':' | b',')) {
        return text;
    }
    let first = text.split(',').next().unwrap_or(text).trim();
    let with_port = first.rsplit_once(':').filter(|_| first.parse::<SocketAddr>().is_ok());
    let address = with_port.map_or(first, |socket| socket.0).trim_matches(['[', ']']);
    if with_port.is_some() || address.parse::<IpAddr>().is_ok() { address } else { text }
}

/// Whether a column with this name holds the clients' addresses, and not those of servers or of whole connections.
pub fn names_an_address(name: &str) -> bool {
    has_word(name, &["client", "remote", "forwarded", "xff", "peer", "source", "src", "sender", "ip", "address"])
        && !has_word(name, &["upstream", "local"])
}

/// The client that a proxy has named, or else the address that connected.
#[inline]
pub fn behind_proxy<'a>(peer: &'a str, forwarded: &'a str) -> &'a str {
    Some(client_address(forwarded)).filter(|client| client.parse::<IpAddr>().is_ok()).unwrap_or(peer)
}

/// Whether an address is of a private network or of the machine itself.
pub fn is_internal(text: &str) -> bool {
    match text.parse::<IpAddr>().map(|address| address.to_canonical()) {
        Ok(IpAddr::V4(address)) => address.is_private() || address.is_loopback(),
        Ok(IpAddr::V6(address)) => address.is_unique_local() || address.is_loopback(),
        Err(_) => false,
    }
}

/// Whether most requests came from proxies, given each one's peer and X-Forwarded-For. A proxy's own health checks count
/// too. If all name the same address, that is more likely the server's own.
pub fn is_proxied<'a>(requests: impl Iterator<Item = (&'a str, &'a str)>) -> bool {
    let requests = Vec::from_iter(requests.map(|(peer, forwarded)| (peer, behind_proxy(peer, forwarded))));
    let (proxies, clients): (HashSet<&str>, HashSet<&str>) = requests.iter().copied().filter(|it| it.0 != it.1).unzip();
    let is_a_proxy = |peer: &str| proxies.contains(peer);
    let (of_proxies, forwarded) = requests
        .iter()
        .filter(|it| is_a_proxy(it.0))
        .fold((0, 0), |sum, it| (sum.0 + 1, sum.1 + usize::from(it.0 != it.1)));
    // Internal addresses behind public ones are the server's own upstreams, or machines behind their owners' gateways.
    let are_upstreams =
        clients.iter().all(|client| is_internal(client)) && !proxies.iter().any(|proxy| is_internal(proxy));
    clients.len() > 1
        && !are_upstreams
        && 2 * of_proxies > requests.len()
        && forwarded as f64 > SMALL_SHARE * of_proxies as f64
}

pub fn report_proxy(notes: &mut Notes) {
    notes.note("the requests came through a proxy, so each client is the first address that was forwarded");
}

#[cfg(test)]
mod tests {
    use super::client_address;

    #[test]
    fn ports_and_proxies_come_off_addresses_alone() {
        let written = ["192.0.2.1:443", "[2001:db8::1]:80", "2001:db8::1", "192.0.2.1:5, 10.0.0.1", "a, b", "key:12"];
        assert_eq!(
            written.map(client_address),
            ["192.0.2.1", "2001:db8::1", "2001:db8::1", "192.0.2.1", "a, b", "key:12"]
        );
    }
}
