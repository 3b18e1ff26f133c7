//! How finely a trace's times were written down.

use crate::model::trace::Packet;

/// Minutes, seconds and milliseconds, as logs have them.
const RESOLUTIONS: [f64; 3] = [60.0, 1.0, 1e-3];
/// A time within this share of a tick is on it. Times are doubles, counted from the first.
const ON_A_TICK: f64 = 1e-4;
/// With fewer different times than this, all may be whole minutes by chance.
const FEWEST_FOR_MINUTES: usize = 4;

/// The coarsest tick that all times lie on.
pub fn resolution(packets: &[Packet]) -> Option<f64> {
    let is_on = |tick: f64, time: f64| ((time / tick + 0.5) as u64 as f64 - time / tick).abs() < ON_A_TICK;
    let has_enough = packets.chunk_by(|a, b| a.time == b.time).nth(FEWEST_FOR_MINUTES - 1).is_some();
    let ticks = RESOLUTIONS.into_iter().skip(usize::from(!has_enough));
    ticks.into_iter().find(|&tick| packets.iter().all(|packet| is_on(tick, packet.time)))
}

pub fn in_words(tick: f64) -> &'static str {
    match tick {
        60.0 => "minutes",
        1.0 => "seconds",
        _ => "milliseconds",
    }
}
