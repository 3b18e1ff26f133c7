//! What a replication measures of each stream, and the loss and the delay that follow from all replications.

use super::hops::{Outcomes, Packet};
use super::{Query, Service};
use crate::answer::{Figure, Kind};
use crate::flow::simulate::readings::per_start;
use crate::sim::{LEVELS, Levels, Quantity, Reading};

/// The places of a class's readings. Each is a sum over its packets, divided by what the class sends on average.
const LOST_VOLUME: usize = 0;
const DELIVERED: usize = 1;
const WAITED: usize = 2;
const LATE: usize = 3;
/// From here on are the packets that waited longer than each level.
const BINS: usize = 4;

/// How the readings of one class are kept.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The place of its first reading.
    pub start: usize,
    /// The volume and the number of the packets that it sends in a replication, on average.
    pub volume: f64,
    pub packets: f64,
    /// The levels of its waits, as times.
    pub levels: Levels,
}

pub fn readings_per_class(query: Query) -> usize {
    BINS + if query.quantiles.is_empty() { 0 } else { LEVELS }
}

/// `matters_from` is the least probability that has to reach the precision.
pub fn quantities(query: Query, matters_from: f64) -> Vec<Quantity> {
    let tracked = |is_tracked: bool, from: f64, most: f64| Quantity {
        matters_from: if is_tracked { from } else { f64::INFINITY },
        ..Quantity::up_to(most)
    };
    let mut all = vec![tracked(false, 0.0, 1.0); readings_per_class(query)];
    let is_of_delay = !query.quantiles.is_empty() || query.is_of_mean_delay;
    all[LOST_VOLUME] = tracked(!is_of_delay && query.longest_wait.is_none(), matters_from, 1.0);
    all[DELIVERED] = tracked(false, 0.0, f64::INFINITY);
    all[WAITED] = tracked(is_of_delay, f64::MIN_POSITIVE, f64::INFINITY);
    all[LATE] = tracked(query.longest_wait.is_some(), matters_from, 1.0);
    all
}

pub struct Recorder<'a> {
    /// A class that is not asked about has no layout.
    pub layouts: &'a [Option<Layout>],
    pub query: Query<'a>,
    pub readings: &'a mut [Reading],
}

impl Outcomes for Recorder<'_> {
    fn lost(&mut self, packet: &Packet) {
        if let Some(layout) = &self.layouts[packet.class] {
            self.readings[layout.start + LOST_VOLUME].value += packet.size / layout.volume;
        }
    }

    fn delivered(&mut self, packet: &Packet) {
        let Some(layout) = &self.layouts[packet.class] else { return };
        let (own, weight) = (&mut self.readings[layout.start..], layout.packets.recip());
        own[DELIVERED].value += weight;
        own[WAITED].value += weight * packet.waited;
        own[LATE].value += weight * f64::from(self.query.longest_wait.is_some_and(|most| packet.waited > most));
        if packet.waited > 0.0 && !self.query.quantiles.is_empty() {
            own[BINS + layout.levels.place_of(packet.waited)].value += weight;
        }
    }
}

impl Recorder<'_> {
    pub fn finish(self) {
        for layout in self.layouts.iter().flatten() {
            Levels::accumulate(&mut self.readings[layout.start..][BINS..readings_per_class(self.query)]);
        }
    }
}

impl Layout {
    pub fn service(&self, query: Query, all: &[Figure]) -> Service {
        let own = &all[self.start..][..readings_per_class(query)];
        let share = |part: &Figure| per_start(*part, own[DELIVERED], 1.0);
        let tails = Vec::from_iter(own[BINS..].iter().map(share));
        // No packet waited in any run, which shows the mean to be near 0 but gives it no limit.
        let never = Figure { sampling: own[WAITED].sampling, ..Figure::new(Kind::LowerBound, 0.0) };
        let mean = if own[WAITED].is_unseen() { never } else { per_start(own[WAITED], own[DELIVERED], f64::INFINITY) };
        let quantile = |&share: &f64| Figure { sampling: mean.sampling, ..self.quantile(1.0 - share, &tails) };
        Service {
            loss: own[LOST_VOLUME],
            mean_delay: mean,
            late: share(&own[LATE]),
            quantiles: query.quantiles.iter().map(quantile).collect(),
        }
    }

    /// The wait that this share of the packets exceed.
    fn quantile(&self, share: f64, tails: &[Figure]) -> Figure {
        let crossing = |read: fn(&Figure) -> f64| {
            let seen = |tail: &Figure| if tail.is_unseen() { 0.0 } else { read(tail) };
            let place = tails.iter().position(|tail| seen(tail) <= share).unwrap_or(tails.len() - 1);
            let Some(before) = place.checked_sub(1) else { return (0.0, place) };
            let part = ((seen(&tails[before]) - share) / (seen(&tails[before]) - seen(&tails[place]))).clamp(0.0, 1.0);
            (self.levels.at(before) + part * (self.levels.at(place) - self.levels.at(before)), place)
        };
        let [low, value, high] =
            [|it: &Figure| it.ends().0, |it: &Figure| it.value, |it: &Figure| it.ends().1].map(crossing);
        // If the runs saw the last waits only a few times, longer ones may be common enough to matter.
        let is_past_the_data =
            tails[high.1].is_unseen() && tails[high.1.saturating_sub(1)].is_thin() || value.1 + 1 == tails.len();
        if is_past_the_data { Figure::new(Kind::LowerBound, low.0) } else { Figure::estimate(value.0, low.0, high.0) }
    }
}
