//! A simulation of calls on routes. Blocking does not depend on the calls' lengths, so all are exponential with mean 1.

use rand::RngExt;
use rand_distr::Exp1;

use crate::answer::Figure;
use crate::error::Result;
use crate::flow::shared_link::SAME_SPEED;
use crate::flow::simulate::readings::per_start;
use crate::network::parts::Part;
use crate::sim::arrivals::EVENTS_PER_CHECK;
use crate::sim::run_length::LEAST_AVERAGES;
use crate::sim::{Experiment, Quantity, Reading, Runner, Tournament, Worker};
use crate::study::Context;

/// A run starts empty, warms up for so many mean lengths of a call, and is then observed for so many more.
const WARM_UP: f64 = 12.0;
const OBSERVED: f64 = 100.0;
/// With several classes, a run is not prolonged to refine a smaller probability than this.
const MATTERS_FROM: f64 = 1e-3;
/// An event takes about as long as so many of the runner's.
const COST_OF_EVENT: f64 = 10.0;

/// Each plan's readings are its attempts and those that were refused, over the most that it could make on average.
struct Simulation<'a> {
    parts: &'a [Part],
    wanted: &'a [bool],
    matters_from: f64,
}

fn replicate(part: &Part, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
    let (mut active, mut used) = (vec![0.0; part.plans.len()], vec![0.0; part.links.len()]);
    let mut clocks = Tournament::new(active.len());
    part.plans.iter().for_each(|plan| clocks.set(plan.class, worker.random.sample::<f64, _>(Exp1) / plan.starts(0.0)));
    while let (time, index) = clocks.next()
        && time < WARM_UP + OBSERVED
    {
        let (plan, path, count) = (&part.plans[index], &part.paths[index], &mut active[index]);
        let change = if worker.random.random::<f64>() * (plan.starts(*count) + *count) < *count {
            -1.0
        } else {
            let fits = path.iter().all(|&link| used[link] + plan.peak <= part.capacities[link] * (1.0 + SAME_SPEED));
            let weight = f64::from(time >= WARM_UP) / (OBSERVED * plan.starts(0.0));
            readings[2 * index].value += weight;
            readings[2 * index + 1].value += f64::from(!fits) * weight;
            f64::from(fits)
        };
        *count += change;
        path.iter().for_each(|&link| used[link] += change * plan.peak);
        clocks.set(index, time + worker.random.sample::<f64, _>(Exp1) / (plan.starts(*count) + *count));
        worker.transitions += 1;
        if worker.transitions.is_multiple_of(EVENTS_PER_CHECK) {
            worker.may_continue()?;
        }
    }
    Some(())
}

impl Experiment for Simulation<'_> {
    fn quantities(&self) -> Vec<Quantity> {
        let from = |matters_from| Quantity { matters_from, ..Quantity::up_to(f64::INFINITY) };
        let of_plan = |classes: &Vec<usize>| {
            let is_wanted = classes.iter().any(|&class| self.wanted[class]);
            [
                from(f64::INFINITY),
                Quantity { most: 1.0, ..from(if is_wanted { self.matters_from } else { f64::INFINITY }) },
            ]
        };
        self.parts.iter().flat_map(|part| &part.classes).flat_map(of_plan).collect()
    }

    fn cost(&self) -> f64 {
        let calls: f64 = self.parts.iter().flat_map(|part| &part.plans).map(|plan| plan.mean_active(1.0)).sum();
        COST_OF_EVENT * 2.0 * calls * (WARM_UP + OBSERVED)
    }

    fn least_replications(&self) -> u64 {
        LEAST_AVERAGES
    }

    fn replicate(&self, worker: &mut Worker, mut readings: &mut [Reading]) -> Option<()> {
        self.parts.iter().try_for_each(|part| replicate(part, worker, readings.split_off_mut(..2 * part.plans.len())?))
    }
}

/// The blocking of all the parts' plans, in one list.
pub fn blocking(parts: &[Part], wanted: &[bool], context: &Context) -> Result<Vec<Figure>> {
    let is_for_one_class = wanted.iter().filter(|it| **it).count() == 1;
    let matters_from = if is_for_one_class { 0.0 } else { context.threshold.map_or(MATTERS_FROM, |it| 0.1 * it) };
    let figures =
        Runner::new(context).deciding_on(context.threshold).run(&Simulation { parts, wanted, matters_from })?;
    Ok(figures.chunks(2).map(|pair| per_start(pair[1], pair[0], 1.0)).collect())
}
