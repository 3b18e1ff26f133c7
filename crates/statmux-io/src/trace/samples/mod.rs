//! From rows of readings to a trace: order, repeats, gaps, wraps and restarts.

use statmux::Trace;

use super::intervals::{Intervals, rejected};
use super::notes::Notes;
use super::options::TraceOptions;
use crate::error::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Series,
    Packets,
    Counter,
    /// Packets, each with the time to the next.
    Gaps,
}

impl Kind {
    pub fn given(options: &TraceOptions) -> Option<Self> {
        options.kind.as_deref().map(|name| match name {
            "packets" => Self::Packets,
            "counter" => Self::Counter,
            "gaps" => Self::Gaps,
            _ => Self::Series,
        })
    }
}

#[derive(Default)]
pub struct Readings {
    /// `None` is a series that nothing has vouched for.
    pub kind: Option<Kind>,
    /// Nanoseconds. Empty when the rows have no times.
    pub times: Vec<i64>,
    /// In base units. NaN where there is no measurement.
    pub values: Vec<f64>,
    /// The length of each interval in seconds, if the format gives it.
    pub lengths: Vec<f64>,
    /// The step in seconds, if it was given.
    pub interval: Option<f64>,
    pub are_rates: bool,
    /// One count of a counter, in base units.
    pub unit: f64,
}

pub const NO_TIMES: &str = "the values have no times; give --interval, like --interval 5min, or --time-column, \
    or --kind gaps if they are the times between packets";
const LIKE_A_COUNTER: &str = "the values hardly ever fall, as a counter's do; give --kind counter or --kind series";
const UNEVEN: &str = "the times are not evenly spaced, so this is not a series; give --kind packets or --kind gaps, or check --time-column";

/// A step up to this many usual ones is jitter. A longer one holds a gap.
const JITTER: f64 = 1.5;
/// A step within this share of a whole number of usual ones is on the grid, as a late poll is.
const OFF_GRID: f64 = 0.25;
/// One step in this many may be off the grid. Of random arrivals, over half are.
const STEPS_PER_UNEVEN: usize = 5;
/// Added to the count of rows, so that a very short series may have one odd step.
const UNEVEN_GRACE: usize = 3;
/// The usual step is the median over runs of this many times, from all over the file.
const RUN_OF_TIMES: usize = 1001;
/// About this many steps serve as well as the whole of a long file.
const STEPS_SAMPLED: usize = 100_000;
/// Traffic falls about as often as it rises. With this many rises to a fall, the values look like a counter's.
const RISES_PER_FALL: usize = 12;
/// A wrap may imply a rate up to this many times the highest other one. After a restart it is far higher, as a rule.
const WRAP_RATE_MARGIN: f64 = 2.0;
/// Beyond the first, a counter restarts at most once in this many readings. Other values fall more often.
const READINGS_PER_RESTART: usize = 5;
/// With fewer readings than this to a wrap, a burst could go round unseen.
const READINGS_PER_WRAP: usize = 3;
/// The share of a usual increase that may be lost in rounding a counter to a double: answers show four digits.
const COUNTER_ROUNDING: f64 = 1e-4;

fn seconds(later: i64, earlier: i64) -> f64 {
    later.checked_sub(earlier).map_or(later as f64 - earlier as f64, |step| step as f64) / 1e9
}

/// Packets, summed over intervals if one was given.
pub fn packet_trace(packets: impl Iterator<Item = (f64, f64)>, silence: f64, interval: Option<f64>) -> Result<Trace> {
    Trace::packets(packets, silence)
        .and_then(|trace| {
            interval.map_or(Ok(None), |it| trace.summed_over(it).map(Some)).map(|summed| summed.unwrap_or(trace))
        })
        .map_err(rejected)
}

/// A trace whose times were counted from this origin, on the file's own clock.
pub fn counted_from(trace: Trace, origin: f64) -> Result<Trace> {
    let start = origin + trace.start().unwrap_or(0.0);
    trace.starting_at(start).map_err(rejected)
}

impl Readings {
    pub fn assemble(mut self, notes: &mut Notes) -> Result<Trace> {
        let missing = self.values.iter().filter(|value| value.is_nan()).count();
        if missing == self.values.len() {
            return Err(Error::new("every value is missing"));
        }
        if missing > 0 {
            let message = format!("{missing} row(s) have no value; they are left out, not read as silence");
            notes.flaw(missing, self.values.len(), message);
        }
        if self.are_rates && self.kind.is_some_and(|kind| kind != Kind::Series) {
            return Err(Error::new(
                "packets and counters hold amounts, but the unit is a rate; give --unit, like --unit B",
            ));
        }
        let first = match self.kind {
            Some(Kind::Gaps) => None,
            Some(Kind::Packets) => self.times.first(),
            _ => self.times.iter().zip(&self.values).filter(|row| !row.1.is_nan()).map(|row| row.0).min(),
        };
        let origin = first.map(|&time| seconds(time, 0));
        let trace = match self.kind {
            Some(Kind::Packets | Kind::Gaps) => self.packets(notes),
            Some(Kind::Counter) => {
                self.put_in_order(notes);
                self.increases(notes)?.into_trace()
            }
            _ => {
                self.put_in_order(notes);
                self.series(notes)
            }
        }?;
        origin.into_iter().try_fold(trace, counted_from)
    }

    fn packets(mut self, notes: &mut Notes) -> Result<Trace> {
        let mut silence = 0.0;
        if self.kind == Some(Kind::Gaps) {
            if self.times.iter().any(|&gap| gap < 0) {
                return Err(Error::new("a gap is negative; if these are times, give --kind packets"));
            }
            silence = self.times.last().map_or(0.0, |&gap| seconds(gap, 0));
            self.times.iter_mut().fold(0i64, |now, gap| now.saturating_add(std::mem::replace(gap, now)));
        } else if !self.times.is_sorted() {
            notes.note("the packets were not in time order, and have been sorted");
        }
        let first = self.times.first().copied().unwrap_or(0);
        let packets = self.times.iter().zip(&self.values).filter(|packet| !packet.1.is_nan());
        packet_trace(packets.map(|(&time, &size)| (seconds(time, first), size)), silence, self.interval)
    }

    fn put_in_order(&mut self, notes: &mut Notes) {
        if self.times.is_sorted_by(|a, b| a < b) {
            return;
        }
        let mut rows: Vec<(i64, f64)> = self.times.iter().copied().zip(self.values.iter().copied()).collect();
        if !self.times.is_sorted() {
            rows.sort_by_key(|row| row.0);
            notes.note("the rows were not in time order, and have been sorted");
        }
        let is_counter = self.kind == Some(Kind::Counter);
        rows.dedup_by(|later, kept| {
            if later.0 == kept.0 && !later.1.is_nan() {
                kept.1 = later.1 + if kept.1.is_nan() || is_counter { 0.0 } else { kept.1 };
            }
            later.0 == kept.0
        });
        if rows.len() < self.times.len() {
            let repeats = self.times.len() - rows.len();
            let message = |fate| format!("{repeats} row(s) repeat an earlier time, and {fate} it");
            if is_counter {
                notes.flaw(repeats, self.times.len(), message("replace"));
            } else {
                // Even one doubled value is a peak that may never have been.
                notes.warn(message("have been added to"));
            }
        }
        (self.times, self.values) = rows.into_iter().unzip();
    }

    fn may_be_counter(&self) -> bool {
        if self.kind.is_some() || self.are_rates {
            return false;
        }
        let known = || self.values.iter().filter(|value| !value.is_nan());
        let (rises, falls) = known()
            .zip(known().skip(1))
            .fold((0, 0), |sum, (a, b)| (sum.0 + usize::from(b > a), sum.1 + usize::from(b < a)));
        rises >= RISES_PER_FALL && rises > RISES_PER_FALL * falls
    }

    /// Why `assemble` would ask for `--kind`, if it would.
    pub fn doubt_of_kind(mut self) -> Option<&'static str> {
        matches!(self.kind, None | Some(Kind::Series)).then_some(())?;
        self.put_in_order(&mut Notes::default());
        if self.may_be_counter() {
            return Some(LIKE_A_COUNTER);
        }
        (self.times.len() > 1 && is_uneven(&self.times, median_step(&self.times))).then_some(UNEVEN)
    }

    fn series(self, notes: &mut Notes) -> Result<Trace> {
        if self.may_be_counter() {
            return Err(Error::new(LIKE_A_COUNTER));
        }
        let usual = if self.lengths.is_empty() { usual_step(&self.times, self.interval)? } else { f64::INFINITY };
        let gaps = || steps(&self.times).filter(|&step| step > JITTER * usual);
        if let count @ 1.. = gaps().count() {
            // One long gap can take more than many short ones, so the rows that would fill them are counted.
            let absent = gaps().map(|step| (step / usual).round() - 1.0).sum::<f64>() as usize;
            let message = format!("the times have {count} gap(s); that time is left out, not read as silence");
            notes.flaw(absent, absent.saturating_add(self.times.len()), message);
        }
        let mut intervals = Intervals::with_capacity(self.values.len());
        for (i, &value) in self.values.iter().enumerate() {
            let step = self.times.get(i + 1).map(|&next| seconds(next, self.times[i]));
            let length = self.lengths.get(i).copied().or(step.filter(|&step| step <= JITTER * usual)).unwrap_or(usual);
            intervals.push(length, if self.are_rates { value * length } else { value });
            intervals.skip(step.map_or(0.0, |step| step - length));
        }
        intervals.into_trace()
    }

    /// A step back is a wrap if the rate that this implies is like the others, and else a restart.
    fn increases(&self, notes: &mut Notes) -> Result<Intervals> {
        let time = |i: usize| {
            self.times.get(i).map_or(i as f64 * self.interval.unwrap_or(1.0), |&time| seconds(time, self.times[0]))
        };
        let readings: Vec<(f64, f64)> =
            self.values.iter().enumerate().filter(|row| !row.1.is_nan()).map(|(i, value)| (time(i), *value)).collect();
        let steps = || readings.windows(2).map(|pair| (pair[1].0 - pair[0].0, pair[1].1 - pair[0].1));
        let fastest = steps().map(|(length, rise)| rise / length).fold(0.0, f64::max);
        let fits_32_bits = readings.iter().all(|reading| reading.1 < self.unit * 2f64.powi(32));
        let modulus = self.unit * 2f64.powi(if fits_32_bits { 32 } else { 64 });
        let (mut intervals, mut wraps, mut restarts) = (Intervals::default(), 0, 0);
        for (length, rise) in steps() {
            let is_wrap = rise < 0.0 && rise + modulus <= WRAP_RATE_MARGIN * fastest * length;
            (wraps, restarts) = (wraps + usize::from(is_wrap), restarts + usize::from(rise < 0.0 && !is_wrap));
            intervals.push(
                length,
                if is_wrap {
                    rise + modulus
                } else if rise >= 0.0 {
                    rise
                } else {
                    f64::NAN
                },
            );
        }
        let samples = &intervals.samples;
        if samples.is_empty() || READINGS_PER_RESTART * restarts.saturating_sub(1) > readings.len() {
            return Err(Error::new(
                "these values do not rise as one counter does; check --column, --series and --kind",
            ));
        }
        let highest = readings.iter().map(|reading| reading.1).fold(0.0, f64::max);
        let usual_rise = samples.iter().map(|sample| sample.1).sum::<f64>() / samples.len() as f64;
        if highest > self.unit * 2f64.powi(f64::MANTISSA_DIGITS as i32)
            && highest * f64::EPSILON > COUNTER_ROUNDING * usual_rise
        {
            return Err(Error::new(
                "the counter is read to 15 digits, too few to show such small increases; subtract its first value from all",
            ));
        }
        if wraps > 0 {
            notes.note(format!("the counter wrapped {wraps} time(s), which has been allowed for"));
        }
        if READINGS_PER_WRAP * wraps > readings.len() {
            notes.warn(
                "the counter wraps so often that whole wraps may be missed; poll more often, or use a 64-bit counter",
            );
        }
        if restarts > 0 {
            let message =
                format!("the counter restarted {restarts} time(s); those intervals are left out, not read as silence");
            notes.flaw(restarts, readings.len(), message);
        }
        Ok(intervals)
    }
}

fn steps(times: &[i64]) -> impl Iterator<Item = f64> {
    times.windows(2).map(|pair| seconds(pair[1], pair[0]))
}

fn usual_step(times: &[i64], given: Option<f64>) -> Result<f64> {
    if times.len() < 2 {
        return given.ok_or_else(|| Error::new("one time does not show the length of an interval; give --interval"));
    }
    let median = median_step(times);
    let usual = given.unwrap_or(median);
    if !(1.0 / JITTER..=JITTER).contains(&(median / usual)) && !is_multiple(median, usual) {
        return Err(Error::new(format!("--interval is {usual} s, but the times are mostly {median} s apart")));
    }
    if is_uneven(times, usual) {
        return Err(Error::new(UNEVEN));
    }
    Ok(usual)
}

fn is_uneven(times: &[i64], usual: f64) -> bool {
    let uneven = steps(times).filter(|&step| step != usual && !is_multiple(step, usual)).count();
    STEPS_PER_UNEVEN * uneven > times.len() + UNEVEN_GRACE
}

/// Of two times or more.
fn median_step(times: &[i64]) -> f64 {
    let mut some: Vec<f64> =
        times.chunks(RUN_OF_TIMES).step_by(times.len() / STEPS_SAMPLED + 1).flat_map(steps).collect();
    let middle = (some.len() - 1) / 2;
    *some.select_nth_unstable_by(middle, f64::total_cmp).1
}

fn is_multiple(step: f64, usual: f64) -> bool {
    (step / usual - (step / usual).round().max(1.0)).abs() <= OFF_GRID
}
