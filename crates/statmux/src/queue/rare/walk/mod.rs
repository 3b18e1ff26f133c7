//! Importance sampling of the stationary fluid queue with Markov sources, by independent time-reversed walks.
//!
//! A walk's height is the net input, what has arrived less what the link could serve, since a time further and further
//! back. P(Q > x) is the probability that it rises by x before it falls by B - x, and the lost rate is the mean of its
//! first drift over walks that rise by B before they fall at all. There is no warm-up, and so no bias. For an unbounded
//! buffer this is R. M. Loynes, "The stability of a queue with non-independent inter-arrival and service times", 1962.
//!
//! Such a rise is rare, so walks are drawn under the exponential tilt by the queue's decay rate: D. Siegmund,
//! "Importance sampling in the Monte Carlo study of sequential tests", 1976. With many sources its weights are too
//! uneven, and walks are drawn from a mixture of tilts, one for each likely time to overflow.

mod components;
pub mod first_passage;
pub mod outages;

use super::mixture::Mixture;
use super::weights::ln_unit;
use crate::answer::Figure;
use crate::error::Result;
use crate::link::{Probe, Queue};
use crate::numeric::{largest, smallest};
use crate::queue::bounds::time_scales::Horizons;
use crate::sim::{Experiment, Quantity, Reading, Runner, Worker};
use crate::study::Context;
use crate::traffic::{PhaseSpace, Start};
use first_passage::{FirstPassage, LEAST_WIDTH, least_walks, level_of};

/// Siegmund's tilt is used alone while the variance of the sources' total `ln_mgf` under it is below this. The weights'
/// relative variance grows about as the exponential of half that, while a mixture costs a plan and a run for each
/// level.
const HOMOGENEOUS_UP_TO: f64 = 5.0;
/// Each segment of each component has a table of all transitions. With more transitions than this, those are too large.
const MOST_MOVES_TO_MIX: usize = 2000;
/// The mixture covers the times whose Chernoff bound is within e^-9, about 1e-4, of the largest. Other times still
/// count, so this trades the number of components against rare large weights.
const LIKELY_WITHIN: f64 = 9.0;
/// Rough costs, in events, of drawing a walk's start and of computing its likelihood under one component.
const COST_OF_START: f64 = 30.0;
const COST_OF_COMPONENT: f64 = 10.0;
/// Keeps a buffer of zero from dividing by zero.
const LEAST_BUFFER: f64 = 1e-300;
/// Planning the mixture takes up to this long for each class. It may take this share of the budget, or so many seconds.
const SECONDS_FOR_A_CLASS: f64 = 0.015;
const PLANNING_SHARE: f64 = 0.5;
const ALWAYS_PLANNED: f64 = 0.25;

struct Walks<'a> {
    queue: Queue<'a>,
    mixture: Mixture,
    /// Rising levels, each with ln of its readings' unit, which is a guess at the probability of reaching it.
    levels: Vec<(f64, f64)>,
    for_loss: bool,
    /// As in [`Experiment`] and [`Quantity`].
    cost: f64,
    least_width: f64,
}

/// Whether the mixture can be planned in a part of the budget.
pub fn is_affordable(queue: Queue, context: &Context) -> bool {
    let planning = SECONDS_FOR_A_CLASS * queue.traffic.varying().count() as f64;
    planning <= ALWAYS_PLANNED.max(PLANNING_SHARE * context.budget.nominal_allowance())
}

/// Estimates overflow probabilities, or the loss.
pub fn estimate(queue: Queue, probes: &[Probe], runner: &mut Runner) -> Result<Vec<Figure>> {
    let mut levels = Vec::from_iter(probes.iter().map(|&probe| level_of(probe, queue)));
    levels.sort_by(f64::total_cmp);
    levels.dedup();

    let space = &PhaseSpace::new(queue.traffic.varying(), queue.capacity, Start::Reversed)?;
    // An overloaded queue has no decay rate, and its walks are not tilted.
    let tilt = queue.decay_rate().unwrap_or(0.0);
    let ln_mgf = if tilt > 0.0 { space.eigenvector(tilt) } else { space.untilted() };
    let (for_loss, least_width) = (probes == [Probe::Loss], LEAST_WIDTH * runner.options.precision);
    let walks = |mixture, levels, cost| Walks { queue, mixture, levels, for_loss, cost, least_width };
    let mut figures = Vec::new();
    let cannot_mix = tilt == 0.0 || space.moves.len() > MOST_MOVES_TO_MIX;
    if cannot_mix || tilted_variance(queue, space, tilt, &ln_mgf)? <= HOMOGENEOUS_UP_TO {
        // Under Siegmund's tilt, one walk serves every level that it passes.
        let guesses = levels.iter().map(|&level| (level, ln_unit(tilt * level))).collect();
        let cost = cost_to_reach(largest(levels.iter().copied()), queue, space);
        figures = runner.run(&walks(Mixture::homogeneous(space, ln_mgf), guesses, cost))?;
    } else {
        runner.planned += levels.len() as u32 - 1;
        for &level in &levels {
            let horizons = Horizons::new(space, queue, level);
            let likely = horizons.likely(LIKELY_WITHIN)?;
            let (grid, components) = components::at_likely_times(&horizons, &likely, queue, space.shortest_memory());
            let ln_guess = ln_unit(smallest(likely.iter().map(|it| it.bound.exponent)));
            let cost = cost_to_reach(level, queue, space) + COST_OF_COMPONENT * components.len() as f64;
            let mixture = Mixture::homogeneous(space, ln_mgf.clone()).with_windows(grid, &components);
            figures.extend(runner.run(&walks(mixture, vec![(level, ln_guess)], cost))?);
        }
    }
    Ok(probes.iter().map(|&probe| figures[levels.partition_point(|&level| level < level_of(probe, queue))]).collect())
}

/// The variance of the sources' total `ln_mgf` in the tilted chain's stationary distribution. That distribution is the
/// true one reweighted by the eigenvectors of both directions of time.
fn tilted_variance(queue: Queue, reversed: &PhaseSpace, tilt: f64, ln_mgf: &[f64]) -> Result<f64> {
    let forward = PhaseSpace::new(queue.traffic.varying(), queue.capacity, Start::Stationary)?.eigenvector(tilt);
    let both = Vec::from_iter(ln_mgf.iter().zip(forward).map(|(backward, forward)| backward + forward));
    Ok(reversed.moments_under(&both, ln_mgf).1)
}

/// Roughly how many events one walk takes.
fn cost_to_reach(level: f64, queue: Queue, space: &PhaseSpace) -> f64 {
    // A tilted walk rises about as fast as a true one falls. Near load 1 it leaves the buffer by diffusion.
    let by_diffusion = queue.traffic.asymptotic_variance().unwrap_or(0.0) / queue.buffer.max(LEAST_BUFFER);
    let speed = queue.slack().abs().max(by_diffusion);
    COST_OF_START + space.event_rate() * (space.shortest_memory() + level / speed)
}

impl Experiment for Walks<'_> {
    fn quantities(&self) -> Vec<Quantity> {
        let probability = Quantity { least_width: self.least_width, ..Quantity::up_to(1.0) };
        self.levels.iter().map(|(_, ln_unit)| Quantity { unit: ln_unit.exp(), ..probability }).collect()
    }

    fn cost(&self) -> f64 {
        self.cost
    }

    fn least_replications(&self) -> u64 {
        least_walks(self.cost)
    }

    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
        let (queue, mut path) = (self.queue, self.mixture.start(worker));
        let first_drift = queue.drift(path.jumps.rate() + queue.capacity - queue.varying_capacity());
        if self.for_loss && first_drift <= 0.0 {
            return Some(());
        }
        let value_if_reached = if self.for_loss { first_drift / queue.traffic.mean_rate() } else { 1.0 };
        let mut passage = FirstPassage::to(0.0, queue);
        for (&(level, ln_unit), reading) in self.levels.iter().zip(readings) {
            passage.raise_to(level, queue);
            if !passage.has_fallen() {
                path.advance(f64::INFINITY, &mut passage, worker)?;
            }
            if passage.has_fallen() {
                break;
            }
            reading.value = value_if_reached * (path.ln_weight() - ln_unit).exp();
        }
        Some(())
    }
}
