//! What a packet's headers say. The link types are those of tcpdump's list.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::IpAddr;

use super::records::Packet;
use crate::trace::selection::{Direction, Ends};

const NULL: u16 = 0;
const ETHERNET: u16 = 1;
const LOOP: u16 = 108;
const LINUX_SLL: u16 = 113;
const PFLOG: u16 = 117;
const PRISM: u16 = 119;
const RADIOTAP: u16 = 127;
const AVS: u16 = 163;
const PPI: u16 = 192;
const ERF: u16 = 197;
const NFLOG: u16 = 239;
const PKTAP: u16 = 258;
const LINUX_SLL2: u16 = 276;
const RAW_IP: [u16; 5] = [12, 14, 101, 228, 229];
/// PPP, HDLC, FDDI, token ring and 802.11, whose headers were all on the line.
const OTHER_LINES: [u16; 8] = [6, 9, 10, 50, 51, 104, 105, 107];

const ETHERNET_HEADER: u32 = 14;
/// Linux's numbers for an Ethernet and a loopback device, and for a packet that it sends.
const WITH_ETHERNET_HEADER: [u16; 2] = [1, 772];
const OUTGOING: u16 = 4;
const NFLOG_PAYLOAD: u16 = 9;
const TCP: u8 = 6;
const IPV6_FRAGMENT: u8 = 44;
/// TCP, UDP, DCCP, SCTP and UDP-Lite.
const WITH_PORTS: [u8; 5] = [TCP, 17, 33, 132, 136];

fn big(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

fn little(bytes: &[u8], at: usize) -> Option<u16> {
    big(bytes, at).map(u16::swap_bytes)
}

fn array<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}

pub fn is_known(link_type: u16) -> bool {
    [NULL, ETHERNET, LOOP].contains(&link_type) || RAW_IP.contains(&link_type) || OTHER_LINES.contains(&link_type)
}

/// A packet without what the capturing host put before it.
pub struct Frame<'a> {
    /// On the line.
    pub length: u32,
    pub mark: Option<Direction>,
    /// Linux's number of the interface, in a capture of all of them.
    pub index: Option<u32>,
    pub had_pseudo_header: bool,
    inside: Inside<'a>,
}

#[derive(Clone, Copy)]
enum Inside<'a> {
    Ethernet(&'a [u8]),
    /// After this Ethernet type.
    Typed(u16, &'a [u8]),
    Ip(&'a [u8]),
    Unread,
}

/// What is found in the headers.
#[derive(Default)]
pub struct Headers {
    pub ends: Ends,
    /// The same for two sightings of one packet, and all but never for two packets.
    pub fingerprint: Option<u64>,
    /// Of a TCP segment, the bytes after the headers.
    pub tcp_payload: Option<u32>,
    /// Of a fragment, the id of its datagram.
    pub datagram: Option<u32>,
}

/// Where the IP packet begins in a message of the Linux firewall's log.
fn nflog_payload(bytes: &[u8]) -> Option<usize> {
    let mut at = 4;
    while little(bytes, at + 2)? != NFLOG_PAYLOAD {
        at += usize::from(little(bytes, at)?).next_multiple_of(4).max(4);
    }
    Some(at + 4)
}

impl<'a> Frame<'a> {
    #[inline]
    pub fn of(packet: &Packet<'a>) -> Self {
        let (bytes, link_type) = (packet.bytes, packet.interface.link_type);
        let plain =
            |inside| Self { length: packet.length, mark: packet.mark, index: None, had_pseudo_header: false, inside };
        match link_type {
            ETHERNET => plain(Inside::Ethernet(bytes)),
            NULL | LOOP => plain(Inside::Ip(bytes.get(4..).unwrap_or(&[]))),
            _ if RAW_IP.contains(&link_type) => plain(Inside::Ip(bytes)),
            _ => plain(Inside::Unread).unwrapped(link_type, bytes).unwrap_or(plain(Inside::Unread)),
        }
    }

    fn unwrapped(mut self, link_type: u16, bytes: &'a [u8]) -> Option<Self> {
        let header = match link_type {
            LINUX_SLL => 16,
            LINUX_SLL2 => 20,
            RADIOTAP | PPI => little(bytes, 2)?.into(),
            AVS | PRISM if big(bytes, 0)? == 0x8021 => big(bytes, 6)?.into(),
            PRISM => 144,
            PFLOG => usize::from(*bytes.first()?).next_multiple_of(4),
            PKTAP => little(bytes, 0)?.into(),
            NFLOG => nflog_payload(bytes)?,
            ERF => return Some(Self { length: big(bytes, 14)?.into(), had_pseudo_header: true, ..self }),
            _ => return None,
        };
        let rest = bytes.get(header..).unwrap_or(&[]);
        (self.length, self.had_pseudo_header) = (self.length.checked_sub(header as u32)?, true);
        let (device, way, protocol) = match link_type {
            LINUX_SLL => (big(bytes, 2)?, big(bytes, 0)?, big(bytes, 14)?),
            LINUX_SLL2 => (big(bytes, 8)?, (*bytes.get(10)?).into(), big(bytes, 0)?),
            PFLOG | NFLOG => return Some(Self { inside: Inside::Ip(rest), ..self }),
            PPI if little(bytes, 4)? == ETHERNET => return Some(Self { inside: Inside::Ethernet(rest), ..self }),
            PKTAP if little(bytes, 8)? == ETHERNET => return Some(Self { inside: Inside::Ethernet(rest), ..self }),
            _ => return Some(self),
        };
        Some(Self {
            // Linux's header stands in the place of the link's own.
            length: self.length + if WITH_ETHERNET_HEADER.contains(&device) { ETHERNET_HEADER } else { 0 },
            mark: Some(if way == OUTGOING { Direction::Out } else { Direction::In }),
            index: array(bytes, 4).map(u32::from_be_bytes).filter(|_| link_type == LINUX_SLL2),
            inside: Inside::Typed(protocol, rest),
            ..self
        })
    }

    pub fn headers(&self) -> Headers {
        let mut headers = Headers { ends: Ends { mark: self.mark, ..Ends::default() }, ..Headers::default() };
        let ip = match self.inside {
            Inside::Ethernet(bytes) => {
                headers.ends.macs = array(bytes, 6).zip(array(bytes, 0)).map(Into::into);
                big(bytes, 12).and_then(|kind| under_tags(kind, &bytes[14..], &mut headers.ends))
            }
            Inside::Typed(kind, bytes) => under_tags(kind, bytes, &mut headers.ends),
            Inside::Ip(bytes) => Some(bytes),
            Inside::Unread => None,
        };
        ip.and_then(|ip| headers.read_ip(ip));
        headers
    }
}

/// The IP packet under VLAN tags, MPLS labels and PPPoE.
fn under_tags<'a>(mut kind: u16, mut bytes: &'a [u8], ends: &mut Ends) -> Option<&'a [u8]> {
    loop {
        match kind {
            0x0800 | 0x86dd => return Some(bytes),
            0x8100 | 0x88a8 | 0x9100 => {
                ends.vlans[usize::from(ends.vlans[0].is_some())] = Some(big(bytes, 0)? & 0x0fff);
                (kind, bytes) = (big(bytes, 2)?, &bytes[4..]);
            }
            0x8847 | 0x8848 if bytes.get(2)? & 1 == 1 => return bytes.get(4..),
            0x8847 | 0x8848 => bytes = bytes.get(4..)?,
            0x8864 => return bytes.get(8..),
            _ => return None,
        }
    }
}

impl Headers {
    fn read_ip(&mut self, ip: &[u8]) -> Option<()> {
        let (mut protocol, mut header, length, id);
        if ip.first()? >> 4 == 4 {
            self.ends.addresses = [12, 16].map(|at| array::<4>(ip, at).map(IpAddr::from));
            (protocol, header, length, id) =
                (*ip.get(9)?, 4 * usize::from(ip[0] & 15), usize::from(big(ip, 2)?), big(ip, 4)?);
            self.datagram = (big(ip, 6)? & 0x3fff != 0).then_some(id.into());
            // A later fragment has no ports.
            (big(ip, 6)? & 0x1fff == 0).then_some(())?;
        } else {
            (ip[0] >> 4 == 6).then_some(())?;
            self.ends.addresses = [8, 24].map(|at| array::<16>(ip, at).map(IpAddr::from));
            (protocol, header, length, id) = (*ip.get(6)?, 40, 40 + usize::from(big(ip, 4)?), 0);
            // Hop-by-hop, routing and destination options.
            while matches!(protocol, 0 | 43 | 60) {
                (protocol, header) = (*ip.get(header)?, header + 8 + 8 * usize::from(*ip.get(header + 1)?));
            }
            if protocol == IPV6_FRAGMENT {
                self.datagram = array(ip, header + 4).map(u32::from_be_bytes);
                (big(ip, header + 2)? >> 3 == 0).then_some(())?;
                (protocol, header) = (ip[header], header + 8);
            }
        }
        let transport = ip.get(header..).unwrap_or(&[]);
        if WITH_PORTS.contains(&protocol) {
            self.ends.ports = [big(transport, 0), big(transport, 2)];
        }
        let tcp_header = transport.get(12).filter(|_| protocol == TCP).map(|byte| 4 * usize::from(byte >> 4));
        self.tcp_payload = tcp_header.map(|tcp_header| length.saturating_sub(header + tcp_header) as u32);
        // Without an id or data in sequence, two packets may well be alike.
        if id != 0 || self.tcp_payload > Some(0) {
            let mut hasher = DefaultHasher::new();
            (self.ends.addresses, id, length, transport.get(..8).unwrap_or(transport)).hash(&mut hasher);
            self.fingerprint = Some(hasher.finish());
        }
        Some(())
    }
}

/// The ports of the datagrams that were last seen to begin, for their later fragments.
#[derive(Default)]
pub struct Fragments(VecDeque<(u32, Ends)>);

impl Fragments {
    /// A datagram's fragments follow each other closely, with those of at most so many others between.
    const KEPT: usize = 256;

    pub fn complete(&mut self, mut headers: Headers) -> Headers {
        let Some(id) = headers.datagram else { return headers };
        if headers.ends.ports == [None; 2] {
            let first = self.0.iter().find(|first| first.0 == id && first.1.addresses == headers.ends.addresses);
            headers.ends.ports = first.map_or([None; 2], |first| first.1.ports);
        } else {
            self.0.truncate(Self::KEPT);
            self.0.push_front((id, headers.ends));
        }
        headers
    }
}
