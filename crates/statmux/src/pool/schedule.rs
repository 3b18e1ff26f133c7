//! The servers for each interval of a log or a table, with the queue carried from one interval into the next.
//!
//! The intervals are staffed in order. Each gets the fewest servers with which its own requests meet the targets, and with
//! which those that still wait from earlier intervals keep theirs. It has at least the servers that earlier requests keep busy.

use rayon::prelude::*;

use super::measure::Probe;
use super::model::{Demand, Pool};
use super::replay::days::{Day, Days};
use super::replay::line::{Line, SLACK, Staffing};
use super::replay::{Sum, ratio};
use super::rules::{erlang_c, rule_row};
use super::sizing::{Trials, count_row, first_step, require_within_reach};
use super::solver::{Solver, Status, Trial, evident_row};
use crate::answer::{Answer, Cause, Figure, Kind, Metric};
use crate::error::{Error, Result};
use crate::numeric::largest;
use crate::study::Context;
use crate::study::search::whole::least_whole;

/// A schedule has at most this many intervals, which leaves room for the 17,520 half-hours of a year.
const MOST_INTERVALS: usize = 20_000;
/// A length that is a whole number of the table's intervals but for rounding counts as that number.
const ROUNDING: f64 = 1e-9;
/// Each interval is judged by its own requests alone, so a schedule draws as many as its budget allows. It gets through
/// about so many in a second.
const REQUESTS_IN_A_SECOND: f64 = 2e6;

pub fn requests_to_draw(context: &Context) -> f64 {
    REQUESTS_IN_A_SECOND * context.options.budget.as_secs_f64()
}

/// Equal intervals that cover all requests.
#[derive(Clone, Copy)]
pub struct Grid {
    pub start: f64,
    pub step: f64,
    pub count: usize,
    /// The reading of the input's own clock at time 0.
    origin: f64,
}

impl Grid {
    /// A log's intervals begin on round times of its local clock, and a table's with its first row.
    pub fn new(pool: &Pool, step: f64) -> Self {
        let (start, end, origin) = match &pool.demand {
            Demand::Log(log, _) => {
                let start =
                    log.span.0 - (log.span.0 + (log.origin + log.zone_offset).rem_euclid(step)).rem_euclid(step);
                (start, log.span.0 + log.duration() + if log.tick.is_some() { 0.0 } else { 2.0 * SLACK }, log.origin)
            }
            Demand::Table(table, _) => (0.0, table.duration() * (1.0 - ROUNDING), table.origin),
            Demand::Clients(_) => (0.0, step, 0.0),
        };
        Self { start, step, count: ((end - start) / step).ceil() as usize, origin }
    }

    pub fn place_of(&self, time: f64) -> usize {
        (((time + SLACK - self.start) / self.step) as usize).min(self.count - 1)
    }

    fn end_of(&self, interval: usize) -> f64 {
        if interval + 1 == self.count { f64::INFINITY } else { self.start + (interval + 1) as f64 * self.step }
    }

    /// The reading of the input's clock at the start of an interval.
    pub fn time_of(&self, interval: usize) -> f64 {
        self.origin + self.start + interval as f64 * self.step
    }
}

/// How far one day has been settled.
struct Progress<'a> {
    day: &'a Day,
    line: Line,
    /// The sums of the requests whose fate no later interval can change, by interval and then by target.
    sums: Vec<Sum>,
}

struct Scheduler<'a> {
    days: &'a Days,
    goals: &'a [Probe],
    grid: Grid,
    counts: Vec<u32>,
    progress: Vec<Progress<'a>>,
}

impl Scheduler<'_> {
    /// Takes the requests up to the end of the last interval that has a count, as long as they start before `limit`.
    /// `sums` begins with the interval `first`.
    fn run(&self, day: &Day, line: &mut Line, limit: f64, (first, sums): (usize, &mut [Sum])) {
        let staffing = Staffing { counts: &self.counts, start: self.grid.start, step: self.grid.step, extra: 0 };
        while day.requests.get(line.next).is_some_and(|next| self.grid.place_of(next.arrival) < self.counts.len()) {
            let Some((request, fate)) = line.take(day, &staffing, limit) else { return };
            let own = &mut sums[(self.grid.place_of(request.arrival) - first) * self.goals.len()..];
            self.goals.iter().zip(own).for_each(|(goal, sum)| sum.add(goal.measure, request, fate));
        }
    }

    /// The first interval that still has a request whose fate is open.
    fn first_open(&self) -> usize {
        let next = self.progress.iter().filter_map(|it| it.day.requests.get(it.line.next));
        next.map(|request| self.grid.place_of(request.arrival)).min().unwrap_or(self.grid.count)
    }

    /// Whether the targets hold if the last interval's count stays for ever. An earlier interval is judged only if it had
    /// more servers, as it has met its targets with its own count.
    fn trial(&self) -> Trial {
        let (first, last, width) = (self.first_open(), self.counts.len() - 1, self.goals.len());
        let of_day = |progress: &Progress| {
            let mut sums = progress.sums[first * width..(last + 1) * width].to_vec();
            self.run(progress.day, &mut progress.line.clone(), f64::INFINITY, (first, &mut sums));
            sums
        };
        let sums: Vec<Vec<Sum>> = self.progress.par_iter().map(of_day).collect();
        let of_interval = |interval: usize| {
            let figure = |goal| ratio(self.days, sums.iter().map(|day| day[(interval - first) * width + goal]), 1.0);
            Trial::of(self.goals, &Vec::from_iter((0..width).map(figure)))
        };
        let is_judged = last == 0 || self.counts[last] < self.counts[last - 1];
        (if is_judged { first } else { last }..=last)
            .map(of_interval)
            .max_by_key(|trial| trial.status)
            .unwrap_or(Trial::MET)
    }

    /// Finds the next interval's count. `most` is enough for every request to have a server of its own.
    fn staff_next(&mut self, guess: u64, most: u64, context: &Context) -> Result<Figure> {
        let (interval, mut trials) = (self.counts.len(), Trials::default());
        self.counts.push(0);
        let start = self.grid.start + interval as f64 * self.grid.step;
        let carried: f64 = self.progress.iter().map(|it| it.line.carried_load(start, self.grid.step)).sum();
        let carried = (carried / self.progress.len() as f64 + ROUNDING) as u64;
        if self.first_open() > interval {
            self.counts[interval] = carried as u32;
            let kind = match self.days.kind() {
                Kind::Estimate if carried == 0 => Kind::Exact,
                Kind::Estimate => Kind::Approximation,
                kind => kind,
            };
            return Ok(Figure::new(kind, carried as f64));
        }
        let fewest = carried.max(1);
        let mut trial = |servers: u64| {
            self.counts[interval] = servers as u32;
            context.options.check_not_interrupted().map(|()| self.trial())
        };
        let found = least_whole(fewest..=most, guess, first_step(guess as f64), |it| Ok(trials.keep(it, trial(it)?)))?;
        let is_missed = found.is_none() && trial(most)?.status == Status::Missed;
        let found = found.ok_or_else(|| {
            let why = if is_missed { "take longer than the target even with no wait" } else { "are too few to judge" };
            Error::no_answer(format!(
                "in interval {}, too many of the requests {why}; give longer intervals, or an easier target",
                interval + 1
            ))
        })?;
        trials.close_in(found, fewest, trial);
        self.counts[interval] = found as u32;
        let mut progress = std::mem::take(&mut self.progress);
        progress
            .par_iter_mut()
            .for_each(|it| self.run(it.day, &mut it.line, self.grid.end_of(interval), (0, &mut it.sums)));
        self.progress = progress;
        Ok(trials.figure(found, fewest, self.days.kind()))
    }
}

fn interval_length(pool: &Pool, every: Option<f64>) -> Result<f64> {
    match (&pool.demand, every) {
        (Demand::Table(table, _), Some(every))
            if (every / table.step - (every / table.step).round()).abs() > ROUNDING || every < table.step =>
        {
            Err(Error::invalid("every", "every must be a whole number of the table's own intervals"))
        }
        (_, Some(every)) => Ok(every),
        (Demand::Table(table, _), None) => Ok(table.step),
        _ => Err(Error::invalid("every", "a log's schedule needs every, the length of an interval")),
    }
}

/// The requests in each interval and their total service time. A table's are those that it expects.
fn demand_by_interval(pool: &Pool, days: &Days, grid: Grid) -> Vec<(f64, f64)> {
    let mut demand = vec![(0.0, 0.0); grid.count];
    let mut add = |time: f64, count: f64, service: f64| {
        let own = &mut demand[grid.place_of(time)];
        *own = (own.0 + count, own.1 + count * service);
    };
    match &pool.demand {
        Demand::Table(table, service) => {
            let rows = table.counts.iter().enumerate();
            rows.for_each(|(row, &count)| {
                add((row as f64 + 0.5) * table.step, count, table.mean_service(row, service))
            });
        }
        _ => days.each[0].requests.iter().for_each(|request| add(request.arrival, 1.0, request.service)),
    }
    demand
}

/// The mean count comes first. Each interval then has its count, its requests, what they achieve, and Erlang C's count.
pub fn answers(
    pool: &Pool,
    (solver, days): (&Solver, &Days),
    every: Option<f64>,
    goals: &[Probe],
    context: &Context,
) -> Result<Vec<Answer>> {
    require_within_reach(pool, solver, goals)?;
    let mut grid = Grid::new(pool, interval_length(pool, every)?);
    if days.kind() == Kind::Measured {
        // Long jobs keep their servers for whole intervals after the last has arrived.
        let last_end = largest(days.each[0].requests.iter().map(|it| it.arrival + it.service));
        grid.count = grid.count.max(((last_end - grid.start) / grid.step) as usize);
    }
    if grid.count > MOST_INTERVALS {
        return Err(Error::past_limit(format!(
            "that makes {} intervals, and the limit is {MOST_INTERVALS}; give longer ones",
            grid.count
        )));
    }
    let begin =
        |day| Progress { day, line: Line::new(day, pool.places), sums: vec![Sum::default(); grid.count * goals.len()] };
    let mut scheduler =
        Scheduler { days, goals, grid, counts: Vec::new(), progress: days.each.iter().map(begin).collect() };
    let most = days.each.iter().map(|day| day.requests.len() as u64).max().unwrap_or(0).max(1);
    let (demand, mut counts) = (demand_by_interval(pool, days, grid), Vec::new());
    for &(requests, work) in &demand {
        let by_erlang = erlang_c(requests / grid.step, work / requests, goals, context);
        counts.push((
            scheduler.staff_next(by_erlang.unwrap_or((work / grid.step) as u64 + 1), most, context)?,
            by_erlang,
        ));
        context.options.report(counts.len() as f64 / grid.count as f64);
    }
    let mean = |of: fn(Figure) -> f64| counts.iter().map(|it| of(it.0)).sum::<f64>() / grid.count as f64;
    let mean = match days.kind() {
        Kind::Estimate => Figure {
            sampling: Some(days.sampling()),
            ..Figure::estimate(mean(|it| it.value), mean(|it| it.ends().0), mean(|it| it.ends().1))
        },
        kind => Figure::new(kind, mean(|it| it.value)),
    };
    let (low, high) = mean.ends();
    if days.could_be_more() && high - low > context.options.precision * high {
        let advice = format!(
            "with only {} runs of each interval the counts are high, to be safe; a larger budget, or a shorter part of \
             the input, brings them down",
            days.each.len()
        );
        context.warn(Cause::Other, advice);
    }
    let mut rows = vec![Answer {
        scale: Some(grid.step),
        servers: None,
        ..count_row(pool, solver, Metric::MeanServers, mean, goals)
    }];
    for (interval, (count, by_erlang)) in counts.into_iter().enumerate() {
        let achieved = |(place, goal): (usize, &Probe)| {
            let sums = scheduler.progress.iter().map(|day| day.sums[interval * goals.len() + place]);
            goal.row(pool, solver.method(), ratio(days, sums, 1.0))
        };
        let own = [
            count_row(pool, solver, Metric::Servers, count, goals),
            evident_row(pool, Metric::Requests, demand[interval].0),
        ];
        let own = own.into_iter().chain(goals.iter().enumerate().map(achieved));
        let own = own.map(|row| Answer { servers: Some(count.value as u64), ..row });
        let own = own.chain(by_erlang.map(|servers| rule_row(pool, Metric::ErlangServers, servers)));
        rows.extend(own.map(|row| Answer { time: Some(grid.time_of(interval)), scale: Some(grid.step), ..row }));
    }
    Ok(rows)
}
