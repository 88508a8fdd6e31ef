//! From a coarse level to a fine one: P = (I − ω D⁻¹K) T, where T gives each node the rigid motion of its group.
//!
//! A fine node has `F` unknowns and a coarse one `C`: its translations, and then any rotations.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::aggregation::Aggregates;
use super::smoother::Smoother;
use crate::Point;
use crate::statics::algebra::matrix::Matrix;
use crate::statics::freedom::motions::motions_in;
use crate::util::lists::Lists;

/// ω times the greatest eigenvalue of D⁻¹K. It gives the coarse functions about the least energy.
const DAMPING: f64 = 4.0 / 3.0;

/// The rows that are formed at a time, which bounds the memory, and that one task applies.
const BATCH: usize = 1 << 14;
const ROWS_PER_TASK: usize = 256;

/// A block of P, by rows. Single precision halves its memory; any P gives a valid coarse level.
pub type Transfer<const F: usize, const C: usize> = [[f32; C]; F];

pub struct Prolongation<const F: usize, const C: usize> {
    /// For each fine node, some coarse ones with their blocks.
    pub rows: Lists<(u32, Transfer<F, C>)>,
    /// For each coarse node, some fine ones with the places of their blocks in `rows`.
    columns: Lists<(u32, u32)>,
}

/// T, the tentative prolongation.
pub struct Tentative<'a> {
    pub aggregates: &'a Aggregates,
    pub positions: &'a [Option<Point>],
    pub is_free: &'a [bool],
}

impl Tentative<'_> {
    /// A node's group, and what each of the group's motions does to each of the node's unknowns.
    #[inline(always)]
    fn block<const F: usize, const C: usize>(&self, node: usize) -> Option<(u32, [[f64; C]; F])> {
        // A rigid body has 1, 3 or 6 motions in one, two or three dimensions.
        let dim = const { C / 3 + 1 };
        let motions = const { motions_in(C / 3 + 1) };
        let group = self.aggregates.of_node[node]?;
        let offset = self.positions[node]? - self.aggregates.centers[group as usize];
        let velocities: [Point; C] = std::array::from_fn(|c| motions[c].velocity(&offset));
        let row = |f: usize| match (self.is_free[F * node + f], f < dim) {
            (false, _) => [0.0; C],
            (true, true) => velocities.map(|velocity| velocity[f]),
            (true, false) => std::array::from_fn(|c| f64::from(c == f)),
        };
        Some((group, std::array::from_fn(row)))
    }
}

/// sum ← sum + β A B, for A by columns and the others by rows.
#[inline(always)]
fn add_product<const F: usize, const C: usize>(
    sum: &mut [[f64; C]; F],
    beta: f64,
    a: &[[f64; F]; F],
    b: &[[f64; C]; F],
) {
    for (column, b_row) in a.iter().zip(b) {
        for (sum_row, entry) in sum.iter_mut().zip(column) {
            for c in 0..C {
                sum_row[c] += beta * entry * b_row[c];
            }
        }
    }
}

fn smoothed_row<const F: usize, const C: usize>(
    matrix: &Matrix,
    smoother: &Smoother<F>,
    tentative: &Tentative,
    node: usize,
) -> Vec<(u32, Transfer<F, C>)> {
    if !tentative.is_free[F * node..][..F].contains(&true) {
        return Vec::new();
    }

    // The node's row of K T.
    let mut forces: SmallVec<[(u32, [[f64; C]; F]); 8]> = SmallVec::new();
    for (other, block) in matrix.blocks::<F>(node) {
        let Some((group, motion)) = tentative.block::<F, C>(other) else {
            continue;
        };
        let place = forces
            .iter()
            .position(|(known, _)| *known == group)
            .unwrap_or(forces.len());
        if place == forces.len() {
            forces.push((group, [[0.0; C]; F]));
        }
        add_product(&mut forces[place].1, 1.0, block, &motion);
    }

    let own = tentative.block::<F, C>(node);
    let omega = DAMPING / smoother.greatest_of_nodes;
    let smoothed = |(group, force): &(u32, [[f64; C]; F])| {
        let mut block = own
            .filter(|(own, _)| own == group)
            .map_or([[0.0; C]; F], |(_, motion)| motion);
        add_product(&mut block, -omega, &smoother.inverses[node], force);
        (*group, block.map(|row| row.map(|entry| entry as f32)))
    };
    forces.iter().map(smoothed).collect()
}

impl<const F: usize, const C: usize> Prolongation<F, C> {
    pub fn new(matrix: &Matrix, smoother: &Smoother<F>, tentative: &Tentative) -> Self {
        let nodes = matrix.functions();
        let mut rows = Lists::default();
        for first in (0..nodes).step_by(BATCH) {
            let batch = (first..nodes.min(first + BATCH)).into_par_iter();
            let formed: Vec<_> = batch
                .map(|node| smoothed_row(matrix, smoother, tentative, node))
                .collect();
            for row in formed {
                rows.push(row);
            }
        }
        let entries = (0..nodes).flat_map(|node| {
            let places = rows.starts()[node] as u32..;
            rows[node]
                .iter()
                .zip(places)
                .map(move |((group, _), place)| (*group as usize, (node as u32, place)))
        });
        let columns = Lists::grouped(tentative.aggregates.centers.len(), entries);
        Self { rows, columns }
    }

    pub fn coarse_nodes(&self) -> usize {
        self.columns.count()
    }

    /// The fine nodes that a coarse one moves, with their blocks.
    pub fn column(&self, coarse: usize) -> impl Iterator<Item = (usize, &Transfer<F, C>)> {
        self.columns[coarse]
            .iter()
            .map(|&(node, place)| (node as usize, &self.rows.items()[place as usize].1))
    }

    /// Pᵀ r.
    pub fn restrict(&self, residual: &[f64]) -> Vec<f64> {
        let (residual, _) = residual.as_chunks::<F>();
        let of_node = |coarse: usize| {
            let mut sum = [0.0; C];
            for (node, block) in self.column(coarse) {
                for (row, force) in block.iter().zip(&residual[node]) {
                    for c in 0..C {
                        sum[c] += f64::from(row[c]) * force;
                    }
                }
            }
            sum
        };
        (0..self.coarse_nodes())
            .into_par_iter()
            .map(of_node)
            .collect::<Vec<_>>()
            .into_flattened()
    }

    /// P u.
    pub fn prolong(&self, coarse: &[f64]) -> Vec<f64> {
        let (coarse, _) = coarse.as_chunks::<C>();
        let of_node = |node: usize| {
            let mut sums = [[0.0; C]; F];
            for (group, block) in &self.rows[node] {
                let motion = &coarse[*group as usize];
                for (sums, row) in sums.iter_mut().zip(block) {
                    for c in 0..C {
                        sums[c] += f64::from(row[c]) * motion[c];
                    }
                }
            }
            sums.map(|sums| sums.iter().sum::<f64>())
        };
        let nodes = (0..self.rows.count())
            .into_par_iter()
            .with_min_len(ROWS_PER_TASK);
        nodes.map(of_node).collect::<Vec<_>>().into_flattened()
    }
}
