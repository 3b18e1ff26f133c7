//! The few dense operations that we need, over faer.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::traits::ComplexField;
use faer::{Accum, Mat, MatMut, MatRef, Par};

/// Threads pay only when there is this much to multiply, and no caller is using them already.
pub fn threads_for(multiplications: usize) -> Par {
    let idle = || rayon::current_thread_index().is_none() && rayon::current_num_threads() > 1;
    if multiplications > 4_000_000 && idle() { Par::rayon(0) } else { Par::Seq }
}

/// `sum += scale · a · b`
pub fn add_product<T: ComplexField>(sum: MatMut<T>, a: MatRef<T>, b: MatRef<T>, scale: T) {
    matmul(sum, Accum::Add, a, b, scale, threads_for(a.nrows() * a.ncols() * b.ncols()));
}

pub fn product<T: ComplexField>(a: MatRef<T>, b: MatRef<T>) -> Mat<T> {
    let mut out = Mat::zeros(a.nrows(), b.ncols());
    add_product(out.as_mut(), a, b, T::one_impl());
    out
}

pub fn column<T>(values: &[T]) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub fn apply<T: ComplexField>(a: MatRef<T>, x: &[T]) -> Vec<T> {
    product(a, column(x)).col_as_slice(0).to_vec()
}

pub fn solve<T: ComplexField>(a: MatRef<T>, b: MatRef<T>) -> Mat<T> {
    a.partial_piv_lu().solve(b)
}

pub fn row_sums(a: MatRef<f64>) -> Vec<f64> {
    apply(a, &vec![1.0; a.ncols()])
}

pub fn from_rows(rows: &[Vec<f64>]) -> Mat<f64> {
    Mat::from_fn(rows.len(), rows.first().map_or(0, Vec::len), |i, j| rows[i][j])
}
