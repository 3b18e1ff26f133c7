//! What the steady state says of a queue at a time after its start.

use super::packet::bracket::top;
use crate::answer::figure::{EXACT_TO, FLOOR};
use crate::answer::{Figure, Kind};
use crate::link::{Queue, Schedule};
use crate::numeric::largest;
use crate::sim::run_length::{self, WARM_UP, short_warm_up};
use crate::study::Context;

/// Sources in a given state are taken to have forgotten it after so many of their memories, which leaves 2e-9 of it.
const MEMORIES: f64 = 20.0;
/// After t of its relaxation times, a mean of the queue then differs from its steady state by up to a share of this many
/// times e^-t. As for a reversible chain, a probability p differs by that share over √p, so rare events settle later.
const PREFACTOR: f64 = 8.0;
/// With a larger deviation, the steady state gives only a bound.
const WIDEST: f64 = 0.5;

/// Whether the sources start in their steady state and the buffer starts empty. By Loynes's construction, the queue then
/// rises towards its steady state and never passes it.
pub fn starts_at_rest(queue: Queue) -> bool {
    queue.initial_content == 0.0 && queue.outage().is_none() && queue.traffic.active().all(|it| it.initial.is_empty())
}

/// How a queue comes to its steady state.
#[derive(Clone, Copy)]
pub struct Settling {
    /// By this time its sources have forgotten their start, and it has worked off what they left.
    lead: f64,
    /// After this much more it is within 2% of its steady state. It is infinite if there is none, or if that is not known.
    warm_up: f64,
    is_at_rest: bool,
}

impl Settling {
    pub fn of(queue: Queue, context: &Context) -> Self {
        let (traffic, schedule, is_at_rest) = (queue.traffic, Schedule::of(queue), starts_at_rest(queue));
        let is_known = traffic.trace().is_none() && !traffic.varying().any(|class| class.source.has_heavy_tail());
        if !is_known || queue.require_steady_state().is_err() {
            return Self { lead: 0.0, warm_up: f64::INFINITY, is_at_rest };
        }
        let usual = run_length::for_any(queue, &[], &context.part(context.budget)).0;
        let may_shorten = !traffic.has_several_queues() && queue.outage().is_none() && !traffic.holds_packets();
        let warm_up = if may_shorten { usual.min(short_warm_up(traffic, queue.buffer)) } else { usual };
        // Regular bursts keep their rhythm for far longer than their memory.
        let started = traffic.varying().filter(|class| !class.initial.is_empty());
        let memory =
            largest(started.map(|it| if it.source.is_exponential() { it.source.memory() } else { f64::INFINITY }))
                .max(0.0);
        let piled_up = if memory > 0.0 { memory * traffic.peak_rate() } else { 0.0 };
        let backlog = (queue.initial_content + piled_up).min(schedule.total_buffer());
        let slack = (schedule.lasting_rate() - schedule.tagged_queue().mean_rate()).abs();
        let draining = if backlog > 0.0 { 2.0 * backlog / slack } else { 0.0 };
        Self { lead: MEMORIES * memory + draining, warm_up, is_at_rest }
    }

    /// Treats the queue as if it had started at rest, so that the steady state bounds it at every time.
    pub fn as_at_rest(self) -> Self {
        Self { is_at_rest: true, ..self }
    }

    /// The time from which the steady state stands for the queue.
    pub fn time(self) -> f64 {
        self.lead + self.warm_up
    }

    /// The same for an event with this probability.
    pub fn time_for(self, probability: f64) -> f64 {
        self.time() - 0.5 * probability.max(FLOOR).ln() * self.warm_up / WARM_UP
    }

    fn deviation_at(self, time: f64, probability: f64) -> f64 {
        PREFACTOR * (-WARM_UP * (time - self.lead) / self.warm_up).exp() / probability.sqrt()
    }

    /// Whether the start no longer shows at this time, in an event with this probability.
    pub fn is_complete_at(self, time: f64, probability: f64) -> bool {
        time >= self.time() && self.deviation_at(time, probability.max(FLOOR)) <= EXACT_TO * EXACT_TO
    }

    /// Whether the steady state gives the value at this time, or at least a bound.
    pub fn is_bounded_at(self, time: f64) -> bool {
        self.is_at_rest || time >= self.time()
    }

    /// A figure of the steady state as one for this time, at which it must be bounded.
    pub fn at(self, time: f64, steady: Figure, is_probability: bool) -> Figure {
        let probability = if is_probability { steady.value } else { 1.0 };
        if self.is_complete_at(time, probability) || steady.value == 0.0 || steady.kind == Kind::Approximation {
            return steady;
        }
        let bound = top(steady).map_or(steady, |bound| Figure { made_by: steady.made_by, ..bound });
        if time < self.time() {
            return bound;
        }
        let (deviation, (low, high)) = (self.deviation_at(time, probability), steady.reach());
        let above = if self.is_at_rest { 1.0 } else { 1.0 + deviation };
        match steady.kind {
            Kind::UpperBound => steady.scaled(above),
            _ if deviation > WIDEST => bound.scaled(above),
            _ => Figure {
                kind: Kind::Estimate,
                interval: Some((low * (1.0 - deviation), high * above)),
                error: None,
                ..steady
            },
        }
    }

    /// The steady state's loss as that of all the traffic up to this time. Until the queue has settled, it may lose
    /// nothing, and unless it starts at rest it may lose everything.
    pub fn up_to(self, time: f64, loss: Figure) -> Figure {
        let (loss, unsettled) = (self.at(time, loss, true), (self.time_for(loss.value) / time).min(1.0));
        let (low, high) = loss.reach();
        let high = if self.is_at_rest { high } else { (high + unsettled).min(1.0) };
        match loss.kind {
            _ if high == 0.0 => loss,
            Kind::Exact | Kind::Estimate if self.is_at_rest => {
                Figure { kind: Kind::Estimate, interval: Some((low * (1.0 - unsettled), high)), error: None, ..loss }
            }
            Kind::Approximation => loss,
            _ => Figure { kind: Kind::UpperBound, value: high, interval: None, error: None, ..loss },
        }
    }
}
