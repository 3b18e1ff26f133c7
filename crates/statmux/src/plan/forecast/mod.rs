//! When a measured link must be upgraded. See docs/methods/forecast.md.

mod ahead;
mod doubts;
mod past;
mod safe_load;

use std::borrow::Cow;

use super::choice::Choice;
use super::outcome::{Answer, Outcome};
use crate::error::{Error, Result};
use crate::method::context::Context;
use crate::method::trend::history::History;
use crate::method::trend::weeks::Weeks;
use crate::method::trend::{HOUR, YEAR};
use crate::model::forecast::Forecast;
use crate::model::multiplexer::Multiplexer;
use crate::model::question::Question;
use crate::model::trace::Trace;
use ahead::Ahead;
use past::Past;

/// The interval that links are billed by.
const BILLING_INTERVAL: f64 = 300.0;
/// Nothing is forecast beyond this.
const HORIZON: f64 = 20.0 * YEAR;

/// The trace as monitoring would show it.
pub fn as_monitored(trace: &Trace) -> Result<Cow<'_, Trace>> {
    Ok(if trace.is_packets() { Cow::Owned(trace.summed_over(BILLING_INTERVAL)?) } else { Cow::Borrowed(trace) })
}

pub fn answer(
    link: &Multiplexer,
    question: &Question,
    forecast: &Forecast,
    choice: &Choice,
    context: &Context,
) -> Result<Outcome> {
    if *choice != Choice::Auto {
        return Err(Error::invalid("method", "a forecast has one method; leave that out"));
    }
    if question.times.iter().any(|time| *time > HORIZON) {
        return Err(Error::past_limit("a forecast reaches at most 20 years ahead"));
    }
    // The buffer is for a capture alone, and may count that one's packets.
    let unbuffered = link.clone().with_unbounded_buffer();
    let on_the_line = unbuffered.on_the_line()?;
    let no_data =
        || Error::invalid("source", "a forecast is made from a link's monitoring data: one trace and no more");
    let series = as_monitored(on_the_line.lone_trace().ok_or_else(no_data)?)?;
    let too_short = || {
        let advice = if series.duration < HOUR { "; a short capture goes beside them, as the capture" } else { "" };
        Error::invalid("source", format!("a forecast needs monitoring data, with 60 minutes on end at least{advice}"))
    };
    let history = History::of(&series).ok_or_else(|| Error::past_limit("the times reach over 1,000 years"))?;
    let (weeks, own) = (Weeks::of(&history), context.part(context.budget));
    let past = Past::of(&series, &history, &weeks, link.capacity, &own).ok_or_else(too_short)?;
    let ahead = Ahead::of(&past, forecast)?;

    let mut answers = Vec::new();
    if let Some(capacity) = link.capacity {
        let asked = safe_load::Asked { link, question, capacity, busy_hour: ahead.today(), context: &own };
        let safe_load = asked.safe_load(forecast.safe_load.as_ref())?;
        answers.extend(ahead.time_to_upgrade(safe_load.value * capacity));
        answers.extend([safe_load, ahead.load(capacity)]);
    } else if forecast.safe_load.is_some() {
        Error::if_missing(vec![crate::error::Missing::Capacity])?;
    }
    answers.extend(ahead.growth());
    answers.extend(ahead.busy_hours(&question.times));
    answers.extend(past.figures());
    answers.extend(ahead.steps());
    answers.extend(past.patterns());
    answers.extend(past.weekly_busy_hours());
    let answers = Vec::from_iter(answers.into_iter().map(|row| Answer { capacity: link.capacity, ..row }));
    Ok(Outcome { answers, warnings: own.into_warnings() })
}
