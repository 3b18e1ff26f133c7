//! Runs replications until every interval is narrow enough or time is up.
//!
//! Each batch has its own random stream and the rounds are planned from results alone, so the
//! estimate does not depend on the number of threads.

use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};

use rayon::prelude::*;

use super::interval::Tally;
use crate::error::{Error, Result};
use crate::method::figure::Figure;
use crate::model::answer::{Sampling, Stop};
use crate::model::options::Options;
use crate::numeric::logarithm::negate_logarithms;

pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

const MOST_BATCHES_IN_A_ROUND: u64 = 512;

/// One thread's share of a run.
pub struct Worker<'a> {
    pub random: Random,
    pub transitions: u64,
    /// Unit exponential times, drawn ahead so that the event loop makes no calls.
    pub waits: Vec<f64>,
    deadline: Option<Instant>,
    options: &'a Options,
}

impl<'a> Worker<'a> {
    pub fn new(options: &'a Options, stream: u64, deadline: Option<Instant>) -> Self {
        // Scrambled first, so that neighbouring seeds share no stream.
        let scrambled = Random::seed_from_u64(options.seed).next_u64();
        let random = Random::seed_from_u64(scrambled ^ stream.wrapping_mul(0xD6E8_FEB8_6659_FD93));
        Self { random, transitions: 0, waits: Vec::new(), deadline, options }
    }

    pub fn refill_waits(&mut self) {
        if self.waits.is_empty() {
            let mut random = self.random.clone();
            self.waits.resize(512, 0.0);
            for wait in &mut self.waits {
                // Uniform on (0, 1], from the bits of a number between 1 and 2.
                *wait = 2.0 - f64::from_bits(1f64.to_bits() | random.next_u64() >> 12);
            }
            self.random = random;
            negate_logarithms(&mut self.waits);
        }
    }

    /// `None` once the run has to end. A long replication asks now and then.
    pub fn may_continue(&self) -> Option<()> {
        (!self.options.is_interrupted() && self.deadline.is_none_or(|deadline| Instant::now() < deadline)).then_some(())
    }
}

/// What one replication measures for one quantity.
#[derive(Debug, Clone, Copy, Default)]
pub struct Reading {
    pub value: f64,
    /// How much a time step twice as long would change it.
    pub coarsening: f64,
}

impl From<f64> for Reading {
    fn from(value: f64) -> Self {
        Self { value, coarsening: 0.0 }
    }
}

/// How to report one quantity.
#[derive(Debug, Clone, Copy)]
pub struct Quantity {
    /// Readings are in this unit, which keeps their squares in range.
    pub unit: f64,
    /// The largest value that it could have.
    pub most: f64,
    /// The bias from the time step is at most this many times the coarsening.
    pub bias_factor: f64,
    /// The least relative half-width that is claimed.
    pub least_width: f64,
}

impl Quantity {
    pub fn up_to(most: f64) -> Self {
        Self { unit: 1.0, most, bias_factor: 1.0, least_width: 0.0 }
    }
}

pub trait Experiment: Sync {
    fn quantities(&self) -> Vec<Quantity>;

    /// Roughly how many events a replication takes.
    fn cost(&self) -> f64;

    /// The fewest replications whose spread can be trusted.
    fn least_replications(&self) -> u64;

    /// Fills in the readings, which start at zero. `None` if it was cut short.
    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()>;
}

/// The time and the random streams that the experiments for one question share.
pub struct Runner<'a> {
    pub options: &'a Options,
    start: Instant,
    /// The experiments that have run, and those that there will be.
    finished: u32,
    pub planned: u32,
    streams: u64,
}

impl<'a> Runner<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self { options, start: Instant::now(), finished: 0, planned: 1, streams: 0 }
    }

    /// This experiment's share of the time that is left.
    fn allowance(&self) -> Duration {
        let left =
            self.options.budget.saturating_sub(self.start.elapsed()).max(self.options.budget / (4 * self.planned));
        left / self.planned.saturating_sub(self.finished).max(1)
    }

    /// Runs batches of this size, and returns the tallies of as many as finished in a row.
    fn round(
        &mut self,
        experiment: &dyn Experiment,
        sizes: &[u64],
        deadline: Option<Instant>,
    ) -> Vec<(Vec<Tally>, u64)> {
        let (first, count, options) = (self.streams, experiment.quantities().len(), self.options);
        self.streams += sizes.len() as u64;
        let batch = |(i, &size): (usize, &u64)| {
            let mut worker = Worker::new(options, first + i as u64, deadline);
            worker.may_continue()?;
            let (mut tallies, mut readings) = (vec![Tally::default(); count], vec![Reading::default(); count]);
            for _ in 0..size {
                readings.fill(Reading::default());
                experiment.replicate(&mut worker, &mut readings)?;
                tallies.iter_mut().zip(&readings).for_each(|(tally, reading)| tally.add(*reading));
            }
            Some((i, tallies, worker.transitions))
        };
        // Handed out in order, so that those that finish in time are the first ones.
        let mut done: Vec<_> = sizes.iter().enumerate().par_bridge().filter_map(batch).collect();
        done.sort_by_key(|batch| batch.0);
        done.into_iter()
            .enumerate()
            .take_while(|(i, batch)| *i == batch.0)
            .map(|(_, batch)| (batch.1, batch.2))
            .collect()
    }

    /// A short trial, to tune an experiment by. `None` if time ran out.
    pub fn pilot(&mut self, experiment: &dyn Experiment, replications: u64) -> Option<Vec<Tally>> {
        let deadline = Instant::now().checked_add(self.allowance() / 4);
        let batches = self.round(experiment, &[replications / 8; 8], deadline);
        let mut tallies = vec![Tally::default(); experiment.quantities().len()];
        batches.iter().for_each(|batch| merge(&mut tallies, &batch.0));
        (batches.len() == 8).then_some(tallies)
    }

    pub fn run(&mut self, experiment: &dyn Experiment) -> Result<Vec<Figure>> {
        let (options, quantities, began, allowance) =
            (self.options, experiment.quantities(), Instant::now(), self.allowance());
        let least = experiment.least_replications();
        let size = ((2e5 / experiment.cost()) as u64).clamp(1, least.div_ceil(8).max(1) * 16);
        let mut tallies = vec![Tally::default(); quantities.len()];
        let (mut done, mut transitions, mut wanted) = (0, 0, options.replications.unwrap_or(least));
        let stop = loop {
            let count = (wanted - done).min(size * MOST_BATCHES_IN_A_ROUND);
            // An even number of equal batches keeps the threads equally busy.
            let batches = count.div_ceil(size).next_multiple_of(4).min(count);
            let sizes: Vec<u64> = (0..batches).map(|i| (count + i) / batches).collect();
            let finished = self.round(experiment, &sizes, began.checked_add(allowance));
            for (batch, size) in finished.iter().zip(&sizes) {
                merge(&mut tallies, &batch.0);
                (done, transitions) = (done + size, transitions + batch.1);
            }
            if finished.len() < sizes.len() {
                break if options.is_interrupted() { Stop::Interrupt } else { Stop::Budget };
            }
            let need = tallies
                .iter()
                .zip(&quantities)
                .map(|(tally, quantity)| tally.need(quantity, options))
                .fold(0.0, f64::max);
            let in_time = began.elapsed().as_secs_f64() / allowance.as_secs_f64();
            let share = options.replications.map_or(1.0 / need, |all| done as f64 / all as f64).max(in_time).min(1.0);
            options.report((f64::from(self.finished) + share) / f64::from(self.planned));
            match options.replications {
                Some(all) if done >= all => break Stop::Replications,
                None if done >= wanted && need <= 1.0 => break Stop::Precision,
                None if done >= wanted => wanted = (done as f64 * (1.05 * need).clamp(1.1, 4.0)) as u64 + 4,
                _ => {}
            }
        };
        self.finished += 1;
        if done < least.min(options.replications.unwrap_or(least)).min(30) {
            let cause = if stop == Stop::Interrupt { "it was interrupted" } else { "the budget ran out" };
            return Err(Error::past_limit(format!(
                "{cause} after {done} replications, too few for an interval; give it more time"
            )));
        }
        let sampling = Sampling { confidence: options.confidence, replications: done, transitions, stopped_by: stop };
        let figure = |(tally, quantity): (&Tally, &Quantity)| {
            let is_precise = options.replications.is_none() && done >= least && tally.need(quantity, options) <= 1.0;
            let sampling = Sampling { stopped_by: if is_precise { Stop::Precision } else { stop }, ..sampling };
            Figure { sampling: Some(sampling), ..tally.figure(quantity, options.confidence) }
        };
        Ok(tallies.iter().zip(&quantities).map(figure).collect())
    }
}

fn merge(tallies: &mut [Tally], more: &[Tally]) {
    tallies.iter_mut().zip(more).for_each(|(tally, more)| tally.merge(more));
}
