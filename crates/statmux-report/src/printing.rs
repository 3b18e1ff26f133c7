//! How one number is printed: to how many digits, and rounded which way.

use statmux::{Answer, Kind, Metric};
use statmux_io::{Rounding, Units, significant};

/// The digits of a number in a sentence, and of any that has an interval.
pub const FEW_DIGITS: usize = 4;
/// The most in a table.
pub const MANY_DIGITS: usize = 6;
/// Enough for any count.
const ALL_DIGITS: usize = 15;
/// Room for a flow between two IPv6 addresses.
const LONGEST_NAME: usize = 100;

/// The side on which the number as printed still holds: a size still meets its target, and a bound still bounds.
pub fn safe_side(answer: &Answer) -> Rounding {
    match (answer.kind, answer.metric) {
        (Kind::UpperBound, _) => Rounding::Up,
        (Kind::LowerBound, _) => Rounding::Down,
        (
            _,
            Metric::Capacity
            | Metric::CapacityPerSource
            | Metric::Buffer
            | Metric::BufferDelay
            | Metric::DelayQuantile
            | Metric::Burst
            | Metric::Rate
            | Metric::ClientBurst
            | Metric::ClientRate
            | Metric::LongestDelay
            | Metric::LongestQueue
            | Metric::ClientDelay
            | Metric::BacklogQuantile
            | Metric::DrainTimeQuantile,
        ) => Rounding::Up,
        (_, Metric::Count | Metric::SpeedQuantile) => Rounding::Down,
        (_, Metric::Load | Metric::MultiplexingGain | Metric::Oversubscription) if answer.target.is_some() => {
            Rounding::Down
        }
        _ => Rounding::Nearest,
    }
}

/// To at most so many digits, and no more than its error or its interval leaves standing.
pub fn value(answer: &Answer, units: &Units, most_digits: usize) -> String {
    let sound = answer.error.map_or(f64::INFINITY, |error| (answer.value / error).log10());
    let digits = match answer.metric {
        Metric::Count
        | Metric::CountBeside
        | Metric::RuleCount
        | Metric::Samples
        | Metric::Clients
        | Metric::ClientsTouched => ALL_DIGITS,
        _ if answer.interval.is_some() => FEW_DIGITS,
        _ if sound.is_nan() => most_digits,
        _ => (sound as usize).clamp(FEW_DIGITS, most_digits),
    };
    shown(answer, answer.value, digits, safe_side(answer), units)
}

/// A share as a percentage.
pub fn percent(answer: &Answer, units: &Units) -> String {
    units.show_rounded(100.0 * answer.value, (0, 0), FEW_DIGITS, safe_side(answer)) + "%"
}

/// A user's text, which cannot move the cursor or begin a line, and is cut where it would swamp one.
pub fn plain(text: &str) -> String {
    let cut = if text.chars().nth(LONGEST_NAME).is_some() { "..." } else { "" };
    text.chars().take(LONGEST_NAME).map(|it| if it.is_control() { ' ' } else { it }).chain(cut.chars()).collect()
}

/// What one packet stands for, if the answer is a buffer that was asked for in packets.
pub fn packet_unit(answer: &Answer) -> Option<f64> {
    let count = answer.buffer_packets.filter(|count| answer.metric == Metric::Buffer && *count > 0.0)?;
    Some(answer.buffer? / count)
}

/// A value of an answer's metric, in the unit that was asked for.
fn shown(answer: &Answer, value: f64, digits: usize, side: Rounding, units: &Units) -> String {
    match packet_unit(answer) {
        Some(unit) => packets(&Units::default().show_rounded(value / unit, (0, 0), digits.max(MANY_DIGITS), side)),
        None => units.show_rounded(value, answer.metric.dimension(), digits, side),
    }
}

fn packets(count: &str) -> String {
    format!("{count} packet{}", if count == "1" { "" } else { "s" })
}

fn outward((low, high): (f64, f64)) -> [(f64, Rounding); 2] {
    [(low, Rounding::Down), (high, Rounding::Up)]
}

/// The ends of an interval, rounded outward.
pub fn ends(interval: (f64, f64), dimension: (i8, i8), units: &Units) -> [String; 2] {
    outward(interval).map(|(end, side)| units.show_rounded(end, dimension, FEW_DIGITS, side))
}

/// The same for an answer, in the unit that was asked for.
pub fn interval(answer: &Answer, units: &Units) -> Option<[String; 2]> {
    Some(outward(answer.interval?).map(|(end, side)| shown(answer, end, FEW_DIGITS, side, units)))
}

/// An answer's buffer, if it has a limit.
pub fn buffer(answer: &Answer, units: &Units) -> Option<String> {
    Some(size(answer.buffer?, answer.buffer_packets, answer.capacity, units))
}

/// The rule of thumb that an answer is about.
pub fn rule(answer: &Answer) -> Option<String> {
    Some(format!("mean + {} × top plan", answer.headroom?))
}

pub fn level(answer: &Answer, units: &Units) -> Option<String> {
    Some(size(answer.level?, answer.level_packets, answer.capacity, units))
}

/// A buffer or a level: a number of packets if it was given so, and otherwise with the time that the link takes to
/// send it. More of either is the safe side.
pub fn size(amount: f64, count: Option<f64>, capacity: Option<f64>, units: &Units) -> String {
    if let Some(count) = count {
        return packets(&significant(count, MANY_DIGITS));
    }
    let show = |value, dimension| units.show_rounded(value, dimension, FEW_DIGITS, Rounding::Up);
    let time = capacity.filter(|_| amount > 0.0 && units.label((0, 1)).is_some()).map(|capacity| amount / capacity);
    show(amount, (1, 0)) + &time.map_or(String::new(), |time| format!(" ({})", show(time, (0, 1))))
}
