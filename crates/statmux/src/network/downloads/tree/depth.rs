//! How likely a link is to be full at each level, if no link above it ever is.
//!
//! Near the states in which a link just fills at some level, the true weights are those of its [`Demand`] at that level,
//! times a scale. Since a state's true weight does not depend on the level, the scale follows by integration from one
//! level to the next. The weight of the states beyond comes from the demand's own tail while congestion is shallow, and
//! in an overload from adding up the levels below.

use super::demand::{Demand, Group};
use crate::flow::fair_rate::ENDING_IN_TILTS;
use crate::numeric::roots::root_between;

/// Congestion is shallow if the capacity lies above the mean by the second of these numbers of standard deviations,
/// and deep below the first. Between them the two weights are blended.
const SHALLOW: (f64, f64) = (0.0, 1.0);
/// Below this, the lattice has lost the probability of being nearly full, and the normal density stands in.
const LEAST_ON_THE_LATTICE: f64 = 1e-6;
/// The weight between two levels is added up in so many steps, as it can peak sharply on a large link.
const SUBSTEPS: u32 = 8;
/// No tilt multiplies the odds of a download by more than e to this power.
const MOST_TILT: f64 = 12.0;

/// One link at one level. Weights are on the scale of the level's demand, and in logarithms.
#[derive(Clone, Copy)]
pub struct Depth {
    speed: f64,
    /// The scale, relative to that of the link's lowest level.
    pub ln_scale: f64,
    /// The weights of the states that are within the capacity, of those among them that have no room for one more
    /// download, and of those beyond it.
    within: f64,
    nearly_full: f64,
    ln_beyond: f64,
    /// The weight beyond, with each nearly full state counted by how nearly. Unlike that, it rises smoothly.
    ln_smoothed: f64,
    /// Its derivative by the logarithm of the speed.
    ln_density: f64,
    /// The mean number of downloads that the level slows, where the link just fills.
    pub slowed: f64,
    /// How far the capacity lies above the mean, in standard deviations.
    deviations: f64,
    /// The derivative of `ln_scale` towards the next higher level.
    slope_above: f64,
}

fn ln_sum(a: f64, b: f64) -> f64 {
    if a.min(b) == f64::NEG_INFINITY { a.max(b) } else { a.max(b) + (-(a - b).abs()).exp().ln_1p() }
}

impl Group {
    /// How much the mean rises under an exponential tilt, if all the downloads were of one plan.
    fn rise(&self, tilt: f64) -> f64 {
        if self.variance <= 0.0 {
            return 0.0;
        }
        let (idle, odds) = ((self.variance / self.squares).min(1.0), (tilt * self.squares / self.mean).exp_m1());
        self.mean * idle * odds / (1.0 + (1.0 - idle) * odds)
    }
}

/// How many more downloads than usual are slowed where the link just fills. `gap` is the rate to be made up, and
/// `depth` the logarithm of the top speed over the level.
fn extra_slowed(slowed: Group, others: Group, gap: f64, speed: f64, depth: f64) -> f64 {
    if slowed.variance <= 0.0 || others.variance <= 0.0 {
        return if slowed.variance > 0.0 { gap / speed } else { 0.0 };
    }
    // Downloads that are not slowed end too soon to add much to a long spell of congestion. Their weight is that of
    // the linear noise approximation, as on one link.
    let (duration, memory) = (slowed.persistence / slowed.variance, others.persistence / others.squares);
    let easing = (slowed.squares / slowed.variance - 1.0).max(0.0);
    let fading = easing + ENDING_IN_TILTS * gap.abs() / ((slowed.mean + gap.max(0.0)) * depth.max(f64::EPSILON));
    let lag = memory / (duration + fading * memory);
    let weight = (fading + (fading + easing + 1.0) * lag) / (1.0 + fading);
    let tilt = root_between(
        |tilt| slowed.rise(tilt) + others.rise(weight * tilt) - gap,
        -MOST_TILT / speed,
        MOST_TILT / speed,
    );
    let (own, rest) = (slowed.rise(tilt), others.rise(weight * tilt));
    if own == 0.0 { 0.0 } else { gap / speed * own / (own + rest) }
}

impl Depth {
    /// `below` is the same link at the next lower level, and `top` the highest speed of a download that crosses it.
    pub fn of(demand: &Demand, speed: f64, top: f64, below: Option<&Self>) -> Self {
        let (total, [above, at, under]) = (&demand.sum.total, demand.groups);
        let (mut nearly_full, mut unused) = (0.0, 0.0);
        for (point, weight) in total.values.iter().enumerate() {
            let weight = weight * (demand.within[point] - demand.with_room[point]);
            nearly_full += weight;
            unused += weight
                * if total.spacing() > demand.speed {
                    0.5
                } else {
                    ((demand.capacity - total.position(point)) / demand.speed).clamp(0.0, 1.0)
                };
        }
        let (within, ln_beyond) = (demand.mean_of(&demand.within), demand.mean_of(&demand.prolonged).ln());
        // Above the link's top speed its states no longer change, and the level's lattice may be too coarse for them.
        if let Some(below) = below.filter(|below| below.speed >= top) {
            let share = if within > 0.0 { nearly_full / within } else { 1.0 };
            return Self { speed, nearly_full: (share * below.within).max(below.nearly_full), slowed: 0.0, ..*below };
        }
        let (gap, spread) =
            (demand.capacity - 0.5 * demand.speed - demand.mean, demand.variance.sqrt().max(f64::EPSILON));
        let extra = |slowed, others| extra_slowed(slowed, others, gap, demand.speed, (top / speed).ln());
        let slope_below = extra(above.plus(at), under);
        let slope_above = if at.mean > 0.0 { extra(above, at.plus(under)) } else { slope_below };
        let usually_slowed = (above.mean + 0.5 * at.mean - demand.extra_held) / demand.speed;
        let slowed = (usually_slowed + slope_above.midpoint(slope_below)).max(0.0);
        let deviations = gap / spread;
        let by_normal = (demand.speed / spread / std::f64::consts::TAU.sqrt()).ln() - 0.5 * deviations * deviations;
        let ln_density = match nearly_full > LEAST_ON_THE_LATTICE {
            true => (slowed * nearly_full + unused).ln(),
            false => (slowed + 0.5).ln() + by_normal.min(LEAST_ON_THE_LATTICE.ln()),
        };
        let mut own = Self {
            speed,
            ln_scale: 0.0,
            within,
            nearly_full,
            ln_beyond,
            ln_smoothed: 0.0,
            ln_density,
            slowed,
            deviations,
            slope_above,
        };
        let partly = (nearly_full - unused).max(0.0).ln();
        if let Some(below) = below {
            own.add_up_from(below, slope_below, partly);
        }
        Self { ln_smoothed: ln_sum(own.ln_beyond, partly), ..own }
    }

    /// Carries the scale up from the level below, and with it the weight of the deeper states.
    fn add_up_from(&mut self, below: &Self, slope: f64, ln_partly: f64) {
        /// Where the smoothed weight is nearly all that of the nearly full states, this share is kept for those beyond.
        const LEAST_BEYOND: f64 = 0.05;
        let width = (self.speed / below.speed).ln();
        let rise = width * slope.midpoint(below.slope_above);
        self.ln_scale = below.ln_scale + rise;
        // Between the levels, the logarithm of the density is taken to be a parabola.
        let bulge = 0.5 * (width * (below.slope_above - slope) + (self.deviations - below.deviations).powi(2));
        let at = |share: f64| {
            (1.0 - share) * (below.ln_density - rise) + share * self.ln_density + bulge * share * (1.0 - share)
        };
        let steps = (0..SUBSTEPS)
            .map(|step| at((f64::from(step) + 0.5) / f64::from(SUBSTEPS)) + (width / f64::from(SUBSTEPS)).ln());
        let smoothed = steps.fold(below.ln_smoothed - rise, ln_sum);
        let added_up = smoothed + (1.0 - (ln_partly - smoothed).exp()).max(LEAST_BEYOND).ln();
        let shallow = ((self.deviations - SHALLOW.0) / (SHALLOW.1 - SHALLOW.0)).clamp(0.0, 1.0);
        let blended = match self.ln_beyond {
            f64::NEG_INFINITY => return,
            own if shallow == 1.0 || added_up == f64::NEG_INFINITY => own,
            own => shallow * own + (1.0 - shallow) * added_up,
        };
        self.ln_beyond = blended.max(below.ln_beyond - rise);
    }

    /// The logarithm of the whole weight, if no download ran faster than this level.
    pub fn ln_total(&self) -> f64 {
        ln_sum(self.within.ln(), self.ln_beyond)
    }

    /// The probability that the link would then be full.
    pub fn full(&self) -> f64 {
        (self.ln_beyond - self.ln_total()).exp()
    }

    /// The true probability that the link has no room for one more download at this level, given its top level.
    pub fn lacks_room(&self, top: &Self) -> f64 {
        (self.ln_scale + ln_sum(self.ln_beyond, self.nearly_full.ln()) - top.ln_scale - top.ln_total()).exp().min(1.0)
    }
}
