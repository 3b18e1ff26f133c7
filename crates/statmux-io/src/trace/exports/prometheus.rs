//! The answer of Prometheus to `query_range`.

use serde_json::Value;

use super::parsing::{items, json_number};
use super::sheet::Sheet;
use crate::error::{Error, Result};
use crate::trace::samples::Counting;
use crate::trace::table::Meaning;

pub fn read(json: &Value) -> Option<Result<Sheet>> {
    if json["data"].get("resultType")? != "matrix" {
        return Some(Err(Error::new("this answer from Prometheus is for one instant; use query_range")));
    }
    let mut sheet = Sheet::new("Prometheus");
    let read = items(&json["data"]["result"]).iter().try_for_each(|result| {
        let labels = result["metric"].as_object().into_iter().flatten().filter(|label| label.0 != "__name__");
        let labels: Vec<String> =
            labels.map(|(key, value)| format!("{key}={}", value.as_str().unwrap_or(""))).collect();
        let name = format!("{}{{{}}}", result["metric"]["__name__"].as_str().unwrap_or(""), labels.join(","));
        let points =
            items(&result["values"]).iter().map(|point| Ok((json_number(&point[0])?, json_number(&point[1])?)));
        let (series, meaning) = (sheet.entry(&name, "", None), Meaning::of(&name));
        // A query's result has lost its name, so one with a counter's name is that counter as it was scraped.
        series.likely_unit = meaning.unit.map(|it| it.1).filter(|_| meaning.counting != Counting::Unknown);
        series.counting = meaning.counting;
        series.points.extend(points.collect::<Result<Vec<_>>>()?);
        Ok(())
    });
    Some(read.map(|()| sheet))
}
