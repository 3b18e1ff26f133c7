//! The windows of time in which a packet queue is likely to reach a level, each with the tilt of its Chernoff bound.
//!
//! No number here can bias an estimate, except through the horizon at which paths end. Each trades evenness of the
//! weights against time.

use std::ops::Range;

use super::tilt::Tilt;
use super::traffic::{ReversedTraffic, Scale};
use crate::error::{Error, Result};
use crate::link::Queue;
use crate::numeric::compass::minimise;
use crate::numeric::{largest, smallest};
use crate::sim::run_length::longest_period;
use crate::study::Context;

/// The shortest window is this share of the time that a packet takes, and each is this much longer than the last.
const FIRST_WINDOW: f64 = 0.25;
const WINDOW_GROWTH: f64 = 1.05;
/// Enough for windows 1e16 times the shortest.
const MOST_WINDOWS: usize = 760;
/// A window whose Chernoff bound is below e^-12 of the likeliest one's, or 6e-6, is left out.
pub const LIKELY_WITHIN: f64 = 12.0;
/// Where packets are counted, the age up to which they are counted is tried in strides of so many grid points, until
/// the exponent exceeds the best by the second number.
const COUNTING_STRIDE: usize = 2;
const COUNTING_WITHIN: f64 = 3.0;
/// The range of the reward for one packet. At the top, every packet that can come into the window does.
const REWARDS: Range<f64> = 1e-9..60.0;
/// The logarithms of the rewards are sought in steps between these. The exponent is flat at its best.
const SEARCH_STEPS: (f64, f64) = (0.4, 0.04);
/// A search starts with neither reward below this share of the other, since the exponent is too flat there for the
/// search to raise it.
const LEAST_START: f64 = 0.05;
/// The windows of the packet scale and of the burst scale reach past the boundary between them by this factor.
const OVERLAP: f64 = 1.6;
/// Milder tilts are added around the windows whose exponent is within this of the best.
const SOFTENED_WITHIN: f64 = 4.0;
/// They cover windows that are shorter or longer than those by up to this factor.
const SOFTENED_REACH: f64 = 1.4;
/// They are at most this share of the best tilt, and are drawn as if their exponent exceeded the best by the second
/// number.
const SOFTENING: f64 = 0.8;
const SOFTENED_RARITY: f64 = 1.5;

/// What the queue must reach.
#[derive(Clone, Copy)]
pub enum Goal {
    Work(f64),
    /// A number of packets of differing sizes. They must have come lately, behind enough work that none has left.
    Count(f64),
}

#[derive(Clone)]
pub struct Window {
    /// The grid points of the tilt's two ages.
    pub places: Range<usize>,
    pub tilt: Tilt,
    pub exponent: f64,
}

/// Finds the likely windows for one goal.
pub struct WindowSearch<'a> {
    pub traffic: &'a ReversedTraffic,
    queue: Queue<'a>,
    goal: Goal,
    /// Ages, rising from 0.
    pub grid: Vec<f64>,
}

impl<'a> WindowSearch<'a> {
    pub fn new(traffic: &'a ReversedTraffic, queue: Queue<'a>, goal: Goal) -> Self {
        let first = FIRST_WINDOW * queue.traffic.packet_unit().unwrap_or(0.0) / queue.capacity;
        let ages = std::iter::successors(Some(first), |age| Some(age * WINDOW_GROWTH));
        Self { traffic, queue, goal, grid: [0.0].into_iter().chain(ages.take(MOST_WINDOWS)).collect() }
    }

    /// The tilt that minimises a window's Chernoff bound. The search starts from `ln_rewards`, and updates them.
    fn best_tilt(&self, places: Range<usize>, scale: Scale, ln_rewards: &mut Vec<f64>) -> Window {
        let (packet, capacity) = (self.traffic.largest_packet(), self.queue.capacity);
        let crest = if scale == Scale::Burst { self.traffic.crest(capacity) } else { 0.0 };
        let (amount, count) = match self.goal {
            Goal::Work(level) => ((level - crest).max(0.0), 0.0),
            Goal::Count(count) => (0.0, (count - crest / packet).max(0.0)),
        };
        let tilt_of = |ln_rewards: &[f64]| {
            let reward = |i: usize| ln_rewards.get(i).map_or(0.0, |ln| ln.exp().clamp(REWARDS.start, REWARDS.end));
            let (counted_until, until) = (self.grid[places.start], self.grid[places.end]);
            Tilt { counted_until, until, per_packet: reward(1), per_amount: reward(0) / packet }
        };
        let ln_bound = |ln_rewards: &[f64]| {
            let tilt = tilt_of(ln_rewards);
            let needed = tilt.per_amount * (amount + capacity * tilt.until) + tilt.per_packet * count;
            Some(self.traffic.cumulant(&tilt, scale) - needed).filter(|ln| !ln.is_nan()).unwrap_or(f64::INFINITY)
        };
        let least = (largest(ln_rewards.iter().copied()) + LEAST_START.ln()).max(REWARDS.start.ln());
        let mut start: Vec<f64> = ln_rewards.iter().map(|ln| ln.max(least).min(REWARDS.end.ln())).collect();
        while ln_bound(&start).is_infinite() && start[0] > REWARDS.start.ln() {
            start[0] -= SEARCH_STEPS.0;
        }
        let (best, ln_least) = minimise(ln_bound, start, SEARCH_STEPS.0, SEARCH_STEPS.1);
        let window = Window { tilt: tilt_of(&best), places, exponent: (-ln_least).max(0.0) };
        *ln_rewards = best;
        window
    }

    /// The likely windows that end at one grid point, for each point up to which packets are counted. The search goes
    /// outward from `around`, which was best for the last end.
    fn counting(&self, end: usize, around: usize, scale: Scale, ln_rewards: &mut Vec<f64>) -> Vec<Window> {
        let around = around.clamp(1, end - 1);
        let mut windows = vec![self.best_tilt(around..end, scale, ln_rewards)];
        let earlier: Vec<usize> = (1..=around).rev().step_by(COUNTING_STRIDE).skip(1).collect();
        for side in [earlier, (around..end).step_by(COUNTING_STRIDE).skip(1).collect()] {
            let mut ln_rewards = ln_rewards.clone();
            for start in side {
                let (best, window) = (least_exponent(&windows), self.best_tilt(start..end, scale, &mut ln_rewards));
                if window.exponent > best + COUNTING_WITHIN {
                    break;
                }
                windows.push(window);
            }
        }
        windows
    }

    /// The windows of one scale, from the shortest until they are far less likely than an earlier one.
    pub fn windows(&self, scale: Scale, context: &Context) -> Result<Vec<Window>> {
        let (traffic, is_counting) = (self.traffic, matches!(self.goal, Goal::Count(_)));
        let (ages, settled) = match scale {
            Scale::Packet => (0.0..OVERLAP * traffic.packet_scale, longest_period(self.queue.traffic.active())),
            Scale::Burst => (traffic.packet_scale / OVERLAP..f64::INFINITY, traffic.space.longest_memory()),
        };
        let (mut windows, mut around, mut best) = (Vec::new(), 1, f64::INFINITY);
        let mut ln_rewards = vec![-1.0; 1 + usize::from(is_counting)];
        let ends = (1 + usize::from(is_counting)..self.grid.len()).filter(|&end| ages.contains(&self.grid[end]));
        for end in ends.step_by(1 + usize::from(is_counting)) {
            context.check_time()?;
            (!context.budget.left().is_zero()).then_some(()).ok_or_else(Error::budget_spent)?;
            let found = match self.goal {
                Goal::Work(_) => vec![self.best_tilt(0..end, scale, &mut ln_rewards)],
                Goal::Count(_) => self.counting(end, around, scale, &mut ln_rewards),
            };
            let exponent = least_exponent(&found);
            around = found.iter().find(|window| window.exponent == exponent).map_or(1, |window| window.places.start);
            windows.extend(found);
            best = best.min(exponent);
            if exponent > best + LIKELY_WITHIN && self.grid[end] > settled {
                break;
            }
        }
        Ok(windows)
    }
}

pub fn least_exponent(windows: &[Window]) -> f64 {
    smallest(windows.iter().map(|window| window.exponent))
}

/// Milder tilts for the likely windows and their neighbours. A window's own tilt grows without end where the sources
/// can barely fill it, and the Markov senders' pile-ups make up for some fluid. Paths of those kinds would otherwise
/// be rare and heavy, and a run that has not yet met one would give too narrow an interval.
pub fn softened(windows: &[Window]) -> Vec<Window> {
    let Some(best) = windows.iter().min_by(|a, b| a.exponent.total_cmp(&b.exponent)) else { return Vec::new() };
    let likely = || windows.iter().filter(|it| it.exponent < best.exponent + SOFTENED_WITHIN).map(|it| it.tilt.until);
    let ages = smallest(likely()) / SOFTENED_REACH..SOFTENED_REACH * largest(likely());
    let milder = |window: &Window| {
        let per_packet = SOFTENING * window.tilt.per_packet.min(best.tilt.per_packet);
        let per_amount = SOFTENING * window.tilt.per_amount.min(best.tilt.per_amount);
        let tilt = Tilt { per_packet, per_amount, ..window.tilt };
        Window { places: window.places.clone(), tilt, exponent: best.exponent + SOFTENED_RARITY }
    };
    windows.iter().filter(|window| ages.contains(&window.tilt.until)).map(milder).collect()
}
