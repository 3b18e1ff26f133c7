//! A number of independent sources that share one model.

use super::change::Change;
use super::recording::InRecording;
use super::service::Service;
use super::source::{Model, Source};
use super::transport::{TcpSettings, Transport};
use crate::error::{Error, Missing, Result, positive};

/// This is far below 2^53, so that a double still tells each count from the next.
const MOST_SOURCES: u64 = 1_000_000_000_000;
/// The senders are limited because a simulation follows each of them.
const MOST_SENDERS: u64 = 100_000;
/// The initial probabilities must sum to 1 within this.
const PROBABILITY_TOLERANCE: f64 = 1e-9;

/// `count` independent sources of one model.
#[derive(Debug, Clone, PartialEq)]
pub struct Class {
    pub(crate) name: String,
    pub(crate) count: u64,
    /// Whether the count was given. If not, it is 0, and only a question that finds it can be asked.
    pub(crate) is_counted: bool,
    /// The model of one source, with the rates of all its senders together.
    pub(crate) source: Source,
    pub(crate) senders: u64,
    pub(crate) packet: Option<f64>,
    /// The part of each packet that the line has added.
    pub(crate) overhead: f64,
    /// Each possible initial state, with its probability. The list is empty for the stationary distribution.
    pub(crate) initial: Vec<(f64, Vec<u64>)>,
    pub(crate) service: Service,
    pub(crate) transport: Option<Transport>,
    pub(crate) tcp: TcpSettings,
    /// Where its trace lies among others that were recorded with it. It is set only on the copy that a simulation gets.
    pub(crate) in_recording: Option<InRecording>,
}

impl Class {
    /// A class that starts in its stationary distribution.
    pub fn new(name: impl Into<String>, count: u64, source: Source) -> Result<Self> {
        if count > MOST_SOURCES {
            return Err(Error::invalid("count", format!("count is {count}, above the limit of {MOST_SOURCES}")));
        }
        Ok(Self { count, is_counted: true, ..Self::uncounted(name, source) })
    }

    /// A class whose count is for an admission to find. Any other question needs it to be given first.
    pub fn uncounted(name: impl Into<String>, source: Source) -> Self {
        Self {
            name: name.into(),
            count: 0,
            is_counted: false,
            source,
            senders: 1,
            packet: None,
            overhead: 0.0,
            initial: Vec::new(),
            service: Service::default(),
            transport: None,
            tcp: TcpSettings::default(),
            in_recording: None,
        }
    }

    /// The same class with another number of sources, which start in their stationary distribution.
    pub fn with_count(self, count: u64) -> Result<Self> {
        let Self { name, source, senders, packet, service, transport, tcp, .. } = self;
        Ok(Self { senders, packet, service, transport, tcp, ..Self::new(name, count, source)? })
    }

    /// Sets the size of its packets, in place of the link's. A source emits one each time that it has sent
    /// that much, from a random phase.
    pub fn with_packet(self, size: f64) -> Result<Self> {
        if self.source.own_packets().is_some() {
            return Err(Error::invalid("packet", "packet does not go with traffic whose packets have their own sizes"));
        }
        Ok(Self { packet: Some(positive("packet", size)?), ..self })
    }

    /// Makes each source a group of senders whose bursts begin and end together. Each sends at the rates that
    /// the source was given.
    pub fn with_senders(self, senders: u64) -> Result<Self> {
        if !(1..=MOST_SENDERS).contains(&senders) {
            return Err(Error::invalid("senders", format!("senders must be from 1 to {MOST_SENDERS}, not {senders}")));
        }
        if senders > 1
            && !matches!(self.source.modulator().0, Model::Chain(_) | Model::Untimed { .. } | Model::Bursts(_))
        {
            return Err(Error::invalid("senders", "senders is for on-off, markov and poisson-bursts classes"));
        }
        Ok(Self { source: self.source.scaled(senders as f64 / self.senders as f64)?, senders, ..self })
    }

    /// The class with this change to each sender.
    pub(crate) fn changed(&self, change: &Change) -> Result<Self> {
        let alone = self.clone().with_senders(1)?;
        Self { source: change.apply_to(&alone.source)?, ..alone }.with_senders(self.senders)
    }

    pub(crate) fn missing_count(&self) -> Option<Missing> {
        (!self.is_counted).then(|| Missing::Count(self.name.clone()))
    }

    pub(crate) fn missing_burst_length(&self) -> Option<Missing> {
        self.source.lacks_burst_length().then(|| Missing::BurstLength(self.name.clone()))
    }

    /// Checks that the sources can be followed in time, which takes a count, a burst length and a rate.
    pub(crate) fn require_complete(&self) -> Result<()> {
        Error::if_missing(self.missing_count().into_iter().chain(self.missing_burst_length()).collect())?;
        self.require_a_rate()
    }

    pub(crate) fn require_a_rate(&self) -> Result<()> {
        self.require_no_contract()?;
        let has_none = || Error::not_applicable("poisson packets have no rate to follow over time");
        (!matches!(self.source.0, Model::Poisson(_))).then_some(()).ok_or_else(has_none)
    }

    /// Starts with this many sources in each state: `[off, on]` for on-off sources, and
    /// `[active]` for Poisson bursts. What is left of each holding time has its stationary distribution.
    pub fn starting_at(self, counts: &[u64]) -> Result<Self> {
        self.starting_from([(1.0, counts.to_vec())])
    }

    /// Starts at one of several states, each given with its probability and written as for
    /// [`starting_at`](Self::starting_at).
    pub fn starting_from(mut self, distribution: impl IntoIterator<Item = (f64, Vec<u64>)>) -> Result<Self> {
        let fault = |message: String| Err(Error::invalid("initial", message));
        self.require_complete()?;
        let (states, total) = match &self.source.modulator().0 {
            Model::Chain(chain) => (chain.rates.len(), Some(self.count)),
            Model::Bursts(_) => (1, None),
            _ => return fault("only on-off, markov and poisson-bursts sources have an initial state".into()),
        };
        self.initial = distribution.into_iter().filter(|start| start.0 != 0.0).collect();
        for (_, counts) in &self.initial {
            let sum = counts.iter().fold(0u64, |sum, &n| sum.saturating_add(n));
            if counts.len() != states {
                return fault(format!("initial has {} counts, but the source has {states} states", counts.len()));
            }
            if total.is_some_and(|total| total != sum) || sum > MOST_SOURCES {
                return fault(format!("initial places {sum} sources, but count is {}", self.count));
            }
        }
        let mass: f64 = self.initial.iter().map(|start| start.0).sum();
        if (mass - 1.0).abs() < PROBABILITY_TOLERANCE && self.initial.iter().all(|start| start.0 > 0.0) {
            return Ok(self);
        }
        fault(format!("the initial probabilities must be positive and sum to 1, not to {mass}"))
    }

    /// The class with another count, and as many sources on at time 0 as before.
    pub(crate) fn recounted(&self, count: u64) -> Result<Self> {
        let class = self.clone().with_count(count)?;
        let is_on_off = self.source.modulator().as_on_off().is_some();
        let start = |(probability, counts): &(f64, Vec<u64>)| {
            (*probability, if is_on_off { vec![count.saturating_sub(counts[1]), counts[1]] } else { counts.clone() })
        };
        if self.initial.is_empty() { Ok(class) } else { class.starting_from(self.initial.iter().map(start)) }
    }

    /// Changes the count. In the initial state, sources are added at the highest rate and removed from the lowest,
    /// which errs on the safe side.
    pub(crate) fn resize(&mut self, count: u64) {
        let before = std::mem::replace(&mut self.count, count);
        self.is_counted = true;
        let Model::Chain(chain) = &self.source.modulator().0 else { return };
        let mut by_rate: Vec<usize> = (0..chain.rates.len()).collect();
        by_rate.sort_by(|&a, &b| chain.rates[a].total_cmp(&chain.rates[b]));
        for (_, counts) in &mut self.initial {
            counts[by_rate[by_rate.len() - 1]] += count.saturating_sub(before);
            by_rate.iter().fold(before.saturating_sub(count), |surplus, &state| {
                let taken = surplus.min(counts[state]);
                counts[state] -= taken;
                surplus - taken
            });
        }
    }

    /// The name that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of sources.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// Whether its count is one of subscribers or streams. Constant traffic and Poisson arrivals have none.
    pub fn has_subscribers(&self) -> bool {
        !self.source.is_constant() && self.source.modulator().range().1.is_finite()
    }

    /// How many senders burst at once in each source.
    pub fn senders(&self) -> u64 {
        self.senders
    }

    /// The size of its packets, if it was given one.
    pub fn packet(&self) -> Option<f64> {
        self.packet
    }

    /// The model of one source, with all its senders.
    pub fn source(&self) -> &Source {
        &self.source
    }
}
