//! The link of the plain simulators: its queues, how they share it, and its outages.

use super::random::Random;
use super::scenario::{Outages, Scenario};

/// The queues, in the order of their priorities.
pub struct Queues {
    pub ranks: Vec<u32>,
    pub weights: Vec<f64>,
    pub of_group: Vec<usize>,
}

impl Queues {
    /// A group with a weight has its own queue, and the others of one priority share one.
    pub fn of(scenario: &Scenario) -> Self {
        let groups = &scenario.groups;
        let key = |place: usize| (groups[place].priority.unwrap_or(u32::MAX), groups[place].weight.map(|_| place));
        let mut keys: Vec<_> = (0..groups.len()).map(key).collect();
        keys.sort();
        keys.dedup();
        Self {
            ranks: keys.iter().map(|key| key.0).collect(),
            weights: keys.iter().map(|key| key.1.and_then(|place| groups[place].weight).unwrap_or(1.0)).collect(),
            of_group: (0..groups.len()).map(|place| keys.partition_point(|other| *other < key(place))).collect(),
        }
    }

    /// Cuts each queue's demand down to what it gets. A priority takes what it needs before the next.
    pub fn share(&self, mut capacity: f64, demands: &mut [f64]) {
        let mut from = 0;
        for level in self.ranks.chunk_by(|one, other| one == other) {
            let places = from..from + level.len();
            water_fill(capacity, &self.weights[places.clone()], &mut demands[places.clone()]);
            capacity = (capacity - demands[places].iter().sum::<f64>()).max(0.0);
            from += level.len();
        }
    }
}

/// Cuts the demands down to their weighted max-min shares, by raising the water until no more of them are covered.
pub fn water_fill(capacity: f64, weights: &[f64], demands: &mut [f64]) {
    let mut water = 0.0;
    loop {
        let (mut left, mut thirsty) = (capacity, 0.0);
        for (&demand, &weight) in demands.iter().zip(weights) {
            if demand <= water * weight { left -= demand } else { thirsty += weight }
        }
        if thirsty == 0.0 {
            return;
        }
        if left / thirsty <= water {
            break;
        }
        water = left / thirsty;
    }
    demands.iter_mut().zip(weights).for_each(|(demand, weight)| *demand = demand.min(water * weight));
}

/// The capacity as outages come and go. It starts up.
pub struct Line {
    capacity: f64,
    outages: Option<Outages>,
    is_down: bool,
    pub changes_at: f64,
}

impl Line {
    pub fn new(scenario: &Scenario, random: &mut Random) -> Self {
        let changes_at = scenario.outages.map_or(f64::INFINITY, |outages| random.exponential(outages.every));
        Self { capacity: scenario.capacity, outages: scenario.outages, is_down: false, changes_at }
    }

    pub fn rate(&self) -> f64 {
        self.outages.filter(|_| self.is_down).map_or(self.capacity, |outages| self.capacity * outages.leaves)
    }

    pub fn advance_to(&mut self, now: f64, random: &mut Random) {
        if let Some(outages) = self.outages.filter(|_| self.changes_at <= now) {
            self.is_down = !self.is_down;
            self.changes_at +=
                if self.is_down { random.whole(outages.lasts) } else { random.exponential(outages.every) };
        }
    }
}
