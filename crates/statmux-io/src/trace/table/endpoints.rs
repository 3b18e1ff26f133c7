//! Finds the columns with the source and destination of a flow or a listed packet.

use std::net::{IpAddr, SocketAddr};

use super::layout::Table;
use super::rows::Row;
use crate::trace::selection::Endpoints;

/// The names that nfdump, Zeek, tshark, IPFIX and firewalls give each address. A row may fill only one of its columns.
const ADDRESSES: [&str; 2] = [
    "id.orig_h srcAddr sa src4_addr src6_addr src_ip sIP ip.src ipv6.src src source source_ip source_address sourceIPv4Address \
     sourceIPv6Address ip_src saddr jsonPayload.connection.src_ip",
    "id.resp_h dstAddr da dst4_addr dst6_addr dst_ip dIP ip.dst ipv6.dst dst destination destination_ip destination_address \
     destinationIPv4Address destinationIPv6Address dest_ip ip_dst daddr jsonPayload.connection.dest_ip",
];
const PORTS: [&str; 2] = [
    "id.orig_p srcPort sp sPort tcp.srcport udp.srcport source_port sourceTransportPort port_src jsonPayload.connection.src_port",
    "id.resp_p dstPort dp dPort tcp.dstport udp.dstport destination_port destinationTransportPort dest_port port_dst jsonPayload.connection.dest_port",
];

/// Parses an IP address, with or without a port.
pub fn address(cell: &str) -> Option<IpAddr> {
    cell.parse().ok().or_else(|| cell.parse::<SocketAddr>().ok().map(|socket| socket.ip()))
}

pub struct EndpointColumns {
    addresses: [Vec<usize>; 2],
    ports: [Vec<usize>; 2],
}

impl EndpointColumns {
    /// Returns `None` unless some column holds source addresses.
    pub fn find(table: &Table) -> Option<Self> {
        let all = |names: &str| Vec::from_iter(names.split_whitespace().filter_map(|name| table.column_named(&[name])));
        let found = Self { addresses: ADDRESSES.map(all), ports: PORTS.map(all) };
        found.addresses[0]
            .iter()
            .any(|&column| table.cells(column).any(|cell| address(cell).is_some()))
            .then_some(found)
    }

    pub fn has_ports(&self) -> bool {
        self.ports.iter().any(|columns| !columns.is_empty())
    }

    pub fn read(&self, record: &Row) -> Endpoints {
        Endpoints {
            addresses: self.addresses.each_ref().map(|columns| columns.iter().find_map(|&it| address(record.get(it)?))),
            ports: self.ports.each_ref().map(|columns| columns.iter().find_map(|&it| record.get(it)?.parse().ok())),
            ..Endpoints::default()
        }
    }
}
