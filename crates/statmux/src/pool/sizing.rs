//! The fewest servers that meet some targets.

use std::collections::BTreeMap;

use super::measure::{Measure, Probe, for_target, row};
use super::model::{MOST_SERVERS, Pool};
use super::rules;
use super::solver::{Solver, Status, Trial, load_row};
use crate::answer::{Answer, Figure, Kind, Metric};
use crate::error::{Error, Result};
use crate::study::Context;
use crate::study::search::whole::least_whole;

/// A step of a search may simulate for this share of the time that is left, and the figures of its result for this.
pub const STEP_SHARE: f64 = 0.2;
pub const RESULT_SHARE: f64 = 0.6;

/// The trials of a search, by the number that was tried.
#[derive(Default)]
pub struct Trials(BTreeMap<u64, Trial>);

impl Trials {
    /// Keeps a trial, and says whether its targets are met.
    pub fn keep(&mut self, number: u64, trial: Trial) -> bool {
        self.0.insert(number, trial);
        trial.status == Status::Met
    }

    /// The figure of the number that was found to be enough. An estimate's interval reaches to just before the nearest
    /// number that surely misses, or else to `furthest`.
    pub fn figure(&self, found: u64, furthest: u64, kind: Kind) -> Figure {
        let misses = self.0.iter().filter(|it| it.1.status == Status::Missed && (*it.0 < found) == (furthest < found));
        let nearest_miss = misses.map(|it| *it.0).filter(|_| furthest != found).min_by_key(|it| it.abs_diff(found));
        let other_end = nearest_miss.map_or(furthest, |miss| if miss < found { miss + 1 } else { miss - 1 });
        if kind != Kind::Estimate && (other_end == found || kind != Kind::Exact) {
            return Figure::new(kind, found as f64);
        }
        let sampling = self.0.get(&found).and_then(|it| it.sampling).or(self.0.values().find_map(|it| it.sampling));
        Figure { sampling, ..Figure::estimate(found as f64, other_end.min(found) as f64, other_end.max(found) as f64) }
    }

    /// Tries the numbers beyond the result, towards `furthest`, until one surely misses or a few have been tried.
    pub fn close_in(&mut self, found: u64, furthest: u64, mut trial: impl FnMut(u64) -> Result<Trial>) {
        for distance in (0..6).map(|doublings| 1 << doublings).take_while(|it| *it <= found.abs_diff(furthest)) {
            let number = if furthest < found { found - distance } else { found + distance };
            let Some(tried) = self.0.get(&number).copied().or_else(|| trial(number).ok()) else { return };
            self.keep(number, tried);
            if tried.status == Status::Missed {
                return;
            }
        }
    }
}

/// Refuses targets that no number of servers can meet, as the service alone takes too long or nothing may ever miss.
pub fn require_within_reach(pool: &Pool, solver: &Solver, goals: &[Probe]) -> Result<()> {
    for (goal, allowed) in goals.iter().filter_map(|goal| Some((goal, goal.allowed()?))) {
        if allowed == 0.0 && solver.kind() != Kind::Measured {
            return Err(Error::no_answer("requests that come at random can fill any pool, so give a target above 0"));
        }
        let Measure::LateResponse(time) = goal.measure else { continue };
        let of_class = |(_, it): (usize, &super::RequestClass)| it.arrival_rate() * it.service.outlasts_whole(time);
        let slow = match solver {
            Solver::Replay(days) => days.share_longer_than(time),
            _ => pool.sending(goal.class).map(of_class).sum::<f64>() / pool.rate_of(goal.class),
        };
        if slow > allowed {
            return Err(Error::no_answer(format!(
                "{:.3}% of the requests take longer than the response target even with no wait, so no number of servers is \
                 enough; allow more time, or give a target for the wait",
                100.0 * slow
            )));
        }
    }
    Ok(())
}

/// The first stride of a search for servers. Their spare number grows with the root of the load.
pub fn first_step(erlangs: f64) -> u64 {
    (0.25 * erlangs.sqrt()) as u64
}

/// The fewest servers that meet all `goals`. The search begins at `guess`, or for a long log at the count that an
/// excerpt of it needs.
pub fn least(pool: &Pool, solver: &Solver, goals: &[Probe], guess: u64, context: &Context) -> Result<Figure> {
    require_within_reach(pool, solver, goals)?;
    let (mut trials, fewest) = (Trials::default(), pool.fewest_stable());
    let trial =
        |servers| solver.trial(pool, servers, goals, &context.part(context.budget.for_search().share(STEP_SHARE)));
    let excerpt = if let Solver::Replay(days) = solver { days.excerpt() } else { None };
    let (guess, step) = match excerpt.and_then(|it| least(pool, &Solver::Replay(it), goals, guess, context).ok()) {
        Some(near) => (near.value as u64, 1),
        None => (guess, first_step(pool.offered_load())),
    };
    let found = least_whole(fewest..=MOST_SERVERS, guess, step, |servers| Ok(trials.keep(servers, trial(servers)?)))?;
    let found = found.ok_or_else(|| Error::no_answer(format!("even {MOST_SERVERS} servers do not meet the target")))?;
    trials.close_in(found, fewest, trial);
    Ok(trials.figure(found, fewest, solver.kind()))
}

/// The row of a count that was found for these targets.
pub fn count_row(pool: &Pool, solver: &Solver, metric: Metric, count: Figure, goals: &[Probe]) -> Answer {
    let target = goals[0].target.filter(|first| goals.iter().all(|goal| goal.target == Some(*first)));
    let caveat =
        if let Solver::Replay(days) = solver { goals.iter().find_map(|goal| days.caveat(*goal)) } else { None };
    Answer { caveat, ..for_target(row(pool, metric, solver.method(), count), target) }
}

pub fn answers(pool: &Pool, solver: &Solver, goals: &[Probe], context: &Context) -> Result<Vec<Answer>> {
    let by_erlang = rules::erlang_c(pool.arrival_rate(), pool.mean_service(), goals, context);
    let guess = by_erlang.unwrap_or_else(|| (pool.offered_load() + pool.offered_load().sqrt()) as u64 + 1);
    let count = least(pool, solver, goals, guess, context)?;
    let servers = count.value as u64;
    let mut rows = vec![Answer { servers: Some(servers), ..count_row(pool, solver, Metric::Servers, count, goals) }];
    let achieved = |context: &Context| solver.rows(pool, servers, &Probe::with_quantiles(goals), context);
    let achieved = || context.within(context.with_share(RESULT_SHARE), achieved);
    let by_rules = || rules::rows(pool, solver, goals, by_erlang, servers, context);
    // One replay keeps only one core busy. The other methods share out the time that is left, in turn.
    let (achieved, by_rules) =
        if solver.kind() == Kind::Measured { rayon::join(achieved, by_rules) } else { (achieved(), by_rules()) };
    rows.extend(achieved?.into_iter().chain([load_row(pool, servers)]).chain(by_rules));
    Ok(rows)
}
