//! The steady state of Markov sources, from independent walks backward in time.
//!
//! P(Q > x) is the chance that the reversed walk rises by x before it falls by B - x, and the lost
//! rate is the mean of its first drift over walks that rise by B before they fall at all. There is
//! no warm-up, and so no bias.

use super::buffer::{resolution, snapped};
use super::jumps::Observer;
use super::mixture::{Aim, Mixture};
use super::runner::{Experiment, Quantity, Reading, Runner, Worker};
use crate::error::Result;
use crate::method::figure::Figure;
use crate::method::horizons::{Horizon, Horizons};
use crate::method::phase_space::{PhaseSpace, Start};
use crate::method::solver::Probe;
use crate::model::multiplexer::Queue;
use crate::numeric::largest;

/// The dominant tilt alone is used while the variance of ln h under it is below this. Its relative
/// variance grows about as the exponential of half that.
const HOMOGENEOUS_UP_TO: f64 = 5.0;
const MOST_HORIZONS: f64 = 160.0;
/// Beyond this many moves the mixture's tables are too large.
const MOST_MOVES: usize = 2000;

struct Walks<'a> {
    queue: Queue<'a>,
    mixture: Mixture,
    /// The heights to reach, rising, each with the logarithm of a guess at its chance.
    levels: Vec<(f64, f64)>,
    for_loss: bool,
    cost: f64,
    /// Weights can be so even that only paths too rare to have been seen would show their spread.
    least_width: f64,
}

struct Climb {
    /// What the link leaves for the Markov sources.
    capacity: f64,
    resolution: f64,
    height: f64,
    lowest: f64,
    target: f64,
    floor: f64,
}

impl Observer for Climb {
    #[inline(always)]
    fn piece(&mut self, rate: f64, length: f64) -> Option<f64> {
        let drift = rate - self.capacity;
        let next = self.height + snapped(drift, self.resolution) * length;
        if next > self.target {
            return Some((self.target - std::mem::replace(&mut self.height, self.target)) / drift);
        }
        self.height = next;
        self.lowest = if next < self.lowest { next } else { self.lowest };
        (next < self.floor).then_some(0.0)
    }
}

impl Experiment for Walks<'_> {
    fn quantities(&self) -> Vec<Quantity> {
        self.levels
            .iter()
            .map(|level| Quantity { unit: level.1.exp(), least_width: self.least_width, ..Quantity::up_to(1.0) })
            .collect()
    }

    fn cost(&self) -> f64 {
        self.cost
    }

    fn least_replications(&self) -> u64 {
        if self.cost > 1e5 { 200 } else { 2000 }
    }

    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
        let (capacity, buffer) = (self.queue.varying_capacity(), self.queue.buffer);
        let mut path = self.mixture.start(worker);
        let first_drift = self.queue.drift(path.jumps.rate() + self.queue.capacity - capacity);
        if self.for_loss && first_drift <= 0.0 {
            return Some(());
        }
        let worth = if self.for_loss { first_drift / self.queue.traffic.mean_rate() } else { 1.0 };
        let resolution = resolution(self.queue);
        let mut climb = Climb { capacity, resolution, height: 0.0, lowest: 0.0, target: 0.0, floor: 0.0 };
        for (&(level, ln_unit), reading) in self.levels.iter().zip(readings) {
            (climb.target, climb.floor) = (level, level - buffer);
            if climb.lowest >= climb.floor {
                path.advance(f64::INFINITY, &mut climb, worker)?;
            }
            if climb.lowest < climb.floor {
                break;
            }
            reading.value = worth * (path.ln_weight() - ln_unit).exp();
        }
        Some(())
    }
}

/// The variance of the total ln h in the tilted chain's stationary law.
fn spread_of_worth(queue: Queue, reversed: &PhaseSpace, worth: &[f64], tilt: f64) -> Result<f64> {
    let forward = PhaseSpace::new(queue.traffic.varying(), queue.capacity, Start::Stationary)?.eigenvector(tilt);
    let both: Vec<f64> = worth.iter().zip(forward).map(|(backward, forward)| backward + forward).collect();
    Ok(reversed.moments_under(&both, worth).1)
}

/// A grid that is fine over the likely times to overflow, and an aim for each of those.
fn aims(horizons: &Horizons, likely: &[Horizon], queue: Queue, memory: f64) -> (Vec<f64>, Vec<Aim>) {
    let (first, last) = (likely[0].time, likely[likely.len() - 1].time);
    let nearest =
        |time: f64| likely[likely.partition_point(|known| known.time < time).min(likely.len() - 1)].bound.tilt;
    // A path that overflows this much too early or too late has a weight that is about e times too large.
    let spacing = |time: f64| {
        let fine = (0.1 * time).min(0.6 * (memory / (nearest(time) * queue.slack().abs())).sqrt());
        fine.max(((last - first) / MOST_HORIZONS).min(0.1 * time))
    };
    let earlier = |time: &f64| {
        Some(time - (0.12 * (first - time + memory.min(first))).max(0.5 * spacing(first)))
            .filter(|time| *time > 0.03 * first)
    };
    let mut grid: Vec<f64> = std::iter::successors(earlier(&first), earlier).chain([0.0]).collect();
    grid.reverse();
    let mut aims = Vec::new();
    for time in std::iter::successors(Some(first), |time| Some(time + spacing(*time))).take_while(|&time| time <= last)
    {
        grid.push(time);
        let Some(bound) = horizons.bound(time, nearest(time)) else { continue };
        // Tempered, since the exponent alone misjudges which times matter.
        aims.push(Aim {
            window: 0..grid.len() - 1,
            tilt: bound.tilt,
            ln_weight: (spacing(time) / time.min(memory)).ln() - 0.8 * bound.exponent,
        });
    }
    (grid, aims)
}

/// Estimates overflow probabilities, or the loss.
pub fn estimate(queue: Queue, probes: &[Probe], runner: &mut Runner) -> Result<Vec<Figure>> {
    let for_loss = probes == [Probe::Loss];
    let level_of = |probe: &Probe| if let Probe::Overflow(level) = probe { *level } else { queue.buffer };
    let mut levels: Vec<f64> = probes.iter().map(level_of).collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();

    let space = PhaseSpace::new(queue.traffic.varying(), queue.capacity, Start::Reversed)?;
    let tilt = queue.decay_rate().unwrap_or(0.0);
    let worth = if tilt > 0.0 { space.eigenvector(tilt) } else { space.no_worth() };
    let homogeneous = || Mixture::homogeneous(space.clone(), worth.clone());
    let speed = queue.slack().abs().max(queue.traffic.asymptotic_variance().unwrap_or(0.0) / queue.buffer.max(1e-300));
    let cost = |level: f64| 30.0 + space.event_rate() * (space.shortest_memory() + level / speed);
    let mut figures = Vec::new();
    let least_width = 0.25 * runner.options.precision;
    if tilt == 0.0
        || space.moves.len() > MOST_MOVES
        || spread_of_worth(queue, &space, &worth, tilt)? <= HOMOGENEOUS_UP_TO
    {
        // One walk serves every level that it passes.
        let (cost, guesses) = (
            cost(largest(levels.iter().copied())),
            levels.iter().map(|&level| (level, (-tilt * level).max(-700.0))).collect(),
        );
        figures = runner.run(&Walks { queue, mixture: homogeneous(), levels: guesses, for_loss, cost, least_width })?;
    } else {
        runner.planned += levels.len() as u32 - 1;
        for &level in &levels {
            let horizons = Horizons::new(&space, queue, level);
            let likely = horizons.likely(9.0)?;
            let (grid, aims) = aims(&horizons, &likely, queue, space.shortest_memory());
            let (guess, cost) =
                (largest(likely.iter().map(|horizon| -horizon.bound.exponent)), cost(level) + 10.0 * aims.len() as f64);
            let mixture = homogeneous().with_aims(grid, &aims);
            figures.extend(runner.run(&Walks {
                queue,
                mixture,
                levels: vec![(level, guess.max(-700.0))],
                for_loss,
                cost,
                least_width,
            })?);
        }
    }
    Ok(probes.iter().map(|probe| figures[levels.partition_point(|&level| level < level_of(probe))]).collect())
}
