//! What can be asked of a multiplexer. A [`Question`] checks its inputs, and holds the question of one kind of system.

use super::ask::Ask;
use crate::answer::target::checked_quantile;
use crate::answer::{Size, Target};
use crate::error::{Error, Result, non_negative, positive};
use crate::flow::question::{FlowQuestion, FlowTopic};
use crate::flow::slowness::Slowness;
use crate::forecast::question::{Forecast, SafeLoad};
use crate::limiter::question::LimiterQuestion;
use crate::per_class::question::{Scope, Sought, Targets};
use crate::queue::ask::question::{Admission, QueueQuestion};
use crate::queue::ask::recovery::Recovery;

/// A question about a [`Multiplexer`](crate::Multiplexer), in steady state unless it is given times.
#[derive(Debug, Clone, PartialEq)]
pub struct Question {
    pub(crate) topic: Topic,
    pub(crate) scope: Scope,
    /// For one point of an admissible region: another class, and the count to give it first.
    pub(crate) beside: Option<(String, u64)>,
}

/// The kind of system that a question is about, with that system's own question.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Topic {
    Describe,
    Queue(QueueQuestion),
    Flow(FlowQuestion),
    Targets(Targets),
    Limiter(LimiterQuestion),
    Recovery(Recovery),
    Forecast(Forecast),
    /// The least buffer, or the least burst of a policer, with which TCP gets a share of the rate.
    TcpBuffer(Option<f64>),
    TcpBurst {
        rate: f64,
        share: Option<f64>,
    },
}

impl Topic {
    /// The class whose count it finds.
    pub fn admitted(&self) -> Option<&String> {
        match self {
            Self::Queue(asked) => asked.admitted(),
            Self::Flow(asked) => asked.topic.admitted(),
            Self::Targets(asked) => asked.admitted(),
            _ => None,
        }
    }
}

pub(crate) fn checked_quantiles(quantiles: impl IntoIterator<Item = f64>) -> Result<Vec<f64>> {
    quantiles.into_iter().map(checked_quantile).collect()
}

impl Question {
    pub(crate) fn about(topic: Topic) -> Self {
        Self { topic, scope: Scope::default(), beside: None }
    }

    fn of_a_queue(question: QueueQuestion) -> Self {
        Self::about(Topic::Queue(question))
    }

    fn of_a_shared_link(topic: FlowTopic) -> Self {
        Self::about(Topic::Flow(FlowQuestion { topic, slowness: Slowness::default() }))
    }

    fn for_own_targets(sought: Sought) -> Self {
        Self::about(Topic::Targets(Targets::new(sought, Vec::new())))
    }

    /// Says whether the least buffer is a number of packets. Any other question stays as it is.
    pub(crate) fn counting_packets(mut self, counts_packets: Option<bool>) -> Self {
        if let Topic::Queue(QueueQuestion::Buffer { in_packets, .. })
        | Topic::Targets(Targets { sought: Sought::Buffer { in_packets }, .. }) = &mut self.topic
        {
            *in_packets = counts_packets;
        }
        self
    }

    /// What is this traffic? Its moments and, given a capacity, how it loads the link.
    pub fn describe() -> Self {
        Self::about(Topic::Describe)
    }

    /// P(Q > level) for each level, with the link's buffer.
    pub fn overflow(levels: impl IntoIterator<Item = Size>) -> Result<Self> {
        let levels = levels.into_iter().map(|level| level.checked("level")).collect::<Result<_>>()?;
        Ok(Self::of_a_queue(QueueQuestion::Overflow { levels, times: Vec::new() }))
    }

    /// The share of the offered traffic that is lost. Over time, also the loss so far.
    pub fn loss() -> Self {
        Self::of_a_queue(QueueQuestion::LOSS)
    }

    /// The mean content, and the mean and these quantiles of the wait of traffic that is not lost.
    /// Over time, the mean content alone.
    pub fn delay(quantiles: impl IntoIterator<Item = f64>) -> Result<Self> {
        Ok(Self::of_a_queue(QueueQuestion::delay(checked_quantiles(quantiles)?)))
    }

    /// What subscribers get where each burst is a download, and downloads share the link max-min fairly: each class's
    /// mean speed, its probability of a [slow](crate::Metric::Slow) download, and these quantiles of the speed.
    ///
    /// ```
    /// use statmux::{Class, Metric, Multiplexer, Question, Source};
    ///
    /// let homes = Class::new("homes", 250, Source::on_off_by_activity(100e6, 0.03)?)?;
    /// let outcome = Multiplexer::new([homes])?.with_capacity(1.2e9)?.answer(&Question::speed([0.05])?)?;
    /// assert_eq!(outcome.get(Metric::Slow).map(|slow| format!("{:.4}", slow.value)).as_deref(), Some("0.0195"));
    /// # Ok::<(), statmux::Error>(())
    /// ```
    pub fn speed(quantiles: impl IntoIterator<Item = f64>) -> Result<Self> {
        Ok(Self::of_a_shared_link(FlowTopic::Speed(checked_quantiles(quantiles)?)))
    }

    /// The share of each class's attempts that are refused, where a burst needs its whole peak or is turned away.
    pub fn blocking() -> Self {
        Self::of_a_shared_link(FlowTopic::Blocking)
    }

    /// Sets the share of its plan below which a download is slow. The default is 0.8.
    pub fn with_share(mut self, share: f64) -> Result<Self> {
        let slowness = self.slowness("share")?;
        let too_high = || Error::invalid("share", format!("share is a part of the plan, like 0.8 or 80%, not {share}"));
        slowness.share = Some(positive("share", share)?).filter(|share| *share <= 1.0).ok_or_else(too_high)?;
        Ok(self)
    }

    /// Judges speed tests of this length by their average, in place of downloads as they start.
    pub fn with_test(mut self, length: f64) -> Result<Self> {
        let slowness = self.slowness("test")?;
        slowness.test = Some(positive("test", length)?);
        Ok(self)
    }

    /// What "slow" means in this question, if it is about downloads that may be slow.
    pub(super) fn slowness(&mut self, field: &'static str) -> Result<&mut Slowness> {
        match &mut self.topic {
            Topic::Flow(asked) if asked.is_of_slow_downloads() => Ok(&mut asked.slowness),
            Topic::Targets(asked) if asked.given.is_empty() => Ok(&mut asked.slowness),
            Topic::Forecast(Forecast { safe_load: Some(SafeLoad::Plan { slowness, .. }), .. }) if field == "share" => {
                Ok(slowness)
            }
            _ => Err(Error::invalid(field, format!("{field} goes with speed, or with a target for slow"))),
        }
    }

    /// Makes a question, or the target of a size or an admission, one about this class alone. Its overflow is that of
    /// its queue, and its content is its own traffic in that queue.
    ///
    /// ```
    /// use statmux::{Class, Holding, Metric, Multiplexer, Question, Source};
    ///
    /// let talker = Source::on_off(1.0, Holding::exponential(1.0)?, Holding::exponential(2.0)?)?;
    /// let transfer = Source::on_off(2.0, Holding::exponential(2.0)?, Holding::exponential(7.0)?)?;
    /// let classes = [Class::new("voice", 5, talker)?.with_priority(1)?, Class::new("data", 3, transfer)?];
    /// let link = Multiplexer::new(classes)?.with_capacity(3.85)?;
    ///
    /// let outcome = link.answer(&Question::delay([0.99])?.for_class("data")?)?;
    /// assert_eq!(outcome.get(Metric::MeanDelay).map(|wait| format!("{:.4}", wait.value)).as_deref(), Some("1.9063"));
    /// # Ok::<(), statmux::Error>(())
    /// ```
    pub fn for_class(mut self, class: &str) -> Result<Self> {
        self.scope("class")?.class = Some(class.to_string());
        Ok(self)
    }

    /// Adds each class's own answers to those for all traffic. A link that
    /// [tells its classes apart](crate::Multiplexer::tells_classes_apart) gives them anyway.
    pub fn by_class(mut self) -> Result<Self> {
        self.scope("by_class")?.is_by_class = true;
        Ok(self)
    }

    /// The classes that this question is about, if it can tell them apart.
    fn scope(&mut self, field: &'static str) -> Result<&mut Scope> {
        let ask = match self.topic {
            Topic::Describe => Ask::Describe,
            Topic::Queue(QueueQuestion::Sources { .. }) => Ask::Sources,
            Topic::Queue(QueueQuestion::BurstLength { .. }) => Ask::FitBurst,
            Topic::Recovery(_) => Ask::Recover,
            Topic::Forecast(_) => Ask::Forecast,
            _ => return Ok(&mut self.scope),
        };
        Err(Error::invalid(field, format!("the question {ask} is about all classes together")))
    }

    /// The least capacity that meets [every class's own targets](crate::Class::with_target). After the capacity come
    /// the values that the targets speak of, and one of them [binds](crate::Answer::binds).
    pub fn capacity_for_targets() -> Self {
        Self::for_own_targets(Sought::Capacity)
    }

    /// The same for each queue's least buffer. Targets for the delay are only checked, as a buffer cannot help them.
    pub fn buffers_for_targets() -> Self {
        Self::for_own_targets(Sought::Buffer { in_packets: None })
    }

    /// The same for the most sources of a class.
    pub fn sources_for_targets(class: &str) -> Self {
        Self::for_own_targets(Sought::Count(class.to_string()))
    }

    /// Makes a size or an admission meet this target as well as the one that it was given.
    pub fn and(self, target: Target) -> Result<Self> {
        let so_far = match self.topic {
            Topic::Queue(asked) => Targets::of(&asked),
            Topic::Flow(FlowQuestion { topic, slowness }) => {
                let sought = topic.admitted().cloned().map_or(Sought::Capacity, Sought::Count);
                topic.target().map(|first| Targets { sought, given: vec![first], slowness })
            }
            Topic::Targets(asked) if !asked.given.is_empty() => Some(asked),
            _ => None,
        };
        let mut targets = so_far
            .ok_or_else(|| Error::invalid("target", "a second target goes with a first one, in the steady state"))?;
        targets.given.push(target.checked()?);
        Ok(Self { topic: Topic::Targets(targets), ..self })
    }

    /// The least capacity that meets the target with the link's buffer. On a link with several queues, every class
    /// has to meet it, here and in the next two.
    pub fn least_capacity(target: Target) -> Result<Self> {
        Ok(match target.checked()?.is_of_sharing() {
            true => Self::of_a_shared_link(FlowTopic::Capacity(target)),
            false => Self::of_a_queue(QueueQuestion::least_capacity(target)),
        })
    }

    /// The least buffer that meets the target at the link's capacity. If the link's own buffer is a number of
    /// packets, so is the answer.
    pub fn least_buffer(target: Target) -> Result<Self> {
        Ok(Self::of_a_queue(QueueQuestion::Buffer { target: target.of_a_queue("the least buffer")?, in_packets: None }))
    }

    /// The most sources of a class, in all, that meet the target with the other classes as they are.
    /// With a horizon, the target must hold from the initial state up to that time.
    pub fn most_sources(class: &str, target: Target, horizon: Option<f64>) -> Result<Self> {
        let (class, horizon) = (class.to_string(), horizon.map(|horizon| positive("horizon", horizon)).transpose()?);
        if horizon.is_some() {
            target.of_a_queue("an admission with a horizon")?;
        }
        Ok(match target.checked()?.is_of_sharing() {
            true => Self::of_a_shared_link(FlowTopic::Admit { class, target }),
            false => Self::of_a_queue(QueueQuestion::Admit(Admission { class, target, horizon, most: None })),
        })
    }

    /// The mean burst of an on-off class at which the link loses this share of all its traffic.
    /// The class keeps its peak and its mean rate.
    pub fn burst_for_loss(class: &str, loss: f64) -> Result<Self> {
        let loss = Target::Loss(positive("loss", loss)?).checked()?.probability();
        Ok(Self::of_a_queue(QueueQuestion::BurstLength { class: class.to_string(), loss }))
    }

    /// Makes an admission one point of the admissible region: the most sources beside this many of another
    /// class. Its answers then begin with a [`CountBeside`](crate::Metric::CountBeside).
    pub fn beside(self, class: &str, count: u64) -> Result<Self> {
        match self.topic.admitted() {
            None => Err(Error::invalid("beside", "only an admission is asked beside another class")),
            Some(admitted) if admitted == class => {
                Err(Error::invalid("beside", "beside names the class that is being admitted; name another"))
            }
            Some(_) => Ok(Self { beside: Some((class.to_string(), count)), ..self }),
        }
    }

    /// The mean and variance of the rate, its probability of exceeding the capacity, and the mean number
    /// of active sources in each class, at these times after the initial state.
    pub fn sources(times: impl IntoIterator<Item = f64>) -> Result<Self> {
        Self::of_a_queue(QueueQuestion::Sources { with_distribution: false, times: Vec::new() }).at_times(times)
    }

    /// As [`sources`](Self::sources), with the whole distribution of each class's active sources and of the
    /// total rate. Values less likely than 1e-15 are left out.
    pub fn source_laws(times: impl IntoIterator<Item = f64>) -> Result<Self> {
        Self::of_a_queue(QueueQuestion::Sources { with_distribution: true, times: Vec::new() }).at_times(times)
    }

    /// Asks at these times after the initial state, in place of the steady state.
    pub fn at_times(mut self, times: impl IntoIterator<Item = f64>) -> Result<Self> {
        let given = times.into_iter().map(|time| non_negative("time", time)).collect::<Result<Vec<_>>>()?;
        match &mut self.topic {
            Topic::Queue(
                QueueQuestion::Overflow { times, .. }
                | QueueQuestion::Loss { times }
                | QueueQuestion::Delay { times, .. }
                | QueueQuestion::Sources { times, .. },
            )
            | Topic::Forecast(Forecast { times, .. }) => *times = given,
            _ if given.is_empty() => {}
            _ => return Err(Error::invalid("time", "this question is about the steady state, and takes no time")),
        }
        Ok(self)
    }
}
