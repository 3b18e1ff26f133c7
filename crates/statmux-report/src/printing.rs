//! How one number is printed: to how many digits, and rounded which way.

use statmux::{Answer, Kind, Metric};
use statmux_io::{Rounding, Units};

/// The digits of a number in a sentence, and of any that has an interval.
pub const FEW_DIGITS: usize = 4;
/// The most in a table.
pub const MANY_DIGITS: usize = 6;
/// Enough for any count.
const ALL_DIGITS: usize = 15;

/// The side on which the number as printed still holds: a size still meets its target, and a bound still bounds.
pub fn safe_side(answer: &Answer) -> Rounding {
    match (answer.kind, answer.metric) {
        (Kind::UpperBound, _) => Rounding::Up,
        (Kind::LowerBound, _) => Rounding::Down,
        (
            _,
            Metric::Capacity | Metric::CapacityPerSource | Metric::Buffer | Metric::BufferDelay | Metric::DelayQuantile,
        ) => Rounding::Up,
        (_, Metric::Count) => Rounding::Down,
        (_, Metric::Load | Metric::MultiplexingGain) if answer.target.is_some() => Rounding::Down,
        _ => Rounding::Nearest,
    }
}

/// To at most so many digits, and no more than its error or its interval leaves standing.
pub fn value(answer: &Answer, units: &Units, most_digits: usize) -> String {
    let sound = answer.error.map_or(f64::INFINITY, |error| (answer.value / error).log10());
    let digits = match answer.metric {
        Metric::Count | Metric::CountBeside | Metric::Samples => ALL_DIGITS,
        _ if answer.interval.is_some() => FEW_DIGITS,
        _ if sound.is_nan() => most_digits,
        _ => (sound as usize).clamp(FEW_DIGITS, most_digits),
    };
    units.show_rounded(answer.value, answer.metric.dimension(), digits, safe_side(answer))
}

/// The ends of an interval, rounded outward.
pub fn ends((low, high): (f64, f64), dimension: (i8, i8), units: &Units) -> [String; 2] {
    [(low, Rounding::Down), (high, Rounding::Up)]
        .map(|(end, side)| units.show_rounded(end, dimension, FEW_DIGITS, side))
}

/// A buffer or a level, with the time that the link takes to send it. More of either is the safe side.
pub fn amount(amount: f64, capacity: Option<f64>, units: &Units) -> String {
    let show = |value, dimension| units.show_rounded(value, dimension, FEW_DIGITS, Rounding::Up);
    let time = capacity.filter(|_| amount > 0.0 && units.label((0, 1)).is_some()).map(|capacity| amount / capacity);
    show(amount, (1, 0)) + &time.map_or(String::new(), |time| format!(" ({})", show(time, (0, 1))))
}
