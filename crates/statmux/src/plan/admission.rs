//! The most sources of one class that keep a target.

use super::Answer;
use super::horizon::Course;
use super::measure::require_buffer;
use super::sizing::achieved;
use crate::error::{Error, ErrorKind, Result};
use crate::method::Method;
use crate::method::figure::Figure;
use crate::method::solver::{Context, Probe};
use crate::model::answer::{Kind, Metric};
use crate::model::multiplexer::{Multiplexer, Queue};
use crate::model::options::Options;
use crate::model::question::{Admission, Target};
use crate::model::warning::{Warning, WarningKind};
use crate::numeric::normal;

fn with_count(traffic: &Multiplexer, index: usize, count: u64) -> Multiplexer {
    let mut changed = traffic.clone();
    changed.classes[index].resize(count);
    changed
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

#[derive(Clone)]
struct Trial {
    count: u64,
    figure: Figure,
    course: Option<Course>,
    warnings: Vec<Warning>,
}

/// The highest count that meets the target, and the one above it: outward from a guess in doubling
/// strides, then by halving.
fn edge(guess: u64, at: impl Fn(u64) -> Result<Trial>, meets: impl Fn(Figure) -> bool) -> Result<(Trial, Trial)> {
    let (mut meeting, mut failing): (Option<Trial>, Option<Trial>) = (None, None);
    let (mut next, mut stride) = (guess, (guess / 16).max(1));
    loop {
        let found = at(next)?;
        let side = if meets(found.figure) { &mut meeting } else { &mut failing };
        *side = Some(found);
        next = match (&meeting, &failing) {
            (Some(low), Some(high)) if high.count - low.count > 1 => low.count.midpoint(high.count),
            (Some(low), Some(high)) => return Ok((low.clone(), high.clone())),
            (Some(low), None) if low.count < 1 << 39 => low.count + stride,
            (Some(_), None) => return Err(Error::past_limit("more than 5e11 sources would fit")),
            (None, Some(high)) if high.count > 0 => high.count.saturating_sub(stride),
            (None, Some(none)) if none.figure.kind == Kind::UpperBound => {
                return Err(Error::past_limit("its bound cannot confirm the target even with none of this class"));
            }
            (None, _) => {
                return Err(Error::no_answer(
                    "the target is missed even with none of this class; raise the capacity or the buffer",
                ));
            }
        };
        stride *= 2;
    }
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
    let at = |count: u64, options: &Options| {
        let (changed, trial) = (with_count(traffic, index, count), Context::new(options));
        let queue = changed.queue_at(queue.capacity);
        let method = if changed.is_one_trace() && method == Method::Simulate { Method::Replay } else { method };
        let course =
            asked.horizon.map(|horizon| Course::check(queue, asked.target, horizon, method, &trial)).transpose()?;
        let figure = match &course {
            Some(course) => course.worst(),
            None if changed.mean_rate() == 0.0 => Figure::exact(0.0),
            // So far above load 1 the target fails, whatever the method.
            None if queue.load() * (1.0 - probability) > 1.0 => Figure::exact(1.0),
            None => achieved(queue, asked.target, method, &trial)?,
        };
        if figure.value.is_nan() {
            Err(super::lost_all_digits())
        } else {
            Ok(Trial { count, figure, course, warnings: trial.into_warnings() })
        }
    };

    // An estimate must meet the target with its whole interval. Where a simulation sees nothing,
    // the count is more likely too low than too high: that guides the search, and cannot end it.
    let meets = |figure: Figure| figure.ends().1 <= probability;
    let briefly = |count: u64| at(count, &options);
    let below = |missed: Trial| {
        let at = |count| if count < missed.count { briefly(count) } else { Ok(Trial { count, ..missed.clone() }) };
        edge(missed.count, at, meets)
    };
    let from = |guess: u64| edge(guess, briefly, |figure| meets(figure) || figure.is_unseen());
    let (mut meeting, mut failing) = from(guess(queue, index, probability)).or_else(|error| {
        // Smooth sources can lower the loss *ratio* of bursty ones, so more may do where none does not.
        let room = (queue.capacity - with_count(traffic, index, 0).mean_rate()) / traffic.classes[index].source.mean();
        let may_fall = error.kind() == ErrorKind::NoAnswer && matches!(asked.target, Target::Loss(_));
        let mut counts = [0.9, 0.7, 0.4, 0.1].map(|share| (share * room) as u64).into_iter().filter(|_| may_fall);
        let count = counts.find(|&count| briefly(count).is_ok_and(|trial| meets(trial.figure))).ok_or(error)?;
        context
            .warn(WarningKind::Model, "with few of this class the target is missed: the others' loss then weighs more");
        from(count)
    })?;
    if !meets(meeting.figure) {
        meeting = at(meeting.count, context.options)?;
    }
    if !meets(meeting.figure) {
        let hoped = meeting.count;
        let advice = format!("up to {hoped} may fit, but the simulation cannot confirm so rare a target in its budget");
        context.warn(WarningKind::Accuracy, advice);
        (meeting, failing) = below(meeting)?;
    }
    while let Some(mut course) = meeting.course.take() {
        course.sharpen(
            with_count(traffic, index, meeting.count).queue_at(queue.capacity),
            asked.target,
            method,
            &options,
        );
        meeting.figure = course.worst();
        // A closer look may find a peak that the search did not.
        if !meets(meeting.figure) {
            (meeting, failing) = below(meeting)?;
        }
    }
    let Trial { count, figure, warnings, .. } = meeting;
    let admitted = with_count(traffic, index, count);
    context.adopt(warnings);
    // A bound or an estimate on the safe side admits no more than the truth would.
    let is_sure = |figure: &Figure| match figure.kind {
        Kind::Estimate => figure.sampling.is_none() && (meets(*figure) || figure.ends().0 > probability),
        Kind::UpperBound => figure.sampling.is_none() && figure.ends().1 <= 1e-3 * probability,
        kind => kind == Kind::Exact,
    };
    let doubtful = [figure, failing.figure].into_iter().find(|figure| !is_sure(figure));
    let kind = match doubtful.map_or(Kind::Exact, |figure| figure.kind) {
        Kind::UpperBound | Kind::Estimate => Kind::LowerBound,
        Kind::LowerBound => Kind::UpperBound,
        kind => kind,
    };
    let met = if matches!(asked.target, Target::Loss(_)) { Metric::Loss } else { Metric::Overflow };
    let sampling = doubtful.and_then(|figure| figure.sampling);
    let figures = [(Metric::Count, count as f64), (Metric::Load, admitted.mean_rate() / queue.capacity)]
        .map(|(metric, value)| (metric, Figure { sampling, ..Figure::new(kind, value) }));
    let answer = |(metric, figure)| Answer {
        class: Some(asked.class.clone()),
        target: Some(probability),
        time: asked.horizon,
        ..Answer::new(metric, method, figure).of(queue)
    };
    Ok([figures[0], (met, figure), figures[1]].map(answer).to_vec())
}
