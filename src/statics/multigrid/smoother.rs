//! Chebyshev's iteration of the fourth kind (Lottes, 2023), on the inverse of a block diagonal.
//!
//! Each node is a block, but the *band* of the hard nodes is one block for all, and is factorised. Its functions are all
//! but dependent, or are tied by penalties, so that no iteration on single nodes would settle them.

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::Result;
use crate::statics::algebra::cholesky::Cholesky;
use crate::statics::algebra::conjugate_gradients::{ConjugateGradients, Preconditioner};
use crate::statics::algebra::matrix::{Block, Matrix};
use crate::statics::algebra::vectors::{add, combine, noise};

/// The products with the matrix in each smoothing.
const DEGREE: usize = 2;

/// The steps of Lanczos's method that estimate the greatest eigenvalue, and the margin for what they miss.
const LANCZOS_STEPS: usize = 12;
const MARGIN: f64 = 1.1;

/// What is added to a block's unit diagonal. The rotations of a group of nodes in a line are not independent.
const BLOCK_SHIFT: f64 = 1e-10;

/// The nodes that one task takes.
const NODES_PER_TASK: usize = 2048;

pub struct Smoother<const N: usize> {
    /// Of each node's own block; zero in the unknowns that are held.
    pub inverses: Vec<Block<N>>,
    band: Option<Cholesky>,
    /// The greatest eigenvalue of D⁻¹K, for the nodes' blocks alone and with the band's.
    pub greatest_of_nodes: f64,
    greatest: f64,
}

/// The inverse of a node's block on its free unknowns.
fn inverse<const N: usize>(matrix: &Matrix, node: usize, is_free: &[bool]) -> Block<N> {
    let Some((_, block)) = matrix.blocks::<N>(node).find(|&(other, _)| other == node) else {
        return [[0.0; N]; N];
    };
    let scales: [f64; N] = std::array::from_fn(|i| {
        if is_free[N * node + i] && block[i][i] > 0.0 {
            block[i][i].sqrt().recip()
        } else {
            0.0
        }
    });
    let scaled = nalgebra::SMatrix::<f64, N, N>::from_fn(|i, j| {
        if i == j {
            1.0 + BLOCK_SHIFT
        } else {
            block[j][i] * scales[i] * scales[j]
        }
    });
    let inverse = scaled
        .cholesky()
        .map_or(nalgebra::SMatrix::identity(), |factor| factor.inverse());
    std::array::from_fn(|j| std::array::from_fn(|i| inverse[(i, j)] * scales[i] * scales[j]))
}

/// The greatest eigenvalue of B K, from the tridiagonal matrix that conjugate gradients build (Saad, 2003, §6.7.3).
fn greatest_eigenvalue(matrix: &Matrix, precondition: Preconditioner) -> f64 {
    let start = |unknown: usize| noise(unknown) * matrix.diagonal(unknown).abs().sqrt();
    let residual = (0..matrix.unknowns()).into_par_iter().map(start).collect();
    let mut iteration = ConjugateGradients::new(matrix, precondition, residual);
    let exhausted = f64::EPSILON * iteration.energy;
    let mut u = vec![0.0; matrix.unknowns()];
    let mut tridiagonal = DMatrix::zeros(LANCZOS_STEPS + 1, LANCZOS_STEPS + 1);
    let mut steps = 0;
    while steps < LANCZOS_STEPS
        && iteration.energy > exhausted
        && let Some(step) = iteration.step(&mut u)
    {
        tridiagonal[(steps, steps)] += step.alpha.recip();
        tridiagonal[(steps + 1, steps)] = step.beta.abs().sqrt() / step.alpha;
        tridiagonal[(steps + 1, steps + 1)] = step.beta / step.alpha;
        steps += 1;
    }
    if steps == 0 || !tridiagonal.sum().is_finite() {
        return 1.0;
    }
    tridiagonal
        .view((0, 0), (steps, steps))
        .symmetric_eigenvalues()
        .max()
}

impl<const N: usize> Smoother<N> {
    /// `is_hard` is empty, or has an entry for each node.
    pub fn new(matrix: &Matrix, is_free: &[bool], is_hard: &[bool]) -> Result<Self> {
        let nodes = (0..matrix.functions()).into_par_iter();
        let mut smoother = Self {
            inverses: nodes.map(|node| inverse(matrix, node, is_free)).collect(),
            band: None,
            greatest_of_nodes: 0.0,
            greatest: 0.0,
        };
        smoother.greatest_of_nodes = greatest_eigenvalue(matrix, &|r| smoother.divide(r));
        smoother.greatest = smoother.greatest_of_nodes;
        if is_hard.contains(&true) {
            let in_band: Vec<bool> = (0..is_free.len())
                .map(|i| is_free[i] && is_hard[i / N])
                .collect();
            smoother.band = Some(Cholesky::new(matrix, &in_band, true)?);

            smoother.greatest = greatest_eigenvalue(matrix, &|r| smoother.divide(r));
        }
        Ok(smoother)
    }

    /// D⁻¹ r.
    fn divide(&self, residual: &[f64]) -> Vec<f64> {
        let (of_nodes, _) = residual.as_chunks::<N>();
        let divide = |(inverse, residual): (&Block<N>, &[f64; N])| -> [f64; N] {
            std::array::from_fn(|i| (0..N).map(|j| inverse[j][i] * residual[j]).sum())
        };
        let pairs = self
            .inverses
            .par_iter()
            .zip(of_nodes)
            .with_min_len(NODES_PER_TASK);
        let mut change = pairs.map(divide).collect::<Vec<_>>().into_flattened();
        if let Some(band) = &self.band {
            band.apply(residual, &mut change, residual.len());
        }
        change
    }

    /// Adds to `u` what damps its error. Gives the last change, which the `residual` does not yet allow for.
    pub fn smooth(&self, matrix: &Matrix, u: &mut [f64], residual: &mut [f64]) -> (f64, Vec<f64>) {
        let bound = MARGIN * self.greatest;
        let mut scale = 4.0 / (3.0 * bound);
        let mut change = self.divide(residual);
        add(u, scale, &change);
        for step in 1..DEGREE {
            matrix.add_product(residual, -scale, &change);
            let k = step as f64;
            let kept = scale * (2.0 * k - 1.0) / (2.0 * k + 3.0);
            let added = (8.0 * k + 4.0) / ((2.0 * k + 3.0) * bound);
            combine(&mut change, kept, added, &self.divide(residual));
            scale = 1.0;
            add(u, scale, &change);
        }
        (scale, change)
    }
}
