//! Crosses the lists of a request into cases, and builds the link and the question of each.

use std::sync::Arc;

use super::ask::Ask;
use super::class_lists::settings;
use super::fields::Request;
use super::question::Question;
use crate::answer::{Setting, Target};
use crate::error::{Error, Result};
use crate::link::Multiplexer;
use crate::traffic::{Change, Class, Source};

/// The default targets of a forecast: the share of slow downloads on a plan, and the loss of a capture, which is seldom
/// long enough to show a rarer one.
const USUAL_SLOW: f64 = 0.01;
const USUAL_LOSS: f64 = 1e-3;

/// The one class that lacks a burst length, or else the one that has bursts at all.
fn bursting_class(link: &Multiplexer) -> Result<&str> {
    let named = |is_meant: fn(&Source) -> bool| -> Vec<&str> {
        link.traffic.classes.iter().filter(|class| is_meant(&class.source)).map(Class::name).collect()
    };
    match (&named(Source::lacks_burst_length)[..], &named(|source| source.mean_on().is_some())[..]) {
        ([only], _) | ([], [only]) => Ok(only),
        ([], []) => {
            Err(Error::invalid("class", "a loss is explained by the bursts of an on-off class, and there is none"))
        }
        _ => Err(Error::invalid("class", "several classes have bursts; name the one to fit with --class")),
    }
}

impl Request {
    /// The lists that cross to cases, the one that changes most slowly first.
    pub(crate) fn lists(&self) -> Vec<Vec<Setting>> {
        let beside = self.beside.as_ref().map_or(&[][..], |beside| &beside.count);
        let of_link = [
            settings(&self.capacity, Setting::Capacity),
            settings(&self.buffer, Setting::Buffer),
            settings(&self.rtt, Setting::Rtt),
            settings(beside, Setting::Beside),
            settings(&self.rate, Setting::Rate),
            settings(&self.burst, Setting::Burst),
            settings(&self.outage, Setting::Outage),
            settings(&self.target, Setting::Target),
            settings(&self.spared, Setting::Spared),
            settings(&self.share, Setting::Share),
            settings(&self.limit, Setting::Limit),
            settings(&self.plan, Setting::Plan),
            settings(&self.growth, Setting::Growth),
        ];
        self.sources.lists().into_iter().chain(of_link).filter(|list| !list.is_empty()).collect()
    }

    /// The link of one case.
    pub(crate) fn link_for(&self, link: &Multiplexer, varied: Option<usize>, case: &[Setting]) -> Result<Multiplexer> {
        let (mut link, mut change) = (link.clone(), Change::default());
        if let Some(content) = self.initial_content {
            link = link.with_initial_content(content)?;
        }

        for &setting in case {
            setting.add_to(&mut change);
            link = match (setting, varied) {
                (Setting::Capacity(capacity), _) => link.with_capacity(capacity)?,
                (Setting::Buffer(Some(buffer)), _) => link.with_buffer(buffer)?,
                (Setting::Buffer(None), _) => link.with_unbounded_buffer(),
                (Setting::Rtt(rtt), _) => {
                    let tcp = link.tcp().unwrap_or_default().with_rtt(rtt)?;
                    link.with_tcp(tcp)
                }
                (Setting::Count(count), Some(place)) => {
                    link.traffic.classes[place] = link.traffic.classes[place].recounted(count)?;
                    link
                }
                (Setting::Senders(senders), Some(place)) => {
                    link.traffic.classes[place] = link.traffic.classes[place].clone().with_senders(senders)?;
                    link
                }
                _ => link,
            };
        }
        if let Some(class) = varied.filter(|_| !change.is_empty()).map(|place| &mut link.traffic.classes[place]) {
            *class = class.changed(&change)?;
        }
        if varied.is_some() && self.question != Ask::Admit {
            link.traffic.require_traffic()?;
        }
        Ok(link)
    }

    fn with_plan_or_capture(&self, question: Question, plan: Option<f64>, target: Option<Target>) -> Result<Question> {
        let (slow, loss) = match target.filter(|_| self.question == Ask::Forecast) {
            None => (USUAL_SLOW, USUAL_LOSS),
            Some(Target::Slow(slow)) if plan.is_some() => (slow, USUAL_LOSS),
            Some(Target::Loss(loss)) if self.capture.is_some() => (USUAL_SLOW, loss),
            Some(_) => {
                let message = "in a forecast, slow goes with the peak of a plan, and loss with a capture";
                return Err(Error::invalid("target", message));
            }
        };
        let question = plan.into_iter().try_fold(question, |question, rate| question.for_plan(rate, slow))?;
        self.capture.iter().try_fold(question, |question, capture| question.with_capture(Arc::clone(capture), loss))
    }

    /// The question of one case.
    pub(crate) fn question_for(&self, link: &Multiplexer, case: &[Setting]) -> Result<Question> {
        /// The case's value from one list, if it has one.
        macro_rules! given {
            ($list:ident) => {
                case.iter().find_map(|setting| if let Setting::$list(value) = setting { Some(*value) } else { None })
            };
        }
        let target = || given!(Target).ok_or_else(|| Error::invalid("target", "this question needs a target"));
        let (rate, burst) = (given!(Rate).unwrap_or_default(), given!(Burst).unwrap_or_default());
        let (times, admitted) =
            (self.time.iter().copied(), self.class.as_ref().unwrap_or(&link.traffic.classes[0].name));
        let mut question = match (self.question, &self.class) {
            (Ask::Describe, _) => Question::describe(),
            (Ask::Overflow, _) => Question::overflow(self.level.iter().copied())?,
            (Ask::Loss, _) => Question::loss(),
            (Ask::SizeBuffer, _) if self.is_for_throughput(Some(link)) && self.in_packets == Some(true) => {
                let message = "the buffer that keeps a link busy is in bytes; its sentence gives the packets";
                return Err(Error::invalid("in_packets", message));
            }
            (Ask::SizeBuffer, _) if self.is_for_throughput(Some(link)) => Question::buffer_for_tcp(self.throughput)?,
            (Ask::SizeBurst, _) if self.is_for_throughput(Some(link)) => {
                Question::burst_for_tcp(rate, self.throughput)?
            }
            (Ask::Speed, _) if let Some((volume, time)) = self.deadline => Question::late_downloads(volume, time)?,
            (Ask::SizeCapacity, _) if self.target.is_empty() => Question::capacity_for_targets(),
            (Ask::SizeBuffer, _) if self.target.is_empty() => Question::buffers_for_targets(),
            (Ask::Admit, _) if self.target.is_empty() && self.horizon.is_none() => {
                Question::sources_for_targets(admitted)
            }
            (Ask::Delay, _) => Question::delay(self.quantile.iter().copied())?,
            (Ask::Speed, _) => Question::speed(self.quantile.iter().copied())?,
            (Ask::Blocking, _) => Question::blocking(),
            (Ask::SizeCapacity, _) => Question::least_capacity(target()?)?,
            (Ask::SizeBuffer, _) => Question::least_buffer(target()?)?,
            (Ask::Sources, _) if self.law => Question::source_laws([])?,
            (Ask::Sources, _) => Question::sources([])?,
            (Ask::FitBurst, Some(class)) => Question::burst_for_loss(class, target()?.probability())?,
            (Ask::FitBurst, None) => Question::burst_for_loss(bursting_class(link)?, target()?.probability())?,
            (Ask::Admit, _) => Question::most_sources(admitted, target()?, self.horizon)?,
            (Ask::SizeBurst, _) => Question::least_burst(rate, target()?)?,
            (Ask::SizeRate, _) => Question::least_rate(burst, target()?)?,
            (Ask::Limit, _) if self.shaper => Question::shaper(rate, burst, self.quantile.iter().copied())?,
            (Ask::Limit, _) => Question::policer(rate, burst)?,
            (Ask::Forecast, _) => Question::forecast(),
            (Ask::SizeServers, _) => {
                return Err(Error::invalid("question", "servers are sized for a pool, not for a link"));
            }
            (Ask::Recover, _) => {
                let length = given!(Outage).or(link.outage().map(|outage| outage.mean_length()));
                let recovery = Question::recovery(length.unwrap_or_default(), self.quantile.iter().copied())?;
                self.drain_within.into_iter().try_fold(recovery, Question::draining_within)?
            }
        };
        question = given!(Limit).into_iter().try_fold(question, Question::with_limit)?;
        question = self.with_plan_or_capture(question, given!(Plan), given!(Target))?;
        question = given!(Growth).into_iter().try_fold(question, Question::with_growth)?;
        question = self.confidence.into_iter().try_fold(question, Question::with_confidence)?;
        question = if self.per_client { question.per_client()? } else { question };
        question = given!(Spared).into_iter().try_fold(question, Question::sparing)?;
        question = self.top.into_iter().try_fold(question, Question::naming)?;
        question = self.refill_step.into_iter().try_fold(question, Question::refilled_every)?;
        question = self.outage_capacity.into_iter().try_fold(question, Question::leaving)?;
        let class = if self.question == Ask::Admit { &self.target_class } else { &self.class };
        if let Some(class) = class.as_ref().filter(|_| self.question != Ask::FitBurst) {
            question = question.for_class(class)?;
        }
        question = if self.by_class { question.by_class()? } else { question };
        question = question.counting_packets(self.in_packets);
        question = given!(Share).into_iter().try_fold(question, Question::with_share)?;
        if let Some(length) = self.test {
            question = question.with_test(length)?;
        }
        question = self.test_connections.into_iter().try_fold(question, Question::with_test_connections)?;
        question = self.also.iter().copied().try_fold(question, Question::and)?;
        match self.beside.as_ref().zip(given!(Beside)) {
            Some((beside, count)) => question.beside(&beside.class, count)?.at_times(times),
            None => question.at_times(times),
        }
    }
}
