//! The least capacity or buffer that meets a target.

use super::outcome::Answer;
use super::search::{Found, Search};
use crate::error::{Error, Result};
use crate::method::Method;
use crate::method::context::Context;
use crate::method::figure::Figure;
use crate::method::solver::Probe;
use crate::model::answer::{Kind, Metric};
use crate::model::multiplexer::{Multiplexer, Queue};
use crate::model::question::Target;
use crate::model::source::Model;
use crate::model::warning::Cause;

/// The first step of a search for the capacity is at least this share of the mean, so that it moves at all.
const LEAST_STEP: f64 = 1e-12;
/// For a first guess, a target of 0 counts as this.
pub const RAREST_GUESS: f64 = 1e-30;
/// At load 1 a burst's backlog has no scale, so the slack counts as at least this many standard deviations.
const LEAST_SLACK: f64 = 0.1;

impl Target {
    /// The queue and the quantity that this target speaks of.
    pub(super) fn as_probe(self, queue: Queue) -> (Queue, Probe) {
        match self {
            Self::Loss(_) => (queue, Probe::Loss),
            Self::Overflow(_) => (queue.unbounded(), Probe::Overflow(queue.buffer)),
        }
    }
}

/// The probability that the target speaks of, in this queue.
pub fn achieved(queue: Queue, target: Target, method: Method, context: &Context) -> Result<Figure> {
    let (queue, probe) = target.as_probe(queue);
    if queue.require_steady_state().is_err() {
        return Ok(Figure::sure_miss());
    }
    method.steady(queue, context)?.probe(probe, context)
}

pub fn least_capacity(traffic: &Multiplexer, target: Target, method: Method, context: &Context) -> Result<Vec<Answer>> {
    let (mean, probability) = (traffic.mean_rate(), target.probability());
    // Below these, the mean rate alone breaks the target.
    let least = if matches!(target, Target::Loss(_)) { mean * (1.0 - probability) } else { mean };
    // About where a normal rate would meet it with no buffer.
    let spread = (traffic.rate_variance() * -probability.max(RAREST_GUESS).ln()).sqrt();
    let peak = traffic.peak_rate().max(mean);
    let search = Search {
        target: probability,
        least,
        least_allowed: least == peak,
        // An approximation need not know that the peak is enough.
        most: if method.offer().standing(traffic)? == Kind::Approximation { f64::INFINITY } else { peak },
        first_step: (mean - least + spread).min(peak - least).max(LEAST_STEP * mean),
    };
    let at = |capacity, context: &Context| achieved(traffic.queue_at(capacity), target, method, context);
    let found = context.within(context.part(context.budget.for_search()), |context| search.run(context, at))?;
    let queue = traffic.queue_at(found.size.value);
    if traffic.trace().is_some() && queue.is_overloaded() {
        let advice =
            "the buffer is so large that the trace cannot tell this capacity from the mean rate; use a longer trace";
        context.warn(Cause::Optimistic, advice);
    }
    Ok(rows(queue, vec![(Metric::Capacity, found.size)], found.size, &found, target, method))
}

pub fn least_buffer(queue: Queue, target: Target, method: Method, context: &Context) -> Result<Vec<Answer>> {
    let (unbounded, probability) = (queue.unbounded(), target.probability());
    // A loss only tends to the overload as the buffer grows, unless the traffic repeats itself.
    let is_just_too_rare = probability > 0.0 && queue.load() * (1.0 - probability) >= 1.0;
    let found = match target {
        // One solution serves every level.
        Target::Overflow(_) => {
            unbounded.require_steady_state()?;
            let solution = method.steady(unbounded, &context.part(context.budget).deciding_on(Some(probability)))?;
            least_level(unbounded, probability, context, |level, context| {
                solution.probe(Probe::Overflow(level), context)
            })?
        }
        Target::Loss(_) if queue.drift(queue.traffic.mean_rate() * (1.0 - probability)) > 0.0 || is_just_too_rare => {
            return Err(Error::no_answer(format!(
                "at a load of {:.4}, at least {:.3e} of the traffic is lost whatever the buffer; raise the capacity",
                queue.load(),
                1.0 - 1.0 / queue.load()
            )));
        }
        Target::Loss(_) => {
            let at = |buffer, context: &Context| achieved(Queue { buffer, ..queue }, target, method, context);
            let searching = context.part(context.budget.for_search());
            context.within(searching, |context| least_level(unbounded, probability, context, at))?
        }
    };
    let sizes = vec![(Metric::Buffer, found.size), (Metric::BufferDelay, found.size.scaled(1.0 / queue.capacity))];
    // The load does not depend on the buffer, and is as sure as the description of the traffic.
    let (describer, kind) = Method::describing(queue.traffic);
    let capacity = Figure::new(kind, queue.capacity).by(describer);
    Ok(rows(Queue { buffer: found.size.value, ..queue }, sizes, capacity, &found, target, method))
}

/// The least amount, up to the queue's buffer, at which a falling probability meets a target.
pub fn least_level(
    queue: Queue,
    target: f64,
    context: &Context,
    probability: impl Fn(f64, &Context) -> Result<Figure>,
) -> Result<Found> {
    let traffic = queue.traffic;
    let sd = traffic.rate_variance().sqrt();
    // The first guess is the backlog of a typical busy period, or else that of one sample or one unit of time.
    let of_burst = traffic.asymptotic_variance().map(|variance| variance / (queue.slack().abs() + LEAST_SLACK * sd));
    let of_sample = traffic.trace().map_or(queue.capacity, |trace| sd * trace.step);
    let first_step = [of_burst, Some(of_sample)].into_iter().flatten().find(|step| step.is_normal()).unwrap_or(1.0);
    Search { target, least: 0.0, least_allowed: true, most: queue.buffer, first_step: first_step.min(queue.buffer) }
        .run(context, probability)
}

/// The sizes that were found, what they achieve, and how well the link is then used.
fn rows(
    queue: Queue,
    mut figures: Vec<(Metric, Figure)>,
    capacity: Figure,
    found: &Found,
    target: Target,
    method: Method,
) -> Vec<Answer> {
    let traffic = queue.traffic;
    figures.extend(found.achieved.map(|achieved| (target.metric(), achieved)));
    figures.push((Metric::Load, capacity.reciprocal().scaled(traffic.mean_rate())));
    if !traffic.active().any(|class| matches!(class.source.0, Model::Trace(_) | Model::Bursts(_))) {
        figures.push((Metric::CapacityPerSource, capacity.scaled(1.0 / traffic.total(|_| 1.0))));
    }
    if traffic.peak_rate().is_finite() {
        figures.push((Metric::MultiplexingGain, capacity.reciprocal().scaled(traffic.peak_rate())));
    }
    let answer = |(metric, figure)| Answer {
        target: Some(target.probability()),
        ..Answer::new(metric, method, figure).of(queue)
    };
    figures.into_iter().map(answer).collect()
}
