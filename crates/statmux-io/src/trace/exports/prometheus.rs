//! Reads the reply of Prometheus to `query_range`.

use serde_json::Value;
use statmux::{Cause, Warning};

use super::export::Export;
use super::parsing::{items, json_number};
use crate::error::{Error, Result};
use crate::trace::names::direction_of;
use crate::trace::notes::Notes;
use crate::trace::samples::CounterHint;
use crate::trace::table::Period;
use crate::trace::table::promql::{self, without_selectors};

fn add(export: &mut Export, result: &Value, notes: &mut Notes) -> Result<()> {
    let labels = result["metric"].as_object().into_iter().flatten().filter(|label| label.0 != "__name__");
    let labels = Vec::from_iter(labels.map(|(key, value)| format!("{key}={}", value.as_str().unwrap_or(""))));
    // PromQL's functions drop the metric's name. A series that statmux fetched has the query in its place.
    let title = without_selectors(result["metric"]["__name__"].as_str().or(result["query"].as_str()).unwrap_or(""));
    let (series, hints) = (export.entry(&format!("{title}{{{}}}", labels.join(",")), "", None), promql::hints(&title));
    let is_settled = hints.counter_hint != CounterHint::Unknown || hints.period != Period::Row;
    series.likely_unit = hints.unit.as_ref().map(|it| it.1).filter(|unit| is_settled || unit.is_rate());
    (series.counter_hint, series.period) = (hints.counter_hint, hints.period);
    series.direction = result["metric"]["direction"].as_str().and_then(direction_of).or(direction_of(&title));
    for point in items(&result["values"]) {
        series.points.push((json_number(&point[0])?, json_number(&point[1])?));
    }
    let step = series.points.windows(2).map(|pair| pair[1].0 - pair[0].0).reduce(f64::min);
    let doubt = if title.contains("irate(") || title.contains("idelta(") {
        Some(
            "the query looks only at the last two samples of each step, so traffic between steps is missed; use rate"
                .into(),
        )
    } else {
        step.zip(hints.smoothing).and_then(|(step, window)| match window < step {
            true => Some(format!(
                "the query looks at only {window} s of every {step} s, so peaks may be missed; make its window the step"
            )),
            false => hints.smoothed_at(step),
        })
    };
    doubt.into_iter().for_each(|doubt| Warning::of(Cause::FlawedData, doubt).add_to(&mut notes.0));
    Ok(())
}

pub fn read(json: &Value, notes: &mut Notes) -> Option<Result<Export>> {
    if json["data"].get("resultType")? != "matrix" {
        return Some(Err(Error::new("this answer from Prometheus is for one instant; use query_range")));
    }
    let mut export = Export::new("Prometheus");
    Some(items(&json["data"]["result"]).iter().try_for_each(|result| add(&mut export, result, notes)).map(|()| export))
}
