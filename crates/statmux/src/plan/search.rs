//! The least value of a parameter at which a falling probability meets a target.

use std::cell::Cell;

use crate::error::{Error, Result};
use crate::model::answer::{Figure, Kind};
use crate::numeric::roots::narrow;

const TOLERANCE: f64 = 1e-9;

pub struct Search {
    pub target: f64,
    /// The parameter's range. `least` itself is tried only if `least_allowed`.
    pub least: f64,
    pub least_allowed: bool,
    pub most: f64,
    /// How far above `least` to try first.
    pub first_step: f64,
}

impl Search {
    /// The parameter, on the side that meets the target, with the standing of the probability
    /// that decided it: a bound on the probability gives the same bound on the parameter.
    pub fn run(&self, probability: impl Fn(f64) -> Result<Figure>) -> Result<Figure> {
        let (found, deciding) = self.crossing(&probability, |figure| figure.value)?;
        if deciding.kind != Kind::Estimate {
            return Ok(Figure::new(deciding.kind, found));
        }
        let (low, _) = self.crossing(&probability, |figure| figure.ends().0)?;
        let (high, _) = self.crossing(&probability, |figure| figure.ends().1)?;
        Ok(Figure::estimate(high.max(found), low.min(found), high.max(found)))
    }

    fn crossing(&self, probability: &impl Fn(f64) -> Result<Figure>, read: fn(Figure) -> f64) -> Result<(f64, Figure)> {
        // The last figure that failed the target and the last that met it.
        let (failed, met) = (Cell::new(None), Cell::new(None));
        let excess = |x: f64| {
            let figure = probability(x)?;
            if figure.value.is_nan() {
                return Err(super::lost_all_digits());
            }
            let ratio = read(figure) / self.target;
            if ratio > 1.0 { &failed } else { &met }.set(Some(figure));
            Ok(ratio.ln())
        };
        let mut step = self.first_step;
        let (mut failing, mut meeting) = (None, None);
        let found = loop {
            let near_least = step < 1e-3 * self.first_step && self.least_allowed;
            let x = if near_least { self.least } else { (self.least + step).min(self.most) };
            let value = excess(x)?;
            *(if value > 0.0 { &mut failing } else { &mut meeting }) = Some((x, value));
            match (failing, meeting) {
                (Some(failing), Some(meeting)) => break narrow(excess, failing, meeting, TOLERANCE)?,
                (None, _) if near_least || step < TOLERANCE * self.least => break x,
                (None, _) => step *= (step / self.first_step).clamp(0.1, 0.6),
                _ if x >= self.most || step > 1e30 * self.first_step => {
                    return Err(Error::past_limit("it finds no size that meets the target"));
                }
                _ => step *= (step / self.first_step).clamp(1.6, 10.0),
            }
        };
        // Where the probability drops to an exact zero, the figure before the drop has decided.
        let candidates = [met.get().filter(|figure| figure.value > 0.0), failed.get(), met.get()];
        Ok((found, candidates.into_iter().flatten().next().ok_or_else(super::lost_all_digits)?))
    }
}
