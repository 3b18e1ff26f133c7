//! One run of the packet queues: drop-tail, non-preemptive priority, and weighted fair queueing within a priority.

use std::collections::VecDeque;

use super::plain_link::{Line, Queues};
use super::plain_senders::Senders;
use super::random::Random;
use super::scenario::{Ask, Room, Scenario};
use super::tally::{Tally, time_above};

struct Packet {
    group: usize,
    arrived: f64,
    unsent: f64,
    /// The virtual time at which a fluid scheduler would finish it.
    finish: f64,
}

/// The packet in service stays at the front of its queue.
#[derive(Default)]
struct Queue {
    packets: VecDeque<Packet>,
    unsent: f64,
    last_finish: f64,
    /// The virtual time of its priority, which all queues of that priority hold alike.
    clock: f64,
}

impl Queue {
    fn take(&mut self, group: usize, size: f64, weight: f64, now: f64) {
        self.last_finish = self.last_finish.max(self.clock) + size / weight;
        self.unsent += size;
        self.packets.push_back(Packet { group, arrived: now, unsent: size, finish: self.last_finish });
    }

    fn has_room(&self, size: f64, buffer: Option<Room>) -> bool {
        buffer.is_none_or(|buffer| match buffer {
            Room::Bits(bits) => self.unsent + size <= bits,
            Room::Packets(most) => self.packets.len() < most,
        })
    }
}

/// Moves the virtual time of one priority on, as a fluid scheduler does this much work for it.
fn advance_clock(held: &mut [Queue], queues: &Queues, serving: usize, mut work: f64) {
    let peers = || (0..queues.ranks.len()).filter(|&q| queues.ranks[q] == queues.ranks[serving]);
    let mut clock = held[serving].clock;
    while work > 0.0 {
        let busy = peers().filter(|&q| held[q].last_finish > clock);
        let (weight, first) = busy
            .fold((0.0, f64::INFINITY), |(sum, first), q| (sum + queues.weights[q], first.min(held[q].last_finish)));
        if weight == 0.0 {
            break;
        }
        (clock, work) = (first.min(clock + work / weight), work - (first - clock) * weight);
    }
    peers().for_each(|q| held[q].clock = clock);
}

/// Returns a tally for the time up to each of the `ends`. An outage slows or halts the packet in service.
pub fn run(scenario: &Scenario, queues: &Queues, ends: &[f64], random: &mut Random) -> Vec<Tally> {
    let (mut senders, mut line) = (Senders::new(scenario, random), Line::new(scenario, random));
    let mut held: Vec<Queue> = queues.ranks.iter().map(|_| Queue::default()).collect();
    (0..scenario.backlog).for_each(|_| held[0].take(0, scenario.groups[0].packet, queues.weights[0], 0.0));
    let (mut now, mut serving, watched) = (0.0, None, queues.of_group[scenario.subject()]);

    let until = |&end: &f64| {
        let mut tally = Tally::new(scenario);
        while now < end {
            let rate = line.rate();
            if serving.is_none() && rate > 0.0 {
                let waiting = (0..held.len()).filter(|&q| !held[q].packets.is_empty());
                let turn = |q: usize| (queues.ranks[q], held[q].packets[0].finish);
                serving = waiting.reduce(|best, q| if turn(q) < turn(best) { q } else { best });
                let started = serving.map(|q| &held[q].packets[0]);
                if let Some(packet) = started.filter(|packet| scenario.class.is_none_or(|class| class == packet.group))
                {
                    tally.add_wait(now - packet.arrived, 1.0);
                }
            }
            let done_at =
                serving.filter(|_| rate > 0.0).map_or(f64::INFINITY, |q| now + held[q].packets[0].unsent / rate);
            let next = senders.next_at.min(line.changes_at).min(done_at).min(end);
            let span = next - now;

            tally.time += span;
            tally.above += match scenario.ask {
                Ask::Overflow(Room::Packets(level)) if held[watched].packets.len() > level => span,
                Ask::Overflow(Room::Bits(level)) => {
                    time_above(held[watched].unsent - level, if serving == Some(watched) { -rate } else { 0.0 }, span)
                }
                _ => 0.0,
            };
            if let Some(q) = serving {
                let unsent = held[q].packets[0].unsent;
                let work = if done_at <= next { unsent } else { unsent.min(rate * span) };
                advance_clock(&mut held, queues, q, work);
                held[q].packets[0].unsent -= work;
                held[q].unsent -= work;
                if done_at <= next {
                    held[q].packets.pop_front();
                    serving = None;
                }
            }

            now = next;
            line.advance_to(now, random);
            if senders.next_at <= now
                && let Some((group, size)) = senders.step(random)
            {
                let q = queues.of_group[group];
                tally.offered[group] += size;
                match held[q].has_room(size, scenario.buffer) {
                    true => held[q].take(group, size, queues.weights[q], now),
                    false => tally.lost[group] += size,
                }
            }
        }
        tally
    };
    ends.iter().map(until).collect()
}
