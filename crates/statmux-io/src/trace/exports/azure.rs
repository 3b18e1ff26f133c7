//! Reads the reply of Azure Monitor to `az monitor metrics list`.

use serde_json::Value;

use super::export::Export;
use super::parsing::{instant, items, json_number};
use crate::error::Result;
use crate::trace::flags::Flags;
use crate::trace::options::Key;
use crate::trace::table::{Period, is_counted_by_the_minute, stated_unit};
use crate::units::spelling::Unit;

const NO_TOTAL: &str =
    "this aggregation is of Azure's own samples, whose length it does not give; ask it for the aggregation Total";
const TOTAL_OF_RATES: &str = "a total of rates is no rate; ask Azure for the aggregation Average";

fn add(export: &mut Export, metric: &Value, flags: &Flags) -> Result<()> {
    let label = metric["name"]["value"].as_str().unwrap_or("");
    let unit = match metric["unit"].as_str() {
        Some("Count") if label.contains("Byte") => Some(Unit::BYTES),
        Some("Count") if label.contains("Packet") => Some(Unit::PACKETS),
        Some("Count") => Some(Unit::ITEMS),
        name => name.and_then(stated_unit),
    };
    let is_rate = unit.is_some_and(Unit::is_rate);
    for part in items(&metric["timeseries"]) {
        let dimensions = items(&part["metadatavalues"]).iter().filter_map(|dimension| dimension["value"].as_str());
        let (name, points) = (Vec::from_iter([label].into_iter().chain(dimensions)).join(" "), items(&part["data"]));
        let all = if is_rate {
            ["average", "maximum", "minimum", "total"]
        } else {
            ["total", "average", "maximum", "minimum"]
        };
        let given = all.into_iter().filter(|key| points.iter().any(|point| !point[key].is_null()));
        for aggregation in given.take(if flags.has(Key::Column) { all.len() } else { 1 }) {
            let point = |point: &Value| {
                Ok((
                    instant(point["timeStamp"].as_str().unwrap_or(""), &mut export.calendar)?,
                    json_number(&point[aggregation])?,
                ))
            };
            let points: Vec<(f64, f64)> = points.iter().map(point).collect::<Result<_>>()?;
            let series = export.entry(&name, aggregation, unit);
            series.points.extend(points);
            match (is_rate, aggregation) {
                (true, "total") => series.refusal = Some(TOTAL_OF_RATES),
                (true, _) | (_, "total") => {}
                _ if is_counted_by_the_minute(label) => series.period = Period::Window(Some(60.0)),
                _ => series.refusal = Some(NO_TOTAL),
            }
        }
    }
    Ok(())
}

pub fn read(json: &Value, flags: &Flags) -> Option<Result<Export>> {
    let (metrics, mut export) = (items(&json["value"]), Export::new("Azure Monitor"));
    metrics.first()?.get("timeseries")?;
    Some(metrics.iter().try_for_each(|metric| add(&mut export, metric, flags)).map(|()| export))
}
