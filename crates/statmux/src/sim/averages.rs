//! The steady state of a queue, as averages over a long run after a warm-up.

use super::arrivals::Arrivals;
use super::histogram::{LEVELS, Levels};
use super::run_length::{self, LEAST_AVERAGES};
use super::runner::{Quantity, Reading, Worker};
use super::simulator::{Observation, Setup, Simulator, read_with_twin};
use super::station::Station;
use super::station::fluid_queue::ROUNDING_SHARE;
use super::statistics::{HistogramOf, Statistic};
use crate::error::Result;
use crate::link::Queue;
use crate::numeric::largest;
use crate::study::Context;
use crate::traffic::Class;

/// After the observation, a run goes on in steps of this share of its length until the observed traffic has left.
const DRAINING_STEP: f64 = 0.01;
/// Short runs must together meet so many independent states of the sources, or they could seem precise without the
/// rarer states.
const LEAST_STATES: f64 = 1000.0;

/// A histogram that is read after the statistics, as the share above each level.
#[derive(Clone, Copy)]
pub struct Histogram {
    pub of: HistogramOf,
    pub levels: Levels,
    /// The least share that has to be precise.
    pub least_share: f64,
}

pub struct Averages {
    warm_up: f64,
    end: f64,
    /// For each reading, the divisor that turns its sum into a mean or a share, and the value below which it is 0.
    scales: Vec<(f64, f64)>,
    /// The readings from this place on are the histogram's.
    first_level: usize,
}

impl Averages {
    /// A simulator that estimates these statistics in the steady state.
    pub fn simulator<'a>(
        queue: Queue<'a>,
        statistics: &[Statistic],
        histogram: Option<Histogram>,
        context: &Context,
    ) -> Result<Simulator<'a, Self>> {
        let (warm_up, duration) = run_length::for_any(queue, statistics, context);
        let (end, mut scales, mut quantities) = (warm_up + duration, Vec::new(), Vec::new());
        for &statistic in statistics {
            // A fluid's content that just touches a level passes it by rounding, and that is no event.
            let least = if statistic.is_mean() || queue.traffic.holds_packets() { 0.0 } else { ROUNDING_SHARE };
            scales.push((duration * statistic.per(queue), least));
            quantities.push(Quantity::with_step_bias(most_of(statistic, queue, end)));
        }
        if let Some(Histogram { of, least_share, .. }) = histogram {
            scales.extend([(duration * of.weighted_like().per(queue), f64::NEG_INFINITY); LEVELS]);
            quantities.extend([Quantity { matters_from: least_share, ..Quantity::up_to(1.0) }; LEVELS]);
        }
        let tail = histogram.zip(tail_of(statistics, queue));
        let setup = Setup {
            is_stationary: true,
            end,
            statistics: statistics.to_vec(),
            histogram: histogram.map(|it| (it.of, it.levels)),
            quantities,
            limiting: tail.map_or(0..0, |(histogram, (_, level))| 1..2 + histogram.levels.place_of(level)),
            least_replications: least_replications(queue, duration, context),
        };
        Simulator::new(queue, setup, Self { warm_up, end, scales, first_level: statistics.len() })
    }
}

fn least_replications(queue: Queue, duration: f64, context: &Context) -> u64 {
    let models = queue.traffic.varying().filter(|class| class.source.as_trace().is_none());
    let states_in_a_run = (duration / largest(models.map(|class| class.source.memory())).max(0.0)).max(1.0);
    let is_shortened = queue.traffic.holds_packets() && context.options.duration.is_none();
    if is_shortened { LEAST_AVERAGES.max((LEAST_STATES / states_in_a_run) as u64) } else { LEAST_AVERAGES }
}

/// About the most that a statistic could be, in a run of this length.
pub fn most_of(statistic: Statistic, queue: Queue, length: f64) -> f64 {
    match statistic {
        Statistic::Content => queue.most_content().min(queue.initial_content + highest_rate(queue) * length),
        Statistic::Wait => length.min(queue.longest_wait() / queue.capacity),
        _ => 1.0,
    }
}

/// A total rate that is practically never exceeded, even by traffic that has no peak. Sources in a given initial state
/// are far from their stationary distribution, so they count at their peak.
pub fn highest_rate(queue: Queue) -> f64 {
    let traffic = queue.traffic;
    let of_initial_state = |class: &Class| {
        let sources = class.initial.iter().map(|start| start.1.iter().sum::<u64>()).max();
        sources.map_or(0.0, |sources| sources as f64 * run_length::peak_of_one(class))
    };
    let stationary = traffic.mean_rate() + queue.capacity + 10.0 * traffic.rate_variance().sqrt();
    traffic.peak_rate().min(stationary + traffic.active().map(of_initial_state).sum::<f64>())
}

/// If the only statistic is a tail probability, this gives the histogram that holds it and the level of that tail.
pub fn tail_of(statistics: &[Statistic], queue: Queue) -> Option<(HistogramOf, f64)> {
    let (histogram, level) = match *statistics {
        [Statistic::Behind(level)] => (HistogramOf::Wait, level),
        [Statistic::Above(level)] => (HistogramOf::Content, level),
        // A fluid is lost at the buffer itself, not above it.
        [Statistic::LostVolume] => (HistogramOf::Found, queue.buffer.next_down()),
        _ => return None,
    };
    (level > 0.0).then_some((histogram, level))
}

impl Observation for Averages {
    fn observe<S: Station>(
        &self,
        mut arrivals: impl Arrivals<S>,
        mut station: S,
        worker: &mut Worker,
        readings: &mut [Reading],
    ) -> Option<()> {
        let mut run_until = |time: f64, station: &mut S, worker: &mut Worker| {
            arrivals.advance(time, station, worker).map(|()| station.advance(time))
        };
        for (time, is_observed) in [(self.warm_up, true), (self.end, false)] {
            run_until(time, &mut station, worker)?;
            station.observe(is_observed);
        }
        let mut time = self.end;
        while station.holds_observed() {
            time += DRAINING_STEP * time;
            worker.may_continue().and_then(|()| run_until(time, &mut station, worker))?;
        }
        for (place, (reading, &(divisor, least))) in readings.iter_mut().zip(&self.scales).enumerate() {
            let above_rounding = |value: f64| if value < least { 0.0 } else { value };
            *reading = read_with_twin(&station, |station| above_rounding(station.sum(place) / divisor));
        }
        Levels::accumulate(&mut readings[self.first_level..]);
        Some(())
    }
}
