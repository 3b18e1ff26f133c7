//! From a question to its answers: chooses methods, and asks them what the question needs.

mod admission;
mod batch;
mod controller;
mod describe;
mod fitting;
mod horizon;
mod measure;
mod measured;
mod outcome;
mod search;
mod sizing;

pub use batch::batch;
pub use controller::Controller;
pub use fitting::Fit;
pub use outcome::{Answer, Outcome};

use crate::error::{Error, ErrorKind, Result};
use crate::method::Method;
use crate::method::figure::FLOOR;
use crate::method::solver::{Context, SourcesAt};
use crate::model::answer::{Kind, Stop};
use crate::model::multiplexer::Multiplexer;
use crate::model::options::Options;
use crate::model::question::{Question, Topic};
use crate::model::warning::WarningKind;

/// Which methods answer a question.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub enum Choice {
    /// The most trustworthy method that applies and fits the budget. A warning says why, if it is not exact.
    #[default]
    Auto,
    /// Every method that applies, side by side. A warning says why each other one does not.
    All,
    /// These methods, side by side. It is an error if one does not apply.
    These(Vec<Method>),
}

impl Choice {
    /// From `["auto"]`, `["all"]`, or the names of methods.
    pub fn from_names(names: &[impl AsRef<str>]) -> Result<Self> {
        let names: Vec<&str> = names.iter().map(|name| name.as_ref().trim()).collect();
        match names[..] {
            [] | ["auto"] => Ok(Self::Auto),
            ["all"] => Ok(Self::All),
            _ if names.contains(&"auto") || names.contains(&"all") => {
                Err(Error::invalid("method", "the methods auto and all stand alone; to compare, list methods by name"))
            }
            _ => names.iter().map(|name| name.parse()).collect::<Result<_>>().map(Self::These),
        }
    }
}

impl From<Method> for Choice {
    fn from(method: Method) -> Self {
        Self::These(vec![method])
    }
}

impl Multiplexer {
    /// Answers a question by the most trustworthy method that applies.
    pub fn answer(&self, question: &Question) -> Result<Outcome> {
        self.answer_with(question, Choice::Auto, &Options::default())
    }

    /// Answers a question by the chosen methods.
    pub fn answer_with(&self, question: &Question, choice: impl Into<Choice>, options: &Options) -> Result<Outcome> {
        options.check()?;
        let (choice, thrifty) = (choice.into(), options.thrifty());
        let context = Context::new(if matches!(choice, Choice::These(_)) { options } else { &thrifty });
        let asked = Asked { multiplexer: self, question, context: &context };
        let answers = match choice {
            _ if question.topic == Topic::Describe => describe::describe(self, &context)?,
            Choice::Auto => asked.by_the_best()?,
            Choice::All => asked.by_all()?,
            Choice::These(methods) => {
                outcome::side_by_side(methods.iter().map(|&m| asked.by(m)).collect::<Result<_>>()?)
            }
        };
        warn_of_accuracy(&answers, &context);
        Ok(Outcome { answers, warnings: context.into_warnings() })
    }
}

struct Asked<'a> {
    multiplexer: &'a Multiplexer,
    question: &'a Question,
    context: &'a Context<'a>,
}

impl Asked<'_> {
    /// One method's answers. Its warnings count only if it does answer.
    fn by(&self, method: Method) -> Result<Vec<Answer>> {
        let context = Context::new(self.context.options);
        let (multiplexer, times) = (self.multiplexer, &self.question.times);
        let answers = match &self.question.topic {
            Topic::Describe => describe::describe(multiplexer, &context),
            Topic::Overflow(levels) => measure::overflow(multiplexer.queue()?, levels, times, method, &context),
            Topic::Sources { with_law } => {
                measure::sources(SourcesAt { traffic: multiplexer, times, with_law: *with_law }, method)
            }
            Topic::Admit(asked) => admission::most_sources(multiplexer, asked, method, &context),
            Topic::Loss => measure::loss(multiplexer.queue()?, times, method, &context),
            Topic::Delay(quantiles) => measure::delay(multiplexer.queue()?, quantiles, times, method, &context),
            Topic::Capacity(target) => sizing::least_capacity(multiplexer, *target, method, &context),
            Topic::Buffer(target) => sizing::least_buffer(multiplexer.queue()?, *target, method, &context),
        };
        let answers = answers.and_then(|answers| match answers.iter().all(Answer::is_finite) {
            true => Ok(answers),
            false => Err(lost_all_digits()),
        });
        let answers = answers.map_err(|error| match error.kind() {
            ErrorKind::PastLimit if context.options.is_interrupted() => Error::interrupted(),
            ErrorKind::NotApplicable => Error::not_applicable(format!("{method} does not apply: {error}")),
            ErrorKind::PastLimit => Error::past_limit(format!("{method} is past its limit: {error}")),
            _ => error,
        })?;
        self.context.adopt(context.into_warnings());
        Ok(answers)
    }

    fn by_the_best(&self) -> Result<Vec<Answer>> {
        let is_replayable = self.multiplexer.is_one_trace() && !matches!(self.question.topic, Topic::Admit(_));
        if let Some(trace) = self.multiplexer.trace().filter(|_| is_replayable) {
            return self.for_trace(trace);
        }
        let ranked: &[Method] = match self.multiplexer {
            traffic if traffic.trace().is_some() => &[Method::Simulate],
            traffic if traffic.is_gaussian() => {
                &[Method::Exact, Method::OuSpectral, Method::Simulate, Method::GaussianUpper]
            }
            _ => &[Method::Exact, Method::Simulate, Method::Martingale, Method::Diffusion, Method::OuDominant],
        };
        let mut refusals = Vec::new();
        for &method in ranked {
            match self.by(method) {
                Err(error) if error.is_of_one_method() => refusals.push(error),
                Ok(answers) if !refusals.is_empty() => {
                    self.context.warn(WarningKind::Method, format!("used {method}, because {}", reasons(&refusals)));
                    return Ok(answers);
                }
                result => return result,
            }
        }
        Err(none_answered(refusals))
    }

    fn by_all(&self) -> Result<Vec<Answer>> {
        let (mut columns, mut refusals) = (Vec::new(), Vec::new());
        for &method in Method::ALL.iter().filter(|&&method| method != Method::SimulateCells) {
            match self.by(method) {
                Ok(answers) => columns.push(answers),
                Err(error) if error.is_of_one_method() => refusals.push(error),
                Err(error) => return Err(error),
            }
        }
        if columns.is_empty() {
            return Err(none_answered(refusals));
        }
        refusals.iter().for_each(|refusal| self.context.warn(WarningKind::Method, refusal.to_string()));
        Ok(outcome::side_by_side(columns))
    }
}

fn reasons(refusals: &[Error]) -> String {
    refusals.iter().map(Error::to_string).collect::<Vec<_>>().join("; and ")
}

/// A limit may be lifted, so if there is one, the methods that do not apply at all are not listed.
fn none_answered(refusals: Vec<Error>) -> Error {
    let (limited, others): (Vec<_>, Vec<_>) =
        refusals.into_iter().partition(|error| error.kind() == ErrorKind::PastLimit);
    if limited.is_empty() { Error::not_applicable(reasons(&others)) } else { Error::past_limit(reasons(&limited)) }
}

fn lost_all_digits() -> Error {
    Error::past_limit("the arithmetic broke down, as the model's scales lie too far apart")
}

fn warn_of_accuracy(answers: &[Answer], context: &Context) {
    if answers.iter().any(|answer| answer.kind == Kind::UpperBound && answer.value == FLOOR) {
        let message = format!("a value is above zero but too small to compute; {FLOOR:e} is given as its upper bound");
        context.warn(WarningKind::Accuracy, message);
    }
    for (answer, sampling) in answers.iter().filter_map(|answer| Some((answer, answer.sampling?))) {
        if answer.kind == Kind::UpperBound {
            context.warn(
                WarningKind::Accuracy,
                "the simulation never saw the event, so a value is only an upper limit, at the stated confidence",
            );
        }
        match sampling.stopped_by {
            Stop::Budget => context.warn(
                WarningKind::Accuracy,
                "the budget ran out before the precision was reached; a larger budget narrows the interval",
            ),
            Stop::Interrupt => {
                context.warn(WarningKind::Accuracy, "the simulation was interrupted before the precision was reached")
            }
            _ => {}
        }
    }
    if let Some(answer) = answers.iter().find(|answer| answer.kind == Kind::Estimate && answer.error.is_some()) {
        let message = format!(
            "{} could not confirm its usual accuracy for every value; those are marked as estimates, with their range",
            answer.method
        );
        context.warn(WarningKind::Accuracy, message);
    }
}
