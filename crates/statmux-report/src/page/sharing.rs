//! The report for a target of speed or blocking, which is about a link with no queue.

use statmux::request::{Ask, Request as Asking};
use statmux::{Cause, ErrorKind, Metric, Multiplexer, Result, Target, Warning};
use statmux_io::Scenario;

use super::study::{Clock, Summary, varying};
use super::{Request, Section};
use crate::chart::{Along, Chart, of_answers};
use crate::results::Results;

/// Each opening answer may take this share of the time that is left.
const OPENING_SHARE: f64 = 0.2;
/// The curves have so many points, and reach this share of the span from the mean rate past the link on either side.
const POINTS: usize = 25;
const REACH: f64 = 0.6;
/// That span is at least this share of the capacity.
const LEAST_SPAN: f64 = 0.1;
/// Chances below this share of the target are not drawn, as they would flatten those that matter.
const FAINTEST: f64 = 1e-4;

struct Sharing<'a> {
    scenario: &'a Scenario,
    request: &'a Request,
    target: Target,
    clock: Clock,
    summary: Summary,
}

impl Sharing<'_> {
    fn asking(&self, question: Ask, share_of_time: f64) -> Asking {
        let mut asking = Asking::new(question);
        asking.options = self.request.options.clone();
        (asking.options.budget, asking.options.progress) = (self.clock.share(share_of_time), None);
        (asking.share, asking.test) = (Vec::from_iter(self.request.share), self.request.test);
        asking.target.extend(matches!(question, Ask::SizeCapacity | Ask::Admit).then_some(self.target));
        asking
    }

    /// Says an answer, and gives its first value. The page can do without one that does not exist.
    fn say(&mut self, link: &Multiplexer, asking: &Asking) -> Result<Option<f64>> {
        let mut response = link.respond(asking)?;
        for failure in response.failures {
            if matches!(failure.error.kind(), ErrorKind::Invalid | ErrorKind::Interrupted) || link.capacity().is_none()
            {
                return Err(failure.error);
            }
            response
                .warnings
                .push(Warning::of(Cause::Other, format!("{} has no answer: {}", asking.question, failure.error)));
        }
        response.warnings.into_iter().for_each(|warning| warning.add_to(&mut self.summary.warnings));
        let value = response.answers.first().map(|answers| answers[0].value);
        let sentences = Results::of(&self.scenario.units, response.answers).sentence();
        // The page's first line is its headline.
        let (first, rest) =
            sentences.split_once('\n').filter(|_| self.summary.sentences.is_empty()).unwrap_or(("", &sentences));
        self.summary
            .sentences
            .extend([first, rest].into_iter().filter(|it| !it.is_empty()).map(|it| it.replace('\n', " ")));
        Ok(value)
    }

    /// The curves against the capacity, around these two: the link's, and the one that meets the target.
    fn sections(
        &self,
        link: &Multiplexer,
        question: Ask,
        mean: f64,
        [capacity, needed]: [f64; 2],
    ) -> Result<Vec<Section>> {
        let (low, high) = (capacity.min(needed), capacity.max(needed));
        let reach = |from: f64| REACH * (from - mean).abs().max(LEAST_SPAN * from);
        let (first, last) = ((low - reach(low)).max(REACH * low), high + reach(high));
        let mut asking = self.asking(question, 1.0);
        asking.capacity = (0..POINTS).map(|i| first + (last - first) * i as f64 / (POINTS - 1) as f64).collect();
        let mut response = link.respond(&asking)?;
        response.failures.dedup_by_key(|failure| failure.error.kind());
        let left_out = response.failures.iter().map(|failure| format!("left out: {}", failure.error));
        let notes: Vec<String> = response.warnings.iter().map(Warning::to_string).chain(left_out).collect();
        let least = FAINTEST * self.target.probability();
        let is_shown = |answer: &statmux::Answer| answer.metric != self.target.metric() || answer.value >= least;
        response.answers.iter_mut().for_each(|answers| answers.retain(is_shown));
        let results = [Results::of(&self.scenario.units, response.answers)];
        let section = |(metric, caption): (Metric, &str)| {
            let target = (metric == self.target.metric()).then_some((self.target.probability(), "target"));
            let chart = of_answers(&results, metric, Some(Along::Capacity))?;
            let chart = Chart { marks: [Some((capacity, "this link")), target], ..chart };
            Some(Section { caption: caption.into(), chart, notes: notes.clone(), warning: None })
        };
        let charts = [
            (Metric::Slow, "The share of each class's downloads that are slow."),
            (Metric::MeanSpeed, "Each class's downloads' volume over their time."),
            (Metric::Blocking, "The share of each class's attempts that are refused."),
        ];
        Ok(charts.into_iter().filter_map(section).collect())
    }
}

pub fn study(scenario: &Scenario, request: &Request, target: Target) -> Result<(Summary, Vec<Section>)> {
    let (given, clock) = (&scenario.multiplexer, Clock::start(&request.options));
    let (summary, description) = Summary::describing(scenario, &request.options)?;
    let mut page = Sharing { scenario, request, target, clock, summary };
    let question = if matches!(target, Target::Slow(_)) { Ask::Speed } else { Ask::Blocking };
    let mut sizing = page.asking(Ask::SizeCapacity, OPENING_SHARE);
    // There is no course over time, so any times are refused here.
    sizing.time = request.times.clone();
    let needed = page.say(given, &sizing)?;
    if let Some(capacity) = given.capacity()
        && page.say(given, &page.asking(question, OPENING_SHARE))?.is_some()
    {
        page.summary.put_last_at(capacity);
    }
    // A Poisson class, which has no peak, is a whole population and not one more subscriber.
    if given.capacity().is_some() && (request.class.is_some() || description.get(Metric::PeakRate).is_some()) {
        let mut admitting = page.asking(Ask::Admit, OPENING_SHARE);
        admitting.class = request.class.clone().or(varying(given).pop());
        page.say(given, &admitting)?;
    }
    let capacity = given.capacity().or(needed).unwrap_or_default();
    let mean = description.get(Metric::MeanRate).map_or(0.0, |mean| mean.value);
    let sections = page.sections(given, question, mean, [capacity, needed.unwrap_or(capacity)])?;
    Ok((page.summary, sections))
}
