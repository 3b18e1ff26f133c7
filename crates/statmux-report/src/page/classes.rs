//! The report for a link whose classes have queues or targets of their own.

use statmux::request::Ask;
use statmux::{Class, Metric, Multiplexer, Result, Target};
use statmux_io::Scenario;

use super::study::{Summary, USUAL_LOSS, varying};
use super::sweep::{OPENING_SHARE, Sweep};
use super::{Request, Section};

/// The quantile of the delay that is drawn, unless a target has one.
const USUAL_QUANTILE: f64 = 0.99;
/// Each class is solved or simulated on its own at each point, so the curves have few.
const POINTS: usize = 7;

fn own_targets(link: &Multiplexer) -> impl Iterator<Item = Target> {
    link.classes().iter().flat_map(Class::targets).copied()
}

pub fn applies(link: &Multiplexer, request: &Request) -> bool {
    link.tells_classes_apart() || matches!(request.target, Some(Target::Delay { .. }))
}

pub fn study(scenario: &Scenario, request: &Request) -> Result<(Summary, Vec<Section>)> {
    let given = &scenario.multiplexer;
    let loses = given.buffer().is_some() || given.classes().iter().all(|class| class.buffer().is_some());
    // A link that has a capacity and no buffers has its delays to show without any target.
    let usual = (own_targets(given).next().is_none() && (loses || given.capacity().is_none()))
        .then_some(Target::Loss(USUAL_LOSS));
    let target = request.target.or(usual);
    let has_targets = target.is_some() || own_targets(given).next().is_some();
    let (mut page, _) = Sweep::begin(scenario, request, target, POINTS)?;
    let needed = if has_targets { page.say_capacity()? } else { None };

    let of_target = |target| if let Target::Delay { quantile, .. } = target { Some(quantile) } else { None };
    let quantile = target.into_iter().chain(own_targets(given)).find_map(of_target).unwrap_or(USUAL_QUANTILE);
    let measuring = |page: &Sweep, question: Ask, share_of_time: f64| {
        let mut asking = page.asking(question, share_of_time);
        asking.by_class = true;
        asking.quantile.extend((question == Ask::Delay).then_some(quantile));
        (asking.share, asking.test) = (Vec::new(), None);
        asking
    };
    let questions = [Ask::Delay, Ask::Loss].into_iter().take(1 + usize::from(loses));
    for (question, capacity) in questions.clone().zip(std::iter::repeat(given.capacity())) {
        if let Some(capacity) = capacity
            && page.say(&measuring(&page, question, OPENING_SHARE))?.is_some()
        {
            page.summary.put_last_at(capacity);
        }
    }
    let admitted = request
        .class
        .clone()
        .or(varying(given).pop().filter(|_| given.classes().iter().all(|it| it.source().as_trace().is_none())));
    if given.capacity().is_some() && has_targets && admitted.is_some() {
        let mut admitting = page.asking(Ask::Admit, OPENING_SHARE);
        admitting.class = admitted;
        page.say(&admitting)?;
    }
    let charts = [
        (Metric::DelayQuantile, "The wait that this share of each class's traffic stays within."),
        (Metric::Loss, "The share of each class's traffic that is lost."),
    ];
    let mut sections = Vec::new();
    for (done, question) in questions.clone().enumerate() {
        let asking = measuring(&page, question, 1.0 / (questions.len() - done) as f64);
        sections.extend(page.sections(asking, needed, &charts[done..=done])?);
    }
    Ok((page.summary, sections))
}
