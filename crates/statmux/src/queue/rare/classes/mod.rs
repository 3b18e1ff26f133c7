//! Importance sampling of rare events in the tagged queue, for Markov, constant and Poisson classes.
//!
//! A path starts empty, long enough before now. It is drawn from a mixture of the tilts that [`windows`] finds, run
//! through the scheduler itself, observed just before now, and weighted by its exact likelihood ratio.

mod feed;
mod windows;

use std::iter::successors;

use super::mixture::{Component, Mixture, Path};
use super::transient::window_edges;
use super::weights::{LEAST_WEIGHTED_PATHS, RareEvent, TEMPERING, WIDENING, ln_unit};
use crate::answer::figure::FLOOR;
use crate::link::{LoadedQueue, Queue, Schedule};
use crate::numeric::{dot, largest};
use crate::sim::arrivals::poisson::Flows;
use crate::sim::averages::most_of;
use crate::sim::simulator::{COST_OF_PACKET, MOST_KEPT_PACKETS, event_rate};
use crate::sim::station::gps::GpsScheduler;
use crate::sim::station::scheduler::{Route, Scheduler, routes};
use crate::sim::station::wfq::WfqScheduler;
use crate::sim::{Experiment, Quantity, QueueStatistics, Random, Reading, Station, Statistic, Worker, run_length};
use crate::study::Context;
use crate::traffic::{Class, Group, Model, PhaseSpace, Role, Start};
use feed::{Feed, FluidFeed, PacketFeed, Sending};
use windows::{Planner, WINDOW_GROWTH, Window, goal_of, memoryless_cumulant};

/// Plain runs serve an event whose Chernoff exponent is below this. The event itself is some hundred times rarer.
const RARE_FROM: f64 = 3.0;
/// Each segment of each component has a table of all transitions. With more transitions than this, those are too large.
const MOST_MOVES: usize = 200;
/// Before the likeliest window comes this share of a plain run's warm-up, in which the other queues fill as usual.
const LEAD_IN: f64 = 0.5;
/// This share of the likeliest window is observed, or of this share of the memory if that is longer.
const OBSERVED_SHARE: f64 = 0.1;
/// Poisson packets have no memory, and count as having that of so many packets.
const PACKETS_OF_MEMORY: f64 = 4.0;
/// The phases of periodic senders are not tilted, so the exponent of their packets piling up must exceed the event's by
/// this much.
const PILE_UP_MARGIN: f64 = 5.0;
/// The rough cost, in events, of computing a path's likelihood under one component.
const COST_OF_COMPONENT: f64 = 100.0;
/// The search for the windows takes about this long for each class and each tilt. There are so many tilts, and one more
/// for each peer.
const SECONDS_TO_PLAN: f64 = 4e-3;
const FIXED_TILTS: usize = 3;
/// It may take this share of the budget, or so many seconds.
const PLANNING_SHARE: f64 = 0.3;
const ALWAYS_PLANNED: f64 = 0.1;

pub struct Sampler<'a> {
    schedule: &'a Schedule<'a>,
    statistic: [Statistic; 1],
    mixture: Mixture,
    /// The phases of the Markov sources, and then one for each constant class.
    phases: Vec<Sending<'a>>,
    poisson: Vec<(&'a Class, Route)>,
    /// The window of each component, with the cumulant of the Poisson packets under its tilts.
    windows: Vec<(Window, f64)>,
    now: f64,
    observed: f64,
    wait: f64,
    exponent: f64,
    /// What the statistic's sum over a unit of time is divided by.
    per: f64,
}

/// Whether the event is caused by bursts, and not by packets of periodic senders that happen to coincide. The exponent
/// of a pile-up of x packets among N senders is at least 2x²/N.
fn is_of_bursts(schedule: &Schedule, statistic: Statistic, exponent: f64) -> bool {
    let ((level, wait), queue) = (goal_of(statistic, schedule), schedule.queue);
    let sending = |(_, class): (usize, &Class)| match &class.source.0 {
        Model::Poisson(_) => 0.0,
        Model::Bursts(bursts) => class.senders as f64 * class.mean_rate() / bursts.peak,
        _ => class.senders as f64 * class.mean_rate() / class.source.range().1,
    };
    let senders: f64 = schedule.classes().map(sending).sum();
    let packet = largest(schedule.queues.iter().map(LoadedQueue::largest_packet));
    let pile_up = ((level + wait * schedule.lasting_rate()) / packet - 1.0).max(0.0);
    // Sizes are tilted, which does not help where packets of mixed sizes are counted.
    let is_counted = queue.room().is_some() || matches!(statistic, Statistic::Crowding(_));
    let are_alike = queue.traffic.packet_sizes().is_some_and(|sizes| sizes.are_alike());
    let is_mean = matches!(statistic, Statistic::Content | Statistic::Wait);
    !is_mean && (are_alike || !is_counted) && 2.0 * pile_up.powi(2) >= senders * (exponent + PILE_UP_MARGIN)
}

/// The warm-up that the other queues need. That of the tagged queue is covered by its windows.
fn lead_in(schedule: &Schedule, context: &Context) -> f64 {
    let warm_up = |queue: Queue| run_length::for_scheduler(&Schedule::of(queue), &[], context).0;
    let warm_up = warm_up(schedule.queue).min(warm_up(schedule.queue.unbounded()));
    if schedule.queues.len() > 1 { LEAD_IN * warm_up } else { 0.0 }
}

/// The times at which a tilt may change, rising from 0: before the windows, at their starts, and during the wait.
fn grid(windows: &[Window], now: f64, wait: f64, memory: f64) -> Vec<f64> {
    let longer = successors(windows.last().map(|last| last.length), |length| Some(length * WINDOW_GROWTH)).skip(1);
    let ages = windows.iter().map(|window| window.length).chain(longer.take_while(|age| *age < now));
    let mut grid: Vec<f64> = [now].into_iter().chain(ages.map(|age| now - age)).chain([0.0]).collect();
    grid.reverse();
    if wait > 0.0 {
        grid.extend(window_edges(wait, memory, false)[1..].iter().map(|edge| now + edge));
    }
    grid
}

impl<'a> Sampler<'a> {
    /// `None` if the event is not rare, or this sampler does not cover it.
    pub fn new(schedule: &'a Schedule<'a>, statistic: Statistic, context: &Context) -> Option<Self> {
        let (queue, holds_packets) = (schedule.queue, schedule.queue.traffic.holds_packets());
        let is_poisson = |class: &Class| matches!(class.source.0, Model::Poisson(_));
        let (memoryless, markov): (Vec<_>, Vec<_>) =
            routes(schedule).partition(|it| it.0.source.is_constant() || is_poisson(it.0));
        let sees_bursts = |exponent| !holds_packets || is_of_bursts(schedule, statistic, exponent);
        (markov.iter().all(|it| it.0.source.is_markov()) && sees_bursts(RARE_FROM)).then_some(())?;
        let space = PhaseSpace::new(markov.iter().map(|it| it.0), queue.capacity, Start::Stationary).ok()?;
        let (poisson, constant): (Vec<_>, Vec<_>) = memoryless.iter().copied().partition(|it| is_poisson(it.0));
        let of_packets =
            poisson.iter().filter_map(|it| Some(PACKETS_OF_MEMORY * it.0.packet_sizes()?.mean / queue.capacity));
        let memory = of_packets.fold(space.shortest_memory(), f64::min);
        (memory.is_finite() && space.moves.len() <= MOST_MOVES).then_some(())?;
        let tilts = FIXED_TILTS + schedule.with_role(Role::Peer).count();
        let planning = SECONDS_TO_PLAN * (space.groups.len() * tilts) as f64;
        let is_affordable = planning <= ALWAYS_PLANNED.max(PLANNING_SHARE * context.budget.nominal_allowance());
        (is_affordable && !context.must_stop()).then_some(())?;

        let goal @ (_, wait) = goal_of(statistic, schedule);
        let planner = Planner { schedule, space: &space, markov: &markov, memoryless: &memoryless, memory, goal };
        let windows = planner.likely_windows(RARE_FROM)?;
        let best = windows.iter().min_by(|a, b| a.exponent.total_cmp(&b.exponent))?;
        let (exponent, observed) = (best.exponent, OBSERVED_SHARE * best.length.max(OBSERVED_SHARE * memory));
        let now = observed + windows.last()?.length.max(best.length + lead_in(schedule, context));
        let can_run = now.is_finite() && (!holds_packets || (now + wait) * event_rate(schedule) <= MOST_KEPT_PACKETS);
        (can_run && sees_bursts(exponent)).then_some(())?;

        let grid = grid(&windows, now, wait, memory);
        let (last, present) = (grid.len() - 1, grid.partition_point(|&time| time < now));
        let component = |(i, window): (usize, &Window)| Component {
            window: present - 1 - i..present,
            tilt: window.tilts[0][schedule.own],
            // A component stands for all the windows up to the next one.
            ln_weight: (window.length / window.length.min(memory)).ln() - TEMPERING * window.exponent,
        };
        let components: Vec<Component> = windows.iter().enumerate().map(component).collect();
        let mixture = Mixture::untilted(&space).with_stages(grid, &components, Some(last), |i, stage, time, later| {
            let tilt = |group: usize| if stage > 0 { windows[i].tilts[stage - 1][markov[group].1.queue] } else { 0.0 };
            space.ln_mgf_by_group(tilt, time, later)
        });

        let of_group = |(group, &(class, route)): (&Group, &(&'a Class, Route))| {
            Vec::from_iter(space.rates[group.phases.clone()].iter().map(|&rate| Sending { class, route, rate }))
        };
        let of_constant = constant.iter().map(|&(class, route)| Sending { class, route, rate: class.source.mean() });
        let phases = space.groups.iter().zip(&markov).flat_map(of_group).chain(of_constant).collect();
        let cumulant = |it: &Window| {
            memoryless_cumulant(&poisson, &it.tilts[0], it.length) + memoryless_cumulant(&poisson, &it.tilts[1], wait)
        };
        let windows = windows.iter().map(|window| (window.clone(), cumulant(window))).collect();
        let (statistic, per) = ([statistic], statistic.per(queue));
        Some(Self { schedule, statistic, mixture, phases, poisson, windows, now, observed, wait, exponent, per })
    }

    /// The time, size and route of all the Poisson packets of a path that is drawn under this component.
    fn poisson_packets(&self, component: Option<usize>, random: &mut Random) -> Vec<(f64, f64, Route)> {
        let (window, mut packets) = (component.map(|component| &self.windows[component].0), Vec::new());
        let edges = [0.0, self.now - window.map_or(0.0, |window| window.length), self.now, self.now + self.wait];
        for (&(class, route), stage) in self.poisson.iter().flat_map(|class| [0, 1, 2].map(|stage| (class, stage))) {
            let tilted = window.filter(|_| stage > 0 && edges[stage] < edges[stage + 1]);
            let tilt = tilted.map_or(0.0, |window| window.tilts[stage - 1][route.queue]);
            let (flows, mut time) = (Flows::of_classes([class]).tilted(tilt), edges[stage]);
            loop {
                time += flows.gap(random);
                if time >= edges[stage + 1] {
                    break;
                }
                packets.push((time, flows.size(random), route));
            }
        }
        packets
    }

    /// For each component, ln of these packets' tilted density over their true one.
    fn ln_densities(&self, packets: &[(f64, f64, Route)]) -> Vec<f64> {
        // What each queue was offered: during the wait, and then in each window but not in the one before.
        let mut work = vec![vec![0.0; self.schedule.queues.len()]; self.windows.len() + 2];
        for &(time, size, route) in packets {
            let in_window = || 1 + self.windows.partition_point(|window| self.now - window.0.length > time);
            work[if time >= self.now { 0 } else { in_window() }][route.queue] += size;
        }
        let mut within = vec![0.0; self.schedule.queues.len()];
        let of_component = |((window, cumulant), more): (&(Window, f64), &Vec<f64>)| {
            within.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
            dot(&window.tilts[0], &within) + dot(&window.tilts[1], &work[0]) - cumulant
        };
        self.windows.iter().zip(&work[1..]).map(of_component).collect()
    }

    /// The statistic's sum over the time that is observed.
    fn follow<'b>(&self, path: &mut Path, mut feed: impl Feed<'b>, worker: &mut Worker) -> Option<f64> {
        for (time, is_open) in [(self.now - self.observed, true), (self.now, false), (self.now + self.wait, false)] {
            path.advance(time, &mut feed, worker)?;
            feed.link().stats().is_open = is_open;
        }
        while matches!(self.statistic, [Statistic::Content | Statistic::Wait]) && feed.link().holds_observed() {
            path.advance(path.jumps.time + self.observed, &mut feed, worker)?;
            worker.may_continue()?;
        }
        feed.link().abandon();
        Some(feed.link().stats().sums[0])
    }
}

impl Experiment for Sampler<'_> {
    fn quantities(&self) -> Vec<Quantity> {
        let most = most_of(self.statistic[0], self.schedule.queue, self.now);
        vec![Quantity { unit: ln_unit(self.exponent).exp(), widening: WIDENING, ..Quantity::up_to(most) }]
    }

    fn cost(&self) -> f64 {
        COST_OF_COMPONENT * self.windows.len() as f64
            + COST_OF_PACKET * event_rate(self.schedule) * (self.now + self.wait)
    }

    fn least_replications(&self) -> u64 {
        LEAST_WEIGHTED_PATHS
    }

    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
        let (queue, mut path) = (self.schedule.queue, self.mixture.start(worker));
        let constant = self.phases[path.jumps.counts.len()..].iter().map(|phase| phase.class.count as f64);
        let counts: Vec<f64> = path.jumps.counts.iter().copied().chain(constant).collect();
        let stats = QueueStatistics::new(&self.statistic, None, queue.capacity);
        let poisson = self.poisson_packets(path.component, &mut worker.random);
        let ln_densities = self.ln_densities(&poisson);
        let sum = if queue.traffic.holds_packets() {
            let scheduler = WfqScheduler::new(self.schedule, stats);
            let feed = PacketFeed::new(scheduler, &self.phases, &counts, poisson, &mut worker.random);
            worker.may_continue()?;
            self.follow(&mut path, feed, worker)?
        } else {
            let feed = FluidFeed::new(GpsScheduler::new(self.schedule, stats), &self.phases, &counts);
            self.follow(&mut path, feed, worker)?
        };
        if sum > 0.0 {
            let weight = (path.ln_weight_beside(|component| ln_densities[component]) - ln_unit(self.exponent)).exp();
            readings[0].value = weight * sum / (self.observed * self.per);
        }
        Some(())
    }
}

impl RareEvent for Sampler<'_> {
    fn underflows(&self) -> bool {
        (-self.exponent).exp() < FLOOR
    }
}
