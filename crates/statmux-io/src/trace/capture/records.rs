//! pcap and pcapng. Only the time and the length on the wire of each packet are read.

use std::io::{BufRead, ErrorKind};

use statmux::Trace;

use super::notes::Notes;
use super::options::TraceOptions;
use super::readings::{counted_from, packet_trace};
use crate::content::capture_magic::{NANOSECONDS, SECTION};
use crate::content::unreadable;
use crate::error::{Error, Result, quoted};
use crate::units::Units;
use crate::units::spelling::{Base, Unit};

/// No packet is this long, so a longer record shows damage.
const LARGEST_RECORD: u32 = 1 << 28;
/// An interface's block is read into memory whole, and holds only a few short options.
const LARGEST_INTERFACE_BLOCK: u32 = 1 << 20;
/// Each takes 12 bytes of memory.
const MOST_PACKETS: u64 = 200_000_000;
/// Of the names kept for messages, which are searched for each packet.
const MOST_INTERFACES_NAMED: usize = 100;

/// Why reading stopped.
enum End {
    Clean,
    CutOff,
    Fault(Error),
}

struct Interface {
    name: String,
    ticks_per_second: u64,
    offset: i64,
}

struct Capture<'a> {
    stream: &'a mut dyn BufRead,
    position: u64,
    big_endian: bool,
    /// Those of the current section. A pcap file has one.
    interfaces: Vec<Interface>,
    wanted: Option<&'a str>,
    seen: Vec<String>,
    /// The first time, in whole seconds, and the last since then.
    origin: Option<i128>,
    last: f64,
    packets: u64,
    untimed: u64,
    backward: u64,
}

type Step<T> = std::result::Result<T, End>;

impl Capture<'_> {
    fn bytes<const N: usize>(&mut self) -> Step<[u8; N]> {
        let mut bytes = [0; N];
        self.stream.read_exact(&mut bytes).map_err(ended)?;
        self.position += N as u64;
        Ok(bytes)
    }

    fn decode(&self, bytes: &[u8]) -> u64 {
        let shifted = |sum: u64, byte: &u8| sum << 8 | u64::from(*byte);
        if self.big_endian { bytes.iter().fold(0, shifted) } else { bytes.iter().rev().fold(0, shifted) }
    }

    fn words<const N: usize>(&mut self) -> Step<[u32; N]> {
        let mut words = [[0; 4]; N];
        self.stream.read_exact(words.as_flattened_mut()).map_err(ended)?;
        self.position += 4 * N as u64;
        Ok(words.map(if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes }))
    }

    fn skip(&mut self, mut count: usize) -> Step<()> {
        self.position += count as u64;
        while count > 0 {
            let available = self.stream.fill_buf().map_err(ended)?.len().min(count);
            if available == 0 {
                return Err(End::CutOff);
            }
            self.stream.consume(available);
            count -= available;
        }
        Ok(())
    }

    fn damaged(&self, what: &str) -> End {
        End::Fault(Error::new(format!(
            "the capture is damaged near byte {}, after {} packets: {what}",
            self.position, self.packets
        )))
    }

    fn check_for_more(&mut self) -> Step<()> {
        if self.packets >= MOST_PACKETS {
            return Err(End::Fault(Error::past_limit(
                "the capture has more than the limit of 200 million packets; split it",
            )));
        }
        if self.stream.fill_buf().map_err(ended)?.is_empty() { Err(End::Clean) } else { Ok(()) }
    }

    /// The time and length of a packet, if its interface is wanted. With no ticks it takes the last time.
    fn packet(&mut self, interface: u32, ticks: Option<u64>, length: u32) -> Step<Option<(f64, u32)>> {
        let interface = self
            .interfaces
            .get(interface as usize)
            .ok_or_else(|| self.damaged("a packet names an interface that was not described"))?;
        if length > LARGEST_RECORD {
            return Err(self.damaged("a packet is over 256 MiB long"));
        }
        if self.seen.last() != Some(&interface.name)
            && !self.seen.contains(&interface.name)
            && self.seen.len() < MOST_INTERFACES_NAMED
        {
            self.seen.push(interface.name.clone());
        }
        if self.wanted.is_some_and(|wanted| wanted != interface.name) {
            return Ok(None);
        }
        if let Some(ticks) = ticks {
            let whole = i128::from(ticks / interface.ticks_per_second) + i128::from(interface.offset);
            let part = (ticks % interface.ticks_per_second) as f64 / interface.ticks_per_second as f64;
            self.last = if self.origin.is_none() { part } else { self.last };
            let time = (whole - *self.origin.get_or_insert(whole)) as i64 as f64 + part;
            self.backward += u64::from(time < std::mem::replace(&mut self.last, time));
        }
        (self.packets, self.untimed) = (self.packets + 1, self.untimed + u64::from(ticks.is_none()));
        Ok(Some((self.last, length)))
    }

    fn pcap_header(&mut self, magic: [u8; 4]) -> Step<()> {
        self.big_endian = magic[0] == 0xa1;
        let ticks_per_second = if self.decode(&magic) == u64::from(NANOSECONDS) { 1_000_000_000 } else { 1_000_000 };
        self.interfaces = vec![Interface { name: "0".into(), ticks_per_second, offset: 0 }];
        self.skip(20)
    }

    fn pcap_record(&mut self) -> Step<Option<(f64, u32)>> {
        self.check_for_more()?;
        let [seconds, part, captured, length] = self.words()?;
        let per_second = self.interfaces[0].ticks_per_second;
        if captured > LARGEST_RECORD || u64::from(part) > per_second {
            return Err(self.damaged("a record's header makes no sense"));
        }
        self.skip(captured as usize)?;
        self.packet(0, Some(u64::from(seconds) * per_second + u64::from(part)), length)
    }

    /// Reads a section's header, after its type.
    fn section(&mut self) -> Step<()> {
        let (length, order) = (self.bytes::<4>()?, self.bytes::<4>()?);
        self.big_endian = order[0] == 0x1a;
        let length = self.decode(&length);
        if self.decode(&order) != 0x1a2b_3c4d || !(28..=LARGEST_RECORD.into()).contains(&length) {
            return Err(self.damaged("a section's header makes no sense"));
        }
        self.interfaces.clear();
        self.skip(length as usize - 12)
    }

    fn interface(&mut self, length: usize) -> Step<()> {
        let mut body = vec![0; length];
        self.stream.read_exact(&mut body).map_err(ended)?;
        self.position += length as u64;
        let mut interface =
            Interface { name: self.interfaces.len().to_string(), ticks_per_second: 1_000_000, offset: 0 };
        let mut options = body.get(8..).unwrap_or(&[]);
        while let Some((head, rest)) = options.split_at_checked(4) {
            let (code, size) = (self.decode(&head[..2]), self.decode(&head[2..]) as usize);
            match (code, rest.get(..size)) {
                (2, Some(name)) => interface.name = String::from_utf8_lossy(name).trim_end_matches('\0').to_string(),
                (9, Some(&[power])) => {
                    let ticks = if power < 128 {
                        10u64.checked_pow(power.into())
                    } else {
                        2u64.checked_pow(u32::from(power) - 128)
                    };
                    interface.ticks_per_second =
                        ticks.ok_or_else(|| self.damaged("an interface's time resolution is too fine"))?;
                }
                (14, Some(offset)) if size == 8 => interface.offset = self.decode(offset) as i64,
                (0, _) | (_, None) => break,
                _ => {}
            }
            options = rest.get(size.next_multiple_of(4)..).unwrap_or(&[]);
        }
        self.interfaces.push(interface);
        Ok(())
    }

    fn pcapng_block(&mut self) -> Step<Option<(f64, u32)>> {
        self.check_for_more()?;
        let [kind] = self.words()?;
        if kind == SECTION {
            return self.section().map(|()| None);
        }
        let [length] = self.words()?;
        let header = match kind {
            2 | 6 => 20,
            3 => 4,
            _ => 0,
        };
        if length > if kind == 1 { LARGEST_INTERFACE_BLOCK } else { LARGEST_RECORD }
            || length < 12 + header
            || length % 4 != 0
        {
            return Err(self.damaged("a block's length makes no sense"));
        }
        let found = match kind {
            2 | 6 => {
                let [id, high, low, _, wire] = self.words()?;
                // The obsolete packet block has a 16-bit interface beside a count of drops.
                let id = if kind == 6 {
                    id
                } else if self.big_endian {
                    id >> 16
                } else {
                    id & 0xffff
                };
                Some((id, Some(u64::from(high) << 32 | u64::from(low)), wire))
            }
            3 => Some((0, None, self.words::<1>()?[0])),
            _ => None,
        };
        let rest = (length - 12 - header) as usize;
        if kind == 1 {
            self.interface(rest)?
        } else {
            self.skip(rest)?
        }
        if self.words()? != [length] {
            return Err(self.damaged("a block's two lengths differ"));
        }
        found.map_or(Ok(None), |(id, ticks, wire)| self.packet(id, ticks, wire))
    }
}

fn ended(cause: std::io::Error) -> End {
    if cause.kind() == ErrorKind::UnexpectedEof { End::CutOff } else { End::Fault(unreadable(cause)) }
}

pub(super) fn read(
    stream: &mut dyn BufRead,
    options: &TraceOptions,
    units: &mut Units,
    notes: &mut Notes,
) -> Result<Trace> {
    let counts_packets = options.unit.as_deref().and_then(Unit::recognise) == Some(Unit::Amount(Base::Packets, 1.0));
    let size = units.factor(
        "the capture",
        if counts_packets { Unit::Amount(Base::Packets, 1.0) } else { Unit::Amount(Base::Bits, 8.0) },
    )?;
    let (interval, wanted) = (options.interval(units)?, options.series.as_deref());
    let mut capture = Capture {
        stream,
        position: 0,
        big_endian: false,
        interfaces: Vec::new(),
        wanted,
        seen: Vec::new(),
        origin: None,
        last: 0.0,
        packets: 0,
        untimed: 0,
        backward: 0,
    };
    let mut is_pcapng = false;
    let mut end = capture
        .bytes::<4>()
        .and_then(|magic| {
            is_pcapng = u32::from_le_bytes(magic) == SECTION;
            if is_pcapng { capture.section() } else { capture.pcap_header(magic) }
        })
        .err();
    let packets = std::iter::from_fn(|| {
        while end.is_none() {
            match if is_pcapng { capture.pcapng_block() } else { capture.pcap_record() } {
                Ok(Some((time, length))) => {
                    return Some((time, size * if counts_packets { 1.0 } else { length.into() }));
                }
                Ok(None) => {}
                Err(why) => end = Some(why),
            }
        }
        None
    });
    let trace = packet_trace(packets, 0.0, interval);

    let interfaces = capture.seen.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
    match end {
        Some(End::Fault(error)) => return Err(error),
        _ if capture.packets == 0 && !capture.seen.is_empty() => {
            return Err(Error::new(format!("--series matches no interface; the choices are {interfaces}")));
        }
        // How much is gone cannot be known.
        Some(End::CutOff) => notes.warn(format!(
            "the capture is cut off in mid-packet; the {} packets before that are used",
            capture.packets
        )),
        _ => {}
    }
    if wanted.is_none() && capture.seen.len() > 1 {
        notes.warn(format!("added up the interfaces {interfaces}; give --series to take one"));
    }
    if capture.untimed > 0 {
        let message = format!("{} packet(s) have no time, and take that of the one before", capture.untimed);
        notes.flaw(capture.untimed as usize, capture.packets as usize, message);
    }
    if capture.backward > 0 {
        notes.note("the packets were not in time order, and have been sorted");
    }
    counted_from(trace?, capture.origin.unwrap_or(0) as f64)
}
