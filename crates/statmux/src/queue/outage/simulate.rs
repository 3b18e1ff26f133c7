//! `simulate` on a link with outages. See docs/methods/outages.md.

use super::episodes::Episodes;
use super::rescaled::{Rescaled, at_a_steady_capacity};
use super::server::Inflow;
use super::windows::{InWindows, Windows};
use crate::answer::{Cause, Figure, Kind, Method};
use crate::error::{Error, Result};
use crate::link::{Outage, Probe, Queue};
use crate::queue::methods::{self, by_the_best};
use crate::queue::rare::walk;
use crate::queue::simulate::classes;
use crate::queue::simulate::estimates::{Runs, SimulatedQueue, least_seconds, require_a_mean_content};
use crate::queue::simulate::fluid::is_markov;
use crate::queue::simulate::plan::afford;
use crate::queue::solver::{Read, Steady};
use crate::sim::{Levels, Runner, Statistic};
use crate::study::Context;

/// The link with no outages gets this share of a quantity's time, if it has to be simulated.
const SHARE_OF_WORKING: f64 = 0.3;
/// The windows get this share of the rest, if importance sampling may follow them.
const SHARE_OF_WINDOWS: f64 = 0.3;

struct Simulation<'a> {
    queue: Queue<'a>,
    outage: Outage,
    /// These take the place of episodes where there is a scheduler, or packets of several sizes are counted.
    windows: Option<Windows<'a>>,
}

pub fn steady<'a>(queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
    let outage = queue.outage().ok_or_else(|| Error::not_applicable("the link has no outages"))?;
    let traffic = queue.traffic;
    // Episodes follow one queue that knows only its content.
    let are_alike = traffic.packet_sizes().is_some_and(|sizes| sizes.are_alike());
    if !traffic.is_tagged() && (!traffic.holds_packets() || are_alike) {
        return Ok(Box::new(SimulatedQueue::new(queue, Simulation { queue, outage, windows: None })));
    }
    match Windows::new(queue, context)? {
        None if traffic.is_tagged() && !traffic.holds_packets() => {
            Ok(Box::new(at_a_steady_capacity(Method::Simulate, queue, context)?))
        }
        None if traffic.is_tagged() || queue.room().is_some() => classes::steady(queue),
        windows => {
            let windows = windows.filter(|_| traffic.is_tagged() || queue.room().is_some());
            Ok(Box::new(SimulatedQueue::new(queue, Simulation { queue, outage, windows })))
        }
    }
}

impl Simulation<'_> {
    /// The overflow or the loss of Markov sources, by time-reversed walks, which can also tilt the sources toward their
    /// own rare bursts.
    fn by_walks(&self, statistic: Statistic, context: &Context) -> Option<Result<Figure>> {
        let (queue, lasts) = (self.queue, self.outage.lasts);
        let probe = match statistic {
            Statistic::Above(level) => Probe::Overflow(level),
            Statistic::LostVolume | Statistic::LostPackets => Probe::Loss,
            _ => return None,
        };
        (!queue.traffic.holds_packets() && is_markov(queue)).then_some(())?;
        if lasts.phases().is_some() {
            return Some(Rescaled::new(Method::Simulate, queue, context).and_then(|it| it.probe(probe, context)));
        }
        let can_tilt = lasts.is_deterministic() && queue.traffic.varying().next().is_some();
        can_tilt.then(|| walk::outages::estimate(queue, self.outage, probe, context))
    }

    /// A statistic of the link with no outages. A wait is over all that is offered, with 0 for what is lost.
    fn while_working(&self, statistic: Statistic, context: &Context) -> Result<Figure> {
        let queue = self.queue.always_up();
        let may_use = |_, kind| kind != Kind::Approximation;
        let of = |read: Read| by_the_best(queue, methods::steady, read, may_use, context);
        let probed = |probe: Probe| of(&|solution, _, context| solution.probe(probe, context));
        let of_all = |wait: Figure| match queue.buffer.is_finite() && wait.value > 0.0 {
            true => Ok(wait.scaled(1.0 - probed(Probe::Loss)?.ends().0)),
            false => Ok(wait),
        };
        match statistic {
            Statistic::LostVolume | Statistic::LostPackets => probed(Probe::Loss),
            Statistic::Above(level) => probed(Probe::Overflow(level)),
            Statistic::Crowding(count) => probed(Probe::Crowding(count)),
            Statistic::Content => probed(Probe::MeanContent),
            Statistic::Behind(level) if level >= queue.longest_wait() => Ok(Figure::evident(0.0)),
            Statistic::Behind(level) => {
                of_all(of(&|solution, queue, context| solution.waiting(queue, level, context))?)
            }
            Statistic::Wait => {
                of_all(of(&|it, queue, context| it.mean_wait(queue, it.probe(Probe::MeanContent, context)?, context))?)
            }
        }
    }

    fn warn_of_heavy_tails(&self, context: &Context) {
        if self.outage.lasts.has_heavy_tail() {
            let advice = "the outages' lengths have a heavy tail, so the longest may be missing from the run and the \
                          interval may be too narrow";
            context.warn(Cause::HeavyTails, advice);
        }
    }

    fn by_windows(&self, windows: &Windows, statistic: Statistic, context: &Context) -> Result<Figure> {
        let queue = self.queue;
        self.warn_of_heavy_tails(context);
        let mut experiment = InWindows { windows, statistic: [statistic], matters_from: 0.0 };
        afford(queue, &experiment, context)?;
        let working =
            self.while_working(statistic, &context.with_share(SHARE_OF_WORKING))?.scaled(1.0 - windows.share());
        experiment.matters_from = context.options.precision * working.ends().0;
        // Where the outages are Markov too, importance sampling can reach an event that the windows do not.
        let tilted = statistic
            .as_probe()
            .filter(|_| !queue.traffic.holds_packets() && is_markov(queue) && self.outage.lasts.phases().is_some());
        let left = context.threshold.map(|threshold| (threshold - working.ends().0).max(0.0));
        let own = context.with_share(if tilted.is_some() { SHARE_OF_WINDOWS } else { 1.0 });
        let added = Runner::new(&own).deciding_on(left).run(&experiment)?[0];
        let sum = Figure { made_by: None, ..windows.allowing_for_overlaps(added, statistic).plus(working) };
        let is_open =
            (sum.is_unseen() || sum.is_thin()) && context.threshold.is_none_or(|target| !sum.confirms(target));
        let by_tilts = |probe| at_a_steady_capacity(Method::Simulate, queue, context).ok()?.probe(probe, context).ok();
        Ok(tilted.filter(|_| is_open).and_then(by_tilts).filter(|it| it.ends().1 < sum.ends().1).unwrap_or(sum))
    }

    fn by_episodes(&self, statistic: Statistic, context: &Context) -> Result<Figure> {
        let (queue, sizes) = (self.queue, self.queue.traffic.packet_sizes());
        let statistic = match (statistic, sizes.filter(|sizes| sizes.are_alike())) {
            (Statistic::Crowding(count), Some(sizes)) => Statistic::Above(count * sizes.mean),
            (Statistic::Crowding(_), None) => {
                return Err(Error::not_applicable("through an outage it counts only packets of one size"));
            }
            _ => statistic,
        };
        if matches!(statistic, Statistic::Content | Statistic::Wait) {
            require_a_mean_content(Queue { traffic: &queue.with_outages_as_traffic()?, ..queue.always_up() })?;
        }
        self.warn_of_heavy_tails(context);
        let inflow = Inflow::new(queue, context)?;
        let mut episodes = Episodes::new(queue, self.outage, &inflow, statistic);
        if queue.traffic.holds_packets() {
            context.afford(least_seconds(&episodes))?;
        }
        let working = self.while_working(statistic, &context.part(context.budget.share(SHARE_OF_WORKING)))?;
        episodes.matters_from = context.options.precision * working.ends().0;
        let left = context.threshold.map(|threshold| (threshold - working.ends().0).max(0.0));
        Ok(Runner::new(context).deciding_on(left).run(&episodes)?[0].plus(working))
    }
}

impl Runs for Simulation<'_> {
    fn ruled_out(&self, statistic: Statistic, _: &Context) -> Option<Figure> {
        statistic.is_ruled_out(self.queue, self.queue.longest_wait()).then(|| Figure::evident(0.0))
    }

    fn estimates(&self, statistics: &[Statistic], context: &Context) -> Result<Vec<Figure>> {
        let estimate = |(done, &statistic): (usize, &Statistic)| {
            let own = context.part(context.budget.share(1.0 / (statistics.len() - done) as f64));
            context.within(own, |context| match (self.ruled_out(statistic, context), &self.windows) {
                (Some(known), _) => Ok(known),
                (None, Some(windows)) => self.by_windows(windows, statistic, context),
                (None, None) => {
                    self.by_walks(statistic, context).unwrap_or_else(|| self.by_episodes(statistic, context))
                }
            })
        };
        statistics.iter().enumerate().map(estimate).collect()
    }

    fn with_waits(&self, _: f64, _: f64, _: &Context) -> Result<Option<(Levels, Vec<Figure>)>> {
        Ok(None)
    }
}
