//! What a solver declares of itself. `auto` and `all` choose among methods by this alone.

use crate::answer::{Kind, Metric, QueueKind};
use crate::error::{Error, Result};
use crate::link::{Outage, Queue};
use crate::traffic::{Traffic, TrafficKind};

/// The features of a queue that decide which solvers can take it.
#[derive(Clone, Copy)]
pub struct Profile {
    pub queue: QueueKind,
    pub traffic: TrafficKind,
    /// Whether the question is about some tagged classes, and not about all traffic.
    pub is_tagged: bool,
    pub has_outages: bool,
}

impl Profile {
    pub fn new(traffic: &Traffic, outages: Option<Outage>) -> Self {
        let has_outages = outages.is_some();
        let (queue, is_tagged) = (traffic.queue_kind(), traffic.is_tagged());
        Self { queue, traffic: traffic.kind(has_outages), is_tagged, has_outages }
    }

    pub fn of(queue: Queue) -> Self {
        Self::new(queue.traffic, queue.outages)
    }
}

/// What a solver can answer in the steady state, and how far to trust it. It may still refuse a particular model.
#[derive(Clone, Copy)]
pub struct Offer {
    /// The kinds of traffic that it covers, each with the best kind of answer that it gives for them.
    pub kinds: &'static [(TrafficKind, Kind)],
    pub queue: QueueKind,
    pub steady: &'static [Metric],
    /// Whether it answers for the tagged classes, and not for all traffic in one queue.
    pub of_class: bool,
    /// Whether it can show that a probability is exactly 0, as a target of 0 needs.
    pub shows_zero: bool,
    pub order: Order,
}

/// When `auto` tries a method, among those of the same kind.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Order {
    First,
    AsListed,
    /// It is tried after all other methods, whatever their kind.
    Last,
    OnlyByName,
}

pub const TAILS: &[Metric] = &[Metric::Overflow, Metric::Loss];

impl Offer {
    /// The offer of an approximation for a fluid. Other solvers start from it, and declare only where they differ.
    pub const APPROXIMATION: Self = Self {
        kinds: &[(TrafficKind::Models, Kind::Approximation), (TrafficKind::Gaussian, Kind::Approximation)],
        queue: QueueKind::Fluid,
        steady: &[Metric::Overflow, Metric::Loss, Metric::MeanContent],
        of_class: false,
        shows_zero: false,
        order: Order::AsListed,
    };

    /// The same for whole packets.
    pub const OF_PACKETS: Self = Self { queue: QueueKind::Packets, ..Self::APPROXIMATION };

    /// The same for the tagged classes.
    pub const OF_CLASS: Self = Self { of_class: true, ..Self::APPROXIMATION };

    fn kind_for_traffic(&self, traffic: TrafficKind) -> Option<Kind> {
        self.kinds.iter().find(|covered| covered.0 == traffic).map(|covered| covered.1)
    }

    pub fn takes_copies(&self) -> bool {
        self.kind_for_traffic(TrafficKind::Copies).is_some()
    }

    /// Whether `auto` and `all` may take it for such a queue.
    pub fn suits(&self, profile: Profile) -> bool {
        (self.queue, self.of_class) == (profile.queue, profile.is_tagged) && self.order != Order::OnlyByName
    }

    /// The kind of its answers for this traffic, or why it has none.
    pub fn kind_for(&self, profile: Profile) -> Result<Kind> {
        let kind = profile.traffic;
        let covers = |other| self.kind_for_traffic(other).is_some();
        self.kind_for_traffic(kind).ok_or_else(|| {
            Error::not_applicable(match kind {
                TrafficKind::Copies if covers(TrafficKind::OneTrace) && profile.has_outages => {
                    "outages come at random, so they have to be simulated"
                }
                TrafficKind::Copies if covers(TrafficKind::OneTrace) => {
                    "it runs a single trace, alone or beside constant sources"
                }
                TrafficKind::Modulated => "it does not cover sources with poisson spacing",
                TrafficKind::Regulated => "it needs source models, not contracts",
                _ if covers(TrafficKind::Regulated) && !covers(TrafficKind::Models) => "it needs a token-bucket class",
                _ if !covers(TrafficKind::Models) => "it needs a measured trace",
                TrafficKind::OneTrace if self.takes_copies() => "a single trace has nothing random in it; use replay",
                TrafficKind::OneTrace | TrafficKind::Copies => "it needs a source model, not a trace",
                TrafficKind::Untimed => "it needs each class's burst length, mean_on",
                TrafficKind::Models | TrafficKind::Gaussian => "it covers on-off, markov and poisson-bursts sources",
            })
        })
    }
}
