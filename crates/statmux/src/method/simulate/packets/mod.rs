//! `simulate` for whole packets, and `simulate-cells`, which is the same with the link's cell as every packet.

mod aimed;
mod aims;
mod copies;
mod emitters;
mod flows;
mod forward;
mod rewind;
mod stratum;
mod tilt;
mod waits;

use std::cell::OnceCell;

use super::runner::{Experiment, Runner};
use crate::error::{Error, Result};
use crate::method::Method;
use crate::method::context::Context;
use crate::method::figure::{FLOOR, Figure};
use crate::method::offer::{Offer, Pace, TAILS, Turn};
use crate::method::packets::port::Gauge;
use crate::method::solver::{NEGLIGIBLE_LOSS, Probe, Solver, Steady, over_admitted};
use crate::model::answer::Kind;
use crate::model::class::Class;
use crate::model::multiplexer::{Multiplexer, TrafficKind};
use crate::model::packets::QueueKind;
use crate::model::queue::Queue;
use crate::model::source::{Model, Source};
use crate::model::trace::Trace;
use crate::numeric::{largest, smallest};
use aimed::Aimed;
use aims::Past;
use forward::{COST_OF_PACKET, Forward};
use waits::{Levels, Waits};

/// Plain runs serve an event whose chance is above e to minus this, unless the fewest of them take more events
/// than the second number, as they do where a burst holds many packets.
const RARE_FROM: f64 = 4.0;
const MOST_PLAIN_EVENTS: f64 = 2e7;
/// Each gauge that is aimed at takes a plan and a run, so a long list is simulated plainly.
const MOST_AIMED_GAUGES: usize = 100;
/// One plain run gives the quantiles that leave at least this share waiting longer, in this part of their time.
const LEAST_PLAIN_SHARE: f64 = 5e-5;
const WAITS_TIME: f64 = 0.8;
/// It is precise down to this part of the least share, so that the quantile lies among precise levels.
const SHARE_MARGIN: f64 = 0.8;
/// One ordinary core simulates about so many packets in a second.
const PACKETS_A_SECOND: f64 = 3e7;

pub struct Simulate;
pub struct SimulateCells;

struct Simulation<'a> {
    queue: Queue<'a>,
    /// The mean content and the mean wait come from one run.
    means: OnceCell<Result<Vec<Figure>>>,
    waits: OnceCell<Waits>,
    lost_packets: OnceCell<Result<Figure>>,
}

/// The longest time between two packets of a sender at its highest rate. 0 if none is cut into packets.
fn longest_period<'a>(classes: impl IntoIterator<Item = &'a Class>) -> f64 {
    let period = |class: &Class| {
        let peak = if let Model::Bursts(bursts) = &class.source.0 { bursts.peak } else { class.source.range().1 };
        Some(class.packet? * class.senders as f64 / peak).filter(|period| period.is_finite())
    };
    largest(classes.into_iter().filter_map(period)).max(0.0)
}

impl Solver for Simulate {
    fn offer(&self) -> Offer {
        use {Kind::Estimate, TrafficKind::*};
        let standings = &[(Models, Estimate), (Gaussian, Estimate), (Copies, Estimate)];
        Offer { standings, pace: Pace::Sampled, ..Offer::OF_PACKETS }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        Ok(Box::new(Simulation::new(queue)))
    }
}

/// Refuses at once a run that would only use up the time of the methods after it.
fn afford(experiment: &dyn Experiment, context: &Context) -> Result<()> {
    let packets = experiment.least_replications() as f64 * experiment.cost() / COST_OF_PACKET;
    context.afford(packets / PACKETS_A_SECOND)
}

impl<'a> Simulation<'a> {
    fn new(queue: Queue<'a>) -> Self {
        Self { queue, means: OnceCell::new(), waits: OnceCell::new(), lost_packets: OnceCell::new() }
    }

    /// An exact 0, if the sources at their worst add nothing to a gauge.
    fn ruled_out(&self, gauge: Gauge, context: &Context) -> Option<Figure> {
        let probe = match gauge {
            Gauge::LostVolume | Gauge::LostPackets if self.queue.buffer.is_infinite() => {
                return Some(Figure::evident(0.0));
            }
            Gauge::LostVolume | Gauge::LostPackets => Probe::Loss,
            Gauge::Above(level) => Probe::Overflow(level),
            Gauge::Behind(level) => {
                let least = self.queue.traffic.packet_sizes()?.least;
                if level + least >= self.queue.most_content() {
                    return Some(Figure::evident(0.0));
                }
                Probe::Overflow(level + least)
            }
            Gauge::Crowding(count) => Probe::Crowding(count),
            Gauge::Content | Gauge::Wait => return None,
        };
        let context = context.part(context.budget).deciding_on(None);
        Method::WorstCase.steady(self.queue, &context).ok()?.probe(probe, &context).ok()
    }

    /// The traffic backward in time, if it can be tilted.
    fn past(&self) -> Result<Option<Past>> {
        let traffic = self.queue.traffic;
        let can_be_tilted = |class: &Class| class.source.is_markov() || matches!(class.source.0, Model::Poisson(_));
        traffic.varying().all(can_be_tilted).then(|| Past::of(self.queue)).transpose()
    }

    /// Rare events get a run each, and the rest share one.
    fn estimates(&self, gauges: &[Gauge], context: &Context) -> Result<Vec<Figure>> {
        let mut figures: Vec<Option<Figure>> = gauges.iter().map(|&gauge| self.ruled_out(gauge, context)).collect();
        if figures.iter().all(Option::is_some) {
            return Ok(figures.into_iter().flatten().collect());
        }
        let is_plain_slow = Forward::new(self.queue, gauges, context)?.least_events() > MOST_PLAIN_EVENTS;
        // A length of run that the user gave is for plain runs.
        let past = self.past()?.filter(|_| gauges.len() <= MOST_AIMED_GAUGES && context.options.duration.is_none());
        let (mut rare, mut common) = (Vec::new(), Vec::new());
        for (place, &gauge) in gauges.iter().enumerate().filter(|it| figures[it.0].is_none()) {
            match past.as_ref().map_or(Ok(None), |past| Aimed::new(past, self.queue, gauge, context))? {
                Some(aimed) if aimed.rarity() >= RARE_FROM || is_plain_slow => rare.push((place, aimed)),
                _ => common.push(gauge),
            }
        }
        let mut runner = Runner::new(context).deciding_on(context.threshold);
        runner.planned = rare.len() as u32 + u32::from(!common.is_empty());
        for (place, aimed) in rare {
            let too_rare = aimed.underflows().then(|| Figure::new(Kind::UpperBound, FLOOR));
            let run = || afford(&aimed, context).and_then(|()| Ok(runner.run(&aimed)?[0].at_most(1.0)));
            figures[place] = Some(too_rare.map_or_else(run, Ok)?);
        }
        let mut plain = Vec::new().into_iter();
        if !common.is_empty() {
            let forward = Forward::new(self.queue, &common, context)?;
            afford(&forward, context)?;
            plain = runner.run(&forward)?.into_iter();
        }
        Ok(figures.into_iter().filter_map(|figure| figure.or_else(|| plain.next())).collect())
    }

    fn means(&self, context: &Context) -> Result<Vec<Figure>> {
        super::forward::require_a_mean_content(self.queue)?;
        let is_waitless = self.ruled_out(Gauge::Behind(0.0), context).is_some();
        let run = || match is_waitless {
            true => Ok([self.estimates(&[Gauge::Content], context)?, vec![Figure::evident(0.0)]].concat()),
            false => self.estimates(&[Gauge::Content, Gauge::Wait], context),
        };
        self.means.get_or_init(run).clone()
    }

    /// From a mean over all packets to one over those that are taken.
    fn per_packet_taken(&self, figure: Figure, context: &Context) -> Result<Figure> {
        if figure.kind == Kind::Exact {
            return Ok(figure);
        }
        let deciding = context.part(context.budget).deciding_on(Some(NEGLIGIBLE_LOSS));
        let lost = self.lost_packets.get_or_init(|| Ok(self.estimates(&[Gauge::LostPackets], &deciding)?[0]));
        Ok(over_admitted(figure, lost.clone()?))
    }
}

impl Steady for Simulation<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        Ok(if probe == Probe::MeanContent { self.means(context) } else { self.probe_all(&[probe], context) }?[0])
    }

    fn probe_all(&self, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
        self.estimates(&probes.iter().map(|&probe| Gauge::of(probe)).collect::<Result<Vec<_>>>()?, context)
    }

    fn prepare_waits(&self, shares: &[f64], context: &Context) -> Result<()> {
        let common = || shares.iter().copied().filter(|share| *share >= LEAST_PLAIN_SHARE);
        let has_means = super::forward::require_a_mean_content(self.queue).is_ok();
        if common().next().is_none() || !has_means || self.ruled_out(Gauge::Behind(0.0), context).is_some() {
            return Ok(());
        }
        let (levels, least_share) =
            (Levels::for_packets_of(self.queue.traffic.packet_unit().unwrap_or(0.0)), smallest(common()));
        let mut forward = Forward::new(self.queue, &[Gauge::Content, Gauge::Wait], context)?;
        forward.waits = Some((levels, SHARE_MARGIN * least_share));
        afford(&forward, context)?;
        let time = WAITS_TIME * (common().count() + 1) as f64 / (shares.len() + 1) as f64;
        let mut means = Runner::new(&context.part(context.budget.share(time))).run(&forward)?;
        self.waits.get_or_init(|| Waits { levels, shares: means.split_off(2), least_share });
        let means = self.means.get_or_init(|| Ok(means)).clone()?;
        // The loss that every wait needs is simulated now, as the steps of a search have no time for it.
        self.per_packet_taken(means[1], &context.part(context.budget.share(0.5))).map(drop)
    }

    fn waiting(&self, _: Queue, level: f64, context: &Context) -> Result<Figure> {
        let gauge = Gauge::Behind(level);
        let waits = self.waits.get().filter(|waits| context.threshold.is_some_and(|share| share >= waits.least_share));
        let known = self.ruled_out(gauge, context).or_else(|| waits?.behind(level));
        self.per_packet_taken(known.map_or_else(|| Ok(self.estimates(&[gauge], context)?[0]), Ok)?, context)
    }

    fn mean_wait(&self, _: Queue, _: Figure, context: &Context) -> Result<Figure> {
        self.per_packet_taken(self.means(context)?[1], context)
    }
}

/// Gelenbe, Mang and Feng's section 5. Every source is cut into cells, and the buffer holds a whole number of them.
struct Cells<'a> {
    queue: Queue<'a>,
    traffic: Multiplexer,
}

impl Solver for SimulateCells {
    fn offer(&self) -> Offer {
        use {Kind::Estimate, TrafficKind::*};
        let standings = &[(Models, Estimate), (Gaussian, Estimate), (OneTrace, Estimate), (Copies, Estimate)];
        Offer { standings, steady: TAILS, pace: Pace::Sampled, turn: Turn::OnlyByName, ..Offer::OF_PACKETS }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        queue.traffic.require_no_gaussian()?;
        let in_cells = |class: &Class| {
            let source = match &class.source.0 {
                Model::Poisson(_) => return Err(Error::not_applicable("poisson packets have sizes of their own")),
                Model::Trace(trace) if trace.is_packets() => Source::trace(Trace::summed_over(trace, trace.step)?),
                _ => class.source.clone(),
            };
            Ok(Class { source, packet: Some(queue.traffic.cell), ..class.clone() })
        };
        let classes = queue.traffic.active().map(in_cells).collect::<Result<_>>()?;
        let traffic = Multiplexer { classes, ..*queue.traffic }.with_queue(QueueKind::Packets);
        Ok(Box::new(Cells { queue, traffic }))
    }
}

impl Steady for Cells<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        Ok(self.probe_all(&[probe], context)?[0])
    }

    fn probe_all(&self, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
        let queue = Queue { traffic: &self.traffic, counts_packets: true, ..self.queue };
        let in_cells = |&probe: &Probe| match probe {
            Probe::Loss => Ok(probe),
            Probe::Overflow(level) => Ok(Probe::above(queue, level, true)),
            Probe::Crowding(count) => {
                Ok(Probe::above(queue, count * self.queue.traffic.packet_unit().unwrap_or(0.0), true))
            }
            _ => Err(probe.not_offered()),
        };
        Simulation::new(queue).probe_all(&probes.iter().map(in_cells).collect::<Result<Vec<_>>>()?, context)
    }
}
