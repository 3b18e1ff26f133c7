//! Queues of whole packets under priority and weighted fair queueing (WFQ). A packet that is being sent is never
//! interrupted by another.
//!
//! Within a priority, the next packet is the one that a fluid server would finish first. That rule is from
//! A. Demers, S. Keshav and S. Shenker, "Analysis and simulation of a fair queueing algorithm", 1989.

use std::collections::VecDeque;
use std::ops::Range;

use super::scheduler::{Route, Scheduler, routes, tiers};
use super::{QueueState, SLACK, Station};
use crate::link::{LoadedQueue, Schedule};
use crate::sim::arrivals::PacketSink;
use crate::sim::statistics::{HistogramOf, QueueStatistics};

#[derive(Clone, Copy)]
struct Packet {
    arrival: f64,
    size: f64,
    /// When the fluid server would finish it, in that server's virtual time.
    finish: f64,
    is_observed: bool,
}

#[derive(Clone)]
struct PacketBuffer {
    weight: f64,
    /// The most work that the buffer holds. It is infinite if the buffer limits the number of packets instead.
    most_work: f64,
    room: usize,
    tier: usize,
    waiting: VecDeque<Packet>,
    waiting_work: f64,
    last_finish: f64,
}

/// The queues of one priority, and their fluid server.
#[derive(Clone)]
struct Tier {
    queues: Range<usize>,
    /// The service that the fluid server has given to each unit of weight.
    virtual_time: f64,
    /// What the tier has sent since the virtual time was last updated.
    sent: f64,
}

/// The packet that is being sent.
#[derive(Clone, Copy)]
struct Sending {
    queue: usize,
    left: f64,
    is_observed: bool,
}

#[derive(Clone)]
pub struct WfqScheduler<'a> {
    capacity: f64,
    queues: Vec<PacketBuffer>,
    tiers: Vec<Tier>,
    routes: Vec<Route>,
    own: usize,
    time: f64,
    sending: Option<Sending>,
    /// The size of the tagged queue's mean packet.
    mean_packet: f64,
    /// Less work than this is rounding.
    slack: f64,
    follows_waits: bool,
    follows_levels: bool,
    stats: QueueStatistics<'a>,
}

impl Tier {
    /// The fluid server shares what was sent among the queues that it has not finished.
    fn catch_up(&mut self, queues: &[PacketBuffer]) {
        while self.sent > 0.0 {
            let busy = || queues.iter().filter(|queue| queue.last_finish > self.virtual_time);
            let Some(next) = busy().map(|queue| queue.last_finish).reduce(f64::min) else { break };
            let weights: f64 = busy().map(|queue| queue.weight).sum();
            let until_next = (next - self.virtual_time) * weights;
            self.virtual_time = if until_next <= self.sent { next } else { self.virtual_time + self.sent / weights };
            self.sent -= until_next;
        }
        self.sent = 0.0;
    }
}

impl WfqScheduler<'_> {
    /// The work and the packets in a queue, with the one that is being sent.
    pub fn held_in(&self, place: usize) -> (f64, usize) {
        let (queue, sending) = (&self.queues[place], self.sending.filter(|sending| sending.queue == place));
        let work = queue.waiting_work + sending.map_or(0.0, |sending| sending.left);
        (work, queue.waiting.len() + usize::from(sending.is_some()))
    }

    fn next_queue(&self) -> Option<usize> {
        let head = |place: usize| Some((place, self.queues[place].waiting.front()?.finish));
        let first = |tier: &Tier| tier.queues.clone().filter_map(head).min_by(|a, b| a.1.total_cmp(&b.1));
        self.tiers.iter().find_map(first).map(|head| head.0)
    }

    fn start_next(&mut self) -> Option<Sending> {
        let place = self.next_queue()?;
        let queue = &mut self.queues[place];
        let packet = queue.waiting.pop_front()?;
        queue.waiting_work = if queue.waiting.is_empty() { 0.0 } else { queue.waiting_work - packet.size };
        self.end_wait(packet);
        Some(Sending { queue: place, left: packet.size, is_observed: packet.is_observed })
    }

    /// Records a packet's wait, which ends now.
    fn end_wait(&mut self, packet: Packet) {
        if !packet.is_observed {
            return;
        }
        let wait = Some(self.time - packet.arrival).filter(|wait| wait * self.capacity > self.slack).unwrap_or(0.0);
        let content = packet.size * (self.time.min(self.stats.content_until) - packet.arrival).max(0.0);
        self.stats.wait(1.0, (wait, wait), content);
    }

    /// Records a length of time in which `work` is sent from the packet in service.
    fn pass_time(&mut self, length: f64, work: f64) {
        if self.follows_levels && self.stats.is_open {
            let (content, packets) = self.held_in(self.own);
            let is_own = self.sending.is_some_and(|sending| sending.queue == self.own);
            self.stats.hold(length, (content, if is_own { content - work } else { content }), packets);
        }
        if let Some(sending) = self.sending.filter(|it| it.is_observed && self.time < self.stats.content_until) {
            self.stats.add_content((sending.left - 0.5 * work) * length);
        }
        self.time += length;
    }

    /// Sends this much of the packet in service.
    fn send(&mut self, work: f64) {
        let Some(sending @ Sending { queue, left, .. }) = self.sending else { return };
        self.pass_time(work / self.capacity, work);
        self.tiers[self.queues[queue].tier].sent += work;
        self.sending = (work < left).then_some(Sending { left: left - work, ..sending });
        if self.sending.is_none() && queue == self.own && self.queues[queue].waiting.is_empty() {
            self.stats.end_episode();
        }
    }

    /// The work of each observed packet that has not yet left.
    fn observed_work(&self) -> impl Iterator<Item = f64> {
        let waiting = self.queues[self.own].waiting.iter().filter(|it| it.is_observed).map(|it| it.size);
        self.sending.filter(|sending| sending.is_observed).map(|sending| sending.left).into_iter().chain(waiting)
    }
}

impl<'a> Scheduler<'a> for WfqScheduler<'a> {
    fn new(schedule: &Schedule, stats: QueueStatistics<'a>) -> Self {
        let (tiers, mean_packet) = (tiers(schedule), schedule.queue.traffic.packet_unit().unwrap_or(0.0));
        let queue = |(place, given): (usize, &LoadedQueue)| PacketBuffer {
            weight: given.weight,
            most_work: if given.room.is_some() { f64::INFINITY } else { given.buffer },
            room: given.room.map_or(usize::MAX, |room| room as usize),
            tier: tiers.partition_point(|tier| tier.end <= place),
            waiting: VecDeque::new(),
            waiting_work: 0.0,
            last_finish: 0.0,
        };
        Self {
            capacity: schedule.queue.capacity,
            queues: schedule.queues.iter().enumerate().map(queue).collect(),
            tiers: tiers.into_iter().map(|queues| Tier { queues, virtual_time: 0.0, sent: 0.0 }).collect(),
            routes: routes(schedule).map(|it| it.1).collect(),
            own: schedule.own,
            time: 0.0,
            sending: None,
            mean_packet,
            slack: SLACK * mean_packet,
            follows_waits: stats.follows_waits(),
            follows_levels: stats.follows_levels(),
            stats,
        }
    }

    fn stats(&mut self) -> &mut QueueStatistics<'a> {
        &mut self.stats
    }

    #[inline]
    fn offer(&mut self, Route { queue: place, is_tagged }: Route, size: f64) {
        let ((work, packets), is_observed) = (self.held_in(place), is_tagged && self.stats.is_open);
        if is_observed {
            let is_counted = self.queues[place].room < usize::MAX;
            let found = if is_counted { (packets + 1) as f64 * self.mean_packet } else { work + size };
            self.stats.spread(HistogramOf::Found, size, (found, found));
        }
        if work + (1.0 - SLACK) * size > self.queues[place].most_work || packets >= self.queues[place].room {
            return self.stats.lose(f64::from(is_observed) * size, f64::from(is_observed));
        }
        self.stats.taken += f64::from(is_observed);
        let tier = &mut self.tiers[self.queues[place].tier];
        if tier.queues.len() > 1 {
            tier.catch_up(&self.queues[tier.queues.clone()]);
        }
        let queue = &mut self.queues[place];
        queue.last_finish = queue.last_finish.max(tier.virtual_time) + size / queue.weight;
        queue.waiting_work += size;
        let is_observed = is_observed && self.follows_waits;
        queue.waiting.push_back(Packet { arrival: self.time, size, finish: queue.last_finish, is_observed });
    }

    fn set_capacity(&mut self, capacity: f64) {
        self.capacity = capacity;
    }

    fn abandon(&mut self) {
        std::mem::take(&mut self.queues[self.own].waiting).into_iter().for_each(|packet| self.end_wait(packet));
    }
}

impl Station for WfqScheduler<'_> {
    /// The next packet is chosen only once time moves on, so that all which arrive at one moment are seen first.
    #[inline]
    fn advance(&mut self, time: f64) {
        if self.capacity == 0.0 {
            self.pass_time(time - self.time, 0.0);
        }
        let mut work = (time - self.time) * self.capacity;
        loop {
            if self.sending.is_none() && work > self.slack {
                self.sending = self.start_next();
            }
            let Some(Sending { left, .. }) = self.sending.filter(|_| self.capacity > 0.0) else { break };
            self.send(if left <= work + self.slack { left } else { work.max(0.0) });
            if self.sending.is_some() {
                break;
            }
            work -= left;
        }
        self.time = time;
    }

    fn add_backlog(&mut self, amount: f64) {
        self.offer(Route { queue: self.own, is_tagged: false }, amount);
    }

    fn observe(&mut self, is_observed: bool) {
        self.stats.is_open = is_observed;
    }

    fn holds_observed(&self) -> bool {
        self.observed_work().next().is_some()
    }

    fn sum(&self, place: usize) -> f64 {
        self.stats.sums[place]
    }

    fn state(&self) -> QueueState {
        let (content, packets) = self.held_in(self.own);
        QueueState { content, tagged_content: self.observed_work().sum(), packets, losing: 0.0 }
    }
}

impl PacketSink for WfqScheduler<'_> {
    #[inline]
    fn packet(&mut self, time: f64, size: f64, class: usize) -> bool {
        self.advance(time);
        self.offer(self.routes[class], size);
        true
    }
}
