//! Solves with every mode, or with those that matter, and reads the answers off.

use std::cell::OnceCell;

use super::System;
use super::boundary::{self, Approach, Basis, Expansion, Functional};
use super::grid::Grid;
use super::listing::Listing;
use super::pruning::Ranking;
use crate::error::{Error, Result};
use crate::method::figure::{EXACT_TO, Figure};
use crate::method::solver::{Context, Probe, Steady};
use crate::model::answer::Kind;
use crate::model::multiplexer::Queue;

/// Up to this many states, pruning saves less than its check costs.
const FEW_STATES: usize = 12_000;
/// Terms down to e^-depth of the largest are kept: for the check, and for the answer.
const DEPTHS: [f32; 2] = [19.0, 27.0];
const MOST_BYTES: f64 = 2e9;

pub struct Solution<'a> {
    queue: Queue<'a>,
    context: &'a Context<'a>,
    /// Above load 1 the expansion describes the free space, whose load is below 1.
    mirrored: bool,
    expansion: Expansion,
    check: Option<Check>,
}

/// What stands behind a pruned expansion.
struct Check {
    coarse: Expansion,
    basis: Basis,
    /// The expansion in all of it, once the pruned ones have disagreed.
    whole: OnceCell<Result<Expansion>>,
}

/// Refuses what would not fit the memory, and predicts the seconds that the rest takes.
fn cost(basis: &Basis) -> Result<f64> {
    let [rows, columns] = basis.grid.axes.each_ref().map(|axis| axis.kept.len() as f64);
    let sources: usize = basis.decaying.system.classes.iter().map(|class| class.count).sum();
    let (modes, ends) = (basis.mode_count() as f64, if basis.growing.is_some() { 2.0 } else { 1.0 });
    let bytes = 8.0 * modes * (rows + columns);
    if bytes > MOST_BYTES {
        let states = basis.grid.state_count();
        let message = format!("the model's {states} states need {:.1} GB, and the limit is 2 GB", bytes / 1e9);
        return Err(Error::past_limit(message));
    }
    Ok(modes * (5e-9 * sources as f64 + ends * (3e-8 * (rows + columns) + 6e-10 * rows * columns)))
}

impl<'a> Solution<'a> {
    pub fn new(system: System, queue: Queue<'a>, context: &'a Context<'a>) -> Result<Self> {
        let (options, mirrored) = (context.options, system.slack < 0.0);
        let mut system = if mirrored { system.mirrored() } else { system };
        // At load 1 two modes coincide. A slack far below rounding keeps them apart, for `boundary`
        // to take their difference.
        system.slack = system.slack.max(1e-20 * system.capacity);
        let grid = Grid::new(&system)?;
        let (states, listing_time) = (grid.state_count(), 4e-7 * (grid.state_count() * system.classes.len()) as f64);
        options.afford(3.0 * listing_time)?;
        let (decaying, growing) =
            (Listing::decaying(&system, &grid), queue.buffer.is_finite().then(|| Listing::growing(&system, &grid)));
        let basis = Basis { grid, decaying, growing };

        let last = context.swap_solution(Vec::new());
        let solve = |basis: &Basis, tolerance, is_pruned, starts: &[&[f64]]| {
            boundary::solve(basis, queue.buffer, Approach { tolerance, is_pruned, starts }, options)
        };
        let (expansion, check) = if states <= FEW_STATES || system.classes.len() == 1 || basis.decaying.modes.is_empty()
        {
            options.afford(cost(&basis)?)?;
            (solve(&basis, 1e-12, false, &[&last]), None)
        } else {
            let ranking = Ranking::new(basis);
            let [coarse, fine] = DEPTHS.map(|depth| ranking.down_to(depth));
            options.afford(listing_time + cost(&fine)? + cost(&coarse)?)?;
            let coarse = solve(&coarse, 1e-8, true, &[&last]);
            let fine = solve(&fine, 1e-10, true, &[&last, &coarse.by_state(states)]);
            (fine, Some(Check { coarse, basis: ranking.whole, whole: OnceCell::new() }))
        };
        context.swap_solution(expansion.by_state(states));
        Ok(Self { queue, context, mirrored, expansion, check })
    }

    /// The value and its error, and the most that the value could be.
    fn read(&self, expansion: &Expansion, probe: Probe) -> Result<(f64, f64, f64)> {
        let Queue { buffer, capacity, .. } = self.queue;
        let offered = self.queue.traffic.mean_rate();
        let (functional, most) = match probe {
            Probe::Overflow(level) if self.mirrored => (Functional::Tail { level: buffer - level, room: level }, 1.0),
            Probe::Overflow(level) => (Functional::Tail { level, room: buffer - level }, 1.0),
            Probe::Loss => (Functional::LostRate, 1.0),
            Probe::MeanContent => (Functional::MeanContent, buffer),
            _ => return Err(probe.not_offered()),
        };
        let (value, error) = expansion.evaluate(functional);
        Ok(match probe {
            // What the free space loses is capacity that goes unused.
            Probe::Loss => ((value + (offered - capacity).max(0.0)) / offered, error / offered, most),
            _ if self.mirrored => (most - value, error + most * f64::EPSILON, most),
            _ => (value, error, most),
        })
    }

    fn unpruned<'b>(&self, check: &'b Check) -> &'b Result<Expansion> {
        check.whole.get_or_init(|| {
            self.context.options.afford(cost(&check.basis)?)?;
            let approach = Approach { tolerance: 1e-12, is_pruned: false, starts: &[] };
            Ok(boundary::solve(&check.basis, self.queue.buffer, approach, self.context.options))
        })
    }
}

impl Steady for Solution<'_> {
    fn probe(&self, probe: Probe) -> Result<Figure> {
        let (value, error, most) = self.read(&self.expansion, probe)?;
        let Some(check) = &self.check else { return Ok(Figure::checked(value, error, most, EXACT_TO)) };
        let change = (value - self.read(&check.coarse, probe)?.0).abs();
        let figure = Figure::checked(value, error + change, most, EXACT_TO);
        if figure.kind != Kind::Estimate && !figure.value.is_nan() {
            return Ok(figure);
        }
        match self.unpruned(check) {
            Ok(whole) => {
                self.read(whole, probe).map(|(value, error, most)| Figure::checked(value, error, most, EXACT_TO))
            }
            // The change measures what is still left out only while it is small.
            Err(_) if change <= 1e-3 * value => Ok(figure),
            Err(error) => Err(Error::past_limit(format!("the answer needs every mode, and {error}"))),
        }
    }
}
