//! One plain simulation of any queue: a fluid or packets, one queue or several, with or without outages, from the
//! steady state or from a given start. It picks the arrivals and the station, and an [`Observation`] reads them.

use std::ops::Range;

use super::arrivals::Arrivals;
use super::arrivals::fluid::FluidSources;
use super::arrivals::noise::{MOST_STEPS, Noise};
use super::arrivals::packets::PacketSources;
use super::histogram::Levels;
use super::outages::{WithOutages, first_outage};
use super::runner::{Experiment, Quantity, Reading, Runner, Worker};
use super::station::fluid_queue::FluidFifo;
use super::station::gps::GpsScheduler;
use super::station::packet_queue::PacketFifo;
use super::station::scheduler::Scheduler;
use super::station::wfq::WfqScheduler;
use super::station::{SLACK, Station};
use super::statistics::{HistogramOf, QueueStatistics, Statistic};
use crate::answer::Figure;
use crate::error::{Error, Result};
use crate::link::{Queue, Schedule};
use crate::numeric::discrete::whole_part;
use crate::traffic::Class;

/// The packets of one queue or one path are kept in memory, at up to 16 bytes each.
pub const MOST_KEPT_PACKETS: f64 = 2e7;
/// A packet takes about as long as so many of the runner's events, and so does a sender's start.
pub const COST_OF_PACKET: f64 = 8.0;
/// The runner's events to start a path of a fluid, and to draw one step of its Gaussian part.
const COST_OF_FLUID_PATH: f64 = 30.0;
const COST_OF_GAUSSIAN_STEP: f64 = 10.0;
/// The bias from the time step of a Gaussian rate may be this share of the precision.
const TOLERABLE_BIAS: f64 = 0.25;

/// What to simulate. It is the same for every replication.
pub struct Setup {
    /// If this is false, the sources and the queue start as the scenario says, and the link starts up.
    pub is_stationary: bool,
    /// The time at which the observation ends.
    pub end: f64,
    /// What the station has to measure.
    pub statistics: Vec<Statistic>,
    pub histogram: Option<(HistogramOf, Levels)>,
    /// These are handed to the runner. See [`Experiment`].
    pub quantities: Vec<Quantity>,
    pub limiting: Range<usize>,
    pub least_replications: u64,
}

/// Drives one replication and reads its station, whichever arrivals and station it is given.
pub trait Observation: Sync {
    /// Runs one replication, and fills in its readings. `None` if the run has to end.
    fn observe<S: Station>(
        &self,
        arrivals: impl Arrivals<S>,
        station: S,
        worker: &mut Worker,
        readings: &mut [Reading],
    ) -> Option<()>;
}

enum Sources<'a> {
    Fluid(FluidSources<'a>),
    Packets(PacketSources<'a>),
}

pub struct Simulator<'a, O> {
    schedule: Schedule<'a>,
    sources: Sources<'a>,
    setup: Setup,
    /// Draws the Gaussian part of a fluid, once its time step has been chosen.
    noise: Option<Noise>,
    observation: O,
}

/// Whether a queue needs a GPS or WFQ scheduler. A plain first-in, first-out queue is much faster.
pub fn needs_a_scheduler(queue: Queue) -> bool {
    queue.traffic.is_tagged() || queue.outage().is_some()
}

/// The number of packets and rate changes in a unit of time.
pub fn event_rate(schedule: &Schedule) -> f64 {
    let of_class = |class: &Class| {
        let packets = class.packet_sizes().filter(|_| schedule.queue.traffic.holds_packets());
        (class.count * class.senders) as f64 * class.source.event_rate()
            + packets.map_or(0.0, |it| class.mean_rate() / it.mean)
    };
    schedule.classes().map(|(_, class)| of_class(class)).sum()
}

impl<'a, O: Observation> Simulator<'a, O> {
    pub fn new(queue: Queue<'a>, setup: Setup, observation: O) -> Result<Self> {
        let (schedule, stationary) = (Schedule::of(queue), setup.is_stationary);
        let classes = match needs_a_scheduler(queue) {
            true => queue.traffic.require_shares().map(|()| Vec::from_iter(schedule.classes().map(|it| it.1)))?,
            false => Vec::from_iter(queue.traffic.active()),
        };
        let sources = match queue.traffic.holds_packets() {
            true => Sources::Packets(PacketSources::new(&classes, stationary)?),
            false => Sources::Fluid(FluidSources::new(&classes, queue.capacity, stationary)?),
        };
        let simulator = Self { schedule, sources, setup, noise: None, observation };
        if !simulator.setup.end.is_finite() || simulator.kept_packets() > MOST_KEPT_PACKETS {
            return Err(Error::past_limit("this queue takes too long to settle"));
        }
        Ok(simulator)
    }

    /// The content at time 0. In the steady state, one overloaded queue starts full, as it nearly always is and would
    /// take long to get there.
    fn backlog(&self) -> f64 {
        let queue = self.schedule.queue;
        match self.setup.is_stationary {
            true if queue.is_overloaded() && !needs_a_scheduler(queue) => queue.buffer,
            true => 0.0,
            false => queue.initial_content,
        }
    }

    /// About the most packets that the station will hold.
    fn kept_packets(&self) -> f64 {
        let piled_up = (-self.schedule.queue.slack() * self.setup.end).min(self.schedule.total_buffer());
        self.schedule.queue.mean_packet().map_or(0.0, |packet| self.backlog().max(piled_up) / packet)
    }

    /// Runs replications until the estimates are precise or the time is up.
    pub fn run(mut self, runner: &mut Runner) -> Result<Vec<Figure>> {
        let Sources::Fluid(FluidSources { gaussian: Some(input), .. }) = &self.sources else {
            return runner.run(&self);
        };
        // The step is halved until its bias is a small part of the precision. What is left widens the interval.
        let (input, end) = (input.clone(), self.setup.end);
        let (shortest, goal) = (input.time_scales().0, TOLERABLE_BIAS * runner.options.precision);
        let mut steps = ((4.0 * end / shortest).clamp(16.0, MOST_STEPS as f64 / 4.0) as usize).next_power_of_two();
        loop {
            let length = if end > 0.0 { end * steps as f64 / (steps - 1) as f64 } else { shortest };
            let can_refine = self.noise.insert(Noise::covering(&input, length, steps)?).can_refine;
            let pilot = can_refine.then(|| runner.pilot(&self, 16.max(self.least_replications() / 2))).flatten();
            let tallies = pilot.iter().flatten().zip(&self.setup.quantities);
            let mut biases = tallies.map(|(tally, quantity)| tally.relative_bias(quantity));
            if !biases.any(|(bias, error)| bias - error > goal) {
                return runner.run(&self);
            }
            steps *= 2;
        }
    }

    fn with_backlog<S: Station>(&self, mut station: S) -> S {
        let Some(packet) = self.schedule.queue.mean_packet() else {
            station.add_backlog(self.backlog());
            return station;
        };
        // A fraction of a packet is what remains of the one that is being sent.
        let whole = whole_part(self.backlog() / packet);
        let rest = Some(self.backlog() - whole * packet).filter(|it| !self.setup.is_stationary && *it > SLACK * packet);
        rest.into_iter().chain(std::iter::repeat_n(packet, whole as usize)).for_each(|size| station.add_backlog(size));
        station
    }
}

impl<O: Observation> Experiment for Simulator<'_, O> {
    fn quantities(&self) -> Vec<Quantity> {
        self.setup.quantities.clone()
    }

    fn limiting(&self) -> Range<usize> {
        self.setup.limiting.clone()
    }

    fn cost(&self) -> f64 {
        let (Queue { traffic, .. }, end) = (self.schedule.queue, self.setup.end);
        match &self.sources {
            _ if needs_a_scheduler(self.schedule.queue) => {
                COST_OF_PACKET * (end * event_rate(&self.schedule) + traffic.total(|_| 1.0))
            }
            Sources::Fluid(sources) => {
                let steps = self.noise.as_ref().map_or(0.0, |noise| noise.count as f64);
                COST_OF_FLUID_PATH + sources.event_rate() * end + COST_OF_GAUSSIAN_STEP * steps
            }
            Sources::Packets(sources) => {
                let events = end * (traffic.packet_rate() + sources.change_rate());
                COST_OF_PACKET * (events + traffic.total(|_| 1.0) + self.kept_packets())
            }
        }
    }

    fn least_replications(&self) -> u64 {
        self.setup.least_replications
    }

    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
        let (queue, observation, stationary) = (self.schedule.queue, &self.observation, self.setup.is_stationary);
        let stats = QueueStatistics::new(&self.setup.statistics, self.setup.histogram, queue.capacity);
        let drawn =
            queue.outage().filter(|_| !stationary).map(|it| first_outage(it, self.setup.end, &mut worker.random));
        let (first, weight) = (drawn.map(|it| it.0), drawn.map_or(1.0, |it| it.1));
        match (&self.sources, needs_a_scheduler(queue)) {
            (Sources::Fluid(sources), false) => {
                let has_twin = self.noise.as_ref().is_some_and(|noise| !noise.is_exact);
                let mut station = self.with_backlog(FluidFifo::new(queue, stats.statistics, has_twin));
                observation.observe(sources.start(self.noise.as_ref(), &mut station, worker), station, worker, readings)
            }
            (Sources::Packets(sources), false) => {
                let station = self.with_backlog(PacketFifo::new(queue, stats));
                observation.observe(sources.start(&mut worker.random), station, worker, readings)
            }
            (Sources::Fluid(sources), true) => {
                let mut station = self.with_backlog(GpsScheduler::new(&self.schedule, stats));
                let path = WithOutages::new(sources.start(None, &mut station, worker), queue, first, worker);
                observation.observe(path, station, worker, readings)
            }
            (Sources::Packets(sources), true) => {
                let station = self.with_backlog(WfqScheduler::new(&self.schedule, stats));
                let path = WithOutages::new(sources.start(&mut worker.random), queue, first, worker);
                observation.observe(path, station, worker, readings)
            }
        }?;
        if weight != 1.0 {
            readings.iter_mut().for_each(|it| (it.value, it.coarsening) = (weight * it.value, weight * it.coarsening));
        }
        Some(())
    }
}

/// Reads a value from a station. If it has a coarse twin, the difference from that shows the time step's bias.
pub fn read_with_twin<S: Station>(station: &S, read: impl Fn(&S) -> f64) -> Reading {
    let value = read(station);
    Reading { value, coarsening: station.coarse_twin().map_or(0.0, |twin| read(twin) - value) }
}
