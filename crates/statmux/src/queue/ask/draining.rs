//! The least capacity with which the backlog of one outage drains in a given time. See docs/methods/outages.md.

use super::recovery::{self, Recovery};
use crate::answer::{Answer, Kind, Metric, Outcome};
use crate::error::{Error, Result};
use crate::link::Multiplexer;
use crate::numeric::roots::narrow;
use crate::study::{Choice, Context};

/// The spare capacity is found to this relative accuracy, or to the next where the time to drain is simulated.
const TOLERANCE: f64 = 1e-9;
const SAMPLED_TOLERANCE: f64 = 0.01;
/// Each step of the search may simulate for this share of the time that is left.
const STEP_SHARE: f64 = 0.15;
/// The search for a capacity on the other side of the target steps this much further than the time to drain suggests,
/// by no more than this factor, and at most so many times.
const OVERSHOOT: f64 = 1.03;
const LONGEST_STEP: f64 = 4.0;
const MOST_STEPS: usize = 15;

/// The time that the target is about: the highest quantile if there is one, and otherwise the mean.
fn drain_time(outcome: &Outcome) -> Option<&Answer> {
    let times =
        outcome.answers.iter().filter(|row| matches!(row.metric, Metric::DrainTime | Metric::DrainTimeQuantile));
    times.reduce(|best, row| if row.quantile > best.quantile { row } else { best })
}

pub fn answer(
    link: &Multiplexer,
    asked: &Recovery,
    within: f64,
    choice: &Choice,
    context: &Context,
) -> Result<Outcome> {
    if matches!(choice, Choice::All) || matches!(choice, Choice::These(methods) if methods.len() > 1) {
        return Err(Error::invalid("method", "the capacity for a time to drain is found by one method"));
    }
    let mean = link.on_the_line()?.traffic.mean_rate();
    // Each trial is a spare capacity beyond the mean rate, with its recovery.
    let mut trials: Vec<(f64, Outcome)> = Vec::new();
    let mut excess = |spare: f64| {
        let outcome = recovery::answer(
            &link.clone().with_capacity(mean + spare)?,
            asked,
            choice,
            &context.with_share(STEP_SHARE),
        )?;
        let time = drain_time(&outcome).ok_or_else(Error::lost_all_digits)?.figure();
        trials.push((spare, outcome));
        Ok::<_, Error>(((time.ends().1.max(f64::MIN_POSITIVE) / within).ln(), time.sampling.is_some()))
    };
    // Steady traffic that is stopped altogether needs just this much, and the time falls about in step with it.
    let first = mean * asked.length / within;
    let (at_first, is_sampled) = excess(first)?;
    let (mut near, mut far) = ((first, at_first), (first, at_first));
    for _ in 0..MOST_STEPS {
        if (far.1 > 0.0) != (near.1 > 0.0) {
            break;
        }
        let factor = far.1.exp() * if far.1 > 0.0 { OVERSHOOT } else { OVERSHOOT.recip() };
        let spare = far.0 * factor.clamp(LONGEST_STEP.recip(), LONGEST_STEP);
        (near, far) = (far, (spare, excess(spare)?.0));
    }
    let (failing, meeting) = match (near.1 > 0.0, far.1 > 0.0) {
        (true, false) => (near, far),
        (false, true) => (far, near),
        (true, true) => return Err(Error::no_answer("no capacity drains the backlog in that time")),
        (false, false) => {
            return Err(Error::no_answer(
                "any capacity above the mean rate drains the backlog in that time, so it sets no size",
            ));
        }
    };
    let tolerance = if is_sampled { SAMPLED_TOLERANCE } else { TOLERANCE };
    let spare = narrow(|spare| excess(spare).map(|it| it.0), failing, meeting, tolerance)?;
    let mut outcome = trials.into_iter().find(|trial| trial.0 == spare).ok_or_else(Error::lost_all_digits)?.1;
    let time = drain_time(&outcome).ok_or_else(Error::lost_all_digits)?.clone();
    // The capacity is safe for the high end of the time's interval, and its low end would need that much less.
    let interval = time.interval.map(|(low, _)| (mean + spare * (1.0 - tolerance) * low / within, mean + spare));
    let (value, interval) = (mean + spare, interval.filter(|_| time.kind == Kind::Estimate));
    outcome
        .answers
        .insert(0, Answer { metric: Metric::Capacity, value, interval, error: None, delay: Some(within), ..time });
    Ok(outcome)
}
