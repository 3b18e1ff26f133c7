//! The sensitivity of speeds to burst lengths that were not given. The link is solved for several ratios of the plans'
//! burst lengths, and the range of its answers becomes the interval.

use super::approximate;
use super::shared_link::{SharedLink, usual_length};
use super::speeds::{PlanSpeeds, SpeedQuery, Speeds};
use crate::answer::Figure;
use crate::error::Result;
use crate::numeric::{largest, smallest};
use crate::study::Context;

/// The top plan's bursts are taken to last so many times as long as the lowest plan's, and the others' in between.
const BURST_RATIOS: [f64; 3] = [100.0, 1.0, 0.01];
/// The place of the ratio 1 in that list.
const EQUAL_LENGTHS: usize = 1;
/// A probability that stays below this gets no range.
const LEAST_PROBABILITY: f64 = 1e-6;

/// Gives the wanted plans' speeds their ranges. Each figure is moved by the factors that the ratios make.
pub fn add(link: &SharedLink, query: SpeedQuery, plans: &mut [PlanSpeeds], context: &Context) -> Result<()> {
    let (query, usual, last) =
        (SpeedQuery { quantiles: &[], ..query }, usual_length(&link.plans), link.plans.len().max(2) - 1);
    let with_ratio = |ratio: f64| link.assuming_lengths(|index| usual * ratio.powf(index as f64 / last as f64 - 0.5));
    let links: Vec<SharedLink> = BURST_RATIOS.into_iter().map(with_ratio).collect::<Result<_>>()?;
    let deciding = context.with_threshold(Some(smallest(ranged(plans)).min(1.0)));
    let solved = links.iter().map(|link| approximate::with_lengths(link, query, false, &deciding).transpose());
    // Where the link would have to be simulated, the formula is rough, but still shows what the lengths change.
    let roughly = || links.iter().map(|link| approximate::by_fair_rate(link, query).ok()).collect();
    let found: Option<Vec<Speeds>> = solved.collect::<Option<Result<_>>>().transpose()?.or_else(roughly);
    for (place, (own, &index)) in plans.iter_mut().zip(query.plans).enumerate() {
        let range = |figure: Figure, of: fn(&PlanSpeeds) -> Figure, most: f64| {
            let values = Vec::from_iter(found.as_ref()?.iter().map(|speeds| of(&speeds.plans[place]).value));
            let factors = || values.iter().map(|value| value / values[EQUAL_LENGTHS]).filter(|it| it.is_finite());
            let (low, high) = figure.ends();
            Some((low * smallest(factors()).min(1.0), (high * largest(factors()).max(1.0)).min(most)))
        };
        own.mean.interval = range(own.mean, |other| other.mean, link.plans[index].peak);
        own.slow.interval = range(own.slow, |other| other.slow, 1.0).filter(|range| range.1 >= LEAST_PROBABILITY);
    }
    Ok(())
}

fn ranged(plans: &[PlanSpeeds]) -> impl Iterator<Item = f64> {
    plans.iter().map(|plan| plan.slow.value).filter(|slow| *slow >= LEAST_PROBABILITY)
}
