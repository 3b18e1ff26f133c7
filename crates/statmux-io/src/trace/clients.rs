//! Records which client sent each packet or request, by the key that `--per` names.

use std::fmt::Write;

use foldhash::HashMap;
use statmux::Clients;

use super::notes::Notes;
use super::selection::Endpoints;
use crate::error::{Error, Result, quoted};

/// The key for the client address in an access log, and for the source address in a capture.
pub const CLIENT: &str = "client";
/// The key for the first address in X-Forwarded-For.
pub const FORWARDED: &str = "forwarded";
/// The clients are limited because each costs about 100 bytes of memory beyond its name.
const MAX_NAMES: usize = 5_000_000;
const MAX_NAME_BYTES: usize = 500_000_000;
/// The client of all rows that have no value for the key.
const UNKNOWN_CLIENT: &str = "-";

/// Maps the synonyms of a key to one name.
pub fn canonical_key(key: &str) -> &str {
    match key.to_lowercase().as_str() {
        "client" | "clients" | "address" | "ip" | "source" | "src" | "sender" => CLIENT,
        "destination" | "dst" | "receiver" => "destination",
        "flow" | "flows" | "connection" => "flow",
        "path" | "url" | "uri" => "path",
        "agent" | "user-agent" | "user_agent" => "agent",
        "referer" | "referrer" => "referer",
        _ => key,
    }
}

/// Whether clients that were read by the key `known` are those that `--per` asks for. Behind a proxy, the clients are
/// the forwarded addresses.
pub fn is_key_of(asked: &str, known: &str) -> bool {
    canonical_key(asked).eq_ignore_ascii_case(known) || canonical_key(asked) == CLIENT && known == FORWARDED
}

#[derive(Default)]
pub struct ClientIndex {
    key: String,
    indices: HashMap<Box<str>, u32>,
    name_bytes: usize,
    pub of_packets: Vec<u32>,
    /// A reused buffer for names that are built from several fields.
    scratch: String,
}

/// A key that is derived from a packet's addresses, ports or VLAN.
#[derive(Clone, Copy)]
pub enum EndpointKey {
    Address(usize),
    Flow,
    Port,
    Vlan,
}

impl EndpointKey {
    pub const CHOICES: &str = "client (the source address), destination, flow, port or vlan";

    pub fn named(key: &str) -> Option<Self> {
        Some(match canonical_key(key) {
            CLIENT => Self::Address(0),
            "destination" => Self::Address(1),
            "flow" => Self::Flow,
            "port" => Self::Port,
            "vlan" => Self::Vlan,
            _ => return None,
        })
    }

    /// Writes the packet's value for this key, or nothing if it has none.
    fn write(self, ends: &Endpoints, name: &mut String) -> Option<()> {
        let socket = |side: usize| Some(std::net::SocketAddr::new(ends.addresses[side]?, ends.ports[side]?));
        match (self, socket(0).zip(socket(1))) {
            (Self::Address(side), _) => write!(name, "{}", ends.addresses[side]?),
            (Self::Flow, Some((from, to))) => write!(name, "{from} > {to}"),
            (Self::Flow, None) => write!(name, "{} > {}", ends.addresses[0]?, ends.addresses[1]?),
            (Self::Port, _) => write!(name, "{}", ends.ports[1]?),
            (Self::Vlan, _) => write!(name, "{}", ends.vlans[0]?),
        }
        .ok()
    }
}

impl ClientIndex {
    pub fn by(key: &str) -> Self {
        Self { key: canonical_key(key).to_string(), ..Self::default() }
    }

    #[inline]
    pub fn add(&mut self, name: &str) -> Result<()> {
        self.index_of(name).map(|index| self.of_packets.push(index))
    }

    /// Returns the same clients for other packets, given the index of each packet's client.
    pub fn for_packets(&self, of_packets: Vec<u32>) -> Self {
        Self { key: self.key.clone(), indices: self.indices.clone(), of_packets, ..Self::default() }
    }

    #[inline]
    fn index_of(&mut self, name: &str) -> Result<u32> {
        let name = if name.is_empty() { UNKNOWN_CLIENT } else { name };
        let index = match self.indices.get(name) {
            Some(&index) => index,
            None if self.indices.len() == MAX_NAMES || self.name_bytes > MAX_NAME_BYTES => {
                return Err(Error::past_limit(
                    "--per gives more than the limit of 5 million clients, or of 500 MB of names",
                ));
            }
            None => {
                let index = self.indices.len() as u32;
                self.name_bytes += name.len();
                self.indices.insert(name.into(), index);
                index
            }
        };
        Ok(index)
    }

    pub fn add_endpoints(&mut self, key: EndpointKey, ends: &Endpoints) -> Result<()> {
        self.index_of_endpoints(key, ends).map(|index| self.of_packets.push(index))
    }

    pub fn index_of_endpoints(&mut self, key: EndpointKey, ends: &Endpoints) -> Result<u32> {
        let mut name = std::mem::take(&mut self.scratch);
        name.clear();
        key.write(ends, &mut name);
        self.index_of(&name).inspect(|_| self.scratch = name)
    }

    fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.indices.len()];
        self.of_packets.iter().for_each(|&index| counts[index as usize] += 1);
        counts
    }

    /// Returns the number of named clients, and the name and packet count of the busiest.
    pub fn busiest(&self) -> Option<(usize, &str, usize)> {
        let (counts, named) = (self.counts(), || self.indices.iter().filter(|it| &**it.0 != UNKNOWN_CLIENT));
        let most = named().map(|(name, &index)| (counts[index as usize], std::cmp::Reverse(&**name))).max()?;
        Some((named().count(), most.1.0, most.0))
    }

    /// Reports the rows that lack the `--per` key, and fails if all do.
    pub fn report_missing(&self, notes: &mut Notes) -> Result<()> {
        let Some(count) =
            self.indices.get(UNKNOWN_CLIENT).map(|&index| self.counts()[index as usize]).filter(|count| *count > 0)
        else {
            return Ok(());
        };
        if self.indices.len() == 1 {
            return Err(Error::new(format!(
                "--per is {}, but no packet or row has a value for that",
                quoted(&self.key)
            )));
        }
        let message = format!(
            "{count} packet(s) or row(s) have no {}, and share the bucket {UNKNOWN_CLIENT:?}",
            quoted(&self.key)
        );
        notes.report_flaw(count, self.of_packets.len(), message);
        Ok(())
    }

    /// Refuses names that lost letters in decoding, since different clients could then share one bucket.
    pub fn into_clients(self) -> Result<Clients> {
        if let Some(name) = self.indices.keys().filter(|name| name.contains(char::REPLACEMENT_CHARACTER)).min() {
            return Err(Error::new(format!(
                "the {} {} has letters that are not in UTF-8, so it cannot be told from others; save the file as UTF-8",
                self.key,
                quoted(name)
            )));
        }
        let mut names = vec![String::new(); self.indices.len()];
        self.indices.into_iter().for_each(|(name, index)| names[index as usize] = name.into());
        Clients::new(self.key, names, self.of_packets).map_err(Error::from_model)
    }
}
