//! `statmux`: questions, answers, fits and errors.

use std::fmt::Display;
use std::hash::Hash;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use statmux::{
    Answer, Choice, Class, Controller, Error, ErrorKind, Family, Fit, FittedModel, Kind, Method, Metric, Multiplexer,
    Options, Outcome, PathOf, Question, Result, Sample, Sampling, Size, Stop, Target, Warning, WarningKind, batch,
};

use crate::checks::{Plain, Shareable, implements};

implements!(Answer: Plain + PartialEq);
const _: fn(Answer) -> Metric = |it| it.metric;
const _: fn(Answer) -> Method = |it| it.method;
const _: fn(Answer) -> Kind = |it| it.kind;
const _: fn(Answer) -> f64 = |it| it.value;
const _: fn(Answer) -> Option<(f64, f64)> = |it| it.interval;
const _: fn(Answer) -> Option<f64> = |it| it.error;
const _: fn(Answer) -> Option<Sampling> = |it| it.sampling;
const _: fn(Answer) -> Option<f64> = |it| it.ratio;
const _: fn(Answer) -> Option<f64> = |it| it.time;
const _: fn(Answer) -> Option<f64> = |it| it.capacity;
const _: fn(Answer) -> Option<f64> = |it| it.buffer;
const _: fn(Answer) -> Option<f64> = |it| it.level;
const _: fn(Answer) -> Option<f64> = |it| it.quantile;
const _: fn(Answer) -> Option<f64> = |it| it.target;
const _: fn(Answer) -> Option<String> = |it| it.class;
const _: fn(Answer) -> Option<u64> = |it| it.active;
const _: fn(Answer) -> Option<f64> = |it| it.rate;
const _: fn(Answer) -> Option<f64> = |it| it.scale;

implements!(Choice: Plain + Default + From<Method> + PartialEq);
const _: Choice = Choice::Auto;
const _: Choice = Choice::All;
const _: fn(Vec<Method>) -> Choice = Choice::These;

fn choice_from_names(names: &[impl AsRef<str>]) -> Result<Choice> {
    Choice::from_names(names)
}

implements!(Controller: Plain);
const _: fn(&Multiplexer, &[&str], Target, &Options) -> Result<Controller> = Controller::new;
const _: fn(&mut Controller, usize) -> bool = Controller::admit;
const _: fn(&mut Controller, usize) -> bool = Controller::release;
const _: fn(&Controller) -> &[u64] = Controller::counts;
const _: fn(&Controller, &[u64]) -> bool = Controller::allows;

implements!(Error: Plain + Display + PartialEq + std::error::Error);
const _: fn(&Error) -> ErrorKind = Error::kind;
const _: fn(&Error) -> Option<&'static str> = Error::field;

implements!(ErrorKind: Plain + Copy + Eq + PartialEq);
const _: ErrorKind = ErrorKind::Invalid;
const _: ErrorKind = ErrorKind::NoAnswer;
const _: ErrorKind = ErrorKind::NotApplicable;
const _: ErrorKind = ErrorKind::PastLimit;
const _: ErrorKind = ErrorKind::Interrupted;

implements!(Family: Plain + Copy + Display + Eq + FromStr<Err = Error> + Hash + PartialEq);
const _: fn(Family) -> &'static str = Family::name;
const _: &[Family] = Family::ALL;

implements!(Fit: Plain + PartialEq);
const _: fn(Fit) -> Family = |it| it.family;
const _: fn(Fit) -> FittedModel = |it| it.model;
const _: fn(Fit) -> (f64, f64) = |it| it.capacity_ratios;
const _: fn(Fit) -> f64 = |it| it.loss;

implements!(FittedModel: Plain + PartialEq);
const _: fn(FittedModel) -> Option<(Vec<f64>, Vec<Vec<f64>>)> = |it| match it {
    FittedModel::Markov { rates, generator, .. } => Some((rates, generator)),
    _ => None,
};
const _: fn(FittedModel) -> Option<(u64, f64, f64, f64)> = |it| match it {
    FittedModel::OnOff { count, peak, mean_on, mean_off, .. } => Some((count, peak, mean_on, mean_off)),
    _ => None,
};
const _: fn(FittedModel) -> Option<(f64, f64, Vec<f64>, Vec<f64>, f64)> = |it| match it {
    FittedModel::Arma { mean, sd, ar, ma, interval, .. } => Some((mean, sd, ar, ma, interval)),
    _ => None,
};
const _: fn(FittedModel) -> Option<(f64, Vec<(f64, f64)>)> = |it| match it {
    FittedModel::OuSum { mean, components, .. } => Some((mean, components)),
    _ => None,
};
const _: fn(FittedModel) -> Option<(f64, f64, f64, f64)> = |it| match it {
    FittedModel::Fractional { mean, sd, hurst, interval, .. } => Some((mean, sd, hurst, interval)),
    _ => None,
};
const _: fn(&FittedModel) -> Result<Vec<Class>> = FittedModel::classes;

implements!(Kind: Plain + Copy + Display + Eq + Hash + PartialEq);
const _: fn(Kind) -> &'static str = Kind::name;

implements!(Method: Plain + Copy + Display + Eq + FromStr<Err = Error> + Hash + PartialEq);
const _: fn(Method) -> &'static str = Method::name;
const _: &[Method] = Method::ALL;

implements!(Metric: Plain + Copy + Display + Eq + Hash + PartialEq);
const _: fn(Metric) -> &'static str = Metric::name;
const _: fn(Metric) -> (i8, i8) = Metric::dimension;

implements!(Options: Shareable + Default);
const _: fn(Options) -> u64 = |it| it.seed;
const _: fn(Options) -> f64 = |it| it.precision;
const _: fn(Options) -> Duration = |it| it.budget;
const _: fn(Options) -> f64 = |it| it.confidence;
const _: fn(Options) -> Option<u64> = |it| it.replications;
const _: fn(Options) -> Option<f64> = |it| it.duration;
const _: fn(Options) -> Option<Arc<dyn Fn(f64) + Send + Sync>> = |it| it.progress;
const _: fn(Options) -> Arc<AtomicBool> = |it| it.interrupt;
const _: fn(&Options) -> Result<()> = Options::check_not_interrupted;

implements!(Outcome: Plain + PartialEq);
const _: fn(Outcome) -> Vec<Answer> = |it| it.answers;
const _: fn(Outcome) -> Vec<Warning> = |it| it.warnings;
const _: fn(&Outcome, Metric) -> Option<&Answer> = Outcome::get;

implements!(PathOf: Plain + Copy + Eq + PartialEq);
const _: PathOf = PathOf::Sources;
const _: PathOf = PathOf::Diffusion;

implements!(Question: Plain + PartialEq);
const _: fn() -> Question = Question::describe;
const _: fn() -> Question = Question::loss;
const _: fn(Target) -> Result<Question> = Question::least_capacity;
const _: fn(Target) -> Result<Question> = Question::least_buffer;
const _: fn(&str, Target, Option<f64>) -> Result<Question> = Question::most_sources;

fn question_overflow(levels: impl IntoIterator<Item = Size>) -> Result<Question> {
    Question::overflow(levels)
}

fn question_delay(quantiles: impl IntoIterator<Item = f64>) -> Result<Question> {
    Question::delay(quantiles)
}

fn question_sources(times: impl IntoIterator<Item = f64>) -> Result<Question> {
    Question::sources(times)
}

fn question_source_laws(times: impl IntoIterator<Item = f64>) -> Result<Question> {
    Question::source_laws(times)
}

fn question_at_times(it: Question, times: impl IntoIterator<Item = f64>) -> Result<Question> {
    Question::at_times(it, times)
}

const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;

implements!(Sample: Plain + Copy + PartialEq);
const _: fn(Sample) -> f64 = |it| it.time;
const _: fn(Sample) -> f64 = |it| it.rate;
const _: fn(Sample) -> Option<f64> = |it| it.content;

implements!(Sampling: Plain + Copy + PartialEq);
const _: fn(Sampling) -> f64 = |it| it.confidence;
const _: fn(Sampling) -> u64 = |it| it.replications;
const _: fn(Sampling) -> u64 = |it| it.transitions;
const _: fn(Sampling) -> Stop = |it| it.stopped_by;

implements!(Stop: Plain + Copy + Display + Eq + Hash + PartialEq);
const _: fn(Stop) -> &'static str = Stop::name;

implements!(Target: Plain + Copy + PartialEq);
const _: fn(f64) -> Target = Target::Loss;
const _: fn(f64) -> Target = Target::Overflow;
const _: fn(Target) -> f64 = Target::probability;

implements!(Warning: Plain + Display + PartialEq);
const _: fn(Warning) -> WarningKind = |it| it.kind;
const _: fn(Warning) -> String = |it| it.message;

fn warning_new(kind: WarningKind, message: impl Into<String>) -> Warning {
    Warning::new(kind, message)
}

implements!(WarningKind: Plain + Copy + Display + Eq + Hash + PartialEq);
const _: fn(WarningKind) -> &'static str = WarningKind::name;

fn any_batch<T: Sync, R: Send>(cases: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    batch(cases, work)
}
