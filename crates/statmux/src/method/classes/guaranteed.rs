//! `guaranteed`: upper bounds for one class, from simpler queues that treat it worse.
//!
//! For the rate that a weight guarantees, see A. Parekh and R. Gallager, "A generalized processor sharing approach to
//! flow control in integrated services networks: the single-node case", 1993.

use std::cell::OnceCell;

use super::stand_in::{Read, StandIn};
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

/// Each pair is with the lane's buffer, and with no limit.
struct Bounds<'a> {
    schedule: Schedule<'a>,
    watched: Multiplexer,
    /// The lane by itself, at the rate that it is sure of.
    alone: [StandIn<'a>; 2],
    sure_rate: f64,
    /// The lane, its peers and the lanes ahead in one queue. `None` if the lane is all of that.
    together: Option<[StandIn<'a>; 2]>,
    /// The lane served after its peers, with no limit on any buffer.
    last: StandIn<'a>,
    loss_for_waits: OnceCell<Result<f64>>,
}

fn served_last(link: &Multiplexer) -> Multiplexer {
    let mut last = link.clone();
    for (class, given) in last.classes.iter_mut().zip(&link.classes) {
        let (service, priority) = (&mut class.service, 1 + u32::from(link.role_of(given).is_in_lane()));
        (service.priority, service.weight, service.buffer) = (Some(priority), None, None);
    }
    last
}

impl Solver for Guaranteed {
    fn offer(&self) -> Offer {
        use {Kind::UpperBound, TrafficKind::*};
        let standings = &[(Models, UpperBound), (Gaussian, UpperBound), (Untimed, UpperBound), (Copies, UpperBound)];
        Offer { standings, queue: self.0, shows_zero: true, pace: Pace::Solved, ..Offer::OF_CLASS }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        let (traffic, schedule) = (queue.traffic, Schedule::of(queue));
        let rivals = traffic.keeping(|role| role != Role::Behind);
        rivals.require_shares()?;
        // Packets outrun their sender's rate, so what another lane leaves of its share is never counted on.
        let sure_rate =
            if self.0 == QueueKind::Fluid { schedule.guaranteed_rate() } else { schedule.left_by(|_| f64::INFINITY) };
        let pair =
            |link: Multiplexer, queue: Queue<'a>| [queue, queue.unbounded()].map(|it| StandIn::new(link.clone(), it));
        let has_rivals = schedule.has(Role::Ahead) || schedule.has(Role::Peer);
        Ok(Box::new(Bounds {
            watched: traffic.keeping(|role| role == Role::Watched),
            alone: pair(traffic.keeping(Role::is_in_lane), Queue { capacity: sure_rate, ..queue }),
            together: has_rivals.then(|| pair(rivals.clone().merged(), queue)),
            last: StandIn::new(served_last(&rivals), queue.unbounded()),
            loss_for_waits: OnceCell::new(),
            sure_rate,
            schedule,
        }))
    }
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
    fn holds_packets(&self) -> bool {
        self.schedule.queue.traffic.holds_packets()
    }

    fn share_of_volume(&self, stand_in: &StandIn, read: Read, context: &Context) -> Option<Figure> {
        stand_in.share(read, Multiplexer::mean_rate, self.watched.mean_rate(), context)
    }

    /// The lanes hold at least what one queue with this lane's buffer would, so they leave the link idle no longer, and
    /// lose no more.
    fn loss(&self, context: &Context) -> Result<Figure> {
        let (read, queue): (Read, _) =
            (&|solution, _, context| solution.probe(Probe::Loss, context), self.schedule.queue);
        if queue.buffer.is_infinite() {
            return Ok(Figure::evident(0.0));
        }
        // A packet that one queue drops may be what lets another in, so queues of packets cannot be compared.
        if self.holds_packets() && self.schedule.lanes.len() > 1 {
            return least([], 1.0);
        }
        let by_rates = || {
            (!self.holds_packets() && context.threshold != Some(0.0) && self.sure_rate > 0.0).then_some(())?;
            let alone = Queue { traffic: &queue.traffic.keeping(Role::is_in_lane), capacity: self.sure_rate, ..queue };
            Method::Bufferless.steady(alone, context).ok()?.probe(Probe::Loss, context).ok()
        };
        let stand_ins = [&self.alone].into_iter().chain(&self.together);
        let bounds = stand_ins.map(|[limited, _]| self.share_of_volume(limited, read, context)).chain([by_rates()]);
        least(bounds.map(|bound| Some(Figure { made_by: None, ..bound? })), 1.0)
    }

    /// A quantity of the lane's content, which no limit on a buffer can raise.
    fn of_content(&self, probe: Probe, most: f64, context: &Context) -> Result<Figure> {
        let read: Read = &|solution, _, context| solution.probe(probe, context);
        let stand_ins = [&self.alone[0]].into_iter().chain(self.together.as_ref().map(|pair| &pair[1]));
        least(stand_ins.filter(|_| !self.holds_packets()).map(|stand_in| stand_in.of_all(read, context)), most)
    }

    /// The share of packets that wait longer than a time, where no lane is ahead and none of the lane's is lost. One
    /// starts later than it would alone by a packet of a lower priority, and by Parekh and Gallager's theorem 1.
    fn late_packets(&self, time: f64, context: &Context) -> Option<Figure> {
        let Queue { capacity, buffer, .. } = self.schedule.queue;
        (!self.schedule.has(Role::Ahead) && buffer.is_infinite()).then_some(())?;
        let longest = |role| largest(self.schedule.with_role(role).map(Loaded::largest_packet)).max(0.0);
        let own = longest(Role::Watched);
        let by_peers = match self.schedule.has(Role::Peer) {
            true => own.max(longest(Role::Peer)) / capacity + own * (1.0 / self.sure_rate - 1.0 / capacity),
            false => 0.0,
        };
        let level = (time - by_peers - longest(Role::Behind) / capacity) * self.sure_rate;
        level.is_finite().then_some(())?;
        if level < 0.0 {
            return Some(Figure::new(Kind::UpperBound, 1.0));
        }
        let read: Read = &|solution, queue, context| solution.waiting(queue, level, context);
        self.alone[1].share(read, Multiplexer::packet_rate, self.watched.packet_rate(), context)
    }

    fn per_admitted(&self, figure: Figure, context: &Context) -> Result<Figure> {
        if figure.value == 0.0 {
            return Ok(figure);
        }
        let find = || Ok(self.loss(&context.part(context.budget).deciding_on(None))?.value);
        Ok(figure.scaled(1.0 / (1.0 - self.loss_for_waits.get_or_init(find).clone()?).max(f64::EPSILON)))
    }
}

impl Steady for Bounds<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        match probe {
            _ if self.schedule.never_queues() && !self.holds_packets() => Ok(Figure::evident(0.0)),
            Probe::Loss => self.loss(context),
            Probe::MeanContent => self.of_content(probe, self.schedule.queue.buffer, context),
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
        let read: Read = &|solution, stand_in, context| solution.waiting(stand_in, time * stand_in.capacity, context);
        // Traffic that waits at all finds something in the queue.
        let at_all: Read = &|solution, stand_in, context| solution.waiting(stand_in, 0.0, context);
        let if_last = |together: &[StandIn; 2]| {
            self.last.of_watched(read, context).or_else(|| self.share_of_volume(&together[1], at_all, context))
        };
        let bounds = [self.share_of_volume(&self.alone[1], read, context), self.together.as_ref().and_then(if_last)];
        let by_buffer = queue.longest_wait().is_finite().then(|| Figure::new(Kind::UpperBound, 1.0));
        Ok(self.per_admitted(least(bounds.into_iter().chain([by_buffer]), 1.0)?, context)?.at_most(1.0))
    }

    fn mean_wait(&self, queue: Queue, content: Figure, context: &Context) -> Result<Figure> {
        let wait = self.per_admitted(content.scaled(1.0 / self.watched.mean_rate()), context)?;
        Ok(wait.at_most(queue.longest_wait() / queue.capacity))
    }
}
