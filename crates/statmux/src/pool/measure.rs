//! The quantities that a method can be asked for, and their rows.

use super::model::Pool;
use super::question::{PoolQuestion, PoolTarget};
use crate::answer::{Answer, Figure, Method, Metric, QueueKind};
use crate::error::{Error, Missing, Result};

/// One quantity of a pool. [`PoolQuestion::delay`] says which requests each is about.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Measure {
    Loss,
    Abandoned,
    WaitProbability,
    MeanWait,
    WaitQuantile(f64),
    MeanResponse,
    ResponseQuantile(f64),
    MeanInSystem,
    MeanWaiting,
    /// The share of all requests that do not get a server within this time.
    Late(f64),
    /// The share of all requests that are not done within this time.
    LateResponse(f64),
}

impl Measure {
    pub fn metric(self) -> Metric {
        match self {
            Self::Loss => Metric::Loss,
            Self::Abandoned => Metric::Abandoned,
            Self::WaitProbability => Metric::WaitProbability,
            Self::MeanWait => Metric::MeanDelay,
            Self::WaitQuantile(_) => Metric::DelayQuantile,
            Self::MeanResponse => Metric::MeanResponse,
            Self::ResponseQuantile(_) => Metric::ResponseQuantile,
            Self::MeanInSystem => Metric::MeanInSystem,
            Self::MeanWaiting => Metric::MeanWaiting,
            Self::Late(_) => Metric::Late,
            Self::LateResponse(_) => Metric::LateResponses,
        }
    }

    pub fn quantile(self) -> Option<f64> {
        if let Self::WaitQuantile(share) | Self::ResponseQuantile(share) = self { Some(share) } else { None }
    }

    pub fn is_a_share(self) -> bool {
        matches!(self, Self::Loss | Self::Abandoned | Self::WaitProbability | Self::Late(_) | Self::LateResponse(_))
    }

    /// Whether it is 0 with any number of servers, as no request can wait or be refused.
    pub fn is_ruled_out(self, pool: &Pool) -> bool {
        match self {
            Self::Loss => pool.places.is_none(),
            Self::Abandoned => pool.patience.is_none() || pool.places == Some(0),
            Self::WaitProbability | Self::MeanWait | Self::WaitQuantile(_) | Self::MeanWaiting => {
                pool.places == Some(0)
            }
            _ => false,
        }
    }
}

/// A measure of one class's requests, or of all.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Probe {
    pub class: Option<usize>,
    pub measure: Measure,
    /// The target that it is asked for.
    pub target: Option<PoolTarget>,
}

impl Probe {
    pub fn of_target(class: Option<usize>, target: PoolTarget) -> Self {
        Self { class, measure: target.measure(), target: Some(target) }
    }

    /// The highest value that meets its target, if it is the share that a target limits.
    pub fn allowed(self) -> Option<f64> {
        self.target.filter(|_| self.measure.is_a_share()).map(PoolTarget::probability)
    }

    /// Each of these targets' probes, followed by the quantile that says the same as a time.
    pub fn with_quantiles(goals: &[Self]) -> Vec<Self> {
        let quantile = |goal: &Self| Some(Self { measure: goal.target?.as_quantile()?, ..*goal });
        goals.iter().flat_map(|goal| [Some(*goal), quantile(goal)]).flatten().collect()
    }

    pub fn row(self, pool: &Pool, method: Method, figure: Figure) -> Answer {
        Answer {
            class: self.class.map(|class| pool.classes()[class].class.name().into()),
            quantile: self.measure.quantile(),
            ..for_target(row(pool, self.measure.metric(), method, figure), self.target)
        }
    }
}

pub fn row(pool: &Pool, metric: Metric, method: Method, figure: Figure) -> Answer {
    let Pool { servers, places, patience, .. } = *pool;
    Answer { queue: QueueKind::Packets, servers, places, patience, ..Answer::new(metric, method, figure) }
}

pub fn for_target(row: Answer, target: Option<PoolTarget>) -> Answer {
    Answer { target: target.map(PoolTarget::probability), delay: target.and_then(PoolTarget::time), ..row }
}

impl PoolQuestion {
    fn named_class(&self, pool: &Pool) -> Result<Option<usize>> {
        let Some(name) = &self.class else { return Ok(None) };
        let place = pool.place_of(name)?;
        let is_idle = || Error::invalid("class", format!("the class {name:?} sends no requests"));
        pool.sending(Some(place)).next().map(|_| Some(place)).ok_or_else(is_idle)
    }

    /// The requests that figures are wanted for, where `None` is all of them.
    pub(super) fn scopes(&self, pool: &Pool) -> Result<Vec<Option<usize>>> {
        let each = Vec::from_iter(pool.sending(None).map(|it| Some(it.0)));
        Ok(match self.named_class(pool)? {
            None if each.len() > 1 && (self.is_by_class || pool.last_rank() > 0) => [vec![None], each].concat(),
            named => vec![named],
        })
    }

    /// The share that each target limits, for each class that it holds for.
    pub(super) fn goals(&self, pool: &Pool) -> Result<Vec<Probe>> {
        let named = self.named_class(pool)?;
        let scopes = match named {
            None if pool.last_rank() > 0 => Vec::from_iter(pool.sending(None).map(|it| Some(it.0))),
            named => vec![named],
        };
        let given = self.targets.iter().flat_map(|&target| scopes.iter().map(move |&it| Probe::of_target(it, target)));
        let own = pool
            .sending(named)
            .flat_map(|(place, it)| it.targets.iter().map(move |&it| Probe::of_target(Some(place), it)));
        let goals = if self.targets.is_empty() { Vec::from_iter(own) } else { Vec::from_iter(given) };
        let limits = |measure| goals.iter().any(|goal| goal.measure == measure);
        let lacks = [
            (goals.is_empty(), Missing::PoolTarget),
            (limits(Measure::Loss) && pool.places.is_none(), Missing::Places),
            (limits(Measure::Abandoned) && pool.patience.is_none(), Missing::Patience),
        ];
        Error::if_missing(lacks.into_iter().filter(|it| it.0).map(|it| it.1).collect()).map(|()| goals)
    }
}
