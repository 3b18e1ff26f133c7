//! Overflow, loss and delay of a given queue.

use super::Answer;
use super::sizing::least_level;
use crate::error::{Error, ErrorKind, Result};
use crate::method::Method;
use crate::method::figure::Figure;
use crate::method::solver::{Context, Finding, Probe, SourcesAt};
use crate::model::answer::Metric;
use crate::model::multiplexer::{Queue, Size};
use crate::model::warning::WarningKind;

pub fn overflow(
    queue: Queue,
    levels: &[Size],
    times: &[f64],
    method: Method,
    context: &Context,
) -> Result<Vec<Answer>> {
    let probes: Vec<Probe> = levels.iter().map(|level| Probe::Overflow(level.at(queue.capacity))).collect();
    answers(queue, &probes, times, method, context)
}

pub fn loss(queue: Queue, times: &[f64], method: Method, context: &Context) -> Result<Vec<Answer>> {
    require_buffer(queue.buffer.is_finite())?;
    let so_far = !times.is_empty() && method != Method::OuDominant;
    let probes: &[Probe] =
        if so_far { &[Probe::Loss, Probe::CumulativeLoss, Probe::LostVolume] } else { &[Probe::Loss] };
    answers(queue, probes, times, method, context)
}

pub fn require_buffer(present: bool) -> Result<()> {
    let message = "this question needs the size of the buffer; 0 means no buffer at all";
    if present { Ok(()) } else { Err(Error::invalid("buffer", message)) }
}

pub fn delay(queue: Queue, quantiles: &[f64], times: &[f64], method: Method, context: &Context) -> Result<Vec<Answer>> {
    if !times.is_empty() {
        return answers(queue, &[Probe::MeanContent], times, method, context);
    }
    queue.require_steady_state()?;
    let solution = method.solver().steady(queue, context)?;
    let answer = |metric, figure| Answer::new(metric, method, figure).of(queue);
    let mut answers = match solution.probe(Probe::MeanContent) {
        Ok(content) => {
            vec![answer(Metric::MeanContent, content), answer(Metric::MeanDelay, solution.mean_wait(queue, content)?)]
        }
        Err(error) if error.kind() == ErrorKind::NotApplicable && !quantiles.is_empty() => {
            context.warn(WarningKind::Method, format!("{method} gives quantiles only: {error}"));
            Vec::new()
        }
        Err(error) => return Err(error),
    };
    for &quantile in quantiles {
        let waiting =
            |level| if level < queue.buffer { solution.waiting(queue, level) } else { Ok(Figure::exact(0.0)) };
        let level = least_level(waiting, 1.0 - quantile, queue)?;
        let figure = level.scaled(1.0 / queue.capacity);
        answers.push(Answer { quantile: Some(quantile), ..answer(Metric::DelayQuantile, figure) });
    }
    Ok(answers)
}

pub fn sources(asked: SourcesAt, method: Method) -> Result<Vec<Answer>> {
    let at_time = |(i, findings): (usize, Vec<Finding>)| {
        findings.into_iter().map(move |Finding { metric, figure, class, active, rate }| Answer {
            time: asked.times.get(i).copied(),
            capacity: asked.traffic.capacity,
            class,
            active,
            rate,
            ..Answer::new(metric, method, figure)
        })
    };
    Ok(method.solver().sources(asked)?.into_iter().enumerate().flat_map(at_time).collect())
}

/// An answer for each probe, in steady state or at each time.
fn answers(queue: Queue, probes: &[Probe], times: &[f64], method: Method, context: &Context) -> Result<Vec<Answer>> {
    let is_open = |probe: &Probe| !matches!(probe, Probe::Overflow(level) if *level >= queue.buffer);
    let open: Vec<Probe> = probes.iter().copied().filter(is_open).collect();
    if open.len() < probes.len() {
        let advice = "the content never exceeds the buffer, so a level at or above it gives 0; \
                      ask for the loss, or lift the limit on the buffer";
        context.warn(WarningKind::Model, advice);
    }
    let figures = if times.is_empty() {
        queue.require_steady_state()?;
        vec![method.solver().steady(queue, context)?.probe_all(&open)?]
    } else {
        queue.require_initial_content_fits()?;
        method.solver().over_time(queue, times, &open, context)?
    };
    let mut answers = Vec::new();
    for (i, figures) in figures.into_iter().enumerate() {
        let mut figures = figures.into_iter();
        for probe in probes {
            let figure = if is_open(probe) { figures.next() } else { None }.unwrap_or(Figure::exact(0.0));
            let (metric, level) = match *probe {
                Probe::Overflow(level) => (Metric::Overflow, Some(level)),
                Probe::Loss => (Metric::Loss, None),
                Probe::MeanContent => (Metric::MeanContent, None),
                Probe::LostVolume => (Metric::LostVolume, None),
                Probe::CumulativeLoss => (Metric::CumulativeLoss, None),
            };
            answers.push(Answer {
                level,
                time: times.get(i).copied(),
                ..Answer::new(metric, method, figure).of(queue)
            });
        }
    }
    Ok(answers)
}
