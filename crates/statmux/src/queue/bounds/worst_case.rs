//! `worst-case`: the greatest backlog that the sources could ever build. A buffer of that size loses nothing, and the
//! method says nothing of a smaller one. See docs/methods/worst-case.md.
//!
//! The backlog of token buckets is from R. Cruz, "A calculus for network delay", 1991.

use crate::answer::{Figure, Kind, Method, QueueKind};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue};
use crate::queue::offer::{Offer, Order, TAILS};
use crate::queue::solver::{Solver, Steady};
use crate::study::Context;
use crate::traffic::{Class, Model, SAME_RATE, Source, Trace, TrafficKind};

/// An upper bound for every kind of traffic that has something random in it.
pub const BOUNDS_ANY_TRAFFIC: &[(TrafficKind, Kind)] = {
    use {Kind::UpperBound as Bound, TrafficKind::*};
    &[(Models, Bound), (Gaussian, Bound), (Untimed, Bound), (Copies, Bound), (Regulated, Bound)]
};

pub struct WorstCase(pub QueueKind);

struct Worst<'a> {
    queue: Queue<'a>,
    /// Infinite if no limit is known.
    backlog: f64,
    /// Whether a backlog above the buffer or the level is known to happen, not merely not ruled out.
    is_reached: bool,
}

impl Solver for WorstCase {
    fn offer(&self) -> Offer {
        Offer {
            kinds: BOUNDS_ANY_TRAFFIC,
            queue: self.0,
            steady: TAILS,
            shows_zero: true,
            // For packets it is the only bound, and says far less than an approximation does.
            order: if self.0 == QueueKind::Packets { Order::Last } else { Order::AsListed },
            ..Offer::APPROXIMATION
        }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        let lingers = queue.traffic.varying().all(|class| can_stay_at_peak(&class.source));
        let is_reached = lingers || queue.buffer == 0.0 && queue.traffic.trace().is_none();
        if self.0 == QueueKind::Fluid {
            return Ok(Box::new(Worst { queue, backlog: worst_backlog(queue), is_reached }));
        }
        // Where the packets' sizes differ, a number of them may or may not hold the worst backlog.
        let are_alike = queue.traffic.packet_sizes().is_some_and(|sizes| sizes.are_alike());
        let backlog = worst_backlog(queue) + queue.traffic.one_packet_from_each();
        Ok(Box::new(Worst { queue, backlog, is_reached: lingers && (are_alike || backlog.is_infinite()) }))
    }
}

/// Whether a backlog fits, up to rounding error, since round numbers often fit exactly.
pub fn fits(backlog: f64, room: f64) -> bool {
    backlog <= room * (1.0 + SAME_RATE)
}

fn can_stay_at_peak(source: &Source) -> bool {
    match &source.0 {
        // Bursts that can follow each other at once are as good as one long one.
        Model::Chain(chain) if chain.as_on_off().is_some_and(|(.., off)| off.can_be_brief()) => true,
        Model::Chain(chain) => {
            chain.rates.iter().zip(&chain.holding).any(|(&rate, time)| rate == chain.peak() && !time.is_deterministic())
        }
        Model::Modulated(modulated) => can_stay_at_peak(&modulated.payload),
        Model::Untimed { .. } | Model::Trace(_) => false,
        Model::Constant(_) | Model::Bursts(_) | Model::Poisson(_) | Model::Gaussian(_) | Model::Regulated(_) => true,
    }
}

/// The greatest backlog of one source that is served at this rate, which is at least its mean. `None` unless the source
/// is periodic or a trace.
fn backlog_of(source: &Source, rate: f64) -> Option<f64> {
    match &source.0 {
        Model::Trace(trace) => Some(backlog_going_round(trace, rate)),
        Model::Chain(chain) => {
            let (peak, on, off) = chain.as_on_off()?;
            (on.is_deterministic() && off.is_deterministic()).then(|| (peak - rate).max(0.0) * on.mean)
        }
        _ => None,
    }
}

/// Lindley's recursion over two rounds of the trace. A copy may start anywhere, so the worst busy period may run over
/// the trace's end into its start.
fn backlog_going_round(trace: &Trace, rate: f64) -> f64 {
    let (mut content, mut most) = (0.0f64, 0.0f64);
    for piece in trace.pieces().chain(trace.pieces()) {
        most = most.max(content + piece.at_once);
        content = (content + piece.at_once + piece.evenly - rate * piece.length).max(0.0);
        most = most.max(content);
    }
    most
}

/// One queue holds no more than separate ones that share its capacity. Random sources are given their peaks. Periodic
/// sources, traces and contracts share the rest in proportion to their means.
pub fn worst_backlog(queue: Queue) -> f64 {
    if queue.never_fills() {
        return 0.0;
    }
    let repeats = |source: &Source| {
        source.as_trace().is_some() || source.contract().is_some() || backlog_of(source, 0.0).is_some()
    };
    let reserved = queue.traffic.total(|source| if repeats(source) { 0.0 } else { source.range().1 });
    let mean = queue.traffic.total(|source| if repeats(source) { source.mean() } else { 0.0 });
    if mean == 0.0 || queue.drift(reserved + mean) > 0.0 {
        return f64::INFINITY;
    }
    let per_mean = (queue.capacity - reserved) / mean;
    let of_class =
        |class: &Class| Some(class.count as f64 * backlog_of(&class.source, per_mean * class.source.mean())?);
    let contracted = queue.traffic.total(|source| source.contract().map_or(0.0, |contract| contract.rate));
    let for_contracts = if contracted == mean { queue.capacity - reserved } else { per_mean * contracted };
    queue.traffic.worst_backlog_of_contracts(for_contracts) + queue.traffic.active().filter_map(of_class).sum::<f64>()
}

impl Steady for Worst<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        let of_packets = |count: f64| count * self.queue.traffic.packet_sizes().map_or(0.0, |sizes| sizes.least);
        let room = match probe {
            Probe::Overflow(level) => level,
            Probe::Crowding(count) => of_packets(count),
            Probe::Loss => self.queue.room().map_or(self.queue.buffer, of_packets),
            _ => return Err(probe.not_offered()),
        };
        let figure = match context.threshold {
            _ if fits(self.backlog, room) => Figure::exact(0.0),
            Some(0.0) if self.is_reached => Figure::sure_miss(),
            Some(_) => Figure::new(Kind::UpperBound, 1.0),
            None => return Err(Error::not_applicable("the sources at their worst would hold more than this")),
        };
        Ok(figure.by(Method::WorstCase))
    }
}
