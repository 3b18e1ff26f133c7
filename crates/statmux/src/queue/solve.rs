//! Solves any queue by a given method, whether or not its link has outages, in the steady state or over time.

use super::offer::Profile;
use super::packet::bracket::Bracket;
use super::settling::Settling;
use super::simulate::fluid::is_markov;
use super::solver::Steady;
use super::{long_bursts, methods, outage};
use crate::answer::{Figure, Kind, Method};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue};
use crate::study::Context;
use crate::traffic::TrafficKind;

/// A simulation can measure a probability above this. It is then preferred to the steady state, until the queue has
/// settled.
const LEAST_SIMULATED: f64 = 1e-4;

pub fn steady<'a>(method: Method, queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
    if method == Method::Simulate && queue.traffic.holds_packets() && queue.traffic_kind() == TrafficKind::Untimed {
        return long_bursts::steady(queue, |queue| steady(method, queue, context));
    }
    let solve = if queue.outages.is_some() { outage::steady } else { methods::steady };
    solve(method, queue, context)
}

/// Gives, for each time after the initial state, a figure for each probe. The steady state stands in for a method that
/// cannot follow the queue so far.
pub fn over_time(
    method: Method,
    queue: Queue,
    times: &[f64],
    probes: &[Probe],
    context: &Context,
) -> Result<Vec<Vec<Figure>>> {
    let profile = Profile::of(queue);
    let kind = methods::offer(method, profile)?.kind_for(profile)?;
    queue.require_initial_content_fits()?;
    let followed = match method {
        Method::FluidBracket => bracketed(queue, times, probes, context),
        _ => followed(method, queue, times, probes, context),
    };
    let refusal = match followed {
        Err(error) if error.is_of_one_method() && kind != Kind::Approximation => error,
        result => return result,
    };
    // Only a bound may answer with a bound, or it would keep `auto` from a simulation.
    let settling = Settling::of(queue, context);
    let is_covered =
        |&time: &f64| if kind == Kind::UpperBound { settling.is_bounded_at(time) } else { time >= settling.time() };
    if queue.require_steady_state().is_err() {
        return Err(refusal);
    }
    if !times.iter().all(is_covered) {
        // What never happens in the steady state cannot happen from an empty buffer, whatever the sources' start.
        let is_impossible = |it: &Figure| it.value == 0.0 && it.sampling.is_none();
        let may_be_impossible = method == Method::Guaranteed && queue.initial_content == 0.0;
        let figures = may_be_impossible
            .then(|| from_the_steady_state(method, queue, settling.as_at_rest(), times, probes, context));
        return figures.and_then(Result::ok).filter(|it| it.iter().flatten().all(is_impossible)).ok_or(refusal);
    }
    let figures = from_the_steady_state(method, queue, settling, times, probes, context)?;
    let is_for_simulation = |(&time, row): (&f64, &Vec<Figure>)| {
        row.iter().any(|it| it.value > LEAST_SIMULATED && time < settling.time_for(it.value.min(1.0)))
    };
    if method == Method::Exact && times.iter().zip(&figures).any(is_for_simulation) {
        Err(refusal)
    } else {
        Ok(figures)
    }
}

pub fn from_the_steady_state(
    method: Method,
    queue: Queue,
    settling: Settling,
    times: &[f64],
    probes: &[Probe],
    context: &Context,
) -> Result<Vec<Vec<Figure>>> {
    let is_summed = |probe: Probe| matches!(probe, Probe::CumulativeLoss | Probe::LostVolume);
    let mut asked = Vec::from_iter(probes.iter().map(|&probe| if is_summed(probe) { Probe::Loss } else { probe }));
    asked.dedup();
    let figures = steady(method, queue, context)?.probe_all(&asked, context)?;
    let of_probe = |time: f64, probe: Probe| {
        let sought = if is_summed(probe) { Probe::Loss } else { probe };
        let figure = asked.iter().zip(&figures).find(|it| *it.0 == sought).map_or(Figure::exact(f64::NAN), |it| *it.1);
        match probe {
            Probe::CumulativeLoss => settling.up_to(time, figure),
            Probe::LostVolume => settling.up_to(time, figure).scaled(time * queue.traffic.tagged_rate()),
            Probe::MeanContent => settling.at(time, figure, false),
            _ => settling.at(time, figure, true).at_most(1.0),
        }
    };
    Ok(times.iter().map(|&time| probes.iter().map(|&probe| of_probe(time, probe)).collect()).collect())
}

/// A fluid at one time, by the first of its methods that gives more than an approximation.
pub fn of_fluid_over_time(
    queue: Queue,
    context: &Context,
    by: impl Fn(Method, &Context) -> Result<Figure>,
) -> Result<Figure> {
    let (context, mut result) = (context.part(context.budget.for_all_methods()), Err(Error::budget_spent()));
    for (method, _) in
        methods::ranked(Profile::of(queue)).into_iter().filter(|it| it.1.rank() <= Kind::UpperBound.rank())
    {
        result = by(method, &context);
        if !result.as_ref().is_err_and(Error::is_of_one_method) {
            break;
        }
    }
    result
}

fn bracketed(queue: Queue, times: &[f64], probes: &[Probe], context: &Context) -> Result<Vec<Vec<Figure>>> {
    let (bracket, all) = (Bracket::new(queue)?, times.len() * probes.len());
    let one = |done: usize| {
        let of_fluid = |fluid: Queue, probe: Probe, context: &Context| {
            let by = |method, context: &Context| {
                Ok(over_time(method, fluid, &[times[done / probes.len()]], &[probe], context)?[0][0])
            };
            of_fluid_over_time(fluid, context, by)
        };
        bracket.probe(probes[done % probes.len()], &of_fluid, &context.for_step(done, all))
    };
    let figures: Vec<Figure> = (0..all).map(one).collect::<Result<_>>()?;
    Ok((0..times.len()).map(|place| figures[place * probes.len()..][..probes.len()].to_vec()).collect())
}

/// By a method that follows the queue through time.
fn followed(
    method: Method,
    queue: Queue,
    times: &[f64],
    probes: &[Probe],
    context: &Context,
) -> Result<Vec<Vec<Figure>>> {
    let solve = |queue: Queue| (methods::transient(method, Profile::of(queue))?.solve)(queue, times, probes, context);
    let Some(outage) = queue.outages.filter(|_| !queue.traffic.holds_packets()) else { return solve(queue) };
    // For a fluid, outages are equivalent to one more source. The simulator has outages itself, and gains from that only
    // where it can tilt them along with the other sources, or has a Gaussian rate to follow.
    let are_tails = probes.iter().all(|probe| matches!(probe, Probe::Overflow(_) | Probe::Loss));
    let can_tilt = are_tails && is_markov(queue) && outage.lasts.phases().is_some() && !queue.traffic.is_tagged();
    let is_a_source = method != Method::Simulate || can_tilt || queue.traffic.require_no_gaussian().is_err();
    if is_a_source { outage::over_time(queue, times, probes, solve) } else { solve(queue) }
}
