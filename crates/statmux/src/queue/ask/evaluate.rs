//! Overflow, loss and delay of a given queue.

use super::sizing::{NO_ROOM, least_level};
use crate::answer::{Answer, Cause, Figure, Method, Metric, Size, Warning};
use crate::error::{Error, ErrorKind, Result};
use crate::link::{Probe, Queue, Schedule};
use crate::queue::offer::Profile;
use crate::queue::solver::{Finding, SourcesAt, Steady};
use crate::queue::{methods, solve};
use crate::study::Context;
use crate::study::search::size::Search;

/// A simulation spends about this many times as long on a quantile, which is a search, as on a mean.
const MEANS_PER_QUANTILE: f64 = 2.0;

pub fn overflow(
    queue: Queue,
    levels: &[Size],
    times: &[f64],
    method: Method,
    context: &Context,
) -> Result<Vec<Answer>> {
    let amount = |level: &Size| queue.traffic.amount(*level, queue.capacity);
    let probe = |level: &Size| Probe::above(queue, amount(level), matches!(level, Size::Packets(_)));
    let probes: Vec<Probe> = levels.iter().map(probe).collect();
    let mut answers = answers(queue, &probes, times, method, context)?;
    for (answer, level) in answers.iter_mut().zip(levels.iter().cycle()) {
        answer.level = Some(amount(level));
        answer.level_packets = if let Size::Packets(count) = level { Some(*count) } else { None };
    }
    Ok(answers)
}

pub fn loss(queue: Queue, times: &[f64], method: Method, context: &Context) -> Result<Vec<Answer>> {
    let over_time = methods::transient(method, Profile::of(queue)).map_or(&[][..], |transient| transient.metrics);
    let so_far = [Probe::CumulativeLoss, Probe::LostVolume];
    let offered = so_far.into_iter().filter(|probe| !times.is_empty() && over_time.contains(&probe.metric()));
    answers(queue, &[Probe::Loss].into_iter().chain(offered).collect::<Vec<_>>(), times, method, context)
}

pub fn delay(queue: Queue, quantiles: &[f64], times: &[f64], method: Method, context: &Context) -> Result<Vec<Answer>> {
    if !times.is_empty() {
        return answers(queue, &[Probe::MeanContent], times, method, context);
    }
    queue.require_steady_state()?;
    if queue.takes_no_packet() {
        return Err(Error::no_answer(format!("{NO_ROOM}, so none waits")));
    }
    if queue.traffic.has_several_queues() && queue.buffer > 0.0 && Schedule::of(queue).lasting_rate() == 0.0 {
        return Err(Error::no_answer("the classes ahead of it fill the link, so it may wait without end"));
    }
    let solution = solve::steady(method, queue, context)?;
    solution.prepare_waits(&quantiles.iter().map(|quantile| 1.0 - quantile).collect::<Vec<_>>(), context)?;
    let answer = |metric, figure| Answer::new(metric, method, figure).of(queue);
    let for_means = context.with_share(1.0 / (1.0 + MEANS_PER_QUANTILE * quantiles.len() as f64));
    let mut answers = match context.within(for_means, |context| means(&*solution, queue, context)) {
        Ok((content, wait)) => vec![answer(Metric::MeanContent, content), answer(Metric::MeanDelay, wait)],
        Err(error) if error.kind() == ErrorKind::NotApplicable && !quantiles.is_empty() => {
            let note = format!("{method} gives quantiles only: {error}");
            context.adopt([Warning::of(Cause::Assumption, note).about(method.name())]);
            Vec::new()
        }
        Err(error) => return Err(error),
    };
    let waiting = |level, context: &Context| match level < queue.longest_wait() {
        true => solution.waiting(queue, level, context),
        false => Ok(Figure::evident(0.0)),
    };
    for (done, &quantile) in quantiles.iter().enumerate() {
        let own = context.for_step(done, quantiles.len());
        let search = Search { most: queue.longest_wait(), may_fall_short: true, ..least_level(queue, 1.0 - quantile) };
        let level = context.within(own, |context| search.run(context, waiting))?.size;
        let figure = level.scaled(1.0 / queue.capacity);
        answers.push(Answer { quantile: Some(quantile), ..answer(Metric::DelayQuantile, figure) });
    }
    Ok(answers)
}

/// The mean content and the mean wait. With a finite buffer the wait needs the loss too, so half the time is kept.
fn means(solution: &dyn Steady, queue: Queue, context: &Context) -> Result<(Figure, Figure)> {
    let for_content = context.with_share(if queue.buffer.is_finite() { 0.5 } else { 1.0 });
    let content = context.within(for_content, |context| solution.probe(Probe::MeanContent, context))?;
    Ok((content, solution.mean_wait(queue, content, context)?))
}

/// The rows of what was found of the sources at each time.
pub fn rows_of_sources(asked: SourcesAt, found: Vec<Vec<Finding>>, method: Method) -> Vec<Answer> {
    let at_time = |(i, findings): (usize, Vec<Finding>)| {
        findings.into_iter().map(move |Finding { metric, figure, class, active, rate }| Answer {
            time: asked.times.get(i).copied(),
            capacity: asked.queue.map(|queue| queue.capacity),
            class,
            active,
            rate,
            ..Answer::new(metric, method, figure)
        })
    };
    found.into_iter().enumerate().flat_map(at_time).collect()
}

/// An answer for each probe, in steady state or at each time.
fn answers(queue: Queue, probes: &[Probe], times: &[f64], method: Method, context: &Context) -> Result<Vec<Answer>> {
    let is_possible = |probe: &Probe| match *probe {
        Probe::Overflow(level) => level < queue.most_content(),
        Probe::Crowding(count) => queue.room().is_none_or(|room| count < room),
        _ => true,
    };
    if queue.takes_no_packet() {
        let advice = format!("{NO_ROOM}, so all are lost; for a link with no buffer, give --queue fluid");
        context.warn(Cause::Other, advice);
    }
    let possible: Vec<Probe> = probes.iter().copied().filter(is_possible).collect();
    if possible.len() < probes.len() {
        let advice = "the content never exceeds the buffer, so a level at or above it gives 0; \
                      ask for the loss, or lift the limit on the buffer";
        context.warn(Cause::Other, advice);
    }
    let figures = if times.is_empty() {
        queue.require_steady_state()?;
        vec![solve::steady(method, queue, context)?.probe_all(&possible, context)?]
    } else {
        solve::over_time(method, queue, times, &possible, context)?
    };
    let mut answers = Vec::new();
    for (i, figures) in figures.into_iter().enumerate() {
        let (mut figures, time) = (figures.into_iter(), times.get(i).copied());
        for probe in probes {
            let figure = if is_possible(probe) { figures.next() } else { None }.unwrap_or(Figure::evident(0.0));
            answers.push(Answer { time, ..Answer::new(probe.metric(), method, figure).of(queue) });
        }
    }
    Ok(answers)
}
