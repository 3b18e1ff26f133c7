//! The curves of a report that only a trace has.

use statmux::{Choice, Family, Kind, Method, Metric};

use super::Section;
use super::study::Study;
use crate::chart::{Along, of_answers, of_trace};

pub fn series(study: &Study) -> Option<Section> {
    let step = study.described(Metric::Interval)?;
    let chart = of_trace(study.trace()?, step, study.units).ok();
    let caption = format!("In steps of {}. Time with no measurement is left out.", study.units.show(step, (0, 1), 4));
    study.section("The measured rate", caption, chart, Vec::new())
}

pub fn burstiness(study: &Study) -> Option<Section> {
    let chart =
        of_answers(&study.results(vec![study.description.answers.clone()]), Metric::Burstiness, Some(Along::Scale))?;
    let caption = "The standard deviation of the rate over its mean, when it is averaged over each time scale. \
                   The more slowly it falls, the less a buffer helps.";
    study.section("Burstiness by time scale", caption.into(), Some(chart), Vec::new())
}

pub fn model_against_replay(study: &Study) -> Option<Section> {
    let title = "A fitted model against replay";
    let fitted = study
        .trace()?
        .fit(Family::ALL, &study.options)
        .and_then(|fits| Ok((fits[0].family, study.link.with_classes(fits[0].model.classes()?)?)));
    let (family, model) = match fitted {
        Ok(fitted) => fitted,
        Err(error) => return study.section(title, String::new(), None, vec![error.to_string()]),
    };
    let (replayed, _) = study.capacities(&study.link, &Method::Replay.into());
    let (mut modelled, notes) = study.capacities(&model, &Choice::Auto);
    // However well the model is solved, it is only an approximation of the trace.
    for answer in modelled.iter_mut().flatten() {
        (answer.kind, answer.interval, answer.sampling) = (Kind::Approximation, None, None);
    }
    let named = |name: String, cases| {
        let [mut results] = study.results(cases);
        results.input = Some(name);
        results
    };
    let both = [named("the trace".into(), replayed), named(family.to_string(), modelled)];
    let caption = format!(
        "The least capacity for {}, by the trace itself and by the model that fits it best.",
        study.shown_target()
    );
    study.section(title, caption, of_answers(&both, Metric::Capacity, Some(Along::Buffer)), notes)
}
