//! `simulate-cells`: whole cells and a constant service time, as in Gelenbe, Mang and Feng's section 5.
//!
//! A source emits a cell each time that it has sent one more cell's worth. A cell that finds the
//! buffer full, counting the one in service, is lost.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::RngExt;

use super::buffer::Buffer;
use super::forward::run_lengths;
use super::individuals::{Individuals, check_size};
use super::runner::{Experiment, Quantity, Reading, Runner, Worker};
use crate::error::{Error, Result};
use crate::method::context::Context;
use crate::method::figure::Figure;
use crate::method::offer::{Offer, Pace, TAILS};
use crate::method::solver::{Probe, Solver, Steady};
use crate::model::answer::Kind;
use crate::model::class::Class;
use crate::model::multiplexer::{Queue, QueueKind, TrafficKind};
use crate::model::source::Model;

pub struct SimulateCells;

struct Cells<'a> {
    queue: Queue<'a>,
    classes: Vec<&'a Class>,
}

impl Solver for SimulateCells {
    fn offer(&self) -> Offer {
        use {Kind::Estimate, TrafficKind::*};
        Offer {
            standings: &[(Models, Estimate), (Gaussian, Estimate), (OneTrace, Estimate), (Copies, Estimate)],
            queue: QueueKind::Packets,
            steady: TAILS,
            pace: Pace::Sampled,
            ..Offer::APPROXIMATION
        }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        let classes: Vec<&Class> = queue.traffic.active().collect();
        if classes.iter().any(|class| matches!(class.source.0, Model::Gaussian(_))) {
            return Err(Error::not_applicable("a Gaussian rate can be negative, and makes no cells"));
        }
        check_size(&classes)?;
        Ok(Box::new(Cells { queue, classes }))
    }
}

impl Steady for Cells<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        Ok(self.probe_all(&[probe], context)?[0])
    }

    fn probe_all(&self, probes: &[Probe], context: &Context) -> Result<Vec<Figure>> {
        if let Some(probe) = probes.iter().find(|probe| !matches!(probe, Probe::Loss | Probe::Overflow(_))) {
            return Err(probe.not_offered());
        }
        let (warm_up, duration) = run_lengths(self.queue, probes, context);
        let mut runner = Runner::new(context).deciding_on(context.threshold);
        runner.run(&Run { cells: self, probes, warm_up, duration })
    }
}

struct Run<'a> {
    cells: &'a Cells<'a>,
    probes: &'a [Probe],
    warm_up: f64,
    duration: f64,
}

/// When each source emits its next cell.
#[derive(Default)]
struct Emitters {
    /// For each source: the cells it sends in a unit of time, and either when the next is due or,
    /// while it is silent, what share of a cell is still missing.
    sources: Vec<(f64, f64)>,
    due: BinaryHeap<Reverse<(u64, usize)>>,
}

impl Emitters {
    fn set(&mut self, source: usize, time: f64, rate: f64, missing: Option<f64>) {
        self.sources.resize(self.sources.len().max(source + 1), (0.0, 0.0));
        let (before, mark) = self.sources[source];
        let missing = missing.unwrap_or(if before > 0.0 { (mark - time) * before } else { mark });
        let mark = if rate > 0.0 { time + missing / rate } else { missing };
        self.sources[source] = (rate, mark);
        self.due.extend((rate > 0.0).then_some(Reverse((mark.to_bits(), source))));
    }

    /// The time and the source of the next cell. Entries that a change of rate has overtaken are dropped.
    fn next(&mut self) -> (f64, usize) {
        while let Some(&Reverse((bits, source))) = self.due.peek() {
            if self.sources[source].0 > 0.0 && self.sources[source].1.to_bits() == bits {
                return (f64::from_bits(bits), source);
            }
            self.due.pop();
        }
        (f64::INFINITY, 0)
    }
}

impl Experiment for Run<'_> {
    fn quantities(&self) -> Vec<Quantity> {
        vec![Quantity::up_to(1.0); self.probes.len()]
    }

    fn cost(&self) -> f64 {
        let traffic = self.cells.queue.traffic;
        30.0 + 5.0 * (self.warm_up + self.duration) * traffic.mean_rate() / traffic.cell
    }

    fn least_replications(&self) -> u64 {
        20
    }

    fn replicate(&self, worker: &mut Worker, readings: &mut [Reading]) -> Option<()> {
        let queue = self.cells.queue;
        let (cell, end) = (queue.traffic.cell, self.warm_up + self.duration);
        let whole = |amount: f64| (amount / cell + 1e-9).floor() * cell;
        let mut sources = Individuals::start(&self.cells.classes, true, &mut worker.random);
        let mut emitters = Emitters::default();
        for (source, rate) in sources.rates().enumerate() {
            emitters.set(source, 0.0, rate / cell, Some(worker.random.random()));
        }
        // The work in the buffer drains like a fluid. More than k cells are there when it exceeds k.
        let levels = super::forward::levels_of(self.probes);
        let mut work = Buffer::new(queue.unbounded(), 0.0);
        let (room, mut now, mut observing) = (whole(queue.buffer) - cell * (1.0 - 1e-9), 0.0, false);
        while now < end {
            let ((emission, source), change) = (emitters.next(), sources.next_time());
            let edge = if observing { end } else { self.warm_up };
            let next = emission.min(change).min(edge);
            work.feed(0.0, next - std::mem::replace(&mut now, next));
            if next == edge && !std::mem::replace(&mut observing, true) {
                work.begin_observing(&levels.iter().map(|&level| whole(level)).collect::<Vec<_>>());
            } else if next == emission {
                *(if work.content > room { &mut work.lost } else { &mut work.content }) += cell;
                emitters.due.pop();
                emitters.set(source, now, emitters.sources[source].0, Some(1.0));
            } else if let Some(change) = (next == change).then(|| sources.step(&mut worker.random)).flatten() {
                emitters.set(change.source, now, change.rate / cell, change.is_new.then(|| worker.random.random()));
            }
            worker.transitions += 1;
            if worker.transitions.is_multiple_of(8192) {
                worker.may_continue()?;
            }
        }
        for (&probe, reading) in self.probes.iter().zip(readings) {
            reading.value = super::forward::average(&work, &levels, probe, queue) / self.duration;
        }
        Some(())
    }
}
