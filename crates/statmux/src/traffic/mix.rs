//! The classes of traffic that are offered to a resource. They know nothing of what serves them.

use super::class::Class;
use super::source::{Model, Source};
use super::trace::Trace;
use super::transport::TcpSettings;
use crate::answer::{Kind, Method, QueueKind};
use crate::error::{Error, Missing, Result};

/// What is known of the traffic, which decides the methods that can answer and how well.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum TrafficKind {
    /// Source models, not all of them Gaussian or constant.
    Models,
    /// Gaussian or constant sources alone.
    Gaussian,
    /// Some class has no burst length.
    Untimed,
    /// Some class's packets come at random at a rate that varies.
    Modulated,
    /// Some class is known only by its contract.
    Regulated,
    /// One trace is all that varies. In a packet queue, the phases of constant sources vary too.
    OneTrace,
    /// There are copies of traces, or a trace beside a model or on a link with outages.
    Copies,
}

/// Several classes of sources, and how their traffic is cut into packets.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Traffic {
    pub classes: Vec<Class>,
    /// Whether it is taken as a fluid or as packets. `None` leaves that to whether any packet size is known.
    pub chosen_queue: Option<QueueKind>,
    /// The size of a packet, for the classes that have none of their own.
    pub packet: Option<f64>,
    /// How large a packet might be where no size is given. It only decides on warnings.
    pub likely_packet: Option<f64>,
    /// The amount in one cell, for methods that count cells.
    pub cell: f64,
    /// What the classes leave open of their TCP connections. `None` if the units may be others than bits and seconds.
    pub tcp: Option<TcpSettings>,
}

impl Traffic {
    pub fn new(classes: impl IntoIterator<Item = Class>) -> Result<Self> {
        let classes: Vec<Class> = classes.into_iter().collect();
        for (i, class) in classes.iter().enumerate() {
            if classes[..i].iter().any(|earlier| earlier.name == class.name) {
                return Err(Error::invalid("name", format!("two classes have the name {:?}; rename one", class.name)));
            }
        }
        let traffic = Self::unchecked(classes);
        traffic.check_queues()?;
        traffic.require_traffic().map(|()| traffic)
    }

    /// For classes that are known to be sound, and that may send nothing.
    pub fn unchecked(classes: Vec<Class>) -> Self {
        Self { classes, chosen_queue: None, packet: None, likely_packet: None, cell: 1.0, tcp: None }
    }

    pub fn require_traffic(&self) -> Result<()> {
        if self.mean_rate() == 0.0 && self.classes.iter().all(|class| class.is_counted) {
            return Err(Error::invalid("source", "there is no traffic: no source has a count and a rate above zero"));
        }
        Ok(())
    }

    pub fn index_of(&self, class: &str) -> Result<usize> {
        let names: Vec<&str> = self.classes.iter().map(Class::name).collect();
        let unknown = || Error::invalid("class", format!("there is no class {class:?}; the classes are {names:?}"));
        names.iter().position(|name| *name == class).ok_or_else(unknown)
    }

    /// The classes that hold at least one source. An idle trace is no traffic, and must not pass for it.
    pub fn active(&self) -> impl Iterator<Item = &Class> {
        self.classes.iter().filter(|class| class.count > 0 && !class.source.is_idle_trace())
    }

    /// Whether some class is said to use TCP.
    pub fn has_tcp(&self) -> bool {
        self.classes.iter().any(Class::is_tcp)
    }

    /// The classes whose rate varies.
    pub fn varying(&self) -> impl Iterator<Item = &Class> {
        self.active().filter(|class| !class.source.is_constant())
    }

    /// The total rate of the classes whose rate is constant.
    pub fn fixed_rate(&self) -> f64 {
        self.total(|source| if source.is_constant() { source.range().0 } else { 0.0 })
    }

    /// Whether one trace is all that varies.
    pub fn is_one_trace(&self) -> bool {
        self.trace().is_some() && self.varying().map(|class| class.count).sum::<u64>() == 1
    }

    /// Whether all that varies is traces, each taken once.
    pub fn is_measured(&self) -> bool {
        self.trace().is_some() && self.varying().all(|class| class.count == 1 && class.source.as_trace().is_some())
    }

    pub fn total(&self, of_source: impl Fn(&Source) -> f64) -> f64 {
        // An empty `sum` is -0, which would turn a quotient negative.
        self.active().fold(0.0, |total, class| total + class.count as f64 * of_source(&class.source))
    }

    pub fn total_if_known(&self, of_source: impl Fn(&Source) -> Option<f64>) -> Option<f64> {
        self.active().map(|class| Some(class.count as f64 * of_source(&class.source)?)).sum()
    }

    pub fn mean_rate(&self) -> f64 {
        self.total(Source::mean)
    }

    pub fn lowest_rate(&self) -> f64 {
        self.total(|source| source.range().0)
    }

    pub fn peak_rate(&self) -> f64 {
        self.total(|source| source.range().1)
    }

    pub fn rate_variance(&self) -> f64 {
        self.total(Source::variance)
    }

    pub fn asymptotic_variance(&self) -> Option<f64> {
        self.total_if_known(Source::asymptotic_variance)
    }

    pub fn trace(&self) -> Option<&Trace> {
        self.active().find_map(|class| class.source.as_trace())
    }

    /// The one trace, if that is all the traffic.
    pub fn lone_trace(&self) -> Option<&Trace> {
        match &self.classes[..] {
            [only] if only.count == 1 => only.source.as_trace(),
            _ => None,
        }
    }

    /// The same traffic, with these classes in place of its trace.
    pub fn with_trace_replaced(&self, stand_ins: impl IntoIterator<Item = Class>) -> Self {
        let others = self.active().filter(|class| class.source.as_trace().is_none()).cloned();
        Self { classes: others.chain(stand_ins).collect(), ..*self }
    }

    /// Whether every source is Gaussian or constant.
    pub fn is_gaussian(&self) -> bool {
        self.active().all(|class| matches!(class.source.0, Model::Gaussian(_) | Model::Constant(_)))
    }

    /// Outages are random too, so on a link that has them a lone trace or a Gaussian rate is not all that varies.
    pub fn kind(&self, has_outages: bool) -> TrafficKind {
        let is_steady = !has_outages;
        if self.has_poisson_spacing() {
            TrafficKind::Modulated
        } else if self.has_contracts() {
            TrafficKind::Regulated
        } else if self.active().any(|class| class.source.lacks_burst_length()) {
            TrafficKind::Untimed
        } else if self.is_one_trace() && is_steady && !(self.holds_packets() && self.fixed_rate() > 0.0) {
            TrafficKind::OneTrace
        } else if self.trace().is_some() {
            TrafficKind::Copies
        } else if self.is_gaussian() && is_steady {
            TrafficKind::Gaussian
        } else {
            TrafficKind::Models
        }
    }

    pub fn missing_burst_lengths(&self) -> Vec<Missing> {
        self.classes.iter().filter_map(Class::missing_burst_length).collect()
    }

    /// Checks that the sources can be followed in time.
    pub fn require_complete(&self) -> Result<()> {
        let counts = self.classes.iter().filter_map(Class::missing_count);
        Error::if_missing(counts.chain(self.active().filter_map(Class::missing_burst_length)).collect())?;
        self.active().try_for_each(Class::require_a_rate)
    }

    /// The same traffic with another count for one class. See [`Class::resize`].
    pub fn resized(&self, class: usize, count: u64) -> Self {
        let mut changed = self.clone();
        changed.classes[class].resize(count);
        changed
    }

    /// The method that a description of this traffic is credited to, and the kind of its figures.
    pub fn described_by(&self) -> (Method, Kind) {
        match self.trace() {
            _ if self.has_contracts() => (Method::WorstCase, Kind::UpperBound),
            Some(_) => (Method::Replay, Kind::Measured),
            None => (Method::Exact, Kind::Exact),
        }
    }
}
