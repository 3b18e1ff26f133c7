//! Packets or requests that come at random at a source's present rate. If the source is Markov, that is a Markov
//! modulated Poisson process (MMPP).

use super::class::Class;
use super::holding::Holding;
use super::source::{Model, Source};
use crate::error::{Error, Result, non_negative, positive};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Modulated {
    /// The source whose rate the packets follow. It does not include their overhead.
    pub payload: Box<Source>,
    pub size: Holding,
    pub overhead: f64,
}

impl Modulated {
    /// The rate on the line, over that of the payload.
    pub fn line_factor(&self) -> f64 {
        1.0 + self.overhead / self.size.mean
    }

    /// The same packets, following another source.
    pub fn following(&self, payload: Source) -> Source {
        Source(Model::Modulated(Self { payload: Box::new(payload), ..*self }))
    }

    /// The variance that the packets' random number and sizes add to the traffic in a unit of time.
    pub fn added_variance(&self) -> f64 {
        let mean_square = (self.size.mean + self.overhead).powi(2) + self.size.scv * self.size.mean.powi(2);
        self.payload.mean() / self.size.mean * mean_square
    }
}

impl Source {
    /// The source whose states this one goes through, which is itself unless its packets are spaced at random.
    pub(crate) fn modulator(&self) -> &Self {
        if let Model::Modulated(modulated) = &self.0 { &modulated.payload } else { self }
    }
}

impl Class {
    /// Makes each source's packets or requests come as a Poisson process at its present rate, and not evenly. Their
    /// sizes have this mean and this squared coefficient of variation, as in [`Source::poisson`].
    pub fn with_poisson_spacing(self, packet: f64, scv_packet: f64) -> Result<Self> {
        Error::if_missing(Vec::from_iter(self.missing_burst_length()))?;
        if !matches!(self.source.0, Model::Chain(_) | Model::Bursts(_)) {
            return Err(Error::invalid("spacing", "spacing is for on-off, markov and poisson-bursts classes"));
        }
        if self.is_tcp() {
            return Err(Error::invalid("spacing", "spacing does not go with TCP, which spaces its own packets"));
        }
        let size = Holding::new(positive("packet", packet)?, non_negative("scv_packet", scv_packet)?)?;
        let source = Source(Model::Modulated(Modulated { payload: Box::new(self.source), size, overhead: 0.0 }));
        Ok(Self { source, packet: None, ..self })
    }
}
