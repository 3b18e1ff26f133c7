//! A chart of a report with its caption and notes, and the answers that it is drawn from.

use statmux::{Answer, Kind, Metric, Multiplexer, QueueKind, Warning};

use crate::case::row;
use crate::chart::answers::{AS_A_FLUID, Along, of_answers};
use crate::chart::curves::{Chart, Mark};
use crate::chart::path::of_trace;
use crate::results::Results;
use crate::wording::Words;
use crate::wording::share::is_a_share;

/// Probabilities below this share of the target are not drawn, as they would flatten those that matter.
const LEAST_DRAWN: f64 = 1e-4;
/// So many points make a curve that can do without the bounds beside it.
const LEAST_POINTS: usize = 3;

/// Where in the report a chart stands. All but the leading charts are folded away.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    Leading,
    Further,
    Methods,
}

pub struct Section {
    pub title: String,
    /// Says what the chart holds fixed, and how to read it.
    pub caption: String,
    /// The error says why no chart is drawn.
    pub chart: Result<Chart, &'static str>,
    pub notes: Vec<String>,
    pub place: Place,
}

impl Section {
    /// Makes a leading section. A chart that would be empty or flat is replaced by the reason.
    pub fn new(title: &str, caption: &str, chart: Option<Chart>, warnings: &[Warning]) -> Self {
        let mut distinct = Vec::new();
        warnings.iter().for_each(|warning| warning.clone().add_to(&mut distinct));
        let notes = distinct.into_iter().map(|warning| warning.message).collect();
        let chart = match chart {
            Some(chart) if !chart.is_flat() => Ok(Chart { title: title.into(), ..chart }),
            Some(chart) if chart.has_a_curve() => Err("It hardly changes over the range that matters here."),
            _ => Err("There is no curve to draw."),
        };
        Self { title: title.into(), caption: caption.into(), chart, notes, place: Place::Leading }
    }

    /// Shows the rate of a link's trace over time, in the steps of its description.
    pub fn of_trace(words: &Words, link: &Multiplexer, description: &[Answer]) -> Option<Self> {
        let step = row(description, Metric::Interval)?.value;
        let capacity = link.capacity().map(|capacity| Mark::horizontal(capacity, "capacity"));
        let chart = of_trace(link.lone_trace()?, step, &words.units).ok();
        let chart = chart.map(|chart| capacity.into_iter().fold(chart, Chart::with_level));
        let caption = format!("In steps of {}. Time with no measurement is left out.", words.time(step));
        Some(Self::new("The measured rate", &caption, chart, &[]))
    }
}

/// The answers to one question over a list of cases.
#[derive(Clone)]
pub struct Sweep {
    pub results: Results,
    pub warnings: Vec<Warning>,
    /// Whether the link queues packets, so that an answer for a fluid is only a stand-in.
    pub has_packets: bool,
}

impl Sweep {
    pub fn rows(&self) -> impl Iterator<Item = &Answer> {
        self.results.cases.iter().flatten()
    }

    pub fn keeping(mut self, is_kept: impl Fn(&Answer) -> bool) -> Self {
        self.results.cases.iter_mut().for_each(|rows| rows.retain(&is_kept));
        self
    }

    pub fn chart(&self, metric: Metric, along: Along) -> Option<Chart> {
        let mut chart = of_answers(std::slice::from_ref(&self.results), metric, Some(along))?;
        chart.y.is_a_share = is_a_share(metric);
        if metric == Metric::DelayQuantile {
            chart.y.name = "wait".into();
        }
        if self.has_packets && self.rows().all(|it| it.metric != metric || it.queue == QueueKind::Fluid) {
            chart.curves.iter_mut().for_each(|curve| curve.label = format!("{AS_A_FLUID}: {}", curve.label));
        }
        Some(chart)
    }

    /// Draws only the points that a reader can use. `target` is the target for the metric, if it has one.
    pub fn useful_chart(&self, metric: Metric, along: Along, target: Option<f64>) -> Option<Chart> {
        let target = target.filter(|_| is_a_share(metric));
        let is_tiny = |it: &Answer| target.is_some_and(|target| it.value < LEAST_DRAWN * target);
        // When time runs out, a simulation may have seen no event, or a bound may have stood in for it. Such a point may lie
        // far above its neighbours.
        let has_a_curve =
            self.rows().filter(|it| it.metric == metric && it.kind != Kind::UpperBound).count() >= LEAST_POINTS;
        let is_stopgap =
            |it: &Answer| it.kind == Kind::UpperBound && (has_a_curve || it.sampling.is_some() && target.is_some());
        let in_range = self.clone().keeping(|it| !is_tiny(it));
        let best = in_range.clone().keeping(|it| !is_stopgap(it)).chart(metric, along);
        let mut chart = best.or_else(|| in_range.chart(metric, along))?;
        chart.curves.iter_mut().enumerate().for_each(|(place, curve)| curve.colour = place);
        Some(chart)
    }

    /// Draws every point of a metric as a section, with these marks.
    pub fn section(&self, title: &str, caption: &str, (metric, along): (Metric, Along), marks: &[Mark]) -> Section {
        let chart = self.chart(metric, along).map(|chart| chart.with_marks(marks.iter().copied()));
        Section::new(title, caption, chart, &self.warnings)
    }
}
