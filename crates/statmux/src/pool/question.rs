//! What can be asked of a pool, and the targets that it can be held to.

use super::autoscaler::Autoscaler;
use super::gateway::Gateway;
use super::measure::Measure;
use crate::answer::target::checked_quantile;
use crate::answer::{Metric, Target};
use crate::error::{Error, Result, non_negative, positive};

/// What a pool must achieve. A request that is refused or leaves misses a target for the wait or the response.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum PoolTarget {
    /// This share of the requests get a server within this time. A call centre knows it as the service level.
    Wait {
        /// The longest wait, for all but the rest.
        time: f64,
        /// The share, like 0.99.
        quantile: f64,
    },
    /// This share of the requests are done within this time of their arrival.
    Response {
        /// The longest wait and service together, for all but the rest.
        time: f64,
        /// The share, like 0.99.
        quantile: f64,
    },
    /// At most this share of the requests find no place.
    Loss(f64),
    /// At most this share of the requests leave before they are served.
    Abandoned(f64),
}

impl PoolTarget {
    /// The share of the requests that may miss it.
    pub fn probability(self) -> f64 {
        match self {
            Self::Wait { time, quantile } | Self::Response { time, quantile } => {
                Target::Delay { time, quantile }.probability()
            }
            Self::Loss(share) | Self::Abandoned(share) => share,
        }
    }

    /// The metric of that share.
    pub fn metric(self) -> Metric {
        self.measure().metric()
    }

    /// The time that it allows, if it is about one.
    pub fn time(self) -> Option<f64> {
        if let Self::Wait { time, .. } | Self::Response { time, .. } = self { Some(time) } else { None }
    }

    pub(super) fn measure(self) -> Measure {
        match self {
            Self::Wait { time, .. } => Measure::Late(time),
            Self::Response { time, .. } => Measure::LateResponse(time),
            Self::Loss(_) => Measure::Loss,
            Self::Abandoned(_) => Measure::Abandoned,
        }
    }

    /// The quantile that says the same as a time.
    pub(super) fn as_quantile(self) -> Option<Measure> {
        match self {
            Self::Wait { quantile, .. } => Some(Measure::WaitQuantile(quantile)),
            Self::Response { quantile, .. } => Some(Measure::ResponseQuantile(quantile)),
            _ => None,
        }
    }

    pub(super) fn checked(self) -> Result<Self> {
        let share = |field: &'static str, share: f64| match non_negative(field, share)? < 1.0 {
            true => Ok(share),
            false => Err(Error::invalid(
                field,
                format!("the {field} target is a share below 1, like 0.01 or 1%, not {share}"),
            )),
        };
        match self {
            Self::Wait { time, quantile } => non_negative("delay", time).and(checked_quantile(quantile)),
            Self::Response { time, quantile } => positive("response", time).and(checked_quantile(quantile)),
            Self::Loss(loss) => share("loss", loss),
            Self::Abandoned(abandoned) => share("abandoned", abandoned),
        }
        .map(|_| self)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Topic {
    Describe,
    /// The quantiles to give.
    Delay(Vec<f64>),
    Loss,
    Achieved,
    LeastServers,
    /// The class to fill.
    MostClients(String),
    /// The length of an interval, unless it is the table's own.
    Schedule(Option<f64>),
    Spare(Autoscaler),
    /// A gateway, with the share that it may refuse if a limit is sought.
    Gateway(Gateway, Option<f64>),
}

/// A question about a [`Pool`](super::Pool). One that takes targets and is given none has the classes' own. Targets
/// hold for all requests together, or where there are priorities for each class.
#[derive(Debug, Clone, PartialEq)]
pub struct PoolQuestion {
    pub(super) topic: Topic,
    pub(super) targets: Vec<PoolTarget>,
    pub(super) class: Option<String>,
    pub(super) is_by_class: bool,
}

impl PoolQuestion {
    fn about(topic: Topic) -> Self {
        Self { topic, targets: Vec::new(), class: None, is_by_class: false }
    }

    fn with_targets(topic: Topic, targets: impl IntoIterator<Item = PoolTarget>) -> Result<Self> {
        Ok(Self { targets: targets.into_iter().map(PoolTarget::checked).collect::<Result<_>>()?, ..Self::about(topic) })
    }

    /// The mean rate of the requests, their mean service time, and the servers that they keep busy.
    pub fn describe() -> Self {
        Self::about(Topic::Describe)
    }

    /// The probability of waiting, the means and these quantiles of the wait and of the response time, the mean numbers
    /// present, and any shares that are refused or leave. A wait is that of the requests that find a place, until they
    /// are served or leave. A response time is that of the requests that are served.
    pub fn delay(quantiles: impl IntoIterator<Item = f64>) -> Result<Self> {
        Ok(Self::about(Topic::Delay(quantiles.into_iter().map(checked_quantile).collect::<Result<_>>()?)))
    }

    /// The share of the requests that find no place, and the share that leave.
    pub fn loss() -> Self {
        Self::about(Topic::Loss)
    }

    /// For each target, the share of the requests that miss it.
    pub fn achieved(targets: impl IntoIterator<Item = PoolTarget>) -> Result<Self> {
        Self::with_targets(Topic::Achieved, targets)
    }

    /// The fewest servers that meet all targets, and what they achieve. Then come the counts by
    /// [Little's law](Metric::LittleServers) and by [Erlang C](Metric::ErlangServers), each with what it would achieve.
    pub fn least_servers(targets: impl IntoIterator<Item = PoolTarget>) -> Result<Self> {
        Self::with_targets(Topic::LeastServers, targets)
    }

    /// The most clients of a class that meet all targets, with the other classes as they are.
    pub fn most_clients(class: &str, targets: impl IntoIterator<Item = PoolTarget>) -> Result<Self> {
        Self::with_targets(Topic::MostClients(class.into()), targets)
    }

    /// For a log or a table, the fewest servers in each interval of the length `every` with which that interval's
    /// requests meet all targets. The queue is carried over. A table has its own intervals by default.
    pub fn schedule(every: Option<f64>, targets: impl IntoIterator<Item = PoolTarget>) -> Result<Self> {
        Self::with_targets(Topic::Schedule(every.map(|every| positive("every", every)).transpose()?), targets)
    }

    /// For a log or a table, the fewest servers that an autoscaler must keep beyond the present demand.
    pub fn spare_servers(autoscaler: Autoscaler, targets: impl IntoIterator<Item = PoolTarget>) -> Result<Self> {
        Self::with_targets(Topic::Spare(autoscaler), targets)
    }

    /// The share of a log's requests that a gateway's limits refuse.
    pub fn refused_by(gateway: Gateway) -> Self {
        Self::about(Topic::Gateway(gateway, None))
    }

    /// The lowest values of the limits that the gateway lacks, with which it refuses at most this share of a log.
    pub fn least_limits(gateway: Gateway, loss: f64) -> Result<Self> {
        Ok(Self::about(Topic::Gateway(gateway, Some(PoolTarget::Loss(loss).checked()?.probability()))))
    }

    /// Keeps the answer, or the targets, to one class's requests.
    pub fn for_class(self, class: &str) -> Self {
        Self { class: Some(class.into()), ..self }
    }

    /// Adds each class's own rows to those for all requests. A pool with priorities gives them anyway.
    pub fn by_class(self) -> Self {
        Self { is_by_class: true, ..self }
    }
}
