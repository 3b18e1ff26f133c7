//! A number of independent sources that share one model.

use super::source::{Model, Source};
use crate::error::{Error, Missing, Result};

/// Far below 2^53, so that a double still tells each count from the next.
const MOST_SOURCES: u64 = 1_000_000_000_000;

/// `count` independent sources of one model.
#[derive(Debug, Clone, PartialEq)]
pub struct Class {
    pub(crate) name: String,
    pub(crate) count: u64,
    /// If not, the count is 0, and only a question that finds it can be asked.
    pub(crate) is_counted: bool,
    pub(crate) source: Source,
    /// Each possible start, with its probability. Empty for the stationary law.
    pub(crate) initial: Vec<(f64, Vec<u64>)>,
}

impl Class {
    /// A class that starts in its stationary law.
    pub fn new(name: impl Into<String>, count: u64, source: Source) -> Result<Self> {
        if count > MOST_SOURCES {
            return Err(Error::invalid("count", format!("count is {count}, above the limit of {MOST_SOURCES}")));
        }
        Ok(Self { name: name.into(), count, is_counted: true, source, initial: Vec::new() })
    }

    /// A class whose count is for an admission to find. Any other question needs it to be given first.
    pub fn uncounted(name: impl Into<String>, source: Source) -> Self {
        Self { name: name.into(), count: 0, is_counted: false, source, initial: Vec::new() }
    }

    pub(crate) fn missing_count(&self) -> Option<Missing> {
        (!self.is_counted).then(|| Missing::Count(self.name.clone()))
    }

    pub(crate) fn missing_burst_length(&self) -> Option<Missing> {
        self.source.lacks_burst_length().then(|| Missing::BurstLength(self.name.clone()))
    }

    /// For work that follows the sources in time.
    pub(crate) fn require_complete(&self) -> Result<()> {
        Error::if_missing(self.missing_count().into_iter().chain(self.missing_burst_length()).collect())
    }

    /// Starts with this many sources in each state: `[off, on]` for on-off sources, and
    /// `[active]` for Poisson bursts. What is left of each holding time has its stationary law.
    pub fn starting_at(self, counts: &[u64]) -> Result<Self> {
        self.starting_from([(1.0, counts.to_vec())])
    }

    /// Starts at one of several states, each given with its probability and written as for
    /// [`starting_at`](Self::starting_at).
    pub fn starting_from(mut self, law: impl IntoIterator<Item = (f64, Vec<u64>)>) -> Result<Self> {
        let fault = |message: String| Err(Error::invalid("initial", message));
        self.require_complete()?;
        let (states, total) = match &self.source.0 {
            Model::Chain(chain) => (chain.rates.len(), Some(self.count)),
            Model::Bursts(_) => (1, None),
            _ => return fault("only on-off, markov and poisson-bursts sources have an initial state".into()),
        };
        self.initial = law.into_iter().filter(|start| start.0 != 0.0).collect();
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
        if (mass - 1.0).abs() < 1e-9 && self.initial.iter().all(|start| start.0 > 0.0) {
            return Ok(self);
        }
        fault(format!("the initial probabilities must be positive and sum to 1, not to {mass}"))
    }

    /// The class with another count, and as many sources on at time 0 as before.
    pub(crate) fn recounted(&self, count: u64) -> Result<Self> {
        let class = Self::new(self.name.clone(), count, self.source.clone())?;
        let is_on_off = matches!(&self.source.0, Model::Chain(chain) if chain.as_on_off().is_some());
        let start = |(chance, counts): &(f64, Vec<u64>)| {
            (*chance, if is_on_off { vec![count.saturating_sub(counts[1]), counts[1]] } else { counts.clone() })
        };
        if self.initial.is_empty() { Ok(class) } else { class.starting_from(self.initial.iter().map(start)) }
    }

    /// Changes the count, and the initial state with it, on the safe side.
    pub(crate) fn resize(&mut self, count: u64) {
        let before = std::mem::replace(&mut self.count, count);
        self.is_counted = true;
        let Model::Chain(chain) = &self.source.0 else { return };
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

    /// The model of one source.
    pub fn source(&self) -> &Source {
        &self.source
    }
}
