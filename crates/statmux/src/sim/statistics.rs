//! What a station measures of the tagged traffic: a sum for each statistic, and a histogram if one is wanted.

use super::histogram::{LEVELS, Levels};
use crate::error::Result;
use crate::link::{Probe, Queue};
use crate::traffic::Role;

/// Times and contents are sums that gather rounding, so a wait or a level is passed only by more than this share.
pub const ROUNDING: f64 = 1e-9;

/// What a station adds up over the traffic and the time that it observes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Statistic {
    LostVolume,
    LostPackets,
    /// The time for which the content exceeds this amount.
    Above(f64),
    /// The time for which there are more packets than this.
    Crowding(f64),
    /// The integral of the content over time.
    Content,
    /// The waiting time, up to the start of service.
    Wait,
    /// The admitted packets that wait for longer than the link takes to send this amount.
    Behind(f64),
}

impl Statistic {
    pub fn of(probe: Probe) -> Result<Self> {
        Ok(match probe {
            Probe::Loss => Self::LostVolume,
            Probe::Overflow(level) => Self::Above(level),
            Probe::Crowding(count) => Self::Crowding(count),
            Probe::MeanContent => Self::Content,
            Probe::LostVolume | Probe::CumulativeLoss => return Err(probe.not_offered()),
        })
    }

    /// The probe that it is the share of, if it is a loss or a tail of the content.
    pub fn as_probe(self) -> Option<Probe> {
        match self {
            Self::LostVolume => Some(Probe::Loss),
            Self::Above(level) => Some(Probe::Overflow(level)),
            Self::Crowding(count) => Some(Probe::Crowding(count)),
            _ => None,
        }
    }

    /// Whether the buffer and the longest wait leave it no value but 0.
    pub fn is_ruled_out(self, queue: Queue, longest_wait: f64) -> bool {
        match self {
            Self::LostVolume | Self::LostPackets => queue.buffer.is_infinite(),
            Self::Behind(level) => level >= longest_wait,
            Self::Above(level) => level >= queue.most_content(),
            Self::Content | Self::Wait => queue.buffer == 0.0,
            Self::Crowding(_) => false,
        }
    }

    /// Whether it gives a mean, and not a probability.
    pub fn is_mean(self) -> bool {
        matches!(self, Self::Content | Self::Wait)
    }

    /// The divisor that turns its sum over a unit of time into a share or a mean, of the time or of the tagged traffic
    /// that is offered. A fluid's volume counts as its packets.
    pub fn per(self, queue: Queue) -> f64 {
        let traffic = queue.traffic;
        match self {
            Self::Above(_) | Self::Crowding(_) | Self::Content => 1.0,
            _ if self == Self::LostVolume || !traffic.holds_packets() => traffic.tagged_rate(),
            _ if traffic.is_tagged() => traffic.keeping(|role| role == Role::Tagged).packet_rate(),
            _ => traffic.packet_rate(),
        }
    }
}

/// The amount whose distribution a histogram holds.
#[derive(Clone, Copy, PartialEq)]
pub enum HistogramOf {
    /// The waiting time times the capacity, for each packet that is admitted.
    Wait,
    /// What the queue would hold with an arrival, weighted by its size. Counted packets have the mean size.
    Found,
    /// The content, weighted by time.
    Content,
}

impl HistogramOf {
    /// A statistic with the same [divisor](Statistic::per).
    pub fn weighted_like(self) -> Statistic {
        match self {
            Self::Wait => Statistic::Wait,
            Self::Found => Statistic::LostVolume,
            Self::Content => Statistic::Content,
        }
    }
}

#[derive(Clone)]
pub struct QueueStatistics<'a> {
    pub statistics: &'a [Statistic],
    /// Each statistic's sum, followed by the histogram's mass between each level and the next.
    pub sums: Vec<f64>,
    pub histogram: Option<(HistogramOf, Levels)>,
    capacity: f64,
    /// Whether what arrives now, and the time that passes now, are observed.
    pub is_open: bool,
    /// The content is counted up to this time only.
    pub content_until: f64,
    /// The tagged traffic that was admitted: its packets, or its volume if it is a fluid.
    pub taken: f64,
    /// The busy periods that added to the first sum, and that sum when the last of them ended.
    pub episodes: usize,
    before_episode: f64,
}

/// The share of a linear move from one value to another that lies above a level.
fn share_above(level: f64, from: f64, to: f64) -> f64 {
    let (low, high) = (from.min(to), from.max(to));
    if high <= level * (1.0 + ROUNDING) {
        0.0
    } else if low >= level {
        1.0
    } else {
        (high - level) / (high - low)
    }
}

impl<'a> QueueStatistics<'a> {
    /// It observes nothing until [`is_open`](Self::is_open) is set.
    pub fn new(statistics: &'a [Statistic], histogram: Option<(HistogramOf, Levels)>, capacity: f64) -> Self {
        Self {
            statistics,
            sums: vec![0.0; statistics.len() + if histogram.is_some() { LEVELS } else { 0 }],
            histogram,
            capacity,
            is_open: false,
            content_until: f64::INFINITY,
            taken: 0.0,
            episodes: 0,
            before_episode: 0.0,
        }
    }

    pub fn follows_waits(&self) -> bool {
        self.statistics.iter().any(|statistic| statistic.is_mean() || matches!(statistic, Statistic::Behind(_)))
    }

    pub fn follows_levels(&self) -> bool {
        self.statistics.iter().any(|statistic| matches!(statistic, Statistic::Above(_) | Statistic::Crowding(_)))
    }

    #[inline(always)]
    pub fn add(&mut self, reading: impl Fn(Statistic) -> f64) {
        self.sums.iter_mut().zip(self.statistics).for_each(|(sum, &statistic)| *sum += reading(statistic));
    }

    /// Records a loss. `count` is a number of packets, or for a fluid the volume again.
    pub fn lose(&mut self, volume: f64, count: f64) {
        self.add(|statistic| match statistic {
            Statistic::LostVolume => volume,
            Statistic::LostPackets => count,
            _ => 0.0,
        });
    }

    /// Adds to the integral of the tagged classes' own content.
    pub fn add_content(&mut self, integral: f64) {
        self.add(|statistic| if statistic == Statistic::Content { integral } else { 0.0 });
    }

    /// Records a time in which the tagged queue holds this many packets, and its content moves linearly.
    pub fn hold(&mut self, length: f64, (from, to): (f64, f64), packets: usize) {
        self.add(|statistic| match statistic {
            Statistic::Above(level) => length * share_above(level, from, to),
            Statistic::Crowding(count) => length * f64::from(packets as f64 > count),
            _ => 0.0,
        });
        self.spread(HistogramOf::Content, length, (from, to));
    }

    /// Records `count` packets, or that volume of fluid, whose waits are uniform between two times. They add `content`
    /// to the integral of the content.
    #[inline]
    pub fn wait(&mut self, count: f64, (first, last): (f64, f64), content: f64) {
        let (from, to) = (first.min(last) * self.capacity, first.max(last) * self.capacity);
        self.add(|statistic| match statistic {
            Statistic::Wait => count * first.midpoint(last),
            Statistic::Behind(level) => count * share_above(level, from, to),
            Statistic::Content => content,
            _ => 0.0,
        });
        self.spread(HistogramOf::Wait, count, (from, to));
    }

    /// Adds a mass that is uniform between two amounts, if this is the histogram that is kept.
    #[inline(always)]
    pub fn spread(&mut self, histogram: HistogramOf, count: f64, (one, other): (f64, f64)) {
        let (from, to, counts) = (one.min(other), one.max(other), &mut self.sums[self.statistics.len()..]);
        let Some((_, levels)) = self.histogram.filter(|kept| kept.0 == histogram && to > 0.0) else { return };
        let (lowest, highest, mut left) = (levels.place_of(from), levels.place_of(to), count);
        let density = count / (to - from);
        for (place, within) in (lowest..highest).zip(&mut counts[lowest..highest]) {
            let above = density * (to - levels.at(place + 1));
            *within += left - above;
            left = above;
        }
        counts[highest] += left;
    }

    /// Records the end of a busy period of the tagged queue.
    #[inline]
    pub fn end_episode(&mut self) {
        if let Some(&sum) = self.sums.first().filter(|sum| **sum > self.before_episode) {
            (self.episodes, self.before_episode) = (self.episodes + 1, sum);
        }
    }
}
