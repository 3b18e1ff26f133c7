//! What a forecast says of the data themselves.

use super::BILLING_INTERVAL;
use crate::fit::statistics::quantile;
use crate::method::Method;
use crate::method::context::Context;
use crate::method::figure::Figure;
use crate::method::trend::ceiling::{self, Ceiling};
use crate::method::trend::history::History;
use crate::method::trend::weeks::{JITTER, Weeks};
use crate::method::trend::{DAY, HOUR, cycle};
use crate::model::answer::{Caveat, Kind, Metric};
use crate::model::trace::Trace;
use crate::model::warning::{Cause, Warning};
use crate::plan::outcome::Answer;

const BILLED_SHARE: f64 = 0.95;
const BILLING_PERIOD: f64 = 30.0 * DAY;
/// A ceiling is looked for in this last stretch, over which growth blurs nothing.
const LATELY: f64 = 14.0 * DAY;
/// Spikes in more than this share of the weeks are part of the traffic.
const MOST_WEEKS_WITH_SPIKES: f64 = 0.25;
/// The last days may be partial or odd by chance, but not so many.
const MOST_STALE_DAYS: usize = 7;

pub struct Past<'a> {
    pub history: &'a History,
    pub weeks: &'a Weeks,
    pub context: &'a Context<'a>,
    pub ceiling: Option<Ceiling>,
    /// The usual length of the finest samples.
    pub step: f64,
    busy_hour: (f64, f64),
    /// The finest samples' rates, oldest first.
    rates: Vec<f64>,
}

impl<'a> Past<'a> {
    /// `None` if no hour was measured on end.
    pub fn of(
        series: &Trace,
        history: &'a History,
        weeks: &'a Weeks,
        capacity: Option<f64>,
        context: &'a Context<'a>,
    ) -> Option<Self> {
        let (first, step) = series.finest_part();
        let rates = Vec::from_iter(series.samples().skip(first).map(|(length, volume)| volume / length));
        let mut past = Self { history, weeks, context, ceiling: None, step, busy_hour: history.busy_hour?, rates };
        if let Some((ceiling, share)) = ceiling::find(past.latest(LATELY), capacity) {
            past.ceiling = Some(ceiling);
            context.adopt([of_a_ceiling(ceiling, share)]);
        }
        past.tell_of_the_clock();
        past.tell_of_odd_days();
        Some(past)
    }

    fn latest(&self, time: f64) -> &[f64] {
        &self.rates[self.rates.len().saturating_sub(((time / self.step).round() as usize).max(1))..]
    }

    /// Whether even the finest samples are too long to show an hour.
    pub fn is_coarse(&self) -> bool {
        self.step > JITTER * HOUR
    }

    pub fn week_length(&self) -> f64 {
        7.0 * self.history.day_length
    }

    /// From the end of the data to the middle of a week.
    pub fn time_of(&self, week: usize) -> f64 {
        let History { origin, end, day_length, days, .. } = self.history;
        let weeks_before = (self.weeks.weeks.len() - week) as f64 - 0.5;
        let middle = origin + days.len() as f64 * day_length - weeks_before * self.week_length();
        middle.max(origin.midpoint(*end).min(origin + 0.5 * self.week_length())).min(*end) - end
    }

    /// The date of a time from the end of the data, if they have dates.
    pub fn date_of(&self, time: f64) -> Option<f64> {
        self.history.is_dated.then_some(self.history.end + time)
    }

    fn tell_of_the_clock(&self) {
        if self.is_coarse() {
            let message = format!(
                "the finest data are averages over {:.0} h, which hide the busy hour, so the upgrade is due earlier than \
                 they show; export hourly or five-minute data",
                self.step / HOUR
            );
            self.context.warn(Cause::CoarseData, message);
        } else if !(1.0 / JITTER..=JITTER).contains(&(self.step / BILLING_INTERVAL)) {
            let side = if self.step > BILLING_INTERVAL { "higher" } else { "lower" };
            let message = format!(
                "the 95th percentile is of samples of {:.0} s; one billed by five minutes is likely to be {side}",
                self.step
            );
            self.context.warn(Cause::Assumption, message);
        }
        if self.weeks.has_scaled_days {
            let message = "the older, coarser rows count for growth, scaled up to busy hours as the finer ones show";
            self.context.warn(Cause::HowRead, message);
        }
        self.context.adopt(cycle::warning_of_the_clock(self.history));
    }

    fn tell_of_odd_days(&self) {
        let Weeks { weeks, spikes, stale_days, .. } = self.weeks;
        let weeks_with_spikes = spikes.chunk_by(|a, b| a / 7 == b / 7).count();
        if weeks_with_spikes > 2 && weeks_with_spikes as f64 > MOST_WEEKS_WITH_SPIKES * weeks.len() as f64 {
            let message = format!(
                "{weeks_with_spikes} weeks have a spike, which the trend leaves out; if the link must carry those too, go \
                 by the highest busy hour"
            );
            self.context.warn(Cause::Drift, message);
        }
        if *stale_days > MOST_STALE_DAYS {
            let message = format!(
                "the last {stale_days} days have no ordinary traffic, so the forecast is for the traffic before them; \
                 check that the link is still in use"
            );
            self.context.warn(Cause::FlawedData, message);
        } else if spikes.last().is_some_and(|day| day + stale_days >= self.weeks.ordinary.len()) {
            let message =
                "the data end in a spike, which the trend leaves out; if it is new traffic, ask again in a few days";
            self.context.warn(Cause::Drift, message);
        }
    }

    fn measured(metric: Metric, value: f64) -> Answer {
        Answer::new(metric, Method::Replay, Figure::new(Kind::Measured, value))
    }

    pub fn figures(&self) -> Vec<Answer> {
        let (rate, start) = self.busy_hour;
        let mut busy_hour = Self::measured(Metric::BusyHourRate, rate);
        busy_hour.date = self.date_of(start - self.history.end);
        if self.is_coarse() {
            (busy_hour.kind, busy_hour.caveat) = (Kind::LowerBound, Some(Caveat::CoarseData(self.step)));
        }
        let billed = |metric, rates: &[f64]| Answer {
            scale: Some(self.step),
            time: Some(-(rates.len() as f64) * self.step),
            ..Self::measured(metric, quantile(&mut rates.to_vec(), BILLED_SHARE))
        };
        let mut rows = vec![busy_hour, billed(Metric::Percentile95, &self.rates)];
        let last_month = self.latest(BILLING_PERIOD);
        rows.extend((last_month.len() < self.rates.len()).then(|| billed(Metric::RecentPercentile95, last_month)));
        let counts = [
            (Metric::Weeks, self.weeks.weeks.iter().flatten().count()),
            (Metric::SpikeDays, self.weeks.spikes.len()),
            (Metric::DipDays, self.weeks.dips),
        ];
        rows.extend(counts.map(|(metric, count)| Self::measured(metric, count as f64)));
        rows
    }

    pub fn patterns(&self) -> Vec<Answer> {
        let patterns = [
            (Metric::HourOfDayRate, cycle::by_hour(self.history)),
            (Metric::WeekdayBusyHour, cycle::by_weekday(self.history, &self.weeks.ordinary)),
        ];
        let rows = |(metric, rates): (Metric, Option<Vec<f64>>)| {
            let row = move |(slot, rate)| Answer { slot: Some(slot), ..Self::measured(metric, rate) };
            (0..).zip(rates.unwrap_or_default()).map(row)
        };
        patterns.into_iter().flat_map(rows).collect()
    }

    pub fn weekly_busy_hours(&self) -> impl Iterator<Item = Answer> {
        self.weeks.weeks.iter().enumerate().filter_map(|(index, week)| {
            let (week, time) = ((*week)?, self.time_of(index));
            let row = Self::measured(Metric::WeeklyBusyHour, week.busy_hour);
            let (kind, method) =
                if week.is_measured { (row.kind, row.method) } else { (Kind::Approximation, Method::Trend) };
            Some(Answer { time: Some(time), date: self.date_of(time), kind, method, ..row })
        })
    }
}

fn of_a_ceiling(ceiling: Ceiling, share: f64) -> Warning {
    let lately = format!("for {:.0}% of the latest samples", 100.0 * share);
    let (cause, message) = match ceiling {
        Ceiling::Capacity(_) => (
            Cause::HiddenDemand,
            format!(
                "the link is saturated: the series is pressed flat against the capacity {lately}, which hides its demand"
            ),
        ),
        Ceiling::Other(_) => (
            Cause::HiddenDemand,
            format!(
                "the series is pressed flat at its top {lately}; if a shaper or a slower link holds it there, that hides \
                 its demand, and that rate is the capacity to give"
            ),
        ),
        Ceiling::Touched => {
            (Cause::HiddenDemand, format!("the link is all but full {lately}, which may hide some of its demand"))
        }
        Ceiling::Exceeded => {
            (Cause::Missed, format!("the traffic is well above the capacity {lately}; check the capacity and the unit"))
        }
    };
    Warning::of(cause, message)
}
