//! The spare servers that an autoscaler must keep, since a new server takes time to start.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::measure::{Probe, row};
use super::model::{MOST_SERVERS, Pool};
use super::replay::days::{Day, Days};
use super::replay::line::Staffing;
use super::replay::{Sum, ratio, staffed};
use super::schedule::Grid;
use super::sizing::{self, Trials, count_row, require_within_reach};
use super::solver::{Solver, Trial};
use crate::answer::{Answer, Figure, Metric};
use crate::error::{Error, Result, non_negative};
use crate::study::Context;
use crate::study::search::whole::least_whole;

/// The seconds between two looks at the demand, as in Kubernetes' Horizontal Pod Autoscaler by default.
const PERIOD: f64 = 15.0;
/// All days' counts are held in memory, at 4 bytes for each period.
const MOST_PERIODS: f64 = 1e8;
/// A demand that is a whole number of servers but for rounding is not rounded up.
const ROUNDING: f64 = 1e-9;

/// An autoscaler that looks every 15 seconds at the mean number of servers that the requests of the last 15 seconds
/// needed, and asks for those and a fixed number of spare ones. Its times are in seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Autoscaler {
    startup: f64,
    cooldown: f64,
}

impl Autoscaler {
    /// Kubernetes keeps a server for five minutes after it was last needed, by default.
    pub const USUAL_COOLDOWN: f64 = 300.0;

    /// A server is ready `startup` after it is asked for, and is stopped once it has not been needed for `cooldown`.
    pub fn new(startup: f64, cooldown: f64) -> Result<Self> {
        Ok(Self { startup: non_negative("startup", startup)?, cooldown: non_negative("cooldown", cooldown)? })
    }

    /// The time that a server takes to start.
    pub fn startup(self) -> f64 {
        self.startup
    }

    /// The time for which a server is kept after it was last needed.
    pub fn cooldown(self) -> f64 {
        self.cooldown
    }

    /// The servers that are ready in each period, without the spare ones, and the sum of those that are asked for.
    /// The startup is rounded up to whole periods, and the cooldown down.
    fn follow(self, day: &Day, grid: Grid) -> (Vec<u32>, f64) {
        let needed = Vec::from_iter(demand(day, grid).into_iter().map(|servers| (servers - ROUNDING).ceil() as u32));
        // The log does not show what came before it, so the autoscaler starts with what its first periods need.
        let first = needed.iter().take(2).copied().max();
        let seen = Vec::from_iter(first.into_iter().chain(needed).take(grid.count));
        let asked = over_windows(&seen, (self.cooldown / PERIOD) as usize, u32::ge);
        (
            over_windows(&asked, (self.startup / PERIOD).ceil() as usize, u32::le),
            asked.iter().copied().map(f64::from).sum(),
        )
    }
}

/// The mean number of requests in service in each period, if none had to wait.
fn demand(day: &Day, grid: Grid) -> Vec<f64> {
    let (mut within, mut steps) = (vec![0.0; grid.count], vec![0.0; grid.count + 1]);
    for request in &day.requests {
        for (time, change) in [(request.arrival, 1.0), (request.arrival + request.service, -1.0)] {
            let place = grid.place_of(time);
            within[place] += change * (place as f64 + 1.0 - (time - grid.start) / grid.step).max(0.0);
            steps[place + 1] += change;
        }
    }
    let running = steps.into_iter().scan(0.0, |sum, step| {
        *sum += step;
        Some(*sum)
    });
    running.zip(within).map(|(before, within)| before + within).collect()
}

/// For each place, the extreme of its value and the `reach` values before it. `beats` says which of two that is.
fn over_windows(values: &[u32], reach: usize, beats: fn(&u32, &u32) -> bool) -> Vec<u32> {
    let mut candidates = VecDeque::new();
    let extreme = |(place, value): (usize, &u32)| {
        while candidates.pop_back_if(|last: &mut usize| beats(value, &values[*last])).is_some() {}
        candidates.push_back(place);
        candidates.pop_front_if(|first| place - *first > reach);
        values[candidates[0]]
    };
    values.iter().enumerate().map(extreme).collect()
}

/// The spare servers, what they achieve, the mean number that are running or starting, and the size of a fixed pool.
pub fn answers(
    pool: &Pool,
    (solver, days): (&Solver, &Days),
    autoscaler: Autoscaler,
    goals: &[Probe],
    context: &Context,
) -> Result<Vec<Answer>> {
    require_within_reach(pool, solver, goals)?;
    let grid = Grid::new(pool, PERIOD);
    if grid.count as f64 * days.each.len() as f64 > MOST_PERIODS {
        return Err(Error::past_limit(
            "the autoscaler would be followed for too long; take a shorter part, or fewer replications",
        ));
    }
    let followed: Vec<(Vec<u32>, f64)> = days.each.par_iter().map(|day| autoscaler.follow(day, grid)).collect();
    let figures = |spare: u64, probes: &[Probe], context: &Context| {
        let staffing =
            |day: usize| Staffing { counts: &followed[day].0, start: grid.start, step: PERIOD, extra: spare as usize };
        staffed(pool, days, staffing, probes, context)
    };
    let trial = |spare| Ok(Trial::of(goals, &figures(spare, goals, &context.with_threshold(Some(1.0)))?));
    let (mut trials, stride) = (Trials::default(), pool.offered_load().sqrt() as u64);
    let spare = least_whole(0..=MOST_SERVERS, stride, stride, |spare| Ok(trials.keep(spare, trial(spare)?)))?;
    let spare = spare.ok_or_else(|| Error::no_answer("no number of spare servers meets the target"))?;
    trials.close_in(spare, 0, trial);

    let mut rows = vec![count_row(pool, solver, Metric::SpareServers, trials.figure(spare, 0, days.kind()), goals)];
    let probes = Probe::with_quantiles(goals);
    let achieved = |(probe, figure): (&Probe, Figure)| Answer {
        caveat: days.caveat(*probe),
        ..probe.row(pool, solver.method(), figure)
    };
    rows.extend(probes.iter().zip(figures(spare, &probes, context)?).map(achieved));
    let periods = grid.count as f64;
    let running = followed.iter().map(|day| Sum { part: day.1 + spare as f64 * periods, whole: periods });
    rows.push(row(pool, Metric::MeanServers, solver.method(), ratio(days, running, f64::MAX)));
    let most = followed[0].0.iter().copied().max().map_or(0, u64::from);
    rows.push(count_row(pool, solver, Metric::Servers, sizing::least(pool, solver, goals, most, context)?, goals));
    Ok(rows.into_iter().map(|row| Answer { servers: None, ..row }).collect())
}
