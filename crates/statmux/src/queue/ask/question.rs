//! What can be asked of one queue.

use crate::answer::{Size, Target};
use crate::error::Result;
use crate::link::Multiplexer;

/// Where a question has times, they count from the initial state. With none, it is about the steady state.
#[derive(Debug, Clone, PartialEq)]
pub enum QueueQuestion {
    /// The probability that the content exceeds each level.
    Overflow {
        levels: Vec<Size>,
        times: Vec<f64>,
    },
    Loss {
        times: Vec<f64>,
    },
    Delay {
        quantiles: Vec<f64>,
        times: Vec<f64>,
    },
    /// The state of the sources, which does not depend on the queue.
    Sources {
        with_distribution: bool,
        times: Vec<f64>,
    },
    /// The probability that a target speaks of, on the link as it is.
    Achieved(Target),
    /// The least capacity. A wait counts only beyond the time in which the link sends `credit`, as in a shaper.
    Capacity {
        target: Target,
        credit: f64,
    },
    /// The least buffer. Unless `in_packets` says otherwise, it is a number of packets if the link's own buffer is.
    Buffer {
        target: Target,
        in_packets: Option<bool>,
    },
    Admit(Admission),
    /// The burst length of this class that explains this loss.
    BurstLength {
        class: String,
        loss: f64,
    },
}

/// The question of how many sources of a class fit.
#[derive(Debug, Clone, PartialEq)]
pub struct Admission {
    pub class: String,
    pub target: Target,
    /// If it is set, the target must hold from the initial state up to this time.
    pub horizon: Option<f64>,
    /// If it is set, no higher count is of interest, as another target already rules it out.
    pub most: Option<u64>,
}

impl QueueQuestion {
    pub const LOSS: Self = Self::Loss { times: Vec::new() };

    pub fn delay(quantiles: Vec<f64>) -> Self {
        Self::Delay { quantiles, times: Vec::new() }
    }

    pub fn least_capacity(target: Target) -> Self {
        Self::Capacity { target, credit: 0.0 }
    }

    pub fn times(&self) -> &[f64] {
        match self {
            Self::Overflow { times, .. }
            | Self::Loss { times }
            | Self::Delay { times, .. }
            | Self::Sources { times, .. } => times,
            _ => &[],
        }
    }

    pub fn has_horizon(&self) -> bool {
        matches!(self, Self::Admit(Admission { horizon: Some(_), .. }))
    }

    /// Whether it depends on the initial state.
    pub fn is_transient(&self) -> bool {
        self.has_horizon() || !self.times().is_empty()
    }

    /// The target that a search has to meet.
    pub fn target(&self) -> Option<Target> {
        match self {
            Self::Capacity { target, .. } | Self::Buffer { target, .. } | Self::Admit(Admission { target, .. }) => {
                Some(*target)
            }
            Self::BurstLength { loss, .. } => Some(Target::Loss(*loss)),
            _ => None,
        }
    }

    /// The class whose count it finds.
    pub fn admitted(&self) -> Option<&String> {
        if let Self::Admit(admission) = self { Some(&admission.class) } else { None }
    }

    /// An error that names all that the link lacks for this question.
    pub fn require_inputs(&self, link: &Multiplexer) -> Result<()> {
        let needs_buffer = match self {
            Self::Loss { .. } => true,
            Self::Achieved(target) => target.needs_buffer(),
            Self::Buffer { .. } => false,
            _ => self.target().is_some_and(Target::needs_buffer),
        };
        let needs_capacity = !matches!(self, Self::Capacity { .. } | Self::Sources { .. });
        link.require(self.admitted(), needs_capacity, needs_buffer)?;
        let Self::Overflow { levels, .. } = self else { return Ok(()) };
        link.traffic.require_packet_unit(levels.iter().copied())
    }
}
