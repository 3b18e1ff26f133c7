//! `auto` for a trace: replay where the data can support the question, and a fitted model where not.

use super::{Answer, Asked};
use crate::error::Result;
use crate::fit::Family;
use crate::method::Method;
use crate::method::solver::Context;
use crate::model::answer::{Kind, Metric};
use crate::model::class::Class;
use crate::model::multiplexer::{Multiplexer, Queue};
use crate::model::question::Topic;
use crate::model::source::{Model, Source};
use crate::model::trace::Trace;
use crate::model::warning::WarningKind;
use crate::numeric::{largest, smallest};

/// A target must allow this many samples' worth of loss or overflow for replay to settle it.
const LEAST_SUPPORT: f64 = 5.0;

impl Asked<'_> {
    pub(super) fn for_trace(&self, trace: &Trace) -> Result<Vec<Answer>> {
        let of_replay = Context::new(self.context.options);
        let replayed = Asked { context: &of_replay, ..*self }.by(Method::Replay)?;
        let answers = self.extrapolated(trace, replayed);
        if matches!(self.question.topic, Topic::Buffer(_)) && answers[0].method != Method::Replay {
            // Replay's warnings are about a smaller buffer. This gives those that hold for the model's.
            let sized = Queue { buffer: answers[0].value, ..self.multiplexer.queue()? };
            Method::Replay.solver().steady(sized, self.context)?;
        } else {
            self.context.adopt(of_replay.into_warnings());
        }
        Ok(answers)
    }

    /// Replay's answers, with a model's in place of those that the trace cannot support.
    fn extrapolated(&self, trace: &Trace, replayed: Vec<Answer>) -> Vec<Answer> {
        let is_unseen = |answer: &Answer| answer.value == 0.0 && answer.kind == Kind::Measured;
        let lacks_support = match self.question.topic {
            Topic::Capacity(target) | Topic::Buffer(target) => {
                target.probability() * (trace.sample_count() as f64) < LEAST_SUPPORT
            }
            Topic::Loss | Topic::Overflow(_) => replayed.iter().any(is_unseen),
            _ => false,
        };
        let replayed = self.with_range(trace, replayed);
        if !lacks_support {
            return replayed;
        }
        let short = "the trace is too short to show so rare an event";
        let modelled = match self.by_model(trace) {
            Ok(modelled) => modelled,
            Err(error) => {
                self.context.warn(
                    WarningKind::Data,
                    format!("{short}, and no model could stand in ({error}); the answer is optimistic"),
                );
                return replayed;
            }
        };
        let answers: Vec<Answer> = match self.question.topic {
            Topic::Capacity(_) | Topic::Buffer(_) if modelled[0].value > replayed[0].value => modelled,
            Topic::Capacity(_) | Topic::Buffer(_) => replayed,
            _ => replayed
                .into_iter()
                .zip(modelled)
                .map(|(seen, model)| if is_unseen(&seen) && model.value > 0.0 { model } else { seen })
                .collect(),
        };
        let outcome = match answers.iter().any(|answer| answer.method != Method::Replay) {
            true => "so the approximations here extrapolate with a Markov model fitted to it",
            false => {
                "and a Markov model fitted to it adds nothing to replay; measure for longer before relying on this"
            }
        };
        self.context.warn(WarningKind::Method, format!("{short}, {outcome}"));
        answers
    }

    /// The same question, with other classes in place of the trace.
    fn with_other_traffic(&self, classes: Vec<Class>, method: Method) -> Result<Vec<Answer>> {
        let rest = self.multiplexer.active().filter(|class| !matches!(class.source.0, Model::Trace(_))).cloned();
        let multiplexer = Multiplexer { classes: rest.chain(classes).collect(), ..*self.multiplexer };
        Asked { multiplexer: &multiplexer, question: self.question, context: &Context::new(self.context.options) }
            .by(method)
    }

    fn by_model(&self, trace: &Trace) -> Result<Vec<Answer>> {
        // No thread waits for another's fit: it might be the very one that was to finish it.
        let classes = match trace.stand_in.0.get() {
            Some(classes) => classes.clone(),
            None => {
                let fits = trace.fit(&[Family::Markov], &self.context.options.unhurried())?;
                let classes = fits[0].model.classes()?;
                trace.stand_in.0.get_or_init(|| classes).clone()
            }
        };
        let about_the_trace =
            |answer: &Answer| !matches!(answer.metric, Metric::CapacityPerSource | Metric::MultiplexingGain);
        let answers = self.with_other_traffic(classes, Method::Exact)?.into_iter().filter(about_the_trace);
        Ok(answers.map(|answer| Answer { kind: Kind::Approximation, error: None, interval: None, ..answer }).collect())
    }

    /// Gives each main answer the range that it spans over the whole trace and its four quarters.
    fn with_range(&self, trace: &Trace, mut answers: Vec<Answer>) -> Vec<Answer> {
        let of_quarter = |index| {
            let class = Class::new("quarter", 1, Source::trace(trace.stretch(index, 4)?)).ok()?;
            self.with_other_traffic(vec![class], Method::Replay).ok()
        };
        let quarters: Vec<Vec<Answer>> = (0..4).filter_map(of_quarter).collect();
        if (1..4).contains(&quarters.len()) {
            self.context.warn(
                WarningKind::Data,
                "some quarters of the trace have no answer of their own, and are missing from the range",
            );
        }
        for (i, answer) in answers.iter_mut().enumerate().filter(|_| !quarters.is_empty()) {
            let is_main = answer.target.is_none()
                || matches!(answer.metric, Metric::Capacity | Metric::Buffer | Metric::BufferDelay);
            let values = || quarters.iter().map(|quarter| quarter[i].value).chain([answer.value]);
            answer.interval =
                (is_main && answer.kind == Kind::Measured).then(|| (smallest(values()), largest(values())));
        }
        answers
    }
}
