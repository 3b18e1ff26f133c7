//! The questions about one queue: its loss and delay, the capacity or buffer that it needs, and how many sources fit.

pub mod admit;
mod burst_length;
mod caveats;
pub mod coarse_times;
pub mod contracts;
pub mod draining;
mod evaluate;
mod fluid_fallback;
mod horizon;
pub mod one_trace;
mod problem;
pub mod question;
pub mod recovery;
pub mod sizing;

use super::methods;
use crate::answer::{Method, Outcome, Pace, QueueKind, Size};
use crate::error::{Error, Result};
use crate::link::Multiplexer;
use crate::study::accuracy::warn_of_accuracy;
use crate::study::choice::by_each;
use crate::study::problem::{blamed, solve_by};
use crate::study::{Choice, Context, Goal, Problem, auto};
use crate::traffic::TrafficKind;
use fluid_fallback::or_for_a_fluid;
use problem::QueueProblem;
use question::QueueQuestion;

/// Answers for all traffic in one queue, or for the classes that are tagged.
pub fn answer(link: &Multiplexer, question: &QueueQuestion, choice: &Choice, context: &Context) -> Result<Outcome> {
    if link.queue_kind() == QueueKind::Shared {
        return Err(Error::not_applicable("a shared link has no queue; ask for its speed or its blocking"));
    }
    question.require_inputs(link)?;
    let on_the_line = match *question {
        // Such a question takes only its unit from the link's buffer.
        QueueQuestion::Buffer { in_packets: Some(in_packets), .. } => {
            link.clone().with_buffer(if in_packets { Size::Packets(1.0) } else { Size::Amount(0.0) })?.on_the_line()?
        }
        _ => link.on_the_line()?,
    };
    let problem = &QueueProblem::new(&on_the_line, question)?;
    let outcome = match choice {
        Choice::Auto => or_for_a_fluid(problem, false, |problem| by_the_best(problem, context)),
        Choice::All => or_for_a_fluid(problem, false, |problem| choice.solve(problem, context)),
        Choice::These(methods) => by_name(problem, methods, context),
    };
    // With every burst length given, some method would have had an answer.
    if outcome.as_ref().is_err_and(Error::is_of_one_method) && !context.must_stop() && problem.goal() != Goal::Explain {
        Error::if_missing(link.traffic.missing_burst_lengths())?;
    }
    let mut outcome = outcome?;
    if matches!(question, QueueQuestion::Delay { .. }) && !question.is_transient() {
        outcome.answers.extend(contracts::at_worst(&on_the_line));
    }
    caveats::mark(problem, &mut outcome);
    warn_of_accuracy(&mut outcome, context.options);
    link.note_on_borrowed_packet().into_iter().for_each(|note| note.add_to(&mut outcome.warnings));
    Ok(outcome)
}

fn by_the_best(problem: &QueueProblem, context: &Context) -> Result<Outcome> {
    let outcome = auto::by_the_best(problem, context)?;
    let (traffic, profile) = (&problem.link.traffic, problem.profile);
    let is_replayed = traffic.kind(profile.has_outages) == TrafficKind::OneTrace && !profile.is_tagged;
    Ok(match traffic.trace().filter(|_| is_replayed) {
        Some(trace) => one_trace::look_beyond(problem, trace, outcome, context),
        None => outcome,
    })
}

/// Answers by the methods that were named. One that knows only the fluid queue answers for that, with a warning.
fn by_name(problem: &QueueProblem, names: &[Method], context: &Context) -> Result<Outcome> {
    let fluid = problem.link.as_fluid()?;
    let as_fluid = QueueProblem::new(&fluid, problem.question)?;
    for &method in names {
        let offered = problem.require_offer(method).or_else(|_| as_fluid.require_offer(method));
        offered.map_err(|error| blamed(method, error))?;
    }
    // A bound stands in for a loss, a size or a count that a simulation could not see. The bounds are for a fluid, and
    // the simulation's own limit on an overflow or a wait is left as it is.
    let may_bound = !matches!(problem.question, QueueQuestion::Overflow { .. } | QueueQuestion::Delay { .. });
    by_each(names, context, |method, context| {
        or_for_a_fluid(problem, true, |problem| {
            let is_fluid = methods::offer(method, problem.profile).is_ok_and(|offer| offer.queue == QueueKind::Fluid);
            match may_bound && is_fluid && method.pace() == Pace::Sampled {
                true => auto::simulated_or_bounded(problem, method, context),
                false => solve_by(problem, method, context),
            }
        })
    })
}
