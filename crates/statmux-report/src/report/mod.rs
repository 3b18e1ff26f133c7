//! The HTML report: a verdict on one link, a `network` or a `pool`, and the charts behind it. See docs/report.md.
//!
//! A report on one link is about the `link`, a `limiter`, an `outage` or a `forecast`. Each of those modules asks its questions
//! through one `Context`, which holds the time budget, and gives a verdict and sections for `html` to write.

mod context;
mod forecast;
pub mod html;
mod limiter;
mod link;
pub mod network;
mod outage;
mod policed_tcp;
pub mod pool;
pub mod ruling;
mod section;

use context::Context;
pub use context::ReportSpec;
use html::Frame;
use ruling::Ruling;
use section::Section;
use statmux::request::{Ask, Request};
use statmux::{Result, Warning};
use statmux_io::Scenario;

use crate::text::{quoted, uncapitalised};
use crate::traffic::{is_monitoring, is_request_log};
use crate::wording::verdict::Verdict;

/// A finished report.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Page {
    /// The page, which needs no other file and no network.
    pub html: String,
    /// The verdict that the page begins with, as a few lines of plain text.
    pub summary: String,
    /// What to know before relying on the verdict. The page shows these too.
    pub warnings: Vec<Warning>,
}

/// Judges or sizes the link, works out each chart that applies, and writes the page.
pub fn report(scenario: &Scenario, spec: &ReportSpec) -> Result<Page> {
    with_worse_direction(scenario, spec, false, study, |context, verdict, sections| {
        let frame = Frame {
            title: &spec.title,
            command: &spec.command,
            seed: spec.request.options.seed,
            scenario: scenario.text.as_deref(),
            warnings: &context.warnings,
            figures: &context.figures,
            body: "",
        };
        Page { html: html::page(&frame, &verdict, &sections), summary: verdict.summary(), warnings: context.warnings }
    })
}

/// Judges a link that is given in full, or its monitoring data, as a report does, but with no advice and no charts.
pub fn check(scenario: &Scenario, spec: &ReportSpec) -> Result<Ruling> {
    let judge = |context: &mut Context| {
        let request = context.request;
        let is_forecast =
            request.question == Ask::Forecast || request.target.is_empty() && is_monitoring(context.scenario);
        let verdict = if is_forecast { forecast::judge(context) } else { link::judge(context) };
        request.options.check_not_interrupted().and(verdict).map(|verdict| (verdict, Vec::new()))
    };
    with_worse_direction(scenario, spec, true, judge, |context, verdict, _| {
        Ruling::of(&verdict, context.figures, context.warnings)
    })
}

/// The HTML of a report's leading charts and assumptions, after its verdict if it judges a target.
pub fn charts(scenario: &Scenario, spec: &ReportSpec) -> Result<String> {
    with_worse_direction(scenario, spec, true, study, |_, verdict, sections| html::brief(&verdict, &sections))
}

/// Chooses what the report is about, from its question or else from the traffic, and works it out.
fn study(context: &mut Context) -> Result<(Verdict, Vec<Section>)> {
    let (scenario, request) = (context.scenario, context.request);
    let studied = match request.question {
        Ask::Forecast => forecast::study(context, request.clone()),
        Ask::Recover => outage::study(context, request),
        question if question.is_of_a_limit() && scenario.multiplexer.has_tcp() => policed_tcp::study(context, request),
        question if question.is_of_a_limit() => limiter::study(context, request),
        _ if !request.target.is_empty() => link::study(context),
        _ if is_monitoring(scenario) => forecast::study(context, Request::new(Ask::Forecast)),
        _ if is_request_log(scenario) => limiter::study(context, &Request::new(Ask::SizeBurst)),
        _ if outage::is_main_subject(scenario) => outage::study(context, &Request::new(Ask::Recover)),
        _ => link::study(context),
    };
    // An interrupted report has gaps, and must not pass for a complete one.
    request.options.check_not_interrupted().and(studied)
}

/// Studies the scenario, and passes the findings to `write`. Traffic that was measured in both directions is studied
/// once for each: the report is about the direction that fares worse, and adds the verdict on the other.
fn with_worse_direction<T>(
    scenario: &Scenario,
    spec: &ReportSpec,
    is_brief: bool,
    study: impl Fn(&mut Context) -> Result<(Verdict, Vec<Section>)>,
    write: impl FnOnce(Context, Verdict, Vec<Section>) -> T,
) -> Result<T> {
    // A forecast compares the directions itself.
    let is_forecast =
        spec.request.question == Ask::Forecast || spec.request.target.is_empty() && is_monitoring(scenario);
    let Some(directions) = scenario.multiplexer.each_direction()?.filter(|_| !is_forecast) else {
        let mut context = Context::new(scenario, spec, is_brief);
        return study(&mut context).map(|(verdict, sections)| write(context, verdict, sections));
    };
    let mut halved = spec.clone();
    halved.request.options.budget /= 2;
    let directions = directions.map(|(name, link)| {
        let mut alone = scenario.clone();
        alone.multiplexer = link;
        (name, alone)
    });
    let mut studies = Vec::new();
    for (name, alone) in &directions {
        let mut context = Context::new(alone, &halved, is_brief);
        let (mut verdict, sections) = study(&mut context)?;
        verdict.headline = format!("In the direction {}, {}", quoted(name), uncapitalised(&verdict.headline));
        studies.push((context, verdict, sections));
    }
    studies.sort_by(|(_, a, _), (_, b, _)| b.status.cmp(&a.status).then(b.severity.total_cmp(&a.severity)));
    let (context, mut verdict, sections) = studies.remove(0);
    for (_, other, _) in studies {
        verdict.remarks.push(format!("{}. {}", other.headline, other.lead.first().map_or("", String::as_str)));
    }
    Ok(write(context, verdict, sections))
}
