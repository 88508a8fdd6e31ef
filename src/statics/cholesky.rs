//! Sparse Cholesky on the free unknowns, ordered by nested dissection.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::matrix::Matrix;
use crate::parallel::graph;
use crate::util::limits::check_memory;
use crate::util::lists::Lists;
use crate::{Error, Result};

/// What is added to the unit diagonal, in turn, until it factorises. Functions on slivers and branch functions are
/// all but dependent; iterative refinement takes the shift out again.
const SHIFTS: [f64; 4] = [1e-14, 1e-12, 1e-10, 1e-8];

pub struct Cholesky {
    /// The free unknowns, and 1/√K of each one's diagonal.
    free: Vec<usize>,
    scales: Vec<f64>,
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
}

fn parallelism() -> Par {
    if rayon::current_num_threads() > 1 {
        Par::rayon(0)
    } else {
        Par::Seq
    }
}

/// The free unknowns in the order of their elimination.
fn ordered(matrix: &Matrix, is_free: &[bool]) -> Result<Vec<usize>> {
    let unknowns = |function: usize| {
        (matrix.dim * function..matrix.dim * (function + 1)).filter(|&unknown| is_free[unknown])
    };
    let functions: Vec<usize> = (0..matrix.neighbours.count())
        .filter(|&function| unknowns(function).next().is_some())
        .collect();
    let mut numbers = vec![None; matrix.neighbours.count()];
    for (number, &function) in functions.iter().enumerate() {
        numbers[function] = Some(number as u32);
    }
    let graph: Lists<u32> = functions
        .iter()
        .map(|&function| {
            matrix.neighbours[function]
                .iter()
                .filter_map(|&other| numbers[other as usize])
        })
        .collect();
    Ok(graph::nested_dissection(&graph)?
        .into_iter()
        .flat_map(|number| unknowns(functions[number]))
        .collect())
}

impl Cholesky {
    /// With `dependent`, the matrix is known to be all but singular.
    pub fn new(matrix: &Matrix, is_free: &[bool], dependent: bool) -> Result<Self> {
        let free = ordered(matrix, is_free)?;
        let mut numbers = vec![usize::MAX; is_free.len()];
        for (number, &unknown) in free.iter().enumerate() {
            numbers[unknown] = number;
        }
        let diagonal = |&unknown: &usize| {
            matrix
                .row(unknown)
                .find(|entry| entry.0 == unknown)
                .map_or(0.0, |entry| entry.1)
        };
        let scales: Vec<f64> = free
            .iter()
            .map(diagonal)
            .map(|k| if k > 0.0 { k.sqrt().recip() } else { 0.0 })
            .collect();
        let mut starts = vec![0];
        let mut rows = Vec::new();
        let mut entries = Vec::new();
        for (column, &unknown) in free.iter().enumerate() {
            let mut upper: Vec<_> = matrix
                .row(unknown)
                .map(|(other, k)| (numbers[other], k))
                .filter(|entry| entry.0 <= column)
                .collect();
            upper.sort_unstable_by_key(|entry| entry.0);
            rows.extend(upper.iter().map(|entry| entry.0));
            entries.extend(
                upper
                    .iter()
                    .map(|&(row, k)| k * scales[row] * scales[column]),
            );
            starts.push(rows.len());
        }
        let count = free.len();
        let identity = (0..free.len()).collect::<Vec<_>>();
        let pattern = SymbolicSparseColMatRef::new_checked(count, count, &starts, None, &rows);
        let order = SymmetricOrdering::Custom(PermRef::new_checked(&identity, &identity, count));
        let symbolic = factorize_symbolic_cholesky(pattern, Side::Upper, order, Default::default())
            .map_err(|error| {
                Error::failed(format!(
                    "the stiffness matrix could not be analysed: {error}"
                ))
            })?;
        check_memory(
            8.0 * symbolic.len_val() as f64 + 48.0 * rows.len() as f64,
            "the factor of the stiffness matrix",
        )?;
        let mut values = vec![0.0; symbolic.len_val()];
        let mut scratch = MemBuffer::new(
            symbolic.factorize_numeric_llt_scratch::<f64>(parallelism(), Default::default()),
        );
        for shift in &SHIFTS[usize::from(dependent)..] {
            for &end in starts[1..].iter() {
                entries[end - 1] = 1.0 + shift;
            }
            let upper = SparseColMatRef::new(pattern, &entries);
            let stack = MemStack::new(&mut scratch);
            if symbolic
                .factorize_numeric_llt(
                    &mut values,
                    upper,
                    Side::Upper,
                    Default::default(),
                    parallelism(),
                    stack,
                    Default::default(),
                )
                .is_ok()
            {
                return Ok(Self {
                    free,
                    scales,
                    symbolic,
                    values,
                });
            }
        }
        Err(
            Error::failed("the stiffness matrix is not positive definite")
                .help("look for tangled elements, or features much smaller than an element"),
        )
    }

    /// Changes the free unknowns of `u` until K u = f holds for them. False if it cannot be made to.
    pub fn solve(&self, matrix: &Matrix, forces: &[f64], u: &mut [f64]) -> bool {
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let mut first = None;
        let mut last = f64::INFINITY;
        for _ in 0..100 {
            let internal = matrix.times(u);
            let mut residual: Vec<f64> = self
                .free
                .iter()
                .zip(&self.scales)
                .map(|(&i, scale)| (forces[i] - internal[i]) * scale)
                .collect();
            let norm = residual.iter().fold(0.0_f64, |most, r| most.max(r.abs()));
            let count = residual.len();
            let first = *first.get_or_insert(norm);
            let stalled = norm > 0.8 * last;
            last = norm;
            if stalled || norm <= 1e-14 * first {
                break;
            }
            let column = MatMut::from_column_major_slice_mut(&mut residual, count, 1);
            LltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
                Conj::No,
                column,
                Par::Seq,
                MemStack::new(&mut scratch),
            );
            for ((&i, scale), change) in self.free.iter().zip(&self.scales).zip(residual) {
                u[i] += change * scale;
            }
        }
        first.is_some_and(|first| last <= 1e-3 * first)
    }
}
