//! The pass from the root down, which finds how likely each path is to lack room for one more download at a level.
//!
//! A path fails either above a link, or at the link while those above have room. Given that a link is full, the links
//! above do not depend on how deep its congestion is. So from one level to the next, the second probability falls as the
//! link's own does, and gains the states in which the links above stop failing while this one still does.

use super::curve::between;
use super::demand::Demand;
use super::depth::Depth;
use super::lattice::Lattice;

/// The gain between two levels is added up in so many steps.
const SUBSTEPS: u32 = 4;
/// A download that finds a link nearly full adds on average this share of the level's speed to the links above.
const ADDED_WHEN_NEARLY_FULL: f64 = 0.5;

/// What the links above say of one link, as functions of the rate that it carries. Each is a probability over that of
/// the rate itself.
pub struct Above {
    /// They lack room for a download that adds the level's speed, or are full even if it adds nothing.
    pub lacks_room: Lattice,
    pub is_full: Lattice,
    /// At the top level, the weight of all their states.
    pub total: Option<Lattice>,
    /// The mean number of downloads that the level slows, where one of them just fills.
    pub slowed: f64,
}

/// The probabilities that a download through one link starts below one level.
#[derive(Clone, Copy, Default)]
pub struct Failing {
    /// It does so because of the links above, or because of this link alone.
    pub above: f64,
    pub here: f64,
    /// The probability that this link would lack room with none above it.
    alone: f64,
    /// The probability that it lacks room, given that the fair rate of those above is this level.
    overlap: f64,
}

fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

impl Failing {
    pub fn in_all(&self) -> f64 {
        (self.above + self.here).min(1.0)
    }

    /// Works out one link at one level, and the functions of its demand that those behind it need. `alone` is its
    /// probability of lacking room with no link above, and `higher` is what was found at the level before.
    pub fn of(
        demand: &Demand,
        depth: &Depth,
        alone: f64,
        above: Option<&Above>,
        higher: Option<&Self>,
    ) -> (Self, Above) {
        let (total, points) = (&demand.sum.total, Point::all(demand, depth, above));
        let mean = |of: &dyn Fn(&Point) -> f64| {
            points.iter().zip(&total.values).map(|(it, weight)| weight * of(it)).sum::<f64>()
        };
        let (failing, fails_above) = (mean(&|it| it.failing), mean(&|it| it.weight * it.lacks_room).min(1.0));
        // The density of the fair rate above is in proportion to the number of downloads that share that rate. While
        // this link is full, its own downloads are not among them, so such states count for less.
        let (slowed_above, when_full) = (above.map_or(0.0, |it| it.slowed), mean(&|it| it.full * it.nearly_full));
        let slowed = slowed_above + depth.slowed * ratio(when_full, mean(&|it| it.weight * it.nearly_full));
        let lacking = when_full * (slowed - depth.slowed).max(0.0)
            + mean(&|it| (it.failing - it.full) * it.nearly_full) * slowed * ADDED_WHEN_NEARLY_FULL;
        let overlap = ratio(lacking, lacking + mean(&|it| (it.weight - it.failing) * it.nearly_full) * slowed);
        let mut own = Self { above: fails_above, here: 0.0, alone, overlap };
        let at_the_top = || mean(&|it| it.failing * (it.all - it.lacks_room).max(0.0));
        own.here = higher.map_or_else(at_the_top, |higher| own.carried_down_from(higher)).min(1.0 - own.above);
        let has_room_above =
            |it: &Point| if higher.is_none() { (it.all - it.lacks_room).max(0.0) } else { ratio(own.here, failing) };
        let function = |of: &dyn Fn(&Point) -> f64| Lattice { values: points.iter().map(of).collect(), ..*total };
        let fills_above = mean(&|it| it.weight * (it.lacks_room - it.is_full).max(0.0));
        let fills_here = mean(&|it| (it.failing - it.full) * has_room_above(it));
        let behind = Above {
            lacks_room: function(&|it| it.weight * it.lacks_room + it.failing * has_room_above(it)),
            is_full: function(&|it| it.weight * it.is_full + it.full * has_room_above(it)),
            total: higher.is_none().then(|| function(&|it| it.weight * it.all)),
            slowed: ratio(fills_above * slowed_above + fills_here * depth.slowed, fills_above + fills_here),
        };
        (own, behind)
    }

    /// The probability that this link alone lacks room at this level. It is what remains of that at the level before,
    /// plus the states in which the fair rate of the links above lies between the two levels.
    fn carried_down_from(&self, higher: &Self) -> f64 {
        let kept = ratio(self.alone, higher.alone).min(1.0);
        let overlap = if self.overlap > 0.0 { self.overlap } else { kept * higher.overlap };
        let share = |step: f64| step / f64::from(SUBSTEPS);
        let gained = |step: f64| {
            let [from, to] = [step, step + 1.0].map(|it| between(higher.above, self.above, share(it)));
            (from - to).max(0.0)
                * (kept * higher.overlap).powf(1.0 - share(step + 0.5))
                * overlap.powf(share(step + 0.5))
        };
        kept * higher.here + (0..SUBSTEPS).map(f64::from).map(gained).sum::<f64>()
    }
}

/// One point of a link's demand. The first three are factors on its probability, and the others are from [`Above`].
struct Point {
    weight: f64,
    /// The parts of the weight in which the link lacks room, and in which it is full.
    failing: f64,
    full: f64,
    is_full: f64,
    /// The links above are not full, but have no room for the level's whole speed.
    nearly_full: f64,
    /// They lack room for what a download adds to them from this point.
    lacks_room: f64,
    all: f64,
}

impl Point {
    fn all(demand: &Demand, depth: &Depth, above: Option<&Above>) -> Vec<Self> {
        let (total, capacity) = (&demand.sum.total, demand.capacity);
        let per_within = ratio(1.0 - depth.full(), demand.mean_of(&demand.within));
        let per_beyond = ratio(depth.full(), demand.mean_of(&demand.prolonged));
        let of_point = |point: usize| {
            let full = per_beyond * demand.prolonged[point];
            let weight = full + per_within * demand.within[point];
            let carried = total.position(point).min(capacity);
            // A download that finds this link nearly full adds only what is left of it to the links above.
            let added = ((capacity - carried) / demand.speed).min(1.0);
            let [is_full, lacks_room] =
                above.map_or([0.0; 2], |it| [it.is_full.at(carried), it.lacks_room.at(carried)]);
            let all = above.and_then(|it| it.total.as_ref()).map_or(1.0, |total| total.at(carried));
            let (failing, nearly_full) =
                (weight - per_within * demand.with_room[point], (lacks_room - is_full).max(0.0));
            Self { weight, failing, full, is_full, nearly_full, lacks_room: is_full + added * nearly_full, all }
        };
        (0..total.values.len()).map(of_point).collect()
    }
}
