//! What one source sends.

use std::sync::Arc;

use super::chain::Chain;
use super::contract::Contract;
use super::correlation::Correlation;
use super::holding::{Holding, HoldingFamily};
use super::modulated::Modulated;
use super::poisson::{Flow, Poisson};
use super::trace::Trace;
use crate::error::{Error, Result, non_negative, positive};
use crate::numeric::{largest, smallest};

/// A trace is taken to stay correlated for its duration divided by this.
const MEMORIES_IN_A_TRACE: f64 = 60.0;
/// Regular holding times make the correlation oscillate and its integral small, so the memory is at least this share of
/// the shortest mean holding time.
const LEAST_MEMORY_SHARE: f64 = 0.25;

/// A model of one source's traffic. Any consistent units will do.
#[derive(Debug, Clone, PartialEq)]
pub struct Source(pub(crate) Model);

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Model {
    Constant(f64),
    Chain(Arc<Chain>),
    /// An on-off source whose bursts have an unknown length.
    Untimed {
        peak: f64,
        activity: f64,
    },
    Bursts(Bursts),
    Poisson(Poisson),
    Modulated(Modulated),
    Gaussian(Gaussian),
    Trace(Arc<Trace>),
    Regulated(Contract),
}

/// Bursts that begin as a Poisson process and overlap freely.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bursts {
    pub arrival_rate: f64,
    pub peak: f64,
    pub length: Holding,
    /// Whether the length is known. If not, only its product with the arrival rate has a meaning.
    pub is_timed: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Gaussian {
    pub mean: f64,
    pub sd: f64,
    pub correlation: Correlation,
}

impl Bursts {
    pub fn mean_active(&self) -> f64 {
        self.arrival_rate * self.length.mean
    }
}

impl Source {
    /// A source that never varies.
    pub fn constant(rate: f64) -> Result<Self> {
        Ok(Self(Model::Constant(non_negative("rate", rate)?)))
    }

    /// A source that sends at `peak` while on, and nothing while off. State 0 is off, state 1 on.
    pub fn on_off(peak: f64, on: Holding, off: Holding) -> Result<Self> {
        Self::markov(&[0.0, positive("peak", peak)?], &[off, on], &[vec![0.0, 1.0], vec![1.0, 0.0]])
    }

    /// A source that sends at `peak` for this share of the time, in bursts of unknown length. Answers that do
    /// not depend on that length are exact, and the others are bounds that hold for any length.
    pub fn on_off_by_activity(peak: f64, activity: f64) -> Result<Self> {
        Ok(Self(Model::Untimed { peak: positive("peak", peak)?, activity: checked_activity(activity)? }))
    }

    /// A source that sends at `rates[i]` for a time `holding[i]`, and then moves to state `j`
    /// with probability `transitions[i][j]`.
    pub fn markov(rates: &[f64], holding: &[Holding], transitions: &[Vec<f64>]) -> Result<Self> {
        Ok(Self(Model::Chain(Arc::new(Chain::new(rates, holding, transitions)?))))
    }

    /// A source whose state is the continuous-time Markov chain with this generator.
    pub fn markov_generator(rates: &[f64], generator: &[Vec<f64>]) -> Result<Self> {
        Ok(Self(Model::Chain(Arc::new(Chain::from_generator(rates, generator)?))))
    }

    /// Bursts that begin as a Poisson process, each sending at `peak` for a time `length`.
    pub fn poisson_bursts(arrival_rate: f64, peak: f64, length: Holding) -> Result<Self> {
        let (arrival_rate, peak) = (positive("arrival_rate", arrival_rate)?, positive("peak", peak)?);
        Ok(Self(Model::Bursts(Bursts { arrival_rate, peak, length, is_timed: true })))
    }

    /// Poisson bursts of unknown length, which together send at this mean rate. It is to them what
    /// [`on_off_by_activity`](Self::on_off_by_activity) is to on-off sources.
    pub fn poisson_bursts_by_mean(peak: f64, mean: f64) -> Result<Self> {
        let (peak, length) = (positive("peak", peak)?, Holding::exponential(1.0)?);
        Ok(Self(Model::Bursts(Bursts { arrival_rate: positive("mean", mean)? / peak, peak, length, is_timed: false })))
    }

    /// Packets that arrive one by one as a Poisson process. Their sizes have this mean, and this squared coefficient
    /// of variation with the distribution that [`Holding::new`] gives it: 0 for one size, and 1 for exponential sizes.
    pub fn poisson(arrival_rate: f64, packet: f64, scv_packet: f64) -> Result<Self> {
        let size = Holding::new(positive("packet", packet)?, non_negative("scv_packet", scv_packet)?)?;
        Ok(Self(Model::Poisson(Poisson { arrival_rate: positive("arrival_rate", arrival_rate)?, size, overhead: 0.0 })))
    }

    /// A stationary Gaussian rate. It may go below zero, and then takes content out of the buffer.
    pub fn gaussian(mean: f64, sd: f64, correlation: Correlation) -> Result<Self> {
        Ok(Self(Model::Gaussian(Gaussian { mean: non_negative("mean", mean)?, sd: positive("sd", sd)?, correlation })))
    }

    /// Measured traffic.
    pub fn trace(trace: Trace) -> Self {
        Self(Model::Trace(Arc::new(trace)))
    }

    /// The trace, if this is measured traffic.
    pub fn as_trace(&self) -> Option<&Trace> {
        if let Model::Trace(trace) = &self.0 { Some(trace) } else { None }
    }

    /// The peak, the time on and the time off, if it is an on-off source with a burst length.
    pub(crate) fn as_on_off(&self) -> Option<(f64, Holding, Holding)> {
        if let Model::Chain(chain) = &self.0 { chain.as_on_off() } else { None }
    }

    /// Whether its rate never changes.
    pub fn is_constant(&self) -> bool {
        self.range().0 >= self.range().1
    }

    /// The same source with every rate this many times as high.
    pub(crate) fn scaled(&self, factor: f64) -> Result<Self> {
        Ok(Self(match &self.0 {
            same if factor == 1.0 => same.clone(),
            Model::Constant(rate) => Model::Constant(factor * rate),
            Model::Chain(chain) => Model::Chain(Arc::new(chain.scaled(factor))),
            Model::Untimed { peak, activity } => Model::Untimed { peak: factor * peak, activity: *activity },
            Model::Bursts(bursts) => Model::Bursts(Bursts { peak: factor * bursts.peak, ..*bursts }),
            Model::Poisson(poisson) => {
                Model::Poisson(Poisson { arrival_rate: factor * poisson.arrival_rate, ..*poisson })
            }
            Model::Modulated(modulated) => modulated.following(modulated.payload.scaled(factor)?).0,
            Model::Gaussian(gaussian) => {
                Model::Gaussian(Gaussian { mean: factor * gaussian.mean, sd: factor * gaussian.sd, ..gaussian.clone() })
            }
            Model::Trace(trace) => Model::Trace(Arc::new(trace.resized(|volume| factor * volume)?)),
            Model::Regulated(contract) => Model::Regulated(contract.scaled(factor)),
        }))
    }

    pub(crate) fn lacks_burst_length(&self) -> bool {
        matches!(self.0, Model::Untimed { .. } | Model::Bursts(Bursts { is_timed: false, .. }))
    }

    /// Whether it is a trace that holds no traffic at all.
    pub(crate) fn is_idle_trace(&self) -> bool {
        self.as_trace().is_some_and(|trace| trace.volume == 0.0)
    }

    /// The mean rate.
    pub fn mean(&self) -> f64 {
        match &self.0 {
            Model::Untimed { peak, activity } => peak * activity,
            Model::Constant(rate) => *rate,
            Model::Chain(chain) => chain.mean,
            Model::Bursts(bursts) => bursts.mean_active() * bursts.peak,
            Model::Poisson(poisson) => poisson.total(Flow::mean_size),
            Model::Modulated(modulated) => modulated.line_factor() * modulated.payload.mean(),
            Model::Gaussian(gaussian) => gaussian.mean,
            Model::Trace(trace) => trace.mean_rate(),
            Model::Regulated(contract) => contract.rate,
        }
    }

    /// For a source with two states and exponential times: how much more it sends in the higher state, and the rates at
    /// which it leaves the lower and the higher one.
    pub(crate) fn as_two_state(&self) -> Option<(f64, [f64; 2])> {
        let Model::Chain(chain) = &self.0 else { return None };
        (chain.rates.len() == 2 && self.is_exponential()).then_some(())?;
        let leaving = |state: usize| chain.routing[(state, 1 - state)] / chain.holding[state].mean;
        let on = usize::from(chain.rates[1] > chain.rates[0]);
        Some((chain.rates[on] - chain.rates[1 - on], [leaving(1 - on), leaving(on)]))
    }

    /// For on-off sources and Poisson bursts: the rate during a burst, and its mean length if that is known.
    pub fn bursts(&self) -> Option<(f64, Option<f64>)> {
        match &self.0 {
            Model::Untimed { peak, .. } => Some((*peak, None)),
            Model::Bursts(bursts) => Some((bursts.peak, bursts.is_timed.then_some(bursts.length.mean))),
            _ => self.as_on_off().map(|(peak, on, _)| (peak, Some(on.mean))),
        }
    }

    pub(crate) fn mean_on(&self) -> Option<f64> {
        self.bursts()?.1
    }

    /// The distribution of a burst's length, if it has bursts and that is known.
    pub(crate) fn burst_distribution(&self) -> Option<Holding> {
        match &self.0 {
            Model::Bursts(bursts) => bursts.is_timed.then_some(bursts.length),
            _ => self.as_on_off().map(|(_, on, _)| on),
        }
    }

    /// The least and the greatest rate. Either may be infinite.
    pub(crate) fn range(&self) -> (f64, f64) {
        match &self.0 {
            Model::Constant(rate) => (*rate, *rate),
            Model::Chain(chain) => (smallest(chain.rates.iter().copied()), chain.peak()),
            Model::Untimed { peak, .. } | Model::Regulated(Contract { peak, .. }) => (0.0, *peak),
            Model::Bursts(_) | Model::Poisson(_) | Model::Modulated(_) => (0.0, f64::INFINITY),
            Model::Gaussian(_) => (f64::NEG_INFINITY, f64::INFINITY),
            Model::Trace(trace) => (0.0, if trace.is_packets() { f64::INFINITY } else { trace.peak }),
        }
    }

    /// The variance of the rate. Poisson packets count as a steady rate. A contract has no variance, and gets one that
    /// will do for the first guess of a search.
    pub(crate) fn variance(&self) -> f64 {
        match &self.0 {
            Model::Constant(_) | Model::Poisson(_) => 0.0,
            Model::Chain(chain) => chain.variance,
            Model::Modulated(modulated) => modulated.line_factor().powi(2) * modulated.payload.variance(),
            Model::Untimed { peak, activity } => peak.powi(2) * activity * (1.0 - activity),
            Model::Bursts(bursts) => bursts.mean_active() * bursts.peak.powi(2),
            Model::Gaussian(gaussian) => gaussian.sd.powi(2),
            Model::Trace(trace) => trace.variance,
            Model::Regulated(Contract { rate, peak, .. }) => rate * if peak.is_finite() { peak - rate } else { *rate },
        }
    }

    fn holdings(&self) -> &[Holding] {
        match &self.modulator().0 {
            Model::Chain(chain) => &chain.holding,
            Model::Bursts(bursts) if bursts.is_timed => std::slice::from_ref(&bursts.length),
            _ => &[],
        }
    }

    /// Whether it is a fluid that moves between states whose holding times are all of phase type.
    pub(crate) fn is_markov(&self) -> bool {
        !matches!(self.0, Model::Modulated(_))
            && !self.holdings().is_empty()
            && self.holdings().iter().all(|holding| holding.phases().is_some())
    }

    pub(crate) fn is_exponential(&self) -> bool {
        self.holdings().iter().all(Holding::is_exponential)
    }

    pub(crate) fn holding_variance_is_infinite(&self) -> bool {
        self.holdings().iter().any(|holding| holding.scv.is_infinite())
    }

    pub(crate) fn has_heavy_tail(&self) -> bool {
        self.holdings().iter().any(Holding::has_heavy_tail) || self.asymptotic_variance() == Some(f64::INFINITY)
    }

    /// How often its rate changes.
    pub(crate) fn event_rate(&self) -> f64 {
        match &self.modulator().0 {
            Model::Chain(chain) => {
                chain.distribution.iter().zip(&chain.holding).map(|(share, holding)| share / holding.mean).sum()
            }
            Model::Bursts(bursts) if bursts.is_timed => 2.0 * bursts.arrival_rate,
            Model::Trace(trace) => 1.0 / trace.step,
            _ => 0.0,
        }
    }

    /// A finite time over which its rate stays correlated: the correlation time where that is a fair guide.
    pub(crate) fn memory(&self) -> f64 {
        let integral = self.asymptotic_variance().map(|a| a / (2.0 * self.variance())).filter(|time| time.is_finite());
        match &self.0 {
            Model::Gaussian(gaussian) => integral.unwrap_or(0.0).max(gaussian.correlation.time_scales().0),
            Model::Trace(trace) => trace.duration / MEMORIES_IN_A_TRACE,
            Model::Poisson(_) => 0.0,
            Model::Modulated(modulated) => modulated.payload.memory(),
            _ => {
                let means = || self.holdings().iter().map(|holding| holding.mean);
                integral.map_or(largest(means()), |time| time.max(LEAST_MEMORY_SHARE * smallest(means())))
            }
        }
    }

    /// lim Var A(t) / t: infinite with long memory, and unknown for a trace or with no burst length.
    pub(crate) fn asymptotic_variance(&self) -> Option<f64> {
        match &self.0 {
            Model::Constant(_) => Some(0.0),
            Model::Chain(chain) => Some(chain.asymptotic_variance),
            Model::Bursts(Bursts { arrival_rate, peak, length, is_timed }) => {
                is_timed.then_some(arrival_rate * (peak * length.mean).powi(2) * (1.0 + length.scv))
            }
            Model::Poisson(poisson) => Some(poisson.total(Flow::mean_square)),
            Model::Modulated(modulated) => Some(
                modulated.line_factor().powi(2) * modulated.payload.asymptotic_variance()? + modulated.added_variance(),
            ),
            Model::Gaussian(gaussian) => Some(gaussian.sd.powi(2) * gaussian.correlation.asymptotic_variance()),
            Model::Trace(_) | Model::Untimed { .. } | Model::Regulated(_) => None,
        }
    }

    /// ln E e^(tilt · rate) at one moment, for a positive tilt.
    pub(crate) fn rate_cumulant(&self, tilt: f64) -> f64 {
        let of_distribution = |distribution: &mut dyn Iterator<Item = (f64, f64)>, top: f64| {
            tilt * top + distribution.map(|(rate, share)| share * (tilt * (rate - top)).exp()).sum::<f64>().ln()
        };
        match &self.0 {
            Model::Constant(_) | Model::Poisson(_) => tilt * self.mean(),
            Model::Chain(chain) => {
                of_distribution(&mut chain.rates.iter().copied().zip(chain.distribution.iter().copied()), chain.peak())
            }
            Model::Untimed { peak, activity } => {
                of_distribution(&mut [(0.0, 1.0 - activity), (*peak, *activity)].into_iter(), *peak)
            }
            Model::Modulated(modulated) => modulated.payload.rate_cumulant(tilt * modulated.line_factor()),
            Model::Regulated(contract) => tilt * contract.peak,
            Model::Bursts(bursts) => bursts.mean_active() * (tilt * bursts.peak).exp_m1(),
            Model::Gaussian(gaussian) => tilt * gaussian.mean + 0.5 * (tilt * gaussian.sd).powi(2),
            Model::Trace(trace) => {
                let (share, rates) = (1.0 / trace.rates.len() as f64, trace.rates.iter().copied());
                of_distribution(&mut rates.clone().map(|rate| (rate, share)), largest(rates))
            }
        }
    }

    /// The scaled cumulant generating function lim ln E e^(tilt · A(t)) / t for a positive tilt, where the model has
    /// one. Divided by the tilt, it is the effective bandwidth.
    pub(crate) fn growth_rate(&self, tilt: f64) -> Option<f64> {
        self.holdings().iter().all(|holding| holding.family == HoldingFamily::PhaseType).then_some(())?;
        match &self.0 {
            Model::Constant(rate) => Some(tilt * rate),
            Model::Chain(chain) => Some(chain.growth_rate(tilt)),
            Model::Bursts(bursts) => {
                bursts.is_timed.then(|| bursts.arrival_rate * bursts.length.mgf_less_one(tilt * bursts.peak))
            }
            Model::Poisson(poisson) => Some(poisson.total(|flow| flow.size_cumulant(tilt).exp_m1())),
            Model::Modulated(Modulated { payload, size, overhead }) => {
                let gain = (size.mgf_less_one(tilt).ln_1p() + tilt * overhead).exp_m1() / size.mean;
                if gain.is_finite() { payload.growth_rate(gain) } else { Some(gain) }
            }
            Model::Gaussian(gaussian) => Some(tilt * (gaussian.mean + 0.5 * tilt * self.asymptotic_variance()?)),
            Model::Trace(_) | Model::Untimed { .. } | Model::Regulated(_) => None,
        }
    }
}

pub(crate) fn checked_activity(activity: f64) -> Result<f64> {
    if activity > 0.0 && activity < 1.0 {
        return Ok(activity);
    }
    Err(Error::invalid("activity", format!("activity is the share of time on, between 0 and 1, not {activity}")))
}
