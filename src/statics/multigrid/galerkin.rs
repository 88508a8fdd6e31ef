//! The matrix of a coarse level, Pᵀ K P. It is formed one row at a time, so that no K P is ever stored.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::prolongation::Prolongation;
use crate::statics::algebra::matrix::{Block, Matrix};
use crate::util::lists::Lists;

/// The rows that are formed at a time, which bounds the memory.
const BATCH: usize = 1024;

/// Blocks that are summed by their nodes, in the order of their first use.
struct Sums<const R: usize, const C: usize> {
    places: FxHashMap<u32, u32>,
    blocks: Vec<(u32, [[f64; R]; C])>,
}

impl<const R: usize, const C: usize> Sums<R, C> {
    fn new() -> Self {
        Self {
            places: FxHashMap::default(),
            blocks: Vec::new(),
        }
    }

    fn clear(&mut self) {
        self.places.clear();
        self.blocks.clear();
    }

    /// Adds A B to a node's block. A is by columns, and `b` gives the entry of B in a row and a column.
    #[inline(always)]
    fn add_product<const K: usize>(
        &mut self,
        node: u32,
        a: &[[f64; R]; K],
        b: impl Fn(usize, usize) -> f64,
    ) {
        let place = *self.places.entry(node).or_insert_with(|| {
            self.blocks.push((node, [[0.0; R]; C]));
            self.blocks.len() as u32 - 1
        });
        for (c, sum) in self.blocks[place as usize].1.iter_mut().enumerate() {
            let mut column = *sum;
            for (k, a) in a.iter().enumerate() {
                let factor = b(k, c);
                for r in 0..R {
                    column[r] += a[r] * factor;
                }
            }
            *sum = column;
        }
    }
}

/// A row of Pᵀ K P, by way of that of Pᵀ K in `half`.
#[inline(always)]
fn row<const F: usize, const C: usize>(
    matrix: &Matrix,
    prolongation: &Prolongation<F, C>,
    coarse: usize,
    half: &mut Sums<C, F>,
) -> Vec<(u32, Block<C>)> {
    half.clear();
    for (node, transfer) in prolongation.column(coarse) {
        let transposed = transfer.map(|row| row.map(f64::from));
        for (other, block) in matrix.blocks::<F>(node) {
            half.add_product(other as u32, &transposed, |row, column| block[column][row]);
        }
    }
    let mut full = Sums::<C, C>::new();
    for (node, block) in &half.blocks {
        for (group, transfer) in &prolongation.rows[*node as usize] {
            full.add_product(*group, block, |row, column| transfer[row][column].into());
        }
    }
    full.blocks.sort_unstable_by_key(|(group, _)| *group);
    full.blocks
}

pub fn coarse_matrix<const F: usize, const C: usize>(
    matrix: &Matrix,
    prolongation: &Prolongation<F, C>,
) -> Matrix {
    let count = prolongation.coarse_nodes();
    let mut neighbours = Lists::default();
    let mut values = Vec::new();
    for first in (0..count).step_by(BATCH) {
        let form = |half: &mut Sums<C, F>, coarse| row(matrix, prolongation, coarse, half);
        let batch = (first..count.min(first + BATCH)).into_par_iter();
        for row in batch.map_init(Sums::new, form).collect::<Vec<_>>() {
            neighbours.push(row.iter().map(|(group, _)| *group));
            for (_, block) in &row {
                values.extend_from_slice(block.as_flattened());
            }
        }
    }
    Matrix::from_rows(C, neighbours, values)
}
