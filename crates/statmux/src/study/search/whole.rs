//! The least whole number that is enough, where a trial says only yes or no.

use std::ops::RangeInclusive;

use crate::error::Result;

/// Steps away from `guess` by strides that double from `first_step`, and then bisects. `is_enough` must turn true once
/// and stay so. This gives `None` if no number in the range is enough.
pub fn least_whole(
    range: RangeInclusive<u64>,
    guess: u64,
    first_step: u64,
    mut is_enough: impl FnMut(u64) -> Result<bool>,
) -> Result<Option<u64>> {
    let (mut lowest, highest) = range.into_inner();
    let (mut enough, mut has_failed) = (None, false);
    let (mut next, mut step) = (guess.max(lowest).min(highest), first_step.max(1));
    while lowest <= highest && enough != Some(lowest) {
        if is_enough(next)? {
            enough = Some(next);
        } else {
            (lowest, has_failed) = (next + 1, true);
        }
        next = match enough {
            None => next.saturating_add(step).min(highest),
            Some(enough) if has_failed => lowest.midpoint(enough),
            Some(enough) => enough.saturating_sub(step).max(lowest),
        };
        step = step.saturating_mul(2);
    }
    Ok(enough)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_guess_finds_the_least() {
        for (least, guess, step) in (0..14).flat_map(|a| (0..14).flat_map(move |b| [1, 3].map(|step| (a, b, step)))) {
            let found = least_whole(2..=11, guess, step, |number| Ok(number >= least)).unwrap();
            assert_eq!(found, Some(least.max(2)).filter(|least| *least <= 11));
        }
    }
}
