//! Finds the interval of each row of a series, and the gaps between rows.

use super::Readings;
use super::intervals::Intervals;
use crate::error::{Error, Result};
use crate::trace::notes::Notes;
use crate::trace::times::{MINUTE, nanoseconds, seconds, step_quantile};

const UNEVEN: &str = "the times are not evenly spaced, so this is not a series; give --kind packets or --kind gaps, or \
    check --time-column";

/// A step of up to this many usual steps is jitter, and a longer one contains a gap.
const JITTER: f64 = 1.5;
/// A step is on the grid if it is within this share of a whole number of usual steps, which allows for late polls.
const OFF_GRID: f64 = 0.25;
/// One step in this many may be off the grid. Among random arrivals, over half are.
const STEPS_PER_UNEVEN: usize = 5;
/// This is added to the number of rows, so that a very short series may have one odd step.
const UNEVEN_GRACE: usize = 3;
/// This many equal steps in a row are a tier with its own step, and not a run of gaps.
const STEPS_IN_A_TIER: usize = 8;
/// Where idle rows are omitted, most steps may be long, so the usual step is taken at this quantile.
const SHORTEST_STEPS: f64 = 0.02;
/// Filler rows are looked for if this share of the rows is empty. With every other row empty, just under half are.
const FILLER_SHARE: f64 = 0.4;
/// An idle period longer than this many rows becomes one sample, so that memory does not grow with a file's time span.
const MAX_IDLE_ROWS: f64 = 1000.0;

struct Grid<'a> {
    times: &'a [i64],
    usual: f64,
    usual_nanoseconds: i64,
    /// Whether the usual step holds throughout, as it does with `--interval` or `--missing idle`.
    is_fixed: bool,
}

fn is_multiple(step: f64, usual: f64) -> bool {
    (step / usual - (step / usual).round().max(1.0)).abs() <= OFF_GRID
}

pub fn check_interval(times: &[i64], given: f64) -> Result<()> {
    let median = if times.len() > 1 { seconds(step_quantile(times, 0.5), 0) } else { given };
    let fits = (1.0 / JITTER..=JITTER).contains(&(median / given)) || is_multiple(median, given);
    let misfit = || Error::new(format!("--interval is {given} s, but the times are mostly {median} s apart"));
    fits.then_some(()).ok_or_else(misfit)
}

impl<'a> Grid<'a> {
    fn of(readings: &'a Readings, is_idle: bool) -> Result<Self> {
        let times = &readings.times[..];
        let usual = match readings.interval {
            Some(given) => check_interval(times, given).map(|()| given)?,
            None if times.len() < 2 => {
                return Err(Error::new("one time does not show the length of an interval; give --interval"));
            }
            None => seconds(step_quantile(times, if is_idle { SHORTEST_STEPS } else { 0.5 }), 0),
        };
        let grid = |usual: f64, is_fixed| Self { times, usual, usual_nanoseconds: nanoseconds(usual), is_fixed };
        let found = grid(usual, readings.interval.is_some() || is_idle);
        // A series that lacks most of its rows has steps of all lengths, but each is a whole number of its own.
        let sparse = || {
            let shortest = step_quantile(times, 0.0);
            let is_on_it = |pair: &[i64]| pair[1].wrapping_sub(pair[0]).checked_rem(shortest) == Some(0);
            (shortest >= MINUTE && times.windows(2).all(is_on_it)).then(|| grid(seconds(shortest, 0), true))
        };
        let may_be_sparse = readings.interval.is_none() && usual > seconds(MINUTE, 0) && found.is_uneven();
        Ok(may_be_sparse.then(sparse).flatten().unwrap_or(found))
    }

    /// Returns the seconds from this row to the next.
    #[inline]
    fn step(&self, row: usize) -> Option<f64> {
        Some(seconds(*self.times.get(row + 1)?, self.times[row]))
    }

    /// Whether the next row follows after exactly the usual step, which is the fast path.
    #[inline]
    fn is_usual(&self, row: usize) -> bool {
        self.times.get(row + 1).is_some_and(|next| next.wrapping_sub(self.times[row]) == self.usual_nanoseconds)
    }

    fn is_in_a_tier(&self, row: usize) -> bool {
        let is_alike =
            |other: &usize| self.step(*other).zip(self.step(row)).is_some_and(|(a, b)| (a / b - 1.0).abs() <= OFF_GRID);
        let before = (0..row).rev().take(STEPS_IN_A_TIER).take_while(is_alike).count();
        !self.is_fixed && before + (row..).take(STEPS_IN_A_TIER).take_while(is_alike).count() >= STEPS_IN_A_TIER
    }

    fn is_uneven(&self) -> bool {
        let is_odd = |row: &usize| {
            self.step(*row)
                .is_some_and(|step| step != self.usual && !is_multiple(step, self.usual) && !self.is_in_a_tier(*row))
        };
        STEPS_PER_UNEVEN * (0..self.times.len()).filter(|&row| !self.is_usual(row)).filter(is_odd).count()
            > self.times.len() + UNEVEN_GRACE
    }

    /// Returns the step to the next row, unless it contains a gap.
    #[inline]
    fn whole_step(&self, row: usize) -> Option<f64> {
        self.step(row).filter(|&step| step <= JITTER * self.usual || self.is_in_a_tier(row))
    }
}

/// Drops empty rows between values that have a regular step of their own, since those rows are not unmeasured time.
/// They arise where series are joined by time, or where a query's step is finer than the data.
pub fn drop_fillers(readings: &mut Readings, notes: &mut Notes) {
    let Readings { times, values, lengths, interval, .. } = readings;
    let empty = values.iter().filter(|value| value.is_nan()).count();
    let kept = values.len() - empty;
    if (empty as f64) < FILLER_SHARE * values.len() as f64
        || kept < STEPS_IN_A_TIER
        || !lengths.is_empty()
        || interval.is_some()
    {
        return;
    }
    let own = Vec::from_iter(times.iter().zip(values.iter()).filter(|row| !row.1.is_nan()).map(|row| *row.0));
    let are_apart =
        values.windows(2).filter(|pair| !pair[0].is_nan() && !pair[1].is_nan()).count() * STEPS_PER_UNEVEN < kept;
    let is_steady = || {
        let usual = step_quantile(&own, 0.5) as f64;
        let odd =
            own.windows(2).filter(|pair| (seconds(pair[1], pair[0]) * 1e9 / usual - 1.0).abs() > OFF_GRID).count();
        STEPS_PER_UNEVEN * odd < kept
    };
    if own.len() == kept && are_apart && is_steady() {
        notes.note(format!(
            "{empty} empty row(s) lie between the values, which have a step of their own; they are passed over"
        ));
        *times = own;
        values.retain(|value| !value.is_nan());
    }
}

pub fn ambiguity(readings: &Readings) -> Option<&'static str> {
    let is_uneven = readings.lengths.is_empty() && Grid::of(readings, false).is_ok_and(|grid| grid.is_uneven());
    is_uneven.then_some(UNEVEN)
}

pub fn intervals(readings: &Readings, is_idle: bool, notes: &mut Notes) -> Result<Intervals> {
    let grid = match readings.lengths.is_empty() {
        true => {
            Some(Grid::of(readings, is_idle)?).filter(|grid| !grid.is_uneven()).ok_or_else(|| Error::new(UNEVEN))?
        }
        false => Grid { times: &readings.times, usual: f64::INFINITY, usual_nanoseconds: i64::MAX, is_fixed: true },
    };
    let (mut intervals, mut gaps, mut absent) = (Intervals::with_capacity(readings.values.len()), 0, 0.0);
    let mut before = grid.usual;
    for (row, &value) in readings.values.iter().enumerate() {
        let value = if is_idle && value.is_nan() { 0.0 } else { value };
        if before == grid.usual && grid.is_usual(row) {
            intervals.push(grid.usual, if readings.are_rates { value * grid.usual } else { value });
            continue;
        }
        let own = readings.lengths.get(row).copied().or_else(|| grid.whole_step(row));
        let is_after_a_tier =
            !(1.0 / JITTER..=JITTER).contains(&(before / grid.usual)) && row > 0 && grid.is_in_a_tier(row - 1);
        let length = match own {
            // An amount may be stamped at either end of its interval, so where the step shrinks it keeps the longer
            // one.
            Some(own) if is_after_a_tier && !readings.are_rates => own.max(before),
            Some(own) => own,
            None if is_after_a_tier => before,
            None => grid.usual,
        };
        before = own.unwrap_or(grid.usual);
        intervals.push(length, if readings.are_rates { value * length } else { value });
        let Some(gap) = grid.step(row).map(|step| step - length).filter(|gap| *gap > OFF_GRID * length) else {
            continue;
        };
        let rows = (gap / length).round().max(1.0);
        (gaps, absent) = (gaps + 1, absent + rows);
        match is_idle {
            true if rows <= MAX_IDLE_ROWS => (0..rows as usize).for_each(|_| intervals.push(gap / rows, 0.0)),
            true => intervals.push(gap, 0.0),
            false => intervals.skip(gap),
        }
    }
    if gaps > 0 && is_idle {
        notes.note(format!("the times have {gaps} gap(s), which are taken as idle"));
    } else if gaps > 0 {
        let may_be_events = readings.kind.is_none() && !readings.are_rates;
        let or_events = if may_be_events { ", or --kind packets if each row is one packet or request" } else { "" };
        let message = format!(
            "the times have {gaps} gap(s); that time is left out, not read as silence; give --missing idle if nothing was sent then{or_events}"
        );
        // The flaw is measured in missing rows, since one long gap can lose more than many short ones.
        notes.report_flaw_share(absent / (absent + readings.times.len() as f64), message);
    }
    Ok(intervals)
}
