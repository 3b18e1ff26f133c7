//! Whole packets between two fluids. See docs/methods/fluid-bracket.md.
//!
//! A sender's packets are never more than one ahead of its fluid or behind it. So a packet queue fares no worse than a
//! fluid with that much less room, and no better than one with that much more.

use std::sync::OnceLock;

use crate::answer::{Cause, Figure, Kind, Method};
use crate::error::{Error, Result};
use crate::link::{Probe, Queue, Schedule};
use crate::numeric::largest;
use crate::queue::bounds::regulated::OF_INDEPENDENT_SOURCES;
use crate::study::Context;
use crate::traffic::TrafficKind;
use crate::traffic::{Class, Model, Role, Traffic};

/// The senders' phases are independent, so by Hoeffding's inequality n of them are together ahead by more than this
/// many times √n packets with a probability of e^-50.
const DEVIATIONS: f64 = 5.0;
/// Each Poisson burst is rounded to whole packets by itself, which adds to the traffic's variance. With bursts of so many
/// packets, that raises even the least probability by about 1% at most.
const LEAST_BURST: f64 = 35.0;
/// The margin itself fails with a small probability, so no result can be shown to be less than this.
const LEAST_PROBABILITY: f64 = 1e-20;
/// A bracket whose ends are within this factor is given as an estimate, and a wider one as its upper end.
const WIDEST: f64 = 2.0;
/// An estimate from a few events may have missed the largest ones, so it bounds the truth only with this factor.
const THIN_MARGIN: f64 = 4.0;
/// The upper end has this share of the time.
const UPPER_SHARE: f64 = 0.6;

/// Gives a figure of a fluid queue.
pub type OfFluid<'a> = &'a dyn Fn(Queue, Probe, &Context) -> Result<Figure>;

pub struct Bracket<'a> {
    queue: Queue<'a>,
    fluid: Traffic,
    /// By how much the packet queue's content may differ from the fluid's.
    pub margin: f64,
    /// Whether the margin always holds, and not just nearly always.
    is_sure: bool,
    /// See [`unevenly_lost`](Self::unevenly_lost).
    unevenly_lost: OnceLock<Result<f64>>,
}

/// How many of a class's senders can be part of one busy period.
fn senders(class: &Class, queue: Queue) -> f64 {
    let sources = match &class.source.0 {
        Model::Bursts(bursts) => {
            let held = if queue.buffer.is_finite() { queue.buffer / (bursts.peak * bursts.length.mean) } else { 0.0 };
            2.0 * (queue.capacity / bursts.peak + held) + 1.0
        }
        _ => class.count as f64,
    };
    sources * class.senders as f64
}

/// The top of a figure's range, if that bounds the truth.
pub fn top(figure: Figure) -> Option<Figure> {
    let is_bound = matches!(figure.kind, Kind::Exact | Kind::UpperBound | Kind::Estimate);
    let value = figure.reach().1 * if figure.is_thin() { THIN_MARGIN } else { 1.0 };
    is_bound.then(|| Figure { sampling: figure.sampling, ..Figure::new(Kind::UpperBound, value) })
}

impl<'a> Bracket<'a> {
    pub fn new(queue: Queue<'a>) -> Result<Self> {
        let traffic = queue.traffic;
        let (behind, rivals): (Vec<&Class>, _) = traffic.active().partition(|it| traffic.role_of(it) == Role::Behind);
        if rivals.iter().any(|class| class.packet.is_none()) {
            return Err(Error::not_applicable("poisson packets and captures are not cut from a fluid"));
        }
        let is_brief = |class: &&Class| match &class.source.0 {
            Model::Bursts(it) => {
                it.is_timed
                    && it.peak * it.length.mean < LEAST_BURST * class.packet.unwrap_or(0.0) * class.senders as f64
            }
            _ => false,
        };
        if rivals.iter().any(is_brief) {
            return Err(Error::not_applicable("poisson-bursts of a few packets vary more than their fluid"));
        }
        let sum =
            |power: i32| rivals.iter().map(|it| senders(it, queue) * it.packet.unwrap_or(0.0).powi(power)).sum::<f64>();
        // One packet may be on the line, and one is dropped whole.
        let longest = largest(rivals.iter().chain(&behind).filter_map(|it| it.packet_sizes()).map(|it| it.most));
        let margin = sum(1).min(DEVIATIONS * sum(2).sqrt()) + longest;
        let are_counted = rivals.iter().all(|class| !matches!(class.source.0, Model::Bursts(_)));
        let is_sure = are_counted && sum(1) <= DEVIATIONS * sum(2).sqrt();
        Ok(Self {
            queue,
            fluid: traffic.keeping(|role| role != Role::Behind).as_fluid()?,
            margin,
            is_sure,
            unevenly_lost: OnceLock::new(),
        })
    }

    /// The least and the most that an amount can be, if it stands for a number of packets of the mean size.
    fn range_of(&self, amount: f64, is_counted: bool) -> [f64; 2] {
        match self.queue.traffic.packet_sizes().filter(|_| is_counted && amount.is_finite()) {
            Some(sizes) => [sizes.least, sizes.most].map(|size| amount * size / sizes.mean),
            None => [amount; 2],
        }
    }

    /// The level that a probe is about, as the least and the most fluid that it may stand for.
    fn levels(&self, probe: Probe) -> Option<[f64; 2]> {
        let [least, most] = match probe {
            Probe::Overflow(level) => [level; 2],
            Probe::Crowding(count) => self.range_of(count * self.queue.mean_packet()?, true),
            Probe::MeanContent => return None,
            _ => self.range_of(self.queue.buffer, self.queue.counts_packets),
        };
        Some([least - self.margin, most + self.margin])
    }

    /// Whether the level or the buffer is large enough for a fluid to say anything.
    pub fn covers(&self, probe: Probe) -> bool {
        self.levels(probe).is_none_or(|[least, _]| least >= 0.0)
    }

    pub fn fluid_with(&self, buffer: f64) -> Queue<'_> {
        let initial_content = self.queue.initial_content.min(buffer);
        Queue { traffic: &self.fluid, buffer, counts_packets: false, initial_content, ..self.queue }
    }

    /// The fluid queues with the least and the most room that the buffer may have.
    pub fn fluids(&self) -> [Queue<'_>; 2] {
        self.range_of(self.queue.buffer, self.queue.counts_packets).map(|buffer| self.fluid_with(buffer))
    }

    /// Raises a probability to the least that the margin can show.
    pub fn floored(&self, figure: Figure) -> Figure {
        let is_too_small = !self.is_sure && figure.ends().1 < LEAST_PROBABILITY;
        if is_too_small { Figure::new(Kind::UpperBound, LEAST_PROBABILITY).by(Method::FluidBracket) } else { figure }
    }

    pub fn probe(&self, probe: Probe, of_fluid: OfFluid, context: &Context) -> Result<Figure> {
        if self.queue.traffic_kind() == TrafficKind::Regulated && context.threshold != Some(0.0) {
            context.warn(Cause::Assumption, OF_INDEPENDENT_SOURCES);
        }
        let figure = self.unfloored(probe, of_fluid, context)?;
        Ok(if matches!(probe, Probe::MeanContent | Probe::LostVolume) { figure } else { self.floored(figure) })
    }

    fn unfloored(&self, probe: Probe, of_fluid: OfFluid, context: &Context) -> Result<Figure> {
        let [small, large] = self.fluids();
        let Some([least, most]) = self.levels(probe) else {
            let [low, high] = [small, large].map(|queue| move |context: &Context| of_fluid(queue, probe, context));
            return around(self.margin, high, low, context);
        };
        if least < 0.0 {
            return too_short(context);
        }
        if let Probe::Overflow(_) | Probe::Crowding(_) = probe {
            let lower = |context: &Context| match most < small.buffer {
                true => of_fluid(small, Probe::Overflow(most), context),
                false => Ok(Figure::evident(0.0)),
            };
            return between(|context| of_fluid(large, Probe::Overflow(least), context), lower, context);
        }
        let Some((whole_queue, factor)) = self.if_unevenly_shared() else {
            let at = |buffer: f64| move |context: &Context| of_fluid(self.fluid_with(buffer), probe, context);
            return between(at(least), at(most), context);
        };
        let factor = if probe == Probe::LostVolume { 1.0 } else { factor };
        let deciding = context.with_threshold(context.threshold.map(|target| target / factor));
        let of_all = of_fluid(Queue { traffic: &whole_queue, ..self.fluid_with(least) }, probe, &deciding)?;
        as_bound(of_all.scaled(factor).at_most(if probe == Probe::LostVolume { f64::INFINITY } else { 1.0 }))
    }

    /// A full buffer takes small packets before large ones, and those of a fast sender before those of slow ones. So one
    /// class may bear all the loss of a queue that it shares with unlike ones. This then gives the fluid with that whole
    /// queue tagged, and its rate over the class's.
    fn if_unevenly_shared(&self) -> Option<(Traffic, f64)> {
        let traffic = self.queue.traffic;
        let is_unlike =
            |other: &Class| traffic.tagged().any(|own| (&own.source, own.packet) != (&other.source, other.packet));
        traffic.active().any(|class| traffic.role_of(class) == Role::Beside && is_unlike(class)).then_some(())?;
        let mut whole = self.fluid.clone();
        let in_queue = self.fluid.classes.iter().map(|class| self.fluid.role_of(class).is_in_queue());
        whole.classes.iter_mut().zip(in_queue).for_each(|(class, is_in)| class.service.is_tagged = is_in);
        let factor = whole.tagged_rate() / self.fluid.tagged_rate();
        Some((if whole.has_several_queues() { whole } else { whole.merged() }, factor))
    }

    /// The most of the class's traffic that may be dropped where the fluid's is accepted, or the reverse, as a share of
    /// what is accepted. Such traffic has the longest waits.
    pub fn unevenly_lost(&self, of_fluid: OfFluid, context: &Context) -> Result<f64> {
        if self.queue.buffer.is_infinite() || self.if_unevenly_shared().is_none() {
            return Ok(0.0);
        }
        let loss = || Ok(self.probe(Probe::Loss, of_fluid, &context.with_threshold(None))?.value);
        let loss = self.unevenly_lost.get_or_init(loss).clone()?;
        Ok((loss / (1.0 - loss)).min(1.0))
    }

    /// The time by which a wait may differ from the fluid's.
    pub fn margin_of_waits(&self) -> f64 {
        self.margin / Schedule::of(self.queue).lasting_rate()
    }
}

/// For a level that is within the margin. The trivial bound lets a search go on.
pub fn too_short(context: &Context) -> Result<Figure> {
    let cause = "the queue in question is too few packets long for a fluid to stand in, unless queue is set to fluid";
    let refusal = || Error::not_applicable(cause);
    context.threshold.map(|_| Figure::new(Kind::UpperBound, 1.0).by(Method::FluidBracket)).ok_or_else(refusal)
}

pub fn as_bound(figure: Figure) -> Result<Figure> {
    let is_final = figure.is_unseen() || figure.kind == Kind::Exact && figure.value == 0.0;
    let bound = if is_final { Some(figure) } else { top(figure) };
    let bound = bound.ok_or_else(|| Error::not_applicable("no method bounds the fluid"))?;
    Ok(Figure { made_by: Some(Method::FluidBracket), ..bound })
}

/// The range from the low end of one figure to the high end of another. The lower one is found only if it could make
/// this an estimate.
pub fn between(
    upper: impl Fn(&Context) -> Result<Figure>,
    lower: impl Fn(&Context) -> Result<Figure>,
    context: &Context,
) -> Result<Figure> {
    let high = upper(&context.with_share(UPPER_SHARE))?;
    let bound = as_bound(high)?;
    if high.kind == Kind::UpperBound || high.is_thin() || bound.value == 0.0 || bound.is_unseen() {
        return Ok(bound);
    }
    // A simulation of the lower end stops as soon as it is too far below the upper one.
    let too_low = bound.value / WIDEST;
    let deciding = context.with_threshold(high.sampling.and(context.threshold.or(Some(too_low))));
    let low = lower(&deciding).ok().filter(|low| matches!(low.kind, Kind::Exact | Kind::Estimate));
    Ok(match low.filter(|low| low.reach().0 >= too_low) {
        Some(low) => {
            let value = (low.value * high.value).sqrt();
            let estimate = Figure::estimate(value, low.reach().0.min(value), bound.value.max(value));
            Figure { sampling: high.sampling, ..estimate }.by(Method::FluidBracket)
        }
        None => bound,
    })
}

pub fn shifted(figure: Figure, by: f64) -> Figure {
    let shift = |value: f64| (value + by).max(0.0);
    Figure { value: shift(figure.value), interval: figure.interval.map(|it| (shift(it.0), shift(it.1))), ..figure }
}

/// A mean that lies within a margin of the fluid's.
pub fn around(
    margin: f64,
    upper: impl Fn(&Context) -> Result<Figure>,
    lower: impl Fn(&Context) -> Result<Figure>,
    context: &Context,
) -> Result<Figure> {
    between(|it| Ok(shifted(upper(it)?, margin)), |it| Ok(shifted(lower(it)?, -margin)), context)
}
