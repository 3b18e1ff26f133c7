//! A capture's packets: those that were chosen, each with its time and its length on the line.

mod frame;
mod records;
mod stream;
mod survey;

use std::io::Read;
use std::ops::Range;

use statmux::Trace;

use super::flags::Flags;
use super::notes::Notes;
use super::options::Key;
use super::roster::{OfEnds, Roster};
use super::samples::packets::{Placed, of_roster};
use super::samples::rejected;
use super::selection::{Selection, Ways};
use super::times::{Calendar, SECOND};
use crate::error::{Error, Result, quoted};
use crate::units::spelling::Unit;
use crate::units::{Units, significant};
use frame::{Fragments, Frame};
use records::{Packet, Records};
use stream::{End, Stream};
use survey::Survey;

/// Of the names kept for messages, which are searched for each packet.
const MOST_INTERFACES_NAMED: usize = 100;
/// The time between two joined captures was not captured if it is so many times the longest pause within any.
const HOLE_RATIO: f64 = 10.0;
/// To name the busiest stations when none is chosen, so many packets are looked at.
const FIRST_PACKETS: u64 = 10_000;

/// The packets of one file or section.
struct Part {
    number: usize,
    times: Range<f64>,
    longest_pause: f64,
}

#[derive(Default)]
struct Taking<'a> {
    wanted: Option<&'a str>,
    selection: Selection,
    /// The interfaces, each with Linux's number for it in a capture of all.
    seen: Vec<(String, Option<u32>)>,
    /// A bit for each of those that has had a packet taken.
    used: u128,
    /// The first time, in whole seconds, and the last since then.
    origin: Option<i128>,
    last: f64,
    parts: Vec<Part>,
    survey: Survey,
    fragments: Fragments,
    /// The first packets that were not chosen.
    passed_over: (u64, Ways),
    packets: u64,
    untimed: u64,
    is_unordered: bool,
    had_pseudo_header: bool,
    unknown_link: Option<u16>,
    /// If the packets' clients are told apart: by what, and who they are or why they cannot be kept.
    clients: Option<(OfEnds, Result<Roster>)>,
}

fn name_of((name, index): &(String, Option<u32>)) -> String {
    index.map_or(name.clone(), |index| format!("index {index}"))
}

impl Taking<'_> {
    #[inline]
    fn place_of_interface(&mut self, packet: &Packet, frame: &Frame) -> usize {
        let (name, link_type) = (&packet.interface.name, packet.interface.link_type);
        let known = self.seen.iter().position(|seen| seen.1 == frame.index && seen.0 == *name);
        if known.is_none() && self.seen.len() < MOST_INTERFACES_NAMED {
            self.seen.push((name.clone(), frame.index));
            self.had_pseudo_header |= frame.had_pseudo_header;
            let is_unknown = !frame.had_pseudo_header && !frame::is_known(link_type);
            self.unknown_link = self.unknown_link.or(is_unknown.then_some(link_type));
        }
        known.unwrap_or(self.seen.len() - 1)
    }

    /// The time and length of a packet, if it is wanted. With no time of its own it takes the last.
    #[inline]
    fn take(&mut self, packet: Packet) -> Option<(f64, u32)> {
        let frame = Frame::of(&packet);
        let place = self.place_of_interface(&packet, &frame);
        let has_index =
            |wanted: &str| frame.index.is_some() && wanted.trim_start_matches("index ").parse().ok() == frame.index;
        self.wanted.is_none_or(|wanted| wanted == packet.interface.name || has_index(wanted)).then_some(())?;
        let headers = (self.selection.reads_headers() || self.clients.is_some())
            .then(|| self.fragments.complete(frame.headers()));
        let is_admitted = match &headers {
            Some(headers) => self.selection.admits(&headers.ends),
            None => self.selection.admits_mark(frame.mark),
        };
        let before = self.last;
        if let Some((whole, part)) = packet.time {
            self.last = (whole - *self.origin.get_or_insert(whole)) as i64 as f64 + part;
        }
        self.extend_part(packet.part, before, packet.time.is_some());
        if !is_admitted {
            self.passed_over.0 += 1;
            if self.passed_over.0 <= FIRST_PACKETS {
                self.passed_over.1.add(&frame.headers().ends, frame.length.into());
            }
            return None;
        }
        (self.packets, self.untimed) = (self.packets + 1, self.untimed + u64::from(packet.time.is_none()));
        self.used |= 1 << place;
        if let Some(((key, kept), headers)) = self.clients.as_mut().zip(headers.as_ref())
            && let Some(Err(error)) = kept.as_mut().ok().map(|roster| roster.add_by_ends(*key, &headers.ends))
        {
            *kept = Err(error);
        }
        self.survey.add(&frame, self.last, headers);
        Some((self.last, frame.length))
    }

    #[inline]
    fn extend_part(&mut self, number: usize, before: f64, is_timed: bool) {
        let time = self.last;
        self.is_unordered |= time < before;
        match self.parts.last_mut().filter(|part| part.number == number) {
            Some(part) => {
                part.longest_pause = part.longest_pause.max(time - before);
                part.times = part.times.start.min(time)..part.times.end.max(time);
            }
            None if is_timed => self.parts.push(Part { number, times: time..time, longest_pause: 0.0 }),
            None => {}
        }
    }

    /// The time between joined captures that none of them covers. Time that two cover is warned of.
    fn holes(&mut self, notes: &mut Notes) -> Vec<Range<f64>> {
        let longest = self.parts.iter().map(|part| part.longest_pause).fold(0.0, f64::max);
        self.parts.sort_by(|a, b| a.times.start.total_cmp(&b.times.start));
        let (mut holes, mut twice) = (Vec::new(), 0.0);
        let mut covered = self.parts.first().map_or(0.0, |part| part.times.end);
        for Range { start, end } in self.parts.iter().skip(1).map(|part| part.times.clone()) {
            holes.extend((longest > 0.0 && start - covered > HOLE_RATIO * longest).then_some(covered..start));
            twice += (covered.min(end) - start).max(0.0);
            covered = covered.max(end);
        }
        if twice > longest {
            let twice = significant(twice, 4);
            notes.warn(format!(
                "the joined captures overlap for {twice} s; if they are of one link, those packets count twice"
            ));
        }
        holes
    }

    /// If some packets were not chosen, the time that all span.
    fn recorded(&self) -> Option<Range<f64>> {
        let all = self.parts.iter().map(|part| part.times.clone());
        all.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).filter(|_| self.passed_over.0 > 0)
    }

    fn interfaces(&self, bits: u128) -> String {
        let chosen = self.seen.iter().enumerate().filter(|(place, _)| bits >> place & 1 == 1);
        Vec::from_iter(chosen.map(|(_, seen)| quoted(&name_of(seen)))).join(", ")
    }

    fn require_packets(&self) -> Result<()> {
        match (self.packets, self.passed_over.0) {
            (0, 1..) => Err(self.selection.none_match("packets", &self.passed_over.1)),
            (0, 0) if !self.seen.is_empty() => Err(Error::new(format!(
                "--series matches no interface; the choices are {}",
                self.interfaces(u128::MAX)
            ))),
            _ => Ok(()),
        }
    }

    fn tell(&self, dropped: u64, notes: &mut Notes) {
        if self.used.count_ones() > 1 {
            notes.warn(format!("added up the interfaces {}; give --series to take one", self.interfaces(self.used)));
        }
        self.survey.tell(&self.selection, notes);
        if dropped > 0 {
            notes.warn(format!(
                "the capture says that it dropped {dropped} packet(s), most likely in the bursts that matter, so the answer is \
                 optimistic; capture again with a larger buffer (-B) or fewer bytes of each packet (-s 96)"
            ));
        }
        if self.passed_over.0 > 0 {
            notes.note(format!("took {} of {} packets", self.packets, self.packets + self.passed_over.0));
        }
        if self.had_pseudo_header {
            notes.note("the header that the capturing host added to each packet is not counted, as it was never sent");
        }
        if let Some(link_type) = self.unknown_link {
            notes.warn(format!(
                "the link type {link_type} is not known, so the lengths may hold a header that was never sent"
            ));
        }
        if self.untimed > 0 {
            let message = format!("{} packet(s) have no time, and take that of the one before", self.untimed);
            notes.flaw(self.untimed as usize, self.packets as usize, message);
        }
        if self.is_unordered {
            notes.note("the packets were not in time order, and have been sorted");
        }
    }
}

pub(super) fn read(reader: &mut dyn Read, flags: &Flags, units: &mut Units, notes: &mut Notes) -> Result<Trace> {
    flags.is(Key::Kind, "packets");
    let (counted, interval) = (flags.counted_unit("a capture")?, flags.interval(units)?);
    let size = units.factor("the capture", counted.unwrap_or(Unit::BYTES))?;
    let selection = Selection::given(flags, &[Key::Host, Key::Net, Key::Port, Key::Vlan, Key::Direction])?;
    let by_key = |key: &str| {
        let unknown =
            || Error::new(format!("--per is {}, but a capture is told apart by {}", quoted(key), OfEnds::CHOICES));
        OfEnds::named(key).map(|of_ends| (of_ends, Ok(Roster::by(key)))).ok_or_else(unknown)
    };
    let clients = flags.get(Key::Per).map(by_key).transpose()?;
    let mut taking = Taking { wanted: flags.get(Key::Series), selection, clients, ..Taking::default() };
    let (mut records, mut end) = (Records::new(Stream::new(reader)), None);
    let packets = std::iter::from_fn(|| {
        while end.is_none() {
            match records.next(|packet| taking.take(packet)) {
                Ok(Some((time, length))) => {
                    return Some((time, size * if counted.is_some() { 1.0 } else { length.into() }));
                }
                Ok(None) => {}
                Err(why) => end = Some(why),
            }
        }
        None
    });
    let trace = match flags.has(Key::Per) {
        true => {
            let packets = Vec::from_iter(packets).into_iter();
            taking
                .clients
                .take()
                .map(|clients| clients.1)
                .transpose()
                .and_then(|it| of_roster(it, packets, 0.0, flags, notes))
        }
        false => Trace::packets(packets, 0.0).map_err(rejected),
    };
    match end {
        Some(End::Fault(error)) => return Err(error),
        // How much is gone cannot be known.
        Some(End::CutOff) => notes
            .warn(format!("the capture is cut off in mid-packet; the {} packets before that are used", taking.packets)),
        _ => {}
    }
    taking.require_packets()?;
    taking.tell(
        records.dropped(|name| {
            taking.wanted.is_none_or(|wanted| wanted == name || taking.seen.iter().any(|it| it.1.is_some()))
        }),
        notes,
    );
    let origin =
        taking.origin.unwrap_or(0).saturating_mul(SECOND.into()).clamp((i64::MIN / 2).into(), (i64::MAX / 2).into())
            as i64;
    let (recorded, holes) = (taking.recorded(), taking.holes(notes));
    let placed = Placed { trace: trace?, origin, calendar: &Calendar::default(), recorded, holes };
    placed.finish(interval, flags, notes)?.with_tcp_share(taking.survey.tcp_share()).map_err(rejected)
}
