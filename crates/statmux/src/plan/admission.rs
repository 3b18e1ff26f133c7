//! The most sources of one class that keep a target.

use super::Answer;
use super::measure::require_buffer;
use super::sizing::achieved;
use crate::error::{Error, Result};
use crate::method::Method;
use crate::method::solver::{Context, Probe};
use crate::model::answer::{Figure, Kind, Metric};
use crate::model::multiplexer::{Multiplexer, Queue};
use crate::model::question::{Admission, Target};
use crate::numeric::normal;

/// Within a horizon the target is checked at this many equally spaced times.
const CHECKS: u32 = 16;

fn with_count(traffic: &Multiplexer, index: usize, count: u64) -> Multiplexer {
    let mut changed = traffic.clone();
    changed.classes[index].resize(count);
    changed
}

fn worst_within(queue: Queue, target: Target, horizon: f64, method: Method, context: &Context) -> Result<Figure> {
    let (queue, probe) = target.as_probe(queue);
    queue.require_initial_content_fits()?;
    let times: Vec<f64> = (1..=CHECKS).map(|k| horizon * f64::from(k) / f64::from(CHECKS)).collect();
    let figures = method.solver().over_time(queue, &times, &[probe], context)?.concat();
    figures.into_iter().max_by(|a, b| a.ends().1.total_cmp(&b.ends().1)).ok_or_else(super::lost_all_digits)
}

impl Target {
    /// The queue and the quantity that this target speaks of.
    pub(super) fn as_probe(self, queue: Queue) -> (Queue, Probe) {
        match self {
            Self::Loss(_) => (queue, Probe::Loss),
            Self::Overflow(_) => (queue.unbounded(), Probe::Overflow(queue.buffer)),
        }
    }
}

/// A first guess from the normal approximation with no buffer.
fn guess(queue: Queue, index: usize, probability: f64) -> u64 {
    let (others, source) = (with_count(queue.traffic, index, 0), &queue.traffic.classes[index].source);
    let z = normal::quantile(probability.min(0.3)) - 0.5;
    let fits = |count: f64| {
        others.mean_rate() + count * source.mean() + z * (others.rate_variance() + count * source.variance()).sqrt()
            <= queue.capacity
    };
    (0..40)
        .rev()
        .fold(0, |count, bit| if fits((count + (1u64 << bit)) as f64) { count + (1 << bit) } else { count })
        .max(1)
}

pub fn most_sources(
    traffic: &Multiplexer,
    asked: &Admission,
    method: Method,
    context: &Context,
) -> Result<Vec<Answer>> {
    require_buffer(traffic.buffer.is_some())?;
    let (queue, probability) = (traffic.queue()?, asked.target.probability());
    let index = traffic.index_of(&asked.class)?;
    if traffic.classes[index].source.mean() == 0.0 {
        return Err(Error::no_answer("this class has a mean rate of zero, so there is no most"));
    }
    let options = context.options.for_one_trial();
    let at = |count: u64| {
        let (changed, trial) = (with_count(traffic, index, count), Context::new(&options));
        let queue = changed.queue_at(queue.capacity);
        let method = if changed.is_one_trace() && method == Method::Simulate { Method::Replay } else { method };
        let figure = match asked.horizon {
            _ if changed.mean_rate() == 0.0 => Figure::exact(0.0),
            Some(horizon) => worst_within(queue, asked.target, horizon, method, &trial)?,
            // So far above load 1 the target fails, whatever the method.
            None if queue.load() * (1.0 - probability) > 1.0 => Figure::exact(1.0),
            None => achieved(queue, asked.target, method, &trial)?,
        };
        if figure.value.is_nan() { Err(super::lost_all_digits()) } else { Ok((count, figure, trial.into_warnings())) }
    };

    // Outward from the guess in doubling strides, then by halving. An estimate must meet the target with its whole interval.
    let (mut meeting, mut failing) = (None, None);
    let mut next = guess(queue, index, probability);
    let mut stride = (next / 16).max(1);
    let (count, figure, warnings) = loop {
        let found = at(next)?;
        if found.1.ends().1 <= probability {
            meeting = Some(found)
        } else {
            failing = Some((found.0, found.1))
        }
        next = match (&meeting, failing) {
            (Some(low), Some((high, _))) if high - low.0 > 1 => low.0.midpoint(high),
            (Some(low), Some(_)) => break low.clone(),
            (Some(low), None) if low.0 < 1 << 39 => low.0 + stride,
            (None, Some((high, _))) if high > 0 => high.saturating_sub(stride),
            (None, _) => {
                return Err(Error::no_answer(
                    "the target is missed even with none of this class; raise the capacity or the buffer",
                ));
            }
            (Some(_), None) => return Err(Error::past_limit("more than 5e11 sources would fit")),
        };
        stride *= 2;
    };
    context.adopt(warnings);
    // A bound or an estimate on the safe side admits no more than the truth would.
    let doubtful = [Some(figure), failing.map(|failing| failing.1)]
        .into_iter()
        .flatten()
        .find(|figure| figure.kind != Kind::Exact && figure.ends().1 > 1e-3 * probability);
    let kind = match doubtful.map_or(Kind::Exact, |figure| figure.kind) {
        Kind::UpperBound | Kind::Estimate => Kind::LowerBound,
        Kind::LowerBound => Kind::UpperBound,
        kind => kind,
    };
    let admitted = with_count(traffic, index, count);
    let met = if matches!(asked.target, Target::Loss(_)) { Metric::Loss } else { Metric::Overflow };
    let sampling = doubtful.and_then(|figure| figure.sampling);
    let figures = [(Metric::Count, count as f64), (Metric::Load, admitted.mean_rate() / queue.capacity)]
        .map(|(metric, value)| (metric, Figure { sampling, ..Figure::new(kind, value) }));
    let answer = |(metric, figure)| Answer {
        class: Some(asked.class.clone()),
        target: Some(probability),
        ..Answer::new(metric, method, figure).of(queue)
    };
    Ok([figures[0], (met, figure), figures[1]].map(answer).to_vec())
}
