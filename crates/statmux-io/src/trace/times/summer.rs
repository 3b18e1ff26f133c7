//! Changes of the clocks, in times that have no sure zone.

use super::{Calendar, DAY, Dating, HOUR, MINUTE, SECOND, step_quantile};
use crate::trace::notes::Notes;

/// The step across a change may be off by one part in this many, as any other may.
const JITTER_PARTS: i64 = 4;
/// Clocks go back at most once in so long.
const LEAST_SEASON: i64 = 300 * DAY;
/// Clocks are changed between these times of day, in these months.
const NIGHT: (i64, i64) = (22 * HOUR, 4 * HOUR);
const MONTHS_OF_SPRING: [i8; 4] = [3, 4, 9, 10];
/// Among events that pause for longer than this anyway, a missing hour shows nothing.
const LONGEST_PAUSE: i64 = 10 * MINUTE;
/// So many equal values that vary are a copy, not chance.
const COPIED_ROWS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Rows {
    Series,
    Counter,
    Events,
    /// Of a tool that reports without a break.
    Ticks,
}

/// Times that mostly rise, and the value at each.
pub struct Timed<'a> {
    pub times: &'a mut [i64],
    pub values: &'a mut [f64],
    pub rows: Rows,
}

/// The steps that need no explaining.
struct Pace {
    usual: i64,
    slack: i64,
    /// The longest of less than an hour.
    longest: i64,
}

fn is_night(time: i64) -> bool {
    !(NIGHT.1..NIGHT.0).contains(&time.rem_euclid(DAY))
}

impl Timed<'_> {
    fn step(&self, row: usize) -> i64 {
        self.times[row].saturating_sub(self.times[row - 1])
    }

    /// Whether the rows from here on only say again what earlier ones did: an overlap of exports, or a second series.
    fn repeats_itself(&self, row: usize) -> bool {
        let Some(earlier) = self.times[..row].iter().rposition(|time| *time == self.times[row]) else { return false };
        let count = (row - earlier).min(self.times.len() - row);
        let (before, again) = (&self.values[earlier..][..count], &self.values[row..][..count]);
        let around = &self.values[earlier.saturating_sub(1)..(earlier + count.max(COPIED_ROWS)).min(self.values.len())];
        let is_copy = before == again && around.iter().any(|value| *value != around[0]);
        is_copy || earlier == 0 && row >= COPIED_ROWS && self.times[..row] == self.times[row..]
    }

    fn goes_back(&self, row: usize, pace: &Pace) -> bool {
        let mended = self.step(row).saturating_add(HOUR);
        let fits = match self.step(row) < 0 {
            true => (-pace.slack..=pace.longest + pace.slack).contains(&mended) && mended < HOUR - pace.slack,
            false => self.rows != Rows::Events && mended.abs_diff(pace.usual) <= pace.slack.unsigned_abs(),
        };
        fits && !self.repeats_itself(row)
    }

    fn goes_forward(&self, row: usize, pace: &Pace, dating: Dating) -> bool {
        let mended = self.step(row).saturating_sub(HOUR);
        let instant = jiff::Timestamp::from_nanosecond(self.times[row].into()).ok();
        let month = || instant.map(|instant| jiff::tz::Offset::UTC.to_datetime(instant).month());
        let is_spring = || {
            is_night(self.times[row - 1])
                && (dating == Dating::TimesOfDay || month().is_some_and(|month| MONTHS_OF_SPRING.contains(&month)))
        };
        let rise = |row: usize| Some(self.values.get(row)? - self.values.get(row.checked_sub(1)?)?);
        // Halfway, by ratio, between what a counter gains in one step and in that step and an hour.
        let most_rise = || Some(rise(row - 1).or(rise(row + 1))? * (self.step(row) as f64 / pace.usual as f64).sqrt());
        match self.rows {
            Rows::Events => (0..=pace.longest).contains(&mended) && pace.longest < LONGEST_PAUSE && is_spring(),
            _ if mended.abs_diff(pace.usual) > pace.slack.unsigned_abs() => false,
            Rows::Counter => rise(row).zip(most_rise()).is_some_and(|(rise, most)| rise < most),
            Rows::Series => pace.usual > HOUR || is_spring(),
            Rows::Ticks => true,
        }
    }

    /// Rows that were sorted by their local time have each time of the repeated hour twice. Puts those back in the order
    /// in which they came.
    fn unfold(&mut self, usual: i64) -> Option<()> {
        (self.rows != Rows::Events && (1..HOUR).contains(&usual)).then_some(())?;
        let (start, pairs) = (self.times.windows(2).position(|pair| pair[0] == pair[1])?, (HOUR / usual) as usize);
        let (times, values) = (self.times.get_mut(start..start + 2 * pairs)?, &mut self.values[start..][..2 * pairs]);
        let is_doubled = |(place, pair): (usize, &[i64])| pair == [times[0] + place as i64 * usual; 2];
        times.chunks(2).enumerate().all(is_doubled).then_some(())?;
        let order = || (0..2 * pairs).step_by(2).chain((1..2 * pairs).step_by(2));
        times.copy_from_slice(&Vec::from_iter(order().map(|place| times[place])));
        values.copy_from_slice(&Vec::from_iter(order().map(|place| values[place])));
        Some(())
    }

    /// Makes the times run on through each change, and tells the calendar.
    pub fn mend(mut self, calendar: &mut Calendar, notes: &mut Notes) {
        let [first, .., last] = *self.times else { return };
        let (usual, rows) = (step_quantile(self.times, 0.5), 1..self.times.len());
        let seasons = 1 + (last.abs_diff(first) / LEAST_SEASON.unsigned_abs()) as usize;
        if usual > 0 && rows.clone().filter(|&row| self.step(row) == 0).count() as i64 == HOUR / usual {
            self.unfold(usual);
        }
        let longest = rows.clone().map(|row| self.step(row)).filter(|step| *step < HOUR).max().unwrap_or(0);
        let pace = Pace { usual, slack: (usual.min(HOUR) / JITTER_PARTS).max(SECOND), longest: longest.max(usual) };
        // Rows in no order, or with many that share a time, show a change by chance.
        let is_odd = |row: &usize| self.step(*row) < if usual >= HOUR { usual - pace.slack } else { -LONGEST_PAUSE };
        let odd = Vec::from_iter(rows.clone().filter(is_odd).take(seasons + 1));
        let back =
            odd.iter().filter(|&&row| odd.len() <= seasons && self.goes_back(row, &pace)).map(|&row| (row, HOUR));
        let forward = rows.filter(|&row| self.step(row) >= HOUR && self.goes_forward(row, &pace, calendar.dating));
        let mut jumps = Vec::from_iter(back.chain(forward.take(seasons).map(|row| (row, -HOUR))));
        jumps.sort_unstable();
        let mut shift = 0;
        for (row, jump) in jumps {
            let is_usual_hour = is_night(self.times[row - 1] - shift) || usual > HOUR;
            let message = match jump > 0 {
                true => "the clock goes back an hour; taken as the end of summer time",
                false => "the clock goes forward an hour; taken as the start of summer time",
            };
            if is_usual_hour {
                notes.note(message)
            } else {
                notes.warn(format!("{message}, though it is not night"))
            }
            self.times[row..].iter_mut().for_each(|time| *time += jump);
            shift += jump;
            calendar.changes.push((self.times[row], shift));
        }
    }
}
