//! The stationary distribution under balanced fairness, by the Bonald-Virtamo recursion on the number of downloads.
//!
//! T. Bonald and J. Virtamo, "A recursive formula for multirate systems with elastic traffic", 2005. While all
//! downloads get their plans' rates, the counts are independent. Beyond that, a state's weight times the capacity
//! equals the rate at which volume arrives into the state from the states with one download fewer.

use std::collections::VecDeque;

use super::distribution::{DownloadDistribution, Layout, State};
use super::shared_link::{Plan, SharedLink};
use crate::numeric::largest;

/// Counts that lie more standard deviations than this below their mean on an empty link are negligible.
const LOWEST_DEVIATION: f64 = 13.0;
/// The states that matter at any cut in use span more than so many standard deviations along each plan.
const LEAST_WIDTH: f64 = 8.0;

/// How much of the distribution to find, and when to give up.
#[derive(Clone, Copy)]
pub struct Truncation {
    /// States are left out below this share of the likeliest one's weight.
    pub cut: f64,
    pub most_in_a_layer: usize,
    pub most_in_all: usize,
}

/// The states with the same total number of downloads, sorted. The weights are scaled so that the largest is 1, and the
/// true ones are e^`ln_scale` times as large.
struct Layer {
    states: Vec<(State, f64)>,
    ln_scale: f64,
}

/// The state that the recursion starts from. Every state that matters has at least as many downloads of each plan.
fn lowest_corner(link: &SharedLink, layout: &Layout) -> State {
    let lowest = |index: usize| {
        let plan = &link.plans[index];
        (plan.mean_active(1.0) - LOWEST_DEVIATION * plan.mean_active(1.0).sqrt()) as State * layout.one(index)
    };
    // On an overloaded link, the states that matter are reached from any that just fit.
    if link.is_exceeded_by(link.demand()) { 0 } else { (0..link.plans.len()).map(lowest).sum() }
}

/// A lower estimate of the states in the likeliest layer, by which a hopeless link is refused before any work.
fn least_layer(link: &SharedLink) -> f64 {
    let width = |plan: &Plan| (LEAST_WIDTH * plan.active_variance().sqrt()).clamp(1.0, plan.most_active() + 1.0);
    link.plans.iter().map(width).product::<f64>() / largest(link.plans.iter().map(width))
}

/// The next layer. A start in each plan shifts the sorted states alike, so the shifted lists are merged.
fn next_layer(layer: &[(State, f64)], link: &SharedLink, layout: &Layout) -> Vec<(State, f64)> {
    let mut cursors = vec![0; link.plans.len()];
    let mut heads: Vec<State> = (0..cursors.len()).map(|index| layer[0].0 + layout.one(index)).collect();
    let (mut next, capacity) = (Vec::with_capacity(2 * layer.len()), link.usual_for_downloads());
    while let Some(state) = heads.iter().copied().min().filter(|&state| state < State::MAX) {
        let (mut asked, mut started, mut if_independent) = (0.0, 0.0, 0.0);
        for (index, plan) in link.plans.iter().enumerate() {
            let count = layout.count(state, index);
            asked += count * plan.peak;
            if heads[index] == state {
                let starts = layer[cursors[index]].1 * plan.starts(count - 1.0);
                (started, if_independent) = (started + starts * plan.peak, starts / count);
                cursors[index] += 1;
                heads[index] = layer.get(cursors[index]).map_or(State::MAX, |below| below.0 + layout.one(index));
            }
        }
        next.push((state, if asked > capacity { started / capacity } else { if_independent }));
    }
    next
}

/// Returns `None` if there are too many states. The distribution's error fields are left at 0.
pub fn balanced_distribution(link: &SharedLink, truncation: Truncation) -> Option<DownloadDistribution> {
    let layout = Layout::of(&link.plans).filter(|_| least_layer(link) <= truncation.most_in_a_layer as f64)?;
    let mut layers = VecDeque::from([Layer { states: vec![(lowest_corner(link, &layout), 1.0)], ln_scale: 0.0 }]);
    let (mut ln_top, mut visited) = (0f64, 0);
    while let Some(last) = layers.back().filter(|last| !last.states.is_empty()) {
        let mut states = next_layer(&last.states, link, &layout);
        let heaviest = states.iter().fold(f64::MIN_POSITIVE, |heaviest, state| state.1.max(heaviest));
        let ln_scale = last.ln_scale + heaviest.ln();
        ln_top = ln_top.max(ln_scale);
        let least = truncation.cut * (ln_top - ln_scale).exp();
        states.iter_mut().for_each(|state| state.1 /= heaviest);
        states.retain(|state| state.1 >= least);
        visited += states.len();
        (states.len() <= truncation.most_in_a_layer && visited <= truncation.most_in_all).then_some(())?;
        layers.push_back(Layer { states, ln_scale });
        while layers[0].ln_scale < ln_top + truncation.cut.ln() {
            layers.pop_front()?;
        }
    }
    let weighted = layers.into_iter().flat_map(|layer| {
        let scale = (layer.ln_scale - ln_top).exp();
        layer.states.into_iter().map(move |(state, weight)| (state, weight * scale))
    });
    let (states, mut weights): (Vec<State>, Vec<f64>) = weighted.filter(|state| state.1 >= truncation.cut).unzip();
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    Some(DownloadDistribution { layout, states, weights, left_out: 0.0, relative_error: 0.0 })
}
