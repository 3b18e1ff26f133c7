//! The report for a target of speed or blocking, which is about a link with no queue.

use statmux::request::Ask;
use statmux::{Metric, Result, Target};
use statmux_io::Scenario;

use super::study::{Summary, varying};
use super::sweep::{OPENING_SHARE, Sweep};
use super::{Request, Section};

/// The points of each curve.
const POINTS: usize = 25;

pub fn study(scenario: &Scenario, request: &Request, target: Target) -> Result<(Summary, Vec<Section>)> {
    let (given, (mut page, description)) =
        (&scenario.multiplexer, Sweep::begin(scenario, request, Some(target), POINTS)?);
    let question = if matches!(target, Target::Slow(_)) { Ask::Speed } else { Ask::Blocking };
    let needed = page.say_capacity()?;
    if let Some(capacity) = given.capacity()
        && page.say(&page.asking(question, OPENING_SHARE))?.is_some()
    {
        page.summary.put_last_at(capacity);
    }
    // A Poisson class, which has no peak, is a whole population and not one more subscriber.
    if given.capacity().is_some() && (request.class.is_some() || description.get(Metric::PeakRate).is_some()) {
        let mut admitting = page.asking(Ask::Admit, OPENING_SHARE);
        admitting.class = request.class.clone().or(varying(given).pop());
        page.say(&admitting)?;
    }
    let charts = [
        (Metric::Slow, "The share of each class's downloads that are slow."),
        (Metric::MeanSpeed, "Each class's downloads' volume over their time."),
        (Metric::Blocking, "The share of each class's attempts that are refused."),
    ];
    let sections = page.sections(page.asking(question, 1.0), needed, &charts)?;
    Ok((page.summary, sections))
}
