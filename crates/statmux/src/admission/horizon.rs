//! The states from which the target holds at every time up to a horizon.
//!
//! [`Lookahead`] bounds what may happen from the present state. Where the horizon is long, the exact steady state gives
//! a closer bound, by coupling. With some probability, a stationary link with at least these sources has at least as
//! many on as the present one. From such a state it fares no better than the present one would with no backlog. So the
//! present link's lost rate or overflow probability never exceeds the stationary one divided by that probability, plus
//! what the backlog adds.

use super::MOST_CLASSES;
use super::lookahead::{Cohort, Lookahead, Start, State, TwoState};
use super::table::{Depth, Table};
use crate::answer::{Size, Target};
use crate::error::{Error, Result};
use crate::link::{Multiplexer, Queue};
use crate::numeric::smallest;
use crate::queue::Bracket;
use crate::study::Options;
use crate::traffic::Class;

/// Binomial tails are tabulated for up to so many sources, which takes 1 MB. With more sources, the other bounds are
/// closer.
const MOST_WITH_TAILS: usize = 512;

/// A class that the controller admits.
#[derive(Debug, Clone)]
struct Controlled {
    /// The lowest rate of one source.
    floor: f64,
    /// For each count of sources, the stationary probability that at least each number is on. A constant class has
    /// none.
    tails: Option<Vec<Vec<f64>>>,
}

impl Controlled {
    /// The probability that at least so many of `count` stationary sources are on. Beyond the table it is taken as 0.
    fn probability_of_at_least(&self, on: u64, count: u64) -> f64 {
        let Some(tails) = self.tails.as_ref().filter(|_| on > 0) else { return 1.0 };
        usize::try_from(count).ok().and_then(|count| tails.get(count)).map_or(0.0, |tail| tail[on as usize])
    }
}

#[derive(Debug, Clone)]
pub struct Horizon {
    controlled: Vec<Controlled>,
    /// The sizes of the uncontrolled classes' cohorts, which come first, and their lowest total rate.
    background: Vec<f64>,
    background_floor: f64,
    capacity: f64,
    buffer: f64,
    packet: Option<f64>,
    lookahead: Lookahead,
    steady: Table,
}

impl Horizon {
    /// `empty` is a link with one queue and none of the controlled classes, which are at `indices` in it.
    pub fn new(
        empty: &Multiplexer,
        indices: &[usize],
        target: Target,
        horizon: f64,
        options: &Options,
    ) -> Result<Self> {
        let packet = one_packet_size(empty);
        let empty = &as_a_safe_fluid(&with_buffer_as_amount(empty, packet)?, indices)?;
        let queue = empty.queue()?;
        let (mut cohorts, mut background, mut controlled) = (Vec::new(), Vec::new(), Vec::new());
        for class in empty.traffic.varying() {
            require_no_initial_state(class)?;
            cohorts.extend(two_state(class)?.map(|source| Cohort { source, start: Start::Stationary }));
            background.push(class.count as f64);
        }
        for class in indices.iter().map(|&index| &empty.traffic.classes[index]) {
            let source = two_state(class)?;
            let both = |source| [Start::Off, Start::On].map(|start| Cohort { source, start });
            cohorts.extend(source.into_iter().flat_map(both));
            let filling = (queue.capacity / class.source.mean()).ceil() as usize;
            let tails = source.map(|source| binomial_tails(source.distribution(), filling.min(MOST_WITH_TAILS)));
            controlled.push(Controlled { floor: class.source.range().0, tails });
        }
        let floors: Vec<f64> = controlled.iter().map(|class| class.floor).collect();
        Ok(Self {
            lookahead: Lookahead::new(queue, cohorts, &floors, target, horizon)?,
            steady: Table::new(empty, indices, target, Depth::BelowTarget, options)?,
            background_floor: empty.traffic.lowest_rate(),
            capacity: queue.capacity,
            buffer: queue.buffer,
            packet,
            controlled,
            background,
        })
    }

    /// Takes a count for each controlled class, and how many of those are on.
    pub fn holds(&self, counts: &[u64], active: &[u64], backlog: Size) -> bool {
        let backlog = match (backlog, self.packet) {
            (Size::Amount(amount), _) => amount,
            (Size::Time(time), _) => time * self.capacity,
            (Size::Packets(count), Some(packet)) => count * packet,
            (Size::Packets(_), None) => return false,
        };
        let (mut sizes, mut cohorts) = ([0.0; 2 * MOST_CLASSES], self.background.len());
        sizes[..cohorts].copy_from_slice(&self.background);
        let mut floor = self.background_floor;
        for ((class, &count), &on) in self.controlled.iter().zip(counts).zip(active) {
            floor += count as f64 * class.floor;
            if class.tails.is_some() {
                (sizes[cohorts], sizes[cohorts + 1]) = ((count - on) as f64, on as f64);
                cohorts += 2;
            }
        }
        let present = State { sizes: &sizes[..cohorts], floor, backlog };
        self.lookahead.holds(&present, self.risk_from_empty(counts, active))
    }

    /// A bound on the lost rate or the overflow probability at all times, with no backlog. It may be infinite.
    fn risk_from_empty(&self, counts: &[u64], active: &[u64]) -> f64 {
        let probability =
            |class: usize, count: u64| self.controlled[class].probability_of_at_least(active[class], count);
        let searched = self.steady.searched();
        let of_others: f64 = (0..counts.len()).filter(|&c| c != searched).map(|c| probability(c, counts[c])).product();
        let over_probability = |(count, risk): (u64, f64)| match of_others * probability(searched, count) {
            both if both.is_normal() => risk / both,
            _ => f64::INFINITY,
        };
        smallest(self.steady.risks(counts).map(over_probability))
    }

    /// Whether the target holds from the worst state, with all sources on and the buffer full.
    pub fn holds_at_worst(&self, counts: &[u64]) -> bool {
        self.holds(counts, counts, Size::Amount(self.buffer))
    }
}

/// The link as a fluid that fares no better than its packets, however many controlled sources fill it.
fn as_a_safe_fluid(empty: &Multiplexer, indices: &[usize]) -> Result<Multiplexer> {
    let (queue, mut full) = (empty.queue()?, empty.traffic.clone());
    for &index in indices {
        let filling = queue.capacity / full.classes[index].source.mean();
        full.classes[index].resize(filling.ceil() as u64);
    }
    if !full.holds_packets() {
        return empty.as_fluid();
    }
    let room = queue.buffer - Bracket::new(Queue { traffic: &full, ..queue })?.margin;
    let refusal = "packets that coincide could fill this buffer, which a controller with a horizon cannot follow; \
                   leave out the horizon";
    (room >= 0.0).then_some(()).ok_or_else(|| Error::not_applicable(refusal))?;
    empty.as_fluid()?.with_buffer(Size::Amount(room))
}

/// The size of one packet, unless that depends on the mix of classes.
fn one_packet_size(link: &Multiplexer) -> Option<f64> {
    let first = link.traffic.classes.first()?.packet;
    link.traffic.packet.or(first.filter(|_| link.traffic.classes.iter().all(|class| class.packet == first)))
}

fn with_buffer_as_amount(link: &Multiplexer, packet: Option<f64>) -> Result<Multiplexer> {
    let Some(Size::Packets(count)) = link.buffer() else { return Ok(link.clone()) };
    let refusal = "a controller with a horizon needs the buffer as an amount or a time where packets differ in size";
    link.clone().with_buffer(Size::Amount(count * packet.ok_or_else(|| Error::not_applicable(refusal))?))
}

/// Returns `None` for a constant class.
fn two_state(class: &Class) -> Result<Option<TwoState>> {
    let source = TwoState::of(&class.source);
    if source.is_none() && !class.source.is_constant() {
        return Err(Error::not_applicable(format!(
            "a controller with a horizon takes sources that are constant, or have two states with exponential times, \
             and {:?} is neither; ask admit with a horizon for each state",
            class.name
        )));
    }
    Ok(source)
}

/// A decision may come at any time, so the state that a class had at time 0 says nothing.
fn require_no_initial_state(class: &Class) -> Result<()> {
    let refusal = || {
        let advice = "control it too, or leave out its initial state, and it is taken in its steady state";
        Error::invalid("initial", format!("{:?} has an initial state but is not controlled; {advice}", class.name))
    };
    class.initial.is_empty().then_some(()).ok_or_else(refusal)
}

/// For each count up to `most`, the probability that at least each number of them is on.
fn binomial_tails([off, on]: [f64; 2], most: usize) -> Vec<Vec<f64>> {
    let with_one_more = |tail: &Vec<f64>| {
        let at_least = |number: usize| on * tail[number - 1] + off * tail.get(number).unwrap_or(&0.0);
        Some(std::iter::once(1.0).chain((1..=tail.len()).map(at_least)).collect())
    };
    std::iter::successors(Some(vec![1.0]), with_one_more).take(most + 1).collect()
}
