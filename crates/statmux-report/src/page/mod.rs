//! The report: everything about one link on one page. See docs/report.md.

mod classes;
mod curves;
mod forecast;
mod html;
mod measured;
mod sharing;
mod study;
mod sweep;

use std::time::Duration;

use statmux::{Options, Result, Target, Warning};
use statmux_io::Scenario;

use crate::chart::Chart;
pub use forecast::is_monitoring;
use study::{Study, Summary};

/// What a report is to show. The default suits most scenarios.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Request {
    /// The heading, such as the name of the input.
    pub title: String,
    /// How to make the page again. It is shown at the end.
    pub command: String,
    /// What the link must achieve. The default is the classes' own targets, or else a loss of 1e-4, or 1e-3 for a trace. With a target for slow or
    /// blocking, the page is about that.
    pub target: Option<Target>,
    /// The share of its plan below which a download is slow. The default is 0.8.
    pub share: Option<f64>,
    /// The length of a speed test that is judged by its average.
    pub test: Option<f64>,
    /// The times for the course over time. By default they are chosen if there is an initial state.
    pub times: Vec<f64>,
    /// The class to admit. The default is the last one that varies.
    pub class: Option<String>,
    /// Makes the page this forecast. With none and no target, [monitoring data](is_monitoring) get a plain one.
    pub forecast: Option<statmux::request::Request>,
    /// The budget is for the whole page.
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
    /// What to know before relying on that answer: warnings, and notes. The page shows these too.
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

/// A section that a page may have.
struct Part {
    applies: fn(&Study) -> bool,
    make: fn(&Study, Duration) -> Option<Section>,
    /// Its claim on the time that is left: about the number of solutions that it takes, in tens.
    weight: f64,
}

/// In the order of the page. What one part leaves unused goes to the later ones.
const PARTS: [Part; 11] = [
    Part { applies: |study| study.trace().is_some(), make: measured::series, weight: 0.0 },
    Part {
        applies: |study| study.described(statmux::Metric::Burstiness).is_some(),
        make: measured::burstiness,
        weight: 0.0,
    },
    Part { applies: |study| study.trace().is_some_and(statmux::Trace::is_packets), make: measured::limit, weight: 1.0 },
    Part { applies: |study| study.trace().is_some(), make: measured::fit_ahead, weight: 24.0 },
    Part { applies: |_| true, make: curves::loss, weight: 3.0 },
    Part { applies: |_| true, make: curves::overflow, weight: 1.5 },
    Part { applies: |_| true, make: curves::capacity, weight: 6.0 },
    Part { applies: |study| study.trace().is_some(), make: measured::model_against_replay, weight: 6.0 },
    Part { applies: |study| !study.varying().is_empty(), make: curves::gain, weight: 3.0 },
    Part { applies: curves::has_course, make: curves::course, weight: 3.0 },
    Part { applies: curves::has_region, make: curves::region, weight: 3.0 },
];

fn of_a_queue(scenario: &Scenario, request: &Request) -> Result<(Summary, Vec<Section>)> {
    let (study, mut summary) = Study::begin(scenario, request)?;
    let parts: Vec<&Part> = PARTS.iter().filter(|part| (part.applies)(&study)).collect();
    let make = |(i, part): (usize, &&Part)| {
        request.options.progress.iter().for_each(|progress| progress((i + 1) as f64 / (parts.len() + 1) as f64));
        let claims: f64 = parts[i..].iter().map(|part| part.weight).sum();
        (part.make)(&study, study.clock.share(part.weight / claims))
    };
    let sections: Vec<Section> = parts.iter().enumerate().filter_map(make).collect();
    summary.warnings.extend(sections.iter().filter_map(|section| section.warning.clone()));
    Ok((summary, sections))
}

/// Sizes the link, works out each curve that applies, and writes the page.
pub fn report(scenario: &Scenario, request: &Request) -> Result<Page> {
    let (summary, sections) = match request.target {
        _ if request.forecast.is_some() => forecast::study(scenario, request)?,
        None if is_monitoring(scenario) => forecast::study(scenario, request)?,
        Some(target @ (Target::Slow(_) | Target::Blocking(_))) => sharing::study(scenario, request, target)?,
        _ if classes::applies(&scenario.multiplexer, request) => classes::study(scenario, request)?,
        _ => of_a_queue(scenario, request)?,
    };
    // A page with holes in it must not pass for whole.
    request.options.check_not_interrupted()?;
    Ok(Page {
        html: html::page(scenario, request, &summary, &sections),
        summary: summary.sentences.join("\n"),
        warnings: summary.warnings,
    })
}
