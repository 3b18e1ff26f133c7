//! The sensitivity of speeds to burst lengths that were not given. The link is solved for several ratios of the plans'
//! burst lengths, and the range of its answers becomes the interval.

use super::approximate;
use super::shared_link::SharedLink;
use super::speeds::{PlanSpeeds, SpeedQuery};
use crate::answer::Figure;
use crate::error::Result;
use crate::numeric::{largest, smallest};
use crate::study::Context;

/// The top plan's bursts are taken to last so many times as long as the lowest plan's, and the others' in between.
const BURST_RATIOS: [f64; 3] = [100.0, 1.0, 0.01];
/// A probability that stays below this gets no range.
const LEAST_PROBABILITY: f64 = 1e-6;

/// Gives the wanted plans' speeds their ranges, unless that would take simulations.
pub fn add(link: &SharedLink, query: SpeedQuery, plans: &mut [PlanSpeeds], context: &Context) -> Result<()> {
    let (query, usual, last) =
        (SpeedQuery { quantiles: &[], ..query }, link.usual_length(), link.plans.len().max(2) - 1);
    let (mut found, deciding) = (Vec::new(), context.with_threshold(Some(smallest(ranged(plans)).min(1.0))));
    for ratio in BURST_RATIOS {
        let link = link.assuming_lengths(|index| usual * ratio.powf(index as f64 / last as f64 - 0.5))?;
        let Some(speeds) = approximate::with_lengths(&link, query, false, &deciding)? else { return Ok(()) };
        found.push(speeds.plans);
    }
    for (place, own) in plans.iter_mut().enumerate() {
        let range = |figure: Figure, of: fn(&PlanSpeeds) -> Figure| {
            let values = || found.iter().map(|plans| of(&plans[place]).value).chain([figure.value]);
            (smallest(values()), largest(values()))
        };
        own.mean.interval = Some(range(own.mean, |other| other.mean));
        own.slow.interval = Some(range(own.slow, |other| other.slow)).filter(|range| range.1 >= LEAST_PROBABILITY);
    }
    Ok(())
}

fn ranged(plans: &[PlanSpeeds]) -> impl Iterator<Item = f64> {
    plans.iter().map(|plan| plan.slow.value).filter(|slow| *slow >= LEAST_PROBABILITY)
}
