//! What can be asked of a multiplexer.

use super::multiplexer::Size;
use crate::error::{Error, Result, non_negative, positive};

/// What a link must achieve.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Target {
    /// At most this share of the offered traffic is lost.
    Loss(f64),
    /// P(Q > buffer) is at most this, in the queue with no upper limit.
    Overflow(f64),
}

impl Target {
    /// The probability that must not be exceeded.
    pub fn probability(self) -> f64 {
        let (Self::Loss(probability) | Self::Overflow(probability)) = self;
        probability
    }

    pub(crate) fn checked(self) -> Result<Self> {
        let field = if matches!(self, Self::Loss(_)) { "loss" } else { "overflow" };
        let probability = self.probability();
        if (1e-250..1.0).contains(&probability) {
            return Ok(self);
        }
        let message = format!("the {field} target must be below 1 and at least 1e-250, not {probability:?}");
        Err(Error::invalid(field, message))
    }
}

/// A question about a [`Multiplexer`](crate::Multiplexer), in steady state unless it is given times.
#[derive(Debug, Clone, PartialEq)]
pub struct Question {
    pub(crate) topic: Topic,
    pub(crate) times: Vec<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Topic {
    Describe,
    Overflow(Vec<Size>),
    Loss,
    Delay(Vec<f64>),
    Capacity(Target),
    Buffer(Target),
    Sources { with_law: bool },
    Admit(Admission),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Admission {
    pub class: String,
    pub target: Target,
    pub horizon: Option<f64>,
}

impl Question {
    fn about(topic: Topic) -> Self {
        Self { topic, times: Vec::new() }
    }

    /// What is this traffic? Its moments and, given a capacity, how it loads the link.
    pub fn describe() -> Self {
        Self::about(Topic::Describe)
    }

    /// P(Q > level) for each level, with the link's buffer.
    pub fn overflow(levels: impl IntoIterator<Item = Size>) -> Result<Self> {
        let levels = levels.into_iter().map(|level| level.checked("level")).collect::<Result<_>>()?;
        Ok(Self::about(Topic::Overflow(levels)))
    }

    /// The share of the offered traffic that is lost. Over time, also the loss so far.
    pub fn loss() -> Self {
        Self::about(Topic::Loss)
    }

    /// The mean content, and the mean and these quantiles of the wait of traffic that is not lost.
    /// Over time, the mean content alone.
    pub fn delay(quantiles: impl IntoIterator<Item = f64>) -> Result<Self> {
        let quantiles: Vec<f64> = quantiles.into_iter().collect();
        match quantiles.iter().find(|&&share| !(share > 0.0 && share < 1.0)) {
            Some(share) => {
                Err(Error::invalid("quantile", format!("a quantile lies between 0 and 1, like 0.99, not {share}")))
            }
            None => Ok(Self::about(Topic::Delay(quantiles))),
        }
    }

    /// The least capacity that meets the target with the link's buffer.
    pub fn least_capacity(target: Target) -> Result<Self> {
        Ok(Self::about(Topic::Capacity(target.checked()?)))
    }

    /// The least buffer that meets the target at the link's capacity.
    pub fn least_buffer(target: Target) -> Result<Self> {
        Ok(Self::about(Topic::Buffer(target.checked()?)))
    }

    /// The most sources of a class, in all, that meet the target with the other classes as they are.
    /// With a horizon, the target must hold from the initial state up to that time.
    pub fn most_sources(class: &str, target: Target, horizon: Option<f64>) -> Result<Self> {
        let horizon = horizon.map(|horizon| positive("horizon", horizon)).transpose()?;
        Ok(Self::about(Topic::Admit(Admission { class: class.to_string(), target: target.checked()?, horizon })))
    }

    /// The mean and variance of the rate, its chance of exceeding the capacity, and the mean number
    /// of active sources in each class, at these times after the initial state.
    pub fn sources(times: impl IntoIterator<Item = f64>) -> Result<Self> {
        Self::about(Topic::Sources { with_law: false }).at_times(times)
    }

    /// As [`sources`](Self::sources), with the whole law of each class's active sources and of the
    /// total rate. Values less likely than 1e-15 are left out.
    pub fn source_laws(times: impl IntoIterator<Item = f64>) -> Result<Self> {
        Self::about(Topic::Sources { with_law: true }).at_times(times)
    }

    /// Asks at these times after the initial state, in place of the steady state.
    pub fn at_times(mut self, times: impl IntoIterator<Item = f64>) -> Result<Self> {
        self.times = times.into_iter().map(|time| non_negative("time", time)).collect::<Result<_>>()?;
        if !self.times.is_empty()
            && matches!(self.topic, Topic::Describe | Topic::Capacity(_) | Topic::Buffer(_) | Topic::Admit(_))
        {
            return Err(Error::invalid("time", "this question is about the steady state, and takes no time"));
        }
        Ok(self)
    }
}
