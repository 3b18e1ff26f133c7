//! A set of modes, each stored as its two factors, and the dense products that apply them.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;

use super::grid::{Axis, Grid, Side};
use super::krawtchouk::Krawtchouk;
use super::spectrum::{Tilt, dominant_root, root};
use super::{System, TwoState};
use crate::numeric::discrete::ln_binomial;
use crate::numeric::dot;

/// Modes are multiplied this many at a time, which keeps the operands in cache.
const BLOCK: usize = 256;
/// The work is always cut into this many shares, so that no result depends on the thread count.
const SHARES: usize = 16;

#[derive(Debug, Clone, Copy)]
pub struct Mode {
    /// |z|: how fast the mode dies away from its own end of the buffer.
    pub decay: f64,
    /// |vᵀDv|
    pub flux: f64,
    /// ln √πᵀv: the mode's part in the total probability.
    pub ln_weight: f64,
}

struct Block {
    modes: Vec<Mode>,
    /// For each axis, one column for each mode.
    factors: [Vec<f64>; 2],
}

/// The first mode is the slowest: the dominant one, or √π among the growing modes.
pub struct Modes {
    blocks: Vec<Block>,
    shape: [usize; 2],
    threaded: bool,
}

impl Modes {
    /// The modes that fall as the level rises, one for each filling state.
    pub fn decaying(system: &System, grid: &Grid) -> Self {
        Self::new(system, grid, false)
    }

    /// The modes of the draining states. They are the decaying modes of the mirrored system.
    pub fn growing(system: &System, grid: &Grid) -> Self {
        Self::new(&system.mirrored(), grid, true)
    }

    fn new(system: &System, grid: &Grid, mirrored: bool) -> Self {
        let [rows, columns] = grid.axes.each_ref().map(|axis| axis.states.len());
        let sign = if mirrored { -1.0 } else { 1.0 };
        let all = (0..columns).flat_map(|column| (0..rows).map(move |row| (row, column)));
        let mut states: Vec<_> = all.filter(|&(row, column)| sign * grid.drift(row, column) > 0.0).collect();
        if !mirrored {
            states.reverse();
        }
        let threaded = states.len() * rows * columns > 4_000_000;
        let build = |states: &[(usize, usize)]| Builder::new(system, grid, mirrored).block(states);
        let blocks = if threaded {
            states.par_chunks(BLOCK).map(build).collect()
        } else {
            states.chunks(BLOCK).map(build).collect()
        };
        Self { blocks, shape: grid.axes.each_ref().map(|axis| axis.kept.len()), threaded }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Mode> {
        self.blocks.iter().flat_map(|block| &block.modes)
    }

    fn factors<'a>(&self, block: &'a Block) -> [MatRef<'a, f64>; 2] {
        [0, 1].map(|axis| MatRef::from_column_major_slice(&block.factors[axis], self.shape[axis], block.modes.len()))
    }

    /// Does `work` on runs of blocks, given by their numbers, and returns the results in order.
    fn in_shares<T: Send>(&self, work: impl Fn(Range<usize>) -> T + Sync + Send) -> Vec<T> {
        let count = self.blocks.len();
        if !self.threaded {
            return vec![work(0..count)];
        }
        let size = count.div_ceil(SHARES);
        (0..count.div_ceil(size)).into_par_iter().map(|i| work(i * size..count.min((i + 1) * size))).collect()
    }

    /// Σ coefficient · mode, on the states of one side.
    pub fn expand(&self, coefficients: &[f64], side: &Side) -> Mat<f64> {
        let zero = || Mat::zeros(self.shape[0], self.shape[1]);
        let parts = self.in_shares(|share| {
            let mut field = zero();
            let mut scaled = vec![0.0; self.shape[1] * BLOCK];
            for (block, coefficients) in
                self.blocks[share.clone()].iter().zip(coefficients.chunks(BLOCK).skip(share.start))
            {
                if coefficients.iter().all(|&c| c == 0.0) {
                    continue;
                }
                let columns = scaled.chunks_mut(self.shape[1]).zip(block.factors[1].chunks(self.shape[1]));
                for ((scaled, factor), coefficient) in columns.zip(coefficients) {
                    scaled.iter_mut().zip(factor).for_each(|(out, entry)| *out = coefficient * entry);
                }
                let across =
                    MatRef::from_row_major_slice(&scaled[..block.factors[1].len()], coefficients.len(), self.shape[1]);
                let down = self.factors(block)[0];
                for (rows, columns) in &side.cover {
                    let (down, across) = (down.get(rows.clone(), ..), across.get(.., columns.clone()));
                    matmul(field.get_mut(rows.clone(), columns.clone()), Accum::Add, down, across, 1.0, Par::Seq);
                }
            }
            field
        });
        parts.into_iter().reduce(|sum, part| sum + part).unwrap_or_else(zero)
    }

    /// For each mode v, the sum of v · |drift| · field over one side.
    pub fn project(&self, field: &Mat<f64>, side: &Side) -> Vec<f64> {
        let weighted = Mat::from_fn(self.shape[1], self.shape[0], |j, i| field[(i, j)] * side.speed[(i, j)]);
        let parts = self.in_shares(|share| {
            let mut sums = Vec::with_capacity(share.len() * BLOCK);
            let mut partial = Mat::zeros(self.shape[1], BLOCK);
            for block in &self.blocks[share] {
                for (rows, columns) in &side.cover {
                    let out = partial.get_mut(columns.clone(), ..block.modes.len());
                    let down = self.factors(block)[0].get(rows.clone(), ..);
                    matmul(out, Accum::Replace, weighted.get(columns.clone(), rows.clone()), down, 1.0, Par::Seq);
                }
                let across = block.factors[1].chunks(self.shape[1]).enumerate();
                sums.extend(across.map(|(k, factor)| dot(factor, partial.col_as_slice(k))));
            }
            sums
        });
        parts.concat()
    }

    /// For each mode v, the sum of v² · |drift| over one side. Good enough to scale by.
    pub fn spill(&self, side: &Side) -> Vec<f64> {
        // Down a column the speed changes as the row's rate does, so running sums over the rows serve all columns.
        let columns: Vec<(usize, Range<usize>)> = side
            .cover
            .iter()
            .flat_map(|(rows, columns)| {
                columns.clone().map(move |j| {
                    let active = |&i: &usize| side.speed[(i, j)] > 0.0;
                    (j, rows.clone().find(active).unwrap_or(0)..rows.clone().rfind(active).map_or(0, |i| i + 1))
                })
            })
            .collect();
        let Some((longest, reach)) = columns.iter().max_by_key(|column| column.1.len()) else {
            return vec![0.0; self.iter().count()];
        };
        let speeds = &side.speed.col_as_slice(*longest)[reach.clone()];
        let parts = self.in_shares(|share| {
            let mut running = vec![(0.0, 0.0); reach.len() + 1];
            let mut spill_of = |(down, across): (&[f64], &[f64])| -> f64 {
                for (i, (entry, speed)) in down[reach.clone()].iter().zip(speeds).enumerate() {
                    running[i + 1] = (running[i].0 + entry * entry, running[i].1 + entry * entry * speed);
                }
                let of_column = |(j, rows): &(usize, Range<usize>)| {
                    let (from, to) = (running[rows.start - reach.start], running[rows.end - reach.start]);
                    let offset = side.speed[(rows.start, *j)] - speeds[rows.start - reach.start];
                    across[*j].powi(2) * (to.1 - from.1 + offset * (to.0 - from.0)).max(0.0)
                };
                columns.iter().map(of_column).sum()
            };
            let pairs = self.blocks[share]
                .iter()
                .flat_map(|block| block.factors[0].chunks(self.shape[0]).zip(block.factors[1].chunks(self.shape[1])));
            pairs.map(&mut spill_of).collect::<Vec<f64>>()
        });
        parts.concat()
    }
}

/// Computes modes one after another, each root starting from the last.
struct Builder<'a> {
    system: &'a System,
    grid: &'a Grid,
    mirrored: bool,
    recurrences: Vec<Krawtchouk>,
    vectors: Vec<Vec<f64>>,
}

impl<'a> Builder<'a> {
    fn new(system: &'a System, grid: &'a Grid, mirrored: bool) -> Self {
        let recurrences = system.classes.iter().map(|class| Krawtchouk::new(class.count)).collect();
        let vectors = system.classes.iter().map(|class| vec![0.0; class.count + 1]).collect();
        Self { system, grid, mirrored, recurrences, vectors }
    }

    fn block(mut self, states: &[(usize, usize)]) -> Block {
        let (classes, axes) = (&self.system.classes, &self.grid.axes);
        let factors = axes.each_ref().map(|axis| Vec::with_capacity(axis.kept.len() * states.len()));
        let mut block = Block { modes: Vec::with_capacity(states.len()), factors };
        let mut index = vec![0; classes.len()];
        for &(row, column) in states {
            for (axis, state) in axes.iter().zip([row, column]) {
                for (&c, &on) in axis.classes.iter().zip(&axis.states[state]) {
                    index[c] = if self.mirrored { classes[c].count - on } else { on };
                }
            }
            let drift = self.grid.drift(row, column).abs();
            let (decay, flux) = if classes.iter().zip(&index).any(|(class, &k)| k < class.count) {
                root(classes, &index, drift, 0.0, block.modes.last().map_or(0.0, |last| last.decay))
            } else if self.mirrored {
                (0.0, -self.system.slack)
            } else {
                dominant_root(self.system, drift)
            };
            let ln_weight = (0..classes.len()).map(|c| self.fill_class(c, index[c], decay)).sum();
            block.modes.push(Mode { decay, flux, ln_weight });
            axes.iter().zip(&mut block.factors).for_each(|(axis, factor)| self.push_factor(axis, factor));
        }
        block
    }

    /// Computes one class's eigenvector, and returns the logarithm of its overlap with √π.
    fn fill_class(&mut self, c: usize, leading: usize, decay: f64) -> f64 {
        let class: &TwoState = &self.system.classes[c];
        let tilt = Tilt::new(class, decay);
        self.recurrences[c].fill(leading, &tilt, &mut self.vectors[c]);
        if self.mirrored {
            self.vectors[c].reverse();
        }
        let (ln_leading, ln_other) = tilt.ln_overlaps(class);
        if leading == class.count {
            return leading as f64 * ln_leading;
        }
        0.5 * ln_binomial(leading as u64, class.count as u64, (2.0 * ln_leading).exp(), (2.0 * ln_other).exp())
    }

    fn push_factor(&self, axis: &Axis, factor: &mut Vec<f64>) {
        if let [class] = axis.classes[..] {
            return factor.extend_from_slice(&self.vectors[class][axis.kept.clone()]);
        }
        let entry =
            |state: &Vec<usize>| axis.classes.iter().zip(state).map(|(&c, &on)| self.vectors[c][on]).product::<f64>();
        factor.extend(axis.states.iter().map(entry));
    }
}
