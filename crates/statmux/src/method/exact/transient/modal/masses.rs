//! The unknowns: each draining state's probability at the empty buffer, and each filling state's at the
//! full one. They follow from one condition for each mode that would otherwise grow across the buffer:
//! (116) and (117).

use faer::linalg::solvers::Solve;
use faer::{Mat, c64};

use super::mode::Term;
use super::{Modal, REFINEMENT_SAFETY};
use crate::numeric::dense::product;
use crate::numeric::laplace::Noisy;

/// A mass or a sum of masses, with what shows its error.
#[derive(Clone, Copy, Default)]
pub struct Refined {
    pub value: c64,
    /// What a round of refinement changed in it.
    pub correction: c64,
    /// The size of the terms that it sums, to which its rounding is proportional.
    pub size: f64,
}

impl Refined {
    /// `size` is that of the factor, in whichever norm the caller can afford.
    #[inline(always)]
    fn add(&mut self, factor: c64, size: f64, other: &Self) {
        self.value += factor * other.value;
        self.correction += factor * other.correction;
        self.size += size * other.size;
    }

    pub fn noisy(self, rounding: f64) -> Noisy {
        Noisy { value: self.value, noise: REFINEMENT_SAFETY * self.correction.norm() + rounding * self.size }
    }
}

/// The probability of one state at its end of the buffer, times |drift| / √π.
struct Mass {
    state: usize,
    /// The number on in the last class.
    last_on: usize,
    amount: Refined,
}

/// Masses whose states differ only in the last class, so that they share the other factors of any mode.
struct Run<'a> {
    shared_on: &'a [usize],
    masses: Vec<Mass>,
}

pub struct Masses<'a> {
    modal: &'a Modal<'a>,
    at_empty: Vec<Run<'a>>,
    at_full: Vec<Run<'a>>,
    /// The Euclidean length of them all.
    pub length: f64,
}

impl<'a> Masses<'a> {
    /// The masses on the states that these modes belong to.
    pub fn solve(modal: &'a Modal<'a>, terms: &[Term]) -> Self {
        let states: Vec<usize> = terms.iter().map(|term| term.mode.state).collect();
        let (transposed, rhs) = modal.boundary_conditions(terms, &states);
        let factors = transposed.transpose().partial_piv_lu();
        let first = factors.solve(&rhs);
        let correction = factors.solve(&rhs - product(transposed.transpose(), first.as_ref()));
        let refined = &correction + &first;

        let mass = |i: usize| {
            let value = refined[(i, 0)];
            let amount = Refined { value, correction: correction[(i, 0)], size: value.l1_norm() };
            Mass { state: states[i], last_on: modal.last_on(states[i]), amount }
        };
        let runs = |filling: bool| {
            let rows: Vec<usize> = (0..states.len()).filter(|&i| modal.is_filling(states[i]) == filling).collect();
            let shared_on = |i: usize| modal.all_but_last_on(states[i]);
            rows.chunk_by(|&a, &b| shared_on(a) == shared_on(b))
                .map(|run| Run { shared_on: shared_on(run[0]), masses: run.iter().copied().map(mass).collect() })
                .collect()
        };
        Self { modal, at_empty: runs(false), at_full: runs(true), length: refined.col(0).norm_l2() }
    }

    /// vᵀ times the masses at the end that this mode dies away from.
    pub fn put_into(&self, term: &Term) -> Refined {
        let mut total = Refined::default();
        for run in if self.modal.is_filling(term.mode.state) { &self.at_empty } else { &self.at_full } {
            let (last_factor, mut of_run) = (&term.factors[run.shared_on.len()], Refined::default());
            for mass in &run.masses {
                let entry = last_factor[mass.last_on];
                of_run.add(entry, entry.l1_norm(), &mass.amount);
            }
            let shared = term.entry(run.shared_on);
            total.add(shared, shared.norm_sqr().sqrt(), &of_run);
        }
        total
    }

    /// Σ weight · |drift| · P(state, Q = 0) over the draining states.
    pub fn sum_at_empty(&self, weight: impl Fn(usize) -> c64) -> Refined {
        let mut total = Refined::default();
        for mass in self.at_empty.iter().flat_map(|run| &run.masses) {
            let weight = weight(mass.state) * (0.5 * self.modal.system.chain.ln_law[mass.state]).exp();
            total.add(weight, weight.norm(), &mass.amount);
        }
        total
    }
}

impl Modal<'_> {
    /// Each mode must have died out at the far end of the buffer. The matrix has a column for each such
    /// condition, scaled by the mode's length, and a row for each state.
    fn boundary_conditions(&self, terms: &[Term], states: &[usize]) -> (Mat<c64>, Mat<c64>) {
        let (buffer, start) = (self.system.queue.buffer, self.system.queue.initial_content);
        let shared_by_run = |state: usize| (self.all_but_last_on(state), self.is_filling(state));
        let runs: Vec<_> = states
            .chunk_by(|&a, &b| shared_by_run(a) == shared_by_run(b))
            .map(|run| (shared_by_run(run[0]), run.iter().map(|&state| self.last_on(state)).collect::<Vec<_>>()))
            .collect();
        let (mut matrix, mut rhs) = (Mat::zeros(states.len(), terms.len()), Mat::zeros(terms.len(), 1));
        for (i, term) in terms.iter().enumerate() {
            let (decay, decaying) = (term.mode.root.decay, self.is_filling(term.mode.state));
            let across_buffer = if buffer.is_finite() { -(-decay * buffer).exp() } else { c64::ZERO };
            let from_start_to_far_end =
                if decaying { -(-decay * (buffer - start)).exp() } else { (-decay * start).exp() };
            let (scale, last_factor) = (1.0 / term.length(), &term.factors[term.factors.len() - 1]);
            let mut entries = matrix.col_as_slice_mut(i).iter_mut();
            for ((shared_on, filling), last_on) in &runs {
                let is_at_far_end = *filling == decaying;
                let shared = term.entry(shared_on) * scale * if is_at_far_end { c64::ONE } else { across_buffer };
                last_on.iter().zip(entries.by_ref()).for_each(|(&on, entry)| *entry = shared * last_factor[on]);
            }
            rhs[(i, 0)] = term.from_start * scale * from_start_to_far_end;
        }
        (matrix, rhs)
    }

    fn all_but_last_on(&self, state: usize) -> &[usize] {
        &self.numbers_on[state][..self.classes.len() - 1]
    }

    fn last_on(&self, state: usize) -> usize {
        self.numbers_on[state][self.classes.len() - 1]
    }
}
