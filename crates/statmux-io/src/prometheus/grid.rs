//! Chooses the times at which a query is evaluated.

use crate::error::{Error, Result, quoted};
use crate::trace::promql::{duration, window_of};
use crate::trace::{Key, TraceOptions, unix_time_of};
use crate::units::Units;

const MINUTE: i64 = 60;
const DAY: i64 = 86_400;
const WEEK: i64 = 7 * DAY;
/// Two years let a forecast see a season twice.
const WHOLE_HISTORY: i64 = 730 * DAY;
/// A query with no window is read by the minute for up to about a month, and then by the usual five minutes.
const LONGEST_BY_THE_MINUTE: i64 = 31 * DAY;
/// The limit on the points of one series. It leaves room for ten years at one point a minute.
const MOST_POINTS: i64 = 6_000_000;
/// Grafana puts its step in place of these, so a query that was copied from a panel has them.
const STEPS_OF_GRAFANA: [&str; 4] = ["$__rate_interval", "${__rate_interval}", "$__interval", "${__interval}"];

/// Evenly spaced Unix times, in seconds.
pub struct Grid {
    pub start: i64,
    pub step: i64,
    pub points: i64,
}

fn moment(key: Key, flag: &str, options: &TraceOptions, now: i64) -> Result<Option<i64>> {
    let Some(text) = options.get(key) else { return Ok(None) };
    let before_now = || {
        let back = text.trim().trim_start_matches("now").strip_prefix('-')?;
        Some(now.saturating_sub(Units::default().time(flag, back).ok().map(|it| it as i64).or(duration(back))?))
    };
    let found = if text == "now" { Some(now) } else { before_now().or_else(|| unix_time_of(text)) };
    let advice = "for Prometheus, give a date in UTC like 2024-03-01, a Unix time, or a time before now like -90d";
    found.filter(|time| *time >= 0).map(Some).ok_or_else(|| Error::new(format!("{flag} is {}; {advice}", quoted(text))))
}

impl Grid {
    /// The step is the queries' window, so that the windows neither overlap nor leave traffic out.
    pub fn of(queries: &[&str], options: &TraceOptions, now: i64) -> Result<Self> {
        let end = moment(Key::To, "--to", options, now)?.map_or(now, |end| end.min(now));
        let usual_start = end - if options.wants_whole_history() { WHOLE_HISTORY } else { WEEK };
        let from = moment(Key::From, "--from", options, now)?.unwrap_or(usual_start.max(0));
        // A window must hold two scrapes, which a minute often does not.
        let of_grafana = |query: &str| STEPS_OF_GRAFANA.iter().any(|name| query.contains(name)).then_some(5 * MINUTE);
        let window = queries.iter().filter_map(|query| window_of(query).or(of_grafana(query))).min();
        let step = match options.get(Key::Interval).map(|text| Units::default().time("--interval", text)).transpose()? {
            Some(step) if step >= 1.0 && step.fract() == 0.0 => step as i64,
            Some(_) => return Err(Error::new("for Prometheus, --interval must be a whole number of seconds")),
            None => window.unwrap_or(if end - from <= LONGEST_BY_THE_MINUTE { MINUTE } else { 5 * MINUTE }),
        };
        // Times on whole steps give the same values whenever the query is run.
        let start = (from / step + i64::from(from % step > 0)).saturating_mul(step);
        match (end - 1).saturating_sub(start).div_euclid(step) + 1 {
            ..2 => {
                Err(Error::new(format!("the period must lie in the past, and be at least two steps of {step} s long")))
            }
            points @ ..=MOST_POINTS => Ok(Self { start, step, points }),
            _ => Err(Error::past_limit(format!(
                "steps of {step} s give more than the limit of 6 million points in a series; take a shorter period or a longer window"
            ))),
        }
    }

    pub fn part(&self, first: i64, points: i64) -> Self {
        Self { start: self.start + first * self.step, points, ..*self }
    }

    pub fn last(&self) -> i64 {
        self.start + (self.points - 1) * self.step
    }

    pub fn filled_in(&self, query: &str) -> String {
        STEPS_OF_GRAFANA
            .iter()
            .fold(query.into(), |query: String, name| query.replace(name, &format!("{}s", self.step)))
    }

    pub fn in_words(&self) -> String {
        let shown =
            |time| jiff::Timestamp::from_second(time).map_or(String::new(), |it| it.strftime("%F %R").to_string());
        format!("from {} to {} UTC", shown(self.start), shown(self.last()))
    }
}
