//! The plain simulator: independent runs of a scenario, with no importance sampling and no clock. It follows the
//! manual's description of the model and shares no code with the library, which it is there to check.

use super::plain_link::Queues;
use super::random::Random;
use super::scenario::{Ask, Group, Model, Scenario};
use super::tally::{Reading, Tally, ratio, wait_quantile};
use super::{plain_fluid, plain_packets, plain_sharing};

/// The runs for a steady state. They are enough to trust the standard error, and to average over the phases of
/// constant senders.
const RUNS: usize = 64;

/// The share of such a run that is left out. It is dozens of bursts long or more.
const WARM_UP: f64 = 0.05;

/// A value at a time is the average from this share before it to this share after it. That is wide enough to catch
/// packets, and the bias is of the second order.
const WINDOW: f64 = 0.04;

/// A horizon is cut into this many stretches, each a fraction of a burst long.
const GRID: usize = 16;

/// With rare outages the work is multiplied by up to this, in order to see the number of outages below.
const MOST_EXTRA_WORK: f64 = 4.0;
const ENOUGH_OUTAGES: f64 = 1000.0;

/// Finding the next event among this many senders costs about as much as the rest of the event.
const SENDERS_PER_EVENT: f64 = 40.0;

/// Measures what the scenario asks, with about `work` events. For a capacity or a count, that is the loss which has to
/// meet the target, at the scenario's own capacity and counts.
pub fn measure(scenario: &Scenario, work: f64) -> Reading {
    let (queues, mut random) = (Queues::of(scenario), Random::new(0x5EED));
    let events = event_rate(scenario);
    let senders = scenario.groups.iter().map(|group| group.count as f64).sum::<f64>();
    let total_time = work / events / (senders / SENDERS_PER_EVENT).max(1.0);
    // Setting a run up costs about one event for each sender.
    let runs_up_to = |end: f64| (total_time / (end + (senders + GRID as f64) / events)) as usize;
    // The stretch before the first of the ends is not counted.
    let (runs, ends) = match (scenario.ask, scenario.time) {
        (Ask::Admit { horizon: Some(horizon), .. }, _) => {
            (runs_up_to(horizon), (0..=GRID).map(|step| horizon * step as f64 / GRID as f64).collect())
        }
        (_, Some(time)) => (runs_up_to(time), vec![time * (1.0 - WINDOW), time * (1.0 + WINDOW)]),
        _ => {
            let wanted = scenario.outages.map_or(0.0, |outages| ENOUGH_OUTAGES * outages.every);
            let length = wanted.clamp(total_time, MOST_EXTRA_WORK * total_time) / RUNS as f64;
            (RUNS, vec![WARM_UP * length, length])
        }
    };

    let mut stretches: Vec<Vec<Tally>> = ends[1..].iter().map(|_| Vec::new()).collect();
    for _ in 0..runs {
        let tallies = match (scenario.is_of_downloads(), scenario.has_packets) {
            (true, _) => plain_sharing::run(scenario, &queues, &ends, &mut random),
            (_, true) => plain_packets::run(scenario, &queues, &ends, &mut random),
            _ => plain_fluid::run(scenario, &queues, &ends, 2.0 / events, &mut random),
        };
        stretches.iter_mut().zip(tallies.into_iter().skip(1)).for_each(|(stretch, tally)| stretch.push(tally));
    }
    worst(stretches.iter().map(|runs| read(scenario, queues.ranks.len() > 1, runs)))
}

/// About how many events there are in a second, where a change among downloads counts double for its cost.
fn event_rate(scenario: &Scenario) -> f64 {
    let of_group = |group: &Group| {
        let packets = if scenario.has_packets { 2.0 * group.mean_rate() / group.packet } else { 0.0 };
        let Model::OnOff { on, off, .. } = group.model else { return packets };
        packets + if scenario.is_of_downloads() { 8.0 } else { 4.0 } * group.count as f64 / (on.mean + off)
    };
    scenario.groups.iter().map(of_group).sum::<f64>() + scenario.outages.map_or(0.0, |outages| 8.0 / outages.every)
}

fn read(scenario: &Scenario, has_queues: bool, runs: &[Tally]) -> Reading {
    let loss_of = |group: usize| ratio(runs, |run| (run.lost[group], run.offered[group]));
    match (scenario.ask, scenario.class) {
        (Ask::Overflow(_), _) => ratio(runs, |run| (run.above, run.time)),
        (Ask::MeanDelay, _) => ratio(runs, |run| (run.waited, run.waiters)),
        (Ask::DelayQuantile(quantile), _) => wait_quantile(runs, quantile),
        (Ask::MeanSpeed, _) => ratio(runs, |run| (run.downloaded, run.downloading)),
        (Ask::Slow, _) => ratio(runs, |run| (run.slow_starts, run.starts)),
        (_, Some(group)) => loss_of(group),
        // With several queues, every class has to meet a target.
        (Ask::Capacity(_) | Ask::Admit { .. }, None) if has_queues => worst((0..scenario.groups.len()).map(loss_of)),
        (_, None) => ratio(runs, |run| (run.lost.iter().sum(), run.offered.iter().sum())),
    }
}

fn worst(readings: impl Iterator<Item = Reading>) -> Reading {
    readings.max_by(|one, other| one.value.total_cmp(&other.value)).expect("there is a stretch and a group")
}
