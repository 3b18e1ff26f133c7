//! The curves of a report that any traffic has.

use std::time::{Duration, Instant};

use statmux::request::{Ask, Beside};
use statmux::{Answer, Cause, Choice, Class, Kind, Metric, Multiplexer, Result, Size, Target, Warning};
use statmux_io::significant;

use super::Section;
use super::study::{Study, round_up};
use crate::chart::{Along, Axis, Chart, of_answers, standing};

/// The steps along a curve.
const STEPS: u32 = 10;
/// The gain is drawn for counts that double this many times, from a sixteenth of the link's own where it has as
/// many. Copies of a trace are slow to simulate, and get fewer.
const DOUBLINGS: i32 = 7;
const DOUBLINGS_OF_A_TRACE: i32 = 4;
const MOST_HALVINGS: f64 = 4.0;
/// The sources have forgotten their start after so many relaxation times, all but e^-6 of it.
const RELAXATIONS: f64 = 6.0;
/// A full buffer is taken to drain at no less than this share of the capacity, so that the course has an end.
const LEAST_SLACK: f64 = 0.05;
/// The share of a section's time for the one answer that it needs beside its curve.
const SIDE_SHARE: f64 = 0.15;

/// From 0 to at least this far in round steps, the first of which is split, as curves bend most there.
fn round_steps(reach: f64) -> impl Iterator<Item = f64> {
    let step = round_up(reach / f64::from(STEPS));
    [0.0, 0.2, 0.5].into_iter().chain((1..=STEPS).map(f64::from)).map(move |k| step * k)
}

impl Study<'_> {
    /// Buffers from none to twice the link's, or as far as it takes the tail to fall a hundredfold.
    pub(super) fn buffers(&self) -> Vec<Size> {
        let scale = match self.decay_rate {
            Some(rate) => 100f64.ln() / rate,
            None if self.packet() > 0.0 => f64::from(STEPS) * self.packet(),
            None => self.capacity * 10.0 * self.described(Metric::Interval).unwrap_or(self.link.typical_step()),
        };
        let reach = scale.max(2.0 * self.amount(self.buffer));
        let mut sizes: Vec<Size> = match (self.buffer, self.units.label((1, 0)).as_deref()) {
            (Size::Packets(_), _) => {
                round_steps(reach / self.amount(Size::Packets(1.0))).map(f64::ceil).map(Size::Packets).collect()
            }
            (Size::Time(_), Some(_)) => round_steps(reach / self.capacity).map(Size::Time).collect(),
            (_, Some("bit")) => round_steps(reach / 8.0).map(|bytes| Size::Amount(8.0 * bytes)).collect(),
            _ => round_steps(reach).map(Size::Amount).collect(),
        };
        sizes.dedup();
        sizes.retain(|&size| self.amount(size) >= self.packet());
        sizes
    }

    pub(super) fn capacities(&self, method: Choice, time: Duration) -> (Vec<Vec<Answer>>, Vec<Warning>) {
        let mut request = self.asking(Ask::SizeCapacity, time);
        (request.method, request.buffer) = (method, self.buffers().into_iter().map(Some).collect());
        self.ask(&self.link, &request)
    }

    /// For a trace that is the measured answer with its range, as a model of it has a chart of its own.
    fn every_method(&self) -> Choice {
        if self.trace().is_some() { Choice::Auto } else { Choice::All }
    }
}

pub fn loss(study: &Study, time: Duration) -> Option<Section> {
    let title = "Loss against buffer";
    if let Some(section) = study.if_never_queueing(title) {
        return Some(section);
    }
    let mut request = study.asking(Ask::Loss, time);
    (request.method, request.buffer) = (study.every_method(), study.buffers().into_iter().map(Some).collect());
    let (cases, notes) = study.ask(&study.link, &request);
    let chart = of_answers(&study.results(cases), Metric::Loss, Some(Along::Buffer));
    let caption = format!("The share of the traffic that is lost at {}. Zero is not shown.", study.shown_capacity());
    study.section(title, caption, study.marked(chart, Metric::Loss), notes)
}

pub fn overflow(study: &Study, time: Duration) -> Option<Section> {
    let title = "Overflow against buffer";
    if let Some(section) = study.if_never_queueing(title) {
        return Some(section);
    }
    let mut request = study.asking(Ask::Overflow, time);
    (request.method, request.buffer, request.level) = (study.every_method(), vec![None], study.buffers());
    let (cases, notes) = study.ask(&study.link, &request);
    let chart = of_answers(&study.results(cases), Metric::Overflow, Some(Along::Level));
    let caption = format!("The chance that a queue with no limit exceeds each level, at {}.", study.shown_capacity());
    study.section(title, caption, study.marked(chart, Metric::Overflow), notes)
}

pub fn capacity(study: &Study, time: Duration) -> Option<Section> {
    let (cases, notes) = study.capacities(Choice::Auto, time);
    let chart =
        study.marked(of_answers(&study.results(cases), Metric::Capacity, Some(Along::Buffer)), Metric::Capacity);
    study.section("Capacity against buffer", format!("The least capacity for {}.", study.shown_target()), chart, notes)
}

pub fn gain(study: &Study, time: Duration) -> Option<Section> {
    // Fewer sources have a slower link, whose buffer of the same delay might hold no packet.
    let in_packets = study
        .buffer_packets()
        .or((study.packet() > 0.0).then(|| (study.amount(study.buffer) / study.packet()).floor()));
    let varying = || study.link.classes().iter().filter(|class| !class.source().is_constant() && class.count() > 0);
    let fewest = varying().map(Class::count).min()? as f64;
    let delay = study.amount(study.buffer) / study.capacity;
    let smallest = (-fewest.log2().floor()).max(-MOST_HALVINGS) as i32;
    let scaled = |power: i32| -> Result<Multiplexer> {
        let resized = |class: &Class| {
            let count = (class.count() as f64 * 2f64.powi(power)).round() as u64;
            class.clone().with_count(count)
        };
        let classes = study.link.classes().iter().filter(|class| !class.source().is_constant()).map(resized);
        let link = study.link.with_classes(classes.collect::<Result<Vec<_>>>()?)?;
        link.with_initial_content(Size::Amount(0.0))?.with_buffer(in_packets.map_or(Size::Time(delay), Size::Packets))
    };
    let points = if study.trace().is_some() { DOUBLINGS_OF_A_TRACE } else { DOUBLINGS };
    let (start, mut cases, mut notes) = (Instant::now(), Vec::new(), Vec::new());
    for (done, power) in (smallest..smallest + points).enumerate() {
        // The small links come first, and leave most of their time to the large ones.
        let share = time.saturating_sub(start.elapsed()) / (points as u32 - done as u32);
        let link = scaled(power).ok()?;
        let (answers, said) = study.ask(&link, &study.asking(Ask::SizeCapacity, share));
        cases.push((link.classes().iter().map(|class| class.count() as f64).sum::<f64>(), answers.concat()));
        notes.extend(said);
    }
    let has_peak = cases.iter().flat_map(|case| &case.1).any(|answer| answer.metric == Metric::MultiplexingGain);
    let (metric, name) = match has_peak {
        true => (Metric::MultiplexingGain, "sum of peaks / capacity"),
        false => (Metric::Load, "highest load"),
    };
    let x = Axis::logarithmic(if study.trace().is_some() { "copies of the trace" } else { "sources" }, (0, 0));
    let mut chart = Chart::new("", x, Axis::linear(name, (0, 0)), study.units);
    for (sources, answers) in &cases {
        answers
            .iter()
            .filter(|answer| answer.metric == metric)
            .for_each(|answer| chart.add_answer("", *sources, answer));
    }
    let of_delay = format!("that the link sends in a time of {}", study.units.show(delay, (0, 1), 4));
    let buffer = in_packets.map_or(of_delay, |count| format!("of {count} packets"));
    let caption = format!(
        "More or fewer of the sources that vary, in the same mix, each time at the least capacity for {} with a buffer {buffer}.",
        study.shown_target()
    );
    study.section("The gain from multiplexing", caption, Some(chart), notes)
}

/// Long enough for the sources to forget their start, and for a full buffer to drain.
fn settling_time(study: &Study, time: Duration) -> f64 {
    let mut request = study.asking(Ask::Sources, time);
    (request.method, request.time) = (Choice::All, vec![0.0]);
    let answers = study.ask(&study.link, &request).0.concat();
    let times = answers.iter().filter(|answer| answer.metric == Metric::RelaxationTime).map(|answer| answer.value);
    let memory = times.reduce(f64::max).unwrap_or(10.0 * study.link.typical_step());
    let slack = (study.capacity - study.described(Metric::MeanRate).unwrap_or(0.0)).max(LEAST_SLACK * study.capacity);
    RELAXATIONS * memory + 2.0 * study.amount(study.buffer) / slack
}

pub fn has_course(study: &Study) -> bool {
    !study.request.times.is_empty() || study.link.has_initial_state()
}

pub fn course(study: &Study, time: Duration) -> Option<Section> {
    let mut times = study.request.times.clone();
    if times.is_empty() {
        let steps: Vec<f64> = round_steps(settling_time(study, time.mul_f64(SIDE_SHARE))).collect();
        // Most happens early, so the first steps are halved.
        times = steps.windows(2).take(7).map(|pair| pair[0].midpoint(pair[1])).chain(steps.clone()).collect();
        times.sort_by(f64::total_cmp);
    }
    let (question, what) = match study.target {
        Target::Loss(_) => (Ask::Loss, "The share of the offered rate that is being lost with"),
        _ => (Ask::Overflow, "The chance that a queue with no limit exceeds"),
    };
    let ask_at = |times: &[f64], share: f64| {
        let mut request = study.asking(question, time.mul_f64(share));
        if question == Ask::Overflow {
            (request.buffer, request.level) = (vec![None], vec![study.buffer]);
        }
        request.time = times.to_vec();
        study.ask(&study.link, &request)
    };
    let (cases, mut notes) = ask_at(&times, 1.0 - SIDE_SHARE);
    let (target, metric) = (study.target.probability(), study.target.metric());
    let of_target = cases.iter().flatten().filter(|answer| answer.metric == metric);
    let worst = of_target
        .max_by(|a, b| a.value.total_cmp(&b.value))
        .filter(|worst| worst.value > target && worst.kind != Kind::UpperBound);
    let warning = worst.map(|worst| {
        let (value, time) = (significant(worst.value, 3), study.units.show(worst.time.unwrap_or(0.0), (0, 1), 4));
        Warning::of(
            Cause::Missed,
            format!(
                "after the initial state the target is missed: the {metric} is {value} at time {time}, by {}",
                standing(worst)
            ),
        )
    });
    let mut chart = of_answers(&study.results(cases), metric, Some(Along::Time));
    let (steady, more) = ask_at(&[], SIDE_SHARE);
    notes.extend(more.into_iter().map(|note| Warning::of(note.cause, format!("steady state: {note}"))));
    if let (Some(chart), Some(steady)) = (&mut chart, steady.iter().flatten().next()) {
        [times[0], times[times.len() - 1]].into_iter().for_each(|time| chart.add_answer("steady state", time, steady));
        chart.marks[1] = Some((target, "target"));
    }
    let caption = format!("{what} {}, after the initial state, at {}.", study.shown_buffer(), study.shown_capacity());
    Some(Section { warning, ..study.section("The course over time", caption, chart, notes)? })
}

/// The class that is admitted, and the one beside it.
fn two_classes(study: &Study) -> Option<(String, String)> {
    let admitted = study.admitted()?;
    let other = study.varying().into_iter().find(|name| *name != admitted)?;
    Some((admitted, other))
}

pub fn has_region(study: &Study) -> bool {
    two_classes(study).is_some()
}

pub fn region(study: &Study, time: Duration) -> Option<Section> {
    let (admitted, other) = two_classes(study)?;
    let most_of = |class: &str, beside: Beside, share: f64| {
        let mut request = study.asking(Ask::Admit, time.mul_f64(share));
        (request.class, request.beside) = (Some(class.to_string()), Some(beside));
        study.ask(&study.link, &request)
    };
    let (alone, mut notes) = most_of(&other, Beside::new(&admitted, vec![0]), SIDE_SHARE);
    let reach = alone.iter().flatten().find(|answer| answer.metric == Metric::Count).map_or(0, |it| it.value as u64);
    let mut counts: Vec<u64> = (0..=u64::from(STEPS)).map(|k| reach * k / u64::from(STEPS)).collect();
    counts.dedup();
    let (cases, more) = most_of(&admitted, Beside::new(&other, counts), 1.0 - SIDE_SHARE);
    notes.extend(more);
    let caption = format!(
        "Mixes on or under the points keep {} at {} with a buffer of {}.",
        study.shown_target(),
        study.shown_capacity(),
        study.shown_buffer()
    );
    study.section(
        "The admissible region",
        caption,
        of_answers(&study.results(cases), Metric::Count, Some(Along::Beside)),
        notes,
    )
}
