//! Every class's own answers, side by side.

use super::asking::Asking;
use super::demand::{Demand, is_fatal};
use crate::answer::{Answer, Cause, Figure, Kind, Metric, Outcome, Size, Target, Warning};
use crate::error::{Error, Result};
use crate::link::Multiplexer;
use crate::queue::ask::question::QueueQuestion;
use crate::queue::simulate::over_time::offered_rate;
use crate::study::Context;
use crate::traffic::Traffic;
use crate::traffic::timeline::timeline;

/// Where the classes' answers follow, the one for all traffic may take this share of the time.
const SHARE_OF_ALL: f64 = 0.5;
/// A total is only a bound if the classes that are only bounded could raise it by more than this factor.
const MOST_UNKNOWN: f64 = 1.3;

/// The classes that send, by falling priority.
fn sending(link: &Multiplexer) -> Vec<usize> {
    let sends = |&place: &usize| link.classes()[place].mean_rate() > 0.0 || !link.classes()[place].is_counted;
    link.traffic.queues().into_iter().flat_map(|class_queue| class_queue.classes).filter(sends).collect()
}

/// Adds each class's answers. A class that has none gets a warning with this cause, and the first such error is
/// returned.
fn add_each(
    outcome: &mut Outcome,
    link: &Multiplexer,
    cause: Cause,
    context: &Context,
    of_class: impl Fn(usize, &Context) -> Result<Outcome>,
) -> Result<Option<Error>> {
    let (classes, mut first_error) = (sending(link), None);
    for (done, &place) in classes.iter().enumerate() {
        let own = context.for_step(done, classes.len());
        match context.check_time().and_then(|()| of_class(place, &own)) {
            Ok(found) => outcome.append(found),
            Err(error) if is_fatal(&error) && cause != Cause::PassedOver => return Err(error),
            Err(error) => {
                let message = format!("{:?} has no answer of its own: {error}", link.traffic.classes[place].name);
                Warning::of(cause, message).about("class").add_to(&mut outcome.warnings);
                first_error.get_or_insert(error);
            }
        }
    }
    Ok(first_error)
}

/// The link with what a size or an admission found.
pub fn as_found(link: &Multiplexer, admitted: Option<&String>, found: &Answer) -> Result<Multiplexer> {
    let mut link = link.clone();
    match (found.metric, admitted) {
        (Metric::Capacity, _) => link.with_capacity(found.value),
        (_, Some(class)) => link.with_count(class, found.value as u64),
        _ => {
            link.traffic.classes.iter_mut().for_each(|class| class.service.buffer = None);
            link.with_buffer(found.buffer_packets.map_or(Size::Amount(found.value), Size::Packets))
        }
    }
}

/// The answer for all traffic, and after it each class's.
pub fn of_one_queue(asking: Asking, question: &QueueQuestion, is_by_class: bool, context: &Context) -> Result<Outcome> {
    let link = asking.link;
    // The classes of one queue have the same overflow.
    let differs = !question.is_transient()
        && match question {
            QueueQuestion::Loss { .. } | QueueQuestion::Delay { .. } => true,
            QueueQuestion::BurstLength { .. } => false,
            _ => question.target().is_some_and(|target| !matches!(target, Target::Overflow(_))),
        };
    if !(differs && sending(link).len() > 1 && (is_by_class || link.tells_classes_apart())) {
        return asking.about(None, question, context);
    }
    let mut outcome = asking.about(None, question, &context.with_share(SHARE_OF_ALL))?;
    let Some(target) = question.target() else {
        let of_class = |class: usize, context: &Context| asking.about(Some(class), question, context);
        add_each(&mut outcome, link, Cause::PassedOver, context, of_class)?;
        return Ok(outcome);
    };
    let link = &as_found(link, question.admitted(), &outcome.answers[0])?;
    // The target's own row is about all traffic, whichever class was admitted.
    outcome.answers.iter_mut().filter(|it| it.metric == target.metric()).for_each(|it| it.class = None);
    let of_class = |class: usize, context: &Context| {
        Demand::new(Some(class), target).check(Asking { link, ..asking }, false, context)
    };
    add_each(&mut outcome, link, Cause::PassedOver, context, of_class)?;
    Ok(outcome)
}

/// The loss of all traffic, in the steady state or at a time, if each class has a row for it.
fn loss_of_all(link: &Multiplexer, answers: &[Answer], time: Option<f64>, context: &Context) -> Option<Answer> {
    let rows = Vec::from_iter(answers.iter().filter(|row| row.metric == Metric::Loss && row.time == time));
    (rows.len() == sending(link).len()).then_some(())?;
    let (link, rows) = (link.on_the_line().ok()?, || rows.iter().copied());
    let end = link.traffic.is_measured().then(|| timeline(&link.traffic).end);
    let offered = |row: &Answer| {
        let class = &link.traffic.classes[link.traffic.index_of(row.class.as_ref()?).ok()?];
        if let Some(time) = time.filter(|_| !class.initial.is_empty()) {
            let alone = Traffic { classes: vec![class.clone()], ..link.traffic }.as_fluid().ok()?;
            return offered_rate(&alone, time, context).ok();
        }
        Some(class.mean_rate() * class.source.as_trace().zip(end).map_or(1.0, |(trace, end)| trace.duration / end))
    };
    let offered: Vec<f64> = rows().map(offered).collect::<Option<_>>()?;
    let mean = |of: &dyn Fn(&Answer) -> f64| {
        rows().zip(&offered).map(|(row, rate)| rate * of(row)).sum::<f64>() / offered.iter().sum::<f64>()
    };
    // The least sure row gives the kind, but a limit on a part that is too small to matter does not.
    let known = |row: &Answer| if row.kind == Kind::UpperBound { 0.0 } else { row.value };
    let ends = |row: &Answer| match row.kind {
        Kind::UpperBound => (0.0, row.value),
        Kind::Measured => (row.value, row.value),
        _ => row.figure().reach(),
    };
    let (value, low, high) = (mean(&known), mean(&|row| ends(row).0), mean(&|row| ends(row).1));
    let counted = rows().filter(|row| row.kind != Kind::UpperBound || mean(&|row| row.value) > MOST_UNKNOWN * value);
    let least_sure = counted.max_by_key(|row| (row.kind.rank(), row.kind == Kind::Measured))?;
    let figure = match least_sure.kind {
        _ if high == 0.0 => Figure::new(least_sure.kind, 0.0),
        Kind::Exact => Figure::checked(value, high - value, 1.0),
        Kind::Estimate => Figure::estimate(value, low, high),
        Kind::UpperBound => Figure::new(Kind::UpperBound, high),
        kind => Figure::new(kind, mean(&|row| row.value)),
    };
    let Answer { capacity, queue, .. } = *least_sure;
    let shared = |of: fn(&Answer) -> Option<f64>| of(least_sure).filter(|&it| rows().all(|row| of(row) == Some(it)));
    Some(Answer {
        capacity,
        queue,
        buffer: shared(|row| row.buffer),
        buffer_packets: shared(|row| row.buffer_packets),
        caveat: rows().find_map(|row| row.caveat),
        time,
        ..Answer::new(Metric::Loss, least_sure.method, Figure { sampling: least_sure.sampling, ..figure })
    })
}

/// Each class's answers, after the loss of all traffic if that is what is asked.
pub fn of_several_queues(asking: Asking, question: &QueueQuestion, context: &Context) -> Result<Outcome> {
    let mut outcome = Outcome::default();
    let of_class = |class: usize, context: &Context| asking.about(Some(class), question, context);
    match add_each(&mut outcome, asking.link, Cause::Missed, context, of_class)? {
        Some(error) if outcome.answers.is_empty() => return Err(error),
        None if let QueueQuestion::Loss { times } = question => {
            let times = times.iter().copied().map(Some).chain(times.is_empty().then_some(None));
            let of_all =
                Vec::from_iter(times.filter_map(|time| loss_of_all(asking.link, &outcome.answers, time, context)));
            outcome.answers.splice(0..0, of_all);
        }
        _ => {}
    }
    Ok(outcome)
}
