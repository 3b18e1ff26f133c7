//! The least capacity or buffer that meets a target.

use super::Answer;
use super::measure::require_buffer;
use super::search::Search;
use crate::error::{Error, Result};
use crate::method::Method;
use crate::method::figure::Figure;
use crate::method::solver::{Context, Probe};
use crate::model::answer::Metric;
use crate::model::multiplexer::{Multiplexer, Queue};
use crate::model::options::Options;
use crate::model::question::Target;
use crate::model::source::Model;
use crate::model::warning::WarningKind;

/// The probability that the target speaks of, in this queue.
pub fn achieved(queue: Queue, target: Target, method: Method, context: &Context) -> Result<Figure> {
    let (queue, probe) = target.as_probe(queue);
    if queue.require_steady_state().is_err() {
        return Ok(Figure::exact(1.0));
    }
    method.solver().steady(queue, context)?.probe(probe)
}

pub fn least_capacity(traffic: &Multiplexer, target: Target, method: Method, context: &Context) -> Result<Vec<Answer>> {
    require_buffer(traffic.buffer.is_some())?;
    let (mean, probability) = (traffic.mean_rate(), target.probability());
    // Below these, the mean rate alone breaks the target.
    let least = if matches!(target, Target::Loss(_)) { mean * (1.0 - probability) } else { mean };
    let spread = (traffic.rate_variance() * -probability.ln()).sqrt();
    let most = traffic.peak_rate().max(mean);
    let search = Search {
        target: probability,
        least,
        least_allowed: false,
        // An approximation need not know that the peak is enough.
        most: if matches!(method, Method::Exact | Method::Replay | Method::Simulate) { most } else { f64::INFINITY },
        first_step: (mean - least + spread).min(most - least).max(1e-12 * mean),
    };
    let options = context.options.for_one_trial();
    let trial = Context::new(&options);
    let capacity = search.run(|capacity| achieved(traffic.queue_at(capacity), target, method, &trial))?;
    let queue = traffic.queue_at(capacity.value);
    if traffic.trace().is_some() && queue.is_overloaded() {
        let advice =
            "the buffer is so large that the trace cannot tell this capacity from the mean rate; use a longer trace";
        context.warn(WarningKind::Data, advice);
    }
    report(queue, (Metric::Capacity, capacity), capacity, target, method, &options, context)
}

pub fn least_buffer(queue: Queue, target: Target, method: Method, context: &Context) -> Result<Vec<Answer>> {
    let options = context.options.for_one_trial();
    let trial = Context::new(&options);
    let buffer = match target {
        Target::Overflow(probability) => {
            queue.unbounded().require_steady_state()?;
            let solution = method.solver().steady(queue.unbounded(), &trial)?;
            least_level(|level| solution.probe(Probe::Overflow(level)), probability, queue.unbounded())?
        }
        Target::Loss(probability) if queue.load() * (1.0 - probability) >= 1.0 => {
            return Err(Error::no_answer(format!(
                "at a load of {:.4}, at least {:.3e} of the traffic is lost whatever the buffer; raise the capacity",
                queue.load(),
                1.0 - 1.0 / queue.load()
            )));
        }
        Target::Loss(probability) => least_level(
            |buffer| achieved(Queue { buffer, ..queue }, target, method, &trial),
            probability,
            queue.unbounded(),
        )?,
    };
    let sized = Queue { buffer: buffer.value, ..queue };
    let mut answers =
        report(sized, (Metric::Buffer, buffer), Figure::exact(queue.capacity), target, method, &options, context)?;
    let delay = Answer::new(Metric::BufferDelay, method, buffer.scaled(1.0 / queue.capacity)).of(sized);
    answers.insert(1, Answer { target: Some(target.probability()), ..delay });
    Ok(answers)
}

/// The least amount, up to the queue's buffer, at which a falling probability meets a target.
pub fn least_level(probability: impl Fn(f64) -> Result<Figure>, target: f64, queue: Queue) -> Result<Figure> {
    let traffic = queue.traffic;
    let sd = traffic.rate_variance().sqrt();
    let of_burst = traffic.asymptotic_variance().map(|variance| variance / (queue.slack().abs() + 0.1 * sd));
    let of_sample = traffic.trace().map_or(queue.capacity, |trace| sd * trace.step);
    let first_step = [of_burst, Some(of_sample)].into_iter().flatten().find(|step| step.is_normal()).unwrap_or(1.0);
    Search { target, least: 0.0, least_allowed: true, most: queue.buffer, first_step: first_step.min(queue.buffer) }
        .run(probability)
}

/// The size that was found, what it achieves, and how well the link is then used.
fn report(
    queue: Queue,
    found: (Metric, Figure),
    capacity: Figure,
    target: Target,
    method: Method,
    options: &Options,
    context: &Context,
) -> Result<Vec<Answer>> {
    let (traffic, last) = (queue.traffic, Context::new(options));
    let met = if matches!(target, Target::Loss(_)) { Metric::Loss } else { Metric::Overflow };
    let mut figures = vec![
        found,
        (met, achieved(queue, target, method, &last)?),
        (Metric::Load, capacity.reciprocal().scaled(traffic.mean_rate())),
    ];
    context.adopt(last.into_warnings());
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
    Ok(figures.into_iter().map(answer).collect())
}
