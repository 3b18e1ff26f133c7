//! Finds what an object says of the series inside it: their unit, and the times of values that are listed without any.

use serde_json::{Map, Value};

use crate::trace::times::stamp::Stamp;
use crate::trace::times::{RECENT_TIMES, seconds};

/// The keys of Checkmk, Graphite and others for the period of the values, and for the time between two.
const STARTS: [&str; 5] = ["start", "start_time", "startTime", "from", "first"];
const ENDS: [&str; 6] = ["end", "end_time", "endTime", "to", "until", "last"];
const STEPS: [&str; 3] = ["step", "interval", "resolution"];

/// What holds for everything inside an object.
#[derive(Clone, Default)]
pub struct Stated {
    pub unit: Option<String>,
    pub grid: Option<Grid>,
}

/// The times of a list of values. The start and the end are Unix times in seconds.
#[derive(Clone, Copy)]
pub struct Grid {
    start: f64,
    end: Option<f64>,
    step: f64,
}

impl Grid {
    /// The start and the step in seconds. The step is in seconds, unless the end shows another unit.
    pub fn for_values(self, count: usize) -> Option<(f64, f64)> {
        let Some(end) = self.end else { return Some((self.start, self.step)) };
        // The end may be that of the period that was asked for, a little beyond the values.
        let fits = |step: &f64| (0.5..2.0).contains(&(step * count as f64 / (end - self.start)));
        [1.0, 1e-3, 60.0].into_iter().map(|unit| unit * self.step).find(fits).map(|step| (self.start, step))
    }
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

fn grid(fields: &Map<String, Value>) -> Option<Grid> {
    let period = fields.get("time_range").and_then(Value::as_object).unwrap_or(fields);
    let moment = |keys: &[&str]| {
        let found = keys.iter().find_map(|key| period.get(*key))?;
        let of_date = || Some(seconds(Stamp::parse(found.as_str()?)?.instant(None)?, 0));
        found.as_f64().or_else(of_date)
    };
    let is_recent = |time: f64| RECENT_TIMES.contains(&(time * 1e9));
    let unit = [1.0, 1e-3].into_iter().find(|unit| moment(&STARTS).is_some_and(|start| is_recent(start * unit)))?;
    let (start, end) = (moment(&STARTS)? * unit, moment(&ENDS).map(|end| end * unit));
    let step = STEPS.iter().find_map(|key| fields.get(*key)?.as_f64()).filter(|step| *step > 0.0)?;
    let has_own_unit = unit != 1.0 || STEPS.iter().any(|key| fields.contains_key(&format!("{key}_unit")));
    (end.is_some() || !has_own_unit).then_some(Grid { start, end, step })
}

impl Stated {
    pub fn inside(&self, fields: &Map<String, Value>) -> Self {
        Self { unit: unit(fields).or(self.unit.clone()), grid: grid(fields).or(self.grid) }
    }
}
