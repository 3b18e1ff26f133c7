//! Parses the list of values in a field, where an item may be a range like `0:100:5`.

use statmux::Size;
use statmux::request::MOST_CASES;

use crate::error::{Error, Result, quoted};
use crate::units::{Expected, Measure, Units};

/// A range includes its last value if rounding misses it by less than this share of a step.
const RANGE_TOLERANCE: f64 = 1e-9;

/// Expands the ranges. `read` returns an item's number and a tag, which all parts of a range must share.
fn expand<Tag: Copy + PartialEq>(
    flag: &str,
    items: &[String],
    mut read: impl FnMut(&str) -> Result<(f64, Tag)>,
) -> Result<Vec<(f64, Tag)>> {
    let mut values = Vec::new();
    for item in items {
        let parts = item.split(':').map(&mut read).collect::<Result<Vec<_>>>()?;
        let fault = |what: &str| Error::new(format!("{flag} has the range {}, {what}", quoted(item)));
        match parts[..] {
            [single] => values.push(single),
            [(first, first_tag), (last, tag), (step, step_tag)] => {
                if !(step > 0.0 && last >= first && last.is_finite()) {
                    return Err(fault("but it must rise, by a step above zero"));
                }
                if step_tag != tag || (first_tag != tag && first != 0.0) {
                    return Err(fault("which mixes amounts and times, or packets"));
                }
                let steps = ((last - first) / step + RANGE_TOLERANCE).floor();
                if steps + values.len() as f64 >= MOST_CASES as f64 {
                    return Err(Error::past_limit(format!("{flag} has more than the limit of {MOST_CASES} values")));
                }
                // Rounding to 15 digits makes 0:1:0.1 hold 0.3, not 0.30000000000000004.
                let tidy = |value: f64| format!("{value:.14e}").parse().unwrap_or(value);
                values.extend((0..=steps as usize).map(|i| (tidy(first + i as f64 * step), tag)));
            }
            _ => return Err(fault("but a range is FIRST:LAST:STEP")),
        }
    }
    Ok(values)
}

fn untagged(flag: &str, items: &[String], mut read: impl FnMut(&str) -> Result<f64>) -> Result<Vec<f64>> {
    Ok(expand(flag, items, |text| Ok((read(text)?, ())))?.into_iter().map(|value| value.0).collect())
}

pub fn quantities(flag: &str, items: &[String], wanted: Expected, units: &mut Units) -> Result<Vec<f64>> {
    untagged(flag, items, |text| units.value(flag, text, wanted))
}

pub fn rates_of_requests(flag: &str, items: &[String], units: &mut Units) -> Result<Vec<f64>> {
    untagged(flag, items, |text| units.frequency(flag, text))
}

/// Parses decimals, fractions or percentages with no unit.
pub fn numbers(flag: &str, items: &[String]) -> Result<Vec<f64>> {
    let fault = |text: &str| Error::new(format!("{flag} is {}; it must be a plain number, like 1e-4", quoted(text)));
    untagged(flag, items, |text| crate::units::spelling::share(text).ok_or_else(|| fault(text)))
}

pub fn counts(flag: &str, items: &[String]) -> Result<Vec<u64>> {
    let whole = |count: f64| match count >= 0.0 && count.fract() == 0.0 {
        true => Ok(count as u64),
        false => Err(Error::new(format!("{flag} must be a whole number and cannot be negative, but is {count}"))),
    };
    numbers(flag, items)?.into_iter().map(whole).collect()
}

/// Parses amounts, times or numbers of packets, with `None` for the word "unbounded".
pub fn buffers(flag: &str, items: &[String], units: &mut Units) -> Result<Vec<Option<Size>>> {
    let read = |text: &str| match text.trim() {
        "unbounded" | "inf" => Ok((f64::INFINITY, Measure::Amount)),
        _ => units.measured(flag, text),
    };
    Ok(expand(flag, items, read)?.into_iter().map(|value| value.0.is_finite().then(|| size(value))).collect())
}

/// Parses amounts, times or numbers of packets.
pub fn sizes(flag: &str, items: &[String], units: &mut Units) -> Result<Vec<Size>> {
    Ok(expand(flag, items, |text| units.measured(flag, text))?.into_iter().map(size).collect())
}

/// Parses burst lengths, given as times or as volumes.
pub fn bursts(flag: &str, items: &[String], units: &mut Units) -> Result<Vec<Size>> {
    Ok(expand(flag, items, |text| units.time_or_amount(flag, text))?.into_iter().map(size).collect())
}

fn size((value, measure): (f64, Measure)) -> Size {
    measure.of(value)
}
