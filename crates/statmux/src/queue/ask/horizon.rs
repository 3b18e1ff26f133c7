//! The worst that a target's probability gets between time 0 and a horizon.
//!
//! The exact solver finds the maximum over all times itself. For other methods, times on a geometric grid are checked,
//! and the gaps between them that might hide a higher value are bisected.

use std::f64::consts::SQRT_2;

use super::sizing::probe_for;
use crate::answer::figure::EXACT_TO;
use crate::answer::{Figure, Kind, Method, Target};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue, Schedule};
use crate::numeric::{largest, smallest};
use crate::queue::fluid::exact::transient::worst_until;
use crate::queue::packet::bracket::Bracket;
use crate::queue::settling::{Settling, starts_at_rest};
use crate::queue::solve;
use crate::sim::simulator::event_rate;
use crate::study::Context;
use crate::traffic::Source;

/// At √2 apart, so many times span eighteen decades.
const MOST_TIMES: usize = 120;
/// Each round halves the unresolved gaps, so these close in on a peak to 4e-6 and to 2% of a gap.
const MOST_ROUNDS: usize = 18;
const MOST_SAMPLED_ROUNDS: usize = 6;
/// So many gaps are halved in one round: those on both sides of a peak, and one more.
const GAPS_IN_A_ROUND: usize = 3;
/// Each round may simulate for this share of the time that is left.
const ROUND_SHARE: f64 = 0.5;
/// A time is early if it is below this share of the latest that is simulated with it.
const EARLY_TIMES: f64 = 0.1;
/// Below this share of the sources' shortest memory little changes quickly, and times are 4 apart.
const SETTLED_SHARE: f64 = 1.0 / 8.0;
/// The earliest time checked is when this many of the sources' moves are expected.
const EARLIEST_MOVES: f64 = 0.01;
/// The share by which the worst value may lie above the highest that was checked, and be called exact.
const RESOLVED: f64 = EXACT_TO;
/// The same for a simulation, whose noise alone raises the ceiling by nearly as much.
const RESOLVED_IF_SAMPLED: f64 = 0.3;
/// A second look at a worst value takes this many times it as the threshold.
const CLOSE_THRESHOLD: f64 = 3.0;
/// A first look for an early miss of the target simulates at most this many events.
const EARLY_EVENTS: f64 = 500.0;
/// That look covers at most this share of the horizon, and takes this share of the time that is left.
const EARLY_SHARE: f64 = 0.1;

/// A target's probability as a function of time, at the times that have been checked.
pub struct TransientProfile {
    /// The times are in rising order. There are none if the worst was found without them.
    checked: Vec<(f64, Figure)>,
    target: f64,
    horizon: f64,
    /// The maximum over all times, if the method can find it.
    proven: Option<Figure>,
}

fn is_one_fluid(queue: Queue) -> bool {
    !queue.traffic.holds_packets() && !queue.traffic.is_tagged()
}

/// The figures at these times. Once a late time misses the target, the earlier ones that follow it in the list are left out.
fn figures_at(given: Queue, target: Target, times: &[f64], method: Method, context: &Context) -> Result<Vec<Figure>> {
    let (queue, probe) = probe_for(target, given);
    queue.require_initial_content_fits()?;
    if queue.traffic.tagged_rate() == 0.0 {
        let content = |time| queue.initial_content - queue.capacity * time;
        let is_above = |time| matches!(probe, Probe::Overflow(level) if content(time) > level);
        return Ok(times.iter().map(|&time| Figure::evident(is_above(time).into())).collect());
    }
    context.check_time()?;
    let at = |times: &[f64], part| {
        context.within(part, |it| solve::over_time(method, queue, times, &[probe], it)).map(|it| it.concat())
    };
    // An early time needs many runs to confirm a target, but those runs are short. So early times are simulated apart.
    let is_falling = times.is_sorted_by(|a, b| a > b);
    let is_early =
        |time: &f64| method == Method::Simulate && is_falling && *time < EARLY_TIMES * largest(times.iter().copied());
    let (late, early) = times.split_at(times.iter().position(is_early).unwrap_or(times.len()));
    let mut figures = if late.is_empty() { Vec::new() } else { at(late, context.with_share(ROUND_SHARE))? };
    if !early.is_empty() && !figures.iter().any(|figure| figure.refutes(target.probability())) {
        figures.extend(figures_at(given, target, early, method, context)?);
    }
    // A solver that was stopped gives ranges that are too wide to decide anything.
    if figures.iter().all(|figure| figure.sampling.is_none()) {
        context.check_time()?;
    }
    if figures.iter().any(|figure| figure.value.is_nan()) { Err(Error::lost_all_digits()) } else { Ok(figures) }
}

/// The worst of whole packets, between the worst of two fluids.
fn bracketed(queue: Queue, probe: Probe, target: Target, horizon: f64, context: &Context) -> Result<Figure> {
    let of_fluid = |fluid: Queue, probe: Probe, context: &Context| {
        // A target for the overflow takes the buffer as its level.
        let fluid = if let Probe::Overflow(level) = probe { Queue { buffer: level, ..fluid } } else { fluid };
        let by =
            |method, context: &Context| Ok(TransientProfile::check(fluid, target, horizon, method, context)?.worst());
        solve::of_fluid_over_time(fluid, context, by)
    };
    Bracket::new(queue)?.probe(probe, &of_fluid, context)
}

/// The worst may come at any time scale. Below the sources' shortest memory little changes quickly,
/// and long before the first of them moves, nothing does.
fn time_scales(queue: Queue, horizon: f64) -> Vec<f64> {
    // Poisson packets have no memory, and no queue of packets changes within less than one of them.
    let packet_time =
        queue.traffic.packet_sizes().filter(|_| queue.traffic.holds_packets()).map(|it| it.mean / queue.capacity);
    let memories = queue.traffic.varying().map(|class| class.source.memory()).filter(|memory| *memory > 0.0);
    let settled = smallest(memories.chain(packet_time.map(|_| horizon))) * SETTLED_SHARE;
    let soonest = packet_time.unwrap_or((EARLIEST_MOVES / queue.traffic.total(Source::event_rate)).min(settled));
    let earlier = |&time: &f64| Some(time / if time > settled { SQRT_2 } else { 4.0 }).filter(|_| time > soonest);
    std::iter::successors(Some(horizon), earlier).take(MOST_TIMES).collect()
}

impl TransientProfile {
    /// Checks only as many times, and as accurately, as it takes to tell whether the target is met.
    pub fn check(queue: Queue, target: Target, horizon: f64, method: Method, context: &Context) -> Result<Self> {
        let probability = target.probability();
        let mut profile = Self { checked: Vec::new(), target: probability, horizon, proven: None };
        profile.proven = profile.without_a_grid(queue, target, method, context)?;
        if profile.proven.is_some() {
            return Ok(profile);
        }
        let settling = Settling::of(probe_for(target, queue).0, context);
        let followed = if method == Method::Simulate { horizon.min(settling.time_for(probability)) } else { horizon };
        let mut times = vec![0.0];
        for round in 0..MOST_ROUNDS {
            profile.add(&times, figures_at(queue, target, &times, method, context)?);
            if round == 0 && profile.highest().1.ends().1 <= probability {
                profile.proven = profile.by_method(queue, target, method, context).transpose()?;
            }
            times = if round == 0 { time_scales(queue, followed) } else { profile.times_to_check(probability) };
            let is_missed = profile.highest().1.ends().1 > probability && (round > 0 || !profile.is_sampled());
            let is_last = round >= MOST_SAMPLED_ROUNDS && profile.is_sampled();
            if profile.proven.is_some() || times.is_empty() || is_missed || is_last {
                break;
            }
        }
        Ok(profile)
    }

    /// The worst value where no times have to be compared: between two fluids, or for a queue that starts at rest and so
    /// is at its worst at the horizon.
    fn without_a_grid(
        &self,
        given: Queue,
        target: Target,
        method: Method,
        context: &Context,
    ) -> Result<Option<Figure>> {
        let ((queue, probe), horizon) = (probe_for(target, given), self.horizon);
        if method == Method::FluidBracket && queue.traffic.mean_rate() > 0.0 {
            return bracketed(queue, probe, target, horizon, context).map(Some);
        }
        if !starts_at_rest(queue) || queue.traffic.tagged_rate() == 0.0 || method == Method::OuDominant {
            return Ok(None);
        }
        let settling = Settling::of(queue, context);
        let at = |method, time: f64, context: &Context| {
            Ok(solve::over_time(method, queue, &[time], &[probe], context)?[0][0])
        };
        let is_followed = method == Method::Exact && is_one_fluid(queue);
        if is_followed && horizon < settling.time_for(self.target) {
            return Ok(None);
        }
        if settling.is_complete_at(horizon, self.target) || method == Method::Simulate && horizon >= settling.time() {
            return Ok(Some(
                solve::from_the_steady_state(method, queue, settling, &[horizon], &[probe], context)?[0][0],
            ));
        }
        // A queue that is slow to settle is near a load of 1, and mostly misses the target long before the horizon.
        let early = (EARLY_EVENTS / event_rate(&Schedule::of(queue))).min(EARLY_SHARE * horizon);
        let has_missed = |it: &Figure| it.refutes(target.probability());
        if queue.traffic.holds_packets()
            && let Some(miss) = at(Method::Simulate, early, &context.with_share(EARLY_SHARE)).ok().filter(has_missed)
        {
            return Ok(Some(miss.by(Method::Simulate)));
        }
        at(method, horizon, context).map(Some)
    }

    fn by_method(&self, queue: Queue, target: Target, method: Method, context: &Context) -> Option<Result<Figure>> {
        let ((queue, probe), at_start) = (probe_for(target, queue), self.checked[0].1);
        // With nothing sent, a backlog only drains.
        if queue.traffic.tagged_rate() == 0.0 {
            return Some(Ok(at_start));
        }
        // Only the exact solution of a fluid on a link that is always up can find the maximum over all times.
        (method == Method::Exact && queue.outages.is_none() && is_one_fluid(queue)).then_some(())?;
        let worst = worst_until(queue, self.horizon, probe, at_start, context);
        Some(worst.and_then(|worst| context.check_time().and(worst.if_sound())))
    }

    /// Closes in on the worst value. Where that does not succeed, it stays an estimate.
    pub fn refine(&mut self, queue: Queue, target: Target, method: Method, context: &Context) {
        if self.checked.is_empty() {
            return;
        }
        if let Some(rough) = self.proven {
            // A method is accurate only a little below its threshold.
            let near = context.with_threshold(Some(CLOSE_THRESHOLD * rough.value));
            let is_open = rough.kind == Kind::Estimate && rough.value > 0.0;
            let closer = is_open.then(|| self.by_method(queue, target, method, &near)).flatten().and_then(Result::ok);
            self.proven = closer.filter(|closer| closer.error.is_some() && closer.error < rough.error).or(self.proven);
            return;
        }
        let mut redone = Vec::new();
        for _ in 0..if self.is_sampled() { MOST_SAMPLED_ROUNDS } else { MOST_ROUNDS } {
            let (time, highest) = self.highest();
            let is_rough = highest.kind == Kind::Estimate && !self.is_sampled() && !redone.contains(&time);
            let times = if is_rough { vec![time] } else { self.times_to_check(self.resolved()) };
            if times.is_empty() {
                return;
            }
            let deciding = context.with_threshold(Some(highest.value));
            let Ok(figures) = figures_at(queue, target, &times, method, &deciding) else { return };
            self.add(&times, figures);
            redone.extend(times);
        }
    }

    /// The highest figure, widened to what may lie between the checked times.
    pub fn worst(&self) -> Figure {
        if let Some(proven) = self.proven {
            return proven;
        }
        let highest = self.highest().1;
        let (low, is_solved) = (highest.ends().0, matches!(highest.kind, Kind::Exact | Kind::Estimate));
        let ceiling = largest((1..self.checked.len()).map(|i| self.ceiling_before(i)));
        if !is_solved || ceiling <= self.resolved() {
            return highest;
        }
        let high = (ceiling * (1.0 + RESOLVED)).min(1.0);
        Figure { sampling: highest.sampling, ..Figure::estimate(highest.value, low, high) }
    }

    /// The ceiling up to which the highest figure stands for the worst. It never hides a miss of the target.
    fn resolved(&self) -> f64 {
        let high = self.highest().1.ends().1;
        let near = high * (1.0 + if self.is_sampled() { RESOLVED_IF_SAMPLED } else { RESOLVED });
        if high <= self.target { near.min(self.target) } else { near }
    }

    fn add(&mut self, times: &[f64], figures: Vec<Figure>) {
        self.checked.retain(|known| !times.contains(&known.0));
        self.checked.extend(times.iter().copied().zip(figures));
        self.checked.sort_by(|a, b| a.0.total_cmp(&b.0));
    }

    fn is_sampled(&self) -> bool {
        self.checked.iter().any(|known| known.1.sampling.is_some())
    }

    fn highest(&self) -> (f64, Figure) {
        // A miss that was seen outranks the limit of a run that saw little, however high.
        let rank = |figure: Figure| (figure.refutes(self.target), figure.ends().1);
        let higher = |best: (f64, Figure), next: (f64, Figure)| if rank(next.1) > rank(best.1) { next } else { best };
        self.checked.iter().copied().fold(self.checked[0], higher)
    }

    /// The highest that the probability may get between a checked time and the one before. Around a peak or a jump the
    /// logarithm is taken to be concave, so it stays under the lines through the neighbouring pairs.
    fn ceiling_before(&self, i: usize) -> f64 {
        let point = |i: usize| self.checked.get(i).map(|(time, figure)| (*time, figure.ends().1.ln()));
        let [Some(from), Some(to)] = [point(i - 1), point(i)] else { return 0.0 };
        // Each line's values at the two ends of the gap. A zero gives no line.
        let line = |near: (f64, f64), far: Option<(f64, f64)>| {
            let slope = far.map(|far| (near.1 - far.1) / (near.0 - far.0)).filter(|slope| slope.is_finite())?;
            Some([from.0, to.0].map(|time| near.1 + slope * (time - near.0)))
        };
        let ln_peak = match (line(from, i.checked_sub(2).and_then(point)), line(to, point(i + 1))) {
            (Some(rising), Some(falling)) => {
                let (lead, lag) = (falling[0] - rising[0], rising[1] - falling[1]);
                let crossing = rising[0] + (rising[1] - rising[0]) * lead / (lead + lag);
                if lead > 0.0 && lag > 0.0 { crossing } else { from.1 }
            }
            (Some([start, end]), None) | (None, Some([start, end])) => start.max(end),
            (None, None) if from.1.max(to.1).is_finite() => 0.0,
            (None, None) => f64::NEG_INFINITY,
        };
        ln_peak.min(0.0).max(from.1).max(to.1).exp()
    }

    /// The middles of the few gaps in which it might go highest, if that is above the limit.
    fn times_to_check(&self, limit: f64) -> Vec<f64> {
        let gap = |i: usize| (self.ceiling_before(i), self.checked[i - 1].0.midpoint(self.checked[i].0));
        let mut unresolved: Vec<(f64, f64)> = (1..self.checked.len()).map(gap).filter(|it| it.0 > limit).collect();
        unresolved.sort_by(|a, b| b.0.total_cmp(&a.0));
        unresolved.into_iter().take(GAPS_IN_A_ROUND).map(|it| it.1).collect()
    }
}
