//! The report on monitoring data, which is their forecast.

use statmux::request::{Ask, Request};
use statmux::{Caveat, Error, Kind, Metric, Missing, Result};

use super::context::Context;
use super::section::Section;
use crate::chart::curves::Chart;
use crate::chart::forecast::charts;
use crate::check::Status;
use crate::forecast::Forecast;
use crate::numbers::{TIME, YEAR};
use crate::results::Results;
use crate::wording::forecast::{advice, background, headline, lead};
use crate::wording::verdict::Verdict;

/// The chart reaches this multiple of the time to the upgrade, so that the crossing shows, but only from one to three
/// years ahead.
const PAST_THE_UPGRADE: f64 = 1.2;
const MOST_YEARS: f64 = 3.0;
const STEPS: u32 = 24;

const ASSUMED: [&str; 2] = [
    "The future is like the past, with the same yearly season if there is one, and no planned change.",
    "Monitoring data say nothing of what the buffer holds.",
];

/// Whether the link is past its safe load today. Gives `None` if it clearly is not.
fn status(forecast: Forecast) -> Option<Status> {
    let upgrade = forecast.get(Metric::TimeToUpgrade)?;
    // Maxima overstate the load, so they cast no doubt on a link that they show to be within its safe load.
    let is_in_doubt = !matches!(forecast.caveat(Metric::BusyHourAhead), None | Some(Caveat::Maxima(_)));
    match upgrade.interval {
        None if upgrade.value == 0.0 && upgrade.kind != Kind::LowerBound => Some(Status::Missed),
        Some(_) if upgrade.value == 0.0 => Some(Status::LikelyMissed),
        Some((0.0, _)) => Some(Status::Unsettled),
        _ => (is_in_doubt || upgrade.value == 0.0).then_some(Status::Unsettled),
    }
}

/// The verdict alone, on whether the link is within its safe load today.
pub fn judge(context: &mut Context) -> Result<Verdict> {
    let (link, units) = (&context.scenario.multiplexer, &context.scenario.units);
    let is_asked = context.request.question == Ask::Forecast;
    let request = if is_asked { context.request.clone() } else { context.question(Ask::Forecast, 1.0) };
    let forecast = Forecast { rows: &context.require(link, &request)?, units };
    context.figures.iter_mut().for_each(Results::keep_headlines);
    let loads = forecast.get(Metric::BusyHourLoad).zip(forecast.get(Metric::SafeLoad));
    Error::if_missing(Vec::from_iter(loads.is_none().then_some(Missing::Capacity)))?;
    let status = status(forecast).or(loads.map(|(load, safe)| Status::of(load, safe.value)));
    Ok(Verdict { status, headline: headline(forecast), lead: lead(forecast), ..Verdict::default() })
}

pub fn study(context: &mut Context, mut request: Request) -> Result<(Verdict, Vec<Section>)> {
    let (link, units) = (&context.scenario.multiplexer, &context.scenario.units);
    (request.options, request.time) = (context.request.options.clone(), context.request.time.clone());
    let forecast = Forecast { rows: &context.require(link, &request)?, units };
    context.figures.iter_mut().for_each(Results::keep_headlines);
    let upgrade = forecast.get(Metric::TimeToUpgrade).filter(|answer| answer.interval.is_some());
    let reach = upgrade.map_or(0.0, |upgrade| PAST_THE_UPGRADE * upgrade.value).clamp(YEAR, MOST_YEARS * YEAR);
    request.time = (0..=STEPS).map(|step| reach * f64::from(step) / f64::from(STEPS)).collect();
    let section = |(chart, caption): (Chart, &str)| {
        // The chart over time is kept even if it is flat, as it shows the distance to the safe load.
        let kept = (chart.x.dimension == TIME).then(|| chart.clone());
        let section = Section::new(&chart.title.clone(), caption, Some(chart), &[]);
        Section { chart: kept.map_or(section.chart, Ok), ..section }
    };
    let ahead = link.respond(&request)?.answers;
    let sections = ahead.iter().flat_map(|rows| charts(Forecast { rows, units })).map(section).collect();
    let verdict = Verdict {
        status: status(forecast),
        headline: headline(forecast),
        lead: lead(forecast),
        advice: Vec::from_iter(advice(forecast)),
        assumptions: [background(forecast), ASSUMED.map(String::from).into()].concat(),
        ..Verdict::default()
    };
    Ok((verdict, sections))
}
