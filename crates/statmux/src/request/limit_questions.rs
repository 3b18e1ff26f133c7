//! The constructors of questions about a rate limit, and about the recovery from one outage.

use super::question::{Question, Topic, checked_quantiles};
use crate::answer::Target;
use crate::error::{Error, Result, non_negative, positive};
use crate::limiter::question::{Limit, LimiterQuestion, PerClient};
use crate::link::Remaining;
use crate::queue::ask::recovery::Recovery;

/// So many clients are named unless more are asked for, which keeps a table short.
const CLIENTS_NAMED: usize = 5;

fn of_a_limiter(target: Target) -> Result<Target> {
    let refusal = || Error::invalid("target", "a policer takes a target for the loss, and a shaper one for the delay");
    matches!(target, Target::Loss(_) | Target::Delay { .. }).then_some(()).ok_or_else(refusal).and(target.checked())
}

impl Question {
    fn of_a_limit(limit: Limit) -> Self {
        Self::about(Topic::Limiter(LimiterQuestion { limit, clients: None, refill_step: None }))
    }

    /// The least depth of a token bucket that starts full and is filled at this rate. With a target for the loss it
    /// is a policer, which refuses what finds too few tokens. With one for the delay it is a shaper, which holds that
    /// back. The link's capacity, buffer and outages play no part.
    ///
    /// ```
    /// use statmux::{Class, Metric, Multiplexer, Question, Source, Target, Trace};
    ///
    /// let requests = Trace::packets([0.0, 0.25, 0.5, 0.75, 9.5].map(|time| (time, 1.0)), 0.0)?;
    /// let log = Multiplexer::new([Class::new("requests", 1, Source::trace(requests))?])?;
    /// let outcome = log.answer(&Question::least_burst(2.0, Target::Loss(0.0))?)?;
    /// assert_eq!(outcome.get(Metric::Burst).map(|burst| burst.value), Some(2.5));
    /// # Ok::<(), statmux::Error>(())
    /// ```
    pub fn least_burst(rate: f64, target: Target) -> Result<Self> {
        Ok(Self::of_a_limit(Limit::LeastBurst { rate: positive("rate", rate)?, target: of_a_limiter(target)? }))
    }

    /// The least rate for such a bucket of this depth.
    pub fn least_rate(burst: f64, target: Target) -> Result<Self> {
        Ok(Self::of_a_limit(Limit::LeastRate { burst: non_negative("burst", burst)?, target: of_a_limiter(target)? }))
    }

    /// What a policer with this rate and depth refuses.
    pub fn policer(rate: f64, burst: f64) -> Result<Self> {
        Ok(Self::of_a_limit(Limit::Policer { rate: positive("rate", rate)?, burst: non_negative("burst", burst)? }))
    }

    /// These quantiles of the delay that such a shaper adds. For measured packets, also its mean and its longest.
    pub fn shaper(rate: f64, burst: f64, quantiles: impl IntoIterator<Item = f64>) -> Result<Self> {
        let (rate, burst) = (positive("rate", rate)?, non_negative("burst", burst)?);
        Ok(Self::of_a_limit(Limit::Shaper { rate, burst, quantiles: checked_quantiles(quantiles)? }))
    }

    /// Gives each of a trace's [`Clients`](crate::Clients) a bucket of its own. A size then meets its target for every
    /// one.
    pub fn per_client(mut self) -> Result<Self> {
        self.clients("per")?;
        Ok(self)
    }

    /// The same, where it need only meet it for this share of them.
    pub fn sparing(mut self, share: f64) -> Result<Self> {
        if !(share > 0.0 && share <= 1.0) {
            return Err(Error::invalid("quantile", format!("the share of clients is like 0.99 or 99%, not {share}")));
        }
        if !matches!(&self.topic, Topic::Limiter(asked) if asked.limit.target().is_some()) {
            return Err(Error::invalid("quantile", "a share of clients goes with the least burst or the least rate"));
        }
        self.clients("quantile")?.spared = share;
        Ok(self)
    }

    /// The same, with rows for so many of the clients that need or lose the most. The default is 5.
    pub fn naming(mut self, clients: usize) -> Result<Self> {
        self.clients("top")?.named = clients;
        Ok(self)
    }

    /// For a limiter whose clock adds tokens in steps of this length, as nginx's does each millisecond. It passes at
    /// most one burst in a step.
    pub fn refilled_every(mut self, step: f64) -> Result<Self> {
        self.limiter("refill_step")?.refill_step = Some(positive("refill_step", step)?);
        Ok(self)
    }

    fn limiter(&mut self, field: &'static str) -> Result<&mut LimiterQuestion> {
        match &mut self.topic {
            Topic::Limiter(asked) => Ok(asked),
            _ => Err(Error::invalid(field, format!("{field} goes with a question about a rate limit"))),
        }
    }

    fn clients(&mut self, field: &'static str) -> Result<&mut PerClient> {
        Ok(self.limiter(field)?.clients.get_or_insert(PerClient { spared: 1.0, named: CLIENTS_NAMED }))
    }

    /// After one outage of this length from the steady state: the backlog, and the time from its end until the queue
    /// is empty. They are means, with these quantiles if the traffic is random.
    ///
    /// ```
    /// use statmux::{Class, Metric, Multiplexer, Question, Source};
    ///
    /// let queue = Multiplexer::new([Class::new("events", 1, Source::constant(1000.0)?)?])?.with_capacity(1500.0)?;
    /// let outcome = queue.answer(&Question::recovery(600.0, [0.99])?)?;
    /// assert_eq!(outcome.get(Metric::DrainTime).map(|time| time.value), Some(1200.0));
    /// # Ok::<(), statmux::Error>(())
    /// ```
    pub fn recovery(outage: f64, quantiles: impl IntoIterator<Item = f64>) -> Result<Self> {
        let (length, quantiles) = (positive("outage", outage)?, checked_quantiles(quantiles)?);
        Ok(Self::about(Topic::Recovery(Recovery { length, remaining: None, quantiles, within: None })))
    }

    /// Makes a recovery find the least capacity with which the backlog drains in this time. If the traffic is random, that
    /// holds for the highest of the quantiles, or with none for the mean. The recovery's rows follow that of the capacity.
    pub fn draining_within(mut self, time: f64) -> Result<Self> {
        let Topic::Recovery(recovery) = &mut self.topic else {
            return Err(Error::invalid("within", "only a recovery has a time to drain in"));
        };
        recovery.within = Some(positive("within", time)?);
        Ok(self)
    }

    /// Sets what the link still sends in that outage. By default it is as in the link's own outages, or else nothing.
    pub fn leaving(mut self, remaining: Remaining) -> Result<Self> {
        let Topic::Recovery(recovery) = &mut self.topic else {
            return Err(Error::invalid("outage_capacity", "only a recovery has an outage of its own"));
        };
        recovery.remaining = Some(remaining.checked()?);
        Ok(self)
    }
}
