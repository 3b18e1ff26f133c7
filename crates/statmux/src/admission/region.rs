//! The counts at which the target holds in steady state.

use std::convert::Infallible;

use super::MOST_CLASSES;
use super::linear_bound::{BoundBuilder, LinearBound};
use super::table::{Depth, Table};
use crate::answer::Target;
use crate::error::{Error, Result};
use crate::link::{Multiplexer, Queue};
use crate::numeric::dot;
use crate::numeric::roots::narrow;
use crate::study::Options;
use crate::traffic::Class;

/// This stands for an infinite peak, since infinity times a count of 0 is not a number.
const HIGHEST_PEAK: f64 = 1e200;
/// The load at the edge of a bound's region is found to this relative accuracy.
const TOLERANCE: f64 = 1e-9;
/// A bound is made for counts this many times as large, so that the counts themselves pass its test on bandwidths.
const JUST_BEYOND: f64 = 1.0 + 1e-9;

#[derive(Debug, Clone)]
pub struct Region {
    /// The index of each controlled class among the link's classes.
    indices: Vec<usize>,
    /// The counts of all classes, with none of the controlled ones.
    background: [f64; MOST_CLASSES],
    means: Vec<f64>,
    peaks: Vec<f64>,
    capacity: f64,
    table: Table,
    /// With one target for all traffic, that target and the martingale bounds that reach beyond the table.
    target: Option<Target>,
    bounds: Vec<LinearBound>,
}

impl Region {
    /// `queue` holds none of the controlled classes.
    pub fn new(queue: Queue, indices: Vec<usize>, table: Table, has_packets: bool) -> Self {
        let classes = &queue.traffic.classes;
        // Packets can coincide and be lost though the peak rates fit.
        let peak = |class: &Class| if has_packets { HIGHEST_PEAK } else { class.source.range().1.min(HIGHEST_PEAK) };
        Self {
            background: std::array::from_fn(|c| classes.get(c).map_or(0.0, |class| class.count as f64)),
            means: classes.iter().map(|class| class.source.mean()).collect(),
            peaks: classes.iter().map(peak).collect(),
            capacity: queue.capacity,
            target: None,
            bounds: Vec::new(),
            indices,
            table,
        }
    }

    pub fn of_one_queue(empty: &Multiplexer, indices: Vec<usize>, target: Target, options: &Options) -> Result<Self> {
        let queue = empty.queue()?;
        let builder = BoundBuilder::new(queue, target)
            .map_err(|cause| Error::not_applicable(format!("a controller does not apply: {cause}")))?;
        let table = Table::new(empty, &indices, target, Depth::AtTarget, options)?;
        let region = Self { target: Some(target), ..Self::new(queue, indices, table, false) };
        Ok(Self { bounds: region.build_bounds(queue, &builder), ..region })
    }

    fn with_background(&self, counts: impl Iterator<Item = f64>) -> [f64; MOST_CLASSES] {
        let mut all = self.background;
        self.indices.iter().zip(counts).for_each(|(&index, count)| all[index] = count);
        all
    }

    pub fn holds(&self, counts: &[u64]) -> bool {
        let all = self.with_background(counts.iter().map(|&count| count as f64));
        let mean = dot(&self.means, &all);
        self.table.holds(counts, mean)
            || dot(&self.peaks, &all) <= self.capacity
            || self.any_shows(&self.bounds, &all, mean)
    }

    fn any_shows(&self, bounds: &[LinearBound], all: &[f64], mean: f64) -> bool {
        let Some(target) = self.target else { return false };
        let allowed = target.probability() * if matches!(target, Target::Loss(_)) { mean } else { 1.0 };
        let ln_allowed = allowed.ln();
        bounds.iter().any(|bound| bound.ln_bound(all).is_some_and(|ln| ln <= ln_allowed))
    }

    /// The bounds that admit the highest load in several mixes: each class alone, all at equal loads, and halfway
    /// between.
    fn build_bounds(&self, queue: Queue, builder: &BoundBuilder) -> Vec<LinearBound> {
        let classes = self.indices.len();
        let leaning = |toward: usize, lean: f64| -> Vec<f64> {
            (0..classes).map(|c| (1.0 - lean) / classes as f64 + lean * f64::from(c == toward)).collect()
        };
        let mixes = (0..classes).flat_map(|c| [leaning(c, 1.0), leaning(c, 0.5)]).chain([leaning(0, 0.0)]);
        let furthest = |mix: Vec<f64>| {
            let (slack, mut best) = (queue.slack(), None);
            // The function has only a sign, so the root finder bisects. The last bound that held is the one to keep.
            let misses = |load: f64| {
                let all =
                    self.with_background(mix.iter().zip(&self.indices).map(|(share, &c)| share * load / self.means[c]));
                let shown = builder
                    .around(&all.map(|count| count * JUST_BEYOND))
                    .filter(|bound| self.any_shows(std::slice::from_ref(bound), &all, dot(&self.means, &all)));
                let holds = shown.is_some() || dot(&self.peaks, &all) <= self.capacity;
                best = shown.or(best.take());
                Ok::<_, Infallible>(if holds { -1.0 } else { 1.0 })
            };
            let Ok(_) = narrow(misses, (slack, 1.0), (TOLERANCE * slack, -1.0), TOLERANCE);
            best
        };
        mixes.take(if classes == 1 { 1 } else { usize::MAX }).filter_map(furthest).collect()
    }
}
