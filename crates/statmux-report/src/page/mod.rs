//! The report: everything about one link on one page. See docs/report.md.

mod curves;
mod html;
mod measured;
mod study;

use statmux::{Options, Result, Target, Warning};
use statmux_io::Scenario;

use crate::chart::Chart;
use study::Study;

/// What a report is to show. The default suits most scenarios.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Request {
    /// The heading, such as the name of the input.
    pub title: String,
    /// How to make the page again. It is shown at the end.
    pub command: String,
    /// What the link must achieve. The default is a loss of 1e-4, or 1e-3 for a trace.
    pub target: Option<Target>,
    /// The times for the course over time. By default they are chosen if there is an initial state.
    pub times: Vec<f64>,
    /// The class to admit. The default is the last one that varies.
    pub class: Option<String>,
    /// The main answers each get the whole budget, and the points of a curve share one.
    pub options: Options,
}

/// A finished report.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Page {
    /// The page, which needs no other file and no network.
    pub html: String,
    /// The answer in a few sentences, as the page begins.
    pub summary: String,
    /// What to know before relying on that answer. The page shows these too.
    pub warnings: Vec<Warning>,
}

/// A part of the page.
struct Section {
    /// What the chart holds fixed, and how to read it.
    caption: String,
    chart: Chart,
    notes: Vec<String>,
    /// What it shows that the opening answers must be read with.
    warning: Option<Warning>,
}

/// Sizes the link, works out each curve that applies, and writes the page.
pub fn report(scenario: &Scenario, request: &Request) -> Result<Page> {
    let (study, mut summary) = Study::begin(scenario, request)?;
    let parts: [fn(&Study) -> Option<Section>; 9] = [
        measured::series,
        measured::burstiness,
        curves::loss,
        curves::overflow,
        curves::capacity,
        measured::model_against_replay,
        curves::gain,
        curves::course,
        curves::region,
    ];
    let make = |(i, part): (usize, &fn(&Study) -> Option<Section>)| {
        request.options.progress.iter().for_each(|progress| progress((i + 1) as f64 / (parts.len() + 1) as f64));
        part(&study)
    };
    let sections: Vec<Section> = parts.iter().enumerate().filter_map(make).collect();
    summary.warnings.extend(sections.iter().filter_map(|section| section.warning.clone()));
    // A page with holes in it must not pass for whole.
    request.options.check_not_interrupted()?;
    Ok(Page {
        html: html::page(scenario, request, &summary, &sections),
        summary: summary.sentences.join("\n"),
        warnings: summary.warnings,
    })
}
