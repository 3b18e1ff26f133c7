//! The methods. Each answers questions about a queue, or says why it cannot.

pub mod bucket;
pub mod budget;
mod bufferless;
mod classes;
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
pub mod lookahead;
pub mod offer;
pub mod outage;
mod owned;
mod packets;
mod phase_space;
mod pinned;
pub mod rate_law;
mod regulated;
mod replay;
pub mod sharing;
pub mod simulate;
pub mod solver;
pub mod trend;
pub mod worst_case;

use std::str::FromStr;

use crate::error::{Error, Result};
use crate::model::answer::{Kind, named};
use crate::model::multiplexer::Multiplexer;
use crate::model::packets::QueueKind::{Fluid, Packets};
use crate::model::queue::Queue;
use crate::model::sharing::SharedLink;
use classes::guaranteed::Guaranteed;
use context::Context;
use diffusion::cell_loss::{Fbdcle, Ibdcle};
use figure::Figure;
use offer::{Offer, Pace, Turn};
use sharing::{Speeds, Wanted};
use solver::{Finding, Probe, Solver, SourcesAt, Steady};
use worst_case::WorstCase;

macro_rules! methods {
    ($($(#[$doc:meta])* $variant:ident = $name:literal => [$($solver:expr),+ $(,)?],)*) => {
        named! {
            /// A way of answering a question.
            Method {
                $($(#[$doc])* $variant = $name,)*
                /// The trend of each week's busy hour. It makes forecasts alone, so it is not among [`ALL`](Self::ALL).
                Trend = "trend",
            }
        }

        impl Method {
            /// Every method that can be chosen. Of those with the same standing, `auto` prefers the earlier.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            /// One for each kind of queue that it answers for, and for all traffic or for some classes.
            fn solvers(self) -> &'static [&'static dyn Solver] {
                match self {
                    $(Self::$variant => &[$(&$solver),+],)*
                    Self::Trend => Self::Replay.solvers(),
                }
            }
        }
    };
}

methods! {
    /// The exact solution: of the Markov fluid queue, of periodic or Poisson packets, and of speeds and blocking.
    Exact = "exact" => [
        exact::Exact,
        packets::exact::Exact,
        sharing::Exact,
        classes::exact::Exact(Fluid),
        classes::exact::Exact(Packets),
    ],
    /// A measured trace, run through the queue.
    Replay = "replay" => [
        replay::Replay,
        packets::replay::Replay,
        classes::replay::Replay(Fluid),
        classes::replay::Replay(Packets),
    ],
    /// Simulation, with importance sampling for rare events.
    Simulate = "simulate" => [
        simulate::Simulate,
        simulate::packets::Simulate,
        simulate::sharing::Simulate,
        simulate::classes::Simulate(Fluid),
        simulate::classes::Simulate(Packets),
    ],
    /// The full spectral expansion for Ornstein-Uhlenbeck input. Exact only if the input is that.
    OuSpectral = "ou-spectral" => [diffusion::spectral::OuSpectral],
    /// An upper bound for Markov sources, from the dominant eigenvector.
    Martingale = "martingale" => [large_deviations::Martingale],
    /// An upper bound for Gaussian input, and an approximation for any other.
    GaussianUpper = "gaussian-upper" => [gaussian::GaussianUpper],
    /// A lower bound for Gaussian input, and an approximation for any other.
    GaussianLower = "gaussian-lower" => [gaussian::GaussianLower],
    /// The Bahadur-Rao estimate at the most likely time to overflow.
    ManySources = "many-sources" => [large_deviations::ManySources],
    /// One exponential, from the mean, the variance and the asymptotic variance.
    Diffusion = "diffusion" => [diffusion::tail::Diffusion],
    /// The dominant root of the Ornstein-Uhlenbeck approximation, also over time.
    OuDominant = "ou-dominant" => [diffusion::dominant::OuDominant],
    /// The finite buffer diffusion cell loss estimate.
    Fbdcle = "fbdcle" => [Fbdcle(Fluid), Fbdcle(Packets)],
    /// The infinite buffer diffusion cell loss estimate.
    Ibdcle = "ibdcle" => [Ibdcle(Fluid), Ibdcle(Packets)],
    /// The packet simulation, with the link's cell as every packet. It runs only when it is asked for by name.
    SimulateCells = "simulate-cells" => [simulate::packets::SimulateCells],
    /// An upper bound from the law of the rate alone, which holds for any buffer and any burst lengths.
    Bufferless = "bufferless" => [bufferless::Bufferless, bufferless::OfClass],
    /// What the sources could do at their worst. It sizes for no loss at all.
    WorstCase = "worst-case" => [WorstCase(Fluid), WorstCase(Packets)],
    /// The exact solution of a Markov model fitted to a trace, for events too rare to be in it.
    Fitted = "fitted" => [fitted::Fitted],
    /// The worst window of time, filled by a few long bursts, for traffic with long memory.
    LongMemory = "long-memory" => [long_memory::LongMemory],
    /// Whole packets from bursty sources: the queue of periodic streams, joined to the exact fluid queue.
    TwoScale = "two-scale" => [packets::two_scale::TwoScale],
    /// The speed of downloads by balanced fairness, for many plans and for bursts of unknown length.
    Balanced = "balanced" => [sharing::balanced::Balanced],
    /// An upper bound for one class, from the rate that it is sure of, or from one queue for it and all that may pass it.
    Guaranteed = "guaranteed" => [Guaranteed(Fluid), Guaranteed(Packets)],
    /// An upper bound for independent sources that are known only by their token buckets.
    Regulated = "regulated" => [regulated::Regulated],
}

impl Method {
    /// The one that suits this link, or else the nearest.
    fn solver(self, link: &Multiplexer) -> &'static dyn Solver {
        let (solvers, kind, is_watched) = (self.solvers(), link.queue_kind(), link.is_watched());
        let misfit = |solver: &&dyn Solver| (solver.offer().of_class != is_watched, solver.offer().queue != kind);
        solvers.iter().copied().min_by_key(misfit).unwrap_or(solvers[0])
    }

    pub(crate) fn offer(self, link: &Multiplexer) -> Offer {
        self.solver(link).offer()
    }

    /// It is the same for every kind of queue.
    pub(crate) fn pace(self) -> Pace {
        self.solvers()[0].offer().pace
    }

    /// The methods that `auto` and `all` may take for this link's kind of queue.
    pub(crate) fn for_queue_of(link: &Multiplexer) -> impl Iterator<Item = Self> {
        let wanted = (link.queue_kind(), link.is_watched());
        let suits = move |offer: Offer| (offer.queue, offer.of_class) == wanted && offer.turn != Turn::OnlyByName;
        Self::ALL.iter().copied().filter(move |method| suits(method.offer(link)))
    }

    /// The methods that cover this link's traffic and kind of queue, each with its standing, the most
    /// trustworthy first.
    pub(crate) fn ranked(link: &Multiplexer) -> Vec<(Self, Kind)> {
        let mut ranked: Vec<(Self, Kind)> = Self::for_queue_of(link)
            .filter_map(|method| Some((method, method.offer(link).standing(link).ok()?)))
            .collect();
        ranked.sort_by_key(|(method, standing)| {
            let turn = method.offer(link).turn;
            (turn == Turn::Last, standing.rank(), turn)
        });
        ranked
    }

    /// Solves a queue that has a steady state, if this method covers its traffic.
    pub(crate) fn steady<'a>(self, queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
        let offer = self.offer(queue.traffic);
        offer.standing(queue.traffic)?;
        // A method that runs only by name cuts the traffic into cells of its own.
        if queue.traffic.holds_packets() && offer.turn != Turn::OnlyByName {
            queue.traffic.require_packets()?;
            if queue.takes_no_packet() {
                return Ok(pinned::with_no_buffer(Figure::evident(1.0)));
            }
        }
        if queue.traffic.outage.is_some() {
            return outage::steady(self, queue, context);
        }
        self.solver(queue.traffic).steady(queue, context)
    }

    /// For each time, a figure for each probe, if this method covers the traffic.
    pub(crate) fn over_time(
        self,
        queue: Queue,
        times: &[f64],
        probes: &[Probe],
        context: &Context,
    ) -> Result<Vec<Vec<Figure>>> {
        self.offer(queue.traffic).standing(queue.traffic)?;
        queue.require_initial_content_fits()?;
        if queue.traffic.outage.is_some() {
            return outage::over_time(self, queue, times, probes, context);
        }
        self.solver(queue.traffic).over_time(queue, times, probes, context)
    }

    /// See [`Solver::worst_until`].
    pub(crate) fn worst_until(
        self,
        queue: Queue,
        horizon: f64,
        probe: Probe,
        at_start: Figure,
        context: &Context,
    ) -> Option<Result<Figure>> {
        let solver = queue.traffic.outage.is_none().then(|| self.solver(queue.traffic))?;
        solver.worst_until(queue, horizon, probe, at_start, context)
    }

    pub(crate) fn sources(self, asked: SourcesAt, context: &Context) -> Result<Vec<Vec<Finding>>> {
        self.offer(asked.traffic).standing(asked.traffic)?;
        self.solver(asked.traffic).sources(asked, context)
    }

    /// The speeds on the shared link of this traffic, if this method covers it.
    pub(crate) fn speeds(
        self,
        traffic: &Multiplexer,
        link: &SharedLink,
        wanted: Wanted,
        context: &Context,
    ) -> Result<Speeds> {
        self.offer(traffic).standing(traffic)?;
        self.solver(traffic).speeds(link, wanted, context)
    }

    pub(crate) fn blocking(self, traffic: &Multiplexer, link: &SharedLink, context: &Context) -> Result<Vec<Figure>> {
        self.solver(traffic).blocking(link, context)
    }

    /// The method that a description of this traffic is credited to.
    pub(crate) fn describing(link: &Multiplexer) -> (Self, Kind) {
        if link.has_contracts() {
            return (Self::WorstCase, Kind::UpperBound);
        }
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
