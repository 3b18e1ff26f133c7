//! One method, made ready to give figures for any number of servers.

use super::measure::{Probe, row};
use super::model::{Demand, Pool};
use super::replay::days::{Days, Placement};
use super::{exact, replay, simulate};
use crate::answer::{Answer, Figure, Kind, Method, Metric, Sampling, Stop};
use crate::error::{Error, Result};
use crate::study::Context;

/// A share that equals its target but for rounding meets it.
const ROUNDING: f64 = 1e-12;
/// Below this share of a target, even clumps of misses that were not seen are unlikely to break it.
const FAR_BELOW: f64 = 0.1;

pub enum Solver {
    Exact,
    Simulate,
    Replay(Days),
}

/// How some figures compare with their targets. The variants run from best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Met,
    /// An interval holds the target.
    Unclear,
    Missed,
}

/// The worst status of some targets, and the simulation behind it if there was one.
#[derive(Clone, Copy)]
pub struct Trial {
    pub status: Status,
    pub sampling: Option<Sampling>,
}

impl Trial {
    pub const MISSED: Self = Self { status: Status::Missed, sampling: None };
    pub const MET: Self = Self { status: Status::Met, sampling: None };

    pub fn of(goals: &[Probe], figures: &[Figure]) -> Self {
        // An estimate from few events still counts if it is far below the target, or if no more runs will follow. A
        // search would otherwise pass over the count that is enough, and over many above it.
        let is_met = |figure: &Figure, allowed: f64| match figure.sampling {
            Some(Sampling { stopped_by: Stop::Replications, .. }) => figure.ends().1 <= allowed,
            _ => figure.confirms(allowed) || figure.ends().1 < FAR_BELOW * allowed,
        };
        let status = |(goal, figure): (&Probe, &Figure)| match goal.allowed().unwrap_or(1.0) * (1.0 + ROUNDING) {
            allowed if is_met(figure, allowed) => Status::Met,
            allowed if figure.refutes(allowed) || figure.kind == Kind::Approximation => Status::Missed,
            _ => Status::Unclear,
        };
        let status = goals.iter().zip(figures).map(status).max().unwrap_or(Status::Met);
        Self { status, sampling: figures.iter().find_map(|figure| figure.sampling) }
    }
}

impl Solver {
    /// `requests` is the number to draw for a log or a table that leaves something to chance.
    pub fn new(pool: &Pool, method: Method, placement: Placement, requests: f64, context: &Context) -> Result<Self> {
        Ok(match (&pool.demand, method) {
            (Demand::Clients(_), Method::Exact) => Self::Exact,
            (Demand::Clients(_), _) => Self::Simulate,
            _ => Self::Replay(Days::new(pool, placement, requests, context.options)?),
        })
    }

    pub fn method(&self) -> Method {
        match self {
            Self::Exact => Method::Exact,
            Self::Simulate => Method::Simulate,
            Self::Replay(days) => days.method(),
        }
    }

    /// The kind of a count that its trials have settled.
    pub fn kind(&self) -> Kind {
        match self {
            Self::Exact => Kind::Exact,
            Self::Simulate => Kind::Estimate,
            Self::Replay(days) => days.kind(),
        }
    }

    pub fn figures(&self, pool: &Pool, servers: u64, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
        if servers < pool.fewest_stable() {
            let erlangs = pool.offered_load();
            return Err(Error::no_answer(format!(
                "the load is {:.4}: the requests keep {erlangs:.2} servers busy on average, so with {servers} the queue grows \
                 without end; give more servers",
                erlangs / servers as f64
            )));
        }
        let open = Vec::from_iter(probes.iter().copied().filter(|probe| !probe.measure.is_ruled_out(pool)));
        let mut found = match self {
            _ if open.is_empty() => Vec::new(),
            Self::Exact => exact::figures(pool, servers, &open, context)?,
            Self::Simulate => simulate::figures(pool, servers, &open, context)?,
            Self::Replay(days) => replay::figures(pool, days, servers, &open, context)?,
        }
        .into_iter();
        let figure =
            |probe: &Probe| if probe.measure.is_ruled_out(pool) { Some(Figure::evident(0.0)) } else { found.next() };
        probes.iter().filter_map(figure).map(Figure::if_sound).collect()
    }

    pub fn rows(&self, pool: &Pool, servers: u64, probes: &[Probe], context: &Context) -> Result<Vec<Answer>> {
        let figures = self.figures(pool, servers, probes, context)?;
        let row = |(probe, figure): (&Probe, Figure)| Answer {
            servers: Some(servers),
            caveat: if let Self::Replay(days) = self { days.caveat(*probe) } else { None },
            ..probe.row(pool, self.method(), figure)
        };
        Ok(probes.iter().zip(figures).map(row).collect())
    }

    /// Whether so many servers meet these targets. A simulation stops as soon as that is clear.
    pub fn trial(&self, pool: &Pool, servers: u64, goals: &[Probe], context: &Context) -> Result<Trial> {
        context.options.check_not_interrupted()?;
        if servers < pool.fewest_stable() {
            return Ok(Trial::MISSED);
        }
        Ok(Trial::of(goals, &self.figures(pool, servers, goals, &context.with_threshold(Some(1.0)))?))
    }
}

/// A row that follows from the input alone.
pub fn evident_row(pool: &Pool, metric: Metric, value: f64) -> Answer {
    match pool.demand {
        Demand::Log(..) => row(pool, metric, Method::Replay, Figure::new(Kind::Measured, value)),
        _ => row(pool, metric, Method::Exact, Figure::exact(value)),
    }
}

pub fn load_row(pool: &Pool, servers: u64) -> Answer {
    Answer { servers: Some(servers), ..evident_row(pool, Metric::Load, pool.offered_load() / servers as f64) }
}
