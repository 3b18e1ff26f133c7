//! The distribution of the speed at which a plan's downloads start, from its values at the levels.

use super::levels::Level;

/// Probabilities are kept this far from 0 and 1, so that their log-odds are finite.
const MARGIN: f64 = 1e-14;
/// The mean is integrated in so many steps between two levels.
const SUBSTEPS: u32 = 4;

fn log_odds(probability: f64) -> f64 {
    let kept = probability.clamp(MARGIN, 1.0 - MARGIN);
    (kept / (1.0 - kept)).ln()
}

/// Interpolates linearly in the log-odds, which follows both a tail and the steep rise on a large link.
pub fn between(from: f64, to: f64, share: f64) -> f64 {
    1.0 / (1.0 + (-(1.0 - share) * log_odds(from) - share * log_odds(to)).exp())
}

/// Falling speeds from the plan's top speed, each with the probability of starting below it.
pub struct Curve(Vec<(f64, f64)>);

/// The last level at or above a speed, and the share of the way from it to the next.
pub fn place_of(levels: &[Level], speed: f64) -> (usize, f64) {
    let place = levels.partition_point(|level| level.speed >= speed * (1.0 - 1e-9)).max(1) - 1;
    let share = |next: &Level| ((levels[place].speed / speed).ln() / (levels[place].speed / next.speed).ln()).max(0.0);
    (place, levels.get(place + 1).map_or(0.0, share))
}

impl Curve {
    /// `failing` has, for each level, the share of time in which a download would start below it, and the same with
    /// each moment weighted by the plan's idle share. Starts come in proportion to that share, whose mean is `idle`.
    pub fn new(levels: &[Level], failing: &[(f64, f64)], top_speed: f64, idle: f64) -> Self {
        let (first, share) = place_of(levels, top_speed);
        let mut points: Vec<(f64, f64)> = Vec::new();
        let (mut with_room, mut before) = (0.0, None);
        for (level, &(time, starts)) in levels.iter().zip(failing).skip(first) {
            let idle_here = if time > 0.0 { starts / time } else { idle };
            with_room = match before.replace((time, idle_here)) {
                None => (idle - starts).clamp((1.0 - time) * idle, 1.0 - time),
                // Some states lacked room at the level before and have it now. Their share of idle subscribers lies
                // between that of all the states that lacked room and the usual share.
                Some((higher, idle_there)) => {
                    let gained = (higher - time).max(0.0);
                    with_room + (higher * idle_there - starts).min(gained * idle).max(gained * idle_there)
                }
            };
            let probability = if starts > 0.0 { starts / (starts + with_room) } else { 0.0 };
            points.push((level.speed, points.last().map_or(probability, |higher| probability.min(higher.1))));
        }
        if let [higher, lower, ..] = &mut points[..] {
            *higher = (top_speed, between(higher.1, lower.1, share));
        }
        Self(points)
    }

    pub fn below(&self, speed: f64) -> f64 {
        let place = self.0.partition_point(|point| point.0 >= speed * (1.0 - 1e-9));
        match (place.checked_sub(1).map(|it| self.0[it]), self.0.get(place)) {
            (Some(higher), Some(lower)) => {
                between(higher.1, lower.1, (higher.0 / speed).ln() / (higher.0 / lower.0).ln())
            }
            (Some(last), None) if last.0 <= speed * (1.0 + 1e-9) => last.1,
            (None, Some(_)) => 1.0,
            _ => 0.0,
        }
    }

    /// The volume over the time of all downloads. As many end at each speed as start at it, so it is the harmonic
    /// mean of the starting speeds.
    pub fn mean(&self, top_speed: f64) -> f64 {
        let of_pair = |pair: &[(f64, f64)]| {
            let time = |step: f64| (pair[0].0 / pair[1].0).powf(step / f64::from(SUBSTEPS)) / pair[0].0;
            let probability = |step: f64| between(pair[0].1, pair[1].1, (step + 0.5) / f64::from(SUBSTEPS));
            (0..SUBSTEPS).map(f64::from).map(|step| probability(step) * (time(step + 1.0) - time(step))).sum::<f64>()
        };
        1.0 / (1.0 / top_speed + self.0.windows(2).map(of_pair).sum::<f64>())
    }

    pub fn quantile(&self, share: f64, top_speed: f64) -> f64 {
        let place = self.0.partition_point(|point| point.1 > share);
        let Some(higher) = place.checked_sub(1).map(|it| self.0[it]) else { return top_speed };
        let Some(lower) = self.0.get(place) else { return higher.0 };
        let part = (log_odds(higher.1) - log_odds(share)) / (log_odds(higher.1) - log_odds(lower.1));
        higher.0 * (lower.0 / higher.0).powf(if part.is_finite() { part } else { 0.0 })
    }
}
