//! The report for monitoring data, which is their forecast.

use statmux::request::{Ask, Request as Asking};
use statmux::{Answer, Metric, Result};
use statmux_io::Scenario;

use super::study::Summary;
use super::{Request, Section};
use crate::forecast::{Forecast, YEAR};
use crate::results::Results;

/// Averages over ten seconds or more hide what any link's buffer holds, and an hour of them shows a busy hour.
const SHORTEST_POLL: f64 = 10.0;
const SHORTEST_HISTORY: f64 = 3600.0;
/// The curve reaches this far past the upgrade, within one to three years, in so many steps.
const PAST_THE_UPGRADE: f64 = 1.2;
const MOST_YEARS: f64 = 3.0;
const STEPS: u32 = 12;

/// Whether a scenario is one link's monitoring data, with no buffer and no target. Its report is then a forecast.
pub fn is_monitoring(scenario: &Scenario) -> bool {
    let link = &scenario.multiplexer;
    let is_polled = link
        .lone_trace()
        .filter(|trace| !trace.is_packets())
        .is_some_and(|series| series.duration() >= SHORTEST_HISTORY.max(SHORTEST_POLL * series.samples().len() as f64));
    is_polled && scenario.units.label((0, 1)).is_some() && link.buffer().is_none() && !link.tells_classes_apart()
}

/// The one case's answers.
fn ask(scenario: &Scenario, asking: &Asking) -> Result<(Vec<Answer>, Vec<statmux::Warning>)> {
    scenario.multiplexer.as_requested(asking)?;
    let response = scenario.multiplexer.respond(asking)?;
    response.failures.first().map_or(Ok((response.answers.concat(), response.warnings)), |it| Err(it.error.clone()))
}

pub fn study(scenario: &Scenario, request: &Request) -> Result<(Summary, Vec<Section>)> {
    let mut asking = request.forecast.clone().unwrap_or_else(|| Asking::new(Ask::Forecast));
    (asking.options, asking.time) = (request.options.clone(), request.times.clone());
    let (answers, said) = ask(scenario, &asking)?;
    let upgrade = answers.iter().find(|answer| answer.metric == Metric::TimeToUpgrade && answer.interval.is_some());
    let reach = upgrade.map_or(0.0, |upgrade| PAST_THE_UPGRADE * upgrade.value).clamp(YEAR, MOST_YEARS * YEAR);
    asking.time = (0..=STEPS).map(|step| reach * f64::from(step) / f64::from(STEPS)).collect();
    let curve = ask(scenario, &asking)?.0;

    let section =
        |(chart, caption): (_, &str)| Section { caption: caption.into(), chart, notes: Vec::new(), warning: None };
    let sections = Forecast::of(&curve, &scenario.units).into_iter().flat_map(Forecast::charts).map(section).collect();
    let mut summary = Summary {
        sentences: Forecast::of(&answers, &scenario.units).map(Forecast::sentences).unwrap_or_default(),
        warnings: [&scenario.warnings[..], &said].concat(),
        description: Results::of(&scenario.units, vec![answers]),
    };
    summary.description.keep_headlines();
    Ok((summary, sections))
}
