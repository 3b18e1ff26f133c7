//! Runs replications until every interval is narrow enough or time is up.
//!
//! Each batch has its own random stream and the rounds are planned from results alone, so the
//! estimate does not depend on the number of threads.

use std::ops::Range;
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rayon::prelude::*;

use super::interval::{ROOT_BIAS_FACTOR, Tally};
use crate::answer::{Figure, Kind, Sampling, Stop};
use crate::error::{Error, Result};
use crate::numeric::logarithm::negate_logarithms;
use crate::study::{Budget, Context, Options};

pub type Random = rand_xoshiro::Xoshiro256PlusPlus;

/// A long run asks this often whether it may go on. Reading the clock at every event would slow it.
pub const EVENTS_PER_CHECK: u64 = 1 << 14;

/// Between rounds the precision is checked and progress is shown, so a round is kept to a second or so.
const MOST_BATCHES_IN_A_ROUND: u64 = 512;
/// About a millisecond of work: long beside handing a batch to a thread, and short beside any budget.
const EVENTS_IN_A_BATCH: f64 = 2e5;
/// With fewer replications than this, the sample variance is too uncertain for an interval.
pub const FEWEST_FOR_AN_INTERVAL: u64 = 30;
/// Skewed readings need more: at least this part of the replications that their experiment asks for.
const FEWEST_OF_LEAST: u64 = 10;
/// A run that the budget ends short of those has met few of the largest readings. Its standard error is multiplied by
/// this power of the shortfall.
const SHORTFALL_POWER: f64 = 0.25;
/// No core simulates faster, so a run that could not finish at this speed is not begun.
const MOST_EVENTS_A_SECOND: f64 = 1e9;
/// A step of a search stops once its interval is this factor away from the target. The interval is tested after every
/// round, and the margin guards against the false decisions of such repeated tests.
const CLEAR_OF_THRESHOLD: f64 = 1.5;
/// A pilot run has this many batches, and this share of its experiment's time.
const PILOT_BATCHES: usize = 8;
const PILOT_SHARE: f64 = 0.25;

/// The random stream, the event count and the deadline of one batch of replications.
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

    /// Counts an event, and now and then asks whether the run may go on.
    #[inline]
    pub fn count_event(&mut self) -> Option<()> {
        self.transitions += 1;
        if self.transitions.is_multiple_of(EVENTS_PER_CHECK) { self.may_continue() } else { Some(()) }
    }

    /// Gives `None` once the run is interrupted or past its deadline. A long replication calls this now and then.
    pub fn may_continue(&self) -> Option<()> {
        (!self.options.is_interrupted() && self.deadline.is_none_or(|deadline| Instant::now() < deadline)).then_some(())
    }
}

/// What one replication measures for one quantity.
#[derive(Debug, Clone, Copy, Default)]
pub struct Reading {
    pub value: f64,
    /// How much the value would change if the time step were doubled. This measures the discretisation bias.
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
    /// The interval's relative half-width is never less than this.
    pub least_width: f64,
    /// The standard error is multiplied by this, for estimators whose sample variance tends to be too low.
    pub widening: f64,
    /// An estimate below this value need not reach the precision.
    pub matters_from: f64,
    /// Its interval may be this many times as wide as the precision asks.
    pub tolerance: f64,
}

impl Quantity {
    pub fn up_to(most: f64) -> Self {
        Self { unit: 1.0, most, bias_factor: 1.0, least_width: 0.0, widening: 1.0, matters_from: 0.0, tolerance: 1.0 }
    }

    /// The same for a reading that a time step may bias.
    pub fn with_step_bias(most: f64) -> Self {
        Self { bias_factor: ROOT_BIAS_FACTOR, ..Self::up_to(most) }
    }
}

pub trait Experiment: Sync {
    fn quantities(&self) -> Vec<Quantity>;

    /// The places of the quantities that are known to be at least as large as the first. If the first is never seen,
    /// they give a much tighter upper bound on it than the number of replications does.
    fn limiting(&self) -> Range<usize> {
        0..0
    }

    /// Roughly how many events a replication takes.
    fn cost(&self) -> f64;

    /// The fewest replications whose sample variance can be trusted.
    fn least_replications(&self) -> u64;

    /// Fills in the readings, which start at zero. `None` if it was cut short.
    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()>;
}

/// The time and the random streams that the experiments for one question share.
pub struct Runner<'a> {
    pub options: &'a Options,
    budget: Budget,
    threshold: Option<f64>,
    /// The number of experiments that have run, and the number planned in all. They share the time equally.
    finished: u32,
    pub planned: u32,
    streams: u64,
}

/// Replications that share one random stream, and should end by a deadline.
#[derive(Clone, Copy)]
struct Batch {
    size: u64,
    deadline: Instant,
    /// This many of them are needed to give an interval at all, and may run past the deadline.
    needed: u64,
}

/// What the replications so far add up to.
struct Totals {
    tallies: Vec<Tally>,
    replications: u64,
    transitions: u64,
}

impl<'a> Runner<'a> {
    pub fn new(context: &Context<'a>) -> Self {
        Self { options: context.options, budget: context.budget, threshold: None, finished: 0, planned: 1, streams: 0 }
    }

    /// Also stops once the estimates are clearly to one side of this.
    pub fn deciding_on(self, threshold: Option<f64>) -> Self {
        Self { threshold, ..self }
    }

    /// An error once no replication could be run any more.
    pub fn check_time(&self) -> Result<()> {
        if Instant::now() < self.budget.sampling_limit() { Ok(()) } else { Err(self.too_few(0)) }
    }

    fn too_few(&self, replications: u64) -> Error {
        let cause = if self.options.is_interrupted() { "it was interrupted" } else { "the budget ran out" };
        Error::out_of_time(format!(
            "{cause} after {replications} replications, too few for an interval; give it more time"
        ))
    }

    /// This experiment's share of the time that is left.
    fn allowance(&self) -> Duration {
        self.budget.left() / self.planned.saturating_sub(self.finished).max(1)
    }

    /// Runs the batches, and says whether all finished. Only those before the first unfinished one count, as keeping
    /// the later ones would favour short replications.
    fn round(&mut self, experiment: &dyn Experiment, batches: &[Batch], totals: &mut Totals) -> bool {
        let (first, count, options) = (self.streams, totals.tallies.len(), self.options);
        self.streams += batches.len() as u64;
        let limit = self.budget.sampling_limit();
        let run = |(i, batch): (usize, &Batch)| {
            let deadline = if batch.needed > 0 { limit } else { batch.deadline };
            let mut worker = Worker::new(options, first + i as u64, Some(deadline));
            worker.may_continue()?;
            let (mut own, mut readings) = (Totals::new(count), vec![Reading::default(); count]);
            let is_late = |done: u64| (1..=done).contains(&batch.needed) && Instant::now() > batch.deadline;
            while own.replications < batch.size && !is_late(own.replications) {
                readings.fill(Reading::default());
                experiment.replicate(&mut worker, &mut readings)?;
                own.tallies.iter_mut().zip(&readings).for_each(|(tally, reading)| tally.add(*reading));
                own.replications += 1;
            }
            Some((i, Totals { transitions: worker.transitions, ..own }))
        };
        // The batches are handed out in order, so that those that finish in time are the first ones.
        let mut done: Vec<(usize, Totals)> = batches.iter().enumerate().par_bridge().filter_map(run).collect();
        done.sort_by_key(|batch| batch.0);
        let before = totals.replications;
        done.iter().enumerate().take_while(|(i, batch)| *i == batch.0).for_each(|(_, batch)| totals.add(&batch.1));
        totals.replications - before == batches.iter().map(|batch| batch.size).sum()
    }

    /// Makes a short pilot run to tune an experiment. It gives `None` if time ran out.
    pub fn pilot(&mut self, experiment: &dyn Experiment, replications: u64) -> Option<Vec<Tally>> {
        let deadline = Instant::now() + self.allowance().mul_f64(PILOT_SHARE);
        let batches = [Batch { size: replications / PILOT_BATCHES as u64, deadline, needed: 0 }; PILOT_BATCHES];
        let mut totals = Totals::new(experiment.quantities().len());
        self.round(experiment, &batches, &mut totals).then_some(totals.tallies)
    }

    /// The batches that bring the replications from `done` toward `wanted`.
    fn next_batches(&self, experiment: &dyn Experiment, done: u64, wanted: u64, deadline: Instant) -> Vec<Batch> {
        let largest = experiment.least_replications().div_ceil(8).max(1) * 16;
        let size = ((EVENTS_IN_A_BATCH / experiment.cost()) as u64).clamp(1, largest);
        let count = (wanted - done).min(size * MOST_BATCHES_IN_A_ROUND);
        // An even number of equal batches keeps the threads equally busy.
        let batches = count.div_ceil(size).next_multiple_of(4).min(count);
        let batch = |before: &mut u64, i: u64| {
            let (size, needed) = ((count + i) / batches, self.fewest(experiment).saturating_sub(*before));
            *before += size;
            Some(Batch { size, deadline, needed })
        };
        (0..batches).scan(done, batch).collect()
    }

    fn fewest(&self, experiment: &dyn Experiment) -> u64 {
        let least = experiment.least_replications();
        least
            .min(FEWEST_FOR_AN_INTERVAL.max(least / FEWEST_OF_LEAST))
            .min(self.options.replications.unwrap_or(u64::MAX))
    }

    /// Each quantity's figure so far, with the factor by which the replications must grow before it can stop.
    fn assess(&self, experiment: &dyn Experiment, quantities: &[Quantity], totals: &Totals) -> Vec<(Figure, f64)> {
        let Totals { ref tallies, replications, transitions } = *totals;
        let confidence = self.options.confidence;
        let sampling = Some(Sampling { confidence, replications, transitions, stopped_by: Stop::Precision });
        let wanted = self.options.replications.unwrap_or(u64::MAX).min(experiment.least_replications());
        let shortfall = (wanted as f64 / replications as f64).max(1.0).powf(SHORTFALL_POWER);
        let of_one = |(tally, quantity): (&Tally, &Quantity)| {
            let quantity = Quantity { widening: shortfall * quantity.widening, ..*quantity };
            Figure { sampling, ..tally.figure(&quantity, confidence) }
        };
        let mut figures: Vec<Figure> = tallies.iter().zip(quantities).map(of_one).collect();
        let seen = figures[experiment.limiting()].iter().filter(|it| it.kind == Kind::Estimate && !it.is_thin());
        let limit = seen.map(|figure| figure.ends().1).reduce(f64::min);
        if let Some(limit) = limit.filter(|limit| figures[0].is_unseen() && *limit < figures[0].value) {
            figures[0] = Figure { value: limit, interval: Some((0.0, limit)), ..figures[0] };
        }
        // This is the search's own test, which distrusts an estimate from only a few events.
        let is_clear = |figure: Figure, threshold: f64| {
            figure.confirms(threshold / CLEAR_OF_THRESHOLD)
                || figure.kind == Kind::Estimate && figure.at_least() > threshold * CLEAR_OF_THRESHOLD
        };
        let need = |figure: Figure, tally: &Tally, quantity: &Quantity| match tally.need(quantity, self.options) {
            _ if tally.mean(quantity) < quantity.matters_from => 0.0,
            need if self.threshold.is_some_and(|threshold| is_clear(figure, threshold)) => need.min(1.0),
            need => need,
        };
        figures.into_iter().enumerate().map(|(i, it)| (it, need(it, &tallies[i], &quantities[i]))).collect()
    }

    /// Refuses an experiment that could not give an interval in the time that is left, even on the fastest machine.
    pub fn require_enough_time(&self, experiment: &dyn Experiment) -> Result<()> {
        let events = self.fewest(experiment) as f64 * experiment.cost();
        let seconds = events / (MOST_EVENTS_A_SECOND * rayon::current_num_threads() as f64);
        let left = self.budget.sampling_limit().saturating_duration_since(Instant::now());
        if seconds <= left.as_secs_f64() || left.is_zero() {
            return self.check_time();
        }
        Err(Error::out_of_time("its runs are too long to give an interval within the budget; give it more time"))
    }

    pub fn run(&mut self, experiment: &dyn Experiment) -> Result<Vec<Figure>> {
        self.require_enough_time(experiment)?;
        let (options, quantities) = (self.options, experiment.quantities());
        let mut totals = Totals::new(quantities.len());
        let stop = self.replicate(experiment, &quantities, &mut totals);
        self.finished += 1;
        let replications = totals.replications;
        if replications < self.fewest(experiment) {
            return Err(self.too_few(replications));
        }
        let can_be_precise = options.replications.is_none() && replications >= experiment.least_replications();
        let ended = |(figure, need): (Figure, f64)| {
            let stopped_by = if can_be_precise && need <= 1.0 { Stop::Precision } else { stop };
            Figure { sampling: figure.sampling.map(|sampling| Sampling { stopped_by, ..sampling }), ..figure }
        };
        Ok(self.assess(experiment, &quantities, &totals).into_iter().map(ended).collect())
    }

    /// Runs rounds until there is a reason to stop.
    fn replicate(&mut self, experiment: &dyn Experiment, quantities: &[Quantity], totals: &mut Totals) -> Stop {
        let (options, began, allowance) = (self.options, Instant::now(), self.allowance());
        let mut wanted = options.replications.unwrap_or(experiment.least_replications());
        loop {
            let batches = self.next_batches(experiment, totals.replications, wanted, began + allowance);
            if !self.round(experiment, &batches, totals) {
                return if options.is_interrupted() { Stop::Interrupt } else { Stop::Budget };
            }
            let done = totals.replications;
            let need = self.assess(experiment, quantities, totals).into_iter().map(|it| it.1).fold(0.0, f64::max);
            let in_time = began.elapsed().as_secs_f64() / allowance.as_secs_f64();
            let share = options.replications.map_or(1.0 / need, |all| done as f64 / all as f64).max(in_time).min(1.0);
            options.report((f64::from(self.finished) + share) / f64::from(self.planned));
            match options.replications {
                Some(all) if done >= all => return Stop::Replications,
                None if done >= wanted && need <= 1.0 => return Stop::Precision,
                // Ask for a little more than seems needed, but at most fourfold, as an early variance is itself rough.
                None if done >= wanted => wanted = (done as f64 * (1.05 * need).clamp(1.1, 4.0)) as u64 + 4,
                _ => {}
            }
        }
    }
}

impl Totals {
    fn new(quantities: usize) -> Self {
        Self { tallies: vec![Tally::default(); quantities], replications: 0, transitions: 0 }
    }

    fn add(&mut self, more: &Self) {
        self.tallies.iter_mut().zip(&more.tallies).for_each(|(tally, more)| tally.merge(more));
        self.replications += more.replications;
        self.transitions += more.transitions;
    }
}
