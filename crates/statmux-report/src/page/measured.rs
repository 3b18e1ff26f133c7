//! The curves of a report that only a trace has.

use std::time::Duration;

use statmux::request::Ask;
use statmux::{Method, Metric};

use super::Section;
use super::study::Study;
use crate::chart::{Along, of_answers, of_trace};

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

/// Draws nothing. Several curves need the trace's model, which is kept once it is fitted, and the time of one
/// curve is too short to fit it in.
pub fn fit_ahead(study: &Study, time: Duration) -> Option<Section> {
    let mut request = study.asking(Ask::Loss, time);
    request.method = Method::Fitted.into();
    study.ask(&study.link, &request);
    None
}

pub fn model_against_replay(study: &Study, time: Duration) -> Option<Section> {
    // Asked apart, so that a slow fit cannot take the time of the replays.
    let (mut cases, mut notes) = (Vec::new(), Vec::new());
    for method in [Method::Replay, Method::Fitted] {
        let (answers, said) = study.capacities(method.into(), time / 2);
        cases.extend(answers);
        notes.extend(said);
    }
    let caption = format!(
        "The least capacity for {}, by the trace itself and by the Markov model that stands in for it at rarer targets.",
        study.shown_target()
    );
    let chart = of_answers(&study.results(cases), Metric::Capacity, Some(Along::Buffer));
    study.section("A fitted model against replay", caption, chart, notes)
}
