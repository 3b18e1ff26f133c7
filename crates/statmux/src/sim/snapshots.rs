//! A queue at given times after its initial state, as means over many short runs.

use super::arrivals::Arrivals;
use super::averages::{highest_rate, most_of};
use super::runner::{Quantity, Reading, Worker};
use super::simulator::{Observation, Setup, Simulator, read_with_twin};
use super::station::{QueueState, Station};
use super::statistics::{ROUNDING, Statistic};
use crate::error::Result;
use crate::link::{Probe, Queue};
use crate::numeric::smallest;

/// The fewest replications. Each gives one reading of an event, and not an average over a long time.
const LEAST_SNAPSHOTS: u64 = 1000;
/// Runs of more packets than this make do with fewer, so that they fit the budget.
const LONG_RUN: f64 = 5000.0;
const LEAST_LONG_SNAPSHOTS: u64 = 200;
/// Packets are lost one at a time, so their rate of loss is read over a window around the time. It reaches to each
/// side by this share of the time, or of the shortest memory of the sources in a given state, in which that rate hardly changes. A window
/// twice as wide shows the bias, which widens the interval.
const WINDOW_SHARE: f64 = 0.05;

/// A reading is a weighted sum of the values of some probe at some times.
struct Term {
    time: f64,
    probe: Probe,
    reading: usize,
    weight: f64,
    /// Its weight in how much a coarser window would change the reading.
    coarsening: f64,
}

pub struct Snapshots {
    /// They are in time order.
    terms: Vec<Term>,
    is_tagged: bool,
}

impl Snapshots {
    /// A simulator that estimates each probe at its time. Losses come as a rate or a volume, and not yet as shares.
    pub fn simulator<'a>(queue: Queue<'a>, requests: &[(f64, Probe)]) -> Result<Simulator<'a, Self>> {
        let mut terms = Vec::new();
        for (reading, &(time, probe)) in requests.iter().enumerate() {
            match probe {
                Probe::Loss if queue.traffic.holds_packets() => terms.extend(loss_around(time, reading, queue)),
                _ => terms.push(Term { time, probe, reading, weight: 1.0, coarsening: 0.0 }),
            }
        }
        terms.sort_by(|a, b| a.time.total_cmp(&b.time));
        let asks = |is_asked: fn(&Probe) -> bool| requests.iter().any(|request| is_asked(&request.1));
        // Only the first sum is read. The other statistics make a station track what its state has to show.
        let statistics = [
            Some(Statistic::LostVolume),
            asks(|probe| *probe == Probe::MeanContent).then_some(Statistic::Content),
            asks(|probe| matches!(probe, Probe::Crowding(_))).then_some(Statistic::Crowding(0.0)),
        ];
        let quantity = |&(time, probe): &(f64, Probe)| Quantity::with_step_bias(most_at(queue, time, probe));
        let end = terms.last().map_or(0.0, |term| term.time);
        let is_long = queue.traffic.holds_packets() && end * queue.traffic.packet_rate() > LONG_RUN;
        let setup = Setup {
            is_stationary: false,
            end,
            statistics: statistics.into_iter().flatten().collect(),
            histogram: None,
            quantities: requests.iter().map(quantity).collect(),
            limiting: 0..0,
            least_replications: if is_long { LEAST_LONG_SNAPSHOTS } else { LEAST_SNAPSHOTS },
        };
        Simulator::new(queue, setup, Self { terms, is_tagged: queue.traffic.is_tagged() })
    }
}

/// The rate at which packets are lost around a time, from the lost volume at the ends of two windows.
fn loss_around(time: f64, reading: usize, queue: Queue) -> [Term; 4] {
    let unsettled = queue.traffic.varying().filter(|class| !class.initial.is_empty());
    let memories = unsettled.map(|class| class.source.memory());
    // At time 0 the window is as long as a small part of one packet.
    let least = queue.traffic.packet_unit().unwrap_or(0.0) / queue.capacity;
    let reach = WINDOW_SHARE * smallest(memories).min(time.max(least));
    // In a busy period that began at time 0, the loss comes and goes with each packet's time, so whole ones are spanned.
    let reach = if reach > least { (2.0 * reach / least).round() * 0.5 * least } else { reach };
    let ends = |reach: f64| {
        let (from, to) = ((time - reach).max(0.0), time + reach);
        [(from, -1.0 / (to - from)), (to, 1.0 / (to - from))]
    };
    let term = |time, weight, coarsening| Term { time, probe: Probe::LostVolume, reading, weight, coarsening };
    let [from, to] = ends(reach).map(|(time, weight)| term(time, weight, -weight));
    let [wide_from, wide_to] = ends(2.0 * reach).map(|(time, weight)| term(time, 0.0, weight));
    [wide_from, from, to, wide_to]
}

/// What a probe reads at one moment, when so much has been lost. Losses are a rate and a volume, not yet shares.
pub fn read_now(probe: Probe, state: QueueState, lost: f64) -> f64 {
    match probe {
        // Whole packets can rest exactly at a level, as they do at time 0 and during an outage.
        Probe::Overflow(level) => f64::from(state.content > level * (1.0 + ROUNDING)),
        Probe::Crowding(count) => f64::from(state.packets as f64 > count),
        Probe::Loss => state.losing,
        Probe::MeanContent => state.tagged_content,
        Probe::LostVolume | Probe::CumulativeLoss => lost,
    }
}

/// About the largest that a probe could read at this time.
pub fn most_at(queue: Queue, time: f64, probe: Probe) -> f64 {
    match probe {
        Probe::Overflow(_) | Probe::Crowding(_) => 1.0,
        Probe::Loss if queue.traffic.holds_packets() => {
            // One packet in the window is a far higher rate than the traffic ever has.
            let per_packet = loss_around(time, 0, queue)[2].weight * queue.traffic.packet_unit().unwrap_or(0.0);
            highest_rate(queue).max(per_packet)
        }
        Probe::Loss => highest_rate(queue),
        Probe::MeanContent => most_of(Statistic::Content, queue, time),
        Probe::LostVolume | Probe::CumulativeLoss => highest_rate(queue) * time,
    }
}

impl Observation for Snapshots {
    fn observe<S: Station>(
        &self,
        mut arrivals: impl Arrivals<S>,
        mut station: S,
        worker: &mut Worker,
        readings: &mut [Reading],
    ) -> Option<()> {
        station.observe(true);
        for term in &self.terms {
            arrivals.advance(term.time, &mut station, worker)?;
            station.advance(term.time);
            let Reading { value, coarsening } = read_with_twin(&station, |station| {
                // The backlog at time 0 belongs to no class, but is part of what the whole queue holds.
                let state = station.state();
                let tagged_content = if self.is_tagged { state.tagged_content } else { state.content };
                read_now(term.probe, QueueState { tagged_content, ..state }, station.sum(0))
            });
            readings[term.reading].value += term.weight * value;
            readings[term.reading].coarsening += term.weight * coarsening + term.coarsening * value;
        }
        Some(())
    }
}
