//! `simulate` for whole packets, and `simulate-cells`, which is the same with the link's cell as every packet.

use super::estimates::{COVERED_AS_PACKETS, Runs, SimulatedQueue};
use super::plan::{Plan, estimate_each, run_for_waits};
use crate::answer::{Figure, Kind, QueueKind};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue};
use crate::queue::bounds::worst_case::WorstCase;
use crate::queue::offer::{Offer, Order, TAILS};
use crate::queue::rare::packets::Sampler;
use crate::queue::rare::packets::traffic::ReversedTraffic;
use crate::queue::solver::{Solver, Steady};
use crate::sim::simulator::COST_OF_PACKET;
use crate::sim::{Averages, Experiment, Levels, Statistic};
use crate::study::Context;
use crate::traffic::{Class, Model, Source, Trace, Traffic, TrafficKind};

/// An event is rare, and is left to importance sampling, if its probability is below e to minus this.
const RARE_FROM: f64 = 4.0;
/// Any event is left to it if the fewest plain runs take more events than this, as when a burst holds many packets.
const MOST_PLAIN_EVENTS: f64 = 2e7;
/// Each importance-sampled statistic takes a plan and a run of its own, so a longer list is simulated plainly.
const MOST_RARE_STATISTICS: usize = 100;

pub struct Simulate;
pub struct SimulateCells;

struct Simulation<'a> {
    queue: Queue<'a>,
}

impl Solver for Simulate {
    fn offer(&self) -> Offer {
        Offer { kinds: COVERED_AS_PACKETS, ..Offer::OF_PACKETS }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        Ok(Box::new(SimulatedQueue::new(queue, Simulation { queue })))
    }
}

impl Runs for Simulation<'_> {
    fn ruled_out(&self, statistic: Statistic, context: &Context) -> Option<Figure> {
        let probe = match statistic {
            Statistic::LostVolume | Statistic::LostPackets if self.queue.buffer.is_infinite() => {
                return Some(Figure::evident(0.0));
            }
            Statistic::LostVolume | Statistic::LostPackets => Probe::Loss,
            Statistic::Above(level) => Probe::Overflow(level),
            Statistic::Behind(level) => {
                let least = self.queue.traffic.packet_sizes()?.least;
                if level + least >= self.queue.most_content() {
                    return Some(Figure::evident(0.0));
                }
                Probe::Overflow(level + least)
            }
            Statistic::Crowding(count) => Probe::Crowding(count),
            Statistic::Content | Statistic::Wait => return None,
        };
        let context = context.with_threshold(None);
        WorstCase(QueueKind::Packets).solve(self.queue, &context).ok()?.probe(probe, &context).ok()
    }

    fn estimates(&self, statistics: &[Statistic], context: &Context) -> Result<Vec<Figure>> {
        let known = Vec::from_iter(statistics.iter().map(|&statistic| self.ruled_out(statistic, context)));
        if known.iter().all(Option::is_some) {
            return Ok(known.into_iter().flatten().collect());
        }
        let plain = Averages::simulator(self.queue, statistics, None, context)?;
        let is_plain_slow = plain.least_replications() as f64 * plain.cost() / COST_OF_PACKET > MOST_PLAIN_EVENTS;
        let can_be_tilted = |class: &Class| class.source.is_markov() || matches!(class.source.0, Model::Poisson(_));
        let reversed =
            self.queue.traffic.varying().all(can_be_tilted).then(|| ReversedTraffic::of(self.queue)).transpose()?;
        // If the user gave the length of a run, the runs are plain.
        let may_tilt = statistics.len() <= MOST_RARE_STATISTICS && context.options.duration.is_none();
        let planning = context.part(context.budget.for_planning());
        let plan = |(&statistic, known): (&Statistic, Option<Figure>)| match (known, &reversed) {
            (None, Some(reversed)) if may_tilt => {
                // If planning takes too long, the rest of the time goes to a plain run.
                let sampler = match Sampler::new(reversed, self.queue, statistic, &planning) {
                    Err(error) if error.is_out_of_time() => None,
                    sampler => sampler?,
                };
                Ok(sampler.filter(|it| it.rarity() >= RARE_FROM || is_plain_slow).map_or(Plan::Plain, Plan::rare))
            }
            _ => Ok(known.map_or(Plan::Plain, Plan::Known)),
        };
        let plans: Vec<Plan> = statistics.iter().zip(known).map(plan).collect::<Result<_>>()?;
        estimate_each(self.queue, statistics, &plans, context)
    }

    fn with_waits(&self, least_share: f64, time: f64, context: &Context) -> Result<Option<(Levels, Vec<Figure>)>> {
        run_for_waits(self.queue, least_share, time, context).map(Some)
    }
}

/// The cell simulation in section 5 of Gelenbe, Mang and Feng. Every source is cut into cells, and the buffer holds a
/// whole number of them.
struct Cells<'a> {
    queue: Queue<'a>,
    traffic: Traffic,
}

impl Solver for SimulateCells {
    fn offer(&self) -> Offer {
        use {Kind::Estimate, TrafficKind::*};
        let kinds = &[(Models, Estimate), (Gaussian, Estimate), (OneTrace, Estimate), (Copies, Estimate)];
        Offer { kinds, steady: TAILS, order: Order::OnlyByName, ..Offer::OF_PACKETS }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        queue.traffic.require_no_gaussian()?;
        let in_cells = |class: &Class| {
            let source = match &class.source.0 {
                Model::Poisson(_) | Model::Modulated(_) => {
                    return Err(Error::not_applicable("poisson packets have sizes of their own"));
                }
                Model::Trace(trace) if trace.is_packets() => Source::trace(Trace::summed_over(trace, trace.step)?),
                _ => class.source.clone(),
            };
            Ok(Class { source, packet: Some(queue.traffic.cell), ..class.clone() })
        };
        let classes = queue.traffic.active().map(in_cells).collect::<Result<_>>()?;
        let traffic = Traffic { classes, ..*queue.traffic }.with_queue(QueueKind::Packets);
        Ok(Box::new(Cells { queue, traffic }))
    }
}

impl Steady for Cells<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        Ok(self.probe_all(&[probe], context)?[0])
    }

    fn probe_all(&self, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
        let queue = Queue { traffic: &self.traffic, counts_packets: true, ..self.queue };
        let packet = self.queue.traffic.packet_unit().unwrap_or(0.0);
        let in_cells = |&probe: &Probe| match probe {
            Probe::Loss => Ok(probe),
            Probe::Overflow(level) => Ok(Probe::above(queue, level, true)),
            Probe::Crowding(count) => Ok(Probe::above(queue, count * packet, true)),
            _ => Err(probe.not_offered()),
        };
        let probes: Vec<Probe> = probes.iter().map(in_cells).collect::<Result<_>>()?;
        SimulatedQueue::new(queue, Simulation { queue }).probe_all(&probes, context)
    }
}
