//! How likely an overflow is to build up over each length of time, by Chernoff's bound.

use super::phase_space::{Chernoff, PhaseSpace};
use crate::error::{Error, Result};
use crate::model::multiplexer::Queue;

const GROWTH: f64 = 1.25;

#[derive(Debug, Clone, Copy)]
pub struct Horizon {
    pub time: f64,
    pub bound: Chernoff,
}

pub struct Horizons<'a> {
    space: &'a PhaseSpace,
    queue: Queue<'a>,
    level: f64,
}

impl<'a> Horizons<'a> {
    pub fn new(space: &'a PhaseSpace, queue: Queue<'a>, level: f64) -> Self {
        Self { space, queue, level }
    }

    /// On the chance that A(time) - C · time exceeds the level.
    pub fn bound(&self, time: f64, guess: f64) -> Option<Chernoff> {
        self.space.chernoff(0.0..time, self.level + self.queue.varying_capacity() * time, guess)
    }

    /// Rising times whose exponent is within `margin` of the least, with one more at each end.
    pub fn likely(&self, margin: f64) -> Result<Vec<Horizon>> {
        let (traffic, slack) = (self.queue.traffic, self.queue.slack());
        let soonest = self.level / self.queue.drift(traffic.peak_rate()).min(1e3 * self.queue.capacity);
        let settled = self.level / slack + self.space.longest_memory();
        let mut time = (0.1 / self.space.event_rate()).max(1e-4 * self.space.shortest_memory()).max(1.01 * soonest);
        let (mut all, mut least) = (Vec::<Horizon>::new(), f64::INFINITY);
        for _ in 0..400 {
            let guess = all
                .last()
                .map_or((self.level / time + slack) / (traffic.rate_variance() * time), |last| last.bound.tilt);
            if let Some(bound) = self.bound(time, guess) {
                least = least.min(bound.exponent);
                all.push(Horizon { time, bound });
                if time > settled && bound.exponent > least + margin {
                    let is_likely = |horizon: &Horizon| horizon.bound.exponent <= least + margin;
                    let (first, last) =
                        (all.iter().position(is_likely).unwrap_or(0), all.iter().rposition(is_likely).unwrap_or(0));
                    return Ok(all[first.saturating_sub(1)..=last + 1].to_vec());
                }
            }
            time *= GROWTH;
        }
        Err(Error::past_limit("it finds no most likely time to overflow, as the model's scales lie too far apart"))
    }
}
