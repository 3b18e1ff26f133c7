//! Inverts the channels at each time, and spends more where the error is still too large: more
//! terms, a more damped line, or the slower and safer route to the transform.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use faer::c64;
use rayon::prelude::*;

use super::channel::{Channel, Jump, jumps, read};
use super::doubling::Doubled;
use super::modal::Modal;
use super::system::{MOST_GENERAL_STATES, System};
use crate::error::Result;
use crate::method::context::Context;
use crate::method::figure::EXACT_TO;
use crate::numeric::laplace::{Line, Noisy, Weights};
use crate::numeric::{largest, smallest};

/// The relative error that is aimed for.
const GOAL: f64 = 0.9 * EXACT_TO;
/// Later times leak into a value as e^-damping, and the transform's errors grow as e^(damping / 2). The first
/// choice balances the two for doubles, and the least is for a transform that has lost digits.
const FIRST_DAMPING: f64 = 20.0;
const LEAST_DAMPING: f64 = 13.0;
/// Enough for a smooth function of time. A kink takes more, and the usual need is the second number.
const FIRST_TERMS: usize = 27;
const USUAL_TERMS: f64 = 40.0;
/// The most terms on a line are never fewer than the first of these, nor more than the second. A search that
/// closes in on a kink would ask for the most at every step, and gets the third.
const TERMS_ALWAYS_ALLOWED: f64 = 170.0;
const MOST_TERMS: f64 = 20_000.0;
const MOST_TERMS_IN_A_SEARCH: f64 = 1200.0;
/// Whatever the budget, a line takes no more operations than this, which is a few seconds.
const MOST_OPERATIONS: f64 = 4e10;
/// On one ordinary core.
const SECONDS_PER_OPERATION: f64 = 6e-11;
/// A value need only be known to this share of its distance from a search's target.
const SHARE_OF_DISTANCE: f64 = 0.01;
/// On the safe route, the modes are used only where they keep this relative accuracy.
const ACCURATE_MODES: f64 = 1e-12;
/// Up to this many states doubling is as fast as the modes.
const FEW_STATES: usize = 40;
/// Up to this many, a small value alone is reason enough to try again.
const MODEST_STATES: usize = 500;

#[derive(Debug, Clone, Copy)]
pub struct Value {
    pub value: f64,
    pub error: f64,
    /// The parts of the error that come from later times, and from the transform.
    aliasing: f64,
    noise: f64,
}

impl Value {
    pub fn known(value: f64) -> Self {
        Self { value, error: 0.0, aliasing: 0.0, noise: 0.0 }
    }

    const UNKNOWN: Self = Self { value: 0.0, error: f64::INFINITY, aliasing: 0.0, noise: f64::INFINITY };

    fn is_settled(&self, request: &Request) -> bool {
        self.error <= request.tolerance(self.value)
    }
}

/// A channel at a time.
pub struct Request {
    pub channel: Channel,
    pub time: f64,
    /// The largest that it could be.
    pub most: f64,
    /// Set if all that matters is the side of this on which it lies.
    pub threshold: Option<f64>,
}

impl Request {
    fn tolerance(&self, value: f64) -> f64 {
        (GOAL * value.abs()).max(self.threshold.map_or(0.0, |threshold| SHARE_OF_DISTANCE * (value - threshold).abs()))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Route {
    Modes,
    /// The modes at points where they prove accurate, and doubling at the rest.
    Safe,
}

struct Inverter<'a> {
    system: &'a System<'a>,
    modal: Option<Modal<'a>>,
    context: &'a Context<'a>,
    /// The lines in all, and those that are done.
    lines: (usize, usize),
    /// From then on, the current line's values stay as accurate as they are.
    end_of_refining: Option<Instant>,
}

pub fn invert(system: &System, requests: &[Request], context: &Context) -> Result<Vec<Value>> {
    let modal = Modal::new(system).filter(|_| system.drifts.len() > FEW_STATES);
    let groups = share_lines(requests);
    let mut inverter = Inverter { system, modal, context, lines: (groups.len(), 0), end_of_refining: None };
    inverter.afford(if inverter.modal.is_some() { Route::Modes } else { Route::Safe })?;
    let mut values = vec![Value::UNKNOWN; requests.len()];
    for group in groups {
        // Twice an even share, as few lines need much.
        let lines_left = (inverter.lines.0 - inverter.lines.1) as f64;
        inverter.end_of_refining = context.budget.end_of_refining(2.0 / (lines_left + 1.0));
        let found = inverter.best_effort(&group.iter().map(|&i| &requests[i]).collect::<Vec<_>>());
        group.iter().zip(found).for_each(|(&i, value)| values[i] = value);
        inverter.lines.1 += 1;
    }
    Ok(values)
}

/// Groups of requests. Times within a factor of two can share a line, but it then needs about
/// three times the terms.
fn share_lines(requests: &[Request]) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..requests.len()).collect();
    order.sort_by(|&a, &b| requests[b].time.total_cmp(&requests[a].time));
    let by_time: Vec<&[usize]> = order.chunk_by(|&a, &b| requests[a].time == requests[b].time).collect();
    let (mut groups, mut rest) = (Vec::new(), &by_time[..]);
    while let Some(latest) = rest.first() {
        let near = rest.partition_point(|same| 2.0 * requests[same[0]].time >= requests[latest[0]].time);
        let (group, later) = rest.split_at(if near > 3 { near } else { 1 });
        groups.push(group.concat());
        rest = later;
    }
    groups
}

impl Inverter<'_> {
    /// Whether the first round of terms on every line fits the budget, by this route.
    fn afford(&self, route: Route) -> Result<()> {
        self.context.afford(SECONDS_PER_OPERATION * self.operations(route) * USUAL_TERMS * self.lines.0 as f64)
    }

    fn may_refine(&self) -> bool {
        !self.context.must_stop() && self.end_of_refining.is_none_or(|end| Instant::now() < end)
    }

    /// Roughly, the arithmetic for one term.
    fn operations(&self, route: Route) -> f64 {
        let states = self.system.drifts.len() as f64;
        let dense = match route {
            Route::Safe => 60.0,
            Route::Modes if self.system.queue.buffer.is_finite() => 1.0,
            Route::Modes => 0.05,
        };
        dense * states.powi(3) + 2e4 * states
    }

    fn best_effort(&self, requests: &[&Request]) -> Vec<Value> {
        let states = self.system.drifts.len();
        let mut best = vec![Value::UNKNOWN; requests.len()];
        let attempt = |best: &mut [Value], wanted: &dyn Fn(&Value, &Request) -> bool, damping: f64, route: Route| {
            let open: Vec<usize> = (0..best.len())
                .filter(|&i| !best[i].is_settled(requests[i]) && wanted(&best[i], requests[i]))
                .collect();
            if open.is_empty() || !self.may_refine() && open.iter().all(|&i| best[i].error.is_finite()) {
                return;
            }
            let found = self.on_one_line(&open.iter().map(|&i| requests[i]).collect::<Vec<_>>(), damping, route);
            open.iter().zip(found).filter(|(_, new)| !new.error.is_nan()).for_each(|(&i, new)| {
                best[i] = if new.error < best[i].error { new } else { best[i] };
            });
        };
        let mut route = if self.modal.is_some() { Route::Modes } else { Route::Safe };
        attempt(&mut best, &|_, _| true, FIRST_DAMPING, route);
        if route == Route::Modes {
            // Less damping magnifies the transform's errors less.
            attempt(
                &mut best,
                &|value, request| value.noise > (1e-6 * request.most).max(0.5 * value.error),
                LEAST_DAMPING,
                route,
            );
        }
        let is_noisy = |value: &Value, request: &Request| {
            value.noise >= 0.5 * value.error && (states <= MODEST_STATES || value.noise > 1e-4 * request.most)
        };
        if route == Route::Modes
            && states <= 2 * MOST_GENERAL_STATES
            && self.afford(Route::Safe).is_ok()
            && best.iter().zip(requests).any(|(v, r)| !v.is_settled(r) && is_noisy(v, r))
        {
            route = Route::Safe;
            attempt(&mut best, &is_noisy, FIRST_DAMPING, route);
        }
        // A value far below its later self needs a line further to the right.
        let retries = if states <= MODEST_STATES { 4 } else { 1 };
        for damping in (1..=retries).map(|k| FIRST_DAMPING * 2f64.powi(k)) {
            attempt(&mut best, &|value, _| value.aliasing >= 0.3 * value.error, damping, route);
        }
        best
    }

    fn transform(&self, s: c64, channels: &[Channel], route: Route) -> Vec<Noisy> {
        let lost = vec![Noisy { value: c64::ZERO, noise: f64::INFINITY }; channels.len()];
        if self.context.must_stop() {
            return lost;
        }
        let level = |channel: &Channel| match *channel {
            // Level 0 can be read from the masses at the empty buffer, with no decaying mode.
            Channel::Overflow(0.0) if channels.len() > 1 => f64::INFINITY,
            Channel::Overflow(level) => level,
            _ => f64::NEG_INFINITY,
        };
        let expanded = self.modal.as_ref().and_then(|modal| modal.expand(s, smallest(channels.iter().map(level))));
        let by_modes = expanded.map(|expanded| read(&expanded, channels, self.system, s));
        let is_accurate = |terms: &Vec<Noisy>| {
            route == Route::Modes || terms.iter().all(|term| term.noise <= ACCURATE_MODES * term.value.norm())
        };
        let by_doubling = || {
            let doubled = (route == Route::Safe).then(|| Doubled::new(self.system, s))??;
            Some(read(&doubled, channels, self.system, s))
        };
        by_modes.filter(is_accurate).or_else(by_doubling).unwrap_or(lost)
    }

    /// The most terms that are worth their cost.
    fn most_terms(&self, route: Route) -> usize {
        let affordable = self.context.budget.allowance() / (SECONDS_PER_OPERATION * self.lines.0 as f64);
        let most = if self.context.threshold.is_some() { MOST_TERMS_IN_A_SEARCH } else { MOST_TERMS };
        // Doubling on small matrices runs well below full speed.
        let overhead = if route == Route::Safe { 1e4 * (self.system.drifts.len() as f64).powi(2) } else { 0.0 };
        (affordable / (self.operations(route) + overhead))
            .min(MOST_OPERATIONS / self.operations(route))
            .clamp(TERMS_ALWAYS_ALLOWED, most) as usize
    }

    fn on_one_line(&self, requests: &[&Request], damping: f64, route: Route) -> Vec<Value> {
        let line = Line { span: largest(requests.iter().map(|request| request.time)), damping };
        let mut channels: Vec<Channel> = Vec::new();
        let mut column_of = |request: &&Request| {
            channels.iter().rposition(|known| *known == request.channel).unwrap_or_else(|| {
                channels.push(request.channel);
                channels.len() - 1
            })
        };
        let columns: Vec<usize> = requests.iter().map(&mut column_of).collect();
        let paths = self.system.straight_paths();
        let steps: Vec<Vec<Jump>> =
            channels.iter().map(|&channel| jumps(channel, &paths, self.system, 2.0 * line.span)).collect();
        // s·F(s) is the mean of f over a time 1/s. Thirty times that is taken to bound f there.
        let slow = c64::from(1.0 / (3.0 * line.span));
        let later = self.transform(slow, &channels, route);

        let mut rows: Vec<Vec<Noisy>> = Vec::new();
        let mut earlier = None;
        let mut count = FIRST_TERMS.max((0.8 * damping) as usize);
        loop {
            let done = AtomicUsize::new(rows.len());
            let row = |k: usize| {
                let s = line.point(k);
                let without_steps = |(term, steps): (Noisy, &Vec<Jump>)| {
                    steps.iter().fold(term, |term, step| term.plus(Noisy::sharp(-step.transform(s))))
                };
                let row = self.transform(s, &channels, route).into_iter().zip(&steps).map(without_steps).collect();
                let share = done.fetch_add(1, Ordering::Relaxed) as f64;
                self.context.options.report((self.lines.1 as f64 + share / (share + 20.0)) / self.lines.0 as f64);
                row
            };
            rows.extend((rows.len()..count).into_par_iter().map(row).collect::<Vec<_>>());
            // Terms that were stopped are lost, but the shorter sums still stand.
            if let Some(values) = earlier.take().filter(|_| self.context.must_stop()) {
                return values;
            }
            let weights = Weights::new(count);
            let mut unfinished = false;
            let value = |(request, &column): (&&Request, &usize)| {
                let inverse = line.invert(rows.iter().map(|row| row[column]), request.time, &weights);
                let value = inverse.value + steps[column].iter().map(|step| step.at(request.time)).sum::<f64>();
                let ahead = 30.0 * slow.re * (later[column].value.norm() + later[column].noise);
                let aliasing = (-damping).exp()
                    * (ahead.min(3.0 * request.most)
                        + steps[column].iter().map(|step| step.at(f64::MAX).abs()).sum::<f64>());
                unfinished |= inverse.truncation > (0.5 * request.tolerance(value)).max(inverse.noise + aliasing);
                // Aliasing that was accepted to escape the transform's errors counts as theirs.
                let shifted = if damping < FIRST_DAMPING { aliasing } else { 0.0 };
                let error = inverse.truncation + inverse.noise + aliasing;
                Value { value, error, aliasing: aliasing - shifted, noise: inverse.noise + shifted }
            };
            let values = requests.iter().zip(&columns).map(value).collect();
            if !unfinished || count >= self.most_terms(route) || !self.may_refine() {
                return values;
            }
            earlier = Some(values);
            count += count.div_ceil(if count < 100 { 6 } else { 1 });
        }
    }
}
