//! `exact` for whole packets: the N·D/D/1 queue of identical periodic streams, the M/G/1 queue, and MMPP/PH/1.

mod counted;
mod modulated;
pub mod periodic;
mod periodic_loss;
mod poisson;
mod tail;
mod work;

use crate::answer::{Figure, Kind, Method};
use crate::error::{Error, ErrorKind, Result};
use crate::link::{Probe, Queue};
use crate::queue::offer::Offer;
use crate::queue::simulate::packets::Simulate;
use crate::queue::solver::{Solver, Steady};
use crate::sim::Statistic;
use crate::study::Context;
use crate::traffic::TrafficKind;
use modulated::ModulatedQueue;
use periodic::Periodic;
use poisson::PoissonQueue;

/// The relative error of a sum of positive terms, each good to a few digits short of a double.
const ROUNDING: f64 = 1e-11;
/// The multiplications that one ordinary core does in a second, in the loops here.
const OPERATIONS_A_SECOND: f64 = 1e9;

pub struct Exact;

/// A queue with formulas for some statistics. A wait is over the packets that are taken.
pub trait Formulas {
    /// `None` if there is no formula.
    fn figure(&self, statistic: Statistic, context: &Context) -> Result<Option<Figure>>;
}

struct Solution<'a> {
    queue: Queue<'a>,
    formulas: Box<dyn Formulas + 'a>,
    /// For the quantities that have no formula.
    simulation: Box<dyn Steady + 'a>,
}

impl Solver for Exact {
    fn offer(&self) -> Offer {
        let kinds = &[
            (TrafficKind::Models, Kind::Exact),
            (TrafficKind::Gaussian, Kind::Exact),
            (TrafficKind::Modulated, Kind::Exact),
        ];
        Offer { kinds, ..Offer::OF_PACKETS }
    }

    fn steady<'a>(&self, queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
        let formulas = match queue.traffic.has_poisson_spacing() {
            true => Box::new(ModulatedQueue::solve(queue, context)?),
            false => formulas_for(queue)?,
        };
        Ok(Box::new(Solution { queue, formulas, simulation: Simulate.solve(queue, context)? }))
    }
}

pub fn formulas_for<'a>(queue: Queue<'a>) -> Result<Box<dyn Formulas + 'a>> {
    match (Periodic::of(queue), PoissonQueue::of(queue)) {
        (Some(periodic), _) => Ok(Box::new(periodic)),
        (_, Some(poisson)) => Ok(Box::new(poisson)),
        _ => Err(Error::not_applicable("with whole packets it covers like constant streams, or poisson classes")),
    }
}

/// A positive quantity that is exact but for the rounding errors of a sum.
pub fn summed(value: f64) -> Figure {
    Figure::checked(value, ROUNDING * value, f64::INFINITY)
}

impl Solution<'_> {
    /// `None` also where this one formula is past its limit, so that the others still answer.
    fn by_formula(&self, statistic: Statistic, context: &Context) -> Result<Option<Figure>> {
        match self.formulas.figure(statistic, context) {
            Err(error) if error.kind() == ErrorKind::PastLimit && context.check_time().is_ok() => Ok(None),
            result => result,
        }
    }

    fn either(&self, of: Statistic, context: &Context, simulate: impl Fn() -> Result<Figure>) -> Result<Figure> {
        self.by_formula(of, context)?.map_or_else(|| Ok(simulate()?.by(Method::Simulate)), Ok)
    }
}

impl Steady for Solution<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        self.either(Statistic::of(probe)?, context, || self.simulation.probe(probe, context))
    }

    fn probe_all(&self, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
        let by_formula = |&probe: &Probe| self.by_formula(Statistic::of(probe)?, context);
        let known: Vec<Option<Figure>> = probes.iter().map(by_formula).collect::<Result<_>>()?;
        let open: Vec<Probe> = probes.iter().zip(&known).filter(|it| it.1.is_none()).map(|it| *it.0).collect();
        let mut simulated = self.simulation.probe_all(&open, context)?.into_iter().map(|it| it.by(Method::Simulate));
        Ok(known.into_iter().filter_map(|figure| figure.or_else(|| simulated.next())).collect())
    }

    fn prepare_waits(&self, shares: &[f64], context: &Context) -> Result<()> {
        let has_formula = self.by_formula(Statistic::Behind(0.0), context)?.is_some();
        if has_formula { Ok(()) } else { self.simulation.prepare_waits(shares, context) }
    }

    fn waiting(&self, _: Queue, level: f64, context: &Context) -> Result<Figure> {
        self.either(Statistic::Behind(level), context, || self.simulation.waiting(self.queue, level, context))
    }

    fn mean_wait(&self, _: Queue, content: Figure, context: &Context) -> Result<Figure> {
        self.either(Statistic::Wait, context, || self.simulation.mean_wait(self.queue, content, context))
    }
}
