//! `simulate` for one fluid queue in the steady state.

use std::cell::OnceCell;

use super::estimates::{COVERED, require_a_mean_content};
use super::plan::fill_in;
use crate::answer::Figure;
use crate::error::Result;
use crate::link::{Probe, Queue};
use crate::queue::bounds::bufferless::chernoff_loss;
use crate::queue::offer::Offer;
use crate::queue::rare::{gaussian, walk, windows};
use crate::queue::solver::{Solver, Steady, pinned};
use crate::sim::{Averages, Runner, Statistic};
use crate::study::Context;

/// Above this load a Gaussian path would have to reach too far back, and the queue is run forward instead.
const MOST_CONDITIONED_LOAD: f64 = 0.999;

pub struct Simulate;

struct Simulation<'a> {
    queue: Queue<'a>,
    loss_for_waits: OnceCell<Result<Figure>>,
}

pub fn is_markov(queue: Queue) -> bool {
    queue.traffic.varying().all(|class| class.source.is_markov())
}

impl Solver for Simulate {
    fn offer(&self) -> Offer {
        Offer { kinds: COVERED, ..Offer::APPROXIMATION }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        Ok(pinned(queue).unwrap_or_else(|| Box::new(Simulation { queue, loss_for_waits: OnceCell::new() })))
    }
}

impl Steady for Simulation<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        Ok(self.probe_all(&[probe], context)?[0])
    }

    /// The loss is simulated once. If none is seen, the bufferless Chernoff bound is far tighter than the run's own.
    fn loss_for_waits(&self, context: &Context) -> Result<Figure> {
        let limited = |loss: Figure| {
            let limit = loss.value.min(chernoff_loss(self.queue));
            if loss.is_unseen() { Figure { value: limit, interval: Some((0.0, limit)), ..loss } } else { loss }
        };
        self.loss_for_waits.get_or_init(|| self.probe(Probe::Loss, context).map(limited)).clone()
    }

    fn probe_all(&self, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
        let (queue, mut runner) = (self.queue, Runner::new(context).deciding_on(context.threshold));
        let is_tail = probes == [Probe::Loss] || probes.iter().all(|probe| matches!(probe, Probe::Overflow(_)));
        let has_an_end = || queue.buffer.is_finite() || queue.decay_rate().is_some();
        let can_walk = || is_markov(queue) && walk::is_affordable(queue, context) && has_an_end();
        if probes.is_empty() {
            Ok(Vec::new())
        } else if is_tail && can_walk() {
            walk::estimate(queue, probes, &mut runner)
        } else if is_tail && queue.traffic.is_gaussian() && queue.load() < MOST_CONDITIONED_LOAD {
            runner.planned = probes.len() as u32;
            probes.iter().map(|&probe| gaussian::estimate(queue, probe, &mut runner)).collect()
        } else if is_tail {
            let rare = windows::estimate(queue, probes, &mut runner, context)?;
            fill_in(probes, rare, |rest| averages(queue, rest, &mut runner, context))
        } else {
            averages(queue, probes, &mut runner, context)
        }
    }
}

fn averages(queue: Queue, probes: &[Probe], runner: &mut Runner, context: &Context) -> Result<Vec<Figure>> {
    if probes.contains(&Probe::MeanContent) {
        require_a_mean_content(queue)?;
    }
    let statistics = probes.iter().map(|&probe| Statistic::of(probe)).collect::<Result<Vec<_>>>()?;
    Averages::simulator(queue, &statistics, None, context)?.run(runner)
}
