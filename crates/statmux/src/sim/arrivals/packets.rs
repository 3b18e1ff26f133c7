//! The packets of any classes, in time order.

use std::iter::repeat_n;
use std::ops::Range;

use rand::RngExt;

use super::captures::Copies;
use super::emitters::Emitters;
use super::individuals::{Individuals, RateChange, check_size};
use super::modulated::ModulatedPackets;
use super::poisson::Flows;
use super::{Arrivals, EVENTS_PER_CHECK, PacketSink};
use crate::error::Result;
use crate::sim::runner::{Random, Worker};
use crate::traffic::{Class, Model, Trace};

/// The classes, sorted by how their packets are made.
#[derive(Default)]
pub struct PacketSources<'a> {
    /// The classes whose fluid is cut into packets.
    paced: Vec<&'a Class>,
    captures: Vec<(&'a Class, &'a Trace)>,
    poisson: Flows,
    modulated: Vec<&'a Class>,
    /// These map each paced or modulated class, copy of a capture and Poisson flow to the class's place in the list
    /// that was given.
    class_of_modulated: Vec<usize>,
    class_of_paced: Vec<usize>,
    class_of_copy: Vec<usize>,
    class_of_flow: Vec<usize>,
    stationary: bool,
}

impl<'a> PacketSources<'a> {
    /// Unless they are `stationary`, they start in their initial states. The senders' phases are random in any case.
    pub fn new(classes: &[&'a Class], stationary: bool) -> Result<Self> {
        let is_followed = |class: &&Class| !matches!(class.source.0, Model::Poisson(_));
        check_size(&Vec::from_iter(classes.iter().copied().filter(is_followed)))?;
        let mut all = Self { poisson: Flows::of_classes(classes.iter().copied()), stationary, ..Self::default() };
        for (place, &class) in classes.iter().enumerate() {
            if class.packet.is_some() {
                all.paced.push(class);
                all.class_of_paced.push(place);
            } else if let Some(trace) = class.source.as_trace() {
                all.captures.push((class, trace));
                all.class_of_copy.extend(repeat_n(place, class.count as usize));
            } else if let Model::Modulated(_) = class.source.0 {
                all.modulated.push(class);
                all.class_of_modulated.push(place);
            }
            all.class_of_flow.extend(repeat_n(place, Flows::of_classes([class]).each.len()));
        }
        Ok(all)
    }

    /// The changes of rate in a unit of time, counted for each sender.
    pub fn change_rate(&self) -> f64 {
        self.paced
            .iter()
            .chain(&self.modulated)
            .map(|class| (class.count * class.senders) as f64 * class.source.event_rate())
            .sum()
    }

    pub fn start(&self, random: &mut Random) -> PacketPath<'_> {
        let individuals = Individuals::start(&self.paced, self.stationary, random);
        let rates = Vec::from_iter(individuals.rates());
        let mut paced = Paced { emitters: Emitters::default(), senders: Vec::new(), class_of_sender: Vec::new() };
        for (source, (class, rate)) in rates.into_iter().enumerate() {
            paced.renew(source, self.paced[class], self.class_of_paced[class], random);
            paced.set_rate(source, 0.0, rate);
        }
        let copies = Copies::start(&self.captures, random);
        let modulated = ModulatedPackets::start(&self.modulated, self.stationary, random);
        PacketPath { sources: self, individuals, paced, copies, modulated, next_poisson: self.poisson.gap(random) }
    }
}

/// The senders of the sources whose fluid is cut into packets.
struct Paced {
    emitters: Emitters,
    /// The numbers of each source's senders.
    senders: Vec<Range<usize>>,
    class_of_sender: Vec<usize>,
}

impl Paced {
    /// Gives a new source its senders, at random phases. It may take the place of a burst that has ended.
    fn renew(&mut self, source: usize, class: &Class, place: usize, random: &mut Random) {
        self.senders.resize(self.senders.len().max(source + 1), 0..0);
        if self.senders[source].len() != class.senders as usize {
            self.senders[source] = self.emitters.next_number()..self.emitters.next_number() + class.senders as usize;
        }
        self.class_of_sender.resize(self.class_of_sender.len().max(self.senders[source].end), 0);
        self.class_of_sender[self.senders[source].clone()].fill(place);
        for sender in self.senders[source].clone() {
            self.emitters.place(sender, class.packet.unwrap_or(0.0), random.random());
        }
    }

    fn set_rate(&mut self, source: usize, time: f64, rate: f64) {
        let senders = self.senders[source].clone();
        senders.clone().for_each(|sender| self.emitters.set_rate(sender, time, rate / senders.len() as f64));
    }
}

pub struct PacketPath<'a> {
    sources: &'a PacketSources<'a>,
    individuals: Individuals<'a>,
    paced: Paced,
    copies: Copies<'a>,
    modulated: ModulatedPackets<'a>,
    next_poisson: f64,
}

impl<S: PacketSink> Arrivals<S> for PacketPath<'_> {
    fn advance(&mut self, until: f64, sink: &mut S, worker: &mut Worker) -> Option<()> {
        let Self { sources, individuals, paced, copies, modulated, next_poisson } = self;
        let mut send = |time: f64, size: f64, class: usize, worker: &mut Worker| {
            worker.count_event().map(|()| sink.packet(time, size, class))
        };
        for round in 1u64.. {
            let next = individuals
                .next_time()
                .min(*next_poisson)
                .min(copies.next_time())
                .min(modulated.next_time())
                .min(until);
            while let Some((time, size, sender)) = paced.emitters.emit_numbered_before(next) {
                if !send(time, size, paced.class_of_sender[sender], worker)? {
                    return Some(());
                }
            }
            let goes_on = if next == until {
                false
            } else if next == *next_poisson {
                *next_poisson += sources.poisson.gap(&mut worker.random);
                let (size, flow) = sources.poisson.draw(&mut worker.random);
                send(next, size, sources.class_of_flow[flow], worker)?
            } else if next == copies.next_time() {
                let (size, copy) = copies.emit()?;
                send(next, size, sources.class_of_copy[copy], worker)?
            } else if next == modulated.next_time() {
                match modulated.step(&mut worker.random) {
                    Some((size, class)) => send(next, size, sources.class_of_modulated[class], worker)?,
                    None => true,
                }
            } else {
                let RateChange { source, class, rate, is_new, .. } = individuals.step(&mut worker.random)?;
                if is_new {
                    paced.renew(source, sources.paced[class], sources.class_of_paced[class], &mut worker.random);
                }
                paced.set_rate(source, next, rate);
                true
            };
            if round.is_multiple_of(EVENTS_PER_CHECK) {
                worker.may_continue()?;
            }
            if !goes_on {
                break;
            }
        }
        Some(())
    }
}
