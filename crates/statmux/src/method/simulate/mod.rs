//! `simulate`: estimates with intervals, for any sources. See docs/methods/simulate.md.

mod aimed;
mod buffer;
pub mod cells;
mod forward;
mod gaussian;
mod holding;
mod individuals;
mod interval;
mod jumps;
mod mixture;
mod noise;
pub mod path;
mod runner;
mod traffic;
mod walk;

use super::exact::sources::Sources;
use super::large_deviations::loss_with_no_buffer;
use super::phase_space::{PhaseSpace, Start};
use super::solver::{Context, Probe, Solver, Steady};
use crate::error::{Error, Result};
use crate::method::figure::{FLOOR, Figure};
use crate::model::multiplexer::Queue;

use aimed::Aimed;
use runner::Runner;

/// Planning each rare request costs a little, so a very long list is simulated plainly.
const MOST_AIMED_REQUESTS: usize = 400;

pub struct Simulate;

struct Simulation<'a> {
    queue: Queue<'a>,
    context: &'a Context<'a>,
}

fn is_markov(queue: Queue) -> bool {
    queue.traffic.varying().all(|class| class.source.is_markov())
}

impl Solver for Simulate {
    fn steady<'a>(&self, queue: Queue<'a>, context: &'a Context) -> Result<Box<dyn Steady + 'a>> {
        if queue.traffic.is_one_trace() {
            return Err(Error::not_applicable("a single trace has nothing random in it; use replay"));
        }
        Ok(super::exact::pinned(queue).unwrap_or_else(|| Box::new(Simulation { queue, context })))
    }

    fn over_time(&self, queue: Queue, times: &[f64], probes: &[Probe], context: &Context) -> Result<Vec<Vec<Figure>>> {
        if queue.traffic.trace().is_some() {
            return Err(Error::not_applicable("a trace has no initial state to start from; fit a model to it"));
        }
        let volume = |probe: Probe| if probe == Probe::CumulativeLoss { Probe::LostVolume } else { probe };
        let mut requests: Vec<(f64, Probe)> =
            times.iter().flat_map(|&time| probes.iter().map(move |&probe| (time, volume(probe)))).collect();
        requests.sort_by(|a, b| a.0.total_cmp(&b.0));
        requests.dedup();
        let mut runner = Runner::new(context.options);
        let can_aim =
            is_markov(queue) && requests.len() <= MOST_AIMED_REQUESTS && queue.traffic.varying().next().is_some();
        let space =
            can_aim.then(|| PhaseSpace::new(queue.traffic.varying(), queue.capacity, Start::Initial)).transpose()?;
        let (mut figures, mut rare, mut common) = (Vec::new(), Vec::new(), Vec::new());
        for (time, probe) in requests {
            if let Some(value) = super::exact::transient::settled_by_drifts(queue, time, probe) {
                figures.push((time, probe, Figure::exact(value)));
            } else if let Some(aimed) = space.as_ref().and_then(|space| Aimed::new(space, queue, time, probe)) {
                rare.push((time, probe, aimed));
            } else {
                common.push((time, probe));
            }
        }
        runner.planned = (rare.len() as u32 + u32::from(!common.is_empty())).max(1);
        for (time, probe, aimed) in rare {
            figures.push((time, probe, runner.run(&aimed)?[0]));
        }
        if !common.is_empty() {
            let found = forward::at_times(queue, &common, &mut runner)?;
            figures.extend(common.into_iter().zip(found).map(|((time, probe), figure)| (time, probe, figure)));
        }
        figures.sort_by(|a, b| a.0.total_cmp(&b.0));
        let at = |time: f64, probe: Probe| {
            let from = &figures[figures.partition_point(|known| known.0 < time)..];
            let figure =
                from.iter().find(|known| known.1 == volume(probe)).map_or(Figure::exact(f64::NAN), |known| known.2);
            if matches!(probe, Probe::Loss | Probe::CumulativeLoss) {
                Sources::new(queue.traffic)?.as_share(figure, time, probe)
            } else {
                Ok(figure)
            }
        };
        times.iter().map(|&time| probes.iter().map(|&probe| at(time, probe)).collect()).collect()
    }
}

impl Steady for Simulation<'_> {
    fn probe(&self, probe: Probe) -> Result<Figure> {
        Ok(self.probe_all(&[probe])?[0])
    }

    fn probe_all(&self, probes: &[Probe]) -> Result<Vec<Figure>> {
        let tightened = |(figure, &probe): (Figure, &Probe)| {
            if probe != Probe::Loss || !figure.is_unseen() {
                return figure;
            }
            let limit = figure.value.min(loss_with_no_buffer(self.queue)).max(FLOOR);
            Figure { value: limit, interval: Some((0.0, limit)), ..figure }
        };
        Ok(self.estimates(probes)?.into_iter().zip(probes).map(tightened).collect())
    }
}

impl Simulation<'_> {
    fn estimates(&self, probes: &[Probe]) -> Result<Vec<Figure>> {
        let (queue, mut runner) = (self.queue, Runner::new(self.context.options));
        let is_tail = probes == [Probe::Loss] || probes.iter().all(|probe| matches!(probe, Probe::Overflow(_)));
        if probes.is_empty() {
            Ok(Vec::new())
        } else if is_tail && is_markov(queue) && (queue.buffer.is_finite() || queue.decay_rate().is_some()) {
            walk::estimate(queue, probes, &mut runner)
        } else if is_tail && queue.traffic.is_gaussian() && queue.load() < 1.0 - 1e-3 {
            runner.planned = probes.len() as u32;
            probes.iter().map(|&probe| gaussian::estimate(queue, probe, &mut runner)).collect()
        } else {
            forward::averages(queue, probes, &mut runner, self.context)
        }
    }
}
