//! One run of the fluid queues, from event to event. Between events every rate is constant.

use std::collections::VecDeque;

use super::plain_link::{Line, Queues};
use super::plain_senders::Senders;
use super::random::Random;
use super::scenario::{Ask, Room, Scenario};
use super::tally::{Tally, time_above};

/// A drop of the fluid whose wait is followed. It leaves when its queue has sent `leaves_at` in all.
struct Marked {
    arrived: f64,
    leaves_at: f64,
    weight: f64,
}

/// Returns a tally for the time up to each of the `ends`. Drops are marked at Poisson times with the mean gap
/// `marking`, and weighted by the rate that is accepted then.
pub fn run(scenario: &Scenario, queues: &Queues, ends: &[f64], marking: f64, random: &mut Random) -> Vec<Tally> {
    let (mut senders, mut line) = (Senders::new(scenario, random), Line::new(scenario, random));
    let buffer = if let Some(Room::Bits(bits)) = scenario.buffer { bits } else { f64::INFINITY };
    let (count, watched) = (queues.ranks.len(), queues.of_group[scenario.subject()]);
    let [mut content, mut inflow, mut served, mut spilled] = [(); 4].map(|()| vec![0.0; count]);
    content[0] = scenario.backlog as f64 * scenario.groups[0].packet;
    let is_of_waits = matches!(scenario.ask, Ask::MeanDelay | Ask::DelayQuantile(_));
    let mut marks_at = if is_of_waits { random.exponential(marking) } else { f64::INFINITY };
    let (mut now, mut sent, mut marked) = (0.0, 0.0, VecDeque::<Marked>::new());

    let until = |&end: &f64| {
        let mut tally = Tally::new(scenario);
        while now < end {
            inflow.fill(0.0);
            queues.of_group.iter().enumerate().for_each(|(group, &queue)| inflow[queue] += senders.rate(group));
            (0..count).for_each(|q| served[q] = if content[q] > 0.0 { f64::INFINITY } else { inflow[q] });
            queues.share(line.rate(), &mut served);
            (0..count)
                .for_each(|q| spilled[q] = if content[q] < buffer { 0.0 } else { (inflow[q] - served[q]).max(0.0) });
            let lost_share = |q: usize| if spilled[q] > 0.0 { spilled[q] / inflow[q] } else { 0.0 };
            let drift = |q: usize| if spilled[q] > 0.0 { 0.0 } else { inflow[q] - served[q] };
            let edge = |q: usize| if drift(q) > 0.0 { buffer } else { 0.0 };
            let edge_at = |q: usize, content: f64| {
                if drift(q) == 0.0 { f64::INFINITY } else { now + (edge(q) - content) / drift(q) }
            };

            if marks_at <= now {
                let offered = scenario.class.map_or(inflow[watched], |group| senders.rate(group));
                let weight = offered * (1.0 - lost_share(watched));
                marked.push_back(Marked { arrived: now, leaves_at: sent + content[watched], weight });
                marks_at += random.exponential(marking);
            }
            let next = senders.next_at.min(line.changes_at).min(marks_at).min(end);
            let next = (0..count).map(|q| edge_at(q, content[q])).fold(next, f64::min);
            let span = next - now;

            tally.time += span;
            for (group, &queue) in queues.of_group.iter().enumerate() {
                tally.offered[group] += senders.rate(group) * span;
                tally.lost[group] += senders.rate(group) * span * lost_share(queue);
            }
            if let Ask::Overflow(Room::Bits(level)) = scenario.ask {
                tally.above += time_above(content[watched] - level, drift(watched), span);
            }
            for (q, content) in content.iter_mut().enumerate() {
                let has_reached = edge_at(q, *content) <= next;
                *content = if has_reached { edge(q) } else { (*content + drift(q) * span).clamp(0.0, buffer) };
            }
            // A queue that is empty has sent every drop, whatever the rounding of the sums.
            let has_left =
                |drop: &mut Marked| content[watched] == 0.0 || drop.leaves_at <= sent + served[watched] * span;
            while let Some(drop) = marked.pop_front_if(has_left) {
                let leaves_in = if drop.leaves_at > sent { (drop.leaves_at - sent) / served[watched] } else { 0.0 };
                tally.add_wait(now + leaves_in.min(span) - drop.arrived, drop.weight);
            }
            sent += served[watched] * span;

            now = next;
            line.advance_to(now, random);
            if senders.next_at <= now {
                senders.step(random);
            }
        }
        tally
    };
    ends.iter().map(until).collect()
}
