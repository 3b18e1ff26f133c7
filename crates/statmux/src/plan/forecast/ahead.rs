//! What a forecast says of today and of the future.

use super::past::Past;
use super::{HORIZON, doubts};
use crate::error::{Error, Result};
use crate::method::Method;
use crate::method::figure::Figure;
use crate::method::trend::ceiling::{Ceiling, Top};
use crate::method::trend::outlook::{Mixture, Outlook, USUAL_SLOPE};
use crate::method::trend::{DAYS_IN_A_WEEK, YEAR};
use crate::model::answer::{Caveat, Kind, Metric};
use crate::model::forecast::Forecast;
use crate::model::warning::{Cause, Warning};
use crate::plan::outcome::Answer;

/// In less than a quarter of a year, growth of 30% is lost in one week's scatter.
const FEWEST_WEEKS: usize = 12;
/// With fewer than these, a season passes for growth, and the estimate leans on what is usual.
const WEEKS_FOR_A_FIRM_GROWTH: usize = 26;
/// A week whose busy hour is above this share of a ceiling was held down by it.
const HELD_DOWN: f64 = 0.97;
/// Few links triple in a year, so such a share may be a percentage that lacks its sign.
const LIKE_A_PERCENTAGE: f64 = 2.0;
const USUAL_TIMES: [f64; 4] = [0.0, 0.25 * YEAR, 0.5 * YEAR, YEAR];

pub struct Ahead<'a> {
    past: &'a Past<'a>,
    forecast: &'a Forecast,
    outlook: Outlook,
    /// Whether it was given, or the history is long enough to show it.
    knows_growth: bool,
    /// Whether the level is that of a ceiling, for want of weeks below it.
    is_held_down: bool,
    doubt: Option<Caveat>,
}

impl<'a> Ahead<'a> {
    pub fn of(past: &'a Past<'a>, forecast: &'a Forecast) -> Result<Self> {
        let ceiling = match past.ceiling {
            Some(Ceiling::Capacity(rate) | Ceiling::Other(rate)) => HELD_DOWN * rate,
            _ => f64::INFINITY,
        };
        let all = Vec::from_iter(past.weeks.weeks.iter().map(|week| week.map(|week| week.busy_hour.ln())));
        let if_free =
            |(level, top): (&Option<f64>, &Top)| level.filter(|level| *top != Top::Held && *level < ceiling.ln());
        let free = Vec::from_iter(all.iter().zip(&past.tops).map(if_free));
        let [known, free_weeks] = [&all, &free].map(|weeks| weeks.iter().flatten().count());
        if known == 0 {
            return Err(Error::no_answer("no hour of the last four years has any traffic"));
        }
        // Weeks at a ceiling would pass for the end of growth.
        let is_at_a_ceiling = ceiling.is_finite() || past.tops.last() == Some(&Top::Held);
        let is_held_down = free_weeks == 0 || is_at_a_ceiling && free_weeks < FEWEST_WEEKS.min(known);
        let mut outlook = Outlook::of(if is_held_down { &all } else { &free });
        if free_weeks < known && !ceiling.is_finite() {
            let message =
                "some past weeks are pressed flat at a ceiling, which hid their demand, so the trend leaves them out";
            past.context.warn(Cause::HiddenDemand, message);
        }
        if let Some(growth) = forecast.growth {
            outlook = outlook.with_slope(growth.ln_1p() * past.week_length() / YEAR);
        }
        let knows_growth = forecast.growth.is_some() || free_weeks >= FEWEST_WEEKS;
        let mut ahead = Self { past, forecast, outlook, knows_growth, is_held_down, doubt: None };
        ahead.doubt = doubts::tell(past, ahead.outlook.in_doubt, ahead.today());
        ahead.tell_of_the_history(free_weeks, known);
        Ok(ahead)
    }

    fn tell_of_the_history(&self, weeks: usize, with_the_held_down: usize) {
        let (context, history) = (self.past.context, self.past.history);
        let which = if weeks < with_the_held_down { " below its ceiling" } else { "" };
        let is_under_a_week = history.days.len() < DAYS_IN_A_WEEK;
        let length = if is_under_a_week { "under a week".into() } else { format!("{weeks} week(s){which}") };
        // A saturated link is due whatever its growth.
        let tell_of_growth = |message: String| {
            let warning = Warning::of(Cause::ShortHistory, message);
            context.adopt([if self.is_saturated() { warning.into_note() } else { warning }]);
        };
        if !self.knows_growth {
            let message = format!(
                "the history is too short to show growth: it has {length}, and needs {FEWEST_WEEKS}; give --growth, like 30%"
            );
            tell_of_growth(message);
        } else if self.forecast.growth.is_none() && weeks < WEEKS_FOR_A_FIRM_GROWTH {
            let message = format!(
                "a history of {length} cannot tell growth from a season, so the estimate leans towards a usual {:.0}% a \
                 year; give --growth if you know better",
                100.0 * USUAL_SLOPE.exp_m1()
            );
            tell_of_growth(message);
        }
        if is_under_a_week {
            context.warn(Cause::ShortHistory, "the data cover under a week, and another day may be far busier");
        }
        if let Some(growth) = self.forecast.growth.filter(|growth| *growth >= LIKE_A_PERCENTAGE) {
            let message =
                format!("a growth of {growth} is {}% a year; for {growth}%, give the sign too", 100.0 * growth);
            context.warn(Cause::Other, message);
        }
    }

    /// From a time after the end of the data to the outlook's weeks.
    fn weeks_at(&self, time: f64) -> f64 {
        (time - self.past.time_of(self.past.weeks.weeks.len() - 1)) / self.past.week_length()
    }

    /// The chances at the low end, in the middle and at the high end.
    fn shares(&self) -> [f64; 3] {
        [-0.5, 0.0, 0.5].map(|side| 0.5 + side * self.forecast.confidence)
    }

    fn is_saturated(&self) -> bool {
        matches!(self.past.ceiling, Some(Ceiling::Capacity(_)))
    }

    fn caveat(&self) -> Option<Caveat> {
        match self.past.ceiling {
            Some(Ceiling::Capacity(_) | Ceiling::Other(_)) => Some(Caveat::HiddenDemand),
            _ => self.past.is_coarse().then_some(Caveat::CoarseData(self.past.step)).or(self.doubt),
        }
    }

    fn row(&self, metric: Metric, figure: Figure) -> Answer {
        let row = Answer::new(metric, Method::Trend, figure);
        Answer { confidence: Some(self.forecast.confidence), caveat: self.caveat(), ..row }
    }

    fn estimate(&self, metric: Metric, law: &Mixture, as_shown: impl Fn(f64) -> f64) -> Answer {
        let [low, value, high] = self.shares().map(|share| as_shown(law.quantile(share)));
        match self.is_held_down {
            true => {
                Answer { confidence: Some(self.shares()[2]), ..self.row(metric, Figure::new(Kind::LowerBound, low)) }
            }
            false => self.row(metric, Figure::estimate(value, low, high)),
        }
    }

    /// The trend of the busy hour at the end of the data.
    pub fn today(&self) -> f64 {
        self.outlook.trend(self.weeks_at(0.0)).quantile(0.5).exp()
    }

    pub fn load(&self, capacity: f64) -> Answer {
        self.estimate(Metric::BusyHourLoad, &self.outlook.trend(self.weeks_at(0.0)), |level| level.exp() / capacity)
    }

    pub fn growth(&self) -> Option<Answer> {
        let in_a_year = || self.outlook.rise(YEAR / self.past.week_length());
        match self.forecast.growth {
            Some(given) => Some(Answer::new(Metric::Growth, Method::Trend, Figure::new(Kind::Assumed, given))),
            None => self.knows_growth.then(|| self.estimate(Metric::Growth, &in_a_year(), f64::exp_m1)),
        }
    }

    /// With no growth to go by, only today's.
    pub fn busy_hours(&self, asked: &[f64]) -> Vec<Answer> {
        let times = if asked.is_empty() { &USUAL_TIMES } else { asked };
        let row = |&time: &f64| Answer {
            time: Some(time),
            date: self.past.date_of(time),
            ..self.estimate(Metric::BusyHourAhead, &self.outlook.busy_hour(self.weeks_at(time)), f64::exp)
        };
        if self.knows_growth { times.iter().map(row).filter(Answer::is_finite).collect() } else { vec![row(&0.0)] }
    }

    pub fn time_to_upgrade(&self, safe_rate: f64) -> Option<Answer> {
        let (now, last) = (self.weeks_at(0.0), self.weeks_at(if self.knows_growth { HORIZON } else { 0.0 }));
        let time_for = |chance: f64| {
            self.outlook.reaches(safe_rate.ln(), chance, now..last).map(|weeks| (weeks - now) * self.past.week_length())
        };
        let row = |figure| self.row(Metric::TimeToUpgrade, figure);
        let found = match self.shares().map(time_for) {
            _ if self.is_saturated() => row(Figure::estimate(0.0, 0.0, 0.0)),
            [Some(low), Some(value), high] => row(Figure::estimate(value, low, high.unwrap_or(f64::INFINITY))),
            _ if !self.knows_growth => return None,
            [low, ..] => {
                let early = row(Figure::new(Kind::LowerBound, low.unwrap_or(HORIZON)));
                Answer { confidence: Some(self.shares()[2]), ..early }
            }
        };
        Some(Answer { date: self.past.date_of(found.value), ..found })
    }

    pub fn steps(&self) -> impl Iterator<Item = Answer> {
        self.outlook.steps.iter().map(|step| {
            let time = self.past.time_of(step.week) - 0.5 * self.past.week_length();
            let row = Answer::new(Metric::Step, Method::Trend, Figure::new(Kind::Approximation, step.size.exp_m1()));
            Answer { time: Some(time), date: self.past.date_of(time), ..row }
        })
    }
}
