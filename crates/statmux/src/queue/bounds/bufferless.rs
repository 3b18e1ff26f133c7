//! `bufferless`: upper bounds from the distribution of the total rate R alone. They hold for any buffer and any
//! distribution of burst lengths, and are close where the buffer is short beside a burst. See
//! docs/methods/bufferless.md.

use std::cell::OnceCell;

use crate::answer::figure::FLOOR;
use crate::answer::{Figure, Kind, Method, Metric};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue};
use crate::numeric::roots::minimum_between;
use crate::numeric::smallest;
use crate::queue::fluid::exact::sources::Sources;
use crate::queue::offer::Offer;
use crate::queue::solver::{Solver, Steady, pinned};
use crate::study::Context;
use crate::traffic::{Effort, Part, TrafficKind, total_rate};

/// Chernoff's tilt is sought within e^±6 of one over the rate's standard deviation. Any tilt gives a bound.
const LN_TILT_RANGE: f64 = 6.0;
/// The overflow bound tries rates r that lie this many mean overshoots below the capacity. 1 is best for an exponential
/// tail.
const OVERSHOOTS: [f64; 3] = [0.5, 1.0, 2.0];
/// A thorough convolution takes about this long at the most.
const THOROUGH_SECONDS: f64 = 0.1;
/// With less time than that and more classes than this, Chernoff's bound takes the place of the distribution.
const MOST_CLASSES_IN_A_HURRY: usize = 100;

pub struct Bufferless;
/// `bufferless` for the loss of the tagged classes in a shared queue.
pub struct OfClass;

struct ClassBounds<'a>(Bounds<'a>);

struct Bounds<'a> {
    queue: Queue<'a>,
    /// The independent parts of the total rate. `None` if one of them is a trace.
    parts: Option<Vec<Part>>,
    effort: Effort,
    /// Both bounds are cached, as a search for a quantile asks for them at every step.
    loss: OnceCell<f64>,
    busy: OnceCell<f64>,
}

impl Solver for Bufferless {
    fn offer(&self) -> Offer {
        use {Kind::UpperBound, TrafficKind::*};
        Offer {
            kinds: &[(Models, UpperBound), (Gaussian, UpperBound), (Untimed, UpperBound), (Copies, UpperBound)],
            ..Offer::APPROXIMATION
        }
    }

    fn steady<'a>(&self, queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
        Ok(Box::new(Bounds::new(queue, context)))
    }
}

/// The least over θ of E e^(θ (R - C)) / θ^power, and that θ.
fn chernoff(queue: Queue, power: f64) -> (f64, f64) {
    let (traffic, sd) = (queue.traffic, queue.traffic.rate_variance().sqrt());
    let ln_bound = |ln_tilt: f64| {
        let tilt = ln_tilt.exp() / sd;
        traffic.total(|source| source.rate_cumulant(tilt)) - tilt * queue.capacity - power * tilt.ln()
    };
    let (ln_tilt, ln_least) = minimum_between(ln_bound, -LN_TILT_RANGE, LN_TILT_RANGE);
    (ln_least.exp(), ln_tilt.exp() / sd)
}

/// Chernoff's bound on E (R - C)⁺ / m, from x⁺ ≤ e^(θx) / (eθ).
pub fn chernoff_loss(queue: Queue) -> f64 {
    chernoff(queue, 1.0).0 / (std::f64::consts::E * queue.traffic.mean_rate())
}

impl<'a> Bounds<'a> {
    fn new(queue: Queue<'a>, context: &Context) -> Self {
        let has_time = THOROUGH_SECONDS <= context.budget.nominal_allowance() && !context.budget.left().is_zero();
        let is_affordable = has_time || queue.traffic.active().count() <= MOST_CLASSES_IN_A_HURRY;
        Self {
            queue,
            parts: is_affordable
                .then(|| queue.traffic.active().map(|it| Part::stationary(it).ok()).collect())
                .flatten(),
            effort: if has_time { Effort::Thorough } else { Effort::Quick },
            loss: OnceCell::new(),
            busy: OnceCell::new(),
        }
    }

    /// E (R - rate)⁺ for a rate made of these parts, if its distribution can be had exactly.
    fn excess(&self, parts: &[Part], rate: f64) -> Option<f64> {
        let tail = total_rate::tail(parts, rate, self.effort);
        (tail.figure(tail.excess).kind != Kind::Approximation).then_some(tail.excess)
    }

    /// Traffic is lost only while R > C, and then at no more than R - C.
    fn loss(&self) -> f64 {
        let exactly = || Some(self.excess(self.parts.as_ref()?, self.queue.capacity)? / self.queue.traffic.mean_rate());
        *self.loss.get_or_init(|| exactly().unwrap_or_else(|| chernoff_loss(self.queue)))
    }

    /// A bound on P(Q > 0). Busy periods take in at least what they send, so E[R - C; Q > 0] ≥ 0, and for any
    /// r below C that gives (C - r) · P(Q > 0) ≤ E (R - r)⁺. Chernoff's bound on P(R > C) is a case of it.
    fn busy(&self) -> f64 {
        let Queue { traffic, capacity, .. } = self.queue;
        let bound = || {
            let (by_chernoff, tilt) = chernoff(self.queue, 0.0);
            let below = |overshoots: f64| {
                let rate = Some(capacity - overshoots / tilt).filter(|rate| *rate > 0.0)?;
                Some(self.excess(self.parts.as_ref()?, rate)? / (capacity - rate))
            };
            let lowest = traffic.lowest_rate();
            let by_load =
                (lowest.is_finite() && lowest < capacity).then(|| (traffic.mean_rate() - lowest) / (capacity - lowest));
            smallest(OVERSHOOTS.into_iter().filter_map(below).chain(by_load).chain([by_chernoff]))
        };
        *self.busy.get_or_init(|| bound().min(1.0))
    }
}

fn upper_bound(value: f64) -> Figure {
    Figure::new(Kind::UpperBound, value.max(FLOOR)).by(Method::Bufferless)
}

impl Steady for Bounds<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        if let Some(solution) = pinned(self.queue) {
            return solution.probe(probe, context);
        }
        Ok(upper_bound(match probe {
            Probe::Loss => self.loss().min(1.0),
            Probe::Overflow(_) => self.busy(),
            Probe::MeanContent if self.queue.buffer.is_finite() => self.busy() * self.queue.buffer,
            _ => return Err(probe.not_offered()),
        }))
    }
}

impl Solver for OfClass {
    fn offer(&self) -> Offer {
        Offer { steady: &[Metric::Loss], of_class: true, ..Bufferless.offer() }
    }

    fn steady<'a>(&self, queue: Queue<'a>, context: &Context) -> Result<Box<dyn Steady + 'a>> {
        if queue.traffic.has_several_queues() {
            return Err(Error::not_applicable("it is for classes that share one queue"));
        }
        queue.traffic.require_shares()?;
        Ok(Box::new(ClassBounds(Bounds::new(queue, context))))
    }
}

impl Steady for ClassBounds<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        let (Queue { traffic, capacity, .. }, of_all) = (self.0.queue, self.0.probe(Probe::Loss, context)?);
        if probe != Probe::Loss {
            return Err(probe.not_offered());
        }
        if of_all.value == 0.0 {
            return Ok(of_all);
        }
        // A full buffer drops each class in proportion to its rate, so one of its sources, at rate X, loses at most E[X
        // (R - C)⁺] / C. That is E X · E (R* - C)⁺ / C, where in R* that source's rate is size-biased.
        let excess = |class| self.0.excess(&total_rate::as_seen_by(traffic, class)?, capacity);
        let lost: Option<f64> = traffic.tagged().map(|class| Some(class.mean_rate() * excess(class)? / capacity)).sum();
        // No class loses more than all do together.
        let lost = smallest(lost.into_iter().chain([of_all.value * traffic.mean_rate()]));
        Ok(upper_bound((lost / traffic.tagged_rate()).min(1.0)))
    }
}

/// Bounds the loss at each time after an initial state of the sources, by their rate's excess at that moment.
pub fn over_time(queue: Queue, times: &[f64], probes: &[Probe], context: &Context) -> Result<Vec<Vec<Figure>>> {
    let sources = Sources::new(queue.traffic)?;
    let at = |time: f64, probe: Probe| {
        (probe == Probe::Loss).then_some(()).ok_or_else(|| probe.not_offered())?;
        let excess = Bounds::new(queue, context).excess(&sources.parts(time)?, queue.capacity);
        let excess = excess.ok_or_else(|| Error::past_limit("the total rate has too many values"))?;
        Ok(upper_bound(sources.as_share(Figure::exact(excess), time, probe)?.value.min(1.0)))
    };
    times.iter().map(|&time| probes.iter().map(|&probe| at(time, probe)).collect()).collect()
}
