//! The pass from the root down, which finds how likely each path is to lack room for one more download at a level.
//!
//! A path fails either above a link, or at the link while those above have room. Given that a link is full, the links
//! above do not depend on how deep its congestion is. So the second probability is the link's own, times a weight that
//! gathers, level by level, how much each level of the links above makes this one fill.

use super::curve::between;
use super::demand::Demand;
use super::depth::Depth;
use super::lattice::Lattice;

/// The weight between two levels is added up in so many steps.
const SUBSTEPS: u32 = 4;

/// What the links above say of one link, as functions of the rate that it carries. Each is a probability over that of
/// the rate itself.
pub struct Above {
    /// They lack room for a download that adds the level's speed, or are full even if it adds nothing.
    pub lacks_room: Lattice,
    pub is_full: Lattice,
    /// At the top level, the weight of all their states.
    pub total: Option<Lattice>,
}

/// The probabilities that a download through one link starts below one level.
#[derive(Clone, Copy, Default)]
pub struct Failing {
    /// It does so because of the links above, or because of this link alone.
    pub above: f64,
    pub here: f64,
    /// The probability that this link lacks room given that those above do, over that with none above.
    affinity: f64,
    /// `here` over the link's probability with none above.
    weight: f64,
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
        let (total, capacity) = (&demand.sum.total, demand.capacity);
        let (within, beyond) = (demand.mean_of(&demand.within), demand.mean_of(&demand.prolonged));
        let per_within = if within > 0.0 { (1.0 - depth.full()) / within } else { 0.0 };
        let per_beyond = if beyond > 0.0 { depth.full() / beyond } else { 0.0 };
        let points = Vec::from_iter((0..total.values.len()).map(|point| {
            let full = per_beyond * demand.prolonged[point];
            let weight = full + per_within * demand.within[point];
            let carried = total.position(point).min(capacity);
            // A download that finds this link nearly full adds only what is left of it to the links above.
            let added = ((capacity - carried) / demand.speed).min(1.0);
            let [is_full, lacks_room] =
                above.map_or([0.0; 2], |it| [it.is_full.at(carried), it.lacks_room.at(carried)]);
            let all = above.and_then(|it| it.total.as_ref()).map_or(1.0, |total| total.at(carried));
            let failing = weight - per_within * demand.with_room[point];
            Point { weight, failing, full, is_full, lacks_room: is_full + added * (lacks_room - is_full), all }
        }));
        let mean = |of: &dyn Fn(&Point) -> f64| {
            points.iter().zip(&total.values).map(|(it, weight)| weight * of(it)).sum::<f64>()
        };
        let (failing, fails_above) = (mean(&|it| it.failing), mean(&|it| it.weight * it.lacks_room).min(1.0));
        let ratio = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        let affinity = ratio(ratio(mean(&|it| it.failing * it.lacks_room), fails_above), alone);
        let mut own = Self { above: fails_above, here: 0.0, affinity, weight: 0.0 };
        own.weight = match higher {
            None => ratio(mean(&|it| it.failing * (it.all - it.lacks_room).max(0.0)), alone),
            Some(higher) => higher.weight + own.gathered_since(higher),
        };
        own.here = (own.weight * alone).min(1.0 - own.above);
        let has_room_above =
            |it: &Point| if higher.is_none() { (it.all - it.lacks_room).max(0.0) } else { ratio(own.here, failing) };
        let function = |of: &dyn Fn(&Point) -> f64| Lattice { values: points.iter().map(of).collect(), ..*total };
        let behind = Above {
            lacks_room: function(&|it| it.weight * it.lacks_room + it.failing * has_room_above(it)),
            is_full: function(&|it| it.weight * it.is_full + it.full * has_room_above(it)),
            total: higher.is_none().then(|| function(&|it| it.weight * it.all)),
        };
        (own, behind)
    }

    /// What is added to the weight by the links above having their level between the one before and this.
    fn gathered_since(&self, higher: &Self) -> f64 {
        if higher.above <= self.above {
            return 0.0;
        }
        let affinity = if self.affinity > 0.0 { self.affinity } else { higher.affinity };
        let share = |step: f64| step / f64::from(SUBSTEPS);
        let step = |step: f64| {
            let [from, to] = [step, step + 1.0].map(|it| between(higher.above, self.above, share(it)));
            (from - to) * higher.affinity.powf(1.0 - share(step + 0.5)) * affinity.powf(share(step + 0.5))
        };
        (0..SUBSTEPS).map(f64::from).map(step).sum()
    }
}

/// One point of a link's demand. The first three are factors on its probability, and the others are from [`Above`].
struct Point {
    weight: f64,
    /// The parts of the weight in which the link lacks room, and in which it is full.
    failing: f64,
    full: f64,
    is_full: f64,
    lacks_room: f64,
    all: f64,
}
