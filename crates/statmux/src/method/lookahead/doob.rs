//! The bound that credits the buffer, by Doob's maximal inequality.
//!
//! Let W(s, t) be what arrives from s to t, less what the link can send. The content is at the buffer B at time t only
//! if the backlog q and W(0, t) together reach B, or W(s, t) does for some s, at which the rate R is above the capacity
//! C. For a tilt θ, the mean of e^(θW(0, t)) given the sources from s on is a martingale as s falls. It equals
//! e^(θW(s, t)) · g, where g is the mean of e^(θW(0, s)) given the state at s. So for any weight ψ of the state at t,
//!
//! E[ψ; the content is at B] ≤ E[ψ · e^(θW(0, t))] · e^(-θB) · max(e^(θq), 1 / least g),
//!
//! with the least g over s ≤ t and the states in which R > C. For the overflow ψ is 1. For the lost rate it is
//! (R - C)⁺, which lies under a multiple of e^(slope · (R - C)). The mean and g are products over the sources.

use super::cohort::{Cohort, OFF, ON};
use super::descent::{descend, ladder};
use super::nodes::{MOST_WINDOWS, rows_of};
use super::{Present, Setting, weighted};
use crate::error::Result;

/// The tilts on the ladder. On most links neighbours then differ by under a tenth.
const TILTS: usize = 96;
/// At the steepest tilt, the smallest source's shortest burst weighs e to this power. Steeper ones add next to nothing.
const STEEPEST_BURST: f64 = 30.0;
/// The best slope is one over the rate's standard deviation while the tilted mean rate is at the capacity. It is less
/// where that is higher, as at the end of a short horizon.
const SLOPE_IN_SPREADS: f64 = 0.8;
/// There is a slope for each factor of this in the sources' rises, which is its root in the slopes, up to a limit.
const RISES_PER_SLOPE: f64 = 4.0;
const MOST_SLOPES: usize = 6;
/// So many tilts are looked at in full for one window, which limits a decision's time.
const MOST_CHECKS: usize = 4;

/// One cohort's part in the least g at one node.
#[derive(Debug, Clone, Copy)]
struct Supplier {
    cohort: usize,
    rise: f64,
    /// What a source that is off adds to -ln g, at most.
    idle: f64,
    /// What it takes off that for each unit of rate, by being on.
    price: f64,
}

#[derive(Debug, Clone)]
struct Slope {
    slope: f64,
    /// The rise of the sources that it suits.
    rise: f64,
    ln_factor: f64,
    /// ln E e^(θA + slope · rate) for one source: by tilt, node and cohort.
    ln_means: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct Doob {
    tilts: Vec<f64>,
    first_rung: usize,
    /// The stationary mean rate of a source of each cohort, above its floor.
    means: Vec<f64>,
    slopes: Vec<Slope>,
    /// By tilt and node, the cohorts from the lowest price up.
    suppliers: Vec<Supplier>,
}

impl Doob {
    pub fn new(setting: &Setting) -> Result<Self> {
        let ((least_rise, most_rise), (shortest, longest)) = (setting.rises(), setting.nodes.scales);
        // At a gentler tilt than this, neither the buffer nor a swing of the traffic weighs much.
        let gentlest = 1.0 / (setting.buffer + setting.spread(most_rise) * longest);
        let tilts = ladder(gentlest, STEEPEST_BURST / (least_rise * shortest), TILTS);
        let likely = -gentlest * setting.probability().ln();
        let slopes = (1 + (most_rise / least_rise).log(RISES_PER_SLOPE).ceil() as usize).min(MOST_SLOPES);
        let rises = ladder(least_rise, most_rise, if setting.is_of_loss() { slopes } else { 1 });
        Ok(Self {
            first_rung: tilts.partition_point(|&tilt| tilt < likely).min(TILTS - 1),
            means: setting.cohorts.iter().map(|it| it.source.law()[ON] * it.source.rise).collect(),
            slopes: rises.into_iter().map(|rise| Slope::new(setting, &tilts, rise)).collect::<Result<_>>()?,
            suppliers: tilts.iter().map(|&tilt| suppliers(setting, tilt)).collect::<Result<Vec<_>>>()?.concat(),
            tilts,
        })
    }

    pub fn search<'a>(&'a self, setting: &'a Setting, present: &'a Present) -> Search<'a> {
        let (mut mean, mut square) = (0.0, 0.0);
        for ((cohort, size), own) in setting.cohorts.iter().zip(present.sizes).zip(&self.means) {
            (mean, square) = (mean + size * own, square + size * own * cohort.source.rise);
        }
        let is_too_steep = |pair: &&[Slope]| (pair[0].rise * pair[1].rise) * mean * mean < square * square;
        let slope = &self.slopes[self.slopes.windows(2).take_while(is_too_steep).count()];
        let bound = Bound { doob: self, slope, setting, present };
        let (rung, deep_node) = (self.first_rung, setting.nodes.windows());
        Search { bound, rung, backlog_rung: rung, checked: None, deepest: [0.0; MOST_WINDOWS + 1], deep_node }
    }
}

impl Slope {
    fn new(setting: &Setting, tilts: &[f64], rise: f64) -> Result<Self> {
        let for_loss = SLOPE_IN_SPREADS / setting.spread(rise);
        let (slope, ln_factor) =
            if setting.is_of_loss() { (for_loss, setting.ln_excess_factor(for_loss)) } else { (0.0, 0.0) };
        let mut ln_means = Vec::new();
        for &tilt in tilts {
            ln_means.extend(ln_means_at(setting, tilt, slope)?);
        }
        Ok(Self { slope, rise, ln_factor, ln_means })
    }
}

/// Ceilings of ln E e^(tilt · A + slope · rate) for one source, by node and cohort.
pub fn ln_means_at(setting: &Setting, tilt: f64, slope: f64) -> Result<Vec<f64>> {
    let column = |cohort: &Cohort| {
        let tilted = cohort.tilted(tilt);
        setting.nodes.ceiling(|time| [tilted.ln_mean(slope, time)], |time| tilted.magnitude(time))
    };
    Ok(rows_of(&setting.cohorts.iter().map(column).collect::<Result<Vec<_>>>()?).collect())
}

fn suppliers(setting: &Setting, tilt: f64) -> Result<Vec<Supplier>> {
    let columns = |state: usize| -> Result<Vec<f64>> {
        let column = |cohort: &Cohort| {
            let (plain, tilted) = (cohort.tilted(0.0), cohort.tilted(tilt));
            let parts = |time| [plain.ln_weight(state, time), -tilted.ln_weight(state, time)];
            setting.nodes.ceiling(parts, |time| plain.magnitude(time) + tilted.magnitude(time))
        };
        Ok(rows_of(&setting.cohorts.iter().map(column).collect::<Result<Vec<_>>>()?).collect())
    };
    let supplier = |((off, on), (cohort, Cohort { source, .. })): ((f64, f64), (usize, &Cohort))| {
        let idle = off.max(on);
        Supplier { cohort, rise: source.rise, idle, price: (idle - on) / source.rise }
    };
    let cohorts = setting.cohorts.iter().enumerate().cycle();
    let mut all: Vec<Supplier> = columns(OFF)?.into_iter().zip(columns(ON)?).zip(cohorts).map(supplier).collect();
    all.chunks_mut(setting.cohorts.len().max(1)).for_each(|row| row.sort_by(|a, b| a.price.total_cmp(&b.price)));
    Ok(all)
}

/// The bound's terms for one present state.
#[derive(Clone, Copy)]
struct Bound<'a> {
    doob: &'a Doob,
    slope: &'a Slope,
    setting: &'a Setting,
    present: &'a Present<'a>,
}

impl Bound<'_> {
    fn row(&self, rung: usize, node: usize) -> usize {
        rung * self.setting.nodes.times.len() + node
    }

    /// ln(E[ψ · e^(θW(0, t))] · e^(-θB))
    fn ln_mean(&self, rung: usize, node: usize) -> f64 {
        let (Setting { capacity, buffer, nodes, .. }, slope) = (self.setting, self.slope);
        let (tilt, room) = (self.doob.tilts[rung], capacity - self.present.floor);
        let of_link = slope.ln_factor - slope.slope * room - tilt * (buffer + room * nodes.times[node]);
        of_link + weighted(&slope.ln_means, self.row(rung, node), self.present)
    }

    /// θq
    fn head_start(&self, rung: usize) -> f64 {
        self.doob.tilts[rung] * self.present.backlog
    }

    /// -ln of the least g at a node. The cheapest sources are switched on until they overload the link, and the last
    /// of them only in part, which errs on the safe side.
    fn depth(&self, rung: usize, node: usize) -> f64 {
        let Present { sizes, floor, .. } = self.present;
        let mut depth = self.doob.tilts[rung] * (self.setting.capacity - floor) * self.setting.nodes.times[node];
        let mut lacking = (self.setting.least_overload - floor).max(0.0);
        for supplier in &self.doob.suppliers[self.row(rung, node) * sizes.len()..][..sizes.len()] {
            let size = sizes[supplier.cohort];
            let supplied = lacking.min(size * supplier.rise);
            depth += size * supplier.idle - supplied * supplier.price;
            lacking -= supplied;
        }
        depth
    }
}

/// Judges windows in falling order, each from the tilt that served for the last.
pub struct Search<'a> {
    bound: Bound<'a>,
    rung: usize,
    backlog_rung: usize,
    /// The rung that was last looked at in full. For each node it has the greatest depth up to there, or θq.
    checked: Option<usize>,
    deepest: [f64; MOST_WINDOWS + 1],
    /// The node at which that depth was reached. Other tilts are likely to have theirs near it.
    deep_node: usize,
}

impl Search<'_> {
    /// Whether the lost rate or the overflow probability is at most `allowed` throughout a window.
    pub fn shows(&mut self, window: usize, allowed: f64) -> bool {
        let limit = allowed.ln();
        for _ in 0..MOST_CHECKS {
            let mut rung = self.rung;
            let is_likely = descend(&mut rung, TILTS, limit, |rung| self.ln_bound_if_checked(rung, window));
            self.rung = rung;
            if !is_likely || self.checked == Some(rung) {
                return is_likely;
            }
            self.check(rung, window + 1);
            if self.ln_bound_if_checked(rung, window) <= limit {
                return true;
            }
        }
        false
    }

    /// The bound's logarithm at the checked rung. At any other it is a quick guess that may be too low.
    fn ln_bound_if_checked(&self, rung: usize, window: usize) -> f64 {
        let bound = &self.bound;
        let [at_start, at_end] = if self.checked == Some(rung) {
            [self.deepest[window], self.deepest[window + 1]]
        } else {
            let at_start = bound.head_start(rung).max(bound.depth(rung, self.deep_node.min(window)));
            [at_start, at_start.max(bound.depth(rung, window + 1))]
        };
        (bound.ln_mean(rung, window) + at_start).max(bound.ln_mean(rung, window + 1) + at_end)
    }

    fn check(&mut self, rung: usize, last_node: usize) {
        let mut deepest = self.bound.head_start(rung);
        for node in 0..=last_node {
            let depth = self.bound.depth(rung, node);
            if depth > deepest {
                (deepest, self.deep_node) = (depth, node);
            }
            self.deepest[node] = deepest;
        }
        self.checked = Some(rung);
    }

    /// The same for what the backlog adds. It makes a difference at time t only if the queue has not been empty since
    /// time 0, so that q + W(0, t) reaches B.
    pub fn backlog_adds_at_most(&mut self, window: usize, allowed: f64) -> bool {
        let bound = self.bound;
        descend(&mut self.backlog_rung, TILTS, allowed.ln(), |rung| {
            bound.head_start(rung) + bound.ln_mean(rung, window).max(bound.ln_mean(rung, window + 1))
        })
    }
}
