//! `balanced`: the law of the downloads under balanced fairness, and the max-min speed of the one that starts.
//!
//! T. Bonald and A. Proutière, "Insensitive bandwidth sharing in data networks", 2003.

use rayon::prelude::*;

use super::balanced_law::{Reach, balanced_law};
use super::max_min::MaxMin;
use super::merging::Merged;
use super::{PlanSpeeds, Speeds, Wanted, birth_death};
use crate::error::{Error, Result};
use crate::method::context::Context;
use crate::method::figure::Figure;
use crate::method::offer::{Offer, Pace};
use crate::method::solver::Solver;
use crate::model::answer::Kind;
use crate::model::multiplexer::TrafficKind::{Gaussian, Models, Untimed};
use crate::model::sharing::SharedLink;
use crate::model::warning::Cause;

/// A probability keeps two digits down to the second number, with states left out below the first.
const CUT: f64 = 1e-15;
const LEAST_PROBABILITY: f64 = 1e-12;
/// The states in a layer and in all: with every plan as it is, with some merged, and with no more to merge. They
/// are some 100 ms, 10 ms and 1 s of work.
const WHOLE: (usize, usize) = (20_000, 2_000_000);
const MERGED: (usize, usize) = (2_000, 400_000);
const LAST_RESORT: (usize, usize) = (100_000, 16_000_000);
/// More plans than this fill a layer at once, unless they are tiny, so it is not tried.
const MOST_MERGED_PLANS: usize = 5;
/// For the range, the top plan's bursts are this many times as long and the lowest plan's as short, and the reverse.
const BURST_SPREAD: f64 = 10.0;
/// The chains behind it are cut at this share of the chance, and at no more than the second number. Smaller chances
/// than the third get no range.
const RANGE_CUT: (f64, f64) = (1e-6, 1e-9);
const LEAST_WITH_A_RANGE: f64 = 1e-6;
/// Their states, while there is more to merge and once there is not.
const RANGE_STATES: (usize, usize) = (6_000, 150_000);

pub struct Balanced;

impl Solver for Balanced {
    fn offer(&self) -> Offer {
        use Kind::Approximation;
        let standings = &[(Models, Approximation), (Untimed, Approximation), (Gaussian, Approximation)];
        Offer { standings, shows_zero: true, pace: Pace::Quick, ..Offer::OF_SHARING }
    }

    fn speeds(&self, link: &SharedLink, wanted: Wanted, context: &Context) -> Result<Speeds> {
        // With one plan the two kinds of fairness are the same.
        if link.plans.len() == 1 {
            return birth_death::speeds(link, wanted);
        }
        let (cut, least) = match context.threshold.filter(|target| *target < 1e3 * LEAST_PROBABILITY) {
            Some(target) => (1e-3 * target * CUT / LEAST_PROBABILITY, 1e-3 * target),
            None => (CUT, LEAST_PROBABILITY),
        };
        let mut speeds = found(link, wanted, cut, context)?;
        let approximate = |figure: &mut Figure| *figure = Figure::new(Kind::Approximation, figure.value);
        for chance in speeds.plans.iter_mut().map(|plan| &mut plan.slow).chain([&mut speeds.congestion]) {
            if chance.value < least {
                context.warn(Cause::Underflow, format!("balanced gives any chance below {least:e} as that"));
            }
            *chance = Figure::new(Kind::Approximation, chance.value.max(least));
        }
        speeds
            .plans
            .iter_mut()
            .flat_map(|plan| plan.quantiles.iter_mut().chain([&mut plan.mean]))
            .for_each(approximate);
        if wanted.with_range && !link.has_burst_lengths() {
            let add = |(&place, own): (&usize, &mut PlanSpeeds)| {
                add_range(Merged::keeping(link, place), wanted, own, context)
            };
            wanted.plans.par_iter().zip(&mut speeds.plans).try_for_each(add)?;
        }
        Ok(speeds)
    }
}

fn found(link: &SharedLink, wanted: Wanted, cut: f64, context: &Context) -> Result<Speeds> {
    let within = |(most_in_a_layer, most_in_all)| Reach { cut, most_in_a_layer, most_in_all };
    let has_more_to_merge = |merged: &Merged| merged.further().is_some();
    let whole = if has_more_to_merge(&Merged::keeping(link, 0)) { WHOLE } else { LAST_RESORT };
    if let Some(law) = balanced_law(link, within(whole)) {
        return Ok(law.speeds(link, wanted));
    }
    let note = "there are too many states, so for each plan's speeds the most alike of the others are merged";
    context.warn(Cause::Assumption, note);
    let of_plan = |&place: &usize| {
        context.options.check_not_interrupted()?;
        let fewer = Merged::keeping(link, place).onward().skip(1).filter(|it| it.link.plans.len() <= MOST_MERGED_PLANS);
        let mut solved = fewer.filter_map(|merged| {
            let law =
                balanced_law(&merged.link, within(if has_more_to_merge(&merged) { MERGED } else { LAST_RESORT }))?;
            Some(law.speeds(&merged.link, Wanted { plans: &[merged.kept], ..wanted }))
        });
        solved.next().ok_or_else(|| Error::past_limit("too many downloads are in progress at once"))
    };
    let each: Vec<Speeds> = wanted.plans.par_iter().map(of_plan).collect::<Result<_>>()?;
    // The rate's tail is mostly the highest plan's doing, so it is truest where that was kept.
    let congestion = each[each.len() - 1].congestion;
    Ok(Speeds { congestion, plans: each.into_iter().flat_map(|speeds| speeds.plans).collect() })
}

/// Gives a plan's mean and `slow` the range that the max-min chain has for very unlike bursts. That is found as
/// factors, on as many plans as are quick to solve. A link that is too large for it gets none.
fn add_range(whole: Merged, wanted: Wanted, own: &mut PlanSpeeds, context: &Context) -> Result<()> {
    let has_a_range = own.slow.value >= LEAST_WITH_A_RANGE;
    let cut = if has_a_range { (RANGE_CUT.0 * own.slow.value).min(RANGE_CUT.1) } else { RANGE_CUT.1 };
    for merged in whole.onward().filter(|merged| merged.link.plans.len() <= MOST_MERGED_PLANS) {
        let (link, wanted) = (&merged.link, Wanted { plans: &[merged.kept], quantiles: &[], ..wanted });
        let most = if merged.further().is_some() { RANGE_STATES.0 } else { RANGE_STATES.1 };
        let mut laws = Vec::new();
        for spread in [BURST_SPREAD, 1.0 / BURST_SPREAD] {
            let length = |place: usize| spread.powf(2.0 * place as f64 / (link.plans.len() - 1) as f64 - 1.0);
            laws.extend(MaxMin { link, bursts: (0..link.plans.len()).map(length).collect() }.law(cut, most, context)?);
        }
        let reach = Reach { cut: CUT, most_in_a_layer: LAST_RESORT.0, most_in_all: LAST_RESORT.1 };
        let Some(balanced) = (laws.len() == 2).then(|| balanced_law(link, reach)).flatten() else { continue };
        let read: Vec<PlanSpeeds> =
            [balanced].iter().chain(&laws).flat_map(|law| law.speeds(link, wanted).plans).collect();
        let range = |figure: Figure, of: fn(&PlanSpeeds) -> f64, most: f64| {
            let moved = read.iter().map(|speeds| (figure.value * of(speeds) / of(&read[0])).min(most));
            moved.fold((figure.value, figure.value), |(low, high), value| (low.min(value), high.max(value)))
        };
        own.mean.interval = Some(range(own.mean, |it| it.mean.value, link.plans[merged.kept].peak.min(link.capacity)));
        own.slow.interval = (has_a_range && read[0].slow.value > 0.0).then(|| range(own.slow, |it| it.slow.value, 1.0));
        break;
    }
    Ok(())
}
