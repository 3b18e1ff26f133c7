//! Rare events in a packet queue. See docs/methods/packets.md.
//!
//! A path is drawn backward from now under a mixture of tilts, until the queue has forgotten all before it. Its
//! packets are then run forward through the queue, and the youngest are observed. A short busy period is a pile-up
//! of packets, and a long one a burst. They need tilts and observations of very different lengths, so each kind is
//! counted from a path of its own.

use std::ops::Range;

use super::aims::{Goal, LIKELY_WITHIN, Past, Scale, Scout, Window, least_exponent};
use super::flows::Flows;
use super::forward::{COST_OF_PACKET, MOST_KEPT_PACKETS};
use super::rewind::{Ending, Rewind};
use super::tilt::Tilt;
use crate::error::Result;
use crate::method::context::Context;
use crate::method::packets::port::{Gauge, Port};
use crate::method::simulate::mixture::{
    Aim, FALLBACK_SHARE, LEAST_LN_UNIT, LEAST_WEIGHTED_PATHS, Mixture, Path, TEMPERING,
};
use crate::method::simulate::runner::{Experiment, Quantity, Reading, Worker};
use crate::model::class::Class;
use crate::model::queue::Queue;
use crate::numeric::{dot, largest, smallest};

/// From this load no window is unlikely, and paths are drawn with no tilt.
const MOST_AIMED_LOAD: f64 = 0.999;
/// A path reaches this many times as far back as the longest likely window, if nothing ends it before.
const HORIZON_MARGIN: f64 = 1.25;
/// A tilt suits the packets within about a window over its exponent. Observing a few times that took the least
/// time to a given precision, for pile-ups and for bursts.
const OBSERVED_SPANS: (f64, f64) = (3.0, 2.0);
/// Pile-ups are observed for as short a time as suits all the windows whose exponent is within this of the best.
const OBSERVED_WITHIN: f64 = 6.0;
/// An exponent counts as at least this, so that the observation is no longer than a part of the window.
const LEAST_EXPONENT: f64 = 2.0;
/// A rise of so many buffers and so many packets leaves the queue full, whatever it held.
const FILLING_BUFFERS: f64 = 2.0;
const FILLING_PACKETS: f64 = 4.0;
/// So many packets with no largest size are taken to be no more than twice their mean sum, and ten more.
const SIZE_MARGIN: (f64, f64) = (2.0, 10.0);
/// A tilted path moves at about this share of the link's slack, for an estimate of its length.
const USUAL_SPEED: f64 = 0.3;
/// Beyond this exponent a chance is too small for a double, even that of one packet.
const UNDERFLOW_FROM: f64 = 700.0;
/// Paths that cost more than this may stop after fewer replications, which is a less sure spread.
const LONG_PATH: f64 = 1e5;
const LEAST_LONG_PATHS: u64 = 300;

/// A tilt, with what is worked out from it once.
struct Prepared {
    tilt: Tilt,
    flows: [Flows; 2],
    /// ln E e^reward: of the constant streams, and of a Markov source in each phase if its phases are tilted.
    of_constant: f64,
    of_phases: Vec<f64>,
}

/// The paths for one scale.
struct Stratum {
    scale: Scale,
    /// It counts the packets that come this long into a busy period.
    ages: Range<f64>,
    mixture: Mixture,
    tilts: Vec<Prepared>,
    observed: f64,
}

pub struct Aimed<'a> {
    queue: Queue<'a>,
    gauge: Gauge,
    past: &'a Past,
    strata: Vec<Stratum>,
    untilted: Prepared,
    horizon: f64,
    /// The event's chance is roughly e to minus this.
    exponent: f64,
}

impl Prepared {
    fn new(past: &Past, tilt: Tilt, scale: Scale) -> Self {
        let of_phases = if scale == Scale::Packet { past.frozen_worth(&tilt) } else { past.space.no_worth() };
        Self { flows: tilt.flows(&past.flows), of_constant: past.constant_cumulant(&tilt), of_phases, tilt }
    }

    /// ln of the density of a path's phases and Poisson packets under this tilt, over their true one.
    fn ln_density(&self, past: &Past, rewind: &Rewind, counts: &[f64]) -> f64 {
        let tilt = &self.tilt;
        let of_streams: f64 = rewind.phases.iter().map(|&(stream, phase)| tilt.reward(stream, phase)).sum();
        let up_to = |age: f64| {
            let count = rewind.poisson.partition_point(|packet| packet.0 < age);
            (count as f64, count.checked_sub(1).map_or(0.0, |last| rewind.poisson[last].1))
        };
        let ((count, counted_amount), (_, amount)) = (up_to(tilt.counted_until), up_to(tilt.until));
        let of_poisson = tilt.per_packet * count + tilt.per_amount * (amount - counted_amount);
        let normaliser = self.of_constant + dot(counts, &self.of_phases) + tilt.flow_cumulant(&past.flows, rewind.age);
        of_streams + of_poisson - normaliser
    }
}

impl Stratum {
    fn new(past: &Past, scale: Scale, ages: Range<f64>, grid: &[f64], windows: &[Window]) -> Self {
        let tilts: Vec<Prepared> = windows.iter().map(|window| Prepared::new(past, window.tilt, scale)).collect();
        let best = least_exponent(windows);
        let ln_weight = |window: &Window| TEMPERING * (best - window.exponent);
        let aim = |it: &Window| Aim { window: it.places.clone(), tilt: it.tilt.per_amount, ln_weight: ln_weight(it) };
        let aims: Vec<Aim> = windows.iter().map(aim).collect();
        let plain = Mixture::homogeneous(past.space.clone(), past.space.no_worth());
        let mixture = match scale {
            Scale::Packet => plain.with_starts(&aims, |i| tilts[i].of_phases.clone()),
            Scale::Burst => {
                let grid = grid[..=windows.iter().map(|window| window.places.end).max().unwrap_or(0)].to_vec();
                plain.with_led_aims(grid, &aims, &past.counting_space, |i| windows[i].tilt.per_packet)
            }
        };
        Self { scale, ages, mixture, tilts, observed: observed_time(past, scale, windows) }
    }

    fn untilted(past: &Past, observed: f64) -> Self {
        let mixture = Mixture::homogeneous(past.space.clone(), past.space.no_worth());
        Self { scale: Scale::Burst, ages: 0.0..f64::INFINITY, mixture, tilts: Vec::new(), observed }
    }
}

/// For how long the youngest packets are observed: as long as the tilts, which are aimed at now, still suit them.
fn observed_time(past: &Past, scale: Scale, windows: &[Window]) -> f64 {
    let best = least_exponent(windows);
    let exponent = best.max(LEAST_EXPONENT);
    let length = |it: &Window| if it.tilt.counted_until > 0.0 { it.tilt.counted_until } else { it.tilt.until };
    if scale == Scale::Packet {
        let likely = windows.iter().filter(|window| window.exponent < best + OBSERVED_WITHIN);
        return OBSERVED_SPANS.0 * smallest(likely.map(length)) / exponent;
    }
    let weight = |window: &Window| (best - window.exponent).exp();
    let usual = windows.iter().map(|it| weight(it) * length(it)).sum::<f64>() / windows.iter().map(weight).sum::<f64>();
    // Where the sources hardly change within a window, shifting it changes little of what it holds.
    let while_steady = 0.5 * (usual * past.space.shortest_memory() / exponent).sqrt();
    while_steady.max(OBSERVED_SPANS.1 * usual / exponent)
}

/// What the queue must reach for a gauge to read anything. `None` for a mean.
fn goal_of(queue: Queue, gauge: Gauge) -> Option<Goal> {
    let sizes = queue.traffic.packet_sizes()?;
    let of_count = |count: f64| {
        if sizes.are_alike() || count == 0.0 { Goal::Work(count * sizes.mean) } else { Goal::Count(count) }
    };
    Some(match gauge {
        Gauge::LostVolume | Gauge::LostPackets => queue.room().map_or(Goal::Work(queue.buffer), of_count),
        Gauge::Above(level) => Goal::Work(level),
        Gauge::Behind(level) => Goal::Work(level + sizes.mean),
        Gauge::Crowding(count) => of_count(count),
        Gauge::Content | Gauge::Wait => return None,
    })
}

impl<'a> Aimed<'a> {
    /// `None` if there is nothing to aim at, or no end to a path.
    pub fn new(past: &'a Past, queue: Queue<'a>, gauge: Gauge, context: &Context) -> Result<Option<Self>> {
        let Some(goal) = goal_of(queue, gauge) else { return Ok(None) };
        let untilted = Prepared::new(past, Tilt::default(), Scale::Burst);
        let mut aimed =
            Self { queue, gauge, past, strata: Vec::new(), untilted, horizon: f64::INFINITY, exponent: 0.0 };
        if queue.load() >= MOST_AIMED_LOAD && !queue.never_fills() {
            aimed.strata.push(Stratum::untilted(past, aimed.forgetting_time()));
            // With nothing random, a queue that has just filled is not yet in its steady state.
            let forgets = queue.buffer.is_finite() && queue.traffic.varying().next().is_some();
            return Ok(Some(aimed).filter(|it| forgets && it.fits_in_memory()));
        }
        let scout = Scout::new(past, queue, goal);
        let mut short = scout.windows(Scale::Packet, context)?;
        let has_bursts = past.packet_scale.is_finite();
        let mut long = if has_bursts { scout.windows(Scale::Burst, context)? } else { Vec::new() };
        let best = least_exponent(&short).min(least_exponent(&long));
        short.retain(|window| window.exponent < best + LIKELY_WITHIN);
        long.retain(|window| window.exponent < best + LIKELY_WITHIN);
        let line = match (short.is_empty(), long.is_empty()) {
            (true, _) => 0.0,
            (_, true) => f64::INFINITY,
            _ => past.packet_scale,
        };
        for (scale, ages, windows) in [(Scale::Packet, 0.0..line, &short), (Scale::Burst, line..f64::INFINITY, &long)] {
            aimed.strata.extend((!windows.is_empty()).then(|| Stratum::new(past, scale, ages, &scout.grid, windows)));
        }
        aimed.horizon = HORIZON_MARGIN * largest(short.iter().chain(&long).map(|window| window.tilt.until));
        Ok(Some(Self { exponent: best, ..aimed })
            .filter(|it| best.is_finite() && (it.underflows() || it.fits_in_memory())))
    }

    fn fits_in_memory(&self) -> bool {
        self.cost() / COST_OF_PACKET < MOST_KEPT_PACKETS
    }

    /// The packets that an untilted path observes, on average, if they are fewer than one.
    fn share_with_a_packet(&self) -> f64 {
        (smallest(self.strata.iter().map(|stratum| stratum.observed)) * self.queue.traffic.packet_rate()).min(1.0)
    }

    /// Minus the logarithm of the event's chance, roughly, once a packet has come.
    pub fn rarity(&self) -> f64 {
        self.exponent + self.share_with_a_packet().ln()
    }

    /// Whether its chance is below the least that is ever reported.
    pub fn underflows(&self) -> bool {
        self.exponent > UNDERFLOW_FROM
    }

    /// The most work that so many packets can be.
    fn work_of(&self, count: f64) -> f64 {
        let is_staged = self.past.flows.each.iter().any(|flow| flow.stages > 0.0);
        self.past.largest_packet() * if is_staged { SIZE_MARGIN.0 * count + SIZE_MARGIN.1 } else { count }
    }

    fn most_work(&self) -> f64 {
        self.queue.room().map_or(self.queue.buffer, |room| self.work_of(room))
    }

    /// Roughly how far back a path goes.
    fn forgetting_time(&self) -> f64 {
        let speed = self.queue.slack().abs().max(self.queue.traffic.rate_variance().sqrt());
        self.horizon.min(self.most_work() / (USUAL_SPEED * speed))
    }

    fn ending(&self, stratum: &Stratum) -> Ending {
        let level = match self.gauge {
            _ if self.queue.buffer.is_finite() => FILLING_BUFFERS * self.most_work(),
            Gauge::Above(level) | Gauge::Behind(level) => level,
            Gauge::Crowding(count) => self.work_of(count),
            _ => f64::INFINITY,
        };
        Ending {
            capacity: self.queue.capacity,
            observed: stratum.observed,
            emptying: self.most_work(),
            filling: level + FILLING_PACKETS * self.past.largest_packet(),
            long_from: stratum.observed + if self.strata.len() > 1 { self.past.packet_scale } else { 0.0 },
        }
    }

    fn ln_unit(&self) -> f64 {
        (-self.exponent).max(LEAST_LN_UNIT)
    }

    /// The sum of the gauge over the packets that a stratum observes, which are given from the youngest.
    fn observe(&self, stratum: &Stratum, packets: &[(f64, f64)]) -> f64 {
        let (mut port, mut sum) = (Port::new(self.queue, &[self.gauge]), 0.0);
        let oldest = packets.last().map_or(0.0, |packet| packet.0);
        let mut busy_since = oldest;
        for &(age, size) in packets.iter().rev() {
            let arrival = port.offer(oldest - age, size);
            busy_since = if arrival.found > 0.0 { busy_since } else { age };
            if age < stratum.observed && stratum.ages.contains(&(busy_since - age)) {
                sum += port.read(self.gauge, arrival);
            }
        }
        sum
    }

    /// One weighted path's reading. `None` if the run has to end.
    fn sample(&self, stratum: &Stratum, worker: &mut Worker) -> Option<f64> {
        let mut path: Path = stratum.mixture.start(worker);
        let (drawn, counts) = (path.aim.map_or(&self.untilted, |aim| &stratum.tilts[aim]), path.jumps.counts.clone());
        let tilted = (stratum.scale, &drawn.tilt, &drawn.flows);
        let mut rewind = Rewind::new(self.past, self.ending(stratum), tilted, &counts, &mut worker.random);
        while path.advance(stratum.observed + self.horizon, &mut rewind, worker)? && !rewind.has_ended {
            worker.may_continue()?;
        }
        worker.transitions += rewind.packets.len() as u64;
        let sum = self.observe(stratum, &rewind.packets);
        if sum == 0.0 {
            return Some(0.0);
        }
        let ln_weight = path.ln_weight_beside(|aim| stratum.tilts[aim].ln_density(self.past, &rewind, &counts));
        Some(sum / (stratum.observed * self.gauge.per(self.queue)) * (ln_weight - self.ln_unit()).exp())
    }
}

impl Experiment for Aimed<'_> {
    fn quantities(&self) -> Vec<Quantity> {
        // What one path could read, if it were drawn with no tilt.
        let most = 1.0 / (FALLBACK_SHARE * self.share_with_a_packet());
        vec![Quantity { unit: self.ln_unit().exp(), ..Quantity::up_to(most) }]
    }

    fn cost(&self) -> f64 {
        let (past, traffic) = (self.past, self.queue.traffic);
        let senders = |class: &Class| class.count as f64 * class.senders as f64;
        let (rate, starting) =
            (traffic.packet_rate() + past.space.event_rate(), traffic.active().map(senders).sum::<f64>());
        let of_stratum =
            |it: &Stratum| rate * (it.observed + self.forgetting_time()) + starting + it.tilts.len() as f64;
        COST_OF_PACKET * self.strata.iter().map(of_stratum).sum::<f64>()
    }

    fn least_replications(&self) -> u64 {
        if self.cost() > LONG_PATH { LEAST_LONG_PATHS } else { LEAST_WEIGHTED_PATHS }
    }

    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
        readings[0].value = self.strata.iter().map(|stratum| self.sample(stratum, worker)).sum::<Option<f64>>()?;
        Some(())
    }
}
