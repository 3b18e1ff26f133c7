//! Rows that only repeat an older reading, as they do where a series is asked for more often than it was measured.

use super::intervals::Intervals;
use crate::trace::notes::Notes;
use crate::units::significant;

/// With fewer changes than this, their rhythm may be chance.
const FEWEST_CHANGES: usize = 8;
/// This share of the spacings must keep to a rhythm, within one row.
const IN_RHYTHM: f64 = 0.9;
/// After a stale reading, a counter gains between so many times what it usually does in that time.
pub const CATCHING_UP: std::ops::Range<f64> = 0.7..1.4;
/// A counter that stands still in more than this share of its intervals is idle then.
const MOST_STALE: f64 = 0.2;

/// The mean number of rows from one of these places to the next, if they come in a rhythm and not in every row.
fn rhythm(places: &[usize]) -> Option<f64> {
    (places.len() >= FEWEST_CHANGES).then_some(())?;
    let mean = (places[places.len() - 1] - places[0]) as f64 / (places.len() - 1) as f64;
    let is_near = |pair: &&[usize]| ((pair[1] - pair[0]) as f64 - mean).abs() < 1.0;
    (mean > 1.0 && places.windows(2).filter(is_near).count() as f64 >= IN_RHYTHM * (places.len() - 1) as f64)
        .then_some(mean)
}

/// The rows from one fresh reading to the next. Where most are fresh, it is the stale ones that show a rhythm.
fn rows_per_reading(rows: usize, is_fresh: impl Fn(usize) -> bool) -> Option<f64> {
    let fresh = (0..rows).filter(|&row| is_fresh(row)).count();
    let are_fresh_rarer = 2 * fresh <= rows + 1;
    (rows - fresh >= FEWEST_CHANGES).then_some(())?;
    let spacing = rhythm(&Vec::from_iter((0..rows).filter(|&row| is_fresh(row) == are_fresh_rarer)))?;
    Some(if are_fresh_rarer { spacing } else { spacing / (spacing - 1.0) })
}

pub fn mend_counter(intervals: &mut Intervals, notes: &mut Notes) {
    let samples = &intervals.samples;
    let has_moved = |row: usize| samples[row].1 > 0.0;
    let Some(rows) = rows_per_reading(samples.len(), has_moved) else { return join_lone(intervals, notes) };
    let step = samples.iter().map(|sample| sample.0).sum::<f64>() / samples.len() as f64;
    // The rows at the two ends put the mean off by up to one row in all, and scrapes are whole seconds apart.
    let found = rows * step;
    let scrape =
        Some(found.round()).filter(|whole| (whole - found).abs() <= found / samples.len() as f64).unwrap_or(found);
    let (step_shown, scrape_shown) = (significant(step, 4), significant(scrape, 4));
    notes.warn(format!(
        "the rows are {step_shown} s apart, but the counter moves only every {scrape_shown} s, which is taken as its scrape \
         interval; if the traffic really comes so, give --interval {step_shown}s"
    ));
    let is_stale = Vec::from_iter((0..samples.len()).map(|row| !has_moved(row)));
    let leading = is_stale.iter().take_while(|is_stale| **is_stale).count();
    intervals.join(|row| is_stale[row] || row == leading);
    // One that is far longer holds true idle time.
    intervals.samples.iter_mut().filter(|sample| sample.0 < 2.0 * scrape).for_each(|sample| sample.0 = scrape);
}

/// A busy counter that stands still once and then gains twice as much was read from a cache.
fn join_lone(intervals: &mut Intervals, notes: &mut Notes) {
    let samples = &intervals.samples;
    let rate = |(length, volume): (f64, f64)| volume / length;
    let is_stale = |&row: &usize| {
        let (Some(&before), Some(&[next, after])) = (samples.get(row.wrapping_sub(1)), samples.get(row + 1..row + 3))
        else {
            return false;
        };
        let together = rate((samples[row].0 + next.0, next.1));
        before.1 > 0.0 && after.1 > 0.0 && CATCHING_UP.contains(&(2.0 * together / (rate(before) + rate(after))))
    };
    let still = Vec::from_iter((0..samples.len()).filter(|&row| samples[row].1 == 0.0));
    let stale = Vec::from_iter(still.iter().copied().filter(is_stale));
    if !stale.is_empty() && still.len() as f64 <= MOST_STALE * samples.len() as f64 && 2 * stale.len() > still.len() {
        let message = format!(
            "the counter stands still {} time(s) and then catches up; those stale readings are left out",
            stale.len()
        );
        notes.flaw(stale.len(), samples.len(), message);
        intervals.join(|row| stale.binary_search(&row.wrapping_sub(1)).is_ok());
    }
}

/// Rates that are held for several rows would pass for finer data than they are. Joining them changes no rate.
pub fn join_held_rates(intervals: &mut Intervals, notes: &mut Notes) {
    let samples = &intervals.samples;
    let is_fresh = |row: usize| row == 0 || samples[row] != samples[row - 1];
    let is_idle_at_times = || samples.iter().any(|sample| sample.1 == 0.0);
    if let Some(rows) = rows_per_reading(samples.len(), is_fresh).filter(|rows| *rows >= 2.0 && !is_idle_at_times()) {
        let scrape = significant(rows * samples[0].0, 4);
        notes.note(format!("each value is held for {scrape} s, so that is taken as the scrape interval of the data"));
        let is_held = Vec::from_iter((0..samples.len()).map(|row| !is_fresh(row)));
        let gaps = Vec::from_iter(intervals.gaps.iter().map(|gap| gap.0));
        intervals.join(|row| is_held[row] && gaps.binary_search(&row).is_err());
    }
}
