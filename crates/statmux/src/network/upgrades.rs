//! The upgrades that a growing network needs, in order. Each is taken as done before the next is looked for.

use super::alone::slow_alone;
use super::downloads::{ByClass, LEAST_PROBABILITY, Speeds};
use super::end_to_end::Judge;
use super::question::{Port, Upgrades};
use super::topology::Network;
use crate::answer::{Cause, Figure, Kind, Method};
use crate::error::{Error, Result};
use crate::numeric::roots::narrow;
use crate::numeric::{largest, normal};
use crate::study::Context;
use crate::traffic::growth::YEAR;

/// The rates of Ethernet ports, which are the sizes on offer unless others are given.
const USUAL_PORTS: [f64; 8] = [100e6, 1e9, 2.5e9, 10e9, 25e9, 40e9, 100e9, 400e9];
/// Up to so many classes, each date is found by solving the network again and again. Beyond, it is interpolated.
const MOST_FOR_SEARCHING: usize = 40;
/// A searched date is found to this share of the time from now.
const TOLERANCE: f64 = 1e-5;
/// Interpolation goes over steps of half a year, which are halved down to a month and a half where `slow` leaps.
const STEPS: (f64, f64) = (YEAR / 8.0, YEAR / 2.0);
/// A new port is large enough if, at the end of the plan, it alone would use up no more than this share of the target.
const SHARE_OF_TARGET: f64 = 0.25;

#[derive(Clone, Copy)]
pub struct Upgrade {
    pub link: usize,
    pub time: Figure,
    pub from: f64,
    pub to: f64,
    pub cost: Option<f64>,
    /// Whether the link has the same capacity in both directions, so that this serves both.
    pub is_symmetric: bool,
}

pub struct Plan {
    pub upgrades: Vec<Upgrade>,
    /// How far ahead it reaches, which is less than was asked if time ran out.
    pub horizon: f64,
    /// The kind of the figures that it rests on.
    pub kind: Kind,
}

struct Planner<'a> {
    /// Today's traffic on the links as they have been upgraded so far.
    network: Network,
    at_the_end: Network,
    crossing: Vec<Vec<usize>>,
    asked: &'a Upgrades,
    judge: Judge,
    context: &'a Context<'a>,
    plan: Plan,
}

/// The normal deviate of a probability, which rises nearly in a straight line with the load.
fn deviate(probability: f64) -> f64 {
    -normal::quantile(probability.clamp(LEAST_PROBABILITY, 1.0 - LEAST_PROBABILITY))
}

fn highest(speeds: &ByClass) -> Option<&Speeds> {
    speeds.iter().flatten().max_by(|a, b| a.own.slow.value.total_cmp(&b.own.slow.value))
}

impl Planner<'_> {
    fn speeds_at(&self, time: f64) -> Result<ByClass> {
        /// A plan solves the network about so many times.
        const SOLUTIONS: f64 = 30.0;
        let step = self.context.part(self.context.budget.for_solutions(SOLUTIONS).share(1.0 / SOLUTIONS));
        let network = self.network.clone().grown(self.asked.growth, time)?;
        self.context
            .within(step.deciding_on(Some(self.judge.target.probability())), |it| self.judge.speeds(&network, None, it))
    }

    /// The least size above a link's present one that lasts to the end of the plan, with its price. Beyond the largest
    /// port, members are added.
    fn next_size(&self, link: usize) -> Result<(f64, Option<f64>)> {
        let (now, members) = (self.network.installed_capacity(link), f64::from(self.network.links[link].members));
        let usual = USUAL_PORTS.map(|rate| Port { rate, cost: None });
        let ports = if self.asked.ports.is_empty() { &usual[..] } else { &self.asked.ports };
        let (classes, top) = (self.at_the_end.merged_by_plan(&self.crossing[link])?, ports[ports.len() - 1]);
        let payload = self.network.usable_share(link, &self.crossing[link])?;
        let mean = self.at_the_end.mean_rate_of(&self.crossing[link]) / payload;
        let fewest = (now.max(mean) / top.rate).floor().max(members);
        let bundles = std::iter::successors(Some(fewest + 1.0), |count| Some((count + 1.0).max((1.1 * count).floor())));
        for (port, count) in ports.iter().map(|port| (*port, members)).chain(bundles.map(|count| (top, count))) {
            let capacity = count * port.rate;
            if capacity > now.max(mean) {
                let slow = slow_alone(classes.clone(), payload * capacity, self.judge.share, self.context)?;
                let allowed = (SHARE_OF_TARGET * self.judge.target.probability()).max(LEAST_PROBABILITY);
                if largest(slow.into_iter().map(|plan| plan.1)) <= allowed {
                    return Ok((capacity, port.cost.map(|cost| count * cost)));
                }
            }
        }
        Err(Error::lost_all_digits())
    }

    /// Upgrades the link that most often slows this class, and gives that link.
    fn upgrade_for(&mut self, speeds: &Speeds, time: Figure) -> Result<usize> {
        /// A link whose last so many upgrades did not help is not what holds the class back.
        const MOST_FOR_A_LINK: usize = 6;
        let link = speeds.bottleneck().ok_or_else(Error::lost_all_digits)?;
        if self.plan.upgrades.iter().filter(|upgrade| upgrade.link == link).count() >= MOST_FOR_A_LINK {
            let name = &self.network.links[link].name;
            return Err(Error::no_answer(format!(
                "no capacity of {name:?} meets the target; see whether its outages alone miss it"
            )));
        }
        let ((to, cost), from) = (self.next_size(link)?, self.network.installed_capacity(link));
        self.plan.upgrades.push(Upgrade { link, time, from, to, cost, is_symmetric: self.network.is_symmetric(link) });
        self.network.set_capacity(link, to);
        Ok(link)
    }

    /// Says whether to go on beyond this time, and otherwise ends the plan there.
    fn has_time_beyond(&mut self, time: f64) -> bool {
        let has_time = time == 0.0 || !self.context.budget.is_long_past();
        if !has_time {
            self.plan.horizon = time;
            self.context.warn(
                Cause::CutShort,
                "the budget ran out, so the plan ends earlier than was asked; give a larger one",
            );
        }
        has_time
    }

    /// Finds each date as the root of the highest `slow` less the target.
    fn by_searching(&mut self) -> Result<()> {
        let (target, end, mut time) = (self.judge.target.probability(), self.asked.horizon, 0.0);
        let excess = |speeds: &ByClass| highest(speeds).map_or(-1.0, |it| deviate(it.own.slow.value) - deviate(target));
        while self.has_time_beyond(time) {
            let mut speeds = self.speeds_at(time)?;
            if !highest(&speeds).is_some_and(|it| self.judge.misses(it)) {
                let (first, last) = (excess(&speeds), self.speeds_at(end)?);
                if !highest(&last).is_some_and(|it| self.judge.misses(it)) {
                    break;
                }
                let tolerance = if self.plan.kind == Kind::Exact { TOLERANCE } else { TOLERANCE.sqrt() };
                let at = |time: f64| self.speeds_at(time).map(|it| excess(&it));
                time = narrow(at, (end, excess(&last).max(f64::EPSILON)), (time, first), tolerance)?;
                speeds = self.speeds_at(time)?;
            }
            let Some(worst) = highest(&speeds) else { break };
            self.plan.kind = if worst.own.slow.kind == Kind::Exact { self.plan.kind } else { Kind::Approximation };
            self.upgrade_for(worst, Figure::new(self.plan.kind, time))?;
        }
        Ok(())
    }

    /// Makes the upgrades that are due between two times, at which the classes have these speeds. An upgrade takes its
    /// link's part out of both, and a class's date is where its deviate passes the target's. Says whether it made any.
    fn upgrade_between(&mut self, times: (f64, f64), before: &mut ByClass, mut after: ByClass) -> Result<bool> {
        let (target, known) = (deviate(self.judge.target.probability()), self.plan.upgrades.len());
        let mut missing =
            Vec::from_iter((0..after.len()).filter(|&it| after[it].as_ref().is_some_and(|it| self.judge.misses(it))));
        loop {
            missing.retain(|&class| after[class].as_ref().is_some_and(|it| self.judge.misses(it)));
            let due = |&class: &usize| {
                let [from, to] =
                    [&before[class], &after[class]].map(|it| it.as_ref().map_or(0.0, |it| it.own.slow.value));
                let share = (target - deviate(from)) / (deviate(to) - deviate(from));
                // Among those that are due at once, the worst comes first.
                (times.0 + (times.1 - times.0) * if share > 0.0 { share.min(1.0) } else { 0.0 }, -to, class)
            };
            let first = missing.iter().map(due).min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
            let Some((time, speeds)) = first.and_then(|(time, _, class)| Some((time, after[class].clone()?))) else {
                return Ok(self.plan.upgrades.len() > known);
            };
            let link = self.upgrade_for(&speeds, Figure::new(Kind::Approximation, time))?;
            for &class in &self.crossing[link] {
                for speeds in before[class].iter_mut().chain(&mut after[class]) {
                    speeds.causes.retain(|cause| cause.0 != link);
                    speeds.own.slow.value = speeds.causes.iter().map(|cause| cause.1).sum();
                }
            }
        }
    }

    fn by_interpolating(&mut self) -> Result<()> {
        let (mut times, mut before) = ((0.0, 0.0), self.speeds_at(0.0)?);
        let mut after = before.clone();
        loop {
            // What an upgrade lets through may fill the links above it, so the network is solved again.
            while self.upgrade_between(times, &mut before, after.clone())? {
                after = self.speeds_at(times.1)?;
            }
            if times.1 >= self.asked.horizon || !self.has_time_beyond(times.1) {
                return Ok(());
            }
            (before, times) = (after, (times.1, (times.1 + STEPS.1).min(self.asked.horizon)));
            after = self.speeds_at(times.1)?;
            let leaps =
                |(from, to): (&Speeds, &Speeds)| self.judge.misses(to) && from.own.slow.value <= LEAST_PROBABILITY;
            while times.1 - times.0 > STEPS.0 && before.iter().flatten().zip(after.iter().flatten()).any(leaps) {
                times.1 = times.0.midpoint(times.1);
                after = self.speeds_at(times.1)?;
            }
        }
    }
}

/// The plan for the network's present direction.
pub fn plan(network: &Network, asked: &Upgrades, judge: Judge, context: &Context) -> Result<Plan> {
    let is_searched = network.classes.len() <= MOST_FOR_SEARCHING;
    if !is_searched && judge.method == Method::Exact {
        return Err(Error::past_limit(format!("it plans for at most {MOST_FOR_SEARCHING} classes")));
    }
    // A growth that comes from a history is itself uncertain.
    let kind = if judge.method == Method::Exact && asked.growth.is_some() { Kind::Exact } else { Kind::Approximation };
    let mut planner = Planner {
        at_the_end: network.clone().grown(asked.growth, asked.horizon)?,
        network: network.clone(),
        crossing: network.crossing(),
        asked,
        judge,
        context,
        plan: Plan { upgrades: Vec::new(), horizon: asked.horizon, kind },
    };
    if is_searched { planner.by_searching() } else { planner.by_interpolating() }?;
    context.adopt(planner.at_the_end.warning_of_busy_subscribers());
    planner.plan.upgrades.sort_by(|a, b| a.time.value.total_cmp(&b.time.value));
    Ok(planner.plan)
}
