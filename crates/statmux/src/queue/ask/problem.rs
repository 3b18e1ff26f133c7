//! One question about one queue, as each method answers it.

use std::borrow::Cow;
use std::cell::Cell;

use super::burst_length::{burst_for_loss, with_burst};
use super::question::QueueQuestion;
use super::{admit, evaluate, sizing};
use crate::answer::{Answer, Kind, Method, Metric, Pace, QueueKind, Target};
use crate::error::{Error, Result};
use crate::link::Multiplexer;
use crate::link::probe::not_offered;
use crate::queue::methods;
use crate::queue::offer::Profile;
use crate::queue::packet::two_scale;
use crate::queue::solver::SourcesAt;
use crate::study::{Context, Goal, Problem};
use crate::traffic::TrafficKind;
use crate::traffic::recording::with_recordings_in_step;

/// Coinciding packets seldom fill a buffer of more than so many.
const MANY_PACKETS: f64 = 100.0;

pub struct QueueProblem<'a> {
    pub link: &'a Multiplexer,
    pub question: &'a QueueQuestion,
    /// The link that decides which methods apply. An admission tries many counts, and a count of two stands for them.
    pub typical: Cow<'a, Multiplexer>,
    pub profile: Profile,
    /// See [`CountSearch::known_miss`](crate::study::search::count::CountSearch::known_miss).
    known_miss: Cell<Option<u64>>,
}

impl<'a> QueueProblem<'a> {
    /// The link must already be [on the line](Multiplexer::on_the_line).
    pub fn new(link: &'a Multiplexer, question: &'a QueueQuestion) -> Result<Self> {
        let typical = match question {
            QueueQuestion::Admit(admission) => Cow::Owned(link.clone().with_count(&admission.class, 2)?),
            QueueQuestion::BurstLength { class, .. } => {
                Cow::Owned(link.carrying(with_burst(&link.traffic, class, 1.0)?))
            }
            _ => Cow::Borrowed(link),
        };
        let profile = Profile::new(&typical.traffic, link.outage());
        Ok(Self { link, question, typical, profile, known_miss: Cell::default() })
    }

    /// The quantity that a method has to give. A wait is read from the tail of the content, so a method that has no
    /// mean may still give its quantiles.
    fn needed_metric(&self) -> Metric {
        match self.question {
            QueueQuestion::Loss { .. } => Metric::Loss,
            QueueQuestion::Delay { quantiles, times } if quantiles.is_empty() || !times.is_empty() => {
                Metric::MeanContent
            }
            _ => self.judged_by().filter(|target| target.wait().is_none()).map_or(Metric::Overflow, Target::metric),
        }
    }

    fn judged_by(&self) -> Option<Target> {
        if let QueueQuestion::Achieved(target) = self.question { Some(*target) } else { self.question.target() }
    }

    fn answers_on(&self, link: &Multiplexer, method: Method, context: &Context) -> Result<Vec<Answer>> {
        use QueueQuestion::*;
        match *self.question {
            Overflow { ref levels, ref times } => evaluate::overflow(link.queue()?, levels, times, method, context),
            Loss { ref times } => evaluate::loss(link.queue()?, times, method, context),
            Delay { ref quantiles, ref times } => evaluate::delay(link.queue()?, quantiles, times, method, context),
            Achieved(target) => {
                let figure = sizing::achieved(link.queue()?, target, method, context)?;
                Ok(vec![Answer::new(target.metric(), method, figure).of(link.queue()?)])
            }
            Sources { with_distribution, ref times } => {
                self.kind_by(method)?;
                let asked = SourcesAt { traffic: &link.traffic, queue: link.queue().ok(), times, with_distribution };
                let found = methods::of_sources(method, self.profile)?(asked, context)?;
                Ok(evaluate::rows_of_sources(asked, found, method))
            }
            Capacity { target, credit } => sizing::least_capacity(link, target, credit, method, context),
            Buffer { target, .. } => sizing::least_buffer(link.queue()?, target, method, context),
            Admit(ref admission) => admit::most_sources(link, admission, &self.known_miss, method, context),
            BurstLength { ref class, loss } => burst_for_loss(link.queue()?, class, loss, method, context),
        }
    }
}

impl Problem for QueueProblem<'_> {
    fn goal(&self) -> Goal {
        match self.question {
            QueueQuestion::Capacity { .. } | QueueQuestion::Buffer { .. } => Goal::LeastSize,
            QueueQuestion::Admit(_) => Goal::MostSources,
            QueueQuestion::BurstLength { .. } => Goal::Explain,
            _ => Goal::Evaluate,
        }
    }

    fn methods(&self) -> Vec<Method> {
        methods::listed(self.profile)
    }

    fn kind_by(&self, method: Method) -> Result<Kind> {
        methods::offer(method, self.profile)?.kind_for(self.profile)
    }

    fn require_offer(&self, method: Method) -> Result<()> {
        let (offer, refuse) = (methods::offer(method, self.profile)?, |why: &str| Err(Error::not_applicable(why)));
        if self.profile.queue == QueueKind::Packets && offer.queue == QueueKind::Fluid {
            return refuse("it knows only the fluid queue");
        }
        if self.profile.is_tagged && !offer.of_class {
            return refuse("it answers for all classes together");
        }
        let metrics = match self.question {
            QueueQuestion::Sources { .. } => return methods::of_sources(method, self.profile).map(drop),
            question if question.is_transient() => methods::transient(method, self.profile)?.metrics,
            _ => offer.steady,
        };
        if !metrics.contains(&self.needed_metric()) {
            return Err(not_offered(self.needed_metric()));
        }
        if self.judged_by().is_some_and(|target| target.probability() == 0.0) && !offer.shows_zero {
            return refuse("it cannot show that a probability is exactly 0");
        }
        Ok(())
    }

    fn answers(&self, method: Method, context: &Context) -> Result<Vec<Answer>> {
        let in_step = match method.pace() {
            Pace::Sampled => with_recordings_in_step(&self.link.traffic, self.question.admitted())?,
            _ => None,
        };
        let in_step = in_step.map(|traffic| self.link.carrying(traffic));
        let answers = self.answers_on(in_step.as_ref().unwrap_or(self.link), method, context)?;
        let queue = methods::offer(method, self.profile)?.queue;
        Ok(answers.into_iter().map(|answer| Answer { queue, ..answer }).collect())
    }

    /// An approximation is left out unless it was measured to be close for such traffic. It then says more than a bound.
    fn ranked(&self) -> Vec<(Method, Kind)> {
        let is_close = two_scale::is_in_range(&self.typical.traffic, self.profile.has_outages);
        let mut ranked = methods::ranked(self.profile);
        ranked.retain(|&(method, kind)| match method {
            Method::TwoScale => is_close,
            Method::Simulate | Method::Fitted | Method::LongMemory => true,
            _ => kind != Kind::Approximation,
        });
        // With no burst lengths, the fluid's bound is close unless the queue is short or its length is what is sought.
        let is_of_a_long_queue = self.link.buffer().zip(self.link.packet_unit()).is_some_and(|(buffer, packet)| {
            self.link.amount(buffer, self.link.capacity().unwrap_or(self.typical.traffic.mean_rate()))
                > MANY_PACKETS * packet
        });
        let is_about_the_buffer = !matches!(self.question, QueueQuestion::Buffer { .. } | QueueQuestion::Delay { .. });
        let prefers_bounds = self.profile.traffic == TrafficKind::Untimed && is_of_a_long_queue && is_about_the_buffer;
        let is_ahead_of_bounds = |(method, kind): &(Method, Kind)| {
            kind.rank() <= Kind::Estimate.rank()
                || matches!(method, Method::TwoScale | Method::Simulate) && !prefers_bounds
        };
        ranked.sort_by_key(|it| !is_ahead_of_bounds(it));
        ranked
    }

    fn has_close_bounds(&self) -> bool {
        self.profile.queue == QueueKind::Fluid
    }

    /// A missing burst length has a warning of its own, and for a contract there are only bounds.
    fn is_underspecified(&self) -> bool {
        matches!(self.profile.traffic, TrafficKind::Untimed | TrafficKind::Regulated)
    }
}
