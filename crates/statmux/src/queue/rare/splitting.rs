//! Multilevel splitting for Poisson packets under any order of service, where no tilt is known.
//!
//! A run is split into copies as the tagged queue rises past each level, and a copy ends when it falls below the level
//! at which it was made. Poisson packets have no memory, so the queues' contents are all that makes an overflow likely.
//! That is not so for bursty sources, whose rare states the copies would never find.
//!
//! This is RESTART, from M. and J. Villén-Altamirano, "RESTART: a method for accelerating rare event simulations",
//! 1991.

use rand::RngExt;

use super::weights::WIDENING;
use crate::link::Schedule;
use crate::sim::arrivals::poisson::Flows;
use crate::sim::simulator::COST_OF_PACKET;
use crate::sim::station::scheduler::{Route, Scheduler, routes};
use crate::sim::station::wfq::WfqScheduler;
use crate::sim::{Experiment, Quantity, QueueStatistics, Reading, Station, Statistic, Worker, run_length};
use crate::study::Context;
use crate::traffic::{Model, Role};

/// There is a level for each packet in the queue, up to so many.
const MOST_LEVELS: f64 = 64.0;
/// Runs are split until they spend about this share of their packets above each level.
const SHARE_ABOVE: f64 = 0.2;
/// A pilot run has so many packets before it is split, and a replication has at least so many.
const PILOT_PACKETS: f64 = 2e4;
const LEAST_PACKETS: f64 = 2e3;
/// A queue that takes more packets than this to settle would make the pilots slow.
const LONGEST_WARM_UP: f64 = 2e5;
/// A pilot measures the levels that it rose past this often, and splits at most so many times more at the next ones.
const LEAST_RISES: f64 = 100.0;
const MOST_EXTRAPOLATED: f64 = 30.0;
/// Each pilot reaches a decade or two further, so that these reach below 1e-20.
const MOST_PILOTS: u64 = 16;
/// A plain run serves an event that needs fewer copies than this.
const LEAST_COPIES: f64 = 30.0;
const LEAST_REPLICATIONS: u64 = 200;
/// The pilots' random streams are numbered from here, apart from those of the replications.
const PILOT_STREAMS: u64 = 1 << 62;

pub struct Splitting<'a> {
    schedule: &'a Schedule<'a>,
    statistic: [Statistic; 1],
    flows: Flows,
    routes: Vec<Route>,
    /// The content between two levels, as a number of packets if `is_counted`.
    step: f64,
    is_counted: bool,
    /// What the tagged queue can expect to gain while the queues ahead send a unit of their backlog. It counts as held.
    per_work_ahead: f64,
    /// For each level, the mean number of copies that a run has become when it gets there.
    copies: Vec<f64>,
    warm_up: f64,
    duration: f64,
}

/// One copy of a run, which lasts while the queue is at `born` or above. It has been split up to `level`.
#[derive(Clone)]
struct Trial<'a> {
    station: WfqScheduler<'a>,
    time: f64,
    born: usize,
    level: usize,
}

/// What a run and its copies saw.
struct Seen {
    sum: f64,
    /// For each level: the weighted number of packets that left the queue there, and how often it was risen past.
    packets: Vec<f64>,
    rises: Vec<f64>,
}

impl<'a> Splitting<'a> {
    /// `None` if some traffic is not Poisson, or if the event is not rare or not one of a full queue.
    pub fn new(schedule: &'a Schedule<'a>, statistic: Statistic, context: &Context) -> Option<Self> {
        let queue = schedule.queue;
        let is_poisson = schedule.classes().all(|(_, class)| matches!(class.source.0, Model::Poisson(_)));
        (is_poisson && queue.outage().is_none() && context.options.duration.is_none()).then_some(())?;
        let (goal, is_counted) = match statistic {
            Statistic::LostVolume | Statistic::LostPackets => {
                queue.room().map_or((queue.buffer, false), |it| (it, true))
            }
            Statistic::Above(level) => (level, false),
            Statistic::Crowding(count) => (count, true),
            _ => return None,
        };
        let levels = (goal / if is_counted { 1.0 } else { queue.mean_packet()? }).floor().clamp(1.0, MOST_LEVELS);
        let flows = Flows::of_classes(schedule.classes().map(|it| it.1));
        let routes = routes(schedule).flat_map(|(class, route)| vec![route; Flows::of_classes([class]).each.len()]);
        let (warm_up, duration) = run_length::for_scheduler(schedule, &[statistic], context);
        let (duration, copies) = (duration.max(LEAST_PACKETS / flows.rate), vec![1.0; levels as usize + 1]);
        let (own_rate, left) = (schedule.tagged_queue().mean_rate(), schedule.lasting_rate());
        let per_work_ahead = own_rate / left.max(own_rate) / if is_counted { queue.mean_packet()? } else { 1.0 };
        let (statistic, routes, step) = ([statistic], routes.collect(), goal / levels);
        let mut splitting =
            Self { schedule, statistic, flows, routes, step, is_counted, per_work_ahead, copies, warm_up, duration };
        (splitting.warm_up * splitting.flows.rate < LONGEST_WARM_UP && step > 0.0).then_some(())?;
        for pilot in 0..MOST_PILOTS {
            let mut worker = Worker::new(context.options, PILOT_STREAMS + pilot, Some(context.budget.sampling_limit()));
            let seen = splitting.run(PILOT_PACKETS / splitting.flows.rate, &mut worker)?;
            if splitting.learn(&seen) {
                break;
            }
        }
        Some(splitting).filter(|it| it.copies[it.copies.len() - 1] >= LEAST_COPIES)
    }

    /// Sets the copies from a pilot, and says whether it measured every level.
    fn learn(&mut self, seen: &Seen) -> bool {
        let measured = 1 + seen.rises[1..].iter().take_while(|&&rises| rises >= LEAST_RISES).count();
        let share_from = |level: usize| seen.packets[level..].iter().sum::<f64>() / seen.packets.iter().sum::<f64>();
        let last = measured - 1;
        // The tail is continued at its mean slope over the upper half of what was measured.
        let ratio =
            if last > 0 { (share_from(last / 2) / share_from(last)).powf(1.0 / (last - last / 2) as f64) } else { 1.0 };
        for (level, copies) in self.copies.iter_mut().enumerate() {
            let beyond = ratio.powi(level.saturating_sub(last) as i32).min(MOST_EXTRAPOLATED);
            *copies = (SHARE_ABOVE * beyond / share_from(level.min(last))).max(1.0);
        }
        measured == self.copies.len() || self.copies[self.copies.len() - 1] == 1.0
    }

    fn level_of(&self, station: &WfqScheduler) -> usize {
        let (content, packets) = station.held_in(self.schedule.own);
        let ahead = self.schedule.queues.iter().take_while(|queue| queue.role == Role::Ahead).count();
        let to_come = self.per_work_ahead * (0..ahead).map(|place| station.held_in(place).0).sum::<f64>();
        let held = if self.is_counted { packets as f64 } else { content };
        (((held + to_come) / self.step) as usize).min(self.copies.len() - 1)
    }

    /// Offers the next packet. It gives `false` if the end comes first.
    fn next_packet(&self, copy: &mut Trial, end: f64, worker: &mut Worker) -> bool {
        copy.time = end.min(copy.time + self.flows.gap(&mut worker.random));
        copy.station.advance(copy.time);
        if copy.time < end {
            let (size, flow) = self.flows.draw(&mut worker.random);
            copy.station.offer(self.routes[flow], size);
            worker.transitions += 1;
        }
        copy.time < end
    }

    /// One run of this length after the warm-up, with all its copies. `None` if it has to end.
    fn run(&self, duration: f64, worker: &mut Worker) -> Option<Seen> {
        let stats = QueueStatistics::new(&self.statistic, None, self.schedule.queue.capacity);
        let mut first = Trial { station: WfqScheduler::new(self.schedule, stats), time: 0.0, born: 0, level: 0 };
        while self.next_packet(&mut first, self.warm_up, worker) {}
        first.station.observe(true);
        let zeros = vec![0.0; self.copies.len()];
        let (mut seen, mut waiting) = (Seen { sum: 0.0, packets: zeros.clone(), rises: zeros }, vec![first]);
        while let Some(mut copy) = waiting.pop() {
            worker.may_continue()?;
            while let Some(level) = Some(self.level_of(&copy.station)).filter(|level| *level >= copy.born) {
                for passed in copy.level + 1..=level {
                    let more = self.copies[passed] / self.copies[passed - 1] - 1.0 + worker.random.random::<f64>();
                    waiting.extend((0..more as usize).map(|_| Trial { born: passed, level: passed, ..copy.clone() }));
                    seen.rises[passed] += 1.0;
                }
                copy.level = level;
                let before = copy.station.sum(0);
                let goes_on = self.next_packet(&mut copy, self.warm_up + duration, worker);
                seen.sum += (copy.station.sum(0) - before) / self.copies[level];
                seen.packets[level] += self.copies[level].recip();
                if !goes_on {
                    break;
                }
            }
        }
        Some(seen)
    }
}

impl Experiment for Splitting<'_> {
    fn quantities(&self) -> Vec<Quantity> {
        vec![Quantity { widening: WIDENING, ..Quantity::up_to(1.0) }]
    }

    fn cost(&self) -> f64 {
        let packets = (self.warm_up + self.duration) * self.flows.rate;
        COST_OF_PACKET * packets * (1.0 + SHARE_ABOVE * self.copies.len() as f64)
    }

    fn least_replications(&self) -> u64 {
        LEAST_REPLICATIONS
    }

    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
        let per = self.duration * self.statistic[0].per(self.schedule.queue);
        readings[0].value = self.run(self.duration, worker)?.sum / per;
        Some(())
    }
}
