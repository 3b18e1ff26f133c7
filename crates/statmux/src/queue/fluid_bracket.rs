//! The `fluid-bracket` method in the steady state: whole packets by the best method for a fluid, on each side.

use super::methods::by_the_best;
use super::offer::Offer;
use super::packet::bracket::{Bracket, around, as_bound, between, shifted, too_short};
use super::solve;
use super::solver::{Read, Solver, Steady};
use crate::answer::{Figure, Kind, Method};
use crate::error::Result;
use crate::link::{Probe, Queue, Schedule};
use crate::study::Context;
use crate::traffic::Role;
use crate::traffic::TrafficKind::{Models, Regulated, Untimed};

/// The method for all traffic, or for the tagged classes.
pub struct FluidBracket {
    pub of_class: bool,
}

impl Solver for FluidBracket {
    fn offer(&self) -> Offer {
        let kinds = &[(Models, Kind::UpperBound), (Untimed, Kind::UpperBound), (Regulated, Kind::UpperBound)];
        Offer { kinds, of_class: self.of_class, ..Offer::OF_PACKETS }
    }

    /// Unlike most solvers, this also takes a link with outages.
    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        Ok(Box::new(Bracket::new(queue)?))
    }
}

/// Reads a fluid by its best method. That is held to the budget, though the bracket itself is a last resort.
fn of_fluid(queue: Queue, read: Read, context: &Context) -> Result<Figure> {
    // A class with the queue to itself has all the methods for one queue.
    let is_alone = queue.traffic.active().all(|class| queue.traffic.role_of(class) == Role::Tagged);
    let merged = is_alone.then(|| queue.traffic.clone().merged());
    let queue = Queue { traffic: merged.as_ref().unwrap_or(queue.traffic), ..queue };
    let may_use = |method, kind| method != Method::WorstCase && !matches!(kind, Kind::Approximation | Kind::LowerBound);
    by_the_best(queue, solve::steady, read, may_use, &context.part(context.budget.for_all_methods()))
}

fn probe_fluid(queue: Queue, probe: Probe, context: &Context) -> Result<Figure> {
    of_fluid(queue, &|solution, _, context| solution.probe(probe, context), context)
}

/// Waits are counted by packet, and a fluid's by volume. This is the most that a share of the packets can exceed that.
fn most_per_volume(queue: Queue) -> f64 {
    queue.traffic.keeping(|role| role == Role::Tagged).packet_sizes().map_or(1.0, |sizes| sizes.mean / sizes.least)
}

impl Steady for Bracket<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        Bracket::probe(self, probe, &probe_fluid, context)
    }

    fn waiting(&self, queue: Queue, level: f64, context: &Context) -> Result<Figure> {
        let (margin, [small, large]) = (self.margin_of_waits() * queue.capacity, self.fluids());
        if level < margin {
            return too_short(context);
        }
        let at = |fluid: Queue, level: f64, context: &Context| match level < fluid.longest_wait() {
            true => of_fluid(fluid, &|solution, queue, context| solution.waiting(queue, level, context), context),
            false => Ok(Figure::evident(0.0)),
        };
        let uneven = self.unevenly_lost(&probe_fluid, context)?;
        let upper = |context: &Context| Ok(shifted(at(large, level - margin, context)?, uneven).at_most(1.0));
        let lower = |context: &Context| Ok(shifted(at(small, level + margin, context)?, -uneven));
        Ok(self.floored(match most_per_volume(queue) {
            1.0 => between(upper, lower, context),
            factor => as_bound(upper(context)?.scaled(factor).at_most(1.0)),
        }?))
    }

    fn mean_wait(&self, queue: Queue, _: Figure, context: &Context) -> Result<Figure> {
        let read: Read = &|it, queue, context| it.mean_wait(queue, it.probe(Probe::MeanContent, context)?, context);
        let [lower, upper] = self.fluids().map(|fluid| move |context: &Context| of_fluid(fluid, read, context));
        let uneven = self.unevenly_lost(&probe_fluid, context)?;
        let of_longest = if uneven > 0.0 { uneven * queue.buffer / Schedule::of(queue).lasting_rate() } else { 0.0 };
        let wait = around(self.margin_of_waits() + of_longest, upper, lower, context)?;
        match most_per_volume(queue) {
            1.0 => Ok(wait),
            factor => as_bound(wait.scaled(factor)),
        }
    }
}
