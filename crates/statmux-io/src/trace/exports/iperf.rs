//! `iperf3 --json`.

use serde_json::Value;

use super::parsing::{items, json_number};
use super::sheet::{BYTES, Sheet};
use crate::error::{Error, Result};

/// The streams are added up by direction. Their `sum` is not used, as `--bidir` repeats that key.
pub fn read(json: &Value) -> Option<Result<Sheet>> {
    let intervals = json.get("intervals").filter(|_| json.get("start").is_some())?;
    let mut sheet = Sheet::new("iperf3");
    let read = items(intervals).iter().try_for_each(|interval| {
        for (name, sender) in [("sent", true), ("received", false)] {
            let is_counted =
                |stream: &&Value| stream["sender"].as_bool().unwrap_or(true) == sender && stream["omitted"] != true;
            let streams: Vec<&Value> = items(&interval["streams"]).iter().filter(is_counted).collect();
            let Some(first) = streams.first() else { continue };
            let (start, end) = (json_number(&first["start"])?, json_number(&first["end"])?);
            if end > start {
                let series = sheet.entry(name, "", Some(BYTES));
                series
                    .points
                    .push((start, streams.iter().map(|stream| json_number(&stream["bytes"])).sum::<Result<f64>>()?));
                series.lengths.push(end - start);
            }
        }
        Ok(())
    });
    Some(match json["error"].as_str() {
        Some(error) if sheet.is_empty() => {
            Err(Error::new(format!("iperf3 measured nothing: {}", crate::error::quoted(error))))
        }
        _ => read.map(|()| sheet),
    })
}
