//! The warm-up and the observed length of a steady-state replication. The functions here give them as a pair.

use super::statistics::Statistic;
use crate::answer::Cause;
use crate::link::queue::stands_for_outages;
use crate::link::{Link, Queue, Schedule};
use crate::numeric::{largest, smallest};
use crate::study::Context;
use crate::traffic::{Class, Model, Role, Source, Trace, Traffic};

/// The warm-up lasts this many relaxation times, which leaves a bias of about e^-6.
pub const WARM_UP: f64 = 6.0;
/// With heavy tails the bias falls only by a power law, so the warm-up is as long as the budget allows, up to this.
const HEAVY_WARM_UP: f64 = 100.0;
/// A source that is followed on its own changes state about so many times a second on one ordinary core.
const CHANGES_A_SECOND: f64 = 1e7;
/// The fewest replications whose averages over time give an interval that can be trusted.
pub const LEAST_AVERAGES: u64 = 48;
/// A run is observed for this many warm-ups, so that they cost little.
const OBSERVED_PER_WARM_UP: f64 = 10.0;
/// Identical periodic streams repeat themselves after one period, and the warm-up has one more to spare.
const WARM_UP_PERIODS: f64 = 2.0;
/// However small the buffer, a warm-up is long enough to send so many packets.
const WARM_UP_PACKETS: f64 = 10.0;
/// Copies of a capture have forgotten their start when the link's slack could have cleared so many buffers.
const WARM_UP_BUFFERS: f64 = 20.0;
/// Any run is observed for long enough to expect so many packets and, where sources change, as many changes. Otherwise
/// a run that saw nothing would prove less than its interval claims. Each copy of a capture gets so many packets too.
const OBSERVED_EVENTS: f64 = 20.0;
/// A run starts empty, so an overloaded queue is given so many times what it takes to fill.
const FILLINGS: f64 = 1.5;
/// The spare capacity counts as at least this share of the rate, so that the relaxation time stays finite.
const LEAST_SLACK: f64 = 1e-6;
/// A run that seldom met an outage would look precise without them, so it is observed for so many of their cycles.
const OBSERVED_OUTAGES: f64 = 2.0;

fn note_on_copies(context: &Context) {
    let note = "copies of a trace start at random places in it and go round, so they share its drift and never exceed its \
                peak; traces that overlap on one clock go round together";
    context.warn(Cause::Assumption, note);
}

/// The highest amount that any statistic is about.
fn highest_level(statistics: &[Statistic], queue: Queue) -> f64 {
    let level = |statistic: &Statistic| match *statistic {
        Statistic::Above(level) | Statistic::Behind(level) => level,
        Statistic::Crowding(count) => count * queue.traffic.packet_unit().unwrap_or(0.0),
        _ => 0.0,
    };
    largest(statistics.iter().map(level))
}

/// The peak rate of one source, or of one burst if the class is Poisson bursts.
pub fn peak_of_one(class: &Class) -> f64 {
    if let Model::Bursts(bursts) = &class.source.0 { bursts.peak } else { class.source.range().1 }
}

/// The longest time between two packets of a sender at its highest rate. 0 if none is cut into packets.
pub fn longest_period<'a>(classes: impl IntoIterator<Item = &'a Class>) -> f64 {
    let period = |class: &Class| Some(class.packet? * class.senders as f64 / peak_of_one(class));
    largest(classes.into_iter().filter_map(period).filter(|period| period.is_finite())).max(0.0)
}

/// The length of the longest trace.
fn longest_trace(traffic: &Traffic) -> f64 {
    largest(traffic.varying().filter_map(|class| Some(class.source.as_trace()?.duration)))
}

/// The lengths for one fluid queue, which also serve for the burst scale of a packet queue.
pub fn for_fluid(queue: Queue, statistics: &[Statistic], context: &Context) -> (f64, f64) {
    let traffic = queue.traffic;
    if traffic.trace().is_some() {
        note_on_copies(context);
    }
    if traffic.varying().all(|class| class.source.as_trace().is_some()) {
        // After one round the content repeats itself.
        let round = longest_trace(traffic);
        return (round, context.options.duration.unwrap_or(round));
    }
    let memory = largest(traffic.varying().map(|class| class.source.memory())).max(traffic.cell / queue.capacity);
    let known = traffic.asymptotic_variance().filter(|variance| variance.is_finite());
    let variance = known.unwrap_or(0.0).max(2.0 * traffic.rate_variance() * memory);
    let slack = queue.slack().abs();
    let height = if queue.buffer.is_finite() { queue.buffer } else { highest_level(statistics, queue).max(0.0) };
    // The content forgets its start by drifting back to a boundary, or by diffusing across the buffer.
    let by_drift = (2.0 * variance / slack + height.min(20.0 * variance / slack)) / slack;
    let relaxation = memory + by_drift.min(0.25 * queue.buffer.powi(2) / variance);
    let heavy = traffic.varying().any(|class| class.source.has_heavy_tail());
    if heavy {
        let advice = "the traffic has heavy tails or long memory, so rare long episodes may be missing from the run \
                      and the interval may be too narrow; compare with a longer --duration";
        context.warn(Cause::HeavyTails, advice);
    }
    let changes = LEAST_AVERAGES as f64 * (1.0 + OBSERVED_PER_WARM_UP) * relaxation * traffic.total(Source::event_rate);
    let affordable = context.budget.nominal_allowance() * CHANGES_A_SECOND / changes;
    let warm_up = if heavy { affordable.clamp(WARM_UP, HEAVY_WARM_UP) } else { WARM_UP } * relaxation;
    let duration = context.options.duration.unwrap_or(OBSERVED_PER_WARM_UP * warm_up);
    (warm_up.max(duration / OBSERVED_PER_WARM_UP), duration)
}

/// The warm-up of a buffer that fills or empties long before its sources forget their state. They start in their
/// steady state, so the queue has forgotten its own start once any one class has moved it across the buffer. A class's
/// rate wanders by its standard deviation in its memory, and in less time by the root of that share.
pub fn short_warm_up(traffic: &Traffic, buffer: f64) -> f64 {
    let of_class = |class: &Class| {
        let (count, memory) = (class.count as f64, class.source.memory());
        let crossing = (buffer.powi(2) * memory / (count * class.source.variance())).cbrt();
        let until_a_change = (count * class.source.event_rate()).recip();
        Some(crossing + until_a_change).filter(|time| *time < memory && class.source.as_trace().is_none())
    };
    WARM_UP * smallest(traffic.varying().filter_map(of_class))
}

/// The warm-up and the observation for constant sources alone.
fn lengths_if_periodic(queue: Queue, period: f64) -> (f64, f64) {
    let one_from_each = queue.traffic.one_packet_from_each();
    if queue.is_overloaded() {
        // The content climbs back from each drop only as fast as the overload, and a counted buffer's mix of
        // sizes settles only as it is sent.
        let warm_up = one_from_each / -queue.slack() + WARM_UP_BUFFERS * queue.buffer / queue.capacity;
        return (warm_up, OBSERVED_PER_WARM_UP * warm_up);
    }
    // With several periods, the warm-up is the longest possible busy period.
    let has_one_period = queue.traffic.active().all(|class| longest_period([class]) == period);
    let warm_up = if has_one_period { 0.0 } else { one_from_each / queue.slack().abs() };
    (warm_up, period.max(warm_up))
}

/// The lengths for one queue of packets.
pub fn for_packets(queue: Queue, statistics: &[Statistic], context: &Context) -> (f64, f64) {
    let (traffic, period) = (queue.traffic, longest_period(queue.traffic.active()));
    let sending = WARM_UP_PACKETS * traffic.packet_unit().unwrap_or(0.0) / queue.capacity;
    let is_capture = |source: &Source| source.as_trace().is_some_and(Trace::is_packets);
    let (warm_up, duration) = if traffic.varying().next().is_none() {
        lengths_if_periodic(queue, period)
    } else if traffic.varying().all(|class| is_capture(&class.source)) {
        note_on_copies(context);
        let round = longest_trace(traffic);
        let warm_up = (WARM_UP_BUFFERS * queue.most_content() / queue.slack().abs()).min(round);
        (warm_up, warm_up.max(OBSERVED_EVENTS * traffic.total(|_| 1.0) / traffic.packet_rate()).min(round))
    } else {
        let (warm_up, duration) = for_fluid(queue, statistics, context);
        let short = short_warm_up(queue.traffic, queue.most_content()).min(warm_up);
        let (warm_up, duration) = (short, duration * if short < warm_up { short / warm_up } else { 1.0 });
        let changes = Some(traffic.total(Source::event_rate)).filter(|rate| *rate > 0.0);
        let for_events = OBSERVED_EVENTS / traffic.packet_rate().min(changes.unwrap_or(f64::INFINITY));
        (warm_up, duration.max(for_events).max(OBSERVED_PER_WARM_UP * (period + sending)))
    };
    (warm_up + (WARM_UP_PERIODS * period + sending), context.options.duration.unwrap_or(duration))
}

/// The warm-up and the observation for this traffic in one queue, with this much capacity to spare.
fn lengths_with(slack: f64, traffic: &Traffic, buffer: f64, statistics: &[Statistic], context: &Context) -> (f64, f64) {
    let spare = slack.abs().max(LEAST_SLACK * traffic.mean_rate());
    let queue = Queue { buffer, ..Link::UNSIZED.queue_at(traffic, traffic.mean_rate() + spare) };
    let (warm_up, duration) = match traffic.holds_packets() {
        true => for_packets(queue, statistics, context),
        // Constant fluids stand still once the buffers have filled, and any time shows that.
        false if traffic.varying().next().is_none() => (0.0, 1.0),
        false => for_fluid(queue, statistics, context),
    };
    let by_diffusion = traffic.asymptotic_variance().map_or(f64::INFINITY, |variance| buffer.powi(2) / variance);
    let filling = if slack < 0.0 { FILLINGS * (buffer / spare).min(by_diffusion) } else { 0.0 };
    let outages = traffic.active().filter(|class| stands_for_outages(class));
    let outages = outages.map(|class| OBSERVED_OUTAGES / class.source.event_rate());
    (warm_up + filling, context.options.duration.unwrap_or(outages.fold(duration.max(filling), f64::max)))
}

/// The lengths for a link with a scheduler. They are the longer of those for two single queues: one that has the tagged
/// queue's spare capacity, and one that holds all the traffic.
pub fn for_scheduler(schedule: &Schedule, statistics: &[Statistic], context: &Context) -> (f64, f64) {
    let (Queue { traffic, capacity, .. }, own) = (schedule.queue, schedule.tagged_queue());
    let rivals = traffic.keeping(|role| role != Role::Behind).merged();
    let held_ahead: f64 = schedule.with_role(Role::Ahead).map(|it| it.buffer).filter(|it| it.is_finite()).sum();
    let own_slack = schedule.lasting_rate() - own.mean_rate();
    let of_tagged = lengths_with(own_slack, &rivals, own.buffer + held_ahead, statistics, context);
    let all = if traffic.holds_packets() { traffic.clone().merged() } else { rivals };
    let of_all = match capacity - all.mean_rate() {
        slack if slack > 0.0 => lengths_with(slack, &all, schedule.total_buffer(), statistics, context),
        // On an overloaded link it matters only that the other queues are busy, which they soon are.
        _ => lengths_with(capacity, &all, 0.0, statistics, context),
    };
    // A queue that is left waiting fills at its own rate, which may be far below that of the others.
    let memory = largest(traffic.varying().map(|class| class.source.memory())).max(0.0);
    let has_rivals = schedule.has(Role::Ahead) || schedule.has(Role::Peer);
    let filling = if has_rivals { (FILLINGS * own.buffer / own.mean_rate()).min(WARM_UP * memory) } else { 0.0 };
    let warm_up = of_tagged.0.max(of_all.0).max(filling);
    let duration = context.options.duration.unwrap_or(of_tagged.1.max(of_all.1).max(OBSERVED_PER_WARM_UP * filling));
    with_outages(schedule, (warm_up, duration), context)
}

/// Lengthens a run so that the queues forget the last outage, and so that it sees several.
fn with_outages(schedule: &Schedule, (warm_up, duration): (f64, f64), context: &Context) -> (f64, f64) {
    let Some(outage) = schedule.queue.outage() else { return (warm_up, duration) };
    let (capacity, buffers) = (schedule.queue.capacity, schedule.total_buffer());
    let slack = (schedule.lasting_rate() - schedule.tagged_queue().mean_rate()).abs().max(LEAST_SLACK * capacity);
    // An outage that is found in progress has this long left on average, and leaves a backlog that drains at the slack.
    let residual = 0.5 * outage.lasts.mean * (1.0 + outage.lasts.scv);
    let backlog = (residual * capacity).min(buffers);
    // At a high load the backlogs of many outages overlap, and the content relaxes like reflected Brownian motion.
    let variance = 2.0 * outage.share_down() * residual * (capacity - schedule.queue.least_capacity()).powi(2);
    let relaxation = (2.0 * variance / slack.powi(2)).min(0.25 * buffers.powi(2) / variance);
    let warm_up = warm_up + WARM_UP * (residual + (backlog / slack).max(relaxation));
    let observed = duration.max(OBSERVED_PER_WARM_UP * warm_up).max(OBSERVED_OUTAGES / outage.frequency());
    (warm_up, context.options.duration.unwrap_or(observed))
}

/// The lengths for any queue.
pub fn for_any(queue: Queue, statistics: &[Statistic], context: &Context) -> (f64, f64) {
    match queue.traffic.holds_packets() {
        _ if queue.traffic.is_tagged() || queue.outage().is_some() => {
            for_scheduler(&Schedule::of(queue), statistics, context)
        }
        true => for_packets(queue, statistics, context),
        false => for_fluid(queue, statistics, context),
    }
}
