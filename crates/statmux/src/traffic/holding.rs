//! How long a source stays in a state.

use crate::error::{Error, Result, non_negative, positive};
use crate::numeric::discrete::ln_poisson;
use crate::numeric::normal;

/// The distribution of a holding time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Holding {
    pub(crate) mean: f64,
    pub(crate) scv: f64,
    pub(crate) family: HoldingFamily,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum HoldingFamily {
    /// The Erlang mixture or the hyperexponential that the scv selects, or the deterministic limit.
    PhaseType,
    Lognormal,
    Pareto {
        shape: f64,
    },
}

/// One exponential stage of a phase-type distribution.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Phase {
    /// The probability that a holding time begins here.
    pub start: f64,
    pub rate: f64,
    /// Whether the next phase follows. If not, the holding time ends.
    pub continues: bool,
    /// The share of the mean that is spent here.
    pub share: f64,
}

/// An Erlang distribution with more stages is as good as deterministic, and no solver could hold it.
const MOST_PHASES: f64 = 100.0;
/// An scv is taken as 1/k if it is this close to that, as it may have been rounded.
const SAME_SCV: f64 = 1e-9;
/// A lognormal time with a higher scv, or a Pareto time with no higher shape, has a heavy tail. Up to that shape the
/// fourth moment is infinite, so a simulation's estimate of its own variance is unreliable.
const HEAVY_LOGNORMAL_SCV: f64 = 3.0;
const HEAVY_PARETO_SHAPE: f64 = 4.0;

impl Holding {
    /// An exponential time.
    pub fn exponential(mean: f64) -> Result<Self> {
        Self::new(mean, 1.0)
    }

    /// A time with this mean and squared coefficient of variation.
    ///
    /// An `scv` of 0 is deterministic and 1/k is Erlang-k. Other values below 1 mix Erlang-(k-1)
    /// and Erlang-k, and values above 1 are the two-phase hyperexponential with balanced means.
    pub fn new(mean: f64, scv: f64) -> Result<Self> {
        let (mean, scv) = (positive("mean_holding", mean)?, non_negative("scv", scv)?);
        Ok(Self { mean, scv, family: HoldingFamily::PhaseType })
    }

    /// A lognormal time, for simulation and the diffusion methods.
    pub fn lognormal(mean: f64, scv: f64) -> Result<Self> {
        Ok(Self { family: HoldingFamily::Lognormal, ..Self::new(mean, positive("scv", scv)?)? })
    }

    /// A Pareto time, whose tail falls as t^-shape. With a shape up to 2 its variance is infinite,
    /// and the traffic has long memory.
    pub fn pareto(mean: f64, shape: f64) -> Result<Self> {
        if !(shape > 1.0 && shape <= 1e6) {
            let message = format!("shape must be above 1, or the mean would be infinite, but is {shape}");
            return Err(Error::invalid("shape", message));
        }
        let scv = if shape > 2.0 { 1.0 / (shape * (shape - 2.0)) } else { f64::INFINITY };
        Ok(Self { scv, family: HoldingFamily::Pareto { shape }, ..Self::exponential(mean)? })
    }

    /// The probability that the residual of a holding time exceeds `time`. Returns `None` for a distribution with
    /// phases.
    pub(crate) fn outlasts(&self, time: f64) -> Option<f64> {
        let scaled = time / self.mean;
        Some(match self.family {
            HoldingFamily::PhaseType => (self.scv == 0.0).then(|| (1.0 - scaled).max(0.0))?,
            HoldingFamily::Pareto { shape } if scaled * shape <= shape - 1.0 => 1.0 - scaled,
            HoldingFamily::Pareto { shape } => ((shape - 1.0) / (shape * scaled)).powf(shape - 1.0) / shape,
            HoldingFamily::Lognormal => {
                let sd = self.scv.ln_1p().sqrt();
                (normal::tail(scaled.ln() / sd - 0.5 * sd) - scaled * normal::tail(scaled.ln() / sd + 0.5 * sd))
                    .max(0.0)
            }
        })
    }

    /// The probability that a whole holding time exceeds `time`.
    pub(crate) fn exceeds(&self, time: f64) -> f64 {
        let scaled = time / self.mean;
        let erlang = |(probability, stages, rate): (f64, f64, f64)| {
            let terms = (1..stages as u32).scan(1.0, |term: &mut f64, stage| {
                *term *= rate * time / f64::from(stage);
                Some(*term)
            });
            probability * (terms.sum::<f64>().ln_1p() - rate * time).exp()
        };
        match self.family {
            HoldingFamily::Pareto { shape } => ((shape - 1.0) / (shape * scaled)).powf(shape).min(1.0),
            HoldingFamily::Lognormal => {
                let sd = self.scv.ln_1p().sqrt();
                normal::tail(scaled.ln() / sd + 0.5 * sd)
            }
            _ if self.is_deterministic() => f64::from(scaled < 1.0),
            // The sum of more stages than are ever counted is as good as normal.
            _ if self.scv * MOST_PHASES < 1.0 => normal::tail((scaled - 1.0) / self.scv.sqrt()),
            _ if scaled > MOST_PHASES * self.scv.max(1.0) => 0.0,
            _ => self.erlang_components().map(erlang).sum(),
        }
    }

    /// As [`exceeds`](Self::exceeds), but a constant time that equals `time` but for rounding does not exceed it.
    pub(crate) fn outlasts_whole(&self, time: f64) -> f64 {
        self.exceeds(if self.is_deterministic() { time * (1.0 + SAME_SCV) } else { time })
    }

    /// The density of a phase-type time that is not deterministic.
    pub(crate) fn density(&self, time: f64) -> f64 {
        let erlang = |(probability, stages, rate): (f64, f64, f64)| {
            probability
                * rate
                * if stages == 1.0 { -rate * time } else { ln_poisson(stages as u64 - 1, rate * time) }.exp()
        };
        self.erlang_components().map(erlang).sum()
    }

    /// The mean.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// Whether long times are so likely that a simulation's interval is in doubt.
    pub(crate) fn has_heavy_tail(&self) -> bool {
        match self.family {
            HoldingFamily::PhaseType => false,
            HoldingFamily::Lognormal => self.scv > HEAVY_LOGNORMAL_SCV,
            HoldingFamily::Pareto { shape } => shape <= HEAVY_PARETO_SHAPE,
        }
    }

    pub(crate) fn is_deterministic(&self) -> bool {
        self.scv == 0.0
    }

    /// Whether it can be arbitrarily short.
    pub(crate) fn can_be_brief(&self) -> bool {
        !self.is_deterministic() && !matches!(self.family, HoldingFamily::Pareto { .. })
    }

    /// The same distribution, stretched to this mean.
    pub fn with_mean(self, mean: f64) -> Result<Self> {
        Ok(Self { mean: positive("mean_holding", mean)?, ..self })
    }

    pub(crate) fn is_exponential(&self) -> bool {
        self.scv == 1.0 && self.family == HoldingFamily::PhaseType
    }

    /// For an scv up to 1: the number of stages, the probability of skipping the first, and their rate.
    pub(crate) fn erlang_mixture(&self) -> (f64, f64, f64) {
        let stages = (1.0 / self.scv - SAME_SCV).ceil();
        let skip = if (stages * self.scv - 1.0).abs() < SAME_SCV {
            0.0
        } else {
            let root = (stages * (1.0 + self.scv - stages * self.scv)).max(0.0).sqrt();
            (stages * self.scv - root) / (1.0 + self.scv)
        };
        (stages, skip, (stages - skip) / self.mean)
    }

    /// For an scv above 1: the probability and the rate of each branch.
    pub(crate) fn branches(&self) -> [(f64, f64); 2] {
        let rare = 1.0 / (self.scv + 1.0) / (1.0 + ((self.scv - 1.0) / (self.scv + 1.0)).sqrt());
        [1.0 - rare, rare].map(|probability| (probability, 2.0 * probability / self.mean))
    }

    /// For a phase-type time that is not deterministic: the probability, the stages and the stage rate of each Erlang
    /// distribution that it mixes.
    pub(crate) fn erlang_components(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        let components = if self.scv > 1.0 {
            self.branches().map(|(probability, rate)| (probability, 1.0, rate))
        } else {
            let (stages, skip, rate) = self.erlang_mixture();
            [(1.0 - skip, stages, rate), (skip, stages - 1.0, rate)]
        };
        components.into_iter().filter(|component| component.0 > 0.0)
    }

    /// The distribution as exponential stages, if it is of that kind.
    pub(crate) fn phases(&self) -> Option<Vec<Phase>> {
        (self.family == HoldingFamily::PhaseType).then_some(())?;
        if self.scv > 1.0 {
            let phase = |(start, rate)| Phase { start, rate, continues: false, share: 0.5 };
            return Some(self.branches().map(phase).to_vec());
        }
        if self.scv * MOST_PHASES < 1.0 - SAME_SCV {
            return None;
        }
        let (stages, skip, rate) = self.erlang_mixture();
        let phase = |i: usize| Phase {
            start: *[1.0 - skip, skip].get(i).unwrap_or(&0.0),
            rate,
            continues: i + 1 < stages as usize,
            share: if i == 0 { 1.0 - skip } else { 1.0 } / (stages - skip),
        };
        Some((0..stages as usize).map(phase).collect())
    }

    /// E e^(tilt · time) - 1, which is infinite for too large a tilt. It does not apply to lognormal or Pareto times.
    pub(crate) fn mgf_less_one(&self, tilt: f64) -> f64 {
        if self.scv == 0.0 {
            return (tilt * self.mean).exp_m1();
        }
        let erlang = |(probability, stages, rate): (f64, f64, f64)| {
            if tilt < rate { probability * (-stages * (-tilt / rate).ln_1p()).exp_m1() } else { f64::INFINITY }
        };
        self.erlang_components().map(erlang).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn phases_have_the_mean_and_scv_that_were_asked_for() {
        for scv in [0.01, 0.07, 1.0 / 3.0, 0.4, 0.5, 0.999, 1.0, 1.001, 4.0, 1e6] {
            let phases = Holding::new(2.0, scv).unwrap().phases().unwrap();
            let (mut left, mut spread, mut first, mut second) = (0.0, 0.0, 0.0, 0.0);
            for phase in phases.iter().rev() {
                let kept = f64::from(phase.continues);
                (left, spread) = (kept * left + 1.0 / phase.rate, kept * spread + phase.rate.powi(-2));
                first += phase.start * left;
                second += phase.start * (spread + left * left);
            }
            assert!((first - 2.0).abs() < 1e-12 && ((second / 4.0 - 1.0) / scv - 1.0).abs() < 1e-10, "{scv}");
        }
    }
}
