//! Sources that are simulated one by one from an event queue. General holding times, traces and packets need this.

use std::iter::repeat_n;

use rand::RngExt;
use rand_distr::{Exp1, Poisson};

use super::offsets::Offsets;
use crate::error::{Error, Result};
use crate::sim::event_queue::EventQueue;
use crate::sim::holding;
use crate::sim::runner::Random;
use crate::traffic::{Class, Model, Trace};

const MOST_INDIVIDUALS: f64 = 2e6;
/// The state of the entry that stands for the next burst to arrive.
const ARRIVAL: usize = usize::MAX;

/// A source's rate has changed, or a burst has begun or ended.
pub struct RateChange {
    pub source: usize,
    /// The place of its class among those that the sources were started from.
    pub class: usize,
    pub before: f64,
    pub rate: f64,
    pub is_new: bool,
}

#[derive(Clone, Copy)]
struct Individual {
    class: usize,
    state: usize,
    rate: f64,
}

pub struct Individuals<'a> {
    classes: &'a [&'a Class],
    sources: Vec<Individual>,
    /// Places of bursts that have ended.
    free: Vec<usize>,
    due: EventQueue<usize>,
    pub rate: f64,
}

fn population(class: &Class) -> f64 {
    let at_start = class.initial.iter().map(|start| start.1.iter().sum::<u64>()).max().unwrap_or(0);
    let each = if let Model::Bursts(bursts) = &class.source.modulator().0 { bursts.mean_active() } else { 1.0 };
    (class.count as f64 * each).max(at_start as f64)
}

/// How long each of a trace's rates is held. The traces of one recording must all take the same time for a round.
fn step_of(class: &Class, trace: &Trace) -> f64 {
    class.in_recording.map_or(trace.step, |place| place.length / trace.rates.len() as f64)
}

pub fn check_size(classes: &[&Class]) -> Result<()> {
    let count: f64 = classes.iter().map(|class| population(class) * class.senders as f64).sum();
    let too_many = || format!("it would follow {count:.0} sources one by one, and the limit is 2,000,000");
    if count > MOST_INDIVIDUALS { Err(Error::past_limit(too_many())) } else { Ok(()) }
}

/// Draws one of a class's possible initial states.
pub fn choose_start<'a>(starts: &'a [(f64, Vec<u64>)], random: &mut Random) -> &'a [u64] {
    &starts[pick(starts.iter().map(|start| start.0), random)].1
}

/// Draws an index with these probabilities.
pub fn pick(probabilities: impl Iterator<Item = f64>, random: &mut Random) -> usize {
    let (mut left, mut last) = (random.random::<f64>(), 0);
    for (i, probability) in probabilities.enumerate().filter(|option| option.1 > 0.0) {
        (left, last) = (left - probability, i);
        if left < 0.0 {
            break;
        }
    }
    last
}

impl<'a> Individuals<'a> {
    pub fn start(classes: &'a [&'a Class], stationary: bool, random: &mut Random) -> Self {
        let mut all = Self { classes, sources: Vec::new(), free: Vec::new(), due: EventQueue::default(), rate: 0.0 };
        let mut offsets = Offsets::default();
        for (number, &class) in classes.iter().enumerate() {
            let given = (!stationary && !class.initial.is_empty()).then(|| choose_start(&class.initial, random));
            match &class.source.modulator().0 {
                Model::Chain(chain) => {
                    let states: Vec<usize> = match given {
                        Some(counts) => (0..).zip(counts).flat_map(|(state, &n)| repeat_n(state, n as usize)).collect(),
                        None => (0..class.count).map(|_| pick(chain.distribution.iter().copied(), random)).collect(),
                    };
                    for state in states {
                        all.add(number, state, chain.rates[state], holding::rest(&chain.holding[state], random));
                    }
                }
                Model::Bursts(bursts) => {
                    let active = Poisson::new(class.count as f64 * bursts.mean_active());
                    let drawn = || active.map_or(0, |active| random.sample::<f64, _>(active) as u64);
                    for _ in 0..given.map_or_else(drawn, |counts| counts[0]) {
                        all.add(number, 0, bursts.peak, holding::rest(&bursts.length, random));
                    }
                    let first = random.sample::<f64, _>(Exp1) / (class.count as f64 * bursts.arrival_rate);
                    all.add(number, ARRIVAL, 0.0, first);
                }
                Model::Trace(trace) if let Some(share) = offsets.in_recording(class, random) => {
                    let steps = share * trace.rates.len() as f64;
                    let sample = (steps as usize).min(trace.rates.len() - 1);
                    all.add(number, sample, trace.rates[sample], step_of(class, trace) * ((sample + 1) as f64 - steps));
                }
                Model::Trace(trace) => {
                    for _ in 0..class.count {
                        let sample = random.random_range(0..trace.rates.len());
                        all.add(number, sample, trace.rates[sample], trace.step * random.random::<f64>());
                    }
                }
                _ => (0..class.count).for_each(|_| _ = all.add(number, 0, class.source.mean(), f64::INFINITY)),
            }
        }
        all
    }

    fn add(&mut self, class: usize, state: usize, rate: f64, due: f64) -> usize {
        let (place, source) = (self.free.pop().unwrap_or(self.sources.len()), Individual { class, state, rate });
        match self.sources.get_mut(place) {
            Some(slot) => *slot = source,
            None => self.sources.push(source),
        }
        self.due.push(due, place);
        self.rate += rate;
        place
    }

    /// Each source's class, and its rate now.
    pub fn rates(&self) -> impl Iterator<Item = (usize, f64)> {
        self.sources.iter().map(|source| (source.class, source.rate))
    }

    pub fn next_time(&self) -> f64 {
        self.due.next_time()
    }

    /// Makes the next change.
    pub fn step(&mut self, random: &mut Random) -> Option<RateChange> {
        let (time, place) = self.due.pop()?;
        let Individual { class: number, state, rate: before } = self.sources[place];
        let class = self.classes[number];
        let (state, rate, stay) = match &class.source.modulator().0 {
            Model::Chain(chain) => {
                let next = pick(chain.routing.row(state).iter().copied(), random);
                (next, chain.rates[next], holding::whole(&chain.holding[next], random))
            }
            Model::Bursts(bursts) if state == ARRIVAL => {
                let next = time + random.sample::<f64, _>(Exp1) / (class.count as f64 * bursts.arrival_rate);
                self.due.push(next, place);
                let source = self.add(number, 0, bursts.peak, time + holding::whole(&bursts.length, random));
                return Some(RateChange { source, class: number, before: 0.0, rate: bursts.peak, is_new: true });
            }
            Model::Trace(trace) => {
                let next = (state + 1) % trace.rates.len();
                (next, trace.rates[next], step_of(class, trace))
            }
            _ => (state, 0.0, f64::INFINITY),
        };
        self.sources[place] = Individual { class: number, state, rate };
        self.rate += rate - before;
        if stay.is_finite() {
            self.due.push(time + stay, place);
        } else if matches!(class.source.modulator().0, Model::Bursts(_)) {
            self.free.push(place);
        }
        Some(RateChange { source: place, class: number, before, rate, is_new: false })
    }
}
