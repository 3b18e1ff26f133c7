//! What the traffic is, before any queue is solved.

use super::Answer;
use crate::error::Result;
use crate::method::Method;
use crate::method::rate_law::{Effort, stationary_tail};
use crate::method::solver::Context;
use crate::model::answer::{Figure, Kind, Metric, WarningKind};
use crate::model::multiplexer::{Multiplexer, Queue};
use crate::model::trace::Trace;

pub fn describe(traffic: &Multiplexer, context: &Context) -> Result<Vec<Answer>> {
    let trace = traffic.trace();
    let (method, kind) = if trace.is_some() { (Method::Replay, Kind::Measured) } else { (Method::Exact, Kind::Exact) };
    let queue = traffic.queue().ok();
    let values = [
        (Metric::Samples, trace.map(|trace| trace.samples.len() as f64)),
        (Metric::Duration, trace.map(|trace| trace.duration)),
        (Metric::Volume, trace.map(|trace| trace.volume)),
        (Metric::MeanRate, Some(traffic.mean_rate())),
        (Metric::PeakRate, Some(traffic.peak_rate())),
        (Metric::RateVariance, Some(traffic.rate_variance())),
        (Metric::AsymptoticVariance, traffic.asymptotic_variance()),
        (Metric::Load, queue.map(|queue| queue.load())),
    ];
    let known =
        |(metric, value): (Metric, Option<f64>)| Some((metric, Figure::new(kind, value.filter(|v| v.is_finite())?)));
    let mut figures: Vec<(Metric, Figure)> = values.into_iter().filter_map(known).collect();
    if let Some(queue) = queue {
        let saturation = match trace {
            Some(trace) => measured_saturation(trace, queue),
            None => {
                stationary_tail(traffic, queue.capacity, Effort::Thorough).map(|tail| Some(tail.figure(tail.above)))?
            }
        };
        figures.extend(saturation.map(|figure| (Metric::Saturation, figure)));
        figures.extend(queue.decay_rate().map(|rate| (Metric::DecayRate, Figure::exact(rate))));
        if queue.is_overloaded() {
            context.warn(
                WarningKind::Model,
                "the load is 1 or more, so there is no decay rate, and every buffer loses traffic",
            );
        }
    }
    if traffic.asymptotic_variance().is_some_and(f64::is_infinite) {
        context.warn(
            WarningKind::Model,
            "the traffic has long memory, so it has no asymptotic variance and no decay rate",
        );
    }
    let answer = |(metric, figure)| Answer { capacity: traffic.capacity, ..Answer::new(metric, method, figure) };
    Ok(figures.into_iter().map(answer).collect())
}

/// The share of time above the capacity, if the trace is all that varies.
fn measured_saturation(trace: &Trace, queue: Queue) -> Option<Figure> {
    let constant = queue.traffic.fixed_rate();
    let above = trace.samples.iter().filter(|(length, volume)| queue.drift(volume / length + constant) > 0.0);
    let share = above.map(|sample| sample.0).sum::<f64>() / trace.duration;
    queue.traffic.is_one_trace().then(|| Figure::new(Kind::Measured, share))
}
