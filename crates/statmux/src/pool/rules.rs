//! The counts of servers that Little's law and Erlang C give, and what those counts would achieve with the real demand.

use super::measure::{Probe, row};
use super::model::{Pool, RequestClass};
use super::sizing;
use super::solver::Solver;
use crate::answer::{Answer, Figure, Kind, Method, Metric};
use crate::study::{Context, Options};
use crate::traffic::Holding;

/// What a rule's count achieves is only for comparison, so a simulation of it needs no better precision than this, and
/// gets this share of the time that is left.
const PRECISION: f64 = 0.2;
const SHARE: f64 = 0.4;
/// A load that is a whole number but for rounding is not rounded up.
const ROUNDING: f64 = 1e-9;

/// The servers that an Erlang C calculator gives for these targets: for Poisson requests with exponential service, which
/// all wait as long as it takes. It has no answer for a loss or for abandonment.
pub fn erlang_c(arrival_rate: f64, service: f64, goals: &[Probe], context: &Context) -> Option<u64> {
    let timed = goals.iter().filter(|goal| goal.target.is_some_and(|target| target.time().is_some()));
    let goals = Vec::from_iter(timed.map(|goal| Probe { class: None, ..*goal }));
    goals.first()?;
    let pool =
        Pool::new([RequestClass::poisson("requests", arrival_rate, Holding::exponential(service).ok()?).ok()?]).ok()?;
    let at_any_time = context.part(context.budget.for_simulation_alone());
    Some(sizing::least(&pool, &Solver::Exact, &goals, pool.fewest_stable(), &at_any_time).ok()?.value as u64)
}

pub fn rule_row(pool: &Pool, metric: Metric, servers: u64) -> Answer {
    Answer {
        servers: Some(servers),
        ..row(pool, metric, Method::Exact, Figure::new(Kind::Approximation, servers as f64))
    }
}

/// Each rule's count, followed by what it achieves. That is left out if the queue would grow without end, if the method
/// cannot follow it in time, or if it is the count that was `found`.
pub fn rows(
    pool: &Pool,
    solver: &Solver,
    goals: &[Probe],
    by_erlang: Option<u64>,
    found: u64,
    context: &Context,
) -> Vec<Answer> {
    let by_little = ((pool.offered_load() * (1.0 - ROUNDING)).ceil() as u64).max(1);
    let options = Options { precision: context.options.precision.max(PRECISION), ..context.options.clone() };
    let mut rows: Vec<Answer> = Vec::new();
    for (metric, count) in [(Metric::ErlangServers, by_erlang), (Metric::LittleServers, Some(by_little))] {
        let Some(count) = count else { continue };
        let is_new = count != found && rows.iter().all(|row| row.servers != Some(count));
        rows.push(rule_row(pool, metric, count));
        if is_new {
            let own =
                Context::new(&options, context.budget.for_all_methods().for_search().share(SHARE).ending_on_time());
            rows.extend(solver.rows(pool, count, &Probe::with_quantiles(goals), &own).unwrap_or_default());
        }
    }
    rows
}
