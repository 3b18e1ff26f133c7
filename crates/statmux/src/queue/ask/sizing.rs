//! The least capacity or buffer that meets a target.

use crate::answer::{Answer, Cause, Figure, Kind, Method, Metric, Size, Target};
use crate::error::{Error, ErrorKind, Result};
use crate::link::{Multiplexer, Probe, Queue, Schedule};
use crate::queue::offer::Profile;
use crate::queue::{methods, solve};
use crate::study::Context;
use crate::study::search::count::RAREST_GUESS;
use crate::study::search::size::{Found, Search};
use crate::traffic::{Model, Role, Traffic};

/// The first step of a search for the capacity is at least this share of the mean, so that it moves at all.
const LEAST_STEP: f64 = 1e-12;
/// At load 1 a burst's backlog has no scale, so the slack counts as at least this many standard deviations.
const LEAST_SLACK: f64 = 0.1;
/// With packets or outages, the first step of a search for the capacity is at least this share of the mean rate.
const PACKET_CAPACITY_STEP: f64 = 0.1;
/// With packets, the first step of a search for a level is at least this many packets.
const PACKET_LEVEL_STEP: f64 = 4.0;
/// If outages miss a target at this many times the usual capacity, they miss it at any.
const AMPLE_CAPACITY: f64 = 1e3;
/// A simulation gets this share of the time to check that.
const AMPLE_SHARE: f64 = 0.1;
/// Above this load a simulation may be too slow to settle. The search then goes on at larger capacities.
const NEARLY_FULL: f64 = 0.93;

pub const NO_ROOM: &str = "the buffer has no room for a whole packet";

/// The queue and the quantity that a loss or an overflow target speaks of.
pub fn probe_for(target: Target, queue: Queue) -> (Queue, Probe) {
    match target {
        Target::Loss(_) => (queue, Probe::Loss),
        _ => (queue.unbounded(), Probe::above(queue, queue.buffer, queue.counts_packets)),
    }
}

/// The probability that the target speaks of, in this queue.
pub fn achieved(queue: Queue, target: Target, method: Method, context: &Context) -> Result<Figure> {
    if let Some(level) = target.wait().map(|time| time * queue.capacity) {
        return match queue.require_steady_state() {
            Ok(()) if level >= queue.longest_wait() => Ok(Figure::evident(0.0)),
            Ok(()) if !queue.takes_no_packet() => solve::steady(method, queue, context)?.waiting(queue, level, context),
            _ => Ok(Figure::sure_miss()),
        };
    }
    let (queue, probe) = probe_for(target, queue);
    if queue.require_steady_state().is_err() {
        return Ok(Figure::sure_miss());
    }
    solve::steady(method, queue, context)?.probe(probe, context)
}

/// As `achieved`, for a search. A short buffer keeps any wait short by losing what it cannot send, so an overloaded
/// queue counts as missing a target for the delay.
pub fn in_a_search(queue: Queue, target: Target, method: Method, context: &Context) -> Result<Figure> {
    let is_swamped = target.wait().is_some() && queue.unbounded().require_steady_state().is_err();
    if is_swamped { Ok(Figure::sure_miss()) } else { achieved(queue, target, method, context) }
}

/// A wait counts only beyond the time in which the link sends `credit`.
pub fn least_capacity(
    link: &Multiplexer,
    target: Target,
    credit: f64,
    method: Method,
    context: &Context,
) -> Result<Vec<Answer>> {
    let (traffic, profile) = (&link.traffic, Profile::new(&link.traffic, link.outage()));
    let (mean, probability) = (traffic.mean_rate(), target.probability());
    // Below this capacity, the mean rate alone breaks the target.
    let least = traffic.tagged_rate() * if matches!(target, Target::Loss(_)) { 1.0 - probability } else { 1.0 };
    // A Gaussian rate with no buffer would need about this much above its mean.
    let spread = (traffic.rate_variance() * -probability.max(RAREST_GUESS).ln()).sqrt();
    // Packets queue even where the peaks fit, and an approximation need not know that those are enough.
    let (of_packets, kind) = (traffic.holds_packets(), methods::offer(method, profile)?.kind_for(profile)?);
    let has_no_ceiling = of_packets || profile.has_outages;
    let peak = if has_no_ceiling { f64::INFINITY } else { traffic.peak_rate().max(mean) };
    if matches!(target, Target::Loss(_)) && !matches!(link.buffer(), Some(Size::Time(time)) if time > 0.0) {
        require_room(link.queue_at(mean), probability)?;
    }
    let least_step = mean * if has_no_ceiling { PACKET_CAPACITY_STEP } else { LEAST_STEP };
    let search = Search {
        least_allowed: least == peak,
        most: if kind == Kind::Approximation { f64::INFINITY } else { peak },
        is_uneven: is_uneven(traffic, target),
        ..Search::from(probability, least, (mean - least + spread).min(peak - least).max(least_step))
    };
    let at = |capacity: f64, context: &Context| {
        let target = match target {
            Target::Delay { time, quantile } => Target::Delay { time: time + credit / capacity, quantile },
            other => other,
        };
        let is_nearly_full = method == Method::Simulate && mean > NEARLY_FULL * capacity;
        match in_a_search(link.queue_at(capacity), target, method, context) {
            Err(error) if is_nearly_full && error.kind() == ErrorKind::PastLimit && !context.must_stop() => {
                Ok(Figure::new(Kind::UpperBound, 1.0))
            }
            result => result,
        }
    };
    if profile.has_outages {
        let deciding = context.part(context.budget.for_search().share(AMPLE_SHARE)).deciding_on(Some(probability));
        let at_ample_capacity = at(AMPLE_CAPACITY * (mean + spread), &deciding)?;
        if at_ample_capacity.kind != Kind::UpperBound && at_ample_capacity.at_least() > probability {
            let message = "the outages alone miss the target, whatever the capacity; allow for them with a larger buffer \
                           or a looser target, or keep some capacity during them";
            return Err(Error::no_answer(message));
        }
    }
    let found = search.run_solving(context, at)?;
    let queue = link.queue_at(found.size.value);
    if traffic.trace().is_some() && queue.is_overloaded() && !traffic.has_several_queues() {
        let advice =
            "the buffer is so large that the trace cannot tell this capacity from the mean rate; use a longer trace";
        context.warn(Cause::Optimistic, advice);
    }
    Ok(rows(queue, &[(Metric::Capacity, found.size)], found.size, &found, target, method))
}

/// No capacity saves a packet that is larger than the buffer.
fn require_room(queue: Queue, loss: f64) -> Result<()> {
    let (share, mend) = (queue.oversize_share(), "at any capacity; enlarge it, or give --queue fluid");
    if queue.takes_no_packet() {
        return Err(Error::no_answer(format!("{NO_ROOM} {mend}")));
    }
    let too_large =
        || format!("{share:.3e} of the traffic is in packets that are larger than the buffer, and is lost {mend}");
    (share <= loss).then_some(()).ok_or_else(|| Error::no_answer(too_large()))
}

pub fn least_buffer(queue: Queue, target: Target, method: Method, context: &Context) -> Result<Vec<Answer>> {
    let (unbounded, probability) = (queue.unbounded(), target.probability());
    // A loss only tends to the overload as the buffer grows, unless the traffic repeats itself.
    let class_queue = queue.traffic.keeping(Role::is_in_queue);
    let own = Queue { traffic: &class_queue, capacity: Schedule::of(queue).lasting_rate(), ..queue.always_up() };
    let overload_exceeds_target = probability > 0.0 && own.load() * (1.0 - probability) >= 1.0;
    let search = Search {
        grain: queue.mean_packet().filter(|_| queue.counts_packets),
        is_uneven: is_uneven(queue.traffic, target),
        ..least_level(unbounded, probability)
    };
    let found = match target {
        // One solution serves every level.
        Target::Overflow(_) => {
            unbounded.require_steady_state()?;
            let solution = solve::steady(method, unbounded, &context.with_threshold(Some(probability)))?;
            let above = |level| Probe::above(queue, level, queue.counts_packets);
            search.run(context, |level, context| solution.probe(above(level), context))?
        }
        Target::Loss(_)
            if own.drift(class_queue.mean_rate() * (1.0 - probability)) > 0.0 || overload_exceeds_target =>
        {
            return Err(Error::no_answer(format!(
                "at a load of {:.4}, at least {:.3e} of the traffic is lost whatever the buffer; raise the capacity",
                queue.load(),
                1.0 - 1.0 / own.load()
            )));
        }
        _ => {
            let at = |buffer, context: &Context| achieved(Queue { buffer, ..queue }, target, method, context);
            search.run_solving(context, at)?
        }
    };
    let sizes = &[(Metric::Buffer, found.size), (Metric::BufferDelay, found.size.scaled(1.0 / queue.capacity))];
    // The load does not depend on the buffer, and is as sure as the description of the traffic.
    let (describer, kind) = queue.traffic.described_by();
    let capacity = Figure::new(kind, queue.capacity).by(describer);
    Ok(rows(Queue { buffer: found.size.value, ..queue }, sizes, capacity, &found, target, method))
}

/// In one trace, a packet that a larger size lets in can crowd out more than itself. Random traffic evens that out.
fn is_uneven(traffic: &Traffic, target: Target) -> bool {
    traffic.holds_packets() && is_replayed(traffic) && matches!(target, Target::Loss(loss) if loss > 0.0)
}

/// Whether nothing in the traffic is random, so that it can be replayed as it was measured.
pub fn is_replayed(traffic: &Traffic) -> bool {
    traffic.is_one_trace() || traffic.is_tagged() && traffic.is_measured()
}

/// The search for the least amount, up to the queue's buffer, at which a falling probability meets a target.
pub fn least_level(queue: Queue, target: f64) -> Search {
    let traffic = queue.traffic;
    let sd = traffic.rate_variance().sqrt();
    // The first guess is the backlog of a typical busy period, or else that of one sample or one unit of time.
    let of_burst = traffic.asymptotic_variance().map(|variance| variance / (queue.slack().abs() + LEAST_SLACK * sd));
    let of_sample = traffic.trace().map_or(queue.capacity, |trace| sd * trace.step);
    let of_packets = queue.mean_packet().map(|packet| PACKET_LEVEL_STEP * packet);
    let guesses = [queue.outage_pile(), of_burst, of_packets.filter(|_| traffic.trace().is_none()), Some(of_sample)];
    let guess = guesses.into_iter().flatten().find(|step| step.is_normal()).unwrap_or(1.0);
    let step = guess.max(of_packets.unwrap_or(0.0)).min(queue.buffer);
    Search { most: queue.most_content(), ..Search::from(target, 0.0, step) }
}

/// The sizes that were found, what they achieve, and how well the link is then used.
fn rows(
    queue: Queue,
    sizes: &[(Metric, Figure)],
    capacity: Figure,
    found: &Found,
    target: Target,
    method: Method,
) -> Vec<Answer> {
    let achieved = found.achieved.map(|achieved| (target.metric(), achieved));
    let figures = sizes.iter().copied().chain(achieved).chain(usage(queue.traffic, capacity));
    figures.map(|(metric, figure)| Answer::new(metric, method, figure).of(queue).for_target(target)).collect()
}

/// How well this traffic uses a capacity.
pub fn usage(traffic: &Traffic, capacity: Figure) -> Vec<(Metric, Figure)> {
    let mut figures = vec![(Metric::Load, capacity.reciprocal().scaled(traffic.mean_rate()))];
    if !traffic.active().any(|class| matches!(class.source.0, Model::Trace(_) | Model::Bursts(_) | Model::Poisson(_))) {
        figures.push((Metric::CapacityPerSource, capacity.scaled(1.0 / traffic.total(|_| 1.0))));
    }
    if traffic.peak_rate().is_finite() {
        figures.push((Metric::MultiplexingGain, capacity.reciprocal().scaled(traffic.peak_rate())));
    }
    figures
}
