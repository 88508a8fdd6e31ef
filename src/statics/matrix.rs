//! The stiffness matrix in block-sparse rows, and its assembly.

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::util::lists::Lists;

/// The items whose matrices are formed at a time, which bounds the memory.
const BATCH: usize = 512;

/// A dense matrix on the unknowns of some functions.
#[derive(Clone)]
pub struct Contribution {
    pub functions: Vec<usize>,
    pub matrix: DMatrix<f64>,
}

pub struct Matrix {
    pub dim: usize,
    /// The functions that each function is coupled to, in rising order; none if it has no material.
    pub neighbours: Lists<u32>,
    /// A block for each neighbour, by rows.
    values: Vec<f64>,
}

impl Matrix {
    /// A zero matrix with room for each set of functions to be coupled.
    pub fn new(dim: usize, functions: usize, cliques: &Lists<u32>) -> Self {
        let members = (0..cliques.count()).flat_map(|clique| {
            cliques[clique]
                .iter()
                .map(move |&function| (function as usize, clique as u32))
        });
        let cliques_of = Lists::grouped(functions, members);
        let row = |function: usize| {
            let mut row: Vec<u32> = cliques_of[function]
                .iter()
                .flat_map(|&clique| &cliques[clique as usize])
                .copied()
                .collect();
            row.sort_unstable();
            row.dedup();
            row.shrink_to_fit();
            row
        };
        let neighbours: Lists<u32> = (0..functions)
            .into_par_iter()
            .map(row)
            .collect::<Vec<_>>()
            .into_iter()
            .collect();
        Self {
            dim,
            values: vec![0.0; dim * dim * neighbours.items().len()],
            neighbours,
        }
    }

    pub fn unknowns(&self) -> usize {
        self.dim * self.neighbours.count()
    }

    /// Adds a matrix for each item. They are formed in parallel and added in order, so the sum is repeatable.
    pub fn assemble<T: Sync>(&mut self, items: &[T], form: impl Fn(&T) -> Contribution + Sync) {
        let mut formed = Vec::new();
        // One batch is added while the next is formed, so an empty one comes last.
        for batch in items.chunks(BATCH).chain([&[][..]]) {
            let form_next = || batch.par_iter().map(&form).collect();
            let add_last = || {
                formed
                    .iter()
                    .for_each(|contribution| self.add(contribution))
            };
            (formed, _) = rayon::join(form_next, add_last);
        }
    }

    fn add(&mut self, Contribution { functions, matrix }: &Contribution) {
        let dim = self.dim;
        for (a, &row) in functions.iter().enumerate() {
            for (b, &column) in functions.iter().enumerate() {
                let place =
                    self.neighbours[row].partition_point(|&other| (other as usize) < column);
                let entry = self.neighbours.starts()[row] + place;
                let block = &mut self.values[dim * dim * entry..][..dim * dim];
                for (i, values) in block.chunks_mut(dim).enumerate() {
                    for (j, value) in values.iter_mut().enumerate() {
                        *value += matrix[(dim * b + j, dim * a + i)];
                    }
                }
            }
        }
    }

    /// The entries of an unknown's row, in rising order of their columns.
    pub fn row(&self, unknown: usize) -> impl Iterator<Item = (usize, f64)> {
        let dim = self.dim;
        let function = unknown / self.dim;
        let i = unknown % self.dim;
        let blocks = self.neighbours[function]
            .iter()
            .zip(self.values[dim * dim * self.neighbours.starts()[function]..].chunks(dim * dim));
        blocks.flat_map(move |(&other, block)| {
            (0..dim).map(move |j| (dim * other as usize + j, block[dim * i + j]))
        })
    }

    pub fn times(&self, u: &[f64]) -> Vec<f64> {
        (0..self.unknowns())
            .into_par_iter()
            .with_min_len(256)
            .map(|unknown| self.row(unknown).map(|(column, k)| k * u[column]).sum())
            .collect()
    }
}
