//! A solution that owns the traffic which it borrows from, for methods that solve an equivalent link with no outages.

use super::solver::Steady;
use crate::answer::Figure;
use crate::error::Result;
use crate::link::queue::stands_for_outages;
use crate::link::{Probe, Queue};
use crate::study::Context;
use crate::traffic::Traffic;

self_cell::self_cell!(
    pub struct Owned {
        owner: Traffic,
        #[not_covariant]
        dependent: Borrowing,
    }
);

type Borrowing<'a> = Box<dyn Steady + 'a>;

impl Steady for Owned {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        self.with_dependent(|_, solution| solution.probe(probe, context))
    }

    fn probe_all(&self, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
        self.with_dependent(|_, solution| solution.probe_all(probes, context))
    }

    fn prepare_waits(&self, shares: &[f64], context: &Context) -> Result<()> {
        self.with_dependent(|_, solution| solution.prepare_waits(shares, context))
    }

    fn waiting(&self, queue: Queue, level: f64, context: &Context) -> Result<Figure> {
        self.with_dependent(|traffic, it| it.waiting(as_solved(queue, traffic), level, context))
    }

    fn mean_wait(&self, queue: Queue, content: Figure, context: &Context) -> Result<Figure> {
        self.with_dependent(|traffic, it| it.mean_wait(as_solved(queue, traffic), content, context))
    }
}

/// The queue with the owned traffic. If that stands for the outages too, the link is always up.
fn as_solved<'a>(queue: Queue<'a>, traffic: &'a Traffic) -> Queue<'a> {
    let outages = queue.outage().filter(|_| !traffic.classes.iter().any(stands_for_outages));
    Queue { traffic, outages, ..queue }
}
