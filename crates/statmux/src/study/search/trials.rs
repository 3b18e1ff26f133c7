//! The evaluations that a search has made, and the time that each may take.

use std::time::Duration;

use super::noisy::{LONG_SHARE, long_run_confirms};
use crate::answer::{Figure, Kind, Sampling, Warning};
use crate::error::{Error, Result};
use crate::study::context::Context;

/// Once a simulation has run out of time, short runs go on only while this share of the search's time is left.
const KEPT_FOR_LONG_RUNS: f64 = 0.65;

/// The probability at one size or count.
pub struct Trial {
    pub at: f64,
    pub figure: Figure,
    /// Whether it shows that the target is met. An estimate must show that with its whole interval.
    pub confirms: bool,
    pub is_long_run: bool,
    pub warnings: Vec<Warning>,
}

/// Gives the probability that the target speaks of, at a size or a count.
pub type Probability<'a> = &'a dyn Fn(f64, &Context) -> Result<Figure>;

pub struct Trials<'a> {
    target: f64,
    probability: Probability<'a>,
    pub context: &'a Context<'a>,
    kept_for_long_runs: Duration,
    /// They are ordered by size or count.
    pub all: Vec<Trial>,
}

impl<'a> Trials<'a> {
    pub fn new(target: f64, probability: Probability<'a>, context: &'a Context<'a>) -> Self {
        let kept_for_long_runs = context.budget.left().mul_f64(KEPT_FOR_LONG_RUNS);
        Self { target, probability, context, kept_for_long_runs, all: Vec::new() }
    }

    pub fn get(&self, at: f64) -> Option<&Trial> {
        self.all.iter().find(|trial| trial.at == at)
    }

    /// Evaluates one point, for which a simulation has this share of the time that is left.
    pub fn evaluate(&self, at: f64, share: f64) -> Result<Trial> {
        self.context.options.check_not_interrupted()?;
        let step = self.context.with_share(share).deciding_on(Some(self.target));
        let figure = (self.probability)(at, &step).and_then(Figure::if_sound);
        // A solver that is stopped may fail in any way, so a spent budget is reported first.
        let figure = figure.or_else(|error| self.context.check_time().and(Err(error)))?;
        let (confirms, warnings) = (figure.confirms(self.target), step.into_warnings());
        Ok(Trial { at, figure, confirms, is_long_run: false, warnings })
    }

    /// Evaluates one point with a long simulation, which may confirm the target on fewer events than a short one.
    pub fn evaluate_at_length(&self, at: f64) -> Result<Trial> {
        self.long_run(at, LONG_SHARE)
    }

    /// The same with all the time that is left.
    pub fn evaluate_at_last(&self, at: f64) -> Result<Trial> {
        self.long_run(at, 1.0)
    }

    fn long_run(&self, at: f64, share: f64) -> Result<Trial> {
        let trial = self.evaluate(at, share)?;
        Ok(Trial { confirms: long_run_confirms(trial.figure, self.target), is_long_run: true, ..trial })
    }

    /// Records a trial, in place of any earlier one at the same point, and gives its figure.
    pub fn keep(&mut self, trial: Trial) -> Figure {
        let figure = trial.figure;
        self.all.retain(|known| known.at != trial.at);
        self.all.insert(self.all.partition_point(|known| known.at < trial.at), trial);
        figure
    }

    pub fn is_sampled(&self) -> bool {
        self.all.iter().any(|trial| trial.figure.sampling.is_some())
    }

    /// Whether short runs should give way to long ones. They first have to show a trend, which takes two estimates.
    pub fn is_time_for_long_runs(&self) -> bool {
        let figures = || self.all.iter().map(|trial| trial.figure);
        figures().any(|figure| figure.sampling.is_some_and(Sampling::ran_out_of_time))
            && figures().filter(|figure| figure.kind == Kind::Estimate).count() >= 2
            && self.context.budget.left() <= self.kept_for_long_runs
    }
}

/// A way of choosing the points to try.
pub trait Stepper {
    fn trials(&self) -> &Trials<'_>;

    /// Steps until it has found the edge, or until time runs out.
    fn converge(&mut self) -> Result<()>;

    /// Spends the rest of the time on a few long simulations. See [`super::noisy`].
    fn decide_by_long_runs(&mut self) -> Result<()>;

    /// Does the search. It gives the error that cut it short, if it ran out of time before it converged.
    fn search(&mut self) -> Result<Option<Error>> {
        let if_out_of_time = |ended: Result<()>| match ended {
            Err(error) if !error.is_out_of_time() => Err(error),
            ended => Ok(ended.err()),
        };
        match if_out_of_time(self.converge())? {
            Some(error) if self.trials().is_sampled() => {
                Ok(if_out_of_time(self.decide_by_long_runs())?.or(Some(error)))
            }
            cut_short => Ok(cut_short),
        }
    }
}
