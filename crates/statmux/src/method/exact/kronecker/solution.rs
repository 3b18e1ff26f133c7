//! Solves with every mode, or with those that matter, and reads the answers off.

use std::cell::OnceCell;

use super::System;
use super::boundary::{self, Approach, Basis, Expansion, Functional};
use super::cost;
use super::grid::Grid;
use super::listing::Listing;
use super::marks::{Marks, by_state_ahead};
use super::pruning::Ranking;
use crate::error::{Error, Result};
use crate::method::context::Context;
use crate::method::exact::STEADY_GOAL;
use crate::method::exact::of_class::{Backlog, Marked};
use crate::method::figure::Figure;
use crate::method::solver::{Probe, Steady};
use crate::model::queue::Queue;
use crate::numeric::kautz::Decay;

/// Up to this many states, pruning saves less than its check costs.
const FEW_STATES: usize = 12_000;
/// Terms down to e^-depth of the largest are kept. The coarser solution checks the finer one, which answers.
const COARSE_DEPTH: f32 = 19.0;
const FINE_DEPTH: f32 = 27.0;
/// Each solution is iterated until its residual is below what its own pruning, or rounding, leaves out.
const COARSE_TOLERANCE: f64 = 1e-8;
const FINE_TOLERANCE: f64 = 1e-10;
const UNPRUNED_TOLERANCE: f64 = 1e-12;
/// The change between the two depths measures what is still left out only while it is below this share.
const TRUSTED_CHANGE: f64 = 1e-3;
/// At load 1 two modes coincide. A slack of this share of the capacity, far below rounding, keeps them apart,
/// for `boundary` to take their difference.
const LEAST_SLACK: f64 = 1e-20;
/// A backlog has an entry for each mode and each state of the classes ahead, and this many take 400 MB.
const MOST_BACKLOG_ENTRIES: usize = 50_000_000;

pub struct Solution<'a> {
    queue: Queue<'a>,
    /// Above load 1 the expansion describes the free space, whose load is below 1.
    mirrored: bool,
    marks: Option<Marks>,
    basis: Basis,
    expansion: Expansion,
    check: Option<Check>,
}

/// What stands behind a pruned expansion.
struct Check {
    coarse: Expansion,
    /// The expansion in every mode, once the pruned ones have disagreed.
    whole: OnceCell<Result<Expansion>>,
}

/// Solves in every mode of the basis.
fn solve_whole(
    basis: &Basis,
    buffer: f64,
    starts: &[&[f64]],
    marks: Option<&Marks>,
    context: &Context,
) -> Result<Expansion> {
    context.afford(cost::of_solving(basis)?)?;
    let approach = Approach { tolerance: UNPRUNED_TOLERANCE, is_pruned: false, starts, marks };
    Ok(boundary::solve(basis, buffer, approach, context))
}

/// Solves at two depths of pruning, the finer starting from the coarser.
fn solve_pruned(
    basis: Basis,
    buffer: f64,
    last: &[f64],
    marks: Option<&Marks>,
    context: &Context,
) -> Result<(Basis, Expansion, Option<Check>)> {
    let (states, listing) = (basis.grid.state_count(), cost::of_listing(&basis.grid, &basis.decaying.system));
    let ranking = Ranking::new(basis);
    let (coarse, fine) = (ranking.down_to(COARSE_DEPTH), ranking.down_to(FINE_DEPTH));
    context.afford(listing + cost::of_solving(&fine)? + cost::of_solving(&coarse)?)?;
    let solve = |basis: &Basis, tolerance, starts: &[&[f64]]| {
        boundary::solve(basis, buffer, Approach { tolerance, is_pruned: true, starts, marks }, context)
    };
    let coarse = solve(&coarse, COARSE_TOLERANCE, &[last]);
    let fine = solve(&fine, FINE_TOLERANCE, &[last, &coarse.by_state(states)]);
    Ok((ranking.whole, fine, Some(Check { coarse, whole: OnceCell::new() })))
}

impl<'a> Solution<'a> {
    pub fn new(system: System, queue: Queue<'a>, context: &Context) -> Result<Self> {
        let mirrored = system.slack < 0.0;
        let mut system = if mirrored { system.mirrored() } else { system };
        system.slack = system.slack.max(LEAST_SLACK * system.capacity);
        let grid = Grid::new(&system)?;
        context.afford(cost::at_least(&grid, &system))?;

        let (states, decaying) = (grid.state_count(), Listing::decaying(&system, &grid));
        let growing = queue.buffer.is_finite().then(|| Listing::growing(&system, &grid));
        let is_worth_pruning = states > FEW_STATES && system.classes.len() > 1 && !decaying.modes.is_empty();
        let (basis, last) = (Basis { grid, decaying, growing }, context.swap_solution(Vec::new()));
        let marks = queue.traffic.is_watched().then(|| Marks::of(queue, mirrored));
        let (basis, expansion, check) = if is_worth_pruning {
            solve_pruned(basis, queue.buffer, &last, marks.as_ref(), context)?
        } else {
            let expansion = solve_whole(&basis, queue.buffer, &[&last], marks.as_ref(), context)?;
            (basis, expansion, None)
        };
        // An iteration that was stopped leaves no solution.
        context.check_time()?;
        context.swap_solution(expansion.by_state(states));
        Ok(Self { queue, mirrored, marks, basis, expansion, check })
    }

    /// The value and its error, and the most that the value could be.
    fn read(&self, expansion: &Expansion, probe: Probe, is_as_seen: bool) -> Result<(f64, f64, f64)> {
        let Queue { buffer, capacity, .. } = self.queue;
        let offered = self.queue.traffic.mean_rate();
        let (functional, most) = match probe {
            Probe::Overflow(level) if self.mirrored => (Functional::Tail { level: buffer - level, room: level }, 1.0),
            Probe::Overflow(level) => (Functional::Tail { level, room: buffer - level }, 1.0),
            Probe::Loss => (Functional::LostRate, 1.0),
            Probe::MeanContent => (Functional::MeanContent, buffer),
            _ => return Err(probe.not_offered()),
        };
        if is_as_seen && probe == Probe::Loss {
            // The total has two routes, and their difference stands for the error of a sum over the states.
            let ((loss, error, _), (all, own)) = (self.read(expansion, probe, false)?, expansion.spilled);
            let doubt = (error + (all / offered - loss).abs()) / loss.max(f64::MIN_POSITIVE);
            return Ok((own, doubt * own.abs(), most));
        }
        let (value, error) =
            if is_as_seen { expansion.evaluate_as_seen(functional) } else { expansion.evaluate(functional) };
        Ok(match probe {
            // What the free space loses is capacity that goes unused.
            Probe::Loss => ((value + (offered - capacity).max(0.0)) / offered, error / offered, most),
            _ if self.mirrored => (most - value, error + most * f64::EPSILON, most),
            _ => (value, error, most),
        })
    }

    /// The expansion in every mode.
    fn whole(&self, context: &Context) -> Result<&Expansion> {
        let Some(check) = &self.check else { return Ok(&self.expansion) };
        let solve = || {
            let whole = solve_whole(&self.basis, self.queue.buffer, &[], self.marks.as_ref(), context)?;
            context.check_time().map(|()| whole)
        };
        check.whole.get_or_init(solve).as_ref().map_err(Error::clone)
    }

    fn figure(&self, probe: Probe, is_as_seen: bool, context: &Context) -> Result<Figure> {
        let read = |expansion: &Expansion| self.read(expansion, probe, is_as_seen);
        let (value, error, most) = read(&self.expansion)?;
        let Some(check) = &self.check else { return Ok(Figure::checked(value, error, most)) };
        let change = (value - read(&check.coarse)?.0).abs();
        let figure = Figure::checked(value, error + change, most);
        if !figure.value.is_nan() && figure.error.is_none_or(|error| error <= STEADY_GOAL * figure.value) {
            return Ok(figure);
        }
        match self.whole(context) {
            Ok(whole) => read(whole).map(|(value, error, most)| Figure::checked(value, error, most)),
            Err(_) if change <= TRUSTED_CHANGE * value => Ok(figure),
            Err(error) => Err(Error::past_limit(format!("the answer needs every mode, and {error}"))),
        }
    }
}

impl Steady for Solution<'_> {
    fn probe(&self, probe: Probe, context: &Context) -> Result<Figure> {
        self.figure(probe, false, context)
    }
}

impl Marked for Solution<'_> {
    fn as_seen(&self, probe: Probe, context: &Context) -> Result<Figure> {
        self.figure(probe, true, context)
    }

    fn backlog(&self, states: usize, context: &Context) -> Result<Backlog> {
        let (listing, grid) = (&self.basis.decaying, &self.basis.grid);
        if states * listing.modes.len() > MOST_BACKLOG_ENTRIES {
            return Err(Error::past_limit("a lower class's wait needs too many modes"));
        }
        let (coefficients, mut weights) = (self.whole(context)?.coefficients_as_seen(), by_state_ahead(listing, grid));
        weights.col_iter_mut().zip(coefficients).for_each(|(mut mode, coefficient)| mode *= coefficient);
        Ok(Backlog { weights, decay: Decay::Diagonal(listing.modes.iter().map(|mode| mode.decay).collect()) })
    }
}
