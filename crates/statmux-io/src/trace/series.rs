//! From rows of readings to a series of intervals: order, repeats and gaps.

use statmux::Trace;

use super::Notes;
use crate::error::{Error, Result};

pub struct Readings {
    /// Nanoseconds. Empty when the rows have no times.
    pub times: Vec<i64>,
    /// NaN where there is no measurement.
    pub values: Vec<f64>,
    /// The step in seconds, if it was given.
    pub interval: Option<f64>,
    pub are_rates: bool,
}

/// A step up to this many usual ones is jitter. A longer one holds a gap.
const JITTER: f64 = 1.5;

pub fn assemble(mut readings: Readings, notes: &mut Notes) -> Result<Trace> {
    put_in_order(&mut readings, notes);
    let steps: Vec<f64> = readings.times.windows(2).map(|pair| pair[1].abs_diff(pair[0]) as f64 / 1e9).collect();
    let usual = usual_step(&steps, readings.interval)?;
    let gaps = steps.iter().filter(|&&step| step > JITTER * usual).count();
    if gaps > 0 {
        notes.add(format!("the times have {gaps} gap(s); that time is left out, not read as silence"));
    }
    let missing = readings.values.iter().filter(|value| value.is_nan()).count();
    if missing == readings.values.len() {
        return Err(Error::new("every value is missing"));
    }
    if missing > 0 {
        notes.add(format!("{missing} row(s) have no value; their time is left out, not read as silence"));
    }
    let sample = |(i, &value): (usize, &f64)| {
        let length = steps.get(i).copied().filter(|&step| step <= JITTER * usual).unwrap_or(usual);
        (!value.is_nan()).then_some((length, if readings.are_rates { value * length } else { value }))
    };
    Trace::series(readings.values.iter().enumerate().filter_map(sample)).map_err(|error| Error::new(error.to_string()))
}

fn put_in_order(readings: &mut Readings, notes: &mut Notes) {
    if readings.times.is_sorted_by(|a, b| a < b) {
        return;
    }
    let mut rows: Vec<(i64, f64)> = readings.times.iter().copied().zip(readings.values.iter().copied()).collect();
    if !readings.times.is_sorted() {
        rows.sort_by_key(|row| row.0);
        notes.add("the rows were not in time order, and have been sorted");
    }
    rows.dedup_by(|later, kept| {
        if later.0 == kept.0 && !later.1.is_nan() {
            kept.1 = later.1 + if kept.1.is_nan() { 0.0 } else { kept.1 };
        }
        later.0 == kept.0
    });
    if rows.len() < readings.times.len() {
        notes.add(format!(
            "{} row(s) repeat an earlier time, and have been added to it",
            readings.times.len() - rows.len()
        ));
    }
    (readings.times, readings.values) = rows.into_iter().unzip();
}

fn usual_step(steps: &[f64], given: Option<f64>) -> Result<f64> {
    if steps.is_empty() {
        return given.ok_or_else(|| Error::new("one time does not show the length of an interval; give --interval"));
    }
    let median = *steps.to_vec().select_nth_unstable_by((steps.len() - 1) / 2, f64::total_cmp).1;
    let usual = given.unwrap_or(median);
    if !(1.0 / JITTER..=JITTER).contains(&(median / usual)) && !is_multiple(median, usual) {
        return Err(Error::new(format!("--interval is {usual} s, but the times are mostly {median} s apart")));
    }
    let uneven = steps.iter().filter(|&&step| !is_multiple(step, usual)).count();
    if 5 * uneven > steps.len() + 4 {
        return Err(Error::new(
            "the times are not evenly spaced, so this is not a series of intervals; check --time-column, \
             or sum the values over equal intervals",
        ));
    }
    Ok(usual)
}

fn is_multiple(step: f64, usual: f64) -> bool {
    (step / usual - (step / usual).round().max(1.0)).abs() <= 0.25
}
