//! `simulate` for downloads that share a link: any laws of volumes and pauses, and speed tests.

mod downloads;

use super::runner::{Experiment, Quantity, Reading, Runner, Worker};
use crate::error::Result;
use crate::method::context::Context;
use crate::method::figure::Figure;
use crate::method::offer::{Offer, Pace};
use crate::method::sharing::{PlanSpeeds, Speeds, Wanted};
use crate::method::solver::Solver;
use crate::model::answer::Kind;
use crate::model::holding::Holding;
use crate::model::multiplexer::TrafficKind;
use crate::model::sharing::{Plan, SharedLink};
use crate::model::warning::Cause;
use crate::numeric::largest;

use downloads::{Downloads, is_memoryless};

/// A replication runs for so many times the link's memory before it looks, and then looks for so many more.
const WARM_UP: f64 = 8.0;
const OBSERVED: f64 = 40.0;
/// Where only real starts are looked at, it sees at least so many, or their ratio would be biased.
const LEAST_STARTS: f64 = 100.0;
/// Looking costs about as much as so many events, and a link changes little in fewer.
const EVENTS_BETWEEN_LOOKS: f64 = 4.0;
/// In the link's memory, a heavier tail counts as this squared coefficient of variation.
const MOST_SCV: f64 = 20.0;
/// If so many replications never see an event, its chance is below 3%.
const LEAST_REPLICATIONS: u64 = 100;
/// Among several plans a run does not go on for smaller chances than these, of the top plan and of anything else. In a
/// search, it does not for a lower plan's that is this far below the target.
const MATTERS_FROM: (f64, f64) = (1e-3, 1e-2);
const FAR_BELOW_TARGET: f64 = 0.1;
/// Quantiles are read from the chances of so many speeds, each this share of the last, down to 1e-4 of the plan.
const SPEED_STEPS: usize = 920;
const SPEED_STEP: f64 = 0.99;
/// Episodes too rare for any run to see may still lower a mean speed, so its interval reaches at least this far down.
const LEAST_DOUBT: f64 = 1e-3;
/// A plan's readings before those chances.
const MAIN_READINGS: usize = 3;

pub struct Simulate;

impl Solver for Simulate {
    fn offer(&self) -> Offer {
        let standings = &[(TrafficKind::Models, Kind::Estimate)];
        Offer { standings, shows_zero: true, tests: true, pace: Pace::Sampled, ..Offer::OF_SHARING }
    }

    fn speeds(&self, link: &SharedLink, wanted: Wanted, context: &Context) -> Result<Speeds> {
        if link.plans.iter().flat_map(|plan| plan.burst.iter().chain(&plan.pause)).any(Holding::has_heavy_tail) {
            let advice = "the volumes or pauses have heavy tails, so the interval may be too narrow; \
                          compare with a longer --duration";
            context.warn(Cause::HeavyTails, advice);
        }
        let experiment = Observing::new(link, wanted, context);
        let figures = Runner::new(context).deciding_on(context.threshold).run(&experiment)?;
        let of_plan = |(&place, own): (&usize, &[Figure])| experiment.speeds(&link.plans[place], own);
        let plans = wanted.plans.iter().zip(figures[1..].chunks(experiment.per_plan())).map(of_plan).collect();
        Ok(Speeds { congestion: figures[0], plans })
    }
}

/// About the time in which the link forgets its downloads: the longest one's, and a busy period's by the diffusion
/// limit. Subscribers who wait for their downloads forget within a pause.
fn memory(link: &SharedLink) -> f64 {
    let lasting = |law: Option<Holding>| law.map_or(0.0, |law| law.mean * 0.5 * (1.0 + law.scv.min(MOST_SCV)));
    let busy_period = |plans: &mut dyn Iterator<Item = &Plan>, demand: f64| {
        let variance: f64 = plans.map(|plan| 2.0 * plan.demand() * plan.peak * lasting(plan.burst)).sum();
        2.0 * variance / (link.capacity - demand).max(0.0).powi(2)
    };
    let download = largest(link.plans.iter().map(|plan| lasting(plan.burst) * (plan.peak / link.capacity).max(1.0)));
    let of_all = busy_period(&mut link.plans.iter(), link.demand());
    let of_poisson = busy_period(&mut link.plans.iter().filter(|plan| !plan.is_finite()), link.poisson_demand());
    download + of_all.min(largest(link.plans.iter().map(|plan| lasting(plan.pause)))).max(of_poisson)
}

/// The downloads that begin in a unit of time on an empty link.
fn start_rate(plan: &Plan) -> f64 {
    plan.burst.map_or(0.0, |burst| plan.mean_active(1.0) / burst.mean)
}

/// The mean number of downloads in progress, from the rate that is held back of them, as all that starts is
/// downloaded. That has far less noise than the number itself.
fn mean_active(plan: &Plan, held_back: f64) -> f64 {
    (plan.starts(0.0) + held_back / plan.peak) / (1.0 + plan.starts(0.0) / plan.most_active())
}

/// The readings are the congestion, and for each plan its `slow`, its mean, the shortfall behind that mean, and the
/// chances behind its quantiles. The mean is of the tests' speeds, or else of the number of downloads in progress.
struct Observing<'a> {
    link: &'a SharedLink,
    wanted: Wanted<'a>,
    target: Option<f64>,
    warm_up: f64,
    looks: u64,
    between_looks: f64,
    event_rate: f64,
}

/// The speeds that one replication saw a plan get, each weighted by the chance of a start.
#[derive(Clone)]
struct Seen {
    weight: f64,
    slow: f64,
    shortfall: f64,
    /// By the number of steps below the plan.
    by_step: Vec<f64>,
}

impl<'a> Observing<'a> {
    fn new(link: &'a SharedLink, wanted: Wanted<'a>, context: &Context) -> Self {
        let (memory, event_rate) = (memory(link), 2.0 * link.plans.iter().map(start_rate).sum::<f64>());
        let counted = wanted.plans.iter().map(|&place| &link.plans[place]).filter(|plan| !is_memoryless(plan));
        let (between_looks, usual) = match wanted.slowness.test {
            Some(_) => (memory, OBSERVED * memory),
            None => {
                let for_starts = largest(counted.map(|plan| LEAST_STARTS / start_rate(plan)));
                ((EVENTS_BETWEEN_LOOKS / event_rate).min(memory), for_starts.max(OBSERVED * memory))
            }
        };
        let looks = (context.options.duration.unwrap_or(usual) / between_looks).ceil() as u64;
        Self { link, wanted, target: context.threshold, warm_up: WARM_UP * memory, looks, between_looks, event_rate }
    }

    fn per_plan(&self) -> usize {
        MAIN_READINGS + if self.wanted.quantiles.is_empty() { 0 } else { SPEED_STEPS }
    }

    fn note(&self, seen: &mut Seen, plan: &Plan, speed: f64, weight: f64) {
        seen.weight += weight;
        seen.shortfall += weight * (plan.peak - speed);
        seen.slow += if plan.is_slow_at(speed, self.wanted.slowness.share) { weight } else { 0.0 };
        if plan.is_slow_at(speed, 1.0) && !seen.by_step.is_empty() {
            seen.by_step[((speed / plan.peak).log(SPEED_STEP) as usize).min(SPEED_STEPS - 1)] += weight;
        }
    }

    /// Runs until the next look, and takes it. A memoryless start is as likely as its rate, so none is waited for.
    fn look(&self, downloads: &mut Downloads, seen: &mut [Seen], worker: &mut Worker) -> Option<()> {
        let (link, test) = (self.link, self.wanted.slowness.test);
        downloads.run_until(downloads.now + self.between_looks, worker, |place, speed| {
            if let (Some(own), None) = (self.wanted.plans.iter().position(|&wanted| wanted == place), test) {
                self.note(&mut seen[own], &link.plans[place], speed, 1.0);
            }
        })?;
        for (&place, seen) in self.wanted.plans.iter().zip(seen) {
            let (plan, active) = (&link.plans[place], downloads.active[place]);
            let speed = match test {
                _ if active >= plan.most_active() => continue,
                Some(length) => downloads.tested(place, length, worker)?,
                None if is_memoryless(plan) => link.speed_of_one_more(&mut downloads.active, place),
                None => continue,
            };
            self.note(seen, plan, speed, plan.starts(active));
        }
        Some(())
    }

    /// The shortfall is what tests get less than the plan, or else the rate that is held back of all its downloads.
    fn mean_speed(&self, plan: &Plan, shortfall: f64) -> f64 {
        plan.peak
            - if self.wanted.slowness.test.is_some() { shortfall } else { shortfall / mean_active(plan, shortfall) }
    }

    fn speeds(&self, plan: &Plan, figures: &[Figure]) -> PlanSpeeds {
        let ((slow, shortfall), below) = ((figures[0], figures[2]), &figures[MAIN_READINGS..]);
        let most = plan.peak.min(self.link.capacity);
        let speed = |shortfall: f64| self.mean_speed(plan, shortfall).clamp(0.0, most);
        // A shortfall may come from a few episodes, so its skewed interval is the one to go by.
        let mean = match shortfall.is_unseen() {
            true => Figure::estimate(most, figures[1].ends().0 / figures[1].value * most, most),
            false => Figure::estimate(speed(shortfall.value), speed(shortfall.ends().1), speed(shortfall.ends().0)),
        };
        let interval = mean.interval.map(|(low, high)| (low.min(mean.value * (1.0 - LEAST_DOUBT)), high));
        let mean = Figure { sampling: figures[1].sampling, interval, ..mean };
        let quantile = |&share: &f64| {
            // The first step below which no more than the share lies, by this reading of the chances.
            let step = |read: fn(&Figure) -> f64| below.iter().position(|chance| read(chance) <= share);
            let speed =
                |step: Option<usize>| step.map_or(0.0, |step| most.min(plan.peak * SPEED_STEP.powi(step as i32)));
            let value = step(|chance| if chance.is_unseen() { 0.0 } else { chance.value });
            let highest = step(|chance| chance.ends().0).unwrap_or(SPEED_STEPS).saturating_sub(1);
            let figure = Figure::estimate(speed(value), speed(step(|chance| chance.ends().1)), speed(Some(highest)));
            Figure { sampling: mean.sampling, ..figure }
        };
        PlanSpeeds { mean, slow, quantiles: self.wanted.quantiles.iter().map(quantile).collect() }
    }
}

impl Experiment for Observing<'_> {
    fn quantities(&self) -> Vec<Quantity> {
        let chance = |matters_from| Quantity { matters_from, ..Quantity::up_to(1.0) };
        let unless_searching = |from: f64| if self.target.is_some() { f64::INFINITY } else { from };
        let mut quantities = vec![chance(unless_searching(MATTERS_FROM.1))];
        for (i, &place) in self.wanted.plans.iter().enumerate() {
            let is_top = i + 1 == self.wanted.plans.len();
            quantities.push(chance(match self.target {
                Some(_) if is_top => 0.0,
                Some(target) => FAR_BELOW_TARGET * target,
                None if self.wanted.plans.len() == 1 => 0.0,
                None if is_top => MATTERS_FROM.0,
                None => MATTERS_FROM.1,
            }));
            let plan = &self.link.plans[place];
            let most = if self.wanted.slowness.test.is_some() { plan.peak } else { plan.most_active() };
            quantities.push(Quantity { matters_from: unless_searching(0.0), ..Quantity::up_to(most) });
            quantities.push(Quantity { matters_from: f64::INFINITY, ..Quantity::up_to(f64::INFINITY) });
            quantities.extend((MAIN_READINGS..self.per_plan()).map(|_| chance(f64::INFINITY)));
        }
        quantities
    }

    fn cost(&self) -> f64 {
        let testing = self.wanted.slowness.test.unwrap_or(0.0) * self.wanted.plans.len() as f64;
        let time = self.warm_up + self.looks as f64 * (self.between_looks + testing);
        let followed = |plan: &Plan| if is_memoryless(plan) { plan.mean_active(1.0) } else { plan.most_active() };
        time * self.event_rate + self.looks as f64 + self.link.plans.iter().map(followed).sum::<f64>()
    }

    fn least_replications(&self) -> u64 {
        LEAST_REPLICATIONS
    }

    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
        let mut downloads = Downloads::at_random(self.link, &mut worker.random)?;
        downloads.run_until(self.warm_up, worker, |_, _| {})?;
        (downloads.congested, downloads.held_back) = (0.0, vec![0.0; self.link.plans.len()]);
        let none = Seen { weight: 0.0, slow: 0.0, shortfall: 0.0, by_step: vec![0.0; self.per_plan() - MAIN_READINGS] };
        let mut seen = vec![none; self.wanted.plans.len()];
        (0..self.looks).try_for_each(|_| self.look(&mut downloads, &mut seen, worker))?;
        let time = downloads.now - self.warm_up;
        let held_back: Vec<f64> = downloads.held_back.iter().map(|volume| volume / time).collect();
        readings[0] = (downloads.congested / time).into();
        // A plan whose few subscribers were all busy at every look has to be waited for.
        while seen.iter().any(|seen| seen.weight == 0.0) {
            worker.may_continue().and_then(|()| self.look(&mut downloads, &mut seen, worker))?;
        }
        for ((&place, seen), own) in self.wanted.plans.iter().zip(&seen).zip(readings[1..].chunks_mut(self.per_plan()))
        {
            let plan = &self.link.plans[place];
            let (mean, shortfall) = match self.wanted.slowness.test {
                Some(_) => (plan.peak - seen.shortfall / seen.weight, seen.shortfall / seen.weight),
                None => (mean_active(plan, held_back[place]), held_back[place]),
            };
            own[..MAIN_READINGS].copy_from_slice(&[seen.slow / seen.weight, mean, shortfall].map(Reading::from));
            own[MAIN_READINGS..].iter_mut().zip(&seen.by_step).rev().fold(0.0, |slower, (reading, weight)| {
                *reading = ((slower + weight) / seen.weight).into();
                slower + weight
            });
        }
        Some(())
    }
}
