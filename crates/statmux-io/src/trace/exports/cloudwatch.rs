//! Reads the reply of CloudWatch's `get-metric-statistics`, whose points are unordered.

use serde_json::Value;
use statmux::{Cause, Warning};

use super::export::Export;
use super::parsing::{instant, items, json_number};
use crate::error::Result;
use crate::trace::flags::Flags;
use crate::trace::notes::Notes;
use crate::trace::options::Key;
use crate::units::spelling::{Base, Unit};

const NO_SUM: &str = "this statistic is of CloudWatch's own samples, whose length it does not give; ask it for Sum, or give \
    their length in the unit, like --unit B/min";
/// One reply covers at most this many steps. A longer period is several replies, with perhaps nothing asked for between.
const MOST_POINTS: f64 = 1440.0;
const SUM_OF_RATES: &str = "a sum of rates is no rate; ask CloudWatch for Average";

/// Parses a CloudWatch unit. Kilobytes are taken as 1,024 bytes, and Kilobits as 1,000 bits.
fn unit_of(name: &str, label: &str) -> Option<Unit> {
    let (amount, is_rate) = name.strip_suffix("/Second").map_or((name, false), |amount| (amount, true));
    let lower = amount.to_lowercase();
    let power =
        |word: &str| ["", "kilo", "mega", "giga", "tera"].iter().position(|it| lower.strip_suffix(word) == Some(it));
    let unit = match (power("bytes"), power("bits")) {
        (Some(power), _) => Unit::Amount(Base::Bits, 8.0 * 1024f64.powi(power as i32)),
        (_, Some(power)) => Unit::Amount(Base::Bits, 1000f64.powi(power as i32)),
        _ if amount != "Count" => return None,
        _ if label.contains("Bytes") => Unit::BYTES,
        _ if label.contains("Packet") => Unit::PACKETS,
        _ => Unit::ITEMS,
    };
    Some(if is_rate { unit.over(1.0) } else { unit })
}

/// Adds the zeros that CloudWatch leaves out of a count, at the longest step that all times lie on, and gives their number.
fn fill_zeros(points: &mut Vec<(f64, f64)>) -> usize {
    let greatest_divisor = |a: u64, b: u64| {
        std::iter::successors(Some((a, b)), |&(a, b)| (b > 0).then(|| (b, a % b))).last().map_or(a, |it| it.0)
    };
    let step = points.windows(2).map(|pair| (pair[1].0 - pair[0].0) as u64).fold(0, greatest_divisor).max(1) as f64;
    let (Some(&(first, _)), Some(&(last, _))) = (points.first(), points.last()) else { return 0 };
    let (before, steps) = (points.len(), (last - first) / step);
    let absent = (0..if steps < MOST_POINTS { steps as u32 } else { 0 }).map(|index| first + f64::from(index) * step);
    let zeros = Vec::from_iter(absent.filter(|time| points.binary_search_by(|point| point.0.total_cmp(time)).is_err()));
    points.extend(zeros.into_iter().map(|time| (time, 0.0)));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points.len() - before
}

pub fn read(json: &Value, flags: &Flags, notes: &mut Notes) -> Option<Result<Export>> {
    let (points, label) = (items(json.get("Datapoints")?), json["Label"].as_str().unwrap_or(""));
    let unit = points.first().and_then(|point| unit_of(point["Unit"].as_str()?, label));
    let (mut export, is_rate) = (Export::new("CloudWatch"), unit.is_some_and(Unit::is_rate));
    let usual = if is_rate { "Average" } else { "Sum" };
    let has_usual = !flags.has(Key::Column) && points.first().is_some_and(|point| point.get(usual).is_some());
    let is_given_a_rate = flags.unit().is_ok_and(|unit| unit.is_some_and(Unit::is_rate));
    let mut add = |point: &Value| {
        let time = point["Timestamp"]
            .as_str()
            .map_or_else(|| json_number(&point["Timestamp"]), |it| instant(it, &mut export.calendar))?;
        for statistic in ["Sum", "Average", "Maximum", "Minimum"].into_iter().filter(|it| !has_usual || *it == usual) {
            let Some(value) = point.get(statistic) else { continue };
            let is_of_samples = unit.is_some() && !is_rate && statistic != "Sum";
            let series = export.entry(label, statistic, unit.filter(|_| !(is_of_samples && is_given_a_rate)));
            series.refusal = (is_of_samples && !is_given_a_rate)
                .then_some(NO_SUM)
                .or((is_rate && statistic == "Sum").then_some(SUM_OF_RATES));
            series.points.push((time, json_number(value)?));
        }
        Ok(())
    };
    let read = points.iter().try_for_each(&mut add);
    export.series.iter_mut().for_each(|series| series.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    // Metrics such as a load balancer's RequestCount are reported only when they are not zero.
    let is_a_count = points.first().is_some_and(|point| point["Unit"] == "Count") && !label.starts_with("Network");
    if let [series] = &mut export.series[..]
        && (is_a_count || label == "ProcessedBytes")
        && !flags.has(Key::Missing)
        && fill_zeros(&mut series.points) > 0
    {
        let note =
            "CloudWatch leaves out counts that are zero, so the gaps are idle; --missing unmeasured changes that";
        Warning::of(Cause::HowRead, note).add_to(&mut notes.0);
    }
    Some(read.map(|()| export))
}
