//! From values to places along an axis, and the ticks on it.

use statmux_io::{Units, significant};

use super::Axis;

pub struct Scale {
    /// The ends, as logarithms on a logarithmic axis, in the unit shown.
    low: f64,
    high: f64,
    logarithmic: bool,
    unit: f64,
    pub caption: String,
    /// Each tick's share of the way along, and its text.
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    /// Covers the values, out to whole ticks if `rounded`. A logarithmic axis needs a value above zero.
    pub fn new(axis: &Axis, values: &[f64], units: &Units, most_ticks: f64, rounded: bool) -> Self {
        let logarithmic = axis.logarithmic && values.iter().any(|&value| value > 0.0);
        let shown = || values.iter().copied().filter(|&value| !logarithmic || value > 0.0);
        let (least, most) = (shown().fold(f64::MAX, f64::min), shown().fold(f64::MIN, f64::max));
        let (unit, name) = units.handy(if logarithmic { (least * most).sqrt() } else { most / 2.0 }, axis.dimension);
        let (mut low, mut high) = if logarithmic {
            ((least / unit).log10(), (most / unit).log10())
        } else {
            // Zero is shown wherever it is near.
            (if rounded && least < 0.4 * most { least.min(0.0) } else { least } / unit, most / unit)
        };
        if high - low <= 1e-9 * high.abs() {
            let pad = if logarithmic || high == 0.0 { 1.0 } else { 0.1 * high.abs() };
            (low, high) = (if low == 0.0 && !logarithmic { 0.0 } else { low - pad }, high + pad);
        }
        let rough = (high - low) / most_ticks;
        let decade = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|nice| nice * decade >= rough).unwrap_or(10.0) * decade;
        let step = if logarithmic { step.max(1.0) } else { step };
        if rounded || logarithmic && high - low < 1.0 {
            (low, high) = ((low / step + 1e-9).floor() * step, (high / step - 1e-9).ceil() * step);
        }
        let multiples: &[f64] = if logarithmic && 3.0 * (high - low) <= most_ticks { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let at_step = |k: i64| {
            let tick = k as f64 * step;
            multiples.iter().map(move |multiple| {
                (tick + multiple.log10(), if logarithmic { multiple * 10f64.powf(tick) } else { tick })
            })
        };
        let ticks = ((low / step).floor() as i64..=(high / step).ceil() as i64).flat_map(at_step);
        let ticks = ticks.map(|(place, value)| ((place - low) / (high - low), significant(value, 9)));
        Self {
            ticks: ticks.filter(|tick| (-1e-6..1.0 + 1e-6).contains(&tick.0)).collect(),
            caption: name.map_or(axis.name.clone(), |name| format!("{} ({name})", axis.name)),
            low,
            high,
            logarithmic,
            unit,
        }
    }

    /// 0 at the low end and 1 at the high one. Zero on a logarithmic axis is at minus infinity.
    pub fn share(&self, value: f64) -> f64 {
        let place = if self.logarithmic { (value.max(0.0) / self.unit).log10() } else { value / self.unit };
        (place - self.low) / (self.high - self.low)
    }
}
