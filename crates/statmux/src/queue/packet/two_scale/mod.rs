//! `two-scale`: packet-scale congestion plus burst-scale congestion. The first is the N·D/D/1 queue in each state of
//! the sources, and the second is the fluid queue. See docs/methods/two-scale.md.
//!
//! I. Norros, J. Roberts, A. Simonian and J. Virtamo, "The superposition of variable bit rate sources in an ATM
//! multiplexer", 1991.

mod states;

use std::f64::consts::FRAC_PI_2;
use std::time::Duration;

use super::exact::periodic::Streams;
use crate::answer::figure::FLOOR;
use crate::answer::{Cause, Figure, Kind};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue};
use crate::queue::bounds::bufferless::Bufferless;
use crate::queue::fluid;
use crate::queue::offer::{Offer, Order};
use crate::queue::owned::Owned;
use crate::queue::solver::{Solver, Steady};
use crate::study::{Budget, Context};
use crate::traffic::{Class, Model, PacketSizes, Traffic, TrafficKind};
use states::{State, states};

/// So many streams are as good as Poisson arrivals, and more would only take longer.
const MOST_STREAMS: f64 = 20_000.0;
/// This method is the last resort when the budget is spent, so its fluid solution gets this share of a fresh budget.
const FLUID_SHARE: f64 = 0.2;
/// A state whose probability is below this share of a sum so far adds nothing to it.
const NEGLIGIBLE: f64 = 1e-5;
/// In a buffer of fewer packets than this, their sizes matter one by one.
const FEW_PACKETS: f64 = 10.0;

pub struct TwoScale;

struct Solution<'a> {
    queue: Queue<'a>,
    /// The states of the sources, the likeliest first.
    states: Vec<PacketScale>,
    /// How far the packets swing the content, from trough to crest, while the fluid fills the buffer.
    swing: f64,
    burst_scale: Owned,
}

/// One state of the sources, as identical periodic streams with the same rate and the same variance over short times.
struct PacketScale {
    probability: f64,
    load: f64,
    packet: f64,
    /// Above load 1 these are the gaps in the traffic, which mirror the packets of the load below.
    streams: Streams,
}

impl PacketScale {
    fn of(state: &State, capacity: f64) -> Self {
        let (load, count) =
            (state.rate / capacity, (state.rate.powi(2) / state.squares).round().clamp(1.0, MOST_STREAMS));
        let streams = Streams { count: count as u64, period: count * load.max(load.recip()) };
        Self { probability: state.probability, load, packet: state.spread / state.rate, streams }
    }

    /// The share of the capacity that is lost, beyond any overload. A tail times the idle share is what is lost when
    /// the buffer fills once. It may fill again and again, which adds the same at each multiple of the room. For
    /// Poisson packets that is the series of the exact loss (1 - ρ) P / (1 - ρ P).
    fn loss(&self, room: f64) -> f64 {
        let (others, mut spilled) = (self.streams.others(), 0.0);
        let spare = others.period - others.count as f64;
        for fillings in 1..=self.streams.count {
            let level = fillings as f64 * room.max(1.0) - 1.0;
            // The packets that piled up are missing from the rest of the period.
            let idle = ((spare + 2.0 * level) / (others.period + level)).min(1.0);
            let more = idle * others.tail(level);
            spilled += more;
            if more <= NEGLIGIBLE * spilled {
                break;
            }
        }
        self.load.min(1.0) * spilled
    }
}

impl Solver for TwoScale {
    fn offer(&self) -> Offer {
        use {Kind::Approximation, TrafficKind::*};
        let kinds = &[(Models, Approximation), (Gaussian, Approximation), (Untimed, Approximation)];
        Offer { kinds, order: Order::First, ..Offer::OF_PACKETS }
    }

    fn steady<'a>(&self, queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
        if !queue.traffic.holds_packets() {
            return Err(Error::not_applicable("it is for a queue of whole packets; give --packet"));
        }
        let is_coarse = |sizes: PacketSizes| queue.room().is_some() || queue.buffer < FEW_PACKETS * sizes.most;
        if queue.traffic.packet_sizes().is_some_and(|sizes| !sizes.are_alike() && is_coarse(sizes)) {
            let advice = "two-scale gives all packets one size, which can put a rare loss out by decades where a \
                          buffer counts them or holds few of the largest; simulate takes them as they are";
            context.warn(Cause::Other, advice);
        }
        let sending = states(queue.traffic).into_iter().filter(|state| state.rate > 0.0);
        let mut states: Vec<PacketScale> = sending.map(|state| PacketScale::of(&state, queue.capacity)).collect();
        // The swing is the mean range of a Brownian bridge, in the first state that fills the link.
        let filling = states.iter().find(|state| state.load >= 1.0);
        let swing = filling.map_or(0.0, |state| state.packet * (FRAC_PI_2 * state.streams.count as f64).sqrt());
        states.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        let fluid = Queue { buffer: (queue.buffer - swing).max(0.0), counts_packets: false, ..queue };
        let burst_scale =
            Owned::try_new(queue.traffic.as_fluid()?, |traffic| solve(Queue { traffic, ..fluid }, context))?;
        Ok(Box::new(Solution { queue, states, swing, burst_scale }))
    }
}

/// Solves the fluid exactly. The bufferless bound stands in only where burst lengths are unknown, as it can be too high
/// by orders of magnitude.
fn solve<'a>(fluid: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
    let time = Duration::try_from_secs_f64(FLUID_SHARE * context.budget.nominal_allowance()).unwrap_or(Duration::MAX);
    match fluid::exact::Exact.solve(fluid, &context.part(Budget::starting_now(time)).deciding_on(None)) {
        Err(error) if error.is_of_one_method() && fluid.traffic_kind() == TrafficKind::Untimed => {
            Bufferless.solve(fluid, context)
        }
        solved => solved.map_err(|error| error.introduced_by("its fluid has no exact solution")),
    }
}

/// Whether a queue is of the sorts for which this method was measured to be close: packets of one size, from Markov or
/// constant sources. Poisson packets will do only where outages, and not the packets, fill the buffer.
pub fn is_in_range(traffic: &Traffic, has_outages: bool) -> bool {
    let is_measured = |class: &Class| match class.source.0 {
        Model::Poisson(_) => has_outages,
        _ => class.source.is_markov() || class.source.is_constant() || class.source.lacks_burst_length(),
    };
    traffic.active().all(is_measured) && traffic.packet_sizes().is_some_and(|sizes| sizes.are_alike())
}

impl Solution<'_> {
    fn of_fluid(&self, probe: Probe, context: &Context) -> Result<f64> {
        let unhurried = context.part(context.budget.for_simulation_alone()).deciding_on(None);
        Ok(self.burst_scale.probe(probe, &unhurried)?.value)
    }

    /// The mean over the states of a quantity that is at most 1, added to what is known.
    fn with_states(&self, known: f64, of_state: impl Fn(&PacketScale) -> f64) -> f64 {
        let add = |sum: f64, state: &PacketScale| {
            if state.probability < NEGLIGIBLE * sum { sum } else { sum + state.probability * of_state(state) }
        };
        self.states.iter().fold(known, add)
    }

    fn loss(&self, context: &Context) -> Result<f64> {
        if self.queue.buffer.is_infinite() {
            return Ok(0.0);
        }
        let of_state = |state: &PacketScale| state.loss(self.queue.buffer / state.packet);
        let load = self.queue.load();
        let loss = self.with_states(load * self.of_fluid(Probe::Loss, context)?, of_state) / load;
        Ok(loss.max(self.queue.oversize_share()).clamp(FLOOR, 1.0))
    }

    /// The content is taken to be the fluid's plus half the swing. A state that overloads the link counts as above any
    /// level that is lower than that half.
    fn tail(&self, level: f64, context: &Context) -> Result<f64> {
        if level >= self.queue.most_content() {
            return Ok(0.0);
        }
        let fluid_level = (level - 0.5 * self.swing).min((1.0 - f64::EPSILON) * (self.queue.buffer - self.swing));
        let of_fluid = self.of_fluid(Probe::Overflow(fluid_level.max(0.0)), context)?;
        let of_state =
            |state: &PacketScale| if state.load < 1.0 { state.streams.tail(level / state.packet) } else { 0.0 };
        let overloaded: f64 = self.states.iter().filter(|state| state.load >= 1.0).map(|state| state.probability).sum();
        let bursts = if fluid_level > 0.0 { of_fluid } else { of_fluid.max(overloaded) };
        Ok(self.with_states(bursts, of_state).min(self.queue.load()).clamp(FLOOR, 1.0))
    }

    fn mean_content(&self, context: &Context) -> Result<f64> {
        let of_state = |state: &PacketScale| {
            let own = if state.load < 1.0 { state.streams.mean_work() * state.packet } else { 0.5 * self.swing };
            state.probability * own.min(0.5 * self.queue.buffer)
        };
        Ok(self.of_fluid(Probe::MeanContent, context)? + self.states.iter().map(of_state).sum::<f64>())
    }

    fn packet(&self) -> f64 {
        self.queue.traffic.packet_unit().unwrap_or(0.0)
    }

    /// The share of time in which the link sends.
    fn busy(&self, context: &Context) -> Result<f64> {
        Ok(self.queue.load() * (1.0 - self.loss(context)?))
    }
}

impl Steady for Solution<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        let value = match probe {
            Probe::Loss => self.loss(context)?,
            Probe::Overflow(level) => self.tail(level, context)?,
            Probe::Crowding(count) => self.tail(count * self.packet(), context)?,
            Probe::MeanContent => self.mean_content(context)?,
            _ => return Err(probe.not_offered()),
        };
        Ok(Figure::new(Kind::Approximation, value))
    }

    // While a packet is sent, the content is on average half of it above what it found.
    fn waiting(&self, _: Queue, level: f64, context: &Context) -> Result<Figure> {
        let share = self.tail(level + 0.5 * self.packet(), context)? / self.busy(context)?;
        Ok(Figure::new(Kind::Approximation, share.min(1.0)))
    }

    fn mean_wait(&self, queue: Queue, content: Figure, context: &Context) -> Result<Figure> {
        let found = (content.value / self.busy(context)? - 0.5 * self.packet()).clamp(0.0, queue.buffer);
        Ok(Figure::new(Kind::Approximation, found / queue.capacity))
    }
}
