//! Each week's busy hour, with spikes, outages and gaps set aside.

use super::history::History;
pub use super::tiers::JITTER;
use super::tiers::{BusyDay, busy_days};
use super::{DAYS_IN_A_WEEK, median};
use crate::fit::statistics::quantile;
use crate::numeric::largest;

/// A day is odd if it is so many standard deviations, and at least this factor, beyond the days on both sides.
const ODD_DEVIATIONS: f64 = 4.5;
const LEAST_ODD_FACTOR: f64 = 1.15;
/// The standard deviation of normal values over the median size of the difference of two.
const DEVIATION_PER_DIFFERENCE: f64 = 1.048;
/// Below this share of the usual level of the last half year, the link was down or not yet in use.
const IDLE_SHARE: f64 = 0.05;
const DAYS_OF_THE_USUAL_LEVEL: usize = 182;
/// A day of the week that was seen once may be a spike, so it is not believed to be busier than this.
const MOST_FACTOR_OF_A_LONE_DAY: f64 = 1.5;
/// Fewer ordinary days do not show a week's level.
const FEWEST_ORDINARY_DAYS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Ordinary,
    Spike,
    /// An outage or a holiday.
    Dip,
    /// Not measured, or only in part.
    Gap,
}

#[derive(Clone, Copy)]
pub struct Week {
    pub busy_hour: f64,
    /// False if it was scaled from longer averages, or stands in for a day that was set aside.
    pub is_measured: bool,
}

pub struct Weeks {
    /// Oldest first. The last ends with the last day.
    pub weeks: Vec<Option<Week>>,
    /// The busy hour of each ordinary day.
    pub ordinary: Vec<Option<f64>>,
    pub spikes: Vec<usize>,
    pub dips: usize,
    /// The days since the last ordinary one.
    pub stale_days: usize,
    pub has_scaled_days: bool,
}

/// The logarithm of how much busier each day of the week is than the week around it.
fn weekday_effects(logarithms: &[Option<f64>]) -> [f64; DAYS_IN_A_WEEK] {
    let excess = |day: usize| {
        let first = day.saturating_sub(DAYS_IN_A_WEEK / 2).min(logarithms.len().saturating_sub(DAYS_IN_A_WEEK));
        Some(logarithms[day]? - median(logarithms[first..].iter().take(DAYS_IN_A_WEEK).flatten().copied())?)
    };
    std::array::from_fn(|weekday| {
        match Vec::from_iter((weekday..logarithms.len()).step_by(DAYS_IN_A_WEEK).filter_map(excess))[..] {
            [lone] => lone.min(MOST_FACTOR_OF_A_LONE_DAY.ln()),
            ref several => median(several.iter().copied()).unwrap_or(0.0),
        }
    })
}

/// From each whole day's logarithm, less the effect of its day of the week.
fn standings(days: &[BusyDay], levels: &[Option<f64>]) -> Vec<Standing> {
    let mut standings = Vec::from_iter(days.iter().map(|day| if day.is_whole { Standing::Dip } else { Standing::Gap }));
    let mut recent = Vec::from_iter(levels.iter().flatten().rev().take(DAYS_OF_THE_USUAL_LEVEL).copied());
    if recent.is_empty() {
        return standings;
    }
    let idle = quantile(&mut recent, 0.75) + IDLE_SHARE.ln();
    let in_use = levels.iter().enumerate().filter_map(|(day, level)| Some((day, level.filter(|it| *it > idle)?)));
    let (places, levels): (Vec<usize>, Vec<f64>) = in_use.unzip();
    let usual_difference = median(levels.windows(2).map(|pair| (pair[1] - pair[0]).abs())).unwrap_or(0.0);
    let margin = (ODD_DEVIATIONS * DEVIATION_PER_DIFFERENCE * usual_difference).max(LEAST_ODD_FACTOR.ln());
    for (index, &level) in levels.iter().enumerate() {
        // The first day after a step is like those after it, so it stays.
        let before = median(levels[..index].iter().rev().take(DAYS_IN_A_WEEK).copied());
        let after = median(levels[index + 1..].iter().take(DAYS_IN_A_WEEK).copied());
        let sides = || before.into_iter().chain(after);
        standings[places[index]] = match levels.len() {
            ..FEWEST_ORDINARY_DAYS => Standing::Ordinary,
            _ if sides().all(|side| level > side + margin) => Standing::Spike,
            _ if sides().all(|side| level < side - margin) => Standing::Dip,
            _ => Standing::Ordinary,
        };
    }
    standings
}

impl Weeks {
    pub fn of(history: &History) -> Self {
        let days = busy_days(history);
        let logarithms = Vec::from_iter(days.iter().map(|day| (day.is_whole && day.rate > 0.0).then(|| day.rate.ln())));
        let effects = weekday_effects(&logarithms);
        let effect = |day: usize| effects[day % DAYS_IN_A_WEEK];
        let levels = Vec::from_iter((0..days.len()).map(|day| Some(logarithms[day]? - effect(day))));
        let standings = standings(&days, &levels);
        let is_ordinary = |day: &usize| standings[*day] == Standing::Ordinary;

        // A day that is set aside counts as what its day of the week usually is in such a week.
        let week = |members: &[usize]| {
            let known = Vec::from_iter(members.iter().copied().filter(is_ordinary).filter_map(|day| levels[day]));
            let level = Some(known).filter(|known| known.len() >= FEWEST_ORDINARY_DAYS).and_then(median)?;
            let of_day = |&day: &usize| match is_ordinary(&day) {
                true => Week { busy_hour: days[day].rate, is_measured: !days[day].is_scaled },
                false => Week { busy_hour: (level + effect(day)).exp(), is_measured: false },
            };
            members.iter().map(of_day).max_by(|a, b| a.busy_hour.total_cmp(&b.busy_hour))
        };
        let all = Vec::from_iter(0..days.len());
        let mut weeks = Vec::from_iter(all.rchunks_exact(DAYS_IN_A_WEEK).rev().map(week));
        if weeks.iter().all(Option::is_none) {
            let unspiked = all.iter().filter(|&&day| standings[day] != Standing::Spike);
            let busy_hour = largest(unspiked.map(|&day| days[day].rate));
            weeks = vec![(busy_hour > 0.0).then_some(Week { busy_hour, is_measured: true })];
        }
        // Time before the link came into use is no outage.
        let first = all.iter().position(is_ordinary).unwrap_or(0);
        Self {
            weeks,
            ordinary: Vec::from_iter(all.iter().map(|day| is_ordinary(day).then(|| days[*day].rate))),
            spikes: Vec::from_iter(all.iter().copied().filter(|&day| standings[day] == Standing::Spike)),
            dips: standings[first..].iter().filter(|standing| **standing == Standing::Dip).count(),
            stale_days: all.iter().rev().position(is_ordinary).unwrap_or(0),
            has_scaled_days: days.iter().any(|day| day.is_scaled),
        }
    }
}
