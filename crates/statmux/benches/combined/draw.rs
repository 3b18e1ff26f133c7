//! The seeded scenarios. Links are small and busy, so that a plain simulation sees the events that are asked about.

use super::features::{self, Feature::*, Features};
use super::random::Random;
use super::scenario::{Ask, Group, Law, Model, Outages, Room, Scenario};

/// The seeds of the benchmark run from 0 up to this.
pub const SEEDS: u64 = 500;

/// A burst whose length is hidden is this many times longer, so that a bound for any length is not far above the truth.
const HIDDEN_STRETCH: f64 = 8.0;

struct Draw {
    random: Random,
    features: Features,
    /// A typical burst's length in seconds and its volume in packets, and the size of such a packet.
    burst: f64,
    burst_packets: f64,
    packet: f64,
}

pub fn draw(seed: u64) -> (Features, Scenario) {
    let mut random = Random::new(seed);
    let features = features::draw(seed, &mut random);
    let packet = 8.0 * if features.contains(&MixedSizes) { 1500.0 } else { random.pick(&[200.0, 576.0, 1500.0]) };
    let (burst, burst_packets) = match features.contains(&Downloads) {
        true => (random.between(1.0, 4.0), random.between(5e7, 2e8) / packet),
        false => (random.between(0.05, 0.5), random.between(6.0, 14.0)),
    };
    let mut draw = Draw { random, features, burst, burst_packets, packet };
    let scenario = draw.scenario();
    (draw.features, scenario)
}

impl Draw {
    fn has(&self, feature: features::Feature) -> bool {
        self.features.contains(&feature)
    }

    fn scenario(&mut self) -> Scenario {
        let outages = self.outages();
        let room = (self.burst_packets * self.random.between(0.5, 1.6)).ceil().max(4.0);
        // An amount is no whole number of packets, so that rounding never decides whether a packet fits.
        let [buffer, level] = [room, (room / 2.0).floor()].map(|packets| match self.has(CountedBuffer) {
            true => Room::Packets(packets as usize),
            false => Room::Bits((packets + 0.37) * self.packet),
        });
        let ask = self.ask(level);
        let needs_bursts = matches!(ask, Ask::Admit { .. } | Ask::MeanSpeed | Ask::Slow);
        let mut groups = self.groups(needs_bursts);
        self.schedule(&mut groups);

        let has_queues = self.has(Priority) || self.has(Weights);
        if has_queues && matches!(ask, Ask::Overflow(_) | Ask::MeanDelay | Ask::DelayQuantile(_)) {
            self.features.insert(OneClass);
        }
        let class = self.has(OneClass).then(|| self.class(&groups, needs_bursts));
        let has_backlog = self.has(Initial) && !has_queues && !self.has(MixedSizes) && self.random.chance(0.5);
        groups[0].starts_on = self.has(Initial) && !has_backlog;

        let load = if self.has(Downloads) { self.random.between(0.6, 1.1) } else { self.random.between(0.7, 0.92) };
        let capacity = groups.iter().map(Group::mean_rate).sum::<f64>() / load;
        Scenario {
            buffer: (!self.has(Downloads)).then_some(buffer),
            has_packets: self.has(Packets),
            outages,
            backlog: if has_backlog { (0.7 * room) as usize } else { 0 },
            hides_bursts: self.has(NoBurstLength),
            class,
            time: self.has(Time).then(|| self.burst * self.random.between(1.0, 4.0)),
            ..Scenario::new(groups, capacity, ask)
        }
    }

    /// Frequent outages take about 3% of the time, and rare ones about 0.1%.
    fn outages(&mut self) -> Option<Outages> {
        let (every, lasts) = match (self.has(FrequentOutages), self.has(RareOutages)) {
            (true, _) => (self.random.between(20.0, 40.0), self.random.between(0.5, 1.0)),
            (_, true) => (self.random.between(2000.0, 3000.0), self.random.between(2.0, 3.5)),
            _ => return None,
        };
        let lasts = Law { mean: lasts * self.burst, scv: self.random.pick(&[0.0, 1.0]) };
        Some(Outages { every: every * self.burst, lasts, leaves: self.random.pick(&[0.0, 0.5]) })
    }

    fn ask(&mut self, level: Room) -> Ask {
        // The target lies above the share of the time in outages, so that some size meets it.
        let loss = self.random.pick(if self.has(FrequentOutages) { &[0.06, 0.08, 0.1] } else { &[0.005, 0.01, 0.03] });
        let has_outages = self.has(FrequentOutages) || self.has(RareOutages);
        let quantile = Ask::DelayQuantile(self.random.pick(&[0.95, 0.99]));
        let (overflow, admit) = (Ask::Overflow(level), Ask::Admit { loss, horizon: None });
        if self.has(Downloads) {
            // Speeds refer to the working link, and only `slow` takes outages in.
            if has_outages { Ask::Slow } else { self.random.pick(&[Ask::MeanSpeed, Ask::Slow]) }
        } else if self.has(Horizon) {
            Ask::Admit { loss, horizon: Some(self.burst * self.random.between(2.0, 6.0)) }
        } else if self.has(Time) {
            self.random.pick(&[Ask::Loss, overflow])
        } else if self.has(NoBurstLength) {
            self.random.pick(&[Ask::Loss, Ask::Loss, overflow, Ask::Capacity(loss), admit])
        } else {
            self.random.pick(&[Ask::Loss, Ask::Loss, overflow, Ask::MeanDelay, quantile, Ask::Capacity(loss), admit])
        }
    }

    /// The on-off groups come first.
    fn groups(&mut self, needs_bursts: bool) -> Vec<Group> {
        let peak = self.burst_packets * self.packet / self.burst;
        let mut groups = Vec::new();
        if self.has(Constant) {
            let rate = peak * self.random.between(0.08, 0.2);
            groups.push(Group::new(3 + self.random.below(4) as u64, Model::Constant { rate }, self.packet));
        }
        if self.has(Poisson) {
            let (rate, scv) = (peak * self.random.between(0.5, 1.5), self.random.pick(&[0.0, 1.0]));
            let scv = if self.has(MixedSizes) { scv } else { 0.0 };
            groups.push(Group::new(1, Model::Poisson { rate, scv }, self.packet));
        }
        let needs_bursts = needs_bursts || [OtherBursts, Initial, NoBurstLength].iter().any(|&f| self.has(f));
        let is_random = self.has(Poisson) || (self.has(Constant) && self.has(FrequentOutages));
        let mut wants_more = needs_bursts || !is_random || self.random.chance(0.5);
        let needs_two = [Priority, Weights, OneClass, MixedSizes].iter().any(|&f| self.has(f));
        let least = if self.has(Priority) && self.has(Weights) { 3 } else { 1 + usize::from(needs_two) };
        while wants_more || groups.len() < least {
            groups.insert(0, self.on_off(peak));
            wants_more = groups.len() < 3 && self.random.chance(0.3);
        }
        if self.has(MixedSizes) {
            groups.iter_mut().skip(1).for_each(|group| group.packet = 8.0 * self.random.pick(&[200.0, 576.0, 1000.0]));
        }
        groups
    }

    fn on_off(&mut self, peak: f64) -> Group {
        let stretch = if self.has(NoBurstLength) { HIDDEN_STRETCH } else { 1.0 };
        let mean = stretch * self.burst * self.random.between(0.7, 1.4);
        let on = Law { mean, scv: if self.has(OtherBursts) { self.random.pick(&[0.0, 4.0]) } else { 1.0 } };
        let (peak, off) = (peak * self.random.between(0.6, 1.8), mean * self.random.between(2.0, 5.0));
        Group::new(4 + self.random.below(6) as u64, Model::OnOff { peak, on, off }, self.packet)
    }

    /// One group may go first. The others then have weights, a priority each, or one queue between them.
    fn schedule(&mut self, groups: &mut [Group]) {
        let first = self.has(Priority).then(|| self.random.below(groups.len()));
        let is_ranked = first.is_some() && self.random.chance(0.5);
        for (place, group) in groups.iter_mut().enumerate() {
            if first == Some(place) {
                group.priority = Some(1);
            } else if self.has(Weights) {
                group.weight = Some(self.random.pick(&[1.0, 2.0, 4.0]));
            } else if is_ranked {
                group.priority = Some(2 + place as u32);
            }
        }
    }

    /// A group that goes first or never varies seldom loses anything, so it is asked about less often.
    fn class(&mut self, groups: &[Group], needs_bursts: bool) -> usize {
        let is_bursty = |group: &Group| matches!(group.model, Model::OnOff { .. });
        let choices = if needs_bursts { groups.iter().filter(|group| is_bursty(group)).count() } else { groups.len() };
        let tries = [(); 3].map(|()| self.random.below(choices));
        let suffers = |&place: &usize| groups[place].priority != Some(1) && is_bursty(&groups[place]);
        if self.random.chance(0.3) { tries[0] } else { tries.into_iter().find(suffers).unwrap_or(tries[0]) }
    }
}
