//! The exact MMPP/PH/c queue: Markov modulated Poisson arrivals, phase-type service, and like servers that take them in
//! order. The room to wait may be limited, and those who wait may leave after an exponential time.
//!
//! A pool of servers is such a queue, and so is a link, with one server. See docs/methods/pools.md.

mod birth_death;
mod levels;
mod service_states;
mod wait;

use crate::answer::Figure;
use crate::error::Result;
use crate::study::Context;
use crate::traffic::holding::Phase;
use crate::traffic::mmpp::Environment;
use service_states::ServiceStates;
pub use wait::Wait;

/// The relative error of the results. They are sums of positive terms, over up to millions of levels.
const ROUNDING: f64 = 1e-8;
/// The multiplications that one ordinary core does in a second in plain loops, and in products of dense matrices.
const LOOP_SPEED: f64 = 5e8;
const DENSE_SPEED: f64 = 1e10;

pub struct MultiServer<'a> {
    pub arrivals: &'a Environment,
    pub service: &'a [Phase],
    pub servers: u64,
    /// The room to wait, beside the servers.
    pub places: Option<u64>,
    /// The rate at which each waiting request leaves, which is 0 if none does.
    pub leaving: f64,
}

/// The queue as one observer finds it, such as the arrivals of one class. All numbers are shares of the observations.
#[derive(Default, Clone)]
pub struct Found {
    /// Those that find a server free.
    pub free: f64,
    /// Those that find every server busy, by the number who wait, and within that by the state of the servers.
    pub busy: Vec<f64>,
    /// Those that find no place, and are not among `busy`.
    pub full: f64,
    /// Any share may be too low by this much, as unlikely states are left out.
    pub left_out: f64,
}

impl Found {
    /// A share of the observations, or a mean over them, with its numerical error. `scale` is 1 for a share, and for a
    /// mean it is the size of a large value.
    pub fn figure(&self, value: f64, scale: f64) -> Figure {
        Figure::checked(value, ROUNDING * value + self.left_out * scale, f64::INFINITY)
    }

    fn normalised(mut self) -> Self {
        let total = self.free + self.full + self.busy.iter().sum::<f64>();
        self.busy.iter_mut().chain([&mut self.free, &mut self.full]).for_each(|share| *share /= total);
        self
    }
}

impl MultiServer<'_> {
    /// Solves a queue that has a steady state. Each observer is given as the rate at which it looks, in each state of
    /// the arrivals, and gets what it finds and the wait that it would have.
    pub fn solve(&self, observers: &[Vec<f64>], context: &Context) -> Result<Vec<(Found, Wait)>> {
        let states = ServiceStates::new(self.service, self.servers)?;
        let found = match (&self.arrivals.total_rates()[..], self.service) {
            (&[rate], [only]) => vec![birth_death::solve(self, rate, only.rate)?; observers.len()],
            _ => levels::solve(self, &states, observers, context)?,
        };
        let with_wait = |found: Found| {
            let wait = match self.service {
                [only] => Wait::behind_exponential(&found.busy, self.servers as f64 * only.rate, self.leaving),
                _ => Wait::behind_phases(&found.busy, &states.all_busy(), self.leaving, context)?,
            };
            Ok((found, wait))
        };
        found.into_iter().map(with_wait).collect()
    }
}
