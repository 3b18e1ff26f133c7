//! `simulate` for any queue at given times after its initial state.

use super::fluid::is_markov;
use super::plan::{Plan, afford, fill_in, run_rare};
use crate::answer::{Figure, Kind};
use crate::error::{Error, Result};
use crate::link::{Link, Probe, Queue, Schedule};
use crate::queue::fluid::exact::sources::Sources;
use crate::queue::fluid::exact::transient::settled_by_drifts;
use crate::queue::rare::transient::Sampler;
use crate::sim::simulator::needs_a_scheduler;

use crate::sim::{Runner, Snapshots};
use crate::study::{Budget, Context};
use crate::traffic::{PhaseSpace, Role, Start, Traffic};

/// Planning each rare request costs a little, so a very long list is simulated plainly.
const MOST_RARE_REQUESTS: usize = 400;
/// Once planning has taken this share of the time, the remaining requests are simulated plainly too.
const PLANNING_SHARE: f64 = 0.3;

/// What is offered is far easier to simulate than what is lost, so it has this share of a fresh budget.
const OFFER_SHARE: f64 = 0.02;

/// Gives, for each time, a figure for each probe.
pub fn solve(queue: Queue, times: &[f64], probes: &[Probe], context: &Context) -> Result<Vec<Vec<Figure>>> {
    if queue.traffic.trace().is_some() {
        return Err(Error::not_applicable("a trace has no initial state to start from; fit a model to it"));
    }
    if queue.traffic.holds_packets() {
        queue.traffic.require_packets()?;
    }
    let volume = |probe: Probe| if probe == Probe::CumulativeLoss { Probe::LostVolume } else { probe };
    let mut requests = Vec::from_iter(times.iter().flat_map(|&time| probes.iter().map(move |&it| (time, volume(it)))));
    requests.sort_by(|a, b| a.0.total_cmp(&b.0));
    requests.dedup();
    // The closed forms and the importance sampler are for one fluid queue.
    let is_one_fluid = !queue.traffic.holds_packets() && !needs_a_scheduler(queue);
    let starts_empty =
        !queue.traffic.holds_packets() && queue.initial_content == 0.0 && queue.traffic.lowest_rate() >= 0.0;
    let never_queues = starts_empty && Schedule::of(queue).never_queues();
    let is_tiltable = is_one_fluid && is_markov(queue) && queue.traffic.varying().next().is_some();
    let space = || PhaseSpace::new(queue.traffic.varying(), queue.capacity, Start::Initial);
    let space = (is_tiltable && requests.len() <= MOST_RARE_REQUESTS).then(space).transpose()?;
    let (planning, mut runner) =
        (context.budget.share(PLANNING_SHARE), Runner::new(context).deciding_on(deciding_rate(queue, probes, context)));
    let plan = |&(time, probe): &(f64, Probe)| {
        if never_queues {
            return Plan::Known(Figure::evident(0.0));
        }
        if let Some(value) = is_one_fluid.then(|| settled_by_drifts(queue, time, probe)).flatten() {
            return Plan::Known(Figure::evident(value));
        }
        let sampler = space.as_ref().and_then(|space| Sampler::new(space, queue, time, probe, planning));
        sampler.map_or(Plan::Plain, |sampler| Plan::Rare(Box::new(sampler)))
    };
    let known = run_rare(queue, &Vec::from_iter(requests.iter().map(plan)), &mut runner, context)?;
    let figures = fill_in(&requests, known, |rest| {
        let simulator = Snapshots::simulator(queue, rest)?;
        afford(queue, &simulator, context)?;
        simulator.run(&mut runner)
    })?;
    let offered = queue.traffic.keeping(|role| role == Role::Tagged).as_fluid()?;
    let at = |time: f64, probe: Probe| {
        let mut places = requests.partition_point(|request| request.0 < time)..requests.len();
        let figure = places.find(|&i| requests[i].1 == volume(probe)).map_or(Figure::exact(f64::NAN), |i| figures[i]);
        match probe {
            // The divisor is the mean of what is offered, and the runs may have been offered more.
            Probe::Loss | Probe::CumulativeLoss => Ok(match Sources::new(&offered) {
                Ok(sources) => sources.as_share(figure, time, probe)?,
                Err(_) => share_of(figure, simulated_offer(&offered, time, volume(probe), context)?),
            }
            .at_most(1.0)),
            _ => Ok(figure),
        }
    };
    times.iter().map(|&time| probes.iter().map(|&probe| at(time, probe)).collect()).collect()
}

/// The search's target in the terms of the runs, if those are known without solving anything.
fn deciding_rate(queue: Queue, probes: &[Probe], context: &Context) -> Option<f64> {
    match probes {
        [Probe::Loss] if queue.traffic.tagged().all(|class| class.initial.is_empty()) => {
            Some(context.threshold? * queue.traffic.tagged_rate())
        }
        [Probe::Overflow(_) | Probe::Crowding(_)] => context.threshold,
        _ => None,
    }
}

/// The mean rate of a fluid at a time after its initial state.
pub fn offered_rate(fluid: &Traffic, time: f64, context: &Context) -> Result<f64> {
    match Sources::new(fluid) {
        Ok(sources) => sources.mean_rate(time),
        Err(_) => Ok(simulated_offer(fluid, time, Probe::Loss, context)?.value),
    }
}

/// The mean rate or volume that is offered, where it has no formula. It is what a link with no capacity loses.
fn simulated_offer(offered: &Traffic, time: f64, probe: Probe, context: &Context) -> Result<Figure> {
    let (all, none) = (offered.clone().merged(), f64::EPSILON * offered.mean_rate());
    let link = Queue { buffer: 0.0, ..Link::UNSIZED.queue_at(&all, none) };
    let brief = context.part(Budget::starting_now(context.options.budget.mul_f64(OFFER_SHARE)));
    Ok(Snapshots::simulator(link, &[(time, probe)])?.run(&mut Runner::new(&brief))?[0])
}

/// The ratio of two estimates, whose interval combines the worst ends of theirs.
fn share_of(part: Figure, whole: Figure) -> Figure {
    let (low, high) = (part.ends().0 / whole.ends().1, (part.ends().1 / whole.ends().0).min(1.0));
    match part.kind {
        _ if part.value == 0.0 => part,
        Kind::UpperBound => Figure { value: high, interval: part.interval.map(|_| (0.0, high)), ..part },
        _ => Figure {
            sampling: part.sampling.or(whole.sampling),
            ..Figure::estimate(part.value / whole.value, low, high)
        },
    }
}
