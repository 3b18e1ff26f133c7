//! The steady state for classes of two-state sources, by the spectral expansion of Kobayashi and
//! Ren, symmetrised and never formed as a matrix. See docs/methods/exact.md.
//!
//! G_j(x) = P(state j, Q > x) / √π_j solves D G′ = S G. Each state of non-zero drift has one mode
//! v·e^(zx), and v is an outer product over the classes.

mod boundary;
mod cost;
mod grid;
mod krawtchouk;
mod listing;
mod modes;
mod pruning;
mod solution;
mod spectrum;

use crate::model::class::Class;
use crate::model::queue::{Queue, SAME_RATE};
use crate::model::source::Model;
use crate::numeric::discrete::ln_binomial;
pub use solution::Solution;
pub use spectrum::{Tilt, root};

/// A class of sources that switch between 0 and `peak`.
#[derive(Debug, Clone, Copy)]
pub struct TwoState {
    pub count: usize,
    pub peak: f64,
    /// The paper's α.
    pub on_rate: f64,
    /// The paper's β.
    pub off_rate: f64,
}

impl TwoState {
    /// `None` unless the class's sources have two exponential states.
    pub fn of(class: &Class) -> Option<Self> {
        let Model::Chain(chain) = &class.source.0 else { return None };
        (chain.rates.len() == 2 && chain.holding.iter().all(|holding| holding.is_exponential())).then_some(())?;
        let leaving = |state: usize| chain.routing[(state, 1 - state)] / chain.holding[state].mean;
        let on = usize::from(chain.rates[1] > chain.rates[0]);
        let (count, peak) =
            (usize::try_from(class.count).unwrap_or(usize::MAX / 4), chain.rates[on] - chain.rates[1 - on]);
        Some(Self { count, peak, on_rate: leaving(1 - on), off_rate: leaving(on) })
    }

    /// ln P(this many are on)
    pub fn ln_chance(&self, on: usize) -> f64 {
        ln_binomial(on as u64, self.count as u64, self.activity(), self.mirrored().activity())
    }

    pub fn activity(&self) -> f64 {
        self.on_rate / (self.on_rate + self.off_rate)
    }

    /// The same class with on and off exchanged.
    pub fn mirrored(&self) -> Self {
        Self { on_rate: self.off_rate, off_rate: self.on_rate, ..*self }
    }

    fn differs_only_in_count(&self, other: &Self) -> bool {
        (self.peak, self.on_rate, self.off_rate) == (other.peak, other.on_rate, other.off_rate)
    }
}

#[derive(Debug, Clone)]
pub struct System {
    pub classes: Vec<TwoState>,
    /// What the constant part of the traffic leaves of the link.
    pub capacity: f64,
    /// The capacity less the mean rate.
    slack: f64,
    /// A drift smaller than this is zero.
    pub resolution: f64,
}

impl System {
    /// `None` unless every source is constant or has two exponential states.
    pub fn of(queue: Queue) -> Option<Self> {
        let resolution = SAME_RATE * queue.capacity;
        let mut system = Self { classes: Vec::new(), capacity: queue.capacity, slack: queue.slack(), resolution };
        for class in queue.traffic.active() {
            let (least, most) = class.source.range();
            system.capacity -= class.count as f64 * least;
            if least == most {
                continue;
            }
            let class = TwoState::of(class)?;
            match system.classes.iter_mut().find(|known| known.differs_only_in_count(&class)) {
                Some(known) => known.count += class.count,
                None => system.classes.push(class),
            }
        }
        Some(system)
    }

    /// The whole link's capacity, whose rounding the drifts inherit.
    fn link_rate(&self) -> f64 {
        self.resolution / SAME_RATE
    }

    fn peak(&self) -> f64 {
        self.classes.iter().map(|class| class.count as f64 * class.peak).sum()
    }

    /// The system whose content is this one's free space.
    fn mirrored(&self) -> Self {
        Self {
            classes: self.classes.iter().map(TwoState::mirrored).collect(),
            capacity: self.peak() - self.capacity,
            slack: -self.slack,
            resolution: self.resolution,
        }
    }
}
