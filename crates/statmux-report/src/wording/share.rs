//! Says a share or a probability: as a percentage, or as so many in a million if it is small.

use statmux::Metric;
use statmux_io::{Rounding, significant};

use crate::numbers::{MANY_DIGITS, rounded};

/// Three digits are enough to judge a share by, and the table has more.
const DIGITS: usize = 3;
/// A share just under 1 gets up to this many digits, so that 99.99% does not read as 100%.
const MOST_DIGITS: usize = 5;
/// Every nine of a quantile or a confidence counts, up to this many digits.
const DIGITS_OF_A_QUANTILE: usize = 12;
/// Below 0.001%, a percentage has too many zeros to be read at a glance.
const LEAST_PERCENTAGE: f64 = 1e-5;
const LARGE_NUMBERS: [(f64, &str); 3] = [(1e6, "million"), (1e9, "billion"), (1e12, "trillion")];
/// This is the smallest share that has a name. The digits of a smaller one matter to no operator.
pub const LEAST_SHARE: f64 = 1e-12;

pub fn is_a_share(metric: Metric) -> bool {
    use Metric::*;
    matches!(
        metric,
        Loss | Overflow
            | Slow
            | RuleSlow
            | Blocking
            | Late
            | LateDownloads
            | Load
            | Saturation
            | Congestion
            | WaitProbability
            | LateResponses
            | Abandoned
            | LossByTokens
            | TokenLoss
    )
}

fn with_digits(share: f64, digits: usize, side: Rounding) -> String {
    let share = rounded(share, digits, side);
    let times = |whole: f64| rounded(whole * share, digits, Rounding::Nearest);
    match LARGE_NUMBERS.into_iter().find(|(whole, _)| times(*whole) >= 1.0) {
        _ if share == 0.0 || share >= LEAST_PERCENTAGE => format!("{}%", times(100.0)),
        Some((whole, name)) => format!("{} in a {name}", times(whole)),
        None => significant(share, digits),
    }
}

/// Says a share that was computed.
pub fn share(share: f64, side: Rounding) -> String {
    let leading_nines = (-(1.0 - share).abs().log10()) as usize;
    with_digits(share, leading_nines.saturating_add(1).clamp(DIGITS, MOST_DIGITS), side)
}

/// Says a share that the user gave, such as a target or a quantile, with all the digits that it was given with.
pub fn given_share(share: f64) -> String {
    with_digits(share, if share > 0.5 { DIGITS_OF_A_QUANTILE } else { MANY_DIGITS }, Rounding::Nearest)
}

/// Joins a share to what it is a share of. Traffic cannot be counted, so a small share of it is in parts.
pub fn share_of(share: &str, whole: &str) -> String {
    match share.split_once(" in a ").filter(|_| !whole.ends_with('s')) {
        Some((count, all)) if count.rsplit(' ').next() == Some("1") => {
            format!("{count} part in a {all} of the {whole}")
        }
        Some((count, all)) => format!("{count} parts in a {all} of the {whole}"),
        None => format!("{share} of the {whole}"),
    }
}

/// Says how one size compares with another, like "13% more than" or "7.1 times".
pub fn compared(size: f64, other: f64) -> String {
    let rough = |value: f64| rounded(value, 2, Rounding::Nearest);
    match size / other {
        ratio if ratio >= 2.0 => format!("{} times", rough(ratio)),
        ratio if ratio >= 1.0 => format!("{}% more than", rough(100.0 * (ratio - 1.0))),
        ratio if ratio <= 0.5 => format!("{}% of", rough(100.0 * ratio)),
        ratio => format!("{}% less than", rough(100.0 * (1.0 - ratio))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_read_as_percentages_until_the_zeros_swamp_them() {
        let said = |value| share(value, Rounding::Nearest);
        assert_eq!(
            [0.0, 0.25, 7.052e-4, 0.9999, 1.0, 1.5].map(said),
            ["0%", "25%", "0.0705%", "99.99%", "100%", "150%"]
        );
        assert_eq!([8.204e-6, 1e-6, 9.9999e-7].map(said), ["8.2 in a million", "1 in a million", "1 in a million"]);
        let rare = ["23 in a billion", "1 in a billion", "230 in a trillion", "3e-15"];
        assert_eq!([2.3e-8, 1e-9, 2.2972e-10, 3e-15].map(said), rare);
        assert_eq!([7.052e-4, 8.204e-6].map(|value| share(value, Rounding::Up)), ["0.0706%", "8.21 in a million"]);
        assert_eq!([0.999_999_9, 1.0 - 0.999_999_9].map(given_share), ["99.99999%", "100 in a billion"]);
    }
}
