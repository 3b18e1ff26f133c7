//! The least size at which a falling probability meets a target.
//!
//! A search steps outward until one size misses the target and another meets it, and then narrows that bracket by
//! Chandrupatla's method on the probability's logarithm. Its conclusion is drawn from the sizes that were tried, so it
//! can stop at any time.

use super::noisy::{self, LONG_RUNS, SHORT_SHARE, Side};
use super::trials::{Stepper, Trial, Trials};
use crate::answer::figure::EXACT_TO;
use crate::answer::{Cause, Figure, Kind};
use crate::error::{Error, Result};
use crate::numeric::discrete::whole_part;
use crate::numeric::roots::narrow;
use crate::study::context::Context;

/// The bracket's final width, as a share of the size. Near a smooth root the last digits cost a step or two.
const TOLERANCE: f64 = 1e-9;
/// The same for a simulation, as a share of the size above its least. Noise makes a finer search pointless.
const SAMPLED_TOLERANCE: f64 = 1e-3;

/// A solution that starts from the last step's differs from a fresh one in its last digits. This margin on the
/// probability's logarithm keeps the size meeting the target when it is solved afresh.
const WARM_START_MARGIN: f64 = 1e-10;
/// A probability that lies below the target by less than this part of its own uncertainty is on target, as no
/// further step could tell better. That part is capped, so that a wide interval does not end the search far off.
const ON_TARGET_SHARE: f64 = 0.15;
const MOST_ON_TARGET: f64 = 0.02;
/// A relative error below this is too small to end a search early.
const NEGLIGIBLE_ERROR: f64 = 1e-6;

/// Outward steps grow or shrink by a factor that is itself growing, within these limits: gently near the first
/// guess, where the answer usually is, and by decades far from it.
const GROWTH: (f64, f64) = (1.6, 10.0);
const SHRINKAGE: (f64, f64) = (0.1, 0.6);
/// Beyond so many first steps, no size is taken to meet the target.
const FURTHEST: f64 = 1e12;
/// Below this share of the first step, the least size itself is tried.
const NEAREST: f64 = 1e-3;
/// A run that halves the bracket is mostly far from the target and soon decided, so it counts as this part of a long
/// one.
const HALVING_SHARE: f64 = 0.4;
/// After a long run that confirms nothing, the next has half its time, so it aims this many times lower.
const SAFER_GOAL: f64 = 1.6;
/// Two probabilities give a slope only if they differ by this many times their errors.
const CLEAR_SLOPE: f64 = 20.0;
/// A size with no more digits than this is preferred, if the final bracket holds one.
const ROUND_DIGITS: usize = 6;
/// Where packets differ in size, one that a larger limit lets in can crowd out more than itself. So this many larger
/// limits are checked: the nearest by this share, each further one by this many times as much, and the last about
/// twice.
const LARGER_CHECKS: i32 = 32;
const NEAREST_CHECK: f64 = 1e-3;
const CHECK_GROWTH: f64 = 1.25;

#[derive(Clone, Copy)]
pub struct Search {
    pub target: f64,
    /// The size's range. `least` itself is tried only if `least_allowed`.
    pub least: f64,
    pub least_allowed: bool,
    pub most: f64,
    /// How far above `least` to try first.
    pub first_step: f64,
    /// If this is set, only its whole multiples are allowed as sizes.
    pub grain: Option<f64>,
    /// Whether the probability may rise again with the size, so that larger sizes have to be checked.
    pub is_uneven: bool,
    /// Whether a simulation that confirms no size may give a lower bound. That will do for a quantile, but not for a size
    /// that someone would buy.
    pub may_fall_short: bool,
}

pub struct Found {
    /// It lies on the side that meets the target, and has the kind of the probability that decided it: a bound on the
    /// probability gives the same bound on the size. For an estimate, the top of its interval meets the target.
    /// If the search [may fall short](Search::may_fall_short), it can be the largest size that is shown to fail.
    pub size: Figure,
    /// The probability at that size, if it was tried.
    pub achieved: Option<Figure>,
}

/// Which value of a figure is held against the target.
type Reading = fn(Figure) -> f64;

/// Where a simulation sees nothing, the size is more likely too large than too small. That guides the search,
/// but only a limit that meets the target counts in its conclusion.
fn optimistic(figure: Figure) -> f64 {
    if figure.is_unseen() { 0.0 } else { figure.ends().1 }
}

/// One search in progress.
struct Run<'a> {
    search: &'a Search,
    trials: Trials<'a>,
}

impl Search {
    /// A search over all sizes from `least` upward, including `least` itself.
    pub fn from(target: f64, least: f64, first_step: f64) -> Self {
        Self {
            target,
            least,
            least_allowed: true,
            most: f64::INFINITY,
            first_step,
            grain: None,
            is_uneven: false,
            may_fall_short: false,
        }
    }

    /// The least size that is allowed and no smaller than this.
    fn allowed(&self, size: f64) -> f64 {
        self.grain.map_or(size, |grain| grain * (0.0 - whole_part(-size / grain)))
    }

    /// The warnings of the deciding trial go to the context.
    pub fn run(&self, context: &Context, probability: impl Fn(f64, &Context) -> Result<Figure>) -> Result<Found> {
        let mut run = Run { search: self, trials: Trials::new(self.target, &probability, context) };
        let cut_short = run.search()?;
        run.conclusion(cut_short)
    }

    /// The same for a probability that solves the system anew at each step, so that each may take less of the budget.
    pub fn run_solving(&self, context: &Context, solve: impl Fn(f64, &Context) -> Result<Figure>) -> Result<Found> {
        context.within(context.part(context.budget.for_search()), |context| self.run(context, solve))
    }
}

impl Stepper for Run<'_> {
    fn trials(&self) -> &Trials<'_> {
        &self.trials
    }

    fn converge(&mut self) -> Result<()> {
        let mut size = self.search.allowed(self.crossing(optimistic)?);
        while self.search.is_uneven && !self.trials.is_sampled() && self.drop_up_to_a_larger_miss(size)? {
            size = self.search.allowed(self.crossing(optimistic)?);
        }
        if self.trials.is_sampled() {
            // This second search finds the low end of the size's interval.
            self.crossing(Figure::at_least)?;
            if !self.trials.get(size).is_some_and(|trial| trial.confirms) {
                return Err(Error::budget_spent());
            }
        } else if let Ok(round) = format!("{size:.*e}", ROUND_DIGITS - 1).parse::<f64>()
            && self.trials.all.iter().rfind(|trial| trial.at < size).is_some_and(|below| below.at < round)
            && round < size
        {
            self.figure_at(round)?;
        }
        Ok(())
    }

    /// For a simulation that is short of time: long runs for a size that meets the target, and then for one that
    /// misses it.
    fn decide_by_long_runs(&mut self) -> Result<()> {
        let (Search { target, least, most, .. }, mut side) = (*self.search, Side::Meeting);
        let (mut runs, mut goal) = (0.0, target);
        while runs < LONG_RUNS as f64 && !self.trials.context.budget.left().is_zero() {
            let place = noisy::place_for(self.trials.all.iter().map(|it| (it.at, it.figure)), goal, side);
            let on_trend = place.filter(|&size| size > least && size < most && !self.is_sure_to_miss(size));
            let Some(size) = on_trend.or_else(|| self.halfway()) else { break };
            runs += if on_trend.is_some() { 1.0 } else { HALVING_SHARE };
            let trial = self.trials.evaluate_at_length(self.search.allowed(size))?;
            side = if trial.confirms { Side::Missing } else { side };
            goal = if matches!(side, Side::Meeting) { goal / SAFER_GOAL } else { target };
            self.trials.keep(trial);
        }
        Ok(())
    }
}

impl Run<'_> {
    /// Checks sizes above one that meets the target. If any misses it, forgets all below that, and says so.
    fn drop_up_to_a_larger_miss(&mut self, size: f64) -> Result<bool> {
        for larger in larger_sizes(size) {
            self.figure_at(larger)?;
        }
        let last_miss = self.trials.all.iter().rposition(|trial| trial.at > size && !trial.confirms);
        Ok(last_miss.map(|place| self.trials.all.drain(..place)).is_some())
    }

    fn is_sure_to_miss(&self, size: f64) -> bool {
        self.trials.all.iter().any(|it| it.at >= size && it.figure.sampling.is_none() && !it.confirms)
    }

    /// The midpoint between the least size that meets the target and the one below it. Where the probability jumps, as
    /// a wait does at an overload, no trend leads there.
    fn halfway(&self) -> Option<f64> {
        let meeting = self.trials.all.iter().position(|trial| trial.confirms)?;
        let below = meeting.checked_sub(1).map_or(self.search.least, |before| self.trials.all[before].at);
        Some(below.midpoint(self.trials.all[meeting].at))
    }

    fn figure_at(&mut self, size: f64) -> Result<Figure> {
        let size = self.search.allowed(size);
        if let Some(known) = self.trials.get(size) {
            return Ok(known.figure);
        }
        // A first size that meets the target is a few steps away, and is worth overrunning for.
        let has_a_size = self.trials.all.iter().any(|trial| self.excess(trial.figure, optimistic) <= 0.0);
        let (trials, budget) = (&self.trials, self.trials.context.budget);
        let is_out_of_time = budget.is_cut_off() || trials.is_sampled() && budget.left().is_zero();
        if has_a_size && (trials.is_time_for_long_runs() || is_out_of_time) {
            return Err(Error::budget_spent());
        }
        let trial = self.trials.evaluate(size, SHORT_SHARE)?;
        let confirms = trial.confirms && self.excess(trial.figure, |figure| figure.ends().1) <= 0.0;
        Ok(self.trials.keep(Trial { confirms, ..trial }))
    }

    /// The logarithm of the probability over the target: above 0 if it misses, and exactly 0 if it is on target.
    fn excess(&self, figure: Figure, read: Reading) -> f64 {
        if read(figure) == 0.0 {
            return f64::NEG_INFINITY;
        }
        let margin = if figure.error.is_some() { WARM_START_MARGIN } else { 0.0 };
        let (excess, (low, high)) = ((read(figure) / self.search.target).ln() + margin, figure.ends());
        let uncertainty = match figure.error.map(|error| error / figure.value) {
            _ if figure.sampling.is_some() && low > 0.0 => (high / low).ln(),
            Some(share) if share > NEGLIGIBLE_ERROR => share,
            _ => 0.0,
        };
        let is_on_target = (-(ON_TARGET_SHARE * uncertainty).min(MOST_ON_TARGET)..0.0).contains(&excess);
        if is_on_target { 0.0 } else { excess }
    }

    /// The least size at which this reading meets the target.
    fn crossing(&mut self, read: Reading) -> Result<f64> {
        let Search { least, least_allowed, most, first_step, .. } = *self.search;
        // Start from what is known: the least size that meets the target, and the one before it.
        let known: Vec<(f64, f64)> = self.trials.all.iter().map(|it| (it.at, self.excess(it.figure, read))).collect();
        let first_meeting = known.iter().position(|known| known.1 <= 0.0).unwrap_or(known.len());
        let (mut failing, mut meeting) = (known[..first_meeting].last().copied(), known.get(first_meeting).copied());
        let mut step = meeting.or(failing).map_or(first_step, |known| known.0 - least);
        loop {
            match (failing, meeting) {
                (_, Some((size, 0.0))) => return Ok(size),
                (Some(failing), Some(meeting)) => {
                    let if_sampled = SAMPLED_TOLERANCE * (1.0 - least / meeting.0);
                    let tolerance = if self.trials.is_sampled() { if_sampled } else { TOLERANCE };
                    let excess = |size| self.figure_at(size).map(|figure| self.excess(figure, read));
                    return narrow(excess, failing, meeting, tolerance);
                }
                // All that were tried meet it: step down, until the least size is reached.
                (None, Some((size, _))) if size == least || step < TOLERANCE * least => return Ok(size),
                (None, Some(_)) => step *= (step / first_step).clamp(SHRINKAGE.0, SHRINKAGE.1),
                // All miss it: step up, until there is nowhere left to go.
                (Some((size, _)), None) if size >= most || step > FURTHEST * first_step => {
                    return Err(self.none_meets());
                }
                (Some(_), None) => step *= (step / first_step).clamp(GROWTH.0, GROWTH.1),
                (None, None) => {}
            }
            let size = if step < NEAREST * first_step && least_allowed { least } else { (least + step).min(most) };
            let excess = self.figure_at(size).map(|figure| self.excess(figure, read))?;
            *(if excess > 0.0 { &mut failing } else { &mut meeting }) = Some((size, excess));
        }
    }

    fn none_meets(&self) -> Error {
        let is_sure = self.trials.all.iter().all(|trial| matches!(trial.figure.kind, Kind::Exact | Kind::Measured));
        if self.search.target == 0.0 && is_sure {
            let message = "no size meets a target of 0: random bursts or outages can outgrow any buffer, and packets \
                           that come at once need room for all";
            return Error::no_answer(message);
        }
        Error::past_limit("it finds no size that meets the target")
    }

    /// `cut_short` is what ended the search, if it did not converge.
    fn conclusion(mut self, cut_short: Option<Error>) -> Result<Found> {
        // A size that is shown to miss outweighs a smaller one that seemed to meet.
        let may_rise = |trial: &Trial| trial.figure.sampling.is_some() || self.search.is_uneven;
        let misses = |trial: &Trial| may_rise(trial) && trial.figure.at_least() > self.search.target;
        let first = self.trials.all.iter().rposition(misses).map_or(0, |missing| missing + 1);
        let Some(place) = (first..self.trials.all.len()).find(|&place| self.trials.all[place].confirms) else {
            return self.lower_bound(cut_short);
        };
        let meeting = &self.trials.all[place];
        // Where the probability drops to an exact zero, the figure before the drop has decided.
        let positive = self.trials.all[..=place].iter().rfind(|trial| trial.figure.value > 0.0).unwrap_or(meeting);
        let is_less_sure = positive.figure.kind == Kind::Exact && meeting.figure.kind != Kind::Exact;
        let deciding = if is_less_sure { meeting.figure } else { positive.figure };
        let size = match (deciding.kind, deciding.sampling, &cut_short) {
            (Kind::Estimate, Some(_), _) => {
                let least = self.largest_failing() + self.search.grain.unwrap_or(0.0);
                Figure::estimate(meeting.at, least.min(meeting.at), meeting.at)
            }
            (Kind::Exact | Kind::Estimate, ..) => self.with_numerical_error(place, cut_short.is_none()),
            // This size is enough, but a smaller one may be too, as the simulations there ran out of time.
            (Kind::Approximation, _, Some(_)) if self.trials.is_sampled() => Figure {
                interval: Some((self.largest_failing(), meeting.at)),
                ..Figure::new(Kind::Approximation, meeting.at)
            },
            (kind, _, None) | (kind @ Kind::UpperBound, ..) => Figure::new(kind, meeting.at),
            // A trace is shown to meet the target at this size, and may at a smaller one.
            (Kind::Measured, ..) => Figure::new(Kind::UpperBound, meeting.at),
            (.., Some(error)) => return Err(error.clone()),
        };
        let sampling = deciding.sampling.map(|sampling| sampling.ending_a_search(cut_short.is_some()));
        let made_by = deciding.made_by.or(meeting.figure.made_by.filter(|_| deciding.kind == Kind::Exact));
        let found = Found { size: Figure { sampling, made_by, ..size }, achieved: Some(meeting.figure) };
        if cut_short.is_some() && sampling.is_none() && size.kind != Kind::Exact {
            let advice =
                "the budget ran out before the search ended; the size is safe, and a larger budget finds the least";
            self.trials.context.warn(Cause::CutShort, advice);
        }
        self.trials.context.adopt(std::mem::take(&mut self.trials.all[place].warnings));
        Ok(found)
    }

    /// The largest size that is sure to fail, or the next if that is on the very edge.
    fn largest_failing(&self) -> f64 {
        let last_miss = self.trials.all.iter().rposition(|it| it.figure.at_least() > self.search.target);
        let sure = last_miss.map_or(0, |last| last + 1);
        let on_the_edge = self.trials.all.get(sure).filter(|trial| self.excess(trial.figure, Figure::at_least) == 0.0);
        on_the_edge.or(self.trials.all[..sure].last()).map_or(self.search.least, |trial| trial.at)
    }

    /// What a simulation can still say when it confirms no size.
    fn lower_bound(self, cut_short: Option<Error>) -> Result<Found> {
        let Some(sampling) = self.trials.all.iter().find_map(|trial| trial.figure.sampling) else {
            return Err(cut_short.unwrap_or_else(|| Error::unconfirmed("")));
        };
        if !self.search.may_fall_short {
            return Err(Error::unconfirmed("; give a larger one, or a less rare target"));
        }
        let size = self.largest_failing();
        let advice = "the simulation cannot see so rare a wait in its budget, so the quantile is only a lower bound and may be far higher; give a larger budget";
        self.trials.context.warn(Cause::Unseen, advice);
        let (sampling, achieved) = (Some(sampling.ending_a_search(true)), self.trials.get(size).map(|it| it.figure));
        Ok(Found { size: Figure { sampling, ..Figure::new(Kind::LowerBound, size) }, achieved })
    }

    /// The size at this place, with the probability's error carried into it by the slope of their curve.
    fn with_numerical_error(&self, place: usize, has_converged: bool) -> Figure {
        let (Trial { at: size, figure, .. }, least) = (&self.trials.all[place], self.search.least);
        let is_next_to_a_miss = self.search.grain.zip(place.checked_sub(1)).is_some_and(|(grain, before)| {
            let before = &self.trials.all[before];
            before.at > size - 1.5 * grain && before.figure.reach().0 > self.search.target
        });
        if *size == least || is_next_to_a_miss && figure.reach().1 <= self.search.target {
            return Figure::exact(*size);
        }
        let bracket = size - place.checked_sub(1).map_or(least, |before| self.trials.all[before].at);
        let (low, high) = figure.reach();
        let uncertainty = if figure.value > 0.0 { (high / low).ln() + WARM_START_MARGIN } else { 0.0 };
        // Another trial shows the scale, which is the change of size that changes the probability by a factor of e.
        let distance_and_scale = |other: &Trial| {
            let rise = (other.figure.value / figure.value).ln().abs();
            let is_clear = rise.is_finite() && rise > CLEAR_SLOPE * uncertainty;
            is_clear.then(|| ((other.at - size).abs(), (other.at - size).abs() / rise))
        };
        let nearest = self.trials.all.iter().filter_map(distance_and_scale).min_by(|a, b| a.0.total_cmp(&b.0));
        // With no slope to go by, the probability is taken to fall by no less than e from the least size to this.
        let scale = nearest.map_or(size - least, |nearest| nearest.1);
        let to_target = scale * (self.search.target / figure.value).ln().abs();
        let gap = if has_converged && to_target.is_finite() { bracket.min(to_target) } else { bracket };
        let error = (scale * uncertainty + gap).min(size - least);
        if error <= EXACT_TO * size {
            return Figure::checked(*size, error, f64::INFINITY);
        }
        // An exact probability met the target by its value, and an estimate by the top of its range.
        let above = if figure.kind == Kind::Exact { scale * uncertainty } else { 0.0 };
        Figure { error: Some(error), ..Figure::estimate(*size, size - error, size + above) }
    }
}

pub fn larger_sizes(size: f64) -> impl DoubleEndedIterator<Item = f64> {
    (0..LARGER_CHECKS).map(move |check| size * (1.0 + NEAREST_CHECK * CHECK_GROWTH.powi(check)))
}
