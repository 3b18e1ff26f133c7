//! The curves of a report that only a trace has.

use std::time::Duration;

use statmux::request::Ask;
use statmux::{Choice, Metric, Target};

use super::Section;
use super::study::Study;
use crate::chart::{Along, of_answers, of_trace};

/// A limit's rates are drawn from the mean upward, so many to each doubling and over so many doublings.
const RATES_IN_A_DOUBLING: i32 = 4;
const DOUBLINGS: i32 = 3;

pub fn series(study: &Study, _: Duration) -> Option<Section> {
    let step = study.described(Metric::Interval)?;
    let chart = of_trace(study.trace()?, step, study.units).ok();
    let caption = format!("In steps of {}. Time with no measurement is left out.", study.units.show(step, (0, 1), 4));
    study.section("The measured rate", caption, chart, Vec::new())
}

pub fn burstiness(study: &Study, _: Duration) -> Option<Section> {
    let chart =
        of_answers(&study.results(vec![study.description.answers.clone()]), Metric::Burstiness, Some(Along::Scale))?;
    let caption = "The standard deviation of the rate over its mean, when it is averaged over each time scale. \
                   The more slowly it falls, the less a buffer helps.";
    study.section("Burstiness by time scale", caption.into(), Some(chart), Vec::new())
}

pub fn limit(study: &Study, time: Duration) -> Option<Section> {
    let (mut request, mean) = (study.asking(Ask::SizeBurst, time), study.described(Metric::MeanRate)?);
    let rate = |step: i32| mean * (f64::from(step) / f64::from(RATES_IN_A_DOUBLING)).exp2();
    (request.rate, request.target) =
        ((1..=RATES_IN_A_DOUBLING * DOUBLINGS).map(rate).collect(), vec![Target::Loss(0.0)]);
    let (cases, notes) = study.ask(&study.link, &request);
    let caption = "The least burst with which a policer or a rate limit refuses none of this traffic, by its rate.";
    study.section(
        "Burst against rate",
        caption.into(),
        of_answers(&study.results(cases), Metric::Burst, Some(Along::Rate)),
        notes,
    )
}

/// Draws nothing. Several curves need the trace's model, which is kept once it is fitted, and the time of one
/// curve is too short to fit it in.
pub fn fit_ahead(study: &Study, time: Duration) -> Option<Section> {
    let mut request = study.asking(Ask::Loss, time);
    // A method that is named would not be held to the budget.
    request.method = Choice::All;
    study.ask(&study.link, &request);
    None
}

pub fn model_against_replay(study: &Study, time: Duration) -> Option<Section> {
    let (cases, notes) = study.capacities(Choice::All, time);
    let caption = format!(
        "The least capacity for {}, by the trace itself and by the Markov model that stands in for it at rarer targets.",
        study.shown_target()
    );
    let chart = of_answers(&study.results(cases), Metric::Capacity, Some(Along::Buffer));
    study.section("A fitted model against replay", caption, chart, notes)
}
