//! The senders of the plain queues, one by one.

use super::random::Random;
use super::scenario::{Law, Model, Scenario};

struct Sender {
    group: usize,
    is_on: bool,
    switches_at: f64,
    emits_at: f64,
    /// While it is off, what it has yet to produce of its next packet.
    owes: f64,
}

pub struct Senders<'a> {
    scenario: &'a Scenario,
    all: Vec<Sender>,
    /// The sender whose event comes first.
    first: usize,
    pub next_at: f64,
    active: Vec<u64>,
}

impl<'a> Senders<'a> {
    pub fn new(scenario: &'a Scenario, random: &mut Random) -> Self {
        let (mut all, mut active) = (Vec::new(), vec![0; scenario.groups.len()]);
        for (place, group) in scenario.groups.iter().enumerate() {
            for _ in 0..group.count {
                let owes = random.between(0.0, group.packet);
                let (is_on, switches_at, emits_at) = match group.model {
                    Model::OnOff { peak, on, off } if group.starts_on || random.chance(on.mean / (on.mean + off)) => {
                        (true, random.residual(on), owes / peak)
                    }
                    Model::OnOff { off, .. } => (false, random.exponential(off), f64::INFINITY),
                    Model::Constant { rate } => (true, f64::INFINITY, owes / rate),
                    Model::Poisson { rate, .. } => (true, f64::INFINITY, random.exponential(group.packet / rate)),
                };
                let emits_at = if scenario.has_packets { emits_at } else { f64::INFINITY };
                active[place] += u64::from(is_on);
                all.push(Sender { group: place, is_on, switches_at, emits_at, owes });
            }
        }
        let mut senders = Self { scenario, all, first: 0, next_at: 0.0, active };
        senders.find_first();
        senders
    }

    fn find_first(&mut self) {
        self.next_at = f64::INFINITY;
        for (place, sender) in self.all.iter().enumerate() {
            let at = if sender.emits_at < sender.switches_at { sender.emits_at } else { sender.switches_at };
            if at < self.next_at {
                (self.first, self.next_at) = (place, at);
            }
        }
    }

    /// The rate of a group's fluid.
    pub fn rate(&self, group: usize) -> f64 {
        let (Model::OnOff { peak: rate, .. } | Model::Constant { rate } | Model::Poisson { rate, .. }) =
            self.scenario.groups[group].model;
        rate * self.active[group] as f64
    }

    /// Lets the next event happen. If that is a packet, it returns its group and its size.
    pub fn step(&mut self, random: &mut Random) -> Option<(usize, f64)> {
        let (now, sender) = (self.next_at, &mut self.all[self.first]);
        let (group, mut packet) = (&self.scenario.groups[sender.group], None);
        match group.model {
            Model::OnOff { peak, on, .. } if !sender.is_on => {
                (sender.is_on, sender.switches_at) = (true, now + random.whole(on));
                sender.emits_at = if self.scenario.has_packets { now + sender.owes / peak } else { f64::INFINITY };
                self.active[sender.group] += 1;
            }
            Model::OnOff { peak, off, .. } if sender.switches_at <= now => {
                (sender.is_on, sender.switches_at) = (false, now + random.exponential(off));
                (sender.owes, sender.emits_at) = ((sender.emits_at - now) * peak, f64::INFINITY);
                self.active[sender.group] -= 1;
            }
            Model::OnOff { peak: rate, .. } | Model::Constant { rate } => {
                sender.emits_at += group.packet / rate;
                packet = Some((sender.group, group.packet));
            }
            Model::Poisson { rate, scv } => {
                sender.emits_at += random.exponential(group.packet / rate);
                packet = Some((sender.group, random.whole(Law { mean: group.packet, scv })));
            }
        }
        self.find_first();
        packet
    }
}
