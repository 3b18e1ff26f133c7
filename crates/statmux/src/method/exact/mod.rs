//! The exact solution of the Markov fluid queue.

pub mod birth_death;
mod general;
mod kronecker;
pub mod sources;
pub mod transient;

use super::rate_law::{Effort, stationary_tail};
use super::solver::{Context, Finding, Probe, Solver, SourcesAt, Steady};
use crate::error::{Error, Result};
use crate::method::figure::Figure;
use crate::model::multiplexer::Queue;

pub struct Exact;

impl Solver for Exact {
    fn steady<'a>(&self, queue: Queue<'a>, context: &'a Context) -> Result<Box<dyn Steady + 'a>> {
        if queue.traffic.trace().is_some() {
            return Err(Error::not_applicable("it needs a source model, not a trace; use replay"));
        }
        if let Some(solution) = pinned(queue) {
            return Ok(solution);
        }
        if queue.buffer == 0.0 {
            let tail = stationary_tail(queue.traffic, queue.capacity, Effort::Thorough)?;
            return Ok(Box::new(Pinned { content: 0.0, loss: tail.figure(tail.excess / queue.traffic.mean_rate()) }));
        }
        match kronecker::System::of(queue) {
            Some(system) => Ok(Box::new(kronecker::Solution::new(system, queue, context)?)),
            None => general::solve(queue, context),
        }
    }

    fn over_time(&self, queue: Queue, times: &[f64], probes: &[Probe], context: &Context) -> Result<Vec<Vec<Figure>>> {
        transient::solve(queue, times, probes, context.options)
    }

    fn sources(&self, asked: SourcesAt) -> Result<Vec<Vec<Finding>>> {
        sources::findings(asked)
    }
}

/// The solution if the rate is always on one side of the capacity.
pub fn pinned(queue: Queue) -> Option<Box<dyn Steady>> {
    let (content, loss) = match (queue.never_fills(), queue.never_drains()) {
        (true, _) => (0.0, 0.0),
        (_, true) => (queue.buffer, 1.0 - 1.0 / queue.load()),
        _ => return None,
    };
    Some(Box::new(Pinned { content, loss: Figure::exact(loss) }))
}

/// A queue whose content never moves.
struct Pinned {
    content: f64,
    loss: Figure,
}

impl Steady for Pinned {
    fn probe(&self, probe: Probe) -> Result<Figure> {
        Ok(match probe {
            Probe::Overflow(level) => Figure::exact(f64::from(self.content > level)),
            Probe::Loss => self.loss,
            Probe::MeanContent => Figure::exact(self.content),
            _ => return Err(probe.not_offered()),
        })
    }
}

/// A number of states, which may be past any integer type.
fn count_in_words(count: f64) -> String {
    if count < 1e9 { format!("{count:.0}") } else { format!("{:.1e}", count.min(f64::MAX)) }
}
