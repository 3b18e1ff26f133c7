//! The caveats that the input puts on finished answers about a queue, whichever method made them.

use super::fluid_fallback::mark_short_queues;
use super::problem::QueueProblem;
use super::question::QueueQuestion;
use super::sizing::is_replayed;
use crate::answer::figure::FLOOR;
use crate::answer::{Answer, Cause, Caveat, Kind, Method, Metric, Outcome, QueueKind, Warning};
use crate::error::Missing;
use crate::link::Multiplexer;
use crate::numeric::largest;
use crate::queue::offer::Profile;
use crate::traffic::{Trace, Traffic, TrafficKind};

pub fn mark(problem: &QueueProblem, outcome: &mut Outcome) {
    if matches!(problem.question, QueueQuestion::Sources { .. }) {
        let note = Warning::of(Cause::Assumption, "the saturation is that of the link while it is up");
        return outcome.warnings.extend(problem.profile.has_outages.then_some(note));
    }
    mark_coarse_data(&problem.typical.traffic, problem.profile, outcome);
    if problem.profile.traffic == TrafficKind::Untimed {
        mark_missing_burst_length(&problem.typical.traffic, outcome);
    }
    match of_an_outage_that_overflows(&problem.typical, outcome) {
        Some(warning) => warning.add_to(&mut outcome.warnings),
        None => mark_short_queues(problem, outcome),
    }
}

/// Rare outages can meet a target with a buffer that none of them fits in.
fn of_an_outage_that_overflows(link: &Multiplexer, outcome: &Outcome) -> Option<Warning> {
    (!link.has_several_queues()).then_some(())?;
    let piled = link.queue().ok()?.outage_pile()?;
    let advice = "this buffer fills in an ordinary outage, and meets the target only because outages are rare; to ride \
                  one out, lower the target or ask `recover`";
    let overflows = outcome.answers.iter().any(|answer| answer.metric == Metric::Buffer && answer.value < piled);
    overflows.then(|| Warning::of(Cause::Other, advice))
}

/// The longest interval over which some traffic is only known by its average.
fn averaging_interval(traffic: &Traffic, has_outages: bool) -> Option<f64> {
    // A lone trace of packets is replayed as it is, but copies are summed interval by interval.
    let traces = traffic.varying().filter_map(|class| class.source.as_trace());
    let is_replayed = !has_outages && is_replayed(traffic);
    traces.filter(|trace| !(trace.is_packets() && is_replayed)).map(|trace| trace.step).reduce(f64::max)
}

/// Averages say nothing of a queue that fills and drains within one of them.
fn mark_coarse_data(traffic: &Traffic, profile: Profile, outcome: &mut Outcome) {
    let Some(interval) = averaging_interval(traffic, profile.has_outages) else { return };
    let is_wait = |answer: &&Answer| matches!(answer.metric, Metric::MeanDelay | Metric::DelayQuantile);
    let waits: Vec<f64> = outcome.answers.iter().filter(is_wait).map(|answer| answer.value).collect();
    let are_waits_unseen = !waits.is_empty() && largest(waits) < interval;
    // Packets are known to arrive at once, so what bounds their averages does not bound them.
    let hides_packets = traffic.varying().any(|class| class.source.as_trace().is_some_and(Trace::is_packets));
    let mut is_marked = false;
    let sees_averages = |it: &&mut Answer| it.queue == QueueKind::Fluid || it.method == Method::SimulateCells;
    for answer in outcome.answers.iter_mut().filter(sees_averages) {
        let drains_within = |amount: f64| answer.capacity.is_some_and(|capacity| amount < capacity * interval);
        if are_waits_unseen
            || answer.delay.is_some_and(|time| time < interval)
            || answer.level.into_iter().chain(answer.buffer).any(drains_within)
        {
            (answer.caveat, is_marked) = (Some(Caveat::CoarseData(interval)), true);
            // Averaging only smooths, so the buffer that the averages need is a lower bound for the real traffic.
            if answer.kind == Kind::Measured && matches!(answer.metric, Metric::Buffer | Metric::BufferDelay) {
                (answer.kind, answer.interval, answer.confidence) = (Kind::LowerBound, None, None);
            } else if hides_packets && answer.kind.is_bound() {
                (answer.kind, answer.interval) = (Kind::Approximation, None);
            }
        }
    }
    if !is_marked {
        return;
    }
    // Coarse data matters more than a short trace, so the warning of a short trace becomes a note.
    outcome.warnings.iter_mut().filter(|it| it.cause == Cause::ShortTrace).for_each(|it| it.is_note = true);
    let advice = if is_replayed(traffic) {
        "the buffer or level drains in less than one sampling interval, so bursts that the averages hide could fill \
         it and the answer is optimistic; capture packets, or poll at least as often as the buffer drains"
    } else {
        "copies of a trace arrive evenly over each of its intervals, and the buffer or level drains in less than one, \
         so the answer is optimistic; the packet queue merges captures packet by packet"
    };
    Warning::of(Cause::CoarseData, advice).add_to(&mut outcome.warnings);
}

fn mark_missing_burst_length(traffic: &Traffic, outcome: &mut Outcome) {
    // Packets are simulated with long bursts, so that is no estimate for the link that was given.
    let is_simulated = |it: &&mut Answer| it.method == Method::Simulate && it.sampling.is_some();
    outcome.answers.iter_mut().filter(is_simulated).for_each(|answer| answer.kind = Kind::Approximation);
    let is_bound = |answer: &Answer| {
        let is_of_packets = answer.queue == QueueKind::Packets && answer.kind == Kind::Approximation;
        (answer.kind.is_bound() || is_of_packets) && answer.value != FLOOR
    };
    if !outcome.answers.iter().any(is_bound) {
        return;
    }
    for answer in outcome.answers.iter_mut().filter(|it| is_bound(it)) {
        answer.caveat.get_or_insert(Caveat::NoBurstLength);
    }
    let name = |missing| if let Missing::BurstLength(class) = missing { Some(format!("{class:?}")) } else { None };
    let names: Vec<String> = traffic.missing_burst_lengths().into_iter().filter_map(name).collect();
    let note = format!(
        "there is no burst length (mean_on) for {}, so the buffer is given no credit; \
         with one, the answer is closer, by much only if the buffer holds a good part of a burst",
        names.join(", ")
    );
    Warning::of(Cause::NoBurstLength, note).add_to(&mut outcome.warnings);
}
