//! A link with no queue: downloads share it max-min fairly, or calls are refused when it is full.
//! See docs/methods/sharing.md.

mod approximate;
mod balanced;
pub mod balanced_distribution;
pub mod birth_death;
pub mod blocking;
mod burst_range;
mod capacity;
pub mod case;
pub mod distribution;
pub mod fair_rate;
pub mod fair_sharing;
pub mod max_min;
mod merging;
mod methods;
pub mod question;
mod rows;
pub mod schedule;
pub mod shared_link;
pub mod simulate;
mod sizing;
pub mod speeds;

use std::cell::Cell;

use crate::answer::{Answer, Cause, Caveat, Kind, Method, Outcome, Pace, QueueKind, Target, Warning};
use crate::error::{Error, ErrorKind, Result};
use crate::link::Multiplexer;
use crate::study::accuracy::warn_of_accuracy;
use crate::study::{Choice, Context, Goal, Problem};

use case::Case;
use question::{FlowQuestion, FlowTopic, Subject};
use shared_link::{Plan, SharedLink, Slowness};

/// Answers for the named class, or else for every class.
pub fn answer(
    link: &Multiplexer,
    question: &FlowQuestion,
    class: Option<&str>,
    choice: &Choice,
    context: &Context,
) -> Result<Outcome> {
    let FlowQuestion { topic, slowness } = question;
    link.require(topic.admitted(), !matches!(topic, FlowTopic::Capacity(_)), false)?;
    let on_the_line = link.clone().with_unbounded_buffer().on_the_line()?.as_fluid()?;
    let on_the_line = if topic.is_of_calls() { on_the_line.with_one_queue() } else { on_the_line };
    // An admission tries many counts, so the method is chosen for a typical one.
    let typical =
        topic.admitted().into_iter().try_fold(on_the_line.clone(), |link, class| link.with_count(class, 2))?;
    let typical = SharedLink::of(&typical.traffic, 0.0)?;
    let problem =
        FlowProblem { link: &on_the_line, class, slowness: *slowness, topic, typical, known_miss: Cell::default() };
    let outcome = choice.solve(&problem, context);
    // Some method would have answered if every burst length had been given, so that is the fault to report.
    if outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotApplicable) && !topic.is_of_calls() {
        Error::if_missing(link.traffic.missing_burst_lengths())?;
    }
    let mut outcome = outcome?;
    warn_of_accuracy(&mut outcome, context.options);
    // A simulation with assumed burst lengths is no estimate for the link that was given.
    let assumes_lengths = |it: &&mut Answer| it.caveat == Some(Caveat::NoBurstLength) && it.method == Method::Simulate;
    outcome.answers.iter_mut().filter(assumes_lengths).for_each(|answer| answer.kind = Kind::Approximation);
    if topic.is_of_calls() && link.has_several_queues() {
        let advice = "a call that fits is taken and is never ended for another, so priorities and weights do not change the blocking";
        outcome.warnings.push(Warning::of(Cause::Other, advice));
    }
    Ok(outcome)
}

struct FlowProblem<'a> {
    link: &'a Multiplexer,
    class: Option<&'a str>,
    slowness: Slowness,
    topic: &'a FlowTopic,
    /// The plans that a method has to cover, at no particular capacity.
    typical: SharedLink,
    /// See [`CountSearch::known_miss`](crate::study::search::count::CountSearch::known_miss).
    known_miss: Cell<Option<u64>>,
}

impl Problem for FlowProblem<'_> {
    fn goal(&self) -> Goal {
        match self.topic {
            FlowTopic::Speed(_) | FlowTopic::Blocking => Goal::Evaluate,
            FlowTopic::Capacity(_) => Goal::LeastSize,
            FlowTopic::Admit { .. } => Goal::MostSources,
        }
    }

    fn methods(&self) -> Vec<Method> {
        methods::METHODS.into()
    }

    fn kind_by(&self, method: Method) -> Result<Kind> {
        methods::kind_by(method, &self.typical)
    }

    fn require_offer(&self, method: Method) -> Result<()> {
        if self.topic.is_of_calls() && method != Method::Exact {
            Err(Error::not_applicable("it gives no blocking here"))
        } else if !methods::METHODS.contains(&method) {
            Err(methods::no_speeds())
        } else if self.slowness.test.is_some() && method != Method::Simulate {
            Err(Error::not_applicable("it gives the speed at a download's start; simulate averages it over a test"))
        } else {
            Ok(())
        }
    }

    fn answers(&self, method: Method, context: &Context) -> Result<Vec<Answer>> {
        let subject = Subject { link: self.link, class: self.class, slowness: self.slowness, method };
        let answers = match self.topic {
            FlowTopic::Speed(quantiles) => {
                let case = Case::as_given(subject)?;
                case.require_steady_state()?;
                let speeds = case.speeds(quantiles, true, context)?;
                let slow = case.with_outages(case.by_plan(&speeds, |plan| plan.slow), Target::Slow(1.0), context)?;
                case.speed_rows(&speeds, slow, quantiles, context)
            }
            FlowTopic::Blocking => {
                let case = Case::as_given(subject)?;
                case.blocking_rows(case.probabilities(Target::Blocking(1.0), false, context)?)
            }
            FlowTopic::Capacity(target) => sizing::least_capacity(subject, *target, context)?,
            FlowTopic::Admit { class, target } => {
                sizing::most_sources(subject, class, *target, &self.known_miss, context)?
            }
        };
        Ok(answers.into_iter().map(|answer| Answer { queue: QueueKind::Shared, ..answer }).collect())
    }

    fn ranked(&self) -> Vec<(Method, Kind)> {
        let with_kind = |method| Some((method, self.kind_by(method).ok()?));
        let mut ranked = Vec::from_iter(methods::METHODS.into_iter().filter_map(with_kind));
        // Balanced fairness is wrong on busy links, so it answers only by name.
        ranked.retain(|(method, _)| *method != Method::Balanced);
        // For exponential downloads, max-min finds a size within a percent or two, far sooner than a
        // simulation.
        if self.goal() != Goal::Evaluate && self.typical.plans.iter().all(Plan::is_exponential) {
            ranked.sort_by_key(|(method, _)| method.pace() == Pace::Sampled);
        }
        ranked
    }

    /// A missing burst length has a warning of its own.
    fn is_underspecified(&self) -> bool {
        !self.typical.has_burst_lengths()
    }
}
