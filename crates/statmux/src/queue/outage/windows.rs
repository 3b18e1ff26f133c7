//! What rare outages add to a statistic under any order of service.
//!
//! Time is divided into a window around each outage, in which the queues fill and recover, and the rest, in which the
//! link is as if it had no outages. So however seldom outages come, a run need only last through one.

use crate::answer::{Figure, Kind};
use crate::error::Result;
use crate::link::{Outage, Queue, Schedule};
use crate::sim::arrivals::fluid::FluidSources;
use crate::sim::arrivals::packets::PacketSources;
use crate::sim::averages::most_of;
use crate::sim::simulator::{COST_OF_PACKET, event_rate};
use crate::sim::station::gps::GpsScheduler;
use crate::sim::station::scheduler::Scheduler;
use crate::sim::station::wfq::WfqScheduler;
use crate::sim::{Arrivals, Experiment, Quantity, QueueStatistics, Reading, Statistic, Worker, holding, run_length};
use crate::study::Context;
use crate::traffic::Role;

/// Windows may take up to this share of the time. With more they often overlap, and a plain run meets enough of them.
const MOST_SHARE: f64 = 0.02;
/// A window allows this many times as long for the backlog to drain as the mean rates say.
const DRAINING_MARGIN: f64 = 1.5;
/// The fewest runs, for outages of one length and for others.
const LEAST_RUNS: (u64, u64) = (48, 300);

enum Sources<'a> {
    Fluid(FluidSources<'a>),
    Packets(PacketSources<'a>),
}

pub struct Windows<'a> {
    /// The queues of the link while it works.
    schedule: Schedule<'a>,
    sources: Sources<'a>,
    outage: Outage,
    remaining: f64,
    /// The time in which those queues forget their state. A window has one such time on each side.
    warm_up: f64,
    /// The time to drain is the first of these plus the second times the outage's length.
    draining: (f64, f64),
}

/// One statistic's sum over a window, as its part of the whole answer.
pub struct InWindows<'a> {
    pub windows: &'a Windows<'a>,
    pub statistic: [Statistic; 1],
    /// Below this value, the estimate's precision adds nothing to that of the whole answer.
    pub matters_from: f64,
}

impl<'a> Windows<'a> {
    /// `None` unless outages are so rare that their windows seldom overlap.
    pub fn new(queue: Queue<'a>, context: &Context) -> Result<Option<Self>> {
        let Some(outage) = queue.outage().filter(|_| context.options.duration.is_none()) else { return Ok(None) };
        queue.traffic.require_shares()?;
        let schedule = Schedule::of(queue.always_up());
        let warm_up = run_length::for_scheduler(&schedule, &[], &context.part(context.budget)).0;
        // On an overloaded link the finite buffers are full in any case, and only what the tagged queue gains drains.
        let rivals = queue.traffic.keeping(|role| role != Role::Behind).mean_rate();
        let own_slack = (schedule.lasting_rate() - schedule.tagged_queue().mean_rate()).abs();
        let slack = if rivals < queue.capacity { queue.capacity - rivals } else { own_slack };
        let by_buffers = DRAINING_MARGIN * schedule.total_buffer() / slack;
        let per_length = DRAINING_MARGIN * (queue.capacity - queue.least_capacity()) / slack;
        let draining =
            if by_buffers < per_length * outage.mean_length() { (by_buffers, 0.0) } else { (0.0, per_length) };
        let classes = Vec::from_iter(schedule.classes().map(|it| it.1));
        let sources = match queue.traffic.holds_packets() {
            true => Sources::Packets(PacketSources::new(&classes, true)?),
            false => Sources::Fluid(FluidSources::new(&classes, queue.capacity, true)?),
        };
        let windows = Self { schedule, sources, outage, remaining: queue.least_capacity(), warm_up, draining };
        Ok(Some(windows).filter(|windows| windows.share() <= MOST_SHARE))
    }

    fn length(&self, outage: f64) -> f64 {
        2.0 * self.warm_up + outage + self.draining.0 + self.draining.1 * outage
    }

    /// The share of time that lies in a window.
    pub fn share(&self) -> f64 {
        self.length(self.outage.mean_length()) * self.outage.frequency()
    }

    /// Widens what the windows add by what their overlaps might. Two outages together can cause what one never does.
    pub fn allowing_for_overlaps(&self, figure: Figure, statistic: Statistic) -> Figure {
        let (share, (low, high)) = (self.share(), figure.ends());
        let high = if statistic.is_mean() { high * (1.0 + 2.0 * share) } else { high + share.powi(2) };
        match figure.kind {
            Kind::Estimate => Figure { interval: Some((low * (1.0 - share), high)), ..figure },
            _ => Figure { value: high, interval: figure.interval.map(|_| (0.0, high)), ..figure },
        }
    }

    /// The sum of the station's statistic over one window. `None` if the run has to end.
    fn run<'b, S: Scheduler<'b>>(
        &self,
        mut arrivals: impl Arrivals<S>,
        mut station: S,
        worker: &mut Worker,
    ) -> Option<f64> {
        let (length, up) = (holding::whole(&self.outage.lasts, &mut worker.random), self.schedule.queue.capacity);
        let (begins, mut time) = (2.0 * self.warm_up, self.warm_up + self.length(length));
        let stages =
            [(self.warm_up, up, true), (begins, self.remaining, true), (begins + length, up, true), (time, up, false)];
        for (until, capacity, is_observed) in stages {
            arrivals.advance(until, &mut station, worker)?;
            station.advance(until);
            station.set_capacity(capacity);
            station.observe(is_observed);
        }
        while station.holds_observed() {
            time += self.warm_up.max(length);
            worker.may_continue().and_then(|()| arrivals.advance(time, &mut station, worker))?;
            station.advance(time);
        }
        Some(station.sum(0))
    }
}

impl Experiment for InWindows<'_> {
    fn quantities(&self) -> Vec<Quantity> {
        let Windows { schedule, outage, .. } = self.windows;
        let with_outages = Queue { outages: Some(*outage), ..schedule.queue };
        let most = most_of(self.statistic[0], with_outages, self.windows.length(outage.mean_length()));
        // The sources may send more than their mean in a window, and a long outage has a long window.
        let most = most * (self.windows.share() * (2.0 + outage.lasts.scv));
        vec![Quantity { matters_from: self.matters_from, ..Quantity::up_to(most) }]
    }

    fn cost(&self) -> f64 {
        let Windows { schedule, outage, warm_up, .. } = self.windows;
        let time = warm_up + self.windows.length(outage.mean_length());
        COST_OF_PACKET * (time * event_rate(schedule) + schedule.queue.traffic.total(|_| 1.0))
    }

    fn least_replications(&self) -> u64 {
        if self.windows.outage.lasts.is_deterministic() { LEAST_RUNS.0 } else { LEAST_RUNS.1 }
    }

    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
        let (windows, schedule) = (self.windows, &self.windows.schedule);
        let stats = QueueStatistics::new(&self.statistic, None, schedule.queue.capacity);
        let sum = match &windows.sources {
            Sources::Fluid(sources) => {
                let mut station = GpsScheduler::new(schedule, stats);
                windows.run(sources.start(None, &mut station, worker), station, worker)
            }
            Sources::Packets(sources) => {
                windows.run(sources.start(&mut worker.random), WfqScheduler::new(schedule, stats), worker)
            }
        }?;
        readings[0].value = sum * windows.outage.frequency() / self.statistic[0].per(schedule.queue);
        Some(())
    }
}
