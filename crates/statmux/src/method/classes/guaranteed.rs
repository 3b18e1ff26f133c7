//! `guaranteed`: upper bounds for one class, from simpler queues that treat it worse.
//!
//! - *Alone*: its lane by itself, at the rate that it is sure of. For weights, see A. Parekh and R. Gallager, "A
//!   generalized processor sharing approach to flow control in integrated services networks: the single-node case", 1993.
//! - *Together*: its lane, its peers and the lanes ahead in one queue, with its buffer and all the loss put down to it.
//! - *Last*: its peers served before it, and no limit on any buffer.

use super::exact::formulas;
use crate::error::{Error, Result};
use crate::method::Method;
use crate::method::context::Context;
use crate::method::figure::{FLOOR, Figure};
use crate::method::offer::{Offer, Pace};
use crate::method::solver::{Probe, Solver, Steady};
use crate::model::answer::Kind;
use crate::model::lanes::Role;
use crate::model::multiplexer::{Multiplexer, TrafficKind};
use crate::model::packets::QueueKind;
use crate::model::queue::Queue;
use crate::model::schedule::{Loaded, Schedule};
use crate::numeric::largest;

pub struct Guaranteed(pub QueueKind);

struct Bounds<'a> {
    schedule: Schedule<'a>,
    alone: Multiplexer,
    together: Multiplexer,
}

/// Reads one figure from a queue's solution.
type Read<'a> = &'a dyn Fn(&dyn Steady, Queue, &Context) -> Result<Figure>;

impl Solver for Guaranteed {
    fn offer(&self) -> Offer {
        use {Kind::UpperBound, TrafficKind::*};
        let standings = &[(Models, UpperBound), (Gaussian, UpperBound), (Untimed, UpperBound), (Copies, UpperBound)];
        Offer { standings, queue: self.0, shows_zero: true, pace: Pace::Solved, ..Offer::OF_CLASS }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        queue.traffic.require_shares()?;
        let (alone, together) =
            (queue.traffic.keeping(Role::is_in_lane), queue.traffic.keeping(|it| it != Role::Behind));
        Ok(Box::new(Bounds { schedule: Schedule::of(queue), alone, together: together.merged() }))
    }
}

/// The top of a figure's range, if that bounds the truth.
fn top(figure: Figure) -> Option<Figure> {
    let is_bound = matches!(figure.kind, Kind::Exact | Kind::UpperBound | Kind::Estimate);
    is_bound.then(|| Figure { sampling: figure.sampling, ..Figure::new(Kind::UpperBound, figure.reach().1) })
}

/// By the best method that bounds all traffic in one queue. Only for packets may that be a simulation.
fn of_all(queue: Queue, read: Read, context: &Context) -> Option<Figure> {
    queue.require_steady_state().ok()?;
    let can_bound = |(method, standing): &(Method, Kind)| {
        let is_sure = matches!(standing, Kind::Exact | Kind::UpperBound);
        let is_offered = context.threshold != Some(0.0) || method.offer(queue.traffic).shows_zero;
        is_offered && (is_sure || *standing == Kind::Estimate && queue.traffic.holds_packets())
    };
    let by = |(method, _): (Method, Kind)| {
        let budget = if method.pace() == Pace::Quick { context.budget.for_simulation_alone() } else { context.budget };
        let context = context.part(budget);
        top(read(&*method.steady(queue, &context).ok()?, queue, &context).ok()?)
    };
    Method::ranked(queue.traffic).into_iter().filter(can_bound).find_map(by)
}

/// By the formulas for the watched classes.
fn of_watched(queue: Queue, read: Read, context: &Context) -> Option<Figure> {
    let is_open = !queue.never_fills() || queue.traffic.holds_packets();
    (is_open && context.threshold != Some(0.0) && queue.require_steady_state().is_ok()).then_some(())?;
    top(read(&*formulas(queue, context).ok()?, queue, context).ok()?)
}

fn least(bounds: impl IntoIterator<Item = Option<Figure>>, most: f64) -> Result<Figure> {
    let least = bounds.into_iter().flatten().min_by(|a, b| a.value.total_cmp(&b.value));
    match least.map(|bound| bound.at_most(most)) {
        Some(bound) if bound.value == 0.0 => Ok(Figure::exact(0.0).by(Method::Guaranteed)),
        Some(bound) => Ok(Figure { value: bound.value.max(FLOOR), ..bound }.by(Method::Guaranteed)),
        None => Err(Error::not_applicable("it has no bound for this quantity of such a class")),
    }
}

impl Bounds<'_> {
    fn queue(&self) -> Queue<'_> {
        self.schedule.queue
    }

    fn holds_packets(&self) -> bool {
        self.queue().traffic.holds_packets()
    }

    /// `None` if the lane is sure of nothing.
    fn alone(&self) -> Option<Queue<'_>> {
        let capacity = self.schedule.guaranteed_rate();
        (capacity > 0.0).then_some(Queue { traffic: &self.alone, capacity, ..self.queue() })
    }

    fn together(&self) -> Queue<'_> {
        Queue { traffic: &self.together, ..self.queue() }
    }

    /// For a share of the watched traffic: by its own formulas, or else as if all that the queue's traffic suffers were its.
    fn share_in(&self, queue: Queue, read: Read, context: &Context) -> Option<Figure> {
        let own = queue.traffic.is_watched().then(|| of_watched(queue, read, context)).flatten();
        own.or_else(|| {
            let merged = queue.traffic.clone().merged();
            let factor = merged.mean_rate() / self.alone.watched_rate();
            let deciding = context.part(context.budget).deciding_on(context.threshold.map(|share| share / factor));
            Some(of_all(Queue { traffic: &merged, ..queue }, read, &deciding)?.scaled(factor))
        })
    }

    fn loss(&self, context: &Context) -> Result<Figure> {
        let (read, is_shared): (Read, _) =
            (&|solution, _, context| solution.probe(Probe::Loss, context), self.schedule.lanes.len() == 1);
        if self.queue().buffer.is_infinite() {
            return Ok(Figure::evident(0.0));
        }
        // A packet that one queue drops may be what lets another in, so queues of packets cannot be compared.
        if self.holds_packets() && !is_shared {
            return least([], 1.0);
        }
        let alone = self.alone().and_then(|queue| self.share_in(queue, read, context));
        let together = (!is_shared).then(|| self.share_in(self.together(), read, context)).flatten();
        let bufferless = || Method::Bufferless.steady(self.alone()?, context).ok()?.probe(Probe::Loss, context).ok();
        let is_of_rates = !self.holds_packets() && context.threshold != Some(0.0);
        least([alone, together, is_of_rates.then(bufferless).flatten()], 1.0)
    }

    /// A quantity that no limit on a buffer can raise.
    fn of_content(&self, probe: Probe, most: f64, context: &Context) -> Result<Figure> {
        let alone = self.alone.clone().merged();
        let queues = [self.alone().map(|queue| Queue { traffic: &alone, ..queue }), Some(self.together().unbounded())];
        let read: Read = &|solution, _, context| solution.probe(probe, context);
        let compared = queues.into_iter().take(if self.holds_packets() { 0 } else { self.schedule.lanes.len() });
        least(compared.map(|queue| of_all(queue?, read, context)), most)
    }

    /// The time by which a packet may start later than it would alone, if no lane is ahead.
    fn held_up(&self, alone: Queue) -> Option<f64> {
        let capacity = self.queue().capacity;
        let longest = |role| largest(self.schedule.with_role(role).map(Loaded::largest_packet)).max(0.0);
        let own = self.schedule.own_lane().largest_packet();
        let by_peers = match self.schedule.has(Role::Peer) {
            true => own.max(longest(Role::Peer)) / capacity + own * (1.0 / alone.capacity - 1.0 / capacity),
            false => 0.0,
        };
        (!self.schedule.has(Role::Ahead)).then_some(by_peers + longest(Role::Behind) / capacity)
    }

    /// The share of packets that wait longer than a time, where none of the lane's is lost.
    fn late_packets(&self, time: f64, context: &Context) -> Option<Figure> {
        // Packets outrun their sender's rate, so a peer's share is never counted on.
        let capacity = self.schedule.left_by(|_| f64::INFINITY);
        let alone = Queue { traffic: &self.alone, capacity, ..self.queue() };
        let level = (time - self.held_up(alone).filter(|_| alone.buffer.is_infinite())?) * capacity;
        if level < 0.0 {
            return Some(Figure::new(Kind::UpperBound, 1.0));
        }
        let (read, merged): (Read, _) =
            (&|solution, queue, context| solution.waiting(queue, level, context), self.alone.clone().merged());
        let factor = merged.packet_rate() / self.alone.keeping(|role| role == Role::Watched).packet_rate();
        let of_lane = || Some(of_all(Queue { traffic: &merged, ..alone }, read, context)?.scaled(factor));
        of_watched(alone, read, context).or_else(of_lane)
    }

    fn late_if_last(&self, level: f64, context: &Context) -> Option<Figure> {
        let mut last = self.queue().traffic.keeping(|role| role != Role::Behind);
        let roles: Vec<Role> = last.classes.iter().map(|class| last.role_of(class)).collect();
        for (class, role) in last.classes.iter_mut().zip(roles) {
            let service = &mut class.service;
            (service.priority, service.weight, service.buffer) = (Some(1 + u32::from(role.is_in_lane())), None, None);
        }
        let read: Read = &|solution, queue, context| solution.waiting(queue, level, context);
        of_watched(Queue { traffic: &last, ..self.queue().unbounded() }, read, context)
    }

    fn per_admitted(&self, figure: Figure, context: &Context) -> Result<Figure> {
        let loss =
            if figure.value > 0.0 { self.loss(&context.part(context.budget).deciding_on(None))?.value } else { 0.0 };
        Ok(figure.scaled(1.0 / (1.0 - loss).max(f64::EPSILON)))
    }
}

impl Steady for Bounds<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        match probe {
            _ if self.schedule.never_queues() && !self.holds_packets() => Ok(Figure::evident(0.0)),
            Probe::Loss => self.loss(context),
            Probe::MeanContent => self.of_content(probe, self.queue().buffer, context),
            _ => self.of_content(probe, 1.0, context),
        }
    }

    fn waiting(&self, queue: Queue, level: f64, context: &Context) -> Result<Figure> {
        let time = level / queue.capacity;
        if self.holds_packets() {
            return least([self.late_packets(time, context)], 1.0);
        }
        if self.schedule.never_queues() {
            return Ok(Figure::evident(0.0));
        }
        let read: Read = &|solution, alone, context| solution.waiting(alone, time * alone.capacity, context);
        let alone = self.alone().and_then(|alone| self.share_in(alone.unbounded(), read, context));
        let last = (self.schedule.lanes.len() > 1).then(|| self.late_if_last(level, context)).flatten();
        // Traffic that is held up at all finds something in its queue.
        let held = || {
            let busy: Read = &|solution, queue, context| solution.waiting(queue, 0.0, context);
            self.share_in(self.together().unbounded(), busy, context)
        };
        let bound = least([alone, last.or_else(held), Some(Figure::new(Kind::UpperBound, 1.0))], 1.0)?;
        Ok(self.per_admitted(bound, context)?.at_most(1.0))
    }

    fn mean_wait(&self, queue: Queue, content: Figure, context: &Context) -> Result<Figure> {
        let wait = self.per_admitted(content.scaled(1.0 / self.alone.watched_rate()), context)?;
        Ok(wait.at_most(queue.longest_wait() / queue.capacity))
    }
}
