//! Times as files spell them, and the clock that they are on.

pub mod stamp;
pub mod summer;
pub mod window;
mod words;

pub const SECOND: i64 = 1_000_000_000;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// The years 1979 to 2096, in nanoseconds since 1970. No number falls within them in two units.
pub const RECENT_TIMES: std::ops::Range<f64> = 3e17..4e18;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Dating {
    /// Since 1970 if they are so large, and otherwise since some start.
    #[default]
    Numbers,
    Dates,
    DatesWithoutYear,
    TimesOfDay,
}

/// How a file's times stand to the clock that its reader knows.
#[derive(Clone, Default)]
pub struct Calendar {
    pub dating: Dating,
    /// Of its first time from UTC, in nanoseconds.
    pub offset: i64,
    /// Whether the times have no sure zone, so that they may jump when the clocks change.
    pub may_jump: bool,
    pub day_first: Option<bool>,
    /// Whether dates with no year have a 29 February among them.
    pub has_leap_day: bool,
    /// From each of these times on, so much has been added to the file's own.
    pub changes: Vec<(i64, i64)>,
}

impl Calendar {
    pub fn of(dating: Dating) -> Self {
        Self { dating, ..Self::default() }
    }

    /// The length of a year that is not given.
    pub fn year(&self) -> i64 {
        (365 + i64::from(self.has_leap_day)) * DAY
    }

    /// Dates with no year are read as those of a leap year, so from March on they may be a day late.
    pub fn skips_leap_day(&self, month: Option<i32>) -> bool {
        self.dating == Dating::DatesWithoutYear && !self.has_leap_day && month > Some(2)
    }
}

pub fn seconds(later: i64, earlier: i64) -> f64 {
    later.checked_sub(earlier).map_or(later as f64 - earlier as f64, |step| step as f64) / 1e9
}

pub fn nanoseconds(seconds: f64) -> i64 {
    (seconds * 1e9).round() as i64
}

/// Of two times or more, in nanoseconds: the step that this share of the steps is no longer than.
pub fn step_quantile(times: &[i64], share: f64) -> i64 {
    /// Steps are taken in runs of this many times, from all over the file.
    const RUN_OF_TIMES: usize = 1001;
    /// About this many steps serve as well as the whole of a long file.
    const STEPS_SAMPLED: usize = 100_000;
    let runs = times.chunks(RUN_OF_TIMES).step_by(times.len() / STEPS_SAMPLED + 1);
    let mut some: Vec<i64> = runs.flat_map(|run| run.windows(2).map(|pair| pair[1].saturating_sub(pair[0]))).collect();
    let place = ((some.len() - 1) as f64 * share) as usize;
    *some.select_nth_unstable(place).1
}
