//! `simulate` for the tagged classes, under any order of service. See docs/methods/classes.md.

use super::estimates::{COVERED, COVERED_AS_PACKETS, Runs, SimulatedQueue};
use super::fluid::is_markov;
use super::plan::{Plan, estimate_each, run_for_waits};
use crate::answer::{Figure, QueueKind};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue, Schedule};
use crate::queue::offer::Offer;
use crate::queue::rare::classes::Sampler;
use crate::queue::rare::splitting::Splitting;
use crate::queue::rare::windows;
use crate::queue::solver::{Solver, Steady, with_no_buffer};
use crate::sim::{Levels, Runner, Statistic};
use crate::study::Context;

/// Each importance-sampled statistic takes a plan and a run of its own, so a longer list is simulated plainly.
const MOST_RARE_STATISTICS: usize = 30;

pub struct Simulate(pub QueueKind);

struct Simulation<'a>(Schedule<'a>);

impl Solver for Simulate {
    fn offer(&self) -> Offer {
        let kinds = if self.0 == QueueKind::Packets { COVERED_AS_PACKETS } else { COVERED };
        Offer { kinds, queue: self.0, ..Offer::OF_CLASS }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        steady(queue)
    }
}

/// Unlike the other solvers, this also takes a link with outages.
pub fn steady<'a>(queue: Queue<'a>) -> Result<Box<dyn Steady + 'a>> {
    queue.traffic.require_shares()?;
    if queue.outage().is_some_and(|outage| outage.lasts.has_heavy_tail()) {
        let refusal = "a plain run would miss the longest outages, whose lengths have a heavy tail";
        return Err(Error::not_applicable(refusal));
    }
    let schedule = Schedule::of(queue);
    if !queue.traffic.holds_packets() && schedule.never_queues() {
        return Ok(with_no_buffer(Figure::evident(0.0)));
    }
    Ok(Box::new(SimulatedQueue::new(queue, Simulation(schedule))))
}

impl Simulation<'_> {
    /// The class sampler cannot tilt holding times that are not of phase type, but the sampler for one fluid queue can.
    fn rare_loss_in_one_queue(&self, context: &Context) -> Result<Option<Figure>> {
        let (queue, traffic) = (self.0.queue, self.0.queue.traffic);
        if is_markov(queue) || traffic.holds_packets() || traffic.has_several_queues() {
            return Ok(None);
        }
        let mut runner = Runner::new(context).deciding_on(context.threshold);
        Ok(windows::estimate(queue, &[Probe::Loss], &mut runner, context)?[0])
    }

    /// The importance sampler for a statistic that is rare. It knows nothing of outages, and a length of run that the
    /// user gave is for plain runs.
    fn sampler(&self, statistic: Statistic, context: &Context) -> Option<Sampler<'_>> {
        let may_tilt = context.options.duration.is_none() && self.0.queue.outage().is_none();
        may_tilt.then(|| Sampler::new(&self.0, statistic, context))?
    }
}

impl Runs for Simulation<'_> {
    fn ruled_out(&self, statistic: Statistic, _: &Context) -> Option<Figure> {
        statistic.is_ruled_out(self.0.queue, self.0.longest_wait()).then(|| Figure::evident(0.0))
    }

    fn estimates(&self, statistics: &[Statistic], context: &Context) -> Result<Vec<Figure>> {
        let mut known = Vec::from_iter(statistics.iter().map(|&statistic| self.ruled_out(statistic, context)));
        if let ([Statistic::LostVolume], [None]) = (statistics, &known[..]) {
            known[0] = self.rare_loss_in_one_queue(context)?;
        }
        let plan = |(&statistic, known): (&Statistic, Option<Figure>)| match known {
            Some(figure) => Plan::Known(figure),
            None if statistics.len() > MOST_RARE_STATISTICS => Plan::Plain,
            None if let Some(sampler) = self.sampler(statistic, context) => Plan::rare(sampler),
            None => Splitting::new(&self.0, statistic, context).map_or(Plan::Plain, |it| Plan::Rare(Box::new(it))),
        };
        estimate_each(self.0.queue, statistics, &Vec::from_iter(statistics.iter().zip(known).map(plan)), context)
    }

    fn with_waits(&self, least_share: f64, time: f64, context: &Context) -> Result<Option<(Levels, Vec<Figure>)>> {
        let are_waits_common = self.sampler(Statistic::Wait, context).is_none();
        are_waits_common.then(|| run_for_waits(self.0.queue, least_share, time, context)).transpose()
    }
}
