//! Each class's own answers: against closed forms, conservation laws, one solver against another, and plain models of
//! the schedulers that share no code with them.

mod exact;
mod rare;
mod replay;
mod simulation;
mod targets;

use statmux::{Answer, Choice, Class, Metric, Multiplexer, Options, Question};

use crate::support::on_off;

pub fn named(name: &str, class: Class) -> Class {
    let renamed = Class::new(name, class.count(), class.source().clone()).unwrap();
    class.packet().into_iter().fold(renamed, |class, size| class.with_packet(size).unwrap())
}

pub fn at(priority: u32, class: Class) -> Class {
    class.with_priority(priority).unwrap()
}

pub fn weighing(weight: f64, class: Class) -> Class {
    class.with_weight(weight).unwrap()
}

pub fn voice() -> Class {
    named("voice", on_off(5, 1.0, 1.0, 2.0))
}

pub fn data() -> Class {
    named("data", on_off(3, 2.0, 2.0, 7.0))
}

pub fn of(class: &str, question: Question) -> Question {
    question.for_class(class).unwrap()
}

pub fn delay_of(class: &str, quantiles: &[f64]) -> Question {
    of(class, Question::delay(quantiles.iter().copied()).unwrap())
}

/// With a budget that no machine runs out of.
pub fn patient() -> Options {
    let mut options = Options::default();
    options.budget = std::time::Duration::from_secs(600);
    options
}

#[track_caller]
pub fn row(link: &Multiplexer, question: &Question, choice: impl Into<Choice>, metric: Metric) -> Answer {
    link.answer_with(question, choice, &patient()).unwrap().get(metric).unwrap().clone()
}
