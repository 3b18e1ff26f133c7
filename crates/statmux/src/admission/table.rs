//! The part of the admissible region that is proved by the exact solution, as a table for quick decisions.
//!
//! The overflow probability and the lost rate never fall as sources are added, so one solution covers every smaller
//! count. The loss *ratio* may fall, so each solution also records the least offered rate at which its lost rate meets
//! the target.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::answer::{Kind, Method, Target};
use crate::error::Result;
use crate::link::{Link, Multiplexer, Queue};
use crate::queue::ask::admit::most_sources;
use crate::queue::ask::question::Admission;
use crate::queue::ask::sizing::achieved;
use crate::study::batch::batch;
use crate::study::{Budget, Context, Options};
use crate::traffic::Traffic;

/// Each cell takes a search to build. With more classes the cells grow coarser, not more numerous.
const MOST_CELLS: f64 = 1024.0;
/// A decision reads a cell's proofs in turn, so this bounds its time.
const MOST_PROOFS_IN_A_CELL: usize = 12;
/// The budget allows one solution for so many cells, since times are predicted for the largest models and most cells
/// hold far smaller ones.
const CELLS_PER_SOLUTION: u64 = 8;
/// Below the most that fit, so many further counts are solved, this share of that number apart or at least one source.
/// The risk falls by orders of magnitude over that span, and other bounds take over below it.
const STEPS_BELOW_TARGET: usize = 7;
const STEP_BELOW_TARGET: f64 = 0.02;

/// How far below the most sources that fit a cell is solved.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// Solve until all smaller counts are shown to meet the target.
    AtTarget,
    /// Solve further down, to show by how much smaller counts meet it.
    BelowTarget,
}

/// Up to `count` sources of the searched class meet the target, if the offered rate is at least `least_mean`.
#[derive(Debug, Clone, Copy)]
struct Proof {
    count: u64,
    least_mean: f64,
    /// Their lost rate or overflow probability is at most this.
    risk: f64,
}

/// The grid's axis for one of the other classes, whose count is rounded up to a multiple of the stride.
#[derive(Debug, Clone, Copy)]
struct Axis {
    class: usize,
    stride: u64,
    steps: u64,
}

/// One class is searched for in each cell of a grid over the others.
#[derive(Debug, Clone)]
pub struct Layout {
    pub searched: usize,
    axes: Vec<Axis>,
    pub cells: u64,
}

#[derive(Debug, Clone)]
pub struct Table {
    layout: Layout,
    cells: Vec<Vec<Proof>>,
}

struct Builder<'a> {
    queue: Queue<'a>,
    link: Link,
    indices: &'a [usize],
    target: Target,
    options: Options,
    budget: Budget,
}

impl Layout {
    /// `reach` has the most sources that fit of each class alone. The class with the most is the one that is searched.
    pub fn new(reach: &[u64]) -> Self {
        let searched = (0..reach.len()).max_by_key(|&c| reach[c]).unwrap_or(0);
        let mut others: Vec<usize> = (0..reach.len()).filter(|&c| c != searched).collect();
        others.sort_by_key(|&c| reach[c]);
        let (mut axes, mut cells) = (Vec::new(), 1);
        for (i, &class) in others.iter().enumerate() {
            let most_steps = (MOST_CELLS / cells as f64).powf(1.0 / (others.len() - i) as f64) as u64;
            let stride = reach[class].div_ceil(most_steps.max(2) - 1).max(1);
            let steps = (reach[class].div_ceil(stride) + 1).min(most_steps.max(1));
            axes.push(Axis { class, stride, steps });
            cells *= steps;
        }
        Self { searched, axes, cells }
    }

    /// Each axis, with a cell's step along it.
    fn steps_of(&self, cell: u64) -> impl Iterator<Item = (&Axis, u64)> {
        self.axes.iter().scan(cell, |rest, axis| Some((axis, std::mem::replace(rest, *rest / axis.steps) % axis.steps)))
    }

    /// The highest count of each class in a cell, with none of the searched class.
    pub fn top_corner(&self, cell: u64, classes: usize) -> Vec<u64> {
        let mut counts = vec![0; classes];
        self.steps_of(cell).for_each(|(axis, step)| counts[axis.class] = step * axis.stride);
        counts
    }

    /// How often the grid can be thinned by half and still have this cell.
    pub fn coarseness(&self, cell: u64) -> u32 {
        self.steps_of(cell).map(|(_, step)| step.trailing_zeros()).min().unwrap_or(0)
    }
}

impl Table {
    /// A table from the highest count of the searched class that holds in each cell, if any does.
    pub fn up_to(layout: Layout, most: Vec<Option<u64>>) -> Self {
        let proofs =
            |most: Option<u64>| Vec::from_iter(most.map(|count| Proof { count, least_mean: 0.0, risk: f64::INFINITY }));
        Self { layout, cells: most.into_iter().map(proofs).collect() }
    }

    /// `empty` holds none of the controlled classes, which are at `indices` in it.
    pub fn new(
        empty: &Multiplexer,
        indices: &[usize],
        target: Target,
        depth: Depth,
        options: &Options,
    ) -> Result<Self> {
        // With more classes the cells are coarser, so it matters less how many of each class fit alone.
        let whole = Budget::starting_now(options.budget);
        let budget = whole.for_solutions(indices.len().pow(2) as f64);
        let queue = empty.queue()?;
        let mut builder = Builder { queue, link: empty.link, indices, target, options: options.quiet(), budget };
        let alone = |c: usize| {
            let by_load = || (queue.slack() / queue.traffic.classes[indices[c]].source.mean()) as u64;
            builder.most(queue.traffic, c).unwrap_or_else(by_load)
        };
        let reach: Vec<u64> = (0..indices.len()).map(alone).collect();
        let layout = Layout::new(&reach);
        let cells = layout.cells;
        builder.budget = whole.for_solutions(cells.div_ceil(CELLS_PER_SOLUTION) as f64);
        let step = (STEP_BELOW_TARGET * reach[layout.searched] as f64).max(1.0) as u64;
        let done = AtomicUsize::new(0);
        let cells = batch(&(0..cells).collect::<Vec<_>>(), |&cell| {
            options.report(done.fetch_add(1, Ordering::Relaxed) as f64 / cells as f64);
            builder.proofs(&layout, cell, (depth == Depth::BelowTarget).then_some(step))
        });
        options.check_not_interrupted().map(|()| Self { layout, cells })
    }

    pub fn holds(&self, counts: &[u64], mean: f64) -> bool {
        self.covering(counts).any(|proof| mean >= proof.least_mean)
    }

    /// The class whose counts are listed in each cell.
    pub fn searched(&self) -> usize {
        self.layout.searched
    }

    /// The solved counts of the searched class from the given one up, each with a bound on its lost rate or overflow
    /// probability.
    pub fn risks(&self, counts: &[u64]) -> impl Iterator<Item = (u64, f64)> {
        self.covering(counts).map(|proof| (proof.count, proof.risk))
    }

    /// The proofs for at least so many sources.
    fn covering(&self, counts: &[u64]) -> impl Iterator<Item = &Proof> {
        let cell = self.layout.axes.iter().rev().try_fold(0, |cell, axis| {
            let step = counts[axis.class].div_ceil(axis.stride);
            (step < axis.steps).then(|| cell * axis.steps + step)
        });
        let proofs = cell.map_or(&[][..], |cell| &self.cells[cell as usize]);
        proofs.iter().filter(|proof| counts[self.layout.searched] <= proof.count)
    }
}

impl Builder<'_> {
    fn context(&self) -> Context<'_> {
        Context::new(&self.options, self.budget)
    }

    fn most(&self, traffic: &Traffic, class: usize) -> Option<u64> {
        let class = traffic.classes[self.indices[class]].name.clone();
        let asked = Admission { class, target: self.target, horizon: None, most: None };
        let link = Multiplexer { traffic: traffic.clone(), link: self.link };
        Some(most_sources(&link, &asked, &Cell::default(), Method::Exact, &self.context()).ok()?[0].value as u64)
    }

    /// Solves the cell's top corner for falling counts of the searched class, from the most that fit. It stops when the
    /// cell's bottom corner is covered too, or else goes down in the steps given. The list is empty where the exact
    /// method is past its limit or its budget.
    fn proofs(&self, layout: &Layout, cell: u64, step_below: Option<u64>) -> Vec<Proof> {
        let (mut top, mut bottom) = (self.queue.traffic.clone(), self.queue.traffic.clone());
        for (axis, step) in layout.steps_of(cell) {
            let count = step * axis.stride;
            top.classes[self.indices[axis.class]].resize(count);
            bottom.classes[self.indices[axis.class]].resize((count + 1).saturating_sub(axis.stride));
        }
        let (index, mut proofs) = (self.indices[layout.searched], Vec::new());
        let mut next = self.most(&top, layout.searched);
        while let Some(count) = next.filter(|_| proofs.len() < MOST_PROOFS_IN_A_CELL) {
            top.classes[index].resize(count);
            let queue = self.link.queue_at(&top, self.queue.capacity);
            let Ok(figure) = achieved(queue, self.target, Method::Exact, &self.context()) else { break };
            if figure.kind == Kind::Approximation {
                break;
            }
            let most = figure.ends().1 + figure.error.unwrap_or(0.0);
            let share = most / self.target.probability();
            let least_mean = match self.target {
                Target::Loss(_) => share * top.mean_rate(),
                _ if share <= 1.0 => 0.0,
                _ => f64::INFINITY,
            };
            let risk = most * if matches!(self.target, Target::Loss(_)) { top.mean_rate() } else { 1.0 };
            proofs.push(Proof { count, least_mean, risk });
            let uncovered = (least_mean - bottom.mean_rate()) / top.classes[index].source.mean();
            next = match step_below {
                Some(step) => count.checked_sub(step).filter(|_| proofs.len() <= STEPS_BELOW_TARGET),
                None => count.checked_sub(1).filter(|_| uncovered > 0.0).map(|below| below.min(uncovered as u64)),
            };
        }
        proofs
    }
}
