//! Tall dense matrices: some vectors of one length, end to end.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

/// The rows that one task takes. The sums do not depend on the number of threads.
const ROWS_PER_TASK: usize = 4096;

#[derive(Clone)]
pub struct Columns {
    pub length: usize,
    pub values: Vec<f64>,
}

impl Columns {
    pub fn empty(length: usize) -> Self {
        Self {
            length,
            values: Vec::new(),
        }
    }

    pub fn count(&self) -> usize {
        self.values.len() / self.length
    }

    pub fn column(&self, index: usize) -> &[f64] {
        &self.values[index * self.length..][..self.length]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks(self.length)
    }

    /// Appends one vector, or several.
    pub fn push(&mut self, columns: &[f64]) {
        self.values.extend_from_slice(columns);
    }

    pub fn map(&self, mut apply: impl FnMut(&[f64]) -> Vec<f64>) -> Self {
        let mut values = Vec::with_capacity(self.values.len());
        for column in self.iter() {
            values.extend(apply(column));
        }
        Self {
            length: self.length,
            values,
        }
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.length, self.count())
    }

    /// Aᵀ B.
    pub fn inner_products(&self, other: &Self) -> Mat<f64> {
        let of_rows = |first: usize| {
            let rows = ROWS_PER_TASK.min(self.length - first);
            let left = self.view().subrows(first, rows);
            product(left.transpose(), other.view().subrows(first, rows))
        };
        let firsts: Vec<usize> = (0..self.length).step_by(ROWS_PER_TASK).collect();
        let mut sum = Mat::zeros(self.count(), other.count());
        for batch in firsts.chunks(4 * rayon::current_num_threads()) {
            for part in batch
                .par_iter()
                .map(|&first| of_rows(first))
                .collect::<Vec<_>>()
            {
                sum += part;
            }
        }
        sum
    }

    /// A C.
    pub fn combinations(&self, coefficients: MatRef<f64>) -> Self {
        let mut result = Self {
            length: self.length,
            values: vec![0.0; self.length * coefficients.ncols()],
        };
        result.add_combinations(1.0, self, coefficients);
        result
    }

    /// A ← A + β B C.
    pub fn add_combinations(&mut self, beta: f64, other: &Self, coefficients: MatRef<f64>) {
        let count = self.count();
        let mut rest = MatMut::from_column_major_slice_mut(&mut self.values, self.length, count);
        let mut tasks = Vec::new();
        for first in (0..self.length).step_by(ROWS_PER_TASK) {
            let rows = ROWS_PER_TASK.min(self.length - first);
            let own;
            (own, rest) = rest.split_at_row_mut(rows);
            tasks.push((own, other.view().subrows(first, rows)));
        }
        tasks
            .into_par_iter()
            .for_each(|(own, other)| matmul(own, Accum::Add, other, coefficients, beta, Par::Seq));
    }
}

/// A B, on one thread.
pub fn product(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut result = Mat::zeros(a.nrows(), b.ncols());
    matmul(result.as_mut(), Accum::Replace, a, b, 1.0, Par::Seq);
    result
}
