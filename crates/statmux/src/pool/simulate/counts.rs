//! What a simulated pool adds up about its requests. Each event counts with the weight of the path that it is on.

use crate::pool::measure::{Measure, Probe};
use crate::pool::model::Pool;
use crate::sim::{LEVELS, Levels};
use crate::traffic::Holding;

/// The sums for one class.
#[derive(Clone)]
pub struct ClassCounts {
    pub lost: f64,
    pub abandoned: f64,
    pub served: f64,
    /// The requests that waited, whether or not they were then served.
    pub delayed: f64,
    pub time_of_served: f64,
    pub time_of_abandoned: f64,
    /// The histograms of the waits that are above zero.
    pub served_waits: Vec<f64>,
    pub abandoned_waits: Vec<f64>,
}

/// The requests that a wait makes miss one target.
struct Lateness {
    probe: Probe,
    /// For a response time, the probability for each class that its service alone takes too long.
    slow_anyway: Vec<f64>,
    sum: f64,
}

pub struct Counts {
    pub weight: f64,
    pub classes: Vec<ClassCounts>,
    /// The histogram of how many more requests than the offered load an arrival finds present.
    pub found: Vec<f64>,
    services: Vec<Holding>,
    late: Vec<Lateness>,
    wait_levels: Levels,
    offered_load: f64,
}

/// The bins for waits. They start well below the time between two departures from a full pool.
pub fn wait_levels(pool: &Pool, servers: u64) -> Levels {
    Levels::for_packets_of(pool.mean_service() / servers as f64)
}

/// The bins for numbers of requests.
pub fn count_levels() -> Levels {
    Levels::for_packets_of(1.0)
}

impl Counts {
    pub fn new(pool: &Pool, servers: u64, probes: &[Probe]) -> Self {
        let services = Vec::from_iter(pool.classes().iter().map(|class| class.service));
        let lateness = |&probe: &Probe| match probe.measure {
            Measure::Late(_) => Some(Lateness { probe, slow_anyway: vec![0.0; services.len()], sum: 0.0 }),
            Measure::LateResponse(time) => Some(Lateness {
                probe,
                slow_anyway: services.iter().map(|it| it.outlasts_whole(time)).collect(),
                sum: 0.0,
            }),
            _ => None,
        };
        let class = ClassCounts {
            lost: 0.0,
            abandoned: 0.0,
            served: 0.0,
            delayed: 0.0,
            time_of_served: 0.0,
            time_of_abandoned: 0.0,
            served_waits: vec![0.0; LEVELS],
            abandoned_waits: vec![0.0; LEVELS],
        };
        Self {
            weight: 0.0,
            classes: vec![class; services.len()],
            found: vec![0.0; LEVELS],
            late: probes.iter().filter_map(lateness).collect(),
            services,
            wait_levels: wait_levels(pool, servers),
            offered_load: pool.offered_load(),
        }
    }

    #[inline]
    pub fn arrival(&mut self, present: usize) {
        if present as f64 > self.offered_load {
            self.found[count_levels().place_of(present as f64 - self.offered_load)] += self.weight;
        }
    }

    #[inline]
    pub fn served_at_once(&mut self, class: usize) {
        self.classes[class].served += self.weight;
    }

    /// Adds a request with this wait to each target, where one that is never served waits for ever. Its own service is
    /// independent of the wait, so a response counts with its probability of being too slow.
    #[inline]
    fn add_lateness(&mut self, class: usize, wait: f64) {
        for late in self.late.iter_mut().filter(|late| late.probe.class.is_none_or(|own| own == class)) {
            let missed = match late.probe.measure {
                Measure::Late(time) | Measure::LateResponse(time) if wait > time => 1.0,
                Measure::LateResponse(time) => self.services[class].outlasts_whole(time - wait),
                _ => 0.0,
            };
            late.sum += self.weight * (missed - late.slow_anyway[class]).max(0.0);
        }
    }

    #[inline]
    pub fn served_after(&mut self, class: usize, wait: f64) {
        let (own, weight) = (&mut self.classes[class], self.weight);
        (own.served, own.delayed, own.time_of_served) =
            (own.served + weight, own.delayed + weight, own.time_of_served + weight * wait);
        own.served_waits[self.wait_levels.place_of(wait)] += weight;
        self.add_lateness(class, wait);
    }

    pub fn abandoned(&mut self, class: usize, wait: f64) {
        let (own, weight) = (&mut self.classes[class], self.weight);
        (own.abandoned, own.delayed) = (own.abandoned + weight, own.delayed + weight);
        own.time_of_abandoned += weight * wait;
        own.abandoned_waits[self.wait_levels.place_of(wait)] += weight;
        self.add_lateness(class, f64::INFINITY);
    }

    pub fn lost(&mut self, class: usize) {
        self.classes[class].lost += self.weight;
        self.add_lateness(class, f64::INFINITY);
    }

    /// The requests that miss a probe's target and would have met it with a free server.
    pub fn late(&self, probe: Probe) -> f64 {
        self.late.iter().find(|late| late.probe == probe).map_or(0.0, |late| late.sum)
    }

    /// A sum over one class, or over all. `value` is also given the class's mean service time.
    pub fn total(&self, class: Option<usize>, value: impl Fn(&ClassCounts, f64) -> f64) -> f64 {
        let own = self.classes.iter().enumerate().filter(|it| class.is_none_or(|class| class == it.0));
        own.map(|(place, counts)| value(counts, self.services[place].mean)).sum()
    }
}
