//! Outages in a plain simulation, as events that come between the arrivals.

use rand::RngExt;
use rand_distr::Exp1;

use super::arrivals::Arrivals;
use super::holding;
use super::runner::{Random, Worker};
use super::station::scheduler::Scheduler;
use crate::link::{Outage, Queue};

/// At least this share of the runs from a given start meets an outage, however rare outages are.
const LEAST_WITH_AN_OUTAGE: f64 = 0.3;

/// Draws when the first outage begins, in a run of this length. It also gives the run's likelihood ratio.
pub fn first_outage(outage: Outage, length: f64, random: &mut Random) -> (f64, f64) {
    let probability = -(-length / outage.every).exp_m1();
    let drawn = if probability > 0.0 { probability.max(LEAST_WITH_AN_OUTAGE) } else { 0.0 };
    match random.random_bool(drawn) {
        true => (-outage.every * (-probability * random.random::<f64>()).ln_1p(), probability / drawn),
        false => (f64::INFINITY, (1.0 - probability) / (1.0 - drawn)),
    }
}

/// Passes arrivals on to a scheduler, and changes its capacity as outages begin and end.
pub struct WithOutages<A> {
    arrivals: A,
    outage: Option<Outage>,
    /// The capacity while the link is up, and while it is down.
    capacities: [f64; 2],
    is_down: bool,
    next_change: f64,
}

impl<A> WithOutages<A> {
    /// With no outages it only passes the arrivals on. `first` is when the first outage begins on a link that starts up,
    /// and `None` starts the link in its steady state.
    pub fn new(arrivals: A, queue: Queue, first: Option<f64>, worker: &mut Worker) -> Self {
        let (outage, random) = (queue.outage(), &mut worker.random);
        let (is_down, next_change) = match (outage, first) {
            (None, _) => (false, f64::INFINITY),
            (_, Some(first)) => (false, first),
            (Some(outage), _) if random.random_bool(outage.share_down()) => {
                (true, holding::rest(&outage.lasts, random))
            }
            (Some(outage), _) => (false, outage.every * random.sample::<f64, _>(Exp1)),
        };
        Self { arrivals, outage, capacities: [queue.capacity, queue.least_capacity()], is_down, next_change }
    }
}

impl<'a, S: Scheduler<'a>, A: Arrivals<S>> Arrivals<S> for WithOutages<A> {
    fn advance(&mut self, until: f64, station: &mut S, worker: &mut Worker) -> Option<()> {
        loop {
            station.set_capacity(self.capacities[usize::from(self.is_down)]);
            self.arrivals.advance(self.next_change.min(until), station, worker)?;
            let Some(outage) = self.outage.filter(|_| self.next_change < until) else { return Some(()) };
            station.advance(self.next_change);
            self.is_down = !self.is_down;
            self.next_change += match self.is_down {
                true => holding::whole(&outage.lasts, &mut worker.random),
                false => outage.every * worker.random.sample::<f64, _>(Exp1),
            };
            worker.may_continue()?;
        }
    }
}
