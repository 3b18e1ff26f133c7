//! Shares one budget among several quantities. Each rare one gets an importance-sampling run of its own, and all the
//! others share one plain run.

use super::estimates::{PACKETS_A_SECOND, least_seconds};
use crate::answer::figure::FLOOR;
use crate::answer::{Figure, Kind};
use crate::error::Result;
use crate::link::{Queue, Schedule};
use crate::numeric::smallest;

use crate::queue::packet::bracket::Bracket;
use crate::queue::rare::weights::RareEvent;
use crate::queue::solver::Steady;
use crate::sim::averages::tail_of;
use crate::sim::run_length::{self, WARM_UP};
use crate::sim::simulator::{event_rate, needs_a_scheduler};
use crate::sim::{Averages, Experiment, Histogram, HistogramOf, Levels, Runner, Statistic};
use crate::study::Context;

/// A fluid's histogram treats this share of a typical backlog as its packet size.
const FINEST_BACKLOG: f64 = 1e-3;
/// A packet takes this many times as long through a scheduler as through one queue.
const SCHEDULER_SLOWDOWN: f64 = 2.0;
/// A plain run says more than the fluid's bound or estimate if the whole budget can be expected to meet the event in so
/// many separate spells.
const SPELLS_TO_BEAT_A_BOUND: f64 = 50.0;
const SPELLS_TO_BEAT_AN_ESTIMATE: f64 = 1000.0;
/// Finding out whether it would may take this share of the time, for each of the first so many statistics.
const BRACKET_SHARE: f64 = 0.3;
const MOST_BRACKETS: usize = 30;

/// How one quantity is to be found.
pub enum Plan<'a> {
    Known(Figure),
    Rare(Box<dyn Experiment + 'a>),
    Plain,
}

impl<'a> Plan<'a> {
    pub fn rare(experiment: impl RareEvent + 'a) -> Self {
        let below_floor = Self::Known(Figure::new(Kind::UpperBound, FLOOR));
        if experiment.underflows() { below_floor } else { Self::Rare(Box::new(experiment)) }
    }
}

/// Runs the importance samplers, and keeps time for one plain run. It gives `None` for the quantities left to that run.
pub fn run_rare(queue: Queue, plans: &[Plan], runner: &mut Runner, context: &Context) -> Result<Vec<Option<Figure>>> {
    let rare = plans.iter().filter(|plan| matches!(plan, Plan::Rare(_))).count() as u32;
    runner.planned = rare + u32::from(plans.iter().any(|plan| matches!(plan, Plan::Plain)));
    let run = |plan: &Plan| match plan {
        Plan::Known(figure) => Ok(Some(*figure)),
        Plan::Rare(sampler) => afford(queue, &**sampler, context).and_then(|()| Ok(Some(runner.run(&**sampler)?[0]))),
        Plan::Plain => Ok(None),
    };
    plans.iter().map(run).collect()
}

/// Fills the gaps in `known`. If there are any, `run` is called once, with the requests that have no figure yet.
pub fn fill_in<T: Copy>(
    requests: &[T],
    known: Vec<Option<Figure>>,
    run: impl FnOnce(&[T]) -> Result<Vec<Figure>>,
) -> Result<Vec<Figure>> {
    let rest = Vec::from_iter(requests.iter().zip(&known).filter(|it| it.1.is_none()).map(|it| *it.0));
    let mut found = if rest.is_empty() { Vec::new() } else { run(&rest)? }.into_iter();
    Ok(known.into_iter().filter_map(|figure| figure.or_else(|| found.next())).collect())
}

/// Carries out the plan for each steady-state statistic.
pub fn estimate_each(queue: Queue, statistics: &[Statistic], plans: &[Plan], context: &Context) -> Result<Vec<Figure>> {
    let mut runner = Runner::new(context).deciding_on(context.threshold);
    let mut known = run_rare(queue, plans, &mut runner, context)?;
    for (figure, &statistic) in known.iter_mut().zip(statistics).take(MOST_BRACKETS) {
        *figure = figure.or_else(|| bracket_if_too_rare(queue, statistic, context));
    }
    for (figure, _) in known.iter_mut().zip(statistics).filter(|it| !it.1.is_mean()) {
        *figure = figure.map(|figure| figure.at_most(1.0));
    }
    fill_in(statistics, known, |rest| {
        // If a class's tail is never seen, the lower levels of a histogram still bound it.
        let tail = tail_of(rest, queue).filter(|_| queue.traffic.is_tagged());
        let histogram = tail.map(|(of, _)| Histogram { of, levels: levels(queue), least_share: f64::INFINITY });
        let simulator = Averages::simulator(queue, rest, histogram, context)?;
        afford(queue, &simulator, context).and_then(|()| simulator.run(&mut runner))
    })
}

/// The plain run behind [`Runs::with_waits`](super::estimates::Runs::with_waits).
pub fn run_for_waits(queue: Queue, least_share: f64, time: f64, context: &Context) -> Result<(Levels, Vec<Figure>)> {
    let histogram = Histogram { of: HistogramOf::Wait, levels: levels(queue), least_share };
    let simulator = Averages::simulator(queue, &[Statistic::Content, Statistic::Wait], Some(histogram), context)?;
    afford(queue, &simulator, context)?;
    Ok((histogram.levels, simulator.run(&mut Runner::new(&context.with_share(time)))?))
}

fn levels(queue: Queue) -> Levels {
    let of_bursts = queue.traffic.varying().map(|class| class.source.memory() * class.source.variance().sqrt());
    let typical = smallest(of_bursts.chain([queue.buffer, queue.capacity]).filter(|amount| *amount > 0.0));
    Levels::for_packets_of(queue.mean_packet().unwrap_or(FINEST_BACKLOG * typical))
}

/// Refuses at once a run of packets that would only use up the time of the methods after it.
pub fn afford(queue: Queue, experiment: &dyn Experiment, context: &Context) -> Result<()> {
    let slowdown = if needs_a_scheduler(queue) { SCHEDULER_SLOWDOWN } else { 1.0 };
    if queue.traffic.holds_packets() { context.afford(slowdown * least_seconds(experiment)) } else { Ok(()) }
}

/// The fluid's bracket of an event that has no importance sampler for packets, and that a plain run would see too
/// seldom to say more.
fn bracket_if_too_rare(queue: Queue, statistic: Statistic, context: &Context) -> Option<Figure> {
    (queue.traffic.holds_packets() && context.options.duration.is_none() && !statistic.is_mean()).then_some(())?;
    let (bracket, quietly) = (Bracket::new(queue).ok()?, context.with_share(BRACKET_SHARE));
    let forgetting = run_length::for_any(queue, &[statistic], &quietly).0 / WARM_UP;
    let spells =
        context.options.budget.as_secs_f64() * PACKETS_A_SECOND / (forgetting * event_rate(&Schedule::of(queue)));
    context.threshold.is_none_or(|target| target * spells < SPELLS_TO_BEAT_AN_ESTIMATE).then_some(())?;
    let context = if context.threshold.is_some() { context } else { &quietly };
    let figure = match (statistic, statistic.as_probe()) {
        (_, Some(probe)) if bracket.covers(probe) => Steady::probe(&bracket, probe, context),
        (Statistic::Behind(level), _) => bracket.waiting(queue, level, context),
        _ => return None,
    };
    let needed = |figure: &Figure| {
        if figure.kind == Kind::Estimate { SPELLS_TO_BEAT_AN_ESTIMATE } else { SPELLS_TO_BEAT_A_BOUND }
    };
    let is_hopeless = context.threshold.is_some_and(|target| target * spells < SPELLS_TO_BEAT_A_BOUND);
    figure.ok().filter(|figure| figure.value * spells < needed(figure) || is_hopeless && figure.value < 1.0)
}
