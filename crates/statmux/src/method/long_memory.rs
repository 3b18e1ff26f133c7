//! `long-memory`: a Gaussian queue with the traffic's variance at every time scale, for heavy-tailed bursts and
//! fractional noise, where the diffusion methods have no decay rate to go by. See docs/methods/long-memory.md.

use super::context::Context;
use super::figure::Figure;
use super::offer::{Offer, TAILS};
use super::pinned::pinned;
use super::solver::{Probe, Solver, Steady};
use crate::error::{Error, Result};
use crate::model::answer::Kind;
use crate::model::class::Class;
use crate::model::holding::Holding;
use crate::model::multiplexer::Queue;
use crate::model::source::{Model, Source};
use crate::model::warning::Cause;
use crate::numeric::{largest, normal, smallest};

/// Windows grow by this factor. The trapezoid rule is then good to 0.2%, far inside the method's own error.
const GROWTH: f64 = 1.1;
/// They run from this share of the shortest memory, over thirty decades.
const SHORTEST: f64 = 1e-6;
const WINDOWS: usize = 725;

pub struct LongMemory;

struct Windows<'a> {
    queue: Queue<'a>,
    /// Each length of window, with the standard deviation of what arrives in it.
    spreads: Vec<(f64, f64)>,
}

impl Solver for LongMemory {
    fn offer(&self) -> Offer {
        Offer { steady: TAILS, ..Offer::APPROXIMATION }
    }

    fn steady<'a>(&self, queue: Queue<'a>, _: &Context) -> Result<Box<dyn Steady + 'a>> {
        if queue.traffic.asymptotic_variance() != Some(f64::INFINITY) {
            return Err(Error::not_applicable("it is for traffic with long memory"));
        }
        let shortest = SHORTEST * smallest(queue.traffic.varying().map(|class| class.source.memory()));
        let times: Vec<f64> = std::iter::successors(Some(shortest), |time| Some(time * GROWTH)).take(WINDOWS).collect();
        let mut variances = vec![0.0; WINDOWS];
        for class in queue.traffic.varying() {
            variances.iter_mut().zip(arrival_variances(class, &times)).for_each(|(sum, own)| *sum += own);
        }
        let spreads = times.into_iter().zip(variances.into_iter().map(f64::sqrt)).collect();
        Ok(pinned(queue).unwrap_or_else(|| Box::new(Windows { queue, spreads })))
    }
}

/// The chance that a holding time in progress lasts this much longer. One of phase type is taken to end
/// exponentially, at its true mean.
fn outlasts(holding: &Holding, time: f64) -> f64 {
    holding.outlasts(time).unwrap_or_else(|| (-2.0 * time / (holding.mean * (1.0 + holding.scv))).exp())
}

/// A source's rate is taken to stay correlated for as long as it stays in its state. That is exact for Poisson
/// bursts, and for on-off sources at short and at long lags.
fn autocovariance(source: &Source, lag: f64) -> f64 {
    match &source.0 {
        Model::Chain(chain) => {
            let of_state =
                |i: usize| chain.law[i] * (chain.rates[i] - chain.mean).powi(2) * outlasts(&chain.holding[i], lag);
            (0..chain.rates.len()).map(of_state).sum()
        }
        Model::Bursts(bursts) => source.variance() * outlasts(&bursts.length, lag),
        _ => 0.0,
    }
}

/// Var A(t) for a whole class, which is twice the autocovariance integrated twice.
fn arrival_variances(class: &Class, times: &[f64]) -> Vec<f64> {
    let (count, source) = (class.count as f64, &class.source);
    if let Model::Gaussian(gaussian) = &source.0 {
        return times.iter().map(|&time| count * source.variance() * gaussian.correlation.at(time).alpha).collect();
    }
    let (mut before, mut covariance, mut once, mut twice) = (0.0, source.variance(), 0.0, 0.0);
    let integrate_to = |&time: &f64| {
        let (step, next) = (time - before, autocovariance(source, time));
        let gain = 0.5 * step * (covariance + next);
        twice += step * (once + 0.5 * gain);
        (before, covariance, once) = (time, next, once + gain);
        2.0 * count * twice
    };
    times.iter().map(integrate_to).collect()
}

impl Steady for Windows<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        let Queue { traffic, buffer, .. } = self.queue;
        let distance = |level: f64, time: f64, sd: f64| (level + self.queue.slack() * time) / sd;
        // Each is the worst over the windows, as in Norros, "A storage model with self-similar input" (1994).
        let in_window = |&(time, sd): &(f64, f64)| match probe {
            Probe::Overflow(level) => Ok(normal::tail(distance(level, time, sd))),
            Probe::Loss => Ok(sd * normal::excess(distance(buffer, time, sd)) / (traffic.mean_rate() * time)),
            _ => Err(probe.not_offered()),
        };
        let worst = largest(self.spreads.iter().map(in_window).collect::<Result<Vec<f64>>>()?);
        let advice = "long-memory takes the traffic as Gaussian, and a few very long bursts can need far more; \
                      do not size a buffer by it, but the capacity, which has a safe bound";
        context.warn(Cause::Optimistic, advice);
        Ok(Figure::new(Kind::Approximation, worst.min(1.0)))
    }
}
