//! The steady state for any Markov sources, reversible or not. See docs/methods/exact.md.

mod finite;
pub mod lumped;
mod slab;
mod sweeps;
mod unbounded;
mod walk;

use std::cell::RefCell;

use crate::error::{Error, Result};
use crate::method::figure::{EXACT_TO, Figure};
use crate::method::solver::{Context, Probe, Steady};
use crate::model::answer::Kind;
use crate::model::multiplexer::Queue;
use lumped::{Joint, Lumping, check_size, lumpings};
use walk::Walk;

const MOST_STATES_UNBOUNDED: usize = 4000;
const MOST_STATES_FINITE: usize = 2500;

pub fn solve<'a>(queue: Queue<'a>, context: &'a Context) -> Result<Box<dyn Steady + 'a>> {
    let classes = lumpings(queue.traffic)?;
    if !classes.iter().any(|class| class.phased.is_burst()) {
        return solve_chain(queue, &classes, context);
    }
    let cut = Cut { queue, context, solutions: RefCell::default() };
    // The first answer needs two cuts, so the second must fit before the first is solved.
    check_limit(queue, &cut.classes(1)?)?;
    Ok(Box::new(cut))
}

fn check_limit(queue: Queue, classes: &[Lumping]) -> Result<()> {
    match queue.buffer.is_finite() {
        true => check_size(classes, MOST_STATES_FINITE, "for such sources and a finite buffer"),
        false => check_size(classes, MOST_STATES_UNBOUNDED, "for such sources"),
    }
}

fn solve_chain(queue: Queue, classes: &[Lumping], context: &Context) -> Result<Box<dyn Steady>> {
    check_limit(queue, classes)?;
    let joint = Joint::new(queue.traffic, classes);
    let seconds_per_cube = if queue.buffer.is_finite() { 2e-9 } else { 0.7e-9 };
    context.options.afford(seconds_per_cube * (joint.rates.len() as f64).powi(3))?;
    let walk = Walk::new(joint, queue);
    if queue.buffer.is_finite() {
        return Ok(Box::new(finite::Finite::new(walk, queue.buffer, context.options)?));
    }
    Ok(Box::new(unbounded::Unbounded::new(walk, queue.decay_rate(), context.options)?))
}

/// Poisson bursts have no greatest number. This cuts it off, further out until the answer stands still.
struct Cut<'a> {
    queue: Queue<'a>,
    context: &'a Context<'a>,
    solutions: RefCell<Vec<Box<dyn Steady>>>,
}

/// A number of bursts well past both the usual one and the one that would fill the link alone.
fn burst_cut(class: &Lumping, queue: Queue, step: usize) -> u64 {
    let (peak, own_mean) = (class.phased.rates[0], class.class.count as f64 * class.class.source.mean());
    let fixed = queue.traffic.total(|source| source.range().0);
    let centre = own_mean.max(queue.capacity - fixed) / peak;
    ((centre + 4.0 * centre.sqrt() + 6.0) * 1.25f64.powi(step as i32)) as u64
}

impl Cut<'_> {
    fn classes(&self, step: usize) -> Result<Vec<Lumping<'_>>> {
        let mut classes = lumpings(self.queue.traffic)?;
        for class in classes.iter_mut().filter(|class| class.phased.is_burst()) {
            class.population = burst_cut(class, self.queue, step);
        }
        Ok(classes)
    }

    fn at_step(&self, step: usize, probe: Probe) -> Result<Figure> {
        let mut solutions = self.solutions.borrow_mut();
        if solutions.len() == step {
            solutions.push(solve_chain(self.queue, &self.classes(step)?, self.context)?);
        }
        solutions[step].probe(probe)
    }
}

impl Steady for Cut<'_> {
    fn probe(&self, probe: Probe) -> Result<Figure> {
        let most = if probe == Probe::MeanContent { self.queue.buffer } else { 1.0 };
        let (mut last, mut change) = (self.at_step(0, probe)?, f64::INFINITY);
        for step in 1.. {
            let next = match self.at_step(step, probe) {
                Err(_) if change < 1e-2 * last.value => break,
                Err(error) => return Err(Error::past_limit(format!("so many bursts may overlap that {error}"))),
                Ok(next) => next,
            };
            (change, last) = ((next.value - last.value).abs(), next);
            // Below the floor of doubles, a larger cut may yet bring the value into view.
            if change <= 0.1 * EXACT_TO * last.value && (last.kind != Kind::UpperBound || step >= 6) {
                break;
            }
        }
        Ok(last.error.map_or(last, |error| Figure::checked(last.value, error + change, most, EXACT_TO)))
    }
}
