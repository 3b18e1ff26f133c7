//! The memory and the time that a solution will take, predicted from its sizes.
//!
//! The constants are seconds on one ordinary core. They are fixed, so that `auto` chooses alike on every
//! machine, and need only be right within a factor of two: a solution that overruns is abandoned.

use super::System;
use super::boundary::Basis;
use super::grid::Grid;
use crate::error::{Error, Result};

/// The limit on the modes' factors, which are nearly all of the memory.
const MOST_GIGABYTES: f64 = 2.0;
/// Finding one state's root, for each class in its equation.
const SECONDS_PER_ROOT_TERM: f64 = 4e-7;
/// A solution takes at least so many times as long as listing its roots.
const LEAST_LISTINGS: f64 = 3.0;
/// Computing one mode's vectors, for each source.
const SECONDS_PER_VECTOR_ENTRY: f64 = 5e-9;
/// Over all iterations, for each mode and each end of the buffer: a pass over its two factors, and its share of
/// the dense product that they make.
const SECONDS_PER_FACTOR_ENTRY: f64 = 3e-8;
const SECONDS_PER_PRODUCT_ENTRY: f64 = 6e-10;

/// The seconds to find every root.
pub fn of_listing(grid: &Grid, system: &System) -> f64 {
    SECONDS_PER_ROOT_TERM * (grid.state_count() * system.classes.len()) as f64
}

/// What can be said before the roots are listed, so that a hopeless model is refused at once.
pub fn at_least(grid: &Grid, system: &System) -> f64 {
    LEAST_LISTINGS * of_listing(grid, system)
}

/// The seconds to solve in this basis. It is an error if it would not fit the memory.
pub fn of_solving(basis: &Basis) -> Result<f64> {
    let [rows, columns] = basis.grid.axes.each_ref().map(|axis| axis.kept.len() as f64);
    let modes = basis.mode_count() as f64;
    let gigabytes = size_of::<f64>() as f64 * modes * (rows + columns) / 1e9;
    if gigabytes > MOST_GIGABYTES {
        let states = basis.grid.state_count();
        return Err(Error::past_limit(format!(
            "the model's {states} states need {gigabytes:.1} GB, and the limit is {MOST_GIGABYTES} GB"
        )));
    }
    let sources: usize = basis.decaying.system.classes.iter().map(|class| class.count).sum();
    let ends = if basis.growing.is_some() { 2.0 } else { 1.0 };
    let iterating = SECONDS_PER_FACTOR_ENTRY * (rows + columns) + SECONDS_PER_PRODUCT_ENTRY * rows * columns;
    Ok(modes * (SECONDS_PER_VECTOR_ENTRY * sources as f64 + ends * iterating))
}
