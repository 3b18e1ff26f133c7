//! Answers for a fluid where there are no packets to follow, and warns where a fluid is a poor model.

use super::problem::QueueProblem;
use super::question::QueueQuestion;
use crate::answer::{Answer, Cause, Caveat, Kind, Metric, Outcome, QueueKind, Warning};
use crate::error::{ErrorKind, Result};
use crate::numeric::largest;

/// Packets pile up this many deep even where the fluid has no queue at all.
const FEW_LIKELY_PACKETS: f64 = 10.0;
/// If the packet size is given, the warning reaches to this many, up to which packets still change a loss noticeably.
const FEW_GIVEN_PACKETS: f64 = 100.0;

/// The answer for the link's own queue. It is for a fluid, and so an approximation, only where the traffic has no
/// packets to follow or where `is_named` says that the user chose a method which does not cover them.
pub fn or_for_a_fluid(
    problem: &QueueProblem,
    is_named: bool,
    answer: impl Fn(&QueueProblem) -> Result<Outcome>,
) -> Result<Outcome> {
    let (traffic, is_of_queue) = (&problem.link.traffic, !matches!(problem.question, QueueQuestion::Sources { .. }));
    if !traffic.holds_packets() {
        return answer(problem);
    }
    let has_packets = problem.typical.traffic.require_packets();
    let may_be_a_fluid = has_packets.is_err() || is_named || !is_of_queue;
    let refusal = match has_packets.and_then(|()| answer(problem)) {
        // A fluid would keep nothing of Poisson packets but their mean rate.
        Err(error) if error.kind() == ErrorKind::NotApplicable && may_be_a_fluid && !traffic.has_poisson_packets() => {
            error
        }
        result => return result,
    };
    let mut outcome = answer(&QueueProblem::new(&problem.link.as_fluid()?, problem.question)?)?;
    if is_of_queue && outcome.answers.iter().all(|answer| answer.queue == QueueKind::Fluid) {
        for answer in &mut outcome.answers {
            answer.caveat.get_or_insert(Caveat::Fluid);
            if answer.kind != Kind::Measured {
                (answer.kind, answer.error) = (Kind::Approximation, None);
            }
        }
        let advice = format!("this answer is for a fluid, and whole packets wait longer and lose more: {refusal}");
        outcome.warnings.insert(0, Warning::of(Cause::Fluid, advice));
    }
    Ok(outcome)
}

/// A fluid says little of a queue that is only a few packets long. A buffer or a level of 0 is asked on purpose.
pub fn mark_short_queues(problem: &QueueProblem, outcome: &mut Outcome) {
    let link = &problem.link.traffic;
    let given = link.packet_unit();
    let Some(packet) = given.or(link.likely_packet) else { return };
    let is_short =
        |amount: f64| amount <= packet * if given.is_some() { FEW_GIVEN_PACKETS } else { FEW_LIKELY_PACKETS };
    let ahead = |it: &Answer| {
        Some(it.value * it.capacity?).filter(|_| matches!(it.metric, Metric::MeanDelay | Metric::DelayQuantile))
    };
    let waits: Vec<f64> = outcome.answers.iter().filter_map(ahead).collect();
    let are_waits_short = !waits.is_empty() && is_short(largest(waits));
    // A target for the delay is about a queue as long as that wait.
    let checked = if let QueueQuestion::Achieved(target) = problem.question { target.wait() } else { None };
    let is_delay_short = |answer: &Answer| {
        answer.delay.or(checked).zip(answer.capacity).is_some_and(|(time, rate)| is_short(time * rate))
    };
    let is_sought = matches!(problem.question, QueueQuestion::Buffer { .. });
    let mut is_marked = false;
    for answer in outcome.answers.iter_mut().filter(|it| it.queue == QueueKind::Fluid && it.caveat.is_none()) {
        let mut sizes = answer.level.into_iter().chain(answer.buffer).filter(|size| is_sought || *size > 0.0);
        if are_waits_short || is_delay_short(answer) || sizes.any(is_short) {
            (answer.caveat, is_marked) = (Some(Caveat::Fluid), true);
        }
    }
    let mend = match given {
        Some(_) => "ask for --queue packets, which takes the size from the input or --packet",
        None if packet == 1.0 => "ask for --queue packets, which takes one of what is counted as the --packet",
        None => "give their size with --packet",
    };
    if is_marked {
        let advice = "the queue in question is only a few packets long, and whole packets wait longer and lose more \
                      than this fluid does";
        Warning::of(Cause::Fluid, format!("{advice}; {mend}")).add_to(&mut outcome.warnings);
    }
}
