//! A page that says a few answers, and then draws each class's curves against the capacity.

use statmux::request::{Ask, Request as Asking};
use statmux::{Cause, ErrorKind, Metric, Outcome, Result, Target, Warning};
use statmux_io::Scenario;

use super::study::{Clock, Summary};
use super::{Request, Section};
use crate::chart::{Along, Chart, of_answers};
use crate::results::Results;

/// Each opening answer may take this share of the time that is left.
pub const OPENING_SHARE: f64 = 0.2;
/// The curves reach this share of the span from the mean rate past the link on either side.
const REACH: f64 = 0.6;
/// That span is at least this share of the capacity.
const LEAST_SPAN: f64 = 0.1;
/// Chances below this share of the target are not drawn, as they would flatten those that matter.
const FAINTEST: f64 = 1e-4;

pub struct Sweep<'a> {
    scenario: &'a Scenario,
    request: &'a Request,
    /// `None` for the classes' own.
    target: Option<Target>,
    points: usize,
    mean_rate: f64,
    clock: Clock,
    pub summary: Summary,
}

impl<'a> Sweep<'a> {
    /// For curves of so many points. The description comes beside it.
    pub fn begin(
        scenario: &'a Scenario,
        request: &'a Request,
        target: Option<Target>,
        points: usize,
    ) -> Result<(Self, Outcome)> {
        let (clock, (summary, description)) =
            (Clock::start(&request.options), Summary::describing(scenario, &request.options)?);
        let mean_rate = description.get(Metric::MeanRate).map_or(0.0, |mean| mean.value);
        Ok((Self { scenario, request, target, points, mean_rate, clock, summary }, description))
    }

    pub fn asking(&self, question: Ask, share_of_time: f64) -> Asking {
        let mut asking = Asking::new(question);
        asking.options = self.request.options.clone();
        (asking.options.budget, asking.options.progress) = (self.clock.share(share_of_time), None);
        (asking.share, asking.test) = (Vec::from_iter(self.request.share), self.request.test);
        asking.target.extend(self.target.filter(|_| matches!(question, Ask::SizeCapacity | Ask::Admit)));
        asking
    }

    /// Says an answer, and gives its first value. The page can do without one that does not exist.
    pub fn say(&mut self, asking: &Asking) -> Result<Option<f64>> {
        let link = &self.scenario.multiplexer;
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

    /// Says the least capacity, which matters most.
    pub fn say_capacity(&mut self) -> Result<Option<f64>> {
        let mut sizing = self.asking(Ask::SizeCapacity, 2.0 * OPENING_SHARE);
        // There is no course over time, so any times are refused here.
        sizing.time = self.request.times.clone();
        self.say(&sizing)
    }

    /// These charts of a question's answers, around the link's capacity and the one that is needed.
    pub fn sections(&self, mut asking: Asking, needed: Option<f64>, charts: &[(Metric, &str)]) -> Result<Vec<Section>> {
        let (link, mean) = (&self.scenario.multiplexer, self.mean_rate);
        let capacity = link.capacity().or(needed).unwrap_or_default();
        let needed = needed.unwrap_or(capacity);
        let (low, high) = (capacity.min(needed), capacity.max(needed));
        let reach = |from: f64| REACH * (from - mean).abs().max(LEAST_SPAN * from);
        let (first, last) = ((low - reach(low)).max(REACH * low), high + reach(high));
        asking.capacity =
            (0..self.points).map(|i| first + (last - first) * i as f64 / (self.points - 1) as f64).collect();
        let mut response = link.respond(&asking)?;
        response.failures.dedup_by_key(|failure| failure.error.kind());
        let left_out = response.failures.iter().map(|failure| format!("left out: {}", failure.error));
        let notes: Vec<String> = response.warnings.iter().map(Warning::to_string).chain(left_out).collect();
        let is_faint = |answer: &statmux::Answer, target: Target| {
            answer.metric == target.metric() && answer.value < FAINTEST * target.probability()
        };
        let own = link.classes().iter().flat_map(|class| class.targets()).filter(|it| it.metric() == Metric::Loss);
        let strictest = self.target.or(own.copied().min_by(|a, b| a.probability().total_cmp(&b.probability())));
        let is_shown = |answer: &statmux::Answer| strictest.is_none_or(|target| !is_faint(answer, target));
        response.answers.iter_mut().for_each(|answers| answers.retain(is_shown));
        let results = [Results::of(&self.scenario.units, response.answers)];
        let section = |&(metric, caption): &(Metric, &str)| {
            let target = self.target.filter(|it| it.metric() == metric).map(|it| (it.probability(), "target"));
            let chart = of_answers(&results, metric, Some(Along::Capacity))?;
            let chart = Chart { marks: [Some((capacity, "this link")), target], ..chart };
            Some(Section { caption: caption.into(), chart, notes: notes.clone(), warning: None })
        };
        Ok(charts.iter().filter_map(section).collect())
    }
}
