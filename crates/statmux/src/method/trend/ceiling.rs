//! Whether a series is pressed flat at its top, so that it hides its demand.

use crate::fit::statistics::quantile;

/// Counters leave out the framing, so a full link can show as little as this share of its capacity.
const NEAR_CAPACITY: f64 = 0.85;
/// From this share of the capacity on, an average has full moments in it.
const ALL_BUT_FULL: f64 = 0.95;
/// Half an hour a day at the top is no chance.
const LEAST_SHARE: f64 = 0.02;
/// The top is taken here, so that a glitch does not set it.
const TOP_QUANTILE: f64 = 0.995;
/// The band at the top, as shares of it: for exact counters, and for more and more jitter in the polls.
const BANDS: [f64; 3] = [0.002, 0.01, 0.03];
/// The band is compared with the one below it, out to so many times its width. A smooth peak spends 0.8 times as long
/// in the first as in the second, and a noisy one less.
const BANDS_BELOW: f64 = 5.0;
const CROWDING: f64 = 2.0;
/// Away from the capacity, a ceiling has to be plainer, and traffic that is always there is only steady.
const BAND_OF_A_SHAPER: f64 = 0.02;
const CROWDING_AT_A_SHAPER: f64 = 3.0;
const MOST_SHARE_AT_A_SHAPER: f64 = 0.7;
/// A job that sends the same every hour has a common top too, but does not stay there.
const LEAST_SHARE_HELD: f64 = 0.5;
/// With fewer samples, one or two make the share.
const FEWEST_SAMPLES: usize = 100;
/// Clocks and polls can put a full link's samples this far above its capacity.
const OVERSHOOT: f64 = 1.1;

#[derive(Clone, Copy, PartialEq)]
pub enum Ceiling {
    /// Flat at this rate, which is the capacity's.
    Capacity(f64),
    /// Flat at this rate, well below the capacity, or with none known.
    Other(f64),
    /// Not flat, but often all but at the capacity.
    Touched,
    /// Often above what the capacity allows.
    Exceeded,
}

/// From the latest rates: what they meet, and for what share of the time.
pub fn find(rates: &[f64], capacity: Option<f64>) -> Option<(Ceiling, f64)> {
    (rates.len() >= FEWEST_SAMPLES).then_some(())?;
    let top = Some(quantile(&mut rates.to_vec(), TOP_QUANTILE)).filter(|top| *top > 0.0)?;
    let share_above = |level: f64| rates.iter().filter(|rate| **rate >= level).count() as f64 / rates.len() as f64;
    let crowded = |band: f64, crowding: f64| {
        let share = share_above(top * (1.0 - band));
        let below = share_above(top * (1.0 - BANDS_BELOW * band)) - share;
        (share >= LEAST_SHARE && share > crowding * below).then_some(share)
    };
    let often = |ceiling, level: f64| Some((ceiling, share_above(level))).filter(|found| found.1 >= LEAST_SHARE);
    match capacity.filter(|capacity| top >= NEAR_CAPACITY * capacity) {
        Some(capacity) => often(Ceiling::Exceeded, OVERSHOOT * capacity)
            .or_else(|| Some((Ceiling::Capacity(top), BANDS.into_iter().find_map(|band| crowded(band, CROWDING))?)))
            .or_else(|| often(Ceiling::Touched, ALL_BUT_FULL * capacity)),
        None => {
            let share = crowded(BAND_OF_A_SHAPER, CROWDING_AT_A_SHAPER)?;
            let is_held = |pair: &&[f64]| pair[0].min(pair[1]) >= top * (1.0 - BAND_OF_A_SHAPER);
            let held = rates.windows(2).filter(is_held).count() as f64 / rates.len() as f64;
            (share <= MOST_SHARE_AT_A_SHAPER && held >= LEAST_SHARE_HELD * share)
                .then_some((Ceiling::Other(top), share))
        }
    }
}
