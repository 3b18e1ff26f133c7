//! `regulated`: upper bounds for independent sources that are known only by their contracts.
//! See docs/methods/regulated.md.
//!
//! A. Elwalid, D. Mitra and R. Wentworth, "A new approach for allocating buffers and bandwidth to heterogeneous,
//! regulated traffic in an ATM node", 1995. Each source is given the least rate at which it waits no longer than the
//! link takes to send the buffer. It then uses that rate for at most a known share of the time, and the link needs no
//! buffer for it.

use super::bufferless::Bufferless;
use super::worst_case::{fits, worst_backlog};
use crate::answer::{Cause, Figure, Kind, Method};
use crate::error::Result;
use crate::link::{Probe, Queue};
use crate::queue::offer::{Offer, Order};
use crate::queue::solver::{Solver, Steady};
use crate::study::Context;
use crate::traffic::{Source, Traffic, TrafficKind};

pub const OF_INDEPENDENT_SOURCES: &str = "the bound is for sources that are independent of each other, and a share is of what their contracts \
    allow; if they may burst together, ask for --loss 0";

/// The mean content is bounded by an upper Riemann sum of the tail, at levels that halve this many times from the top.
const STEPS_OF_THE_MEAN: i32 = 16;

pub struct Regulated;

struct Bounds<'a> {
    queue: Queue<'a>,
    worst: f64,
}

impl Solver for Regulated {
    fn offer(&self) -> Offer {
        Offer { kinds: &[(TrafficKind::Regulated, Kind::UpperBound)], order: Order::First, ..Offer::APPROXIMATION }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        Ok(Box::new(Bounds { queue, worst: worst_backlog(queue) }))
    }
}

fn upper_bound(value: f64) -> Figure {
    Figure::new(Kind::UpperBound, value)
}

impl Bounds<'_> {
    /// The traffic with each contract replaced by an on-off source at its effective bandwidth for this buffer. `None`
    /// if that bandwidth is infinite.
    fn smoothed(&self, room: f64) -> Option<Traffic> {
        let mut link = self.queue.traffic.clone();
        for class in &mut link.classes {
            let Some(contract) = class.source.contract() else { continue };
            let rate = contract.rate_for_a_wait(room / self.queue.capacity);
            // Of all rates up to this one and with this mean, on-off is the worst for any convex cost.
            let on_off = || Source::on_off_by_activity(rate, contract.rate / rate);
            class.source = if rate > contract.rate { on_off() } else { Source::constant(rate) }.ok()?;
        }
        Some(link)
    }

    /// A bound on the loss with this much room, or on the probability of exceeding it. These are what the smoothed
    /// traffic would lose with no buffer, and how often it would queue at all.
    fn beyond(&self, room: f64, probe: Probe, context: &Context) -> Result<Figure> {
        if fits(self.worst, room) {
            return Ok(Figure::exact(0.0).by(Method::WorstCase));
        }
        context.warn(Cause::Assumption, OF_INDEPENDENT_SOURCES);
        let Some(traffic) = &self.smoothed(room) else { return Ok(upper_bound(1.0)) };
        let buffer = if probe == Probe::Loss { 0.0 } else { f64::INFINITY };
        let queue = Queue { traffic, buffer, ..self.queue };
        if queue.require_steady_state().is_err() {
            return Ok(upper_bound(1.0));
        }
        Ok(upper_bound(Bufferless.solve(queue, context)?.probe(probe, context)?.value))
    }

    fn mean_content(&self, context: &Context) -> Result<Figure> {
        let top = self.worst.min(self.queue.buffer);
        if top == 0.0 || top.is_infinite() {
            return (top == 0.0).then(|| Figure::evident(0.0)).ok_or_else(|| Probe::MeanContent.not_offered());
        }
        let step = |halvings: i32| {
            let high = top * 0.5f64.powi(halvings);
            let low = if halvings == STEPS_OF_THE_MEAN { 0.0 } else { 0.5 * high };
            Ok((high - low) * self.beyond(low, Probe::Overflow(0.0), context)?.value)
        };
        (0..=STEPS_OF_THE_MEAN).map(step).sum::<Result<f64>>().map(upper_bound)
    }
}

impl Steady for Bounds<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        match probe {
            Probe::Loss => self.beyond(self.queue.buffer, probe, context),
            Probe::Overflow(level) => self.beyond(level, Probe::Overflow(0.0), context),
            Probe::MeanContent => self.mean_content(context),
            _ => Err(probe.not_offered()),
        }
    }
}
