//! What a method has to provide.

use std::sync::Mutex;

use crate::error::{Error, Result};
use crate::method::figure::Figure;
use crate::model::answer::{Kind, Metric};
use crate::model::class::Class;
use crate::model::multiplexer::{Multiplexer, Queue};
use crate::model::options::Options;
use crate::model::warning::{Warning, WarningKind};

/// One quantity of the queue.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Probe {
    /// P(Q > level), for a level below the buffer.
    Overflow(f64),
    /// The share of the offered rate that is lost, with a finite buffer.
    Loss,
    MeanContent,
    /// The traffic lost since time 0, with a finite buffer.
    LostVolume,
    /// That, as a share of what was offered.
    CumulativeLoss,
}

impl Probe {
    pub fn not_offered(self) -> Error {
        Error::not_applicable(match self {
            Self::Overflow(_) => "it gives no overflow probability",
            Self::Loss => "it gives no loss ratio; ask for the overflow probability",
            Self::MeanContent => "it gives no mean content or delay",
            Self::LostVolume | Self::CumulativeLoss => "it gives no loss up to a time",
        })
    }
}

pub trait Solver: Sync {
    /// Solves a queue that has a steady state.
    fn steady<'a>(&self, queue: Queue<'a>, context: &'a Context) -> Result<Box<dyn Steady + 'a>>;

    /// For each time, a figure for each probe.
    fn over_time(&self, _: Queue, _times: &[f64], _: &[Probe], _: &Context) -> Result<Vec<Vec<Figure>>> {
        Err(Error::not_applicable("it covers the steady state only"))
    }

    /// For each time, what can be said of the sources. One more list may follow, for all times.
    fn sources(&self, _: SourcesAt) -> Result<Vec<Vec<Finding>>> {
        Err(Error::not_applicable("it says nothing of the sources over time"))
    }
}

#[derive(Clone, Copy)]
pub struct SourcesAt<'a> {
    pub traffic: &'a Multiplexer,
    pub times: &'a [f64],
    pub with_law: bool,
}

/// A figure about the sources, with the class, count or rate that it concerns.
pub struct Finding {
    pub metric: Metric,
    pub figure: Figure,
    pub class: Option<String>,
    pub active: Option<u64>,
    pub rate: Option<f64>,
}

impl Finding {
    pub fn new(metric: Metric, figure: Figure) -> Self {
        Self { metric, figure, class: None, active: None, rate: None }
    }

    pub fn of(self, class: &Class) -> Self {
        Self { class: Some(class.name.clone()), ..self }
    }
}

/// A solved steady state.
pub trait Steady {
    fn probe(&self, probe: Probe) -> Result<Figure>;

    fn probe_all(&self, probes: &[Probe]) -> Result<Vec<Figure>> {
        probes.iter().map(|&probe| self.probe(probe)).collect()
    }

    /// The share of admitted traffic that finds more than `level` ahead of it. As much arrives
    /// above a level as the link sends while the content is above it.
    fn waiting(&self, queue: Queue, level: f64) -> Result<Figure> {
        Ok(per_admitted(self, queue, self.probe(Probe::Overflow(level))?)?.scaled(queue.capacity))
    }

    /// By Little's law.
    fn mean_wait(&self, queue: Queue, mean_content: Figure) -> Result<Figure> {
        let wait = per_admitted(self, queue, mean_content)?;
        Ok(Figure { value: wait.value.min(queue.buffer / queue.capacity), ..wait })
    }
}

fn per_admitted<S: Steady + ?Sized>(solution: &S, queue: Queue, figure: Figure) -> Result<Figure> {
    let offered = queue.traffic.mean_rate();
    if queue.buffer.is_infinite() {
        return Ok(figure.scaled(1.0 / offered));
    }
    let loss = solution.probe(Probe::Loss)?;
    let admitted = |loss: f64| offered * (1.0 - loss).max(1e-15);
    let central = figure.scaled(1.0 / admitted(loss.value));
    if loss.interval.is_none() || figure.kind == Kind::Approximation {
        return Ok(central);
    }
    let ((low, high), (least_loss, most_loss)) = (figure.ends(), loss.ends());
    Ok(Figure {
        interval: Some((low / admitted(least_loss), high / admitted(most_loss))),
        kind: Kind::Estimate,
        ..central
    })
}

/// The options in force, and the warnings raised so far.
pub struct Context<'a> {
    pub options: &'a Options,
    warnings: Mutex<Vec<Warning>>,
    /// What a method keeps of one step of a search, to start the next from.
    last_solution: Mutex<Vec<f64>>,
}

impl<'a> Context<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self { options, warnings: Mutex::default(), last_solution: Mutex::default() }
    }

    /// Keeps a solution for the next step, and gives the one that was kept before.
    pub fn swap_solution(&self, solution: Vec<f64>) -> Vec<f64> {
        std::mem::replace(&mut self.last_solution.lock().unwrap_or_else(|poisoned| poisoned.into_inner()), solution)
    }

    pub fn warn(&self, kind: WarningKind, message: impl Into<String>) {
        self.adopt([Warning::new(kind, message)]);
    }

    pub fn adopt(&self, warnings: impl IntoIterator<Item = Warning>) {
        let mut known = self.warnings.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        for warning in warnings {
            if !known.contains(&warning) {
                known.push(warning);
            }
        }
    }

    pub fn into_warnings(self) -> Vec<Warning> {
        self.warnings.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}
