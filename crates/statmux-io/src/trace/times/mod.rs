//! Parses the times in files, and relates them to UTC.

pub mod dst;
pub mod stamp;
pub mod window;
mod words;

pub const SECOND: i64 = 1_000_000_000;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// The years 1979 to 2096 as Unix times in nanoseconds. The range is narrow enough that no number fits it in two units.
pub const RECENT_TIMES: std::ops::Range<f64> = 3e17..4e18;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum TimeKind {
    /// Unix times if they are large enough, and otherwise offsets from some start.
    #[default]
    Numbers,
    Dates,
    DatesWithoutYear,
    TimesOfDay,
}

/// How the times that a file shows relate to those of the trace.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Calendar {
    pub time_kind: TimeKind,
    /// The UTC offset of the file's first time, in nanoseconds.
    pub offset: i64,
    /// Whether the zone is unknown, so that the times may jump at a DST change.
    pub may_have_dst: bool,
    pub day_first: Option<bool>,
    /// Whether dates with no year include 29 February.
    pub has_leap_day: bool,
    /// For each DST change, its time and the total shift that is added to the file's times from then on.
    pub changes: Vec<(i64, i64)>,
}

impl Calendar {
    pub fn of(time_kind: TimeKind) -> Self {
        Self { time_kind, ..Self::default() }
    }

    /// Returns the length of the year, for dates that have none.
    pub fn year(&self) -> i64 {
        (365 + i64::from(self.has_leap_day)) * DAY
    }

    /// Whether a date must be moved back a day. Dates with no year are parsed in a leap year, which may be wrong from
    /// March on.
    pub fn skips_leap_day(&self, month: Option<i32>) -> bool {
        self.time_kind == TimeKind::DatesWithoutYear && !self.has_leap_day && month > Some(2)
    }
}

pub fn seconds(later: i64, earlier: i64) -> f64 {
    later.checked_sub(earlier).map_or(later as f64 - earlier as f64, |step| step as f64) / 1e9
}

pub fn nanoseconds(seconds: f64) -> i64 {
    (seconds * 1e9).round() as i64
}

/// Returns a quantile of the steps between at least two times, in nanoseconds.
pub fn step_quantile(times: &[i64], share: f64) -> i64 {
    /// Steps are sampled in runs of this many times, from all over the file.
    const RUN_OF_TIMES: usize = 1001;
    /// About this many steps estimate the quantile as well as a whole long file does.
    const STEPS_SAMPLED: usize = 100_000;
    let runs = times.chunks(RUN_OF_TIMES).step_by(times.len() / STEPS_SAMPLED + 1);
    let mut some: Vec<i64> = runs.flat_map(|run| run.windows(2).map(|pair| pair[1].saturating_sub(pair[0]))).collect();
    let index = ((some.len() - 1) as f64 * share) as usize;
    *some.select_nth_unstable(index).1
}
