//! What can be asked of a multiplexer.

use serde::{Deserialize, Serialize};

use super::answer::{Metric, named};
use super::multiplexer::Size;
use super::sharing::Slowness;
use crate::error::{Error, Result, non_negative, positive};

/// The least target above zero. It lies well above what the methods lose to underflow.
const RAREST_TARGET: f64 = 1e-250;

named! {
    /// A sort of question, as the commands name them.
    Ask {
        /// As [`Question::describe`].
        Describe = "describe",
        /// As [`Question::overflow`].
        Overflow = "overflow",
        /// As [`Question::loss`].
        Loss = "loss",
        /// As [`Question::delay`].
        Delay = "delay",
        /// As [`Question::least_capacity`].
        SizeCapacity = "size-capacity",
        /// As [`Question::least_buffer`].
        SizeBuffer = "size-buffer",
        /// As [`Question::most_sources`].
        Admit = "admit",
        /// As [`Question::sources`].
        Sources = "sources",
        /// As [`Question::burst_for_loss`].
        FitBurst = "fit-burst",
        /// As [`Question::speed`].
        Speed = "speed",
        /// As [`Question::blocking`].
        Blocking = "blocking",
    }
}

impl Ask {
    pub(crate) fn needs_capacity(self) -> bool {
        !matches!(self, Self::Describe | Self::SizeCapacity | Self::Sources)
    }

    /// Unless its target is about a shared link.
    pub(crate) fn needs_buffer(self) -> bool {
        matches!(self, Self::Loss | Self::SizeCapacity | Self::Admit | Self::FitBurst)
    }

    pub(crate) fn needs_target(self) -> bool {
        matches!(self, Self::SizeCapacity | Self::SizeBuffer | Self::Admit | Self::FitBurst)
    }
}

/// What a link must achieve. A probability of 0 means never.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Target {
    /// At most this share of the offered traffic is lost.
    Loss(f64),
    /// P(Q > buffer) is at most this, in the queue with no upper limit.
    Overflow(f64),
    /// At most this share of any class's downloads is [slow](Metric::Slow). The buffer plays no part.
    Slow(f64),
    /// At most this share of any class's attempts is refused. The buffer plays no part.
    Blocking(f64),
}

impl Target {
    /// The probability that must not be exceeded.
    pub fn probability(self) -> f64 {
        let (Self::Loss(probability)
        | Self::Overflow(probability)
        | Self::Slow(probability)
        | Self::Blocking(probability)) = self;
        probability
    }

    /// What that is the value of.
    pub fn metric(self) -> Metric {
        match self {
            Self::Loss(_) => Metric::Loss,
            Self::Overflow(_) => Metric::Overflow,
            Self::Slow(_) => Metric::Slow,
            Self::Blocking(_) => Metric::Blocking,
        }
    }

    pub(crate) fn is_of_sharing(self) -> bool {
        matches!(self, Self::Slow(_) | Self::Blocking(_))
    }

    /// For work that has a queue to keep the target in.
    pub(crate) fn of_a_queue(self, work: &str) -> Result<Self> {
        let refusal =
            || Error::invalid("target", format!("{work} takes a loss or an overflow target, not {}", self.metric()));
        (!self.is_of_sharing()).then_some(()).ok_or_else(refusal).and(self.checked())
    }

    pub(crate) fn checked(self) -> Result<Self> {
        let (field, probability) = (self.metric().name(), self.probability());
        if probability == 0.0 || (RAREST_TARGET..1.0).contains(&probability) {
            return Ok(self);
        }
        let message =
            format!("the {field} target must be below 1, and 0 or at least {RAREST_TARGET:e}, not {probability:?}");
        Err(Error::invalid(field, message))
    }
}

/// A question about a [`Multiplexer`](crate::Multiplexer), in steady state unless it is given times.
#[derive(Debug, Clone, PartialEq)]
pub struct Question {
    pub(crate) topic: Topic,
    pub(crate) times: Vec<f64>,
    /// On a shared link: what "slow" means, and the one class that the question or its target is about.
    pub(crate) slowness: Slowness,
    pub(crate) class: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Topic {
    Describe,
    Overflow(Vec<Size>),
    /// Of the class with this name, or of all.
    Loss(Option<String>),
    Delay(Vec<f64>),
    Capacity(Target),
    Buffer(Target),
    Sources {
        with_law: bool,
    },
    Admit(Admission),
    /// The burst length of this class that gives this loss.
    Burst(String, f64),
    /// With these quantiles.
    Speed(Vec<f64>),
    Blocking,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Admission {
    pub class: String,
    pub target: Target,
    pub horizon: Option<f64>,
    /// Another class, and the count to give it first.
    pub beside: Option<(String, u64)>,
}

impl Topic {
    pub fn ask(&self) -> Ask {
        match self {
            Self::Describe => Ask::Describe,
            Self::Overflow(_) => Ask::Overflow,
            Self::Loss(_) => Ask::Loss,
            Self::Delay(_) => Ask::Delay,
            Self::Capacity(_) => Ask::SizeCapacity,
            Self::Buffer(_) => Ask::SizeBuffer,
            Self::Sources { .. } => Ask::Sources,
            Self::Admit(_) => Ask::Admit,
            Self::Burst(..) => Ask::FitBurst,
            Self::Speed(_) => Ask::Speed,
            Self::Blocking => Ask::Blocking,
        }
    }

    /// What it is about, if that is a shared link and not a queue.
    pub fn sharing_metric(&self) -> Option<Metric> {
        match self {
            Self::Speed(_) => Some(Metric::Slow),
            Self::Blocking => Some(Metric::Blocking),
            _ => self.target().filter(|target| target.is_of_sharing()).map(Target::metric),
        }
    }

    pub fn target(&self) -> Option<Target> {
        match self {
            Self::Capacity(target) | Self::Buffer(target) | Self::Admit(Admission { target, .. }) => Some(*target),
            Self::Burst(_, loss) => Some(Target::Loss(*loss)),
            _ => None,
        }
    }
}

fn checked_quantiles(quantiles: impl IntoIterator<Item = f64>) -> Result<Vec<f64>> {
    let checked = |share: f64| match share > 0.0 && share < 1.0 {
        true => Ok(share),
        false => Err(Error::invalid("quantile", format!("a quantile lies between 0 and 1, like 0.99, not {share}"))),
    };
    quantiles.into_iter().map(checked).collect()
}

impl Question {
    fn about(topic: Topic) -> Self {
        Self { topic, times: Vec::new(), slowness: Slowness::default(), class: None }
    }

    /// What is this traffic? Its moments and, given a capacity, how it loads the link.
    pub fn describe() -> Self {
        Self::about(Topic::Describe)
    }

    /// P(Q > level) for each level, with the link's buffer.
    pub fn overflow(levels: impl IntoIterator<Item = Size>) -> Result<Self> {
        let levels = levels.into_iter().map(|level| level.checked("level")).collect::<Result<_>>()?;
        Ok(Self::about(Topic::Overflow(levels)))
    }

    /// The share of the offered traffic that is lost. Over time, also the loss so far.
    pub fn loss() -> Self {
        Self::about(Topic::Loss(None))
    }

    /// The share of one class's traffic that is lost, in steady state.
    pub fn loss_of(class: &str) -> Self {
        Self::about(Topic::Loss(Some(class.to_string())))
    }

    /// The mean content, and the mean and these quantiles of the wait of traffic that is not lost.
    /// Over time, the mean content alone.
    pub fn delay(quantiles: impl IntoIterator<Item = f64>) -> Result<Self> {
        Ok(Self::about(Topic::Delay(checked_quantiles(quantiles)?)))
    }

    /// What subscribers get where each burst is a download, and downloads share the link max-min fairly: each class's
    /// mean speed, its chance of a [slow](Metric::Slow) download, and these quantiles of the speed.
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
        Ok(Self::about(Topic::Speed(checked_quantiles(quantiles)?)))
    }

    /// The share of each class's attempts that are refused, where a burst needs its whole peak or is turned away.
    pub fn blocking() -> Self {
        Self::about(Topic::Blocking)
    }

    /// Sets the share of its plan below which a download is slow. The default is 0.8.
    pub fn with_share(mut self, share: f64) -> Result<Self> {
        self.require_speed("share")?;
        let too_high = || Error::invalid("share", format!("share is a part of the plan, like 0.8 or 80%, not {share}"));
        self.slowness.share = Some(positive("share", share)?).filter(|share| *share <= 1.0).ok_or_else(too_high)?;
        Ok(self)
    }

    /// Judges speed tests of this length by their average, in place of downloads as they start.
    pub fn with_test(mut self, length: f64) -> Result<Self> {
        self.require_speed("test")?;
        self.slowness.test = Some(positive("test", length)?);
        Ok(self)
    }

    fn require_speed(&self, field: &'static str) -> Result<()> {
        let refusal = || Error::invalid(field, format!("{field} goes with speed, or with a target for slow"));
        (self.topic.sharing_metric() == Some(Metric::Slow)).then_some(()).ok_or_else(refusal)
    }

    /// Makes a question or a target of speed or blocking one about this class alone.
    pub fn for_class(self, class: &str) -> Result<Self> {
        let refusal = || Error::invalid("class", "only a target for slow or blocking can be one class's own");
        self.topic.sharing_metric().map(|_| Self { class: Some(class.to_string()), ..self }).ok_or_else(refusal)
    }

    /// The least capacity that meets the target with the link's buffer.
    pub fn least_capacity(target: Target) -> Result<Self> {
        Ok(Self::about(Topic::Capacity(target.checked()?)))
    }

    /// The least buffer that meets the target at the link's capacity. If the link's own buffer is a number of
    /// packets, so is the answer.
    pub fn least_buffer(target: Target) -> Result<Self> {
        Ok(Self::about(Topic::Buffer(target.of_a_queue("the least buffer")?)))
    }

    /// The most sources of a class, in all, that meet the target with the other classes as they are.
    /// With a horizon, the target must hold from the initial state up to that time.
    pub fn most_sources(class: &str, target: Target, horizon: Option<f64>) -> Result<Self> {
        let horizon = horizon.map(|horizon| positive("horizon", horizon)).transpose()?;
        if horizon.is_some() {
            target.of_a_queue("an admission with a horizon")?;
        }
        let admission = Admission { class: class.to_string(), target: target.checked()?, horizon, beside: None };
        Ok(Self::about(Topic::Admit(admission)))
    }

    /// The mean burst of an on-off class at which the link loses this share of all its traffic.
    /// The class keeps its peak and its mean rate.
    pub fn burst_for_loss(class: &str, loss: f64) -> Result<Self> {
        let loss = Target::Loss(positive("loss", loss)?).checked()?.probability();
        Ok(Self::about(Topic::Burst(class.to_string(), loss)))
    }

    /// Makes an admission one point of the admissible region: the most sources beside this many of another
    /// class. Its answers then begin with a [`CountBeside`](Metric::CountBeside).
    pub fn beside(mut self, class: &str, count: u64) -> Result<Self> {
        match &mut self.topic {
            Topic::Admit(admission) if admission.class == class => {
                return Err(Error::invalid("beside", "beside names the class that is being admitted; name another"));
            }
            Topic::Admit(admission) => admission.beside = Some((class.to_string(), count)),
            _ => return Err(Error::invalid("beside", "only an admission is asked beside another class")),
        }
        Ok(self)
    }

    /// The mean and variance of the rate, its chance of exceeding the capacity, and the mean number
    /// of active sources in each class, at these times after the initial state.
    pub fn sources(times: impl IntoIterator<Item = f64>) -> Result<Self> {
        Self::about(Topic::Sources { with_law: false }).at_times(times)
    }

    /// As [`sources`](Self::sources), with the whole law of each class's active sources and of the
    /// total rate. Values less likely than 1e-15 are left out.
    pub fn source_laws(times: impl IntoIterator<Item = f64>) -> Result<Self> {
        Self::about(Topic::Sources { with_law: true }).at_times(times)
    }

    /// Asks at these times after the initial state, in place of the steady state.
    pub fn at_times(mut self, times: impl IntoIterator<Item = f64>) -> Result<Self> {
        self.times = times.into_iter().map(|time| non_negative("time", time)).collect::<Result<_>>()?;
        let is_steady =
            matches!(self.topic, Topic::Describe | Topic::Loss(Some(_)) | Topic::Speed(_) | Topic::Blocking)
                || self.topic.target().is_some();
        if is_steady && !self.times.is_empty() {
            return Err(Error::invalid("time", "this question is about the steady state, and takes no time"));
        }
        Ok(self)
    }
}
