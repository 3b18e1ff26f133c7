//! The main answers, and the link that the curves are drawn for.

use statmux::{
    Answer, Choice, ErrorKind, Metric, Multiplexer, Options, Outcome, Question, Result, Size, Target, Trace, Warning,
    WarningKind,
};
use statmux_io::{Scenario, Units, significant};

use super::{Request, Section};
use crate::chart::Chart;
use crate::results::Results;

/// What the page begins with.
pub struct Summary {
    pub sentences: Vec<String>,
    pub warnings: Vec<Warning>,
    pub description: Results,
}

pub struct Study<'a> {
    pub request: &'a Request,
    pub units: &'a Units,
    /// With a capacity and a finite buffer: the given ones, or else those that meet the target.
    pub link: Multiplexer,
    pub capacity: f64,
    pub buffer: Size,
    pub target: Target,
    pub description: Outcome,
    /// With no progress of their own.
    pub options: Options,
}

/// The least round number, 1, 2 or 5 times a power of ten, that is at least this.
pub fn round_up(value: f64) -> f64 {
    let exponent = value.log10().floor();
    let round = [1, 2, 5, 10].map(|digit| format!("{digit}e{exponent}").parse().unwrap_or(value));
    round.into_iter().find(|&round| round >= value * (1.0 - 1e-9)).unwrap_or(value)
}

impl Summary {
    /// Says an answer, and gives its first value.
    fn say(&mut self, link: &Multiplexer, question: &Question, options: &Options) -> Result<f64> {
        let outcome = link.answer_with(question, Choice::Auto, options)?;
        let (mut results, value) = (Results::new(None, self.description.units.clone()), outcome.answers[0].value);
        results.push(outcome.answers);
        self.sentences.push(results.sentence().replace('\n', " "));
        self.warn(outcome.warnings);
        Ok(value)
    }

    /// As `say`, where the page can do without the answer.
    fn try_to_say(
        &mut self,
        what: &str,
        link: &Multiplexer,
        question: &Question,
        options: &Options,
    ) -> Result<Option<f64>> {
        match self.say(link, question, options) {
            Err(error) if !matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Interrupted) => {
                self.warn([Warning::new(WarningKind::Model, format!("{what} has no answer: {error}"))]);
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }
}

impl<'a> Study<'a> {
    pub fn begin(scenario: &'a Scenario, request: &'a Request) -> Result<(Self, Summary)> {
        let (given, units, mut options) = (&scenario.multiplexer, &scenario.units, request.options.clone());
        options.progress = None;
        let has_trace = given.classes().iter().any(|class| class.source().as_trace().is_some());
        let target = request.target.unwrap_or(Target::Loss(if has_trace { 1e-3 } else { 1e-4 }));
        let description = given.answer_with(&Question::describe(), Choice::Auto, &options)?;
        let mut summary = Summary {
            sentences: Vec::new(),
            warnings: scenario.warnings.clone(),
            description: Results::new(None, units.clone()),
        };
        summary.description.push(description.answers.clone());
        summary.warn(description.warnings.clone());
        if let Some(class) = &request.class {
            given.clone().with_count(class, 0)?;
        }

        let mut buffer = given.buffer();
        if let Some(capacity) = given.capacity() {
            let size = match (buffer, target) {
                (None, _) => {
                    summary.try_to_say("the least buffer", given, &Question::least_buffer(target)?, &options)?
                }
                (Some(buffer), Target::Overflow(_)) => {
                    let unbounded = given.clone().with_unbounded_buffer();
                    summary.try_to_say("the overflow", &unbounded, &Question::overflow([buffer])?, &options)?.and(None)
                }
                _ => summary.try_to_say("the loss", given, &Question::loss(), &options)?.and(None),
            };
            if let Some(last) = summary.sentences.last_mut() {
                *last = format!(
                    "At a capacity of {}, {}",
                    units.show(capacity, (1, -1), 6),
                    last[..1].to_lowercase() + &last[1..]
                );
            }
            buffer = buffer.or(size.map(Size::Amount));
        }
        let is_sized = given.buffer().is_none() && buffer.is_some();
        let buffer = buffer.unwrap_or_else(|| {
            let time =
                round_up(description.get(Metric::Interval).map_or(given.typical_step(), |step| 2.0 * step.value));
            let message = format!(
                "no buffer was given, so it is taken as what the link sends in {}",
                units.show(time, (0, 1), 4)
            );
            summary.warn([Warning::new(WarningKind::Model, message)]);
            Size::Time(time)
        });
        let (link, sizing) = (given.clone().with_buffer(buffer)?, Question::least_capacity(target)?);
        let capacity = match given.capacity() {
            Some(capacity) if is_sized => capacity,
            Some(capacity) => summary.try_to_say("the least capacity", &link, &sizing, &options).map(|_| capacity)?,
            None => summary.say(&link, &sizing, &options)?,
        };
        let study = Self {
            request,
            units,
            link: link.with_capacity(capacity)?,
            capacity,
            buffer,
            target,
            description,
            options,
        };
        if let Some(class) = study.admitted().filter(|_| given.capacity().is_some() && given.buffer().is_some()) {
            let question = Question::most_sources(&class, target, None)?;
            summary.try_to_say("the most sources", given, &question, &study.options)?;
        }
        if given.has_initial_state() {
            summary.sentences.push("These hold in the steady state, once the initial state is forgotten.".into());
        }

        Ok((study, summary))
    }

    /// The one trace, if that is all the traffic.
    pub fn trace(&self) -> Option<&Trace> {
        match self.link.classes() {
            [only] if only.count() == 1 => only.source().as_trace(),
            _ => None,
        }
    }

    pub fn described(&self, metric: Metric) -> Option<f64> {
        self.description.get(metric).map(|answer| answer.value)
    }

    /// The names of the classes whose rate varies.
    pub fn varying(&self) -> Vec<String> {
        let varying = self.link.classes().iter().filter(|class| !class.source().is_constant());
        varying.map(|class| class.name().to_string()).collect()
    }

    /// The class to admit more of.
    pub fn admitted(&self) -> Option<String> {
        self.request.class.clone().or(self.varying().pop().filter(|_| self.trace().is_none()))
    }

    pub fn amount(&self, size: Size) -> f64 {
        match size {
            Size::Time(time) => time * self.capacity,
            Size::Amount(amount) => amount,
            _ => 0.0,
        }
    }

    /// Points out the link's own buffer, and on the y axis the target or the link's capacity.
    pub fn marked(&self, chart: Option<Chart>, metric: Metric) -> Option<Chart> {
        let (chart, amount) = (chart?, self.amount(self.buffer));
        let buffer = if chart.x.dimension == (0, 1) { amount / self.capacity } else { amount };
        let height = match (metric, self.target) {
            (Metric::Capacity, _) => Some((self.capacity, "this link")),
            (Metric::Loss, Target::Loss(target)) | (Metric::Overflow, Target::Overflow(target)) => {
                Some((target, "target"))
            }
            _ => None,
        };
        Some(Chart { marks: [Some((buffer, "this buffer")), height], ..chart })
    }

    /// What stands in for a chart of the queue, if there never is one.
    pub fn if_never_queueing(&self, title: &str) -> Option<Section> {
        // Packets arrive at once, so a trace can queue whatever its peak over a step is.
        let fits = self.described(Metric::Samples).is_none() && self.described(Metric::PeakRate)? <= self.capacity;
        let note = "The peak rates sum to no more than the capacity, so it is exactly 0 everywhere.";
        self.section(title, String::new(), None, vec![note.into()]).filter(|_| fits)
    }

    pub fn shown_capacity(&self) -> String {
        format!("a capacity of {}", self.units.show(self.capacity, (1, -1), 4))
    }

    pub fn shown_buffer(&self) -> String {
        crate::table::amount(self.amount(self.buffer), Some(self.capacity), self.units)
    }

    pub fn shown_target(&self) -> String {
        match self.target {
            Target::Loss(probability) => format!("a loss of {}", significant(probability, 4)),
            other => format!("an overflow probability of {}", significant(other.probability(), 4)),
        }
    }

    /// Asks every case on all cores. What went unanswered, and why, is among the notes.
    pub fn ask<T: Sync>(
        &self,
        cases: &[T],
        choice: &Choice,
        pose: impl Fn(&T) -> Result<(Multiplexer, Question)> + Sync,
    ) -> (Vec<Vec<Answer>>, Vec<String>) {
        let mut options = self.options.clone();
        options.budget /= cases.len().clamp(1, 10) as u32;
        let outcomes = statmux::batch(cases, |case| {
            pose(case).and_then(|(link, question)| link.answer_with(&question, choice.clone(), &options))
        });
        let mut notes: Vec<String> = Vec::new();
        let mut answers_of = |outcome: Result<Outcome>| {
            let (answers, said) = match outcome {
                Ok(outcome) => (outcome.answers, outcome.warnings.into_iter().map(|warning| warning.message).collect()),
                Err(error) => (Vec::new(), vec![format!("left out: {error}")]),
            };
            // Notes that differ only in their figures say the same.
            let gist = |note: &str| note.replace(|c: char| c.is_ascii_digit() || c == '.', "");
            for note in said {
                if !notes.iter().any(|known| gist(known) == gist(&note)) {
                    notes.push(note);
                }
            }
            answers
        };
        (outcomes.into_iter().map(&mut answers_of).collect(), notes)
    }

    pub fn results(&self, cases: Vec<Vec<Answer>>) -> [Results; 1] {
        let mut results = Results::new(None, self.units.clone());
        cases.into_iter().for_each(|answers| results.push(answers));
        [results]
    }

    /// A section, which says why if it has no curve.
    pub fn section(&self, title: &str, caption: String, chart: Option<Chart>, notes: Vec<String>) -> Option<Section> {
        let none = crate::chart::Axis::linear("", (0, 0));
        let chart = chart.filter(Chart::has_a_curve).unwrap_or_else(|| Chart::new("", none.clone(), none, self.units));
        Some(Section { caption, chart: Chart { title: title.to_string(), ..chart }, notes, warning: None })
    }
}
