//! The figures of a log or a table, from running its [`Days`] through the pool. See docs/methods/pools.md.

pub mod days;
pub mod line;

use rayon::prelude::*;

use super::measure::{Measure, Probe};
use super::model::Pool;
use crate::answer::{Figure, Kind};
use crate::error::Result;
use crate::sim::Quantity;
use crate::sim::interval::Tally;
use crate::study::Context;
use days::{Day, Days, Request};
use line::{Fate, Line, Staffing};

/// A replay asks whether it may go on after so many requests.
const REQUESTS_PER_CHECK: usize = 1 << 14;

/// The numerator and the denominator of one measure, over one day's requests.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    pub part: f64,
    pub whole: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, measure: Measure, request: Request, fate: Fate) {
        let (part, counts) = measure.of_request(request, fate);
        (self.part, self.whole) = (self.part + part, self.whole + f64::from(counts));
    }
}

/// The ratio of the sums of all days. Its interval is from the days' deviations from it, by the delta method.
pub fn ratio(days: &Days, sums: impl Iterator<Item = Sum> + Clone, most: f64) -> Figure {
    let (part, whole) = sums.clone().fold((0.0, 0.0), |all, sum| (all.0 + sum.part, all.1 + sum.whole));
    let value = if whole > 0.0 { part / whole } else { 0.0 };
    match days.kind() {
        // The days may all have missed what is rare, and it may come in clumps of any size.
        Kind::Estimate if value == 0.0 => Figure::new(Kind::Approximation, 0.0),
        Kind::Estimate => {
            let (mut tally, usual_whole, sampling) =
                (Tally::default(), whole / days.each.len() as f64, days.sampling());
            sums.for_each(|sum| tally.add((value + (sum.part - value * sum.whole) / usual_whole).into()));
            Figure { sampling: Some(sampling), ..tally.figure(&Quantity::up_to(most), sampling.confidence) }
        }
        kind => Figure::new(kind, value),
    }
}

/// One day's sums for each probe, and its samples that are above zero of the wait and of the response.
struct Replayed {
    sums: Vec<Sum>,
    samples: [Vec<f64>; 2],
}

/// The place in [`Replayed::samples`] of those that a quantile is taken from.
fn sampled(measure: Measure) -> Option<usize> {
    measure.quantile().map(|_| usize::from(matches!(measure, Measure::ResponseQuantile(_))))
}

/// With `may_give_up`, the replay ends as soon as more requests have missed a target than the whole day may have.
fn replay(
    pool: &Pool,
    day: &Day,
    staffing: Staffing,
    probes: &[Probe],
    may_give_up: bool,
    context: &Context,
) -> Result<Replayed> {
    let mut done = Replayed { sums: vec![Sum::default(); probes.len()], samples: Default::default() };
    let kept = [0, 1].map(|which| probes.iter().map(|probe| probe.measure).find(|it| sampled(*it) == Some(which)));
    let (mut line, mut last_departure) = (Line::new(day, pool.places), f64::NEG_INFINITY);
    while let Some((request, fate)) = line.take(day, &staffing, f64::INFINITY) {
        last_departure = last_departure.max(request.arrival + Measure::MeanInSystem.of_request(request, fate).0);
        probes.iter().zip(&mut done.sums).for_each(|(probe, sum)| sum.add(probe.measure, request, fate));
        for (measure, samples) in kept.iter().zip(&mut done.samples) {
            samples.extend(measure.map(|it| it.of_request(request, fate).0).filter(|sample| *sample > 0.0));
        }
        if line.next.is_multiple_of(REQUESTS_PER_CHECK) {
            context.options.check_not_interrupted()?;
            let is_missed = |(probe, sum): (&Probe, &Sum)| {
                probe.allowed().is_some_and(|it| sum.part > it * day.requests.len() as f64 + 1.0)
            };
            if may_give_up && probes.iter().zip(&done.sums).any(is_missed) {
                break;
            }
        }
    }
    // The mean numbers present are over time, until the last request has gone.
    let period =
        day.requests.first().map_or(0.0, |first| last_departure - first.arrival).max(pool.duration().unwrap_or(0.0));
    let of_numbers = |it: &(&Probe, &mut Sum)| matches!(it.0.measure, Measure::MeanInSystem | Measure::MeanWaiting);
    probes.iter().zip(&mut done.sums).filter(of_numbers).for_each(|(_, sum)| sum.whole = period);
    Ok(done)
}

/// The least value that this share of all days' requests stay within. `pooled` holds their samples that are above zero.
fn quantile(
    days: &Days,
    replayed: &[Replayed],
    (probe, which): (usize, usize),
    share: f64,
    pooled: &mut [f64],
) -> Figure {
    let whole: f64 = replayed.iter().map(|day| day.sums[probe].whole).sum();
    let mut exceeded_by = |beyond: f64| match (beyond * whole * (1.0 + f64::EPSILON.sqrt())) as usize {
        above if above < pooled.len() => *pooled.select_nth_unstable_by(above, |a, b| b.total_cmp(a)).1,
        _ => 0.0,
    };
    let value = exceeded_by(1.0 - share);
    if days.kind() != Kind::Estimate {
        return Figure::new(days.kind(), value);
    }
    let above = |day: &Replayed| Sum {
        part: day.samples[which].iter().filter(|it| **it > value).count() as f64,
        ..day.sums[probe]
    };
    let beyond = ratio(days, Vec::from_iter(replayed.iter().map(above)).into_iter(), 1.0);
    let Some((low, high)) = beyond.interval else { return Figure::new(Kind::Approximation, value) };
    let [longest, shortest] =
        [high, low].map(|end| exceeded_by((1.0 - share) * beyond.value / end.max(f64::MIN_POSITIVE)));
    Figure { sampling: beyond.sampling, ..Figure::estimate(value, shortest.min(value), longest.max(value)) }
}

/// The figures with each day's own staffing.
pub fn staffed<'a>(
    pool: &Pool,
    days: &Days,
    staffing: impl Fn(usize) -> Staffing<'a> + Sync,
    probes: &[Probe],
    context: &Context,
) -> Result<Vec<Figure>> {
    let may_give_up = context.threshold.is_some() && days.each.len() == 1;
    let of_day = |(place, day): (usize, &Day)| replay(pool, day, staffing(place), probes, may_give_up, context);
    let replayed: Vec<Replayed> = days.each.par_iter().enumerate().map(of_day).collect::<Result<_>>()?;
    let mut pooled = [0, 1].map(|which| Vec::from_iter(replayed.iter().flat_map(|day| &day.samples[which]).copied()));
    let of_probe = |(place, probe): (usize, &Probe)| {
        let mean = |most| ratio(days, replayed.iter().map(|day| day.sums[place]), most);
        match (probe.measure, probe.measure.quantile().zip(sampled(probe.measure))) {
            (_, Some((share, which))) => quantile(days, &replayed, (place, which), share, &mut pooled[which]),
            (measure, _) => mean(if measure.is_a_share() { 1.0 } else { f64::MAX }),
        }
    };
    Ok(probes.iter().enumerate().map(of_probe).collect())
}

pub fn figures(pool: &Pool, days: &Days, servers: u64, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
    staffed(pool, days, |_| Staffing::constant(servers), probes, context)
}
