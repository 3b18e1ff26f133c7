//! Quantities: all bare numbers, or all with units.

mod quantity;
mod show;
pub(crate) mod spelling;

pub use quantity::Units;
pub(crate) use quantity::{Measure, Wanted};
pub use show::{Rounding, significant};
