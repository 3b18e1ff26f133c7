//! The curves of a report that any traffic has.

use statmux::{
    Answer, Choice, Class, Kind, Method, Metric, Multiplexer, Question, Result, Size, Target, Warning, WarningKind,
};
use statmux_io::significant;

use super::Section;
use super::study::{Study, round_up};
use crate::chart::{Along, Axis, Chart, of_answers, standing};
use crate::results::Results;

const STEPS: u32 = 10;

/// From 0 to at least this far in round steps, the first of which is split, as curves bend most there.
fn round_steps(reach: f64) -> impl Iterator<Item = f64> {
    let step = round_up(reach / f64::from(STEPS));
    [0.0, 0.2, 0.5].into_iter().chain((1..=STEPS).map(f64::from)).map(move |k| step * k)
}

impl Study<'_> {
    /// Buffers from none to twice the link's, or as far as it takes the tail to fall a hundredfold.
    pub(super) fn buffers(&self) -> Vec<Size> {
        let decay = self.link.answer(&Question::describe()).ok().filter(|_| self.trace().is_none());
        let scale = match decay.as_ref().and_then(|outcome| outcome.get(Metric::DecayRate)) {
            Some(rate) => 100f64.ln() / rate.value,
            None => self.capacity * 10.0 * self.described(Metric::Interval).unwrap_or(self.link.typical_step()),
        };
        let reach = scale.max(2.0 * self.amount(self.buffer));
        match (self.buffer, self.units.label((1, 0)).as_deref()) {
            (Size::Time(_), Some(_)) => round_steps(reach / self.capacity).map(Size::Time).collect(),
            (_, Some("bit")) => round_steps(reach / 8.0).map(|bytes| Size::Amount(8.0 * bytes)).collect(),
            _ => round_steps(reach).map(Size::Amount).collect(),
        }
    }

    pub(super) fn capacities(&self, link: &Multiplexer, choice: &Choice) -> (Vec<Vec<Answer>>, Vec<String>) {
        self.ask(&self.buffers(), choice, |&buffer| {
            Ok((link.clone().with_buffer(buffer)?, Question::least_capacity(self.target)?))
        })
    }

    fn every_method(&self) -> Choice {
        if self.trace().is_some() { Choice::Auto } else { Choice::All }
    }
}

pub fn loss(study: &Study) -> Option<Section> {
    let title = "Loss against buffer";
    if let Some(section) = study.if_never_queueing(title) {
        return Some(section);
    }
    let (cases, mut notes) = study.ask(&study.buffers(), &study.every_method(), |&buffer| {
        Ok((study.link.clone().with_buffer(buffer)?, Question::loss()))
    });
    notes.retain(|note| !note.starts_with("replay does not apply"));
    let chart = of_answers(&study.results(cases), Metric::Loss, Some(Along::Buffer));
    let caption = format!("The share of the traffic that is lost at {}. Zero is not shown.", study.shown_capacity());
    study.section(title, caption, study.marked(chart, Metric::Loss), notes)
}

pub fn overflow(study: &Study) -> Option<Section> {
    let title = "Overflow against buffer";
    if let Some(section) = study.if_never_queueing(title) {
        return Some(section);
    }
    let (cases, mut notes) = study.ask(&[()], &study.every_method(), |()| {
        Ok((study.link.clone().with_unbounded_buffer(), Question::overflow(study.buffers())?))
    });
    notes.retain(|note| !note.starts_with("replay does not apply"));
    let chart = of_answers(&study.results(cases), Metric::Overflow, Some(Along::Level));
    let caption = format!("The chance that a queue with no limit exceeds each level, at {}.", study.shown_capacity());
    study.section(title, caption, study.marked(chart, Metric::Overflow), notes)
}

pub fn capacity(study: &Study) -> Option<Section> {
    let (cases, notes) = study.capacities(&study.link, &Choice::Auto);
    let chart =
        study.marked(of_answers(&study.results(cases), Metric::Capacity, Some(Along::Buffer)), Metric::Capacity);
    study.section("Capacity against buffer", format!("The least capacity for {}.", study.shown_target()), chart, notes)
}

pub fn gain(study: &Study) -> Option<Section> {
    let varying = || study.link.classes().iter().filter(|class| !class.source().is_constant() && class.count() > 0);
    let fewest = varying().map(Class::count).min()? as f64;
    let delay = study.amount(study.buffer) / study.capacity;
    let smallest = (-fewest.log2().floor()).max(-4.0) as i32;
    let scaled = |power: i32| -> Result<Multiplexer> {
        let resized = |class: &Class| {
            let count = (class.count() as f64 * 2f64.powi(power)).round() as u64;
            Class::new(class.name(), count, class.source().clone())
        };
        let classes = study.link.classes().iter().filter(|class| !class.source().is_constant()).map(resized);
        let link = study.link.with_classes(classes.collect::<Result<Vec<_>>>()?)?;
        link.with_initial_content(Size::Amount(0.0))?.with_buffer(Size::Time(delay))
    };
    let powers: Vec<i32> = (smallest..smallest + if study.trace().is_some() { 4 } else { 7 }).collect();
    let (cases, notes) =
        study.ask(&powers, &Choice::Auto, |&power| Ok((scaled(power)?, Question::least_capacity(study.target)?)));
    let has_peak = cases.iter().flatten().any(|answer| answer.metric == Metric::MultiplexingGain);
    let (metric, name) = match has_peak {
        true => (Metric::MultiplexingGain, "sum of peaks / capacity"),
        false => (Metric::Load, "highest load"),
    };
    let x = Axis::logarithmic(if study.trace().is_some() { "copies of the trace" } else { "sources" }, (0, 0));
    let mut chart = Chart::new("", x, Axis::linear(name, (0, 0)), study.units);
    for (&power, answers) in powers.iter().zip(&cases) {
        if let (Ok(link), Some(answer)) = (scaled(power), answers.iter().find(|answer| answer.metric == metric)) {
            chart.add_answer("", link.classes().iter().map(|class| class.count() as f64).sum(), answer);
        }
    }
    let delay = study.units.show(delay, (0, 1), 4);
    let caption = format!(
        "More or fewer of the sources that vary, in the same mix, each time at the least capacity for {} with a buffer that the link sends in a time of {delay}.",
        study.shown_target()
    );
    study.section("The gain from multiplexing", caption, Some(chart), notes)
}

/// Long enough for the sources to forget their start, and for a full buffer to drain.
fn settling_time(study: &Study) -> f64 {
    let asked = Question::sources([0.0])
        .and_then(|question| study.link.answer_with(&question, Method::Diffusion, &study.options));
    let is_relaxation = |answer: &&Answer| answer.metric == Metric::RelaxationTime;
    let times = asked.iter().flat_map(|outcome| &outcome.answers).filter(is_relaxation).map(|answer| answer.value);
    let memory = times.reduce(f64::max).unwrap_or(10.0 * study.link.typical_step());
    let slack = (study.capacity - study.described(Metric::MeanRate).unwrap_or(0.0)).max(0.05 * study.capacity);
    6.0 * memory + 2.0 * study.amount(study.buffer) / slack
}

pub fn course(study: &Study) -> Option<Section> {
    let mut times = study.request.times.clone();
    if times.is_empty() {
        study.link.has_initial_state().then_some(())?;
        let steps: Vec<f64> = round_steps(settling_time(study)).collect();
        // Most happens early, so the first steps are halved.
        times = steps.windows(2).take(7).map(|pair| pair[0].midpoint(pair[1])).chain(steps.clone()).collect();
        times.sort_by(f64::total_cmp);
    }
    let (link, question, metric, what) = match study.target {
        Target::Loss(_) => (
            study.link.clone(),
            Question::loss(),
            Metric::Loss,
            "The share of the offered rate that is being lost with",
        ),
        _ => {
            let question = Question::overflow([study.buffer]).ok()?;
            (
                study.link.clone().with_unbounded_buffer(),
                question,
                Metric::Overflow,
                "The chance that a queue with no limit exceeds",
            )
        }
    };

    let (cases, mut notes) =
        study.ask(&[()], &Choice::Auto, |()| Ok((link.clone(), question.clone().at_times(times.clone())?)));
    let (target, of_target) = (study.target.probability(), cases[0].iter().filter(|answer| answer.metric == metric));
    let worst = of_target
        .max_by(|a, b| a.value.total_cmp(&b.value))
        .filter(|worst| worst.value > target && worst.kind != Kind::UpperBound);
    let warning = worst.map(|worst| {
        let (value, time) = (significant(worst.value, 3), study.units.show(worst.time.unwrap_or(0.0), (0, 1), 4));
        Warning::new(
            WarningKind::Model,
            format!(
                "after the initial state the target is missed: the {metric} is {value} at time {time}, by {}",
                standing(worst)
            ),
        )
    });
    let mut chart = of_answers(&study.results(cases), metric, Some(Along::Time));
    let (steady, more) = study.ask(&[()], &Choice::Auto, |()| Ok((link.clone(), question.clone())));
    notes.extend(more.into_iter().map(|note| format!("steady state: {note}")));
    if let (Some(chart), Some(steady)) = (&mut chart, steady[0].first()) {
        [times[0], times[times.len() - 1]].into_iter().for_each(|time| chart.add_answer("steady state", time, steady));
        chart.marks[1] = Some((target, "target"));
    }
    let caption = format!("{what} {}, after the initial state, at {}.", study.shown_buffer(), study.shown_capacity());
    Some(Section { warning, ..study.section("The course over time", caption, chart, notes)? })
}

pub fn region(study: &Study) -> Option<Section> {
    let admitted = study.admitted()?;
    let other = study.varying().into_iter().find(|name| *name != admitted)?;
    let most_of = |class: &str, beside: &str, count: u64| {
        Ok((study.link.clone().with_count(beside, count)?, Question::most_sources(class, study.target, None)?))
    };
    let (alone, mut notes) = study.ask(&[()], &Choice::Auto, |()| most_of(&other, &admitted, 0));
    let reach = alone[0].first().map_or(0, |answer| answer.value as u64);
    let mut counts: Vec<u64> = (0..=u64::from(STEPS)).map(|k| reach * k / u64::from(STEPS)).collect();
    counts.dedup();
    let (cases, more) = study.ask(&counts, &Choice::Auto, |&count| most_of(&admitted, &other, count));
    notes.extend(more);
    notes.dedup();
    let mut results = Results::new(None, study.units.clone());
    let source = study.link.classes().iter().find(|class| class.name() == other)?.source();
    for (&count, answers) in counts.iter().zip(cases) {
        results.push_beside(&Class::new(&other, count, source.clone()).ok()?, answers);
    }
    let caption = format!(
        "Mixes on or under the points keep {} at {} with a buffer of {}.",
        study.shown_target(),
        study.shown_capacity(),
        study.shown_buffer()
    );
    study.section("The admissible region", caption, of_answers(&[results], Metric::Count, Some(Along::Beside)), notes)
}
