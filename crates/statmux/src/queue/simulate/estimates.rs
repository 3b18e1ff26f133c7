//! Turns simulated statistics into the probes and the waits that a question asks for.

use std::cell::OnceCell;

use crate::answer::{Figure, Kind};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue};
use crate::numeric::smallest;
use crate::queue::solver::{NEGLIGIBLE_LOSS, Steady, over_admitted};
use crate::sim::simulator::COST_OF_PACKET;
use crate::sim::{Experiment, Levels, Statistic, Waits};
use crate::study::Context;
use crate::traffic::TrafficKind;
use crate::traffic::mix::TrafficKind::{Copies, Gaussian, Models, Modulated, Untimed};

/// The traffic that `simulate` covers, for any queue.
pub const COVERED: &[(TrafficKind, Kind)] =
    &[(Models, Kind::Estimate), (Gaussian, Kind::Estimate), (Copies, Kind::Estimate)];

/// Packets are also simulated with long bursts in place of those that have no length.
pub const COVERED_AS_PACKETS: &[(TrafficKind, Kind)] = &[
    (Models, Kind::Estimate),
    (Gaussian, Kind::Estimate),
    (Copies, Kind::Estimate),
    (Untimed, Kind::Approximation),
    (Modulated, Kind::Estimate),
];
/// One plain run with a histogram gives all the quantiles whose tail probability is at least this.
const LEAST_PLAIN_SHARE: f64 = 5e-5;
/// That run gets this share of those quantiles' time.
const WAITS_TIME: f64 = 0.8;
/// The histogram is precise down to this share of the smallest tail probability, so precise levels surround it.
const SHARE_MARGIN: f64 = 0.8;

/// The simulations of one kind of queue in the steady state.
pub trait Runs {
    /// An exact 0, if the sources at their worst add nothing to a statistic.
    fn ruled_out(&self, statistic: Statistic, context: &Context) -> Option<Figure>;

    /// Estimates each statistic. Waits are averaged over all offered traffic, and lost traffic counts as waiting 0.
    fn estimates(&self, statistics: &[Statistic], context: &Context) -> Result<Vec<Figure>>;

    /// Makes one plain run in the share `time` of the budget. It gives the mean content, the mean wait, and the tail of
    /// the wait at each level, precise down to `least_share`. It gives `None` if such a run would see too little.
    fn with_waits(&self, least_share: f64, time: f64, context: &Context) -> Result<Option<(Levels, Vec<Figure>)>>;
}

pub struct SimulatedQueue<'a, R> {
    queue: Queue<'a>,
    runs: R,
    /// The mean content and the mean wait come from one run.
    means: OnceCell<Result<Vec<Figure>>>,
    waits: OnceCell<Waits>,
    lost_packets: OnceCell<Result<Figure>>,
}

impl<'a, R: Runs> SimulatedQueue<'a, R> {
    pub fn new(queue: Queue<'a>, runs: R) -> Self {
        Self { queue, runs, means: OnceCell::new(), waits: OnceCell::new(), lost_packets: OnceCell::new() }
    }

    fn is_waitless(&self, context: &Context) -> bool {
        self.runs.ruled_out(Statistic::Behind(0.0), context).is_some()
    }

    fn means(&self, context: &Context) -> Result<Vec<Figure>> {
        require_a_mean_content(self.queue)?;
        let run = || match self.is_waitless(context) {
            true => Ok([self.runs.estimates(&[Statistic::Content], context)?, vec![Figure::evident(0.0)]].concat()),
            false => self.runs.estimates(&[Statistic::Content, Statistic::Wait], context),
        };
        self.means.get_or_init(run).clone()
    }

    /// Turns a mean over the offered packets into one over the admitted packets.
    fn per_packet_taken(&self, figure: Figure, context: &Context) -> Result<Figure> {
        if figure.kind == Kind::Exact {
            return Ok(figure);
        }
        let deciding = context.with_threshold(Some(NEGLIGIBLE_LOSS));
        let lost = self.lost_packets.get_or_init(|| Ok(self.runs.estimates(&[Statistic::LostPackets], &deciding)?[0]));
        Ok(over_admitted(figure, lost.clone()?))
    }
}

impl<R: Runs> Steady for SimulatedQueue<'_, R> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        Ok(if probe == Probe::MeanContent { self.means(context) } else { self.probe_all(&[probe], context) }?[0])
    }

    fn probe_all(&self, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
        self.runs.estimates(&probes.iter().map(|&probe| Statistic::of(probe)).collect::<Result<Vec<_>>>()?, context)
    }

    fn prepare_waits(&self, shares: &[f64], context: &Context) -> Result<()> {
        let common = || shares.iter().copied().filter(|share| *share >= LEAST_PLAIN_SHARE);
        if common().next().is_none() || require_a_mean_content(self.queue).is_err() || self.is_waitless(context) {
            return Ok(());
        }
        let least_share = smallest(common());
        let time = WAITS_TIME * (common().count() + 1) as f64 / (shares.len() + 1) as f64;
        let Some((levels, mut means)) = self.runs.with_waits(SHARE_MARGIN * least_share, time, context)? else {
            return Ok(());
        };
        self.waits.get_or_init(|| Waits { levels, shares: means.split_off(2), least_share });
        let means = self.means.get_or_init(|| Ok(means)).clone()?;
        // The loss that every wait needs is simulated now, as the steps of a search have no time for it.
        self.per_packet_taken(means[1], &context.with_share(0.5)).map(drop)
    }

    fn waiting(&self, _: Queue, level: f64, context: &Context) -> Result<Figure> {
        let statistic = Statistic::Behind(level);
        let waits = self.waits.get().filter(|waits| context.threshold.is_some_and(|share| share >= waits.least_share));
        let known = self.runs.ruled_out(statistic, context).or_else(|| waits?.behind(level));
        self.per_packet_taken(known.map_or_else(|| Ok(self.runs.estimates(&[statistic], context)?[0]), Ok)?, context)
    }

    fn mean_wait(&self, _: Queue, _: Figure, context: &Context) -> Result<Figure> {
        self.per_packet_taken(self.means(context)?[1], context)
    }
}

pub fn require_a_mean_content(queue: Queue) -> Result<()> {
    if queue.buffer.is_infinite() && queue.traffic.varying().any(|class| class.source.holding_variance_is_infinite()) {
        return Err(Error::not_applicable(
            "with holding times of infinite variance, the mean content of an unbounded buffer may be infinite",
        ));
    }
    Ok(())
}

/// One ordinary core simulates about so many packets in a second.
pub const PACKETS_A_SECOND: f64 = 3e7;

/// However skewed its readings, a run of so many replications says something.
const USEFUL_REPLICATIONS: u64 = 500;

/// The predicted time of the fewest replications that will do, through one queue.
pub fn least_seconds(experiment: &dyn Experiment) -> f64 {
    experiment.least_replications().min(USEFUL_REPLICATIONS) as f64 * experiment.cost()
        / COST_OF_PACKET
        / PACKETS_A_SECOND
}
