//! Seeded random numbers.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::scenario::Law;

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn exponential(&mut self, mean: f64) -> f64 {
        -mean * (1.0 - self.between(0.0, 1.0)).ln()
    }

    /// A whole holding time.
    pub fn whole(&mut self, law: Law) -> f64 {
        if law.scv == 0.0 { law.mean } else { self.two_phases(law, short_phase(law)) }
    }

    /// What is left of a holding time that is met at a random moment. Balanced phases take half of the time each.
    pub fn residual(&mut self, law: Law) -> f64 {
        if law.scv == 0.0 { self.between(0.0, law.mean) } else { self.two_phases(law, 0.5) }
    }

    fn two_phases(&mut self, law: Law, chance_of_short: f64) -> f64 {
        let share = if self.chance(chance_of_short) { short_phase(law) } else { 1.0 - short_phase(law) };
        self.exponential(law.mean / (2.0 * share))
    }
}

/// The probability of the short phase of a hyperexponential with balanced means. At an scv of 1 the phases are alike.
fn short_phase(law: Law) -> f64 {
    (1.0 + ((law.scv - 1.0) / (law.scv + 1.0)).sqrt()) / 2.0
}
