//! The levels, and one cycle through them.

use super::aggregation::Aggregates;
use super::galerkin::coarse_matrix;
use super::prolongation::{Prolongation, Tentative};
use super::smoother::Smoother;

use crate::statics::algebra::cholesky::Cholesky;
use crate::statics::algebra::matrix::Matrix;

use crate::statics::algebra::vectors::add;
use crate::{Point, Result};

/// A level is factorised if it has at most this many unknowns, or this share of those of the finest. That takes a few
/// per cent of the time, and spares the coarsest levels, which follow bending worst.
const COARSEST: usize = 6000;
const COARSEST_SHARE: f64 = 0.01;

/// So is one that keeps more than this share of the nodes before it, since its couplings are too weak to gather more.
const STALLED: f64 = 0.7;

/// A level is visited twice, as in a W-cycle, if it has at most this share of the entries of the one before it.
const TWICE: f64 = 0.3;

/// What multigrid needs to know of a matrix's functions.
pub struct Nodes<'a> {
    pub dim: usize,
    /// None for a function that takes no part in rigid motions.
    pub positions: Vec<Option<Point>>,
    /// By unknown.
    pub is_free: &'a [bool],
    /// Those that the smoother solves for together; it may be empty.
    pub is_hard: Vec<bool>,
}

/// A level with `F` unknowns to a node, and all those below it, which have `C`.
struct Level<const F: usize, const C: usize> {
    smoother: Smoother<F>,
    prolongation: Prolongation<F, C>,
    coarse: Coarse<C>,
}

enum Coarse<const C: usize> {
    Factorised(Cholesky),
    Cycled {
        matrix: Matrix,
        level: Box<Level<C, C>>,
        visits: usize,
    },
}

impl<const F: usize, const C: usize> Level<F, C> {
    fn new(matrix: &Matrix, nodes: &Nodes, coarsest: usize) -> Result<Self> {
        let smoother = Smoother::new(matrix, nodes.is_free, &nodes.is_hard)?;

        let aggregates = Aggregates::new::<F>(matrix, nodes.dim, &nodes.positions);

        let tentative = Tentative {
            aggregates: &aggregates,
            positions: &nodes.positions,
            is_free: nodes.is_free,
        };
        let prolongation = Prolongation::new(matrix, &smoother, &tentative);
        let coarse = Coarse::new(
            coarse_matrix(matrix, &prolongation),
            matrix,
            aggregates,
            nodes.dim,
            coarsest,
        )?;

        Ok(Self {
            smoother,
            prolongation,
            coarse,
        })
    }

    /// Close to K⁻¹ f: it smooths, corrects from the levels below, and smooths again.
    fn cycle(&self, matrix: &Matrix, forces: &[f64]) -> Vec<f64> {
        let mut u = vec![0.0; forces.len()];
        let mut residual = forces.to_vec();
        let (scale, change) = self.smoother.smooth(matrix, &mut u, &mut residual);
        matrix.add_product(&mut residual, -scale, &change);
        drop(change);

        let coarse = self.coarse.solve(self.prolongation.restrict(&residual));
        let correction = self.prolongation.prolong(&coarse);
        add(&mut u, 1.0, &correction);
        matrix.add_product(&mut residual, -1.0, &correction);
        drop(correction);

        self.smoother.smooth(matrix, &mut u, &mut residual);
        u
    }
}

impl<const C: usize> Coarse<C> {
    fn new(
        matrix: Matrix,
        finer: &Matrix,
        aggregates: Aggregates,
        dim: usize,
        coarsest: usize,
    ) -> Result<Self> {
        let is_free: Vec<bool> = (0..matrix.unknowns())
            .map(|unknown| matrix.diagonal(unknown) > 0.0)
            .collect();
        let has_stalled = matrix.functions() as f64 > STALLED * finer.functions() as f64;
        if matrix.unknowns() <= coarsest || has_stalled {
            return Cholesky::new(&matrix, &is_free, true).map(Self::Factorised);
        }
        let nodes = Nodes {
            dim,
            positions: aggregates.centers.into_iter().map(Some).collect(),
            is_free: &is_free,
            is_hard: Vec::new(),
        };
        let is_cheap = matrix.entries() as f64 <= TWICE * finer.entries() as f64;
        Ok(Self::Cycled {
            level: Box::new(Level::new(&matrix, &nodes, coarsest)?),
            matrix,
            visits: if is_cheap { 2 } else { 1 },
        })
    }

    fn solve(&self, mut forces: Vec<f64>) -> Vec<f64> {
        match self {
            Self::Factorised(factor) => {
                let mut u = vec![0.0; forces.len()];
                factor.apply(&forces, &mut u, forces.len().max(1));
                u
            }
            Self::Cycled {
                matrix,
                level,
                visits,
            } => {
                let mut u = level.cycle(matrix, &forces);
                if *visits > 1 {
                    matrix.add_product(&mut forces, -1.0, &u);
                    add(&mut u, 1.0, &level.cycle(matrix, &forces));
                }
                u
            }
        }
    }
}

/// The finest level in one, two and three dimensions.
enum Finest {
    Line(Level<1, 1>),
    Plane(Level<2, 3>),
    Solid(Level<3, 6>),
}

pub struct Multigrid(Finest);

impl Multigrid {
    pub fn new(matrix: &Matrix, nodes: &Nodes) -> Result<Self> {
        let free = nodes.is_free.iter().filter(|&&is_free| is_free).count();
        let coarsest = COARSEST.max((COARSEST_SHARE * free as f64) as usize);
        Ok(Self(match nodes.dim {
            1 => Finest::Line(Level::new(matrix, nodes, coarsest)?),
            2 => Finest::Plane(Level::new(matrix, nodes, coarsest)?),
            _ => Finest::Solid(Level::new(matrix, nodes, coarsest)?),
        }))
    }

    /// Close to K⁻¹ f at the free unknowns, and zero at the others.
    pub fn cycle(&self, matrix: &Matrix, forces: &[f64]) -> Vec<f64> {
        match &self.0 {
            Finest::Line(level) => level.cycle(matrix, forces),
            Finest::Plane(level) => level.cycle(matrix, forces),
            Finest::Solid(level) => level.cycle(matrix, forces),
        }
    }
}
