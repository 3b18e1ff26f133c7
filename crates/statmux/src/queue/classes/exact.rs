//! `exact` for the tagged classes. It chooses the formulas that the order of service allows, and leaves the rest to
//! simulation.

use super::guaranteed::Guaranteed;
use super::packets;
use crate::answer::figure::FLOOR;
use crate::answer::{Figure, Kind, Method, QueueKind};
use crate::error::{Error, Result};
use crate::link::queue::stands_for_outages;
use crate::link::{LoadedQueue, Probe, Queue, Schedule};
use crate::queue::fluid::exact::solution::no_formula;
use crate::queue::offer::Offer;
use crate::queue::owned::Owned;
use crate::queue::simulate::classes::Simulate;
use crate::queue::solver::{Solver, Steady, with_no_buffer};
use crate::study::Context;
use crate::traffic::{Class, Effort, Role, TrafficKind, total_rate};

pub struct Exact(pub QueueKind);

struct OrSimulated<'a> {
    queue: Queue<'a>,
    formulas: Owned,
    simulation: Box<dyn Steady + 'a>,
}

impl Solver for Exact {
    fn offer(&self) -> Offer {
        use TrafficKind::*;
        let kinds = &[(Models, Kind::Exact), (Gaussian, Kind::Exact), (Untimed, Kind::Exact)];
        Offer { kinds, queue: self.0, ..Offer::OF_CLASS }
    }

    fn steady<'a>(&self, queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
        let schedule = Schedule::of(queue);
        if self.0 == QueueKind::Fluid && schedule.never_queues() && queue.traffic.lowest_rate() >= 0.0 {
            return Ok(with_no_buffer(Figure::evident(0.0)));
        }
        if queue.traffic_kind() == TrafficKind::Untimed && queue.buffer > 0.0 && self.0 == QueueKind::Fluid {
            return Guaranteed(self.0).solve(queue, context);
        }
        let link = queue.traffic.keeping(|role| role != Role::Behind || self.0 == QueueKind::Packets);
        let formulas = Owned::try_new(link, |traffic| formulas(Queue { traffic, ..queue }, context));
        // Outages and unknown burst lengths have simulations of their own, which `auto` comes to next.
        let is_plain =
            !queue.traffic.classes.iter().any(stands_for_outages) && queue.traffic_kind() != TrafficKind::Untimed;
        Ok(match (formulas?, Simulate(self.0).solve(queue, context).ok().filter(|_| is_plain)) {
            (formulas, Some(simulation)) => Box::new(OrSimulated { queue, formulas, simulation }),
            (formulas, None) => Box::new(formulas),
        })
    }
}

/// Solves a link with no fluid behind the tagged queue. The solution refuses any quantity that has no formula.
pub fn formulas<'a>(queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
    let schedule = Schedule::of(queue);
    queue.traffic.require_shares()?;
    if schedule.has(Role::Peer) {
        return Err(Error::not_applicable("weighted queues have no exact solution"));
    }
    if queue.traffic.holds_packets() {
        return packets::formulas(&schedule);
    }
    // Several queues hold together what one queue would only if none of their buffers loses anything.
    let peak_up_to =
        |rank| schedule.with_role(Role::Ahead).filter(|it| it.rank <= rank).map(LoadedQueue::peak_rate).sum();
    let is_limited = |it: &LoadedQueue| it.buffer.is_finite() && queue.drift(peak_up_to(it.rank)) > 0.0;
    if schedule.queues.iter().any(is_limited) {
        return Ok(Box::new(NoFormulas));
    }
    match queue.buffer == 0.0 || queue.never_drains() {
        true => always_full(&schedule),
        false => crate::queue::fluid::exact::solve(queue, context),
    }
}

/// Refuses every quantity, but not the model. At another capacity the classes ahead may never queue, so a search goes
/// on by simulation here.
struct NoFormulas;

impl Steady for NoFormulas {
    fn probe(&self, _: Probe, _: &Context) -> Result<Figure> {
        Err(no_formula())
    }

    fn mean_wait(&self, _: Queue, _: Figure, _: &Context) -> Result<Figure> {
        Err(no_formula())
    }
}

/// A queue that is always full, because it has no buffer or never drains.
struct Full {
    queue_holds: f64,
    loss: Figure,
    admitted: f64,
    /// `None` if the classes ahead make it vary.
    wait: Option<f64>,
}

fn always_full<'a>(schedule: &Schedule<'a>) -> Result<Box<dyn Steady + 'a>> {
    let Queue { traffic, capacity, buffer, .. } = schedule.queue;
    let (ahead, offered) = (traffic.keeping(|role| role == Role::Ahead), traffic.tagged_rate());
    let service = ahead.varying().next().is_none().then(|| capacity - ahead.fixed_rate());
    let class_queue = traffic.keeping(Role::is_in_queue);
    let loss = match service {
        _ if offered == class_queue.mean_rate() => {
            let tail = total_rate::stationary_tail(traffic, capacity, Effort::Thorough)?;
            tail.figure(tail.excess / offered)
        }
        Some(service) => {
            let lost = |class: &Class| {
                let parts = total_rate::as_seen_by(&class_queue, class)?;
                Some(class.mean_rate() * total_rate::dropped_share(&parts, service, Effort::Thorough)?)
            };
            let lost: Option<f64> = class_queue.tagged().map(lost).sum();
            let loss = lost.ok_or_else(|| Error::past_limit("the total rate has too many values"))? / offered;
            if loss < FLOOR { Figure::new(Kind::UpperBound, FLOOR) } else { Figure::exact(loss) }
        }
        None => return Ok(Box::new(NoFormulas)),
    };
    let wait = if buffer == 0.0 { Some(0.0) } else { service.map(|service| buffer / service) };
    Ok(Box::new(Full { queue_holds: buffer, loss, admitted: offered * (1.0 - loss.value), wait }))
}

impl Steady for Full {
    fn probe(&self, probe: Probe, _: &Context) -> Result<Figure> {
        match probe {
            Probe::Loss => Ok(self.loss),
            Probe::Overflow(level) => Ok(Figure::exact(f64::from(self.queue_holds > level))),
            Probe::MeanContent => Ok(Figure::exact(self.admitted * self.wait.ok_or_else(no_formula)?)),
            _ => Err(no_formula()),
        }
    }

    fn waiting(&self, queue: Queue, level: f64, _: &Context) -> Result<Figure> {
        Ok(Figure::exact(f64::from(self.wait.ok_or_else(no_formula)? * queue.capacity > level)))
    }

    fn mean_wait(&self, _: Queue, _: Figure, _: &Context) -> Result<Figure> {
        self.wait.map(Figure::exact).ok_or_else(no_formula)
    }
}

impl OrSimulated<'_> {
    /// Reads a figure from the formulas, or from the simulation if they have none.
    fn either(&self, read: impl Fn(&dyn Steady) -> Result<Figure>) -> Result<Figure> {
        match read(&self.formulas) {
            Err(error) if error.is_of_one_method() => Ok(read(&*self.simulation)?.by(Method::Simulate)),
            result => result,
        }
    }
}

impl Steady for OrSimulated<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        self.either(|solution| solution.probe(probe, context))
    }

    fn probe_all(&self, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
        match self.formulas.probe_all(probes, context) {
            Err(error) if error.is_of_one_method() => {
                Ok(self.simulation.probe_all(probes, context)?.into_iter().map(|it| it.by(Method::Simulate)).collect())
            }
            result => result,
        }
    }

    fn prepare_waits(&self, shares: &[f64], context: &Context) -> Result<()> {
        let has_formula = self.formulas.waiting(self.queue, 0.0, context).is_ok();
        if has_formula { Ok(()) } else { self.simulation.prepare_waits(shares, context) }
    }

    fn waiting(&self, queue: Queue, level: f64, context: &Context) -> Result<Figure> {
        self.either(|solution| solution.waiting(queue, level, context))
    }

    fn mean_wait(&self, queue: Queue, content: Figure, context: &Context) -> Result<Figure> {
        self.either(|solution| solution.mean_wait(queue, content, context))
    }
}
