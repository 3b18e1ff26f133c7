//! Draws of holding times.

use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};

use super::runner::Random;
use crate::traffic::{Holding, HoldingFamily};

/// Draws a holding time. With `by_length` it is length-biased, like one that is in progress at a random moment.
fn draw(holding: &Holding, by_length: bool, random: &mut Random) -> f64 {
    let (mean, extra) = (holding.mean, f64::from(by_length));
    let erlang = |stages: f64, rate: f64, random: &mut Random| match Gamma::new(stages, 1.0 / rate) {
        Ok(distribution) => random.sample(distribution),
        Err(_) => 0.0,
    };
    match holding.family {
        HoldingFamily::Pareto { shape } => {
            mean * (shape - 1.0) / shape * (random.sample::<f64, _>(Exp1) / (shape - extra)).exp()
        }
        HoldingFamily::Lognormal => {
            let variance = holding.scv.ln_1p();
            mean * (variance * (extra - 0.5) + variance.sqrt() * random.sample::<f64, _>(StandardNormal)).exp()
        }
        HoldingFamily::PhaseType if holding.scv == 0.0 => mean,
        HoldingFamily::PhaseType if holding.scv > 1.0 => {
            let [common, rare] = holding.branches();
            let rate = if random.random_bool(if by_length { 0.5 } else { rare.0 }) { rare.1 } else { common.1 };
            erlang(1.0 + extra, rate, random)
        }
        HoldingFamily::PhaseType => {
            let (stages, skip, rate) = holding.erlang_mixture();
            let skip = if by_length { skip * (stages - 1.0) / (stages - skip) } else { skip };
            erlang(stages + extra - f64::from(random.random::<f64>() < skip), rate, random)
        }
    }
}

pub fn whole(holding: &Holding, random: &mut Random) -> f64 {
    draw(holding, false, random)
}

/// Draws many times from one distribution, with the parameters of the commonest ones worked out beforehand.
#[derive(Clone, Copy)]
pub enum Sampler {
    Constant(f64),
    Exponential(f64),
    Lognormal { ln_median: f64, sd: f64 },
    Other(Holding),
}

impl Sampler {
    pub fn new(holding: Holding) -> Self {
        let variance = holding.scv.ln_1p();
        match holding.family {
            _ if holding.is_deterministic() => Self::Constant(holding.mean),
            _ if holding.is_exponential() => Self::Exponential(holding.mean),
            HoldingFamily::Lognormal => {
                Self::Lognormal { ln_median: holding.mean.ln() - 0.5 * variance, sd: variance.sqrt() }
            }
            _ => Self::Other(holding),
        }
    }

    #[inline]
    pub fn draw(&self, random: &mut Random) -> f64 {
        match self {
            Self::Constant(time) => *time,
            Self::Exponential(mean) => mean * random.sample::<f64, _>(Exp1),
            Self::Lognormal { ln_median, sd } => (ln_median + sd * random.sample::<f64, _>(StandardNormal)).exp(),
            Self::Other(holding) => whole(holding, random),
        }
    }
}

/// Draws the residual life of a holding time that is in progress at a random moment.
pub fn rest(holding: &Holding, random: &mut Random) -> f64 {
    draw(holding, true, random) * random.random::<f64>()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    // With 200,000 draws, 2% is over five standard errors for each of these distributions.
    #[test]
    fn draws_have_the_right_means() {
        let distributions = [0.0, 0.3, 1.0, 2.0].map(|scv| Holding::new(2.0, scv)).into_iter();
        let mut random = Random::seed_from_u64(1);
        for holding in
            distributions.chain([Holding::lognormal(2.0, 0.8), Holding::pareto(2.0, 4.5)]).map(Result::unwrap)
        {
            let mut mean = |draw: fn(&Holding, &mut Random) -> f64| {
                (0..200_000).map(|_| draw(&holding, &mut random)).sum::<f64>() / 2e5
            };
            assert!((mean(whole) / 2.0 - 1.0).abs() < 0.02, "{holding:?}");
            assert!((mean(rest) / (1.0 + holding.scv) - 1.0).abs() < 0.02, "{holding:?}");
        }
    }
}
