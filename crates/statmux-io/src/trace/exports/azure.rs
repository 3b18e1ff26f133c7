//! Reads the reply of Azure Monitor to `az monitor metrics list`.

use serde_json::Value;

use super::export::Export;
use super::parsing::{instant, items, json_number};
use crate::error::Result;
use crate::trace::flags::Flags;
use crate::trace::options::Key;
use crate::trace::table::{Period, is_counted_by_the_minute, stated_unit};
use crate::units::spelling::{Base, Unit};

const NO_TOTAL: &str =
    "this aggregation is of Azure's own samples, whose length it does not give; ask it for the aggregation Total";
const TOTAL_OF_RATES: &str = "a total of rates is no rate; ask Azure for the aggregation Average";

fn add(export: &mut Export, metric: &Value, flags: &Flags) -> Result<()> {
    let label = metric["name"]["value"].as_str().unwrap_or("");
    let counted = [("Bits", Unit::Amount(Base::Bits, 1.0)), ("Byte", Unit::BYTES), ("Packet", Unit::PACKETS)];
    let counted = counted.into_iter().find(|known| label.contains(known.0)).map_or(Unit::ITEMS, |known| known.1);
    let unit = match metric["unit"].as_str() {
        Some("Count") => Some(counted),
        Some("CountPerSecond") => Some(counted.over(1.0)),
        name => name.and_then(stated_unit),
    };
    // Azure may label a rate as an amount, such as Bytes. If `--unit` is a rate, it replaces such a label.
    let unit = unit.filter(|unit| unit.is_rate() || !flags.unit().is_ok_and(|given| given.is_some_and(Unit::is_rate)));
    let is_rate = unit.or(flags.unit()?).is_some_and(Unit::is_rate);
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
                _ if unit.is_none() => {}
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
