//! Two questions about a small symmetric matrix: whether it is definite, and its greatest eigenvalue.

use crate::util::batch::{Batch, vectorized};

/// A column whose squared length is below this, in a matrix whose greatest entry is 1, is zero but for rounding.
const NEGLIGIBLE_SQUARE: f64 = 1e-60;

/// Each round of the search for an eigenvalue keeps a ninth of its range, so these reach the last bit.
const SEARCH_ROUNDS: usize = 17;

pub struct Symmetric {
    size: usize,
    /// The batches of a column. Those past the last row are filled with zeros.
    height: usize,
    columns: Vec<Batch>,
}

#[inline(always)]
fn entry(column: &[Batch], row: usize) -> f64 {
    column[row / Batch::LEN].0[row % Batch::LEN]
}

#[inline(always)]
fn entry_mut(column: &mut [Batch], row: usize) -> &mut f64 {
    &mut column[row / Batch::LEN].0[row % Batch::LEN]
}

#[inline(always)]
fn dot(first: &[Batch], second: &[Batch]) -> f64 {
    let mut sum = Batch::ZERO;
    for (a, b) in first.iter().zip(second) {
        sum += *a * *b;
    }
    sum.sum()
}

#[inline(always)]
fn add_scaled(sum: &mut [Batch], more: &[Batch], factor: f64) {
    for (sum, more) in sum.iter_mut().zip(more) {
        *sum += *more * factor;
    }
}

#[inline(always)]
fn scale(column: &mut [Batch], factor: f64) {
    for batch in column {
        *batch = *batch * factor;
    }
}

impl Symmetric {
    /// From the entry of each row and column on or below the diagonal.
    pub fn new(size: usize, lower: impl Fn(usize, usize) -> f64) -> Self {
        let height = size.div_ceil(Batch::LEN);
        let mut columns = vec![Batch::ZERO; size * height];
        for (index, column) in columns.chunks_exact_mut(height).enumerate() {
            for row in index..size {
                *entry_mut(column, row) = lower(row, index);
            }
        }
        Self {
            size,
            height,
            columns,
        }
    }

    /// Whether it has a Cholesky factor, and so is definite.
    pub fn has_factor(mut self) -> bool {
        vectorized(
            #[inline(always)]
            || self.factorize(),
        )
    }

    #[inline(always)]
    fn factorize(&mut self) -> bool {
        let height = self.height;
        for step in 0..self.size {
            let (pivot_column, later) = self.columns[step * height..].split_at_mut(height);
            let pivot = entry(pivot_column, step);
            if pivot <= 0.0 || pivot.is_nan() {
                return false;
            }
            scale(pivot_column, pivot.sqrt().recip());
            for index in step + 1..self.size {
                let first = index / Batch::LEN;
                let column = &mut later[(index - step - 1) * height..][first..height];
                add_scaled(column, &pivot_column[first..], -entry(pivot_column, index));
            }
        }
        true
    }

    pub fn greatest_eigenvalue(mut self) -> f64 {
        let entries = self.columns.iter().map(|batch| batch.abs());
        let greatest = entries.fold(Batch::splat(f64::MIN_POSITIVE), Batch::max);
        let unit = greatest.0.into_iter().fold(0.0, f64::max);
        scale(&mut self.columns, unit.recip());
        self.mirror();
        unit * vectorized(
            #[inline(always)]
            || greatest_of_tridiagonal(&self.tridiagonal()),
        )
    }

    /// Fills the upper triangle.
    fn mirror(&mut self) {
        for column in 0..self.size {
            for row in 0..column {
                let below = entry(&self.columns[row * self.height..], column);
                *entry_mut(&mut self.columns[column * self.height..], row) = below;
            }
        }
    }

    /// The rows of a tridiagonal matrix with the same eigenvalues, by Householder's reflections.
    #[inline(always)]
    fn tridiagonal(&mut self) -> Vec<Row> {
        let height = self.height;
        let mut rows = Vec::with_capacity(self.size);
        let mut product = vec![Batch::ZERO; height];
        for step in 0..self.size {
            let (normal, later) = self.columns[step * height..].split_at_mut(height);
            let diagonal = entry(normal, step);
            for row in 0..=step {
                *entry_mut(normal, row) = 0.0;
            }
            let below_squared = dot(normal, normal);
            rows.push(Row {
                diagonal,
                below_squared,
            });
            if below_squared > NEGLIGIBLE_SQUARE {
                // The mirror between the column and its first axis, with |v|² = 2.
                let length = below_squared.sqrt();
                let first = entry(normal, step + 1);
                *entry_mut(normal, step + 1) += length.copysign(first);
                scale(normal, (length * (length + first.abs())).sqrt().recip());
                reflect(later, step + 1, normal, &mut product);
            }
        }
        rows
    }
}

/// A ← (I − v vᵀ) A (I − v vᵀ) = A − v qᵀ − q vᵀ, where q = A v − ½ (vᵀA v) v, for the rows and `columns` from `start` on.
#[inline(always)]
fn reflect(columns: &mut [Batch], start: usize, v: &[Batch], q: &mut [Batch]) {
    let height = v.len();
    let first = start / Batch::LEN;
    q.fill(Batch::ZERO);
    for (index, column) in (start..).zip(columns.chunks_exact(height)) {
        add_scaled(&mut q[first..], &column[first..], entry(v, index));
    }
    add_scaled(q, v, -dot(v, q) / 2.0);
    for (index, column) in (start..).zip(columns.chunks_exact_mut(height)) {
        let of_v = entry(v, index);
        let of_q = entry(q, index);
        for batch in first..height {
            column[batch] -= v[batch] * of_q + q[batch] * of_v;
        }
    }
}

/// A row of a symmetric tridiagonal matrix.
struct Row {
    diagonal: f64,
    below_squared: f64,
}

/// A shift s is above every eigenvalue of T if all pivots of s I − T are positive. Each round tries a batch of shifts,
/// starting between the greatest diagonal entry and Gershgorin's bound.
#[inline(always)]
fn greatest_of_tridiagonal(rows: &[Row]) -> f64 {
    const STEPS: Batch = Batch([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]);
    let mut low = f64::NEG_INFINITY;
    let mut widest = 0.0_f64;
    for row in rows {
        low = low.max(row.diagonal);
        widest = widest.max(row.below_squared);
    }
    let mut high = low + 2.0 * widest.sqrt();
    for _ in 0..SEARCH_ROUNDS {
        let shifts = STEPS * ((high - low) / (Batch::LEN + 1) as f64) + low;
        let mut least_pivot = Batch::splat(f64::INFINITY);
        let mut eliminated = Batch::ZERO;
        for row in rows {
            let pivot = shifts - row.diagonal - eliminated;
            least_pivot = least_pivot.min(pivot);
            eliminated = Batch::splat(row.below_squared) / pivot;
        }
        for lane in 0..Batch::LEN {
            if least_pivot.0[lane] > 0.0 {
                high = shifts.0[lane];
                break;
            }
            low = shifts.0[lane];
        }
    }
    high
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use proptest::prelude::*;

    use super::*;

    fn of(matrix: &DMatrix<f64>) -> Symmetric {
        Symmetric::new(matrix.nrows(), |row, column| matrix[(row, column)])
    }

    proptest! {
        #[test]
        fn both_answers_are_those_of_a_full_decomposition(
            size in 1..=81_usize,
            rank in 1..=81_usize,
            exponent in -150..150,
            entries in prop::collection::vec(-1.0..1.0_f64, 81 * 81),
        ) {
            let factor = DMatrix::from_column_slice(size, rank, &entries[..size * rank]);
            let matrix = &factor * factor.transpose() * 10_f64.powi(exponent);
            let greatest = matrix.symmetric_eigenvalues().max();
            prop_assert!((of(&matrix).greatest_eigenvalue() / greatest - 1.0).abs() < 1e-13);

            let slack = |share: f64| DMatrix::identity(size, size) * (share * greatest) - &matrix;
            prop_assert!(of(&slack(1.0 + 1e-12)).has_factor());
            prop_assert!(!of(&slack(1.0 - 1e-12)).has_factor());
        }
    }

    #[test]
    fn a_diagonal_matrix_needs_no_reflection() {
        let diagonal = |row: usize, column: usize| f64::from(row == column) * [1.0, 4.0, -8.0][row];
        assert_eq!(Symmetric::new(3, diagonal).greatest_eigenvalue(), 4.0);
        assert_eq!(Symmetric::new(3, |_, _| 0.0).greatest_eigenvalue(), 0.0);
        assert!(!Symmetric::new(3, |_, _| f64::NAN).has_factor());
    }
}
