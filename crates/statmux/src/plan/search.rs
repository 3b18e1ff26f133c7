//! The least value of a parameter at which a falling probability meets a target.

use std::cell::RefCell;

use crate::error::{Error, Result};
use crate::method::figure::{EXACT_TO, Figure};
use crate::model::answer::Kind;
use crate::numeric::roots::narrow;

const TOLERANCE: f64 = 1e-9;
/// Noise makes a finer search pointless.
const SAMPLED_TOLERANCE: f64 = 1e-3;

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
    /// that decided it: a bound on the probability gives the same bound on the parameter. For an
    /// estimate, the value is where the top of its interval meets the target.
    pub fn run(&self, probability: impl Fn(f64) -> Result<Figure>) -> Result<Figure> {
        let tried = RefCell::new(Vec::<(f64, Figure)>::new());
        let recorded = |x: f64| {
            if let Some(known) = tried.borrow().iter().find(|known| known.0 == x) {
                return Ok(known.1);
            }
            let figure =
                Some(probability(x)?).filter(|figure| !figure.value.is_nan()).ok_or_else(super::lost_all_digits)?;
            tried.borrow_mut().push((x, figure));
            Ok(figure)
        };
        // Where a simulation sees nothing, the size is more likely too large than too small. That
        // guides the search, but only a limit that meets the target may end it.
        let mut high =
            self.crossing(&recorded, &tried, |figure| if figure.is_unseen() { 0.0 } else { figure.ends().1 })?;
        if recorded(high)?.ends().1 > self.target {
            high = self.crossing(&recorded, &tried, |figure| figure.ends().1)?;
        }
        // Where the probability drops to an exact zero, the figure before the drop has decided.
        let deciding = {
            let tried = tried.borrow();
            let before =
                tried.iter().filter(|known| known.0 <= high && known.1.value > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
            before.map_or(tried[0].1, |known| known.1)
        };
        if deciding.kind != Kind::Estimate {
            return Ok(Figure { sampling: deciding.sampling, ..Figure::new(deciding.kind, high) });
        }
        let crossed = self.crossing(&recorded, &tried, |figure| figure.ends().0)?;
        // The low end is a value that is sure to fail, or one that is on the very edge of it.
        let fails = |known: &&(f64, Figure)| known.0 <= crossed && known.1.ends().0 > 0.97 * self.target;
        let low = tried.borrow().iter().filter(fails).fold(self.least, |low, known| low.max(known.0));
        Ok(Figure { sampling: deciding.sampling, ..Figure::estimate(high, low.min(high), high) })
    }

    fn crossing(
        &self,
        probability: &impl Fn(f64) -> Result<Figure>,
        tried: &RefCell<Vec<(f64, Figure)>>,
        read: fn(Figure) -> f64,
    ) -> Result<f64> {
        let excess_of = |figure: Figure| {
            // A solution that started from the last one may differ from a fresh one in its last digits.
            let margin = if figure.error.is_some() { 1e-10 } else { 0.0 };
            let (excess, (low, high)) = ((read(figure) / self.target).ln() + margin, figure.ends());
            // Within a part of its own noise, an estimate is on target.
            let numerical = figure.error.map(|error| error / figure.value).filter(|&share| share > EXACT_TO);
            let noise = 0.15
                * if figure.sampling.is_some() && low > 0.0 { (high / low).ln() } else { numerical.unwrap_or(0.0) };
            if (-noise.min(0.02)..0.0).contains(&excess) { 0.0 } else { excess }
        };
        let excess = |x: f64| Ok(excess_of(probability(x)?));
        let known: Vec<(f64, f64)> = tried.borrow().iter().map(|known| (known.0, excess_of(known.1))).collect();
        let mut meeting = known.iter().copied().filter(|known| known.1 <= 0.0).min_by(|a, b| a.0.total_cmp(&b.0));
        let is_before = |known: &(f64, f64)| meeting.is_none_or(|meeting| known.0 < meeting.0);
        let mut failing = known.iter().copied().filter(is_before).max_by(|a, b| a.0.total_cmp(&b.0));
        let mut step = meeting.or(failing).map_or(self.first_step, |known| known.0 - self.least);
        loop {
            match (failing, meeting) {
                (_, Some((x, 0.0))) => return Ok(x),
                (Some(failing), Some(meeting)) => {
                    let sampled = tried.borrow().iter().any(|known| known.1.sampling.is_some());
                    return narrow(
                        excess,
                        failing,
                        meeting,
                        if sampled { SAMPLED_TOLERANCE * (1.0 - self.least / meeting.0) } else { TOLERANCE },
                    );
                }
                (None, Some((x, _))) if x == self.least || step < TOLERANCE * self.least => return Ok(x),
                (None, Some(_)) => step *= (step / self.first_step).clamp(0.1, 0.6),
                (Some((x, _)), None) if x >= self.most || step > 1e12 * self.first_step => {
                    return Err(Error::past_limit("it finds no size that meets the target"));
                }
                (Some(_), None) => step *= (step / self.first_step).clamp(1.6, 10.0),
                (None, None) => {}
            }
            let x = if step < 1e-3 * self.first_step && self.least_allowed {
                self.least
            } else {
                (self.least + step).min(self.most)
            };
            let value = excess(x)?;
            *(if value > 0.0 { &mut failing } else { &mut meeting }) = Some((x, value));
        }
    }
}
