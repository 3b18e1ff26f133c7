//! Whole packets: their sizes, and the traffic as the line carries it.

use std::borrow::Cow;

use super::class::Class;
use super::mix::Traffic;
use super::modulated::Modulated;
use super::poisson::{Beyond, Poisson};
use super::source::{Model, Source};
use super::transport::SEGMENT;
use crate::answer::{Cause, QueueKind, Size, Warning};
use crate::error::{Error, Missing, Result};
use crate::numeric::{largest, smallest};

/// The sizes that some traffic's packets have.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct PacketSizes {
    pub least: f64,
    pub mean: f64,
    /// The largest size, which is infinite if the sizes have no bound.
    pub most: f64,
}

impl PacketSizes {
    pub fn all(size: f64) -> Self {
        Self { least: size, mean: size, most: size }
    }

    pub fn are_alike(&self) -> bool {
        self.least == self.most
    }
}

impl Source {
    /// The sizes, for a source that is made of packets.
    pub(crate) fn own_packets(&self) -> Option<PacketSizes> {
        match &self.0 {
            Model::Poisson(Poisson { size, overhead, .. }) | Model::Modulated(Modulated { size, overhead, .. }) => {
                let mean = size.mean + overhead;
                let (least, most) = if size.is_deterministic() { (mean, mean) } else { (*overhead, f64::INFINITY) };
                Some(PacketSizes { least, mean, most })
            }
            Model::Trace(trace) => trace.packet_sizes,
            _ => None,
        }
    }
}

impl Class {
    pub(crate) fn packet_sizes(&self) -> Option<PacketSizes> {
        self.source.own_packets().or(self.packet.map(PacketSizes::all))
    }

    /// The share of its traffic on the line that is not overhead.
    pub(crate) fn payload_share(&self) -> f64 {
        self.packet.map_or(1.0, |packet| 1.0 - self.overhead / packet)
    }

    /// What one source sends in packets that are larger than a size, as a rate.
    pub(crate) fn rate_in_packets_over(&self, size: f64) -> f64 {
        let of_poisson = |poisson: Poisson| {
            let beyond = Beyond::of(&poisson.flows(1), 1.0, size);
            beyond.mean + size * beyond.probability
        };
        match (&self.source.0, self.packet) {
            (Model::Poisson(poisson), _) => of_poisson(*poisson),
            (&Model::Modulated(Modulated { ref payload, size, overhead }), _) => {
                of_poisson(Poisson { arrival_rate: payload.mean() / size.mean, size, overhead })
            }
            (Model::Trace(trace), None) => {
                trace.samples().map(|packet| packet.1).filter(|own| *own > size).sum::<f64>() / trace.duration
            }
            (_, packet) => f64::from(packet.is_some_and(|packet| packet > size)) * self.source.mean(),
        }
    }

    /// The class with each packet longer by the overhead. It must have a size.
    fn with_overhead(&self, overhead: f64) -> Result<Self> {
        let source = match (&self.source.0, self.packet) {
            (Model::Poisson(poisson), _) => Source(Model::Poisson(Poisson { overhead, ..*poisson })),
            (Model::Modulated(modulated), _) => Source(Model::Modulated(Modulated { overhead, ..modulated.clone() })),
            (Model::Trace(trace), None) => Source::trace(trace.resized(|size| size + overhead)?),
            (_, packet) => self.source.scaled(packet.map_or(1.0, |packet| 1.0 + overhead / packet))?,
        };
        Ok(Self { source, packet: self.packet.map(|packet| packet + overhead), overhead, ..self.clone() })
    }
}

impl Traffic {
    /// Makes each unit a packet, if the amounts count whole items such as requests and no kind of queue was chosen.
    pub(crate) fn with_whole_items(self) -> Self {
        let is_open = self.chosen_queue.is_none() && !self.holds_packets() && self.trace().is_none();
        if is_open && self.likely_packet == Some(1.0) { Self { packet: Some(1.0), ..self } } else { self }
    }

    /// The kind of queue that its questions are about.
    pub fn queue_kind(&self) -> QueueKind {
        let has_packets = || self.packet.is_some() || self.classes.iter().any(|class| class.packet_sizes().is_some());
        self.chosen_queue.unwrap_or_else(|| if has_packets() { QueueKind::Packets } else { QueueKind::Fluid })
    }

    /// The amount that one of [`Size::Packets`] stands for: the mean packet, or in a fluid queue the link's own.
    pub fn packet_unit(&self) -> Option<f64> {
        let of_link = self.packet.filter(|_| !self.holds_packets());
        of_link.or_else(|| self.packet_sizes().map(|sizes| sizes.mean))
    }

    pub(crate) fn holds_packets(&self) -> bool {
        self.queue_kind() == QueueKind::Packets
    }

    /// Whether any class's packets come at random, whether or not their rate varies.
    pub(crate) fn has_poisson_packets(&self) -> bool {
        self.classes.iter().any(|class| matches!(class.source.0, Model::Poisson(_) | Model::Modulated(_)))
    }

    pub(crate) fn has_poisson_spacing(&self) -> bool {
        self.active().any(|class| matches!(class.source.0, Model::Modulated(_)))
    }

    /// The volume of one packet from each sender. A sender's packets are never more than one ahead of its fluid, so
    /// this bounds how far the packets can lead.
    pub(crate) fn one_packet_from_each(&self) -> f64 {
        self.active().map(|class| (class.count * class.senders) as f64 * class.packet.unwrap_or(0.0)).sum()
    }

    /// Checks that each source's rate can be cut into packets.
    pub(crate) fn require_no_gaussian(&self) -> Result<()> {
        let has_gaussian = self.active().any(|class| matches!(class.source.0, Model::Gaussian(_)));
        let refusal = || Error::not_applicable("a Gaussian rate can be negative, and makes no packets or cells");
        (!has_gaussian).then_some(()).ok_or_else(refusal)
    }

    /// Checks that this traffic can be followed packet by packet.
    pub(crate) fn require_packets(&self) -> Result<()> {
        self.require_no_gaussian()?;
        let has_series = self.active().any(|class| class.source.as_trace().is_some_and(|trace| !trace.is_packets()));
        (!has_series).then_some(()).ok_or_else(|| Error::not_applicable("a series of averages holds no packets"))
    }

    /// The packet sizes of the classes in the tagged queue that send. If none sends, as in an admission, all count
    /// equally.
    pub(crate) fn packet_sizes(&self) -> Option<PacketSizes> {
        let is_whole = !self.is_tagged();
        let in_queue = || self.classes.iter().filter(|class| is_whole || self.role_of(class).is_in_queue());
        let is_idle = in_queue().all(|class| class.mean_rate() == 0.0);
        let of_class = |class: &Class| {
            let rate = if is_idle { 1.0 } else { class.mean_rate() };
            Some((rate, class.packet_sizes().or(self.packet.map(PacketSizes::all))?)).filter(|_| rate > 0.0)
        };
        let all: Vec<(f64, PacketSizes)> = in_queue().filter_map(of_class).collect();
        let (least, most) = (smallest(all.iter().map(|it| it.1.least)), largest(all.iter().map(|it| it.1.most)));
        let packets: f64 = all.iter().map(|(rate, sizes)| rate / sizes.mean).sum();
        let mean = (all.iter().map(|it| it.0).sum::<f64>() / packets).min(most).max(least);
        (!all.is_empty()).then_some(PacketSizes { least, mean, most })
    }

    /// The packets that arrive in a unit of time.
    pub(crate) fn packet_rate(&self) -> f64 {
        self.packet_sizes().map_or(0.0, |sizes| self.mean_rate() / sizes.mean)
    }

    /// The size for classes that have none: the link's, or else the mean of the others', or else that of TCP.
    fn default_packet(&self) -> Option<f64> {
        let of_any = || self.classes.iter().find_map(Class::packet_sizes);
        self.packet
            .or_else(|| self.packet_sizes().or_else(of_any).map(|sizes| sizes.mean))
            .or(self.has_tcp().then_some(SEGMENT))
    }

    /// A note that some class takes its packet size from the others, if one does.
    pub(crate) fn note_on_borrowed_packet(&self, overhead: f64) -> Option<Warning> {
        let needs_sizes = self.packet.is_none() && (self.holds_packets() || overhead > 0.0);
        let class =
            self.classes.iter().find(|class| needs_sizes && class.packet_sizes().is_none() && !class.is_tcp())?;
        let note =
            format!("{:?} has no packet size, so it takes the others' mean; to set one, give --packet", class.name);
        Some(Warning::of(Cause::Assumption, note))
    }

    pub(crate) fn require_packet_unit(&self, sizes: impl IntoIterator<Item = Size>) -> Result<()> {
        let counts_packets = sizes.into_iter().any(|size| matches!(size, Size::Packets(count) if count > 0.0));
        let is_missing = counts_packets && self.default_packet().is_none();
        Error::if_missing(Vec::from_iter(is_missing.then_some(Missing::Packet)))
    }

    /// The traffic as solvers see it. Every class has its packet size if it needs one, each packet is longer by the
    /// overhead, and a fluid queue has Poisson packets as their rate.
    pub(crate) fn on_the_line(&self, overhead: f64) -> Result<Cow<'_, Self>> {
        if !self.holds_packets() && overhead == 0.0 && !self.has_poisson_packets() {
            return Ok(Cow::Borrowed(self));
        }
        let is_vague = self.has_contracts() || self.active().any(|class| class.source.lacks_burst_length());
        if self.holds_packets() && self.has_poisson_spacing() && is_vague {
            let message = "beside a class with poisson spacing, every class needs its burst length and none can be a token bucket";
            return Err(Error::invalid("spacing", message));
        }
        let packet = self.default_packet();
        Error::if_missing(Vec::from_iter(packet.is_none().then_some(Missing::Packet)))?;
        let carried = |class: &Class| {
            let usual = self.packet.or(class.is_tcp().then_some(SEGMENT)).or(packet);
            let own = class.packet.or(usual).filter(|_| class.source.own_packets().is_none());
            let mut class = Class { packet: own, ..class.clone() };
            if overhead > 0.0 {
                class = class.with_overhead(overhead)?;
            }
            let source = match (&class.source.0, self.queue_kind()) {
                (Model::Poisson(_), QueueKind::Fluid) => Source::constant(class.source.mean())?,
                (Model::Modulated(modulated), QueueKind::Fluid) => modulated.payload.scaled(modulated.line_factor())?,
                _ => return Ok(class),
            };
            Ok(Class { packet: class.packet_sizes().map(|sizes| sizes.mean), source, ..class })
        };
        let classes = self.classes.iter().map(carried).collect::<Result<_>>()?;
        Ok(Cow::Owned(Self { classes, packet: self.packet.map(|packet| packet + overhead), ..*self }))
    }

    /// The same traffic as a fluid. Any overhead must already be part of it.
    pub(crate) fn as_fluid(&self) -> Result<Self> {
        Ok(self.clone().with_queue(QueueKind::Fluid).on_the_line(0.0)?.into_owned())
    }

    pub(crate) fn with_queue(self, kind: QueueKind) -> Self {
        Self { chosen_queue: Some(kind), ..self }
    }

    /// A buffer or a level as an amount, at this capacity.
    pub(crate) fn amount(&self, size: Size, capacity: f64) -> f64 {
        match size {
            Size::Amount(amount) => amount,
            Size::Time(time) => time * capacity,
            Size::Packets(count) => count * self.packet_unit().unwrap_or(1.0),
        }
    }
}
