//! The most clients of one class that a pool can take.

use super::measure::Probe;
use super::model::Pool;
use super::question::PoolQuestion;
use super::sizing::{RESULT_SHARE, STEP_SHARE, Trials, count_row, require_within_reach};
use super::solver::{Solver, Trial, evident_row, load_row};
use crate::answer::{Answer, Cause, Metric};
use crate::error::{Error, Result};
use crate::study::Context;
use crate::study::search::whole::least_whole;

/// A search gives up at so many times the clients that would keep every server busy.
const MOST_OVERLOAD: f64 = 1000.0;
/// A class cannot have more clients than this.
const MOST_CLIENTS: f64 = 1e12;
/// The search starts at this share of the clients that would keep every server busy, with strides of this share of that.
const FIRST_LOAD: f64 = 0.5;
const FIRST_STRIDE: f64 = 0.1;

pub fn answers(
    pool: &Pool,
    solver: &Solver,
    (class, servers): (&str, u64),
    question: &PoolQuestion,
    context: &Context,
) -> Result<Vec<Answer>> {
    let (without, with_one) = (pool.with_count(class, 0)?, pool.with_count(class, 1)?);
    let (goals, each) = (question.goals(&with_one)?, with_one.offered_load() - without.offered_load());
    if each <= 0.0 {
        return Err(Error::invalid("class", format!("the class {class:?} sends no requests")));
    }
    require_within_reach(&with_one, solver, &goals)?;
    let filling = (servers as f64 - without.offered_load()).max(0.0) / each;
    let most = (MOST_OVERLOAD * servers as f64 / each).clamp(1.0, MOST_CLIENTS) as u64;
    let trial = |count: u64| {
        let step = context.part(context.budget.for_search().share(STEP_SHARE));
        solver.trial(&pool.with_count(class, count)?, servers, &goals, &step)
    };
    let mut trials = Trials::default();
    trials.keep(0, Trial::MET);
    let (guess, stride) = ((FIRST_LOAD * filling) as u64, (FIRST_STRIDE * filling) as u64);
    let too_many = least_whole(1..=most, guess, stride, |count| Ok(!trials.keep(count, trial(count)?)))?;
    let count = too_many.ok_or_else(|| Error::no_answer(format!("the target is met even with {most} clients")))? - 1;
    trials.close_in(count, most, trial);

    let (filled, figure) = (pool.with_count(class, count)?, trials.figure(count, most, solver.kind()));
    let mut first = Answer { class: Some(class.into()), ..count_row(pool, solver, Metric::Count, figure, &goals) };
    if count == 0 {
        let missed = solver.rows(&with_one, servers, &goals, context).unwrap_or_default();
        first.with_one = missed.into_iter().find(|row| Some(row.value) > row.target).map(Box::new);
        context.warn(Cause::Missed, "the target is missed with even one such client; give more servers");
        return Ok(vec![first]);
    }
    let achieved = |context: &Context| solver.rows(&filled, servers, &Probe::with_quantiles(&goals), context);
    let achieved = context.within(context.with_share(RESULT_SHARE), achieved)?;
    let usage = [evident_row(&filled, Metric::MeanRate, filled.arrival_rate()), load_row(&filled, servers)];
    Ok([first].into_iter().chain(achieved).chain(usage).collect())
}
