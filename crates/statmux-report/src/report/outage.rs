//! The report on one outage.

use statmux::request::{Ask, Request};
use statmux::{Answer, Kind, Metric, Multiplexer, Result};
use statmux_io::Scenario;

use super::context::Context;
use super::section::Section;
use crate::case::{Case, row};
use crate::chart::answers::Along;
use crate::chart::curves::Mark;
use crate::check::{Goal, Status};
use crate::traffic::{has_buffers, mean_rate};
use crate::wording::verdict::Verdict;
use crate::wording::{outage, traffic};

/// The charts are drawn at these multiples of the outage's length, and of the link's spare capacity.
const LENGTHS: [f64; 7] = [0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0];
const SPARE_CAPACITIES: [f64; 8] = [0.4, 0.55, 0.75, 1.0, 1.5, 2.0, 2.5, 3.0];
/// Each of up to two answers gets this share of the time that is left. The two charts halve the rest.
const ANSWER_SHARE: f64 = 0.3;

/// Whether a link has outages, and no buffer or target to be judged by. Its report is then about one outage.
pub fn is_main_subject(scenario: &Scenario) -> bool {
    let link = &scenario.multiplexer;
    link.outage().is_some() && link.capacity().is_some() && !has_buffers(link) && Goal::of_classes(link).is_empty()
}

pub fn backlog_against_length(context: &Context, link: &Multiplexer, mut request: Request, length: f64) -> Section {
    (request.outage, request.buffer) = (LENGTHS.map(|times| times * length).into(), vec![None]);
    let (title, caption) = ("Backlog against the outage's length", "What piles up on average, if there is room.");
    let marks = [Mark::vertical(length, "this outage")];
    context.sweep(link, &request).section(title, caption, (Metric::Backlog, Along::Outage), &marks)
}

fn drain_against_capacity(context: &Context, mut request: Request, length: f64, capacity: f64) -> Section {
    let link = &context.scenario.multiplexer;
    request.capacity = SPARE_CAPACITIES.map(|times| mean_rate(link) + times * (capacity - mean_rate(link))).into();
    request.outage = vec![length];
    let (title, caption) = ("Time to drain against capacity", "On average, from the end of the outage.");
    let marks = [Mark::vertical(capacity, "this link")];
    context.sweep(link, &request).section(title, caption, (Metric::DrainTime, Along::Capacity), &marks)
}

/// Judges by the volume that is lost whether the buffer holds the backlog.
fn status(lost: Option<&Answer>) -> Status {
    match lost.filter(|lost| lost.value > 0.0) {
        Some(lost) if lost.kind == Kind::UpperBound => Status::LikelyMet,
        Some(lost) => Status::of(lost, 0.0),
        None => Status::Met,
    }
}

pub fn study(context: &mut Context, given: &Request) -> Result<(Verdict, Vec<Section>)> {
    let asked = context.timed(given.clone(), context.time(ANSWER_SHARE));
    let answers = context.require(&context.scenario.multiplexer, &asked)?;
    let (length, capacity) = (answers[0].outage.unwrap_or_default(), answers[0].capacity.unwrap_or_default());
    // If the capacity was sought, the rest of the report is about a link that has it.
    let (link, mut given) = (&context.scenario.multiplexer.clone().with_capacity(capacity)?, given.clone());
    given.drain_within = None;
    let within = |context: &Context, share_of_time| context.timed(given.clone(), context.time(share_of_time));
    let status = link.buffer().map(|_| status(row(&answers, Metric::LostVolume)));
    let mut assumptions = traffic::as_given(&context.words, link);
    assumptions.push(format!("The link sends {} when it is up.", context.words.rate(capacity)));
    assumptions.push("The senders keep their pace, and no second outage comes before the queue has drained.".into());
    let headline = outage::headline(&context.words, Case { question: Ask::Recover, rows: &answers }, status);
    let lead = context.lines(Ask::Recover, &answers);
    let mut verdict = Verdict { status, headline, lead, assumptions, ..Verdict::default() };
    if status.is_some_and(|status| !status.is_good()) {
        let mut request = within(context, ANSWER_SHARE);
        request.buffer.clear();
        let unbounded = context.attempt("the whole backlog", &link.clone().with_unbounded_buffer(), &request)?;
        let backlog = row(&unbounded, Metric::BacklogQuantile).or(row(&unbounded, Metric::Backlog));
        verdict.advice.extend(backlog.map(|backlog| outage::advice(&context.words, backlog)));
    }
    let drain = drain_against_capacity(context, within(context, 0.5), length, capacity);
    Ok((verdict, vec![drain, backlog_against_length(context, link, within(context, 1.0), length)]))
}
