//! A simpler queue whose answers bound those of the tagged classes' own. It is solved once, when it is first needed.

use std::cell::OnceCell;

use super::exact::formulas;
use crate::answer::figure::FLOOR;
use crate::answer::{Figure, Kind, Method, Pace};
use crate::error::{Error, Result};
use crate::link::Queue;
use crate::queue::offer::Profile;
use crate::queue::one_queue;
use crate::queue::owned::Owned;
use crate::queue::packet::bracket::top;
use crate::queue::solver::{Entry, Read, rank};
use crate::study::Context;
use crate::traffic::Traffic;

pub struct StandIn<'a> {
    /// The capacity and the buffer. The traffic in it is the real queue's, and is not used.
    settings: Queue<'a>,
    link: Traffic,
    /// The same traffic with no tags, in one queue.
    merged: Traffic,
    of_tagged: OnceCell<Option<Owned>>,
    /// The methods that can bound all its traffic, the best first.
    of_all: Vec<(Entry, OnceCell<Option<Owned>>)>,
}

/// The least of the bounds that were found, and of `most`.
pub fn least(bounds: impl IntoIterator<Item = Option<Figure>>, most: f64) -> Result<Figure> {
    let least = bounds.into_iter().flatten().min_by(|a, b| a.value.total_cmp(&b.value));
    match least.map(|bound| bound.at_most(most)) {
        Some(bound) if bound.value == 0.0 => Ok(Figure::exact(0.0).by(Method::Guaranteed)),
        Some(bound) => Ok(Figure { value: bound.value.max(FLOOR), ..bound }.by(Method::Guaranteed)),
        None => Err(Error::not_applicable("it has no bound for this quantity of such a class")),
    }
}

impl<'a> StandIn<'a> {
    /// This link's traffic, at the capacity and with the buffer of `settings`.
    pub fn new(link: Traffic, settings: Queue<'a>) -> Self {
        let merged = link.clone().merged();
        // Packets have no bound that is worth having, so a simulation's upper end serves.
        let can_bound =
            |it: Kind| matches!(it, Kind::Exact | Kind::UpperBound) || it == Kind::Estimate && link.holds_packets();
        let ranked = rank(one_queue::SOLVERS, Profile::new(&merged, None));
        let of_all = ranked.into_iter().filter(|it| can_bound(it.1)).map(|it| (it.0, OnceCell::new())).collect();
        Self { of_all, settings, link, merged, of_tagged: OnceCell::new() }
    }

    fn queue<'b>(&'b self, traffic: &'b Traffic) -> Option<Queue<'b>> {
        let queue = Queue { traffic, ..self.settings };
        (queue.capacity > 0.0 && queue.require_steady_state().is_ok()).then_some(queue)
    }

    /// A bound for all its traffic in one queue.
    pub fn of_all(&self, read: Read, context: &Context) -> Option<Figure> {
        let queue = self.queue(&self.merged)?;
        let by = |((method, solver), solution): &(Entry, OnceCell<Option<Owned>>)| {
            (context.threshold != Some(0.0) || solver.offer().shows_zero).then_some(())?;
            let is_last_resort = method.pace() == Pace::Quick;
            let context =
                context.part(if is_last_resort { context.budget.for_simulation_alone() } else { context.budget });
            let solve = || {
                Owned::try_new(self.merged.clone(), |traffic| solver.solve(Queue { traffic, ..queue }, &context)).ok()
            };
            top(read(solution.get_or_init(solve).as_ref()?, queue, &context).ok()?)
        };
        self.of_all.iter().find_map(by)
    }

    /// A bound for the tagged classes, by their own formulas.
    pub fn of_tagged(&self, read: Read, context: &Context) -> Option<Figure> {
        let queue = self.queue(&self.link).filter(|_| self.link.is_tagged() && context.threshold != Some(0.0))?;
        (!queue.never_fills() || self.link.holds_packets()).then_some(())?;
        let solve = || Owned::try_new(self.link.clone(), |traffic| formulas(Queue { traffic, ..queue }, context)).ok();
        top(read(self.of_tagged.get_or_init(solve).as_ref()?, queue, context).ok()?)
    }

    /// A bound on a share of the tagged traffic, by its own formulas, or else by charging it with all that any class
    /// loses or has delayed. `rate` measures traffic as the share does, and `own` is that measure of the tagged
    /// classes.
    pub fn share(&self, read: Read, rate: impl Fn(&Traffic) -> f64, own: f64, context: &Context) -> Option<Figure> {
        self.of_tagged(read, context).or_else(|| {
            let factor = rate(&self.merged) / own;
            let deciding = context.part(context.budget).deciding_on(context.threshold.map(|share| share / factor));
            Some(self.of_all(read, &deciding)?.scaled(factor))
        })
    }
}
