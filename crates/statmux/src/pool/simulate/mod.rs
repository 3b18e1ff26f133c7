//! `simulate` for a pool of modelled clients, with splitting for rare events. See docs/methods/pools.md.

mod counts;
mod histograms;
mod lengths;
mod path;
mod readings;
mod splitting;

use super::measure::{Measure, Probe};
use super::model::Pool;
use crate::answer::Figure;
use crate::error::{Error, Result};
use crate::sim::run_length::LEAST_AVERAGES;
use crate::sim::{Experiment, Quantity, Reading, Runner, Worker};
use crate::study::Context;
use counts::Counts;
use path::System;
use readings::Readings;
use splitting::Splitting;

/// Plain simulation is enough for shares above this.
const RARE_BELOW: f64 = 5e-4;
/// Each round of the pilot has so many replications, and keeps about so many samples of the importance from each.
const PILOT_REPLICATIONS: u64 = 3;
const PILOT_SAMPLES: f64 = 1e4;
/// Well placed thresholds add about half of the plain events each. A round that takes this many times the plain events
/// for each threshold has them too close together, and is given up.
const MOST_GROWTH_BY_A_LEVEL: f64 = 8.0;
/// The pilot goes no deeper than this many rounds allow, which is below 1e-14.
const MOST_ROUNDS: u64 = 14;
/// The pilot's random streams are numbered from here, apart from those of the replications.
const FIRST_PILOT_STREAM: u64 = 1 << 60;
/// Each busy server takes an entry in a heap, and a replication takes some hundreds of events for each.
const MOST_BUSY: f64 = 1e6;

struct Simulation<'a> {
    system: &'a System<'a>,
    servers: u64,
    readings: Readings<'a>,
    lengths: (f64, f64),
    splitting: Splitting,
    is_deciding: bool,
}

impl Simulation<'_> {
    fn counts(&self) -> Counts {
        Counts::new(self.system.pool, self.servers, self.readings.probes)
    }

    /// The events of one replication with no splitting.
    fn plain_events(&self) -> f64 {
        let pool = self.system.pool;
        let changes: f64 = pool.sending(None).map(|(_, it)| it.class.count as f64 * it.class.source.event_rate()).sum();
        (2.0 * pool.arrival_rate() + changes) * (self.lengths.0 + self.lengths.1)
    }

    /// One round of the pilot. It gives the rarest share that is needed, and samples of the importance.
    fn pilot(&self, round: u64, context: &Context) -> Option<(f64, Vec<(f64, f64)>)> {
        let mut worker =
            Worker::new(context.options, FIRST_PILOT_STREAM + round, Some(context.budget.sampling_limit()));
        let stride = (self.plain_events() / PILOT_SAMPLES) as u64 | 1;
        let most = MOST_GROWTH_BY_A_LEVEL
            * (1 + self.splitting.levels()) as f64
            * PILOT_REPLICATIONS as f64
            * self.plain_events();
        let (mut counts, mut samples, mut events) = (self.counts(), Vec::new(), 0u64);
        for _ in 0..PILOT_REPLICATIONS {
            self.splitting.run(self.system, self.lengths, &mut counts, &mut worker, |importance, weight| {
                events += 1;
                samples.extend(events.is_multiple_of(stride).then_some((importance, weight)));
                (events < most as u64).then_some(())
            })?;
        }
        Some((self.readings.rarest(&counts, PILOT_REPLICATIONS as f64 * self.lengths.1), samples))
    }

    /// Adds thresholds in rounds, until the highest is as rare as the probes need. The last round only places them better.
    fn tune(&mut self, context: &Context) {
        let mut proven = self.splitting.clone();
        for round in 0..MOST_ROUNDS {
            let Some((rarest, mut samples)) = self.pilot(round, context) else {
                self.splitting = proven.clone();
                continue;
            };
            if round == 0 && rarest >= RARE_BELOW {
                return;
            }
            proven = self.splitting.clone();
            self.splitting = proven.tuned(&mut samples, proven.depth() > rarest);
            if self.splitting.levels() <= proven.levels() {
                return;
            }
        }
        self.splitting = proven;
    }
}

impl Experiment for Simulation<'_> {
    fn quantities(&self) -> Vec<Quantity> {
        self.readings.quantities(self.is_deciding)
    }

    fn cost(&self) -> f64 {
        self.plain_events() * (1.0 + 0.5 * self.splitting.levels() as f64)
    }

    fn least_replications(&self) -> u64 {
        // The readings of split paths are skewed, so their sample variance takes longer to settle.
        LEAST_AVERAGES * if self.splitting.levels() > 0 { 2 } else { 1 }
    }

    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
        let mut counts = self.counts();
        self.splitting.run(self.system, self.lengths, &mut counts, worker, |_, _| Some(()))?;
        self.readings.fill(&counts, self.lengths.1, readings);
        Some(())
    }
}

/// Each priority has a run of its own, as the paths that delay one are not those that delay another.
pub fn figures(pool: &Pool, servers: u64, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
    if pool.offered_load().min(servers as f64) > MOST_BUSY {
        return Err(Error::past_limit("it follows each busy server, and there are more than a million"));
    }
    let (system, lengths) = (System::new(pool, servers)?, lengths::lengths(pool, servers, context)?);
    let rank = |probe: &Probe| {
        probe.class.filter(|_| probe.measure != Measure::Loss).map_or(pool.last_rank(), |it| pool.rank(it))
    };
    let ranks = std::collections::BTreeSet::from_iter(probes.iter().map(rank));
    let (mut runner, is_deciding) = (Runner::new(context).deciding_on(context.threshold), context.threshold.is_some());
    runner.planned = ranks.len() as u32;
    let mut found = Vec::new();
    for own_rank in ranks {
        let (places, own): (Vec<usize>, Vec<Probe>) =
            probes.iter().copied().enumerate().filter(|it| rank(&it.1) == own_rank).unzip();
        let (readings, splitting) = (Readings::new(pool, servers, &own), Splitting::none(own_rank));
        let mut simulation = Simulation { system: &system, servers, readings, lengths, splitting, is_deciding };
        runner.require_enough_time(&simulation)?;
        if system.is_memoryless() {
            simulation.tune(context);
        }
        found.extend(places.into_iter().zip(simulation.readings.figures(&runner.run(&simulation)?, is_deciding)?));
    }
    found.sort_by_key(|it| it.0);
    Ok(found.into_iter().map(|it| it.1).collect())
}
