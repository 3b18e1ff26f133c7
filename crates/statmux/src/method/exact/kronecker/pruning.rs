//! Which modes and states of a large model can matter.
//!
//! Every term of the boundary equations is a product of √π with something between √π, which
//! serves low levels, and the dominant mode, which serves high ones. Such products are large only
//! near a few states of zero drift, and only modes that overlap both factors contribute to them.
//! This is a guide, not a bound: the caller solves at two depths, and compares.

use rayon::prelude::*;

use super::boundary::Basis;
use super::grid::Grid;
use super::listing::{Listing, Mode};
use super::spectrum::Tilt;
use super::{System, TwoState};
use crate::numeric::discrete::ln_binomial;
use crate::numeric::roots::positive_root;
use crate::numeric::{largest, smallest};

/// The share of the way from √π to the dominant mode, for each vector that is tried.
const BLENDS: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];
/// Where one more source changes a term's logarithm by more than the first of these, the search goes deeper
/// by the second times the excess. Too little shows as a difference between the two depths, and too much
/// keeps modes for nothing.
const GENTLE_STEP: f64 = 3.0;
const DEPTH_PER_STEEPNESS: f64 = 2.0;
/// These keep a chance off 0 and 1, and an overlap off 0, so that their logarithms are finite.
const NEAR_ZERO: f64 = 1e-300;
const NEAR_ONE: f64 = 1.0 - 1e-16;

/// An outer product of one unit vector for each source.
struct Blend {
    /// For each class, that vector's entries for off and for on.
    factors: Vec<[f64; 2]>,
    /// For each class, the share that is on where the product with √π peaks at zero drift.
    centre: Vec<f64>,
    /// The logarithm of that peak, less the allowance.
    ln_peak: f64,
    /// How much deeper to look because sources come whole. Where one more makes a large difference,
    /// no state may lie near the peak, and quite other states may then matter as much.
    allowance: f64,
}

impl Blend {
    fn new(decaying: &Listing, grid: &Grid, share: f64) -> Self {
        let (system, dominant, classes) = (&decaying.system, &decaying.modes[0], &decaying.system.classes);
        let ln_odds = |class: &TwoState| (class.on_rate / class.off_rate).ln();
        let own_odds = |class: &TwoState| {
            let tilt = Tilt::new(class, dominant.decay);
            (1.0 - share) * ln_odds(class) + share * (tilt.on / tilt.off).ln()
        };
        let chance = |ln_odds: f64| (1.0 / (1.0 + (-ln_odds).exp())).clamp(NEAR_ZERO, NEAR_ONE);
        // A price on the rate moves the product's peak to where the drift is zero.
        let on = |class: &TwoState, price: f64| chance(0.5 * (ln_odds(class) + own_odds(class)) + price * class.peak);
        let surplus = |price: f64| {
            classes.iter().map(|class| class.count as f64 * class.peak * on(class, price)).sum::<f64>()
                - system.capacity
        };
        let price = positive_root(surplus, 1.0 / classes[0].peak).unwrap_or(0.0);
        let factors: Vec<[f64; 2]> =
            classes.iter().map(|class| [-1.0, 1.0].map(|sign| chance(sign * own_odds(class)).sqrt())).collect();
        let centre: Vec<f64> = classes.iter().map(|class| on(class, price)).collect();
        let ln_product = |c: usize, k: usize| {
            let (class, [off, on]) = (&classes[c], factors[c]);
            0.5 * (class.ln_chance(k) + ln_binomial(k as u64, class.count as u64, on * on, off * off))
        };
        let by_class: Vec<Vec<f64>> =
            (0..classes.len()).map(|c| (0..=classes[c].count).map(|k| ln_product(c, k)).collect()).collect();
        let tilted = |c: usize| (0..).zip(&by_class[c]).map(move |(k, ln)| ln + price * classes[c].peak * f64::from(k));
        let ln_peak = (0..classes.len()).map(|c| largest(tilted(c))).sum::<f64>() - price * system.capacity;
        let of_state = |mode: &Mode| grid.active(mode.state).map(|(c, on)| by_class[c][on]).sum::<f64>();
        // How far the best filling state falls short of that peak.
        let shortfall = ln_peak - largest(decaying.modes.iter().map(of_state));
        let step = largest(classes.iter().map(|class| 0.5 * (own_odds(class) - ln_odds(class)) + price * class.peak));
        let allowance = shortfall.max(0.0) + DEPTH_PER_STEEPNESS * (step - GENTLE_STEP).max(0.0);
        Self { ln_peak: ln_peak - allowance, allowance, factors, centre }
    }

    /// The logarithm of the overlap with one class's part of a mode, less that of a binomial coefficient's root.
    fn ln_overlap(&self, c: usize, tilt: &Tilt, mirrored: bool, leading: usize, other: usize) -> f64 {
        let (off, on) = (self.factors[c][usize::from(mirrored)], self.factors[c][usize::from(!mirrored)]);
        let (cos, sin) = (tilt.off.sqrt(), tilt.on.sqrt());
        leading as f64 * (cos * off + sin * on).ln() + other as f64 * (sin * off - cos * on).abs().max(NEAR_ZERO).ln()
    }
}

/// How far each mode and each state lies below those that matter most, as a logarithm.
pub struct Ranking {
    pub whole: Basis,
    decaying: Vec<f32>,
    growing: Vec<f32>,
    states: [Vec<f32>; 2],
}

impl Ranking {
    pub fn new(whole: Basis) -> Self {
        let Basis { grid, decaying, growing } = &whole;
        let blends = BLENDS.map(|share| Blend::new(decaying, grid, share));
        let mut depths = mode_depths(decaying, grid, &blends);
        // A slow mode that is small beside the fast ones still rules at its own levels.
        let mut by_decay: Vec<(f64, usize)> = decaying.modes.iter().map(|mode| mode.decay).zip(0..).collect();
        by_decay.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let mut heaviest = f64::NEG_INFINITY;
        for (_, i) in by_decay {
            heaviest = heaviest.max(decaying.modes[i].ln_weight);
            depths[i] = depths[i].min(2.0 * (heaviest - decaying.modes[i].ln_weight) as f32);
        }
        Self {
            decaying: depths,
            growing: growing.as_ref().map_or(Vec::new(), |growing| mode_depths(growing, grid, &blends)),
            states: [0, 1].map(|axis| state_depths(&decaying.system, grid, axis, &blends)),
            whole,
        }
    }

    pub fn down_to(&self, depth: f32) -> Basis {
        let kept = |listing: &Listing, depths: &[f32]| listing.keeping(|i| i == 0 || depths[i] <= depth);
        Basis {
            grid: self.whole.grid.keeping(|axis, state| self.states[axis][state] <= depth),
            decaying: kept(&self.whole.decaying, &self.decaying),
            growing: self.whole.growing.as_ref().map(|growing| kept(growing, &self.growing)),
        }
    }
}

fn mode_depths(listing: &Listing, grid: &Grid, blends: &[Blend; BLENDS.len()]) -> Vec<f32> {
    let classes = &listing.system.classes;
    let ln_choices = |class: &TwoState| {
        let n = class.count as u64;
        (0..=n).map(|k| 0.5 * (ln_binomial(k, n, 0.5, 0.5) + n as f64 * std::f64::consts::LN_2)).collect()
    };
    let ln_choices: Vec<Vec<f64>> = classes.iter().map(ln_choices).collect();
    let depth = |index: &mut Vec<usize>, mode: &Mode| {
        listing.read_index(grid, mode.state, index);
        let mut depths = blends.each_ref().map(|blend| blend.ln_peak - mode.ln_weight);
        for (c, class) in classes.iter().enumerate() {
            let (tilt, k) = (Tilt::new(class, mode.decay), index[c]);
            for (depth, blend) in depths.iter_mut().zip(blends) {
                *depth -= ln_choices[c][k] + blend.ln_overlap(c, &tilt, listing.mirrored, k, class.count - k);
            }
        }
        smallest(depths) as f32
    };
    listing.modes.par_iter().map_init(|| vec![0; classes.len()], depth).collect()
}

fn state_depths(system: &System, grid: &Grid, axis: usize, blends: &[Blend]) -> Vec<f32> {
    let axis = &grid.axes[axis];
    let below_peak = |blend: &Blend, c: usize, on: usize| {
        let (n, share) = (system.classes[c].count as u64, blend.centre[c]);
        let ln_chance = |k: u64| ln_binomial(k, n, share, 1.0 - share);
        ln_chance((n as f64 * share).round() as u64) - ln_chance(on as u64)
    };
    let depth = |state: &Vec<usize>| {
        let under = |blend| axis.classes.iter().zip(state).map(|(&c, &on)| below_peak(blend, c, on)).sum::<f64>();
        smallest(blends.iter().map(|blend| under(blend) - blend.allowance)) as f32
    };
    axis.states.iter().map(depth).collect()
}
