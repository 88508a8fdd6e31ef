//! Sparse Cholesky on the free unknowns, ordered by nested dissection (George, 1973).

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::matrix::Matrix;
use super::vectors::add;
use crate::parallel::graph;
use crate::util::limits::check_memory;
use crate::util::lists::Lists;
use crate::{Error, Result};

/// What is added to the unit diagonal, in turn, until it factorises. Functions on slivers and branch functions are
/// all but dependent; iterative refinement takes the shift out again.
const SHIFTS: [f64; 4] = [1e-14, 1e-12, 1e-10, 1e-8];

/// Refinement ends after so many rounds, when a round leaves more than this share of the residual, or at rounding.
const MOST_ROUNDS: usize = 100;
const STALLED: f64 = 0.8;
const ROUNDING: f64 = 1e-14;

/// A residual that stays above this share of the first shows a mechanism.
const BALANCED: f64 = 1e-3;

/// The bytes that ordering and factorising need for each entry of the matrix.
const ENTRY_BYTES: f64 = 48.0;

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

/// The upper triangle of the scaled matrix, by columns. Each column ends with its diagonal.
struct UpperTriangle {
    starts: Vec<usize>,
    rows: Vec<usize>,
    entries: Vec<f64>,
}

impl UpperTriangle {
    fn new(matrix: &Matrix, free: &[usize], scales: &[f64]) -> Self {
        let mut numbers = vec![usize::MAX; matrix.unknowns()];
        for (number, &unknown) in free.iter().enumerate() {
            numbers[unknown] = number;
        }
        let mut upper = Self {
            starts: vec![0],
            rows: Vec::new(),
            entries: Vec::new(),
        };
        for (column, &unknown) in free.iter().enumerate() {
            let numbered = matrix.row(unknown).map(|(other, k)| (numbers[other], k));
            let mut entries: Vec<_> = numbered.filter(|&(row, _)| row <= column).collect();
            entries.sort_unstable_by_key(|&(row, _)| row);
            for (row, k) in entries {
                upper.rows.push(row);
                upper.entries.push(k * scales[row] * scales[column]);
            }
            upper.starts.push(upper.rows.len());
        }
        upper
    }
}

/// 1/√K of an unknown's diagonal.
fn scale(matrix: &Matrix, unknown: usize) -> f64 {
    let k = matrix.diagonal(unknown);
    if k > 0.0 { k.sqrt().recip() } else { 0.0 }
}

impl Cholesky {
    /// With `dependent`, the matrix is known to be all but singular.
    pub fn new(matrix: &Matrix, is_free: &[bool], dependent: bool) -> Result<Self> {
        let free = ordered(matrix, is_free)?;
        let scales: Vec<f64> = free.iter().map(|&unknown| scale(matrix, unknown)).collect();
        let UpperTriangle {
            starts,
            rows,
            mut entries,
        } = UpperTriangle::new(matrix, &free, &scales);

        // Find the pattern of the factor. The unknowns are in order already.
        let count = free.len();
        let identity: Vec<usize> = (0..count).collect();
        let pattern = SymbolicSparseColMatRef::new_checked(count, count, &starts, None, &rows);
        let order = SymmetricOrdering::Custom(PermRef::new_checked(&identity, &identity, count));
        let symbolic = factorize_symbolic_cholesky(pattern, Side::Upper, order, Default::default())
            .map_err(|error| {
                Error::failed(format!(
                    "the stiffness matrix could not be analysed: {error}"
                ))
            })?;
        let bytes = 8.0 * symbolic.len_val() as f64 + ENTRY_BYTES * rows.len() as f64;
        check_memory(bytes, "the factor of the stiffness matrix")?;

        // Find its values, with the least shift that serves.
        let mut values = vec![0.0; symbolic.len_val()];
        let mut scratch = MemBuffer::new(
            symbolic.factorize_numeric_llt_scratch::<f64>(parallelism(), Default::default()),
        );
        for shift in &SHIFTS[usize::from(dependent)..] {
            for &end in &starts[1..] {
                entries[end - 1] = 1.0 + shift;
            }
            let upper = SparseColMatRef::new(pattern, &entries);
            let stack = MemStack::new(&mut scratch);
            let factor = symbolic.factorize_numeric_llt(
                &mut values,
                upper,
                Side::Upper,
                Default::default(),
                parallelism(),
                stack,
                Default::default(),
            );
            if factor.is_ok() {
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

    /// Sets the free unknowns of `u` to K⁻¹ f. Each slice holds vectors of one length, end to end.
    pub fn apply(&self, forces: &[f64], u: &mut [f64], length: usize) {
        let count = forces.len() / length;
        let mut scaled = Vec::with_capacity(count * self.free.len());
        for vector in forces.chunks(length) {
            scaled.extend(
                self.free
                    .iter()
                    .zip(&self.scales)
                    .map(|(&i, scale)| vector[i] * scale),
            );
        }
        if scaled.is_empty() {
            return;
        }
        let mut scratch =
            MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(count, Par::Seq));
        let columns = MatMut::from_column_major_slice_mut(&mut scaled, self.free.len(), count);
        LltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            columns,
            Par::Seq,
            MemStack::new(&mut scratch),
        );
        for (vector, scaled) in u.chunks_mut(length).zip(scaled.chunks(self.free.len())) {
            for ((&i, scale), value) in self.free.iter().zip(&self.scales).zip(scaled) {
                vector[i] = value * scale;
            }
        }
    }

    /// Changes the free unknowns of `u` until K u = f holds for them. Gives the rounds, unless it cannot be made to.
    pub fn solve(&self, matrix: &Matrix, forces: &[f64], u: &mut [f64]) -> Option<usize> {
        let mut first = 0.0;
        let mut last = f64::INFINITY;
        let mut rounds = 0;
        while rounds < MOST_ROUNDS {
            let mut residual = forces.to_vec();
            matrix.add_product(&mut residual, -1.0, u);
            let scaled = self
                .free
                .iter()
                .zip(&self.scales)
                .map(|(&i, scale)| residual[i] * scale);
            let norm = scaled.fold(0.0_f64, |most, r| most.max(r.abs()));
            if rounds == 0 {
                first = norm;
            }
            let has_stalled = norm > STALLED * last;
            last = norm;
            if has_stalled || norm <= ROUNDING * first {
                break;
            }
            let mut change = vec![0.0; u.len()];
            self.apply(&residual, &mut change, u.len());
            add(u, 1.0, &change);
            rounds += 1;
        }
        (last <= BALANCED * first).then_some(rounds)
    }
}
