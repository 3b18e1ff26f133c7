//! Every method on a link with outages. See docs/methods/outages.md.
//!
//! Most methods solve a link that is always up, and has one more source that consumes the capacity which the outages
//! take. The content and the lost volume are the same there. But the loss has to be a share of the real traffic, and a
//! wait has to last through the outage.

mod calendar;
mod episodes;
pub mod recovery;
mod rescaled;
mod server;
mod simulate;
mod steady_input;
mod windows;

use std::cell::OnceCell;

use super::classes;
use super::fluid::exact::sources::Sources;
use super::methods::{self, Solve, by_the_best};
use super::offer::Profile;
use super::owned::Owned;
use super::packet::bracket::Bracket;
use super::solver::{Read, Steady, loses_every_packet, per_admitted, with_no_buffer};
use crate::answer::{Cause, Figure, Kind, Method, Warning};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue};
use crate::study::Context;
use crate::traffic::Source;
use rescaled::{Rescaled, at_a_steady_capacity};
use steady_input::SteadyInput;

/// Where the loss is below this share of the traffic that is late, a buffer's limit hardly changes that traffic.
const LITTLE_LOSS: f64 = 0.05;
/// `two-scale` warns if the level is within so many standard deviations of the backlog that Poisson packets build in
/// one outage.
const NEAR_THE_BACKLOG: f64 = 8.0;

pub fn steady<'a>(method: Method, queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
    let traffic = queue.traffic;
    if loses_every_packet(methods::offer(method, Profile::of(queue))?, queue)? {
        return Ok(with_no_buffer(Figure::evident(1.0)));
    }
    if method == Method::Simulate && queue.outage().is_some() && (traffic.is_tagged() || traffic.holds_packets()) {
        return simulate::steady(queue, context);
    }
    if queue.outage().is_none() || traffic.is_tagged() && !traffic.holds_packets() {
        return Ok(Box::new(at_a_steady_capacity(method, queue, context)?));
    }
    if traffic.holds_packets() {
        return match method {
            Method::FluidBracket => Ok(Box::new(Bracket::new(queue)?)),
            Method::TwoScale => Ok(Box::new(TwoScales(queue))),
            _ => Err(Error::not_applicable("it has no answer for whole packets on a link with outages")),
        };
    }
    if queue.never_fills() {
        return Ok(with_no_buffer(Figure::evident(0.0)));
    }
    let formulas =
        (method == Method::Exact && context.threshold != Some(0.0)).then(|| SteadyInput::of(queue)).flatten();
    let solution: Box<dyn Steady> = match formulas {
        Some(formulas) => Box::new(formulas),
        None if method == Method::Simulate => return simulate::steady(queue, context),
        None => Box::new(Rescaled::new(method, queue, context)?),
    };
    Ok(Box::new(WithWaits { method, queue, solution, low_priority: OnceCell::new() }))
}

/// A fluid's solution, with its waits from formulas of their own.
struct WithWaits<'a> {
    method: Method,
    queue: Queue<'a>,
    solution: Box<dyn Steady + 'a>,
    /// The solution in which the traffic is a class of lower priority than the outages.
    low_priority: OnceCell<Result<Owned>>,
}

impl WithWaits<'_> {
    /// The share of the traffic that waits longer than the level takes to send, with no limit on the buffer.
    fn by_formula(&self, level: f64, context: &Context) -> Result<Figure> {
        let queue = self.queue.unbounded();
        queue.require_steady_state().map_err(|_| no_waits())?;
        if let Some(formulas) = SteadyInput::of(queue) {
            return formulas.waiting(queue, level, context);
        }
        let solve = || {
            let (all, _) = queue.traffic.tagging(&Vec::from_iter(0..queue.traffic.classes.len()), None);
            let both = Queue { traffic: &all, ..queue }.with_outages_as_traffic()?;
            Owned::try_new(both, |traffic| classes::exact::formulas(Queue { traffic, ..queue.always_up() }, context))
        };
        self.low_priority.get_or_init(solve).as_ref().map_err(Error::clone)?.waiting(queue, level, context)
    }

    /// A limit only shortens a wait, and hardly so if little is lost.
    fn within_the_limit(&self, unlimited: Figure, context: &Context) -> Result<Figure> {
        if self.queue.buffer.is_infinite() {
            return Ok(unlimited);
        }
        let loss = self.solution.probe(Probe::Loss, context)?.value;
        let is_close = loss <= LITTLE_LOSS * context.threshold.unwrap_or(unlimited.value);
        is_close.then(|| Figure::new(Kind::UpperBound, unlimited.reach().1 / (1.0 - loss))).ok_or_else(no_waits)
    }
}

fn no_waits() -> Error {
    Error::not_applicable("it has no formula for the wait through an outage")
}

impl Steady for WithWaits<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        self.solution.probe(probe, context)
    }

    fn waiting(&self, queue: Queue, level: f64, context: &Context) -> Result<Figure> {
        (self.method == Method::Exact).then_some(()).ok_or_else(no_waits)?;
        match self.by_formula(level, context).and_then(|unlimited| self.within_the_limit(unlimited, context)) {
            Err(error) if error.is_of_one_method() => {
                Ok(steady(Method::Simulate, queue, context)?.waiting(queue, level, context)?.by(Method::Simulate))
            }
            result => result,
        }
    }

    fn mean_wait(&self, queue: Queue, mean_content: Figure, context: &Context) -> Result<Figure> {
        per_admitted(self, queue, mean_content, context)
    }
}

/// `two-scale`: the answer for whole packets with no outages, plus what the outages add for a fluid.
struct TwoScales<'a>(Queue<'a>);

impl TwoScales<'_> {
    /// The fluid treats Poisson packets as a constant rate, so it misses that the backlog of an outage varies.
    fn warn_of_spread(&self, level: f64, context: &Context) {
        let (queue, traffic) = (self.0, self.0.traffic);
        let Some(length) = queue.outage().map(|outage| outage.mean_length()) else { return };
        let of_packets = |source: &Source| source.own_packets().and(source.asymptotic_variance()).unwrap_or(0.0);
        let reach = NEAR_THE_BACKLOG * (traffic.total(of_packets) * length).sqrt();
        if (level - (traffic.mean_rate() - queue.least_capacity()) * length).abs() < reach && level > 0.0 {
            let advice = format!(
                "this leaves out that the number of packets in an outage varies; to allow for it, add {:.2}% to the buffer",
                (1e4 * reach / level).ceil() / 1e2
            );
            context.adopt([Warning::of(Cause::Optimistic, advice).about("spread")]);
        }
    }

    fn sum(&self, read: Read, context: &Context) -> Result<Figure> {
        let is_solved = |method: Method, _| method != Method::Simulate && method != Method::WorstCase;
        let of = |queue: Queue, solve: Solve, may_use| {
            by_the_best(queue, solve, read, may_use, &context.part(context.budget.share(0.5)))
        };
        let fluid = Queue { traffic: &self.0.traffic.as_fluid()?, ..self.0 };
        let of_packets = of(self.0.always_up(), methods::steady, is_solved)?;
        let of_fluid = of(fluid.always_up(), methods::steady, is_solved)?;
        let with_outages = of(fluid, steady, |_, kind| kind != Kind::Approximation)?;
        Ok(Figure::new(Kind::Approximation, with_outages.value + (of_packets.value - of_fluid.value).max(0.0)))
    }
}

impl Steady for TwoScales<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        let (level, of_fluid) = match probe {
            Probe::Crowding(count) => {
                let level = count * self.0.traffic.packet_unit().unwrap_or(1.0);
                (level, Probe::Overflow(level))
            }
            Probe::Overflow(level) => (level, probe),
            Probe::Loss => (self.0.buffer, probe),
            _ => (f64::INFINITY, probe),
        };
        self.warn_of_spread(level, context);
        let as_fluid = |queue: Queue| if queue.traffic.holds_packets() { probe } else { of_fluid };
        let most = if probe == Probe::MeanContent { self.0.most_content() } else { 1.0 };
        Ok(self.sum(&|solution, queue, context| solution.probe(as_fluid(queue), context), context)?.at_most(most))
    }

    fn waiting(&self, _: Queue, level: f64, context: &Context) -> Result<Figure> {
        Ok(self.sum(&|solution, queue, context| solution.waiting(queue, level, context), context)?.at_most(1.0))
    }

    fn mean_wait(&self, _: Queue, _: Figure, context: &Context) -> Result<Figure> {
        self.sum(&|it, queue, context| it.mean_wait(queue, it.probe(Probe::MeanContent, context)?, context), context)
    }
}

/// For each time, a figure for each probe. The link is up at time 0.
pub fn over_time(
    queue: Queue,
    times: &[f64],
    probes: &[Probe],
    solve: impl Fn(Queue) -> Result<Vec<Vec<Figure>>>,
) -> Result<Vec<Vec<Figure>>> {
    let traffic = &queue.with_outages_as_traffic()?;
    let figures = solve(Queue { traffic, ..queue.always_up() })?;
    let is_share = |probe: &Probe| matches!(probe, Probe::Loss | Probe::CumulativeLoss);
    if traffic.is_tagged() || !probes.iter().any(is_share) {
        return Ok(figures);
    }
    let (real, all) = (Sources::new(queue.traffic)?, Sources::new(traffic)?);
    let of_real = |time: f64, figure: Figure, probe: Probe| {
        let per_offered = all.as_share(Figure::exact(1.0), time, probe)?.value;
        if per_offered > 0.0 { real.as_share(figure.scaled(per_offered.recip()), time, probe) } else { Ok(figure) }
    };
    let at_time = |(&time, figures): (&f64, Vec<Figure>)| {
        figures.into_iter().zip(probes).map(|(figure, &probe)| of_real(time, figure, probe)).collect()
    };
    times.iter().zip(figures).map(at_time).collect()
}
