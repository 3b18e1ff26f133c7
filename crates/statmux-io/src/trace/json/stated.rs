//! Finds what an object says of the series inside it: their unit, and the times of values that are listed without any.

use serde_json::{Map, Value};

use crate::trace::times::stamp::Stamp;
use crate::trace::times::{RECENT_TIMES, seconds};

/// The keys of Checkmk, Graphite and others for the time of the first value, and for the seconds between two.
const STARTS: [&str; 5] = ["start", "start_time", "startTime", "from", "first"];
const STEPS: [&str; 3] = ["step", "interval", "resolution"];

/// What holds for everything inside an object.
#[derive(Clone, Default)]
pub struct Stated {
    pub unit: Option<String>,
    /// The Unix time of the first value, and the step, in seconds.
    pub grid: Option<(f64, f64)>,
}

/// Datadog gives a unit as a list of what is counted and of what it is counted per.
fn unit(fields: &Map<String, Value>) -> Option<String> {
    match fields.get("unit").or(fields.get("units"))? {
        Value::String(text) => Some(text.clone()),
        Value::Array(parts) => {
            let short = |place: usize| parts.get(place)?["short_name"].as_str();
            // Its rates may lack their time, so an amount alone settles nothing.
            Some(format!("{}/{}", short(0)?, short(1)?))
        }
        _ => None,
    }
}

fn grid(fields: &Map<String, Value>) -> Option<(f64, f64)> {
    let period = fields.get("time_range").and_then(Value::as_object).unwrap_or(fields);
    let start = STARTS.iter().find_map(|key| period.get(*key))?;
    let of_date = || Some(seconds(Stamp::parse(start.as_str()?)?.instant(None)?, 0));
    // Where the start is in milliseconds the step may be in either unit, so such a list is not read.
    let start = start.as_f64().or_else(of_date).filter(|start| RECENT_TIMES.contains(&(start * 1e9)))?;
    Some((start, STEPS.iter().find_map(|key| fields.get(*key)?.as_f64()).filter(|step| *step > 0.0)?))
}

impl Stated {
    pub fn inside(&self, fields: &Map<String, Value>) -> Self {
        Self { unit: unit(fields).or(self.unit.clone()), grid: grid(fields).or(self.grid) }
    }
}
