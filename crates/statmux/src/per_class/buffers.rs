//! Each queue's least buffer. The queues are sized in the order of service. Until its turn a queue is unbounded, which
//! is the worst case for the others.

use super::asking::Asking;
use super::demand::Demand;
use crate::answer::{Cause, Metric, Outcome, Size, Warning};
use crate::error::{Error, Result};
use crate::link::Multiplexer;
use crate::queue::ask::question::QueueQuestion;
use crate::study::Context;

fn set_buffer(link: &mut Multiplexer, classes: &[usize], buffer: Option<Size>) {
    classes.iter().for_each(|&place| link.traffic.classes[place].service.buffer = buffer);
}

pub fn least(asking: Asking, demands: &[Demand], in_packets: Option<bool>, context: &Context) -> Result<Outcome> {
    let (given, queues) = (asking.link, asking.link.traffic.queues());
    let sizing = |classes: &[usize]| -> Vec<Demand> {
        let is_in = |it: &&Demand| it.target.needs_buffer() && it.class.is_none_or(|class| classes.contains(&class));
        demands.iter().filter(is_in).copied().collect()
    };
    let mut link = given.clone().with_unbounded_buffer();
    for class_queue in &queues {
        let kept = class_queue.buffer.or(given.buffer()).filter(|_| sizing(&class_queue.classes).is_empty());
        set_buffer(&mut link, &class_queue.classes, kept);
    }
    let (mut outcome, mut done) = (Outcome::default(), 0);
    let mut unchecked: Vec<Demand> = demands.iter().filter(|demand| !demand.target.needs_buffer()).copied().collect();
    for class_queue in &queues {
        let in_packets = in_packets.or(Some(matches!(class_queue.buffer.or(given.buffer()), Some(Size::Packets(_)))));
        let mut found: Vec<(Demand, Outcome)> = Vec::new();
        for demand in sizing(&class_queue.classes) {
            let question = QueueQuestion::Buffer { target: demand.target, in_packets };
            let step = context.for_step(done, demands.len());
            let own = Asking { link: &link, ..asking }.about(demand.class, &question, &step);
            found.push((demand, own.map_err(|error| demand.blame(error, given))?));
            done += 1;
        }
        found.sort_by(|a, b| a.1.answers[0].value.total_cmp(&b.1.answers[0].value));
        let Some((demand, mut binding)) = found.pop() else { continue };
        let size = &binding.answers[0];
        let buffer = size.buffer_packets.map_or(Size::Amount(size.value), Size::Packets);
        set_buffer(&mut link, &class_queue.classes, Some(buffer));
        let metric = demand.target.metric();
        binding.answers.retain(|row| [Metric::Buffer, Metric::BufferDelay, metric].contains(&row.metric));
        binding.answers.iter_mut().filter(|row| row.metric == metric).for_each(|row| row.binds = Some(true));
        outcome.append(binding);
        unchecked.extend(found.into_iter().map(|other| other.0));
    }
    if outcome.answers.is_empty() {
        let message = "the least buffer takes a loss or an overflow target, and no class has one";
        return Err(Error::invalid("target", message));
    }
    for (done, demand) in unchecked.iter().enumerate() {
        let own = context.for_step(done, unchecked.len());
        let mut checked =
            demand.check(Asking { link: &link, ..asking }, true, &own).map_err(|it| demand.blame(it, given))?;
        if !demand.verdict(&checked).is_some_and(|row| demand.is_met_by(row)) {
            let target = demand.in_words(given);
            let message = format!("{target} is not shown to hold with these buffers; raise the capacity");
            outcome.warnings.push(Warning::of(Cause::Missed, message));
        }
        checked.answers.iter_mut().for_each(|row| row.binds = Some(false));
        outcome.append(checked);
    }
    Ok(outcome)
}
