//! Rare events at a given time, for Markov sources. The content is high at time t only if much
//! arrived since some earlier s, so paths are tilted over such a window, and s is mixed over.

use super::buffer::Buffer;
use super::forward::{most_at, read_now};
use super::jumps::Observer;
use super::mixture::{Aim, Mixture};
use super::runner::{Experiment, Quantity, Reading, Worker};
use crate::method::phase_space::PhaseSpace;
use crate::method::solver::Probe;
use crate::model::multiplexer::Queue;
use crate::numeric::smallest;

/// Plain simulation serves an event whose Chernoff exponent is below this.
const RARE_FROM: f64 = 5.0;
/// A loss up to a time can happen in any window, and windows on this many steps are all tried.
const STEPS_FOR_VOLUME: f64 = 40.0;

pub struct Aimed<'a> {
    queue: Queue<'a>,
    time: f64,
    probe: Probe,
    mixture: Mixture,
    ln_unit: f64,
}

struct Feeding(Buffer, f64);

impl Observer for Feeding {
    #[inline(always)]
    fn piece(&mut self, rate: f64, length: f64) -> Option<f64> {
        self.0.feed(rate + self.1, length);
        None
    }
}

impl<'a> Aimed<'a> {
    /// `None` if the event is not rare, or not of a kind that can be aimed at.
    pub fn new(space: &PhaseSpace, queue: Queue<'a>, time: f64, probe: Probe) -> Option<Self> {
        let memory = space.shortest_memory().min(time);
        let (level, is_volume) = match probe {
            _ if time == 0.0 => return None,
            Probe::Overflow(level) => (level, false),
            Probe::Loss => (queue.buffer, false),
            Probe::LostVolume | Probe::CumulativeLoss if time <= 0.5 * STEPS_FOR_VOLUME * memory => {
                (queue.buffer, true)
            }
            _ => return None,
        };
        let step = |left: f64| if is_volume { time / STEPS_FOR_VOLUME } else { 0.1 * (time - left + 0.1 * memory) };
        let earlier = |left: &f64| Some(left - step(*left)).filter(|earlier| *earlier > 0.5 * step(*left));
        let mut grid: Vec<f64> = std::iter::successors(Some(time), earlier).chain([0.0]).collect();
        grid.reverse();

        let (mut aims, mut exponents) = (Vec::new(), Vec::new());
        for end in if is_volume { 1 } else { grid.len() - 1 }..grid.len() {
            let mut guess = 1.0 / (queue.traffic.rate_variance().sqrt() * memory);
            for start in (0..end).rev() {
                let backlog = if start == 0 { queue.initial_content } else { 0.0 };
                let amount = level - backlog + queue.varying_capacity() * (grid[end] - grid[start]);
                (amount > 0.0).then_some(())?;
                let Some(bound) = space.chernoff(grid[start]..grid[end], amount, guess) else { continue };
                (bound.exponent >= RARE_FROM).then_some(())?;
                aims.push(Aim { window: start..end, tilt: bound.tilt, ln_weight: -0.8 * bound.exponent });
                exponents.push(bound.exponent);
                guess = bound.tilt;
            }
        }
        (!aims.is_empty()).then_some(())?;
        let mixture = Mixture::homogeneous(space.clone(), space.no_worth()).with_aims(grid, &aims);
        Some(Self { queue, time, probe, mixture, ln_unit: -smallest(exponents).min(700.0) })
    }
}

impl Experiment for Aimed<'_> {
    fn quantities(&self) -> Vec<Quantity> {
        vec![Quantity { unit: self.ln_unit.exp(), ..Quantity::up_to(most_at(self.queue, self.time, self.probe)) }]
    }

    fn cost(&self) -> f64 {
        500.0 + self.mixture.space.event_rate() * self.time
    }

    fn least_replications(&self) -> u64 {
        2000
    }

    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
        let mut feeding = Feeding(Buffer::new(self.queue, self.queue.initial_content), self.queue.traffic.fixed_rate());
        let mut path = self.mixture.start(worker);
        path.advance(self.time, &mut feeding, worker)?;
        let value = read_now(&feeding.0, path.jumps.rate() + feeding.1, self.probe);
        if value > 0.0 {
            readings[0].value = value * (path.ln_weight() - self.ln_unit).exp();
        }
        Some(())
    }
}
