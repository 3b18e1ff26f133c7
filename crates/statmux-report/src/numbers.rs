//! Prints single numbers. This decides how many digits they get, and which way they are rounded.

use statmux::{Answer, Kind, Method, Metric};
use statmux_io::{Rounding, Units, significant};

use crate::text::{counted, optional};

/// A dimension is a pair of powers, of amount and of time.
pub const AMOUNT: (i8, i8) = (1, 0);
pub const TIME: (i8, i8) = (0, 1);
pub const RATE: (i8, i8) = (1, -1);
pub const UNITLESS: (i8, i8) = (0, 0);

pub const DAY: f64 = 86_400.0;
pub const YEAR: f64 = 365.25 * DAY;

/// A number in a sentence, or one that has an interval, gets this many significant digits.
pub const FEW_DIGITS: usize = 4;
/// A number in a table gets at most this many significant digits.
pub const MANY_DIGITS: usize = 6;
/// Real TCP differs from its model by several percent, so its figures get no more than this many.
const DIGITS_OF_TCP: usize = 3;
/// Counts are never rounded.
const ALL_DIGITS: usize = 15;

/// The way to round an answer so that it still holds as printed: a size meets its target, and a bound bounds.
pub fn safe_side(answer: &Answer) -> Rounding {
    use Metric::*;
    match (answer.kind, answer.metric) {
        (Kind::UpperBound, _) => Rounding::Up,
        (Kind::LowerBound, _) => Rounding::Down,
        (_, Capacity | CapacityPerSource | Buffer | BufferDelay | DelayQuantile | ResponseQuantile) => Rounding::Up,
        (_, Burst | Rate | ClientBurst | ClientRate | LongestDelay | LongestQueue | ClientDelay) => Rounding::Up,
        (_, BacklogQuantile | DrainTimeQuantile) => Rounding::Up,
        (_, Count | SpeedQuantile) => Rounding::Down,
        (_, Load | MultiplexingGain | Oversubscription) if answer.target.is_some() => Rounding::Down,
        _ => Rounding::Nearest,
    }
}

/// Prints an answer's value with at most this many digits, and with none that its error leaves in doubt.
pub fn value(answer: &Answer, units: &Units, most_digits: usize) -> String {
    use Metric::*;
    let accurate_digits = answer.error.map_or(f64::INFINITY, |error| (answer.value / error).log10());
    let digits = match answer.metric {
        Count | CountBeside | RuleCount | Samples | Clients | ClientsTouched => ALL_DIGITS,
        Servers | LittleServers | ErlangServers | SpareServers | Requests | RequestsPerMinute | TokensPerMinute => {
            ALL_DIGITS
        }
        DownloadSpeed | DownloadTime | RoundTripCost => DIGITS_OF_TCP,
        _ if matches!(answer.method, Method::SimulateTcp | Method::TimeFull) && answer.kind == Kind::Approximation => {
            DIGITS_OF_TCP
        }
        _ if answer.interval.is_some() => FEW_DIGITS,
        _ if accurate_digits.is_nan() => most_digits,
        _ => (accurate_digits as usize).clamp(FEW_DIGITS, most_digits),
    };
    in_unit_of(answer, answer.value, digits, safe_side(answer), units)
}

/// Prints the ends of an answer's interval, rounded outward.
pub fn interval(answer: &Answer, units: &Units) -> Option<[String; 2]> {
    let (low, high) = answer.interval?;
    Some([(low, Rounding::Down), (high, Rounding::Up)].map(|it| in_unit_of(answer, it.0, FEW_DIGITS, it.1, units)))
}

/// The amount that one packet stands for, if the answer is a buffer that was asked for in packets.
pub fn packet_unit(answer: &Answer) -> Option<f64> {
    let count = answer.buffer_packets.filter(|count| answer.metric == Metric::Buffer && *count > 0.0)?;
    Some(answer.buffer? / count)
}

/// Prints any value of an answer's metric in the unit that the user asked for.
pub fn in_unit_of(answer: &Answer, value: f64, digits: usize, side: Rounding, units: &Units) -> String {
    match packet_unit(answer) {
        Some(unit) => counted(units.show_rounded(value / unit, UNITLESS, digits.max(MANY_DIGITS), side), "packet"),
        None => units.show_rounded(value, answer.metric.dimension(), digits, side),
    }
}

/// Prints the buffer that an answer holds for, unless it is unbounded.
pub fn buffer(answer: &Answer, units: &Units) -> Option<String> {
    Some(size(answer.buffer?, answer.buffer_packets, answer.capacity, units))
}

pub fn level(answer: &Answer, units: &Units) -> Option<String> {
    Some(size(answer.level?, answer.level_packets, answer.capacity, units))
}

/// Prints a buffer or a level as a number of packets if it was given as one, and otherwise as an amount with the time
/// that the link takes to send it. Both are rounded up.
pub fn size(amount: f64, packets: Option<f64>, capacity: Option<f64>, units: &Units) -> String {
    if let Some(packets) = packets {
        return counted(significant(packets, MANY_DIGITS), "packet");
    }
    let show = |value, dimension| units.show_rounded(value, dimension, FEW_DIGITS, Rounding::Up);
    let capacity = capacity.filter(|_| amount > 0.0 && units.label(TIME).is_some());
    show(amount, AMOUNT) + &optional(capacity, |capacity| format!(" ({})", show(amount / capacity, TIME)))
}

/// Prints the formula of the rule of thumb that an answer is about.
pub fn rule_of_thumb(answer: &Answer) -> Option<String> {
    Some(format!("mean + {} × top plan", answer.headroom?))
}

/// Rounds to this many significant digits. The result prints with no exponent.
pub fn rounded(value: f64, digits: usize, side: Rounding) -> f64 {
    Units::default().show_rounded(value, UNITLESS, digits, side).parse().unwrap_or(value)
}

/// Rounds up to 1, 2 or 5 times a power of ten.
pub fn round_up(value: f64) -> f64 {
    let exponent = value.log10().floor();
    let round = [1, 2, 5, 10].map(|digit| format!("{digit}e{exponent}").parse().unwrap_or(value));
    round.into_iter().find(|&round| round >= value * (1.0 - 1e-9)).unwrap_or(value)
}

/// Prints seconds since 1970 in a `strftime` format. No time zone is applied, so local times in the data stay local.
pub fn date(seconds: f64, format: &str) -> Option<String> {
    let time = Some(seconds).filter(|seconds| seconds.is_finite())?;
    Some(jiff::Timestamp::from_second(time.round() as i64).ok()?.strftime(format).to_string())
}

/// The earliest and the latest date of an upgrade, in seconds since 1970.
pub fn date_interval(answer: &Answer) -> Option<[f64; 2]> {
    let ((low, high), date) = answer.interval.zip(answer.date).filter(|_| answer.metric == Metric::TimeToUpgrade)?;
    Some([low, high].map(|end| date + end - answer.value))
}
