//! Lists (`1,5,10`) and ranges (`0:100:5`) in a flag's value.

use statmux::Size;
use statmux_io::Units;

use crate::failure::{Failure, Result};

pub const MOST_VALUES: usize = 100_000;

/// Every value of a flag. `read` gives one item's number and a tag that a range's parts must share.
fn expand<Tag: Copy + PartialEq>(
    flag: &str,
    texts: &[String],
    mut read: impl FnMut(&str) -> Result<(f64, Tag)>,
) -> Result<Vec<(f64, Tag)>> {
    let mut values = Vec::new();
    for item in texts.iter().flat_map(|text| text.split(',')) {
        let parts = item.split(':').map(&mut read).collect::<Result<Vec<_>>>()?;
        let fault = |what: &str| Failure::wrong_input(format!("{flag} has the range {item:?}, {what}"));
        match parts[..] {
            [single] => values.push(single),
            [(first, first_tag), (last, tag), (step, step_tag)] => {
                if step <= 0.0 || last < first {
                    return Err(fault("but it must rise, by a step above zero"));
                }
                if step_tag != tag || (first_tag != tag && first != 0.0) {
                    return Err(fault("which mixes amounts and times"));
                }
                let steps = ((last - first) / step + 1e-9).floor();
                if steps + values.len() as f64 >= MOST_VALUES as f64 {
                    return Err(Failure::past_limit(format!("{flag} has more than the limit of {MOST_VALUES} values")));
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

pub fn quantities(
    flag: &str,
    texts: &[String],
    mut read: impl FnMut(&str, &str) -> statmux_io::Result<f64>,
) -> Result<Vec<f64>> {
    Ok(expand(flag, texts, |text| Ok((read(flag, text)?, ())))?.into_iter().map(|value| value.0).collect())
}

pub fn times(texts: &[String], units: &mut Units) -> Result<Vec<f64>> {
    quantities("--time", texts, |flag, text| units.time(flag, text))
}

/// Numbers with no unit, or percentages.
pub fn probabilities(flag: &str, texts: &[String]) -> Result<Vec<f64>> {
    let read = |text: &str| {
        let (digits, scale) = text.trim().strip_suffix('%').map_or((text, 1.0), |digits| (digits, 100.0));
        let number = digits.trim().parse::<f64>().ok().filter(|number| number.is_finite());
        let number = number
            .ok_or_else(|| Failure::wrong_input(format!("{flag} is {text:?}; it must be a number, like 1e-4")))?;
        Ok((number / scale, ()))
    };
    Ok(expand(flag, texts, read)?.into_iter().map(|value| value.0).collect())
}

pub fn sizes(flag: &str, texts: &[String], units: &mut Units) -> Result<Vec<Size>> {
    let read = |text: &str| match units.size(flag, text)? {
        Size::Time(time) => Ok((time, true)),
        Size::Amount(amount) => Ok((amount, false)),
        other => Err(Failure::wrong_input(format!("{flag} cannot be {other:?}"))),
    };
    let size = |(value, is_time)| if is_time { Size::Time(value) } else { Size::Amount(value) };
    Ok(expand(flag, texts, read)?.into_iter().map(size).collect())
}

/// As [`sizes`], with `None` for the word "unbounded".
pub fn buffers(texts: &[String], units: &mut Units) -> Result<Vec<Option<Size>>> {
    let mut buffers = Vec::new();
    for item in texts.iter().flat_map(|text| text.split(',')) {
        match item.trim() {
            "unbounded" | "inf" => buffers.push(None),
            _ => buffers.extend(sizes("--buffer", &[item.to_string()], units)?.into_iter().map(Some)),
        }
    }
    Ok(buffers)
}

/// A class and its counts, from `CLASS=N,...`.
pub fn counts(text: &str) -> Result<(&str, Vec<u64>)> {
    let fault = || Failure::wrong_input("--beside takes a class and whole numbers, like --beside video=0:50:5");
    let (class, list) = text.rsplit_once('=').ok_or_else(fault)?;
    let whole = |count: f64| (count >= 0.0 && count.fract() == 0.0).then_some(count as u64).ok_or_else(fault);
    Ok((class, probabilities("--beside", &[list.to_string()])?.into_iter().map(whole).collect::<Result<_>>()?))
}
