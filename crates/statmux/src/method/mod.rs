//! The methods. Each answers questions about a queue, or says why it cannot.

pub mod budget;
mod bufferless;
pub mod context;
pub mod diffusion;
pub mod exact;
pub mod figure;
pub mod fitted;
pub mod gaussian;
mod horizons;
mod large_deviations;
pub mod linear_bound;
mod long_memory;
pub mod offer;
mod phase_space;
mod pinned;
pub mod rate_law;
mod replay;
pub mod simulate;
pub mod solver;
mod worst_case;

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::model::answer::{Kind, named};
use crate::model::multiplexer::{Multiplexer, Queue};
use context::Context;
use figure::Figure;
use offer::Offer;
use solver::{Finding, Probe, Solver, SourcesAt, Steady};

macro_rules! methods {
    ($($(#[$doc:meta])* $variant:ident = $name:literal => $solver:expr,)*) => {
        named! {
            /// A way of answering a question.
            Method { $($(#[$doc])* $variant = $name,)* }
        }

        impl Method {
            /// Every method. Of those with the same standing, `auto` prefers the earlier.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            fn solver(self) -> &'static dyn Solver {
                match self {
                    $(Self::$variant => &$solver,)*
                }
            }
        }
    };
}

methods! {
    /// The exact solution of the Markov fluid queue.
    Exact = "exact" => exact::Exact,
    /// A measured trace, run through the queue.
    Replay = "replay" => replay::Replay,
    /// Simulation of the fluid queue, with importance sampling for rare events.
    Simulate = "simulate" => simulate::Simulate,
    /// The full spectral expansion for Ornstein-Uhlenbeck input. Exact only if the input is that.
    OuSpectral = "ou-spectral" => diffusion::spectral::OuSpectral,
    /// An upper bound for Markov sources, from the dominant eigenvector.
    Martingale = "martingale" => large_deviations::Martingale,
    /// An upper bound for Gaussian input, and an approximation for any other.
    GaussianUpper = "gaussian-upper" => gaussian::GaussianUpper,
    /// A lower bound for Gaussian input, and an approximation for any other.
    GaussianLower = "gaussian-lower" => gaussian::GaussianLower,
    /// The Bahadur-Rao estimate at the most likely time to overflow.
    ManySources = "many-sources" => large_deviations::ManySources,
    /// One exponential, from the mean, the variance and the asymptotic variance.
    Diffusion = "diffusion" => diffusion::tail::Diffusion,
    /// The dominant root of the Ornstein-Uhlenbeck approximation, also over time.
    OuDominant = "ou-dominant" => diffusion::dominant::OuDominant,
    /// The finite buffer diffusion cell loss estimate.
    Fbdcle = "fbdcle" => diffusion::cell_loss::Fbdcle,
    /// The infinite buffer diffusion cell loss estimate.
    Ibdcle = "ibdcle" => diffusion::cell_loss::Ibdcle,
    /// Simulation of whole cells with a constant service time. It answers for another queue than
    /// the fluid one, so it runs only when it is asked for by name.
    SimulateCells = "simulate-cells" => simulate::cells::SimulateCells,
    /// An upper bound from the law of the rate alone, which holds for any buffer and any burst lengths.
    Bufferless = "bufferless" => bufferless::Bufferless,
    /// What the sources could do at their worst. It sizes for no loss at all.
    WorstCase = "worst-case" => worst_case::WorstCase,
    /// The exact solution of a Markov model fitted to a trace, for events too rare to be in it.
    Fitted = "fitted" => fitted::Fitted,
    /// The worst window of time, filled by a few long bursts, for traffic with long memory.
    LongMemory = "long-memory" => long_memory::LongMemory,
}

impl Method {
    pub(crate) fn offer(self) -> Offer {
        self.solver().offer()
    }

    /// The methods for this link's kind of queue.
    pub(crate) fn for_queue_of(link: &Multiplexer) -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|method| method.offer().queue == link.queue_kind)
    }

    /// The methods that cover this link's traffic and kind of queue, each with its standing, the most
    /// trustworthy first.
    pub(crate) fn ranked(link: &Multiplexer) -> Vec<(Self, Kind)> {
        let mut ranked: Vec<(Self, Kind)> =
            Self::for_queue_of(link).filter_map(|method| Some((method, method.offer().standing(link).ok()?))).collect();
        ranked.sort_by_key(|(_, standing)| standing.rank());
        ranked
    }

    /// Solves a queue that has a steady state, if this method covers its traffic.
    pub(crate) fn steady<'a>(self, queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
        self.offer().standing(queue.traffic)?;
        self.solver().steady(queue, context)
    }

    /// For each time, a figure for each probe, if this method covers the traffic.
    pub(crate) fn over_time(
        self,
        queue: Queue,
        times: &[f64],
        probes: &[Probe],
        context: &Context,
    ) -> Result<Vec<Vec<Figure>>> {
        self.offer().standing(queue.traffic)?;
        queue.require_initial_content_fits()?;
        self.solver().over_time(queue, times, probes, context)
    }

    pub(crate) fn sources(self, asked: SourcesAt, context: &Context) -> Result<Vec<Vec<Finding>>> {
        self.offer().standing(asked.traffic)?;
        self.solver().sources(asked, context)
    }

    /// The method that a description of this traffic is credited to.
    pub(crate) fn describing(link: &Multiplexer) -> (Self, Kind) {
        if link.trace().is_some() { (Self::Replay, Kind::Measured) } else { (Self::Exact, Kind::Exact) }
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|method| method.name() == name).ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|method| method.name()).collect();
            Error::invalid("method", format!("unknown method {name:?}; the methods are {}", names.join(", ")))
        })
    }
}
