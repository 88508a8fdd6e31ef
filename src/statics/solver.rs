//! K u = f on the free unknowns: by Cholesky's factor, or by conjugate gradients with multigrid.

use std::sync::OnceLock;

use super::algebra::cholesky::Cholesky;
use super::algebra::conjugate_gradients::{ConjugateGradients, Progress};
use super::algebra::matrix::Matrix;
use super::choice::{SolverKind, choose_solver};
use super::multigrid::{Multigrid, Nodes};
use crate::model::{Model, Space};
use crate::scenario::{Analysis, SolverChoice};
use crate::util::text::short;
use crate::{Error, Result};

/// The factor by which the error's energy norm must fall.
const TOLERANCE: f64 = 1e-8;

/// The iterations after which the solve has failed; and after which `auto` tries the direct solver.
const MOST_ITERATIONS: usize = 2000;
const PATIENCE: usize = 300;

/// A true residual above this share of the first shows that rounding has led the recurrence astray.
const BALANCED: f64 = 1e-4;

/// A node of quadratic cells whose largest piece has a smaller ε is all but a combination of its neighbours.
const WELL_FILLED: f64 = 0.5;

/// What a solution took.
#[derive(Clone, Copy, Debug)]
pub struct SolverReport {
    pub kind: SolverKind,
    /// Of conjugate gradients, or of the direct solver's refinement.
    pub iterations: usize,
    /// |f − K u| over its value for u = 0 at the free unknowns, with K scaled to a unit diagonal.
    pub residual: f64,
}

impl SolverReport {
    /// The worse of two solutions with one solver.
    pub fn worst(self, later: Self) -> Self {
        Self {
            kind: later.kind,
            iterations: self.iterations.max(later.iterations),
            residual: self.residual.max(later.residual),
        }
    }
}

pub struct Solver {
    pub matrix: Matrix,
    /// Whether each unknown has material, and is not held.
    pub is_free: Vec<bool>,
    /// None for the direct solver.
    multigrid: Option<Multigrid>,
    factor: OnceLock<Cholesky>,
    /// Whether the direct solver may take over.
    may_switch: bool,
    /// Whether the matrix is known to be all but singular.
    is_dependent: bool,
    key: &'static str,
}

/// The functions that the smoother solves for together.
fn hard_functions(model: &Model) -> Vec<bool> {
    let space = &model.space;
    let body = &space.body;
    let mut is_hard = vec![false; space.function_count()];

    // All the functions of the pieces that have branch functions.
    let enriched = (0..space.node_count()).filter(|&node| !space.branches.of(node).is_empty());
    for (piece, _) in enriched.flat_map(|node| space.pieces_at(node)) {
        for function in space.view(piece).functions {
            is_hard[function] = true;
        }
    }

    // The nodes under a penalty.
    let held = model
        .supports
        .surface_points
        .chunk_by(|a, b| a.site.piece == b.site.piece);
    for node in held.flat_map(|points| space.nodes_of(points[0].site.piece)) {
        is_hard[node] = true;
    }

    // The nodes of quadratic cells that have little material.
    let filled = if body.mesh.kind(0).order() == 2 {
        WELL_FILLED
    } else {
        0.0
    };
    for piece in body
        .band_pieces()
        .filter(|&piece| body.fraction(piece) < filled)
    {
        for node in space.nodes_of(piece) {
            is_hard[node] = is_hard[node]
                || space
                    .pieces_at(node)
                    .all(|(other, _)| body.fraction(other) < filled);
        }
    }
    is_hard
}

fn multigrid(model: &Model, matrix: &Matrix, is_free: &[bool]) -> Result<Multigrid> {
    let space: &Space = &model.space;
    let dim = matrix.dim;
    let position = |function: usize| {
        let moves =
            function < space.node_count() && is_free[dim * function..][..dim].contains(&true);
        moves.then(|| space.position(function))
    };
    let nodes = Nodes {
        dim,
        positions: (0..matrix.functions()).map(position).collect(),
        is_free,
        is_hard: hard_functions(model),
    };
    Multigrid::new(matrix, &nodes)
}

impl Solver {
    pub fn new(
        model: &Model,
        analysis: &Analysis,
        matrix: Matrix,
        is_free: Vec<bool>,
    ) -> Result<Self> {
        let mut solver = Self {
            matrix,
            is_free,
            multigrid: None,
            factor: OnceLock::new(),
            may_switch: analysis.solver() == SolverChoice::Auto,
            is_dependent: model.space.branches.count > 0,
            key: analysis.key(),
        };
        match choose_solver(model.body(), analysis).kind {
            SolverKind::Direct => solver.factorise()?,
            SolverKind::Iterative => {
                solver.multigrid = Some(multigrid(model, &solver.matrix, &solver.is_free)?)
            }
        }
        Ok(solver)
    }

    fn factorise(&self) -> Result<()> {
        let factor = Cholesky::new(&self.matrix, &self.is_free, self.is_dependent)?;
        self.factor.get_or_init(|| factor);
        Ok(())
    }

    pub fn kind(&self) -> SolverKind {
        if self.factor.get().is_some() {
            SolverKind::Direct
        } else {
            SolverKind::Iterative
        }
    }

    /// Whether an iteration that has not converged goes on with the factor. That must be allowed, and fit in memory.
    pub fn switches_after(&self, iterations: usize) -> bool {
        self.may_switch
            && iterations == PATIENCE
            && self.factor.get().is_none()
            && self.factorise().is_ok()
    }

    /// K⁻¹ f or close to it, and zero where held, for vectors that lie end to end.
    pub fn precondition(&self, forces: &[f64]) -> Vec<f64> {
        let length = self.matrix.unknowns();
        let mut u = vec![0.0; forces.len()];
        if let Some(factor) = self.factor.get() {
            factor.apply(forces, &mut u, length);
        } else if let Some(multigrid) = &self.multigrid {
            for (u, forces) in u.chunks_mut(length).zip(forces.chunks(length)) {
                u.copy_from_slice(&multigrid.cycle(&self.matrix, forces));
            }
        }
        u
    }

    fn residual(&self, forces: &[f64], u: &[f64]) -> Vec<f64> {
        let mut residual = forces.to_vec();
        self.matrix.add_product(&mut residual, -1.0, u);
        residual
    }

    /// |f − K u| over the free unknowns, with K scaled to a unit diagonal.
    fn imbalance(&self, forces: &[f64], u: &[f64]) -> f64 {
        let residual = self.residual(forces, u).into_iter().enumerate();
        let free = residual.filter(|&(unknown, _)| self.is_free[unknown]);
        let scaled = free.map(|(unknown, force)| (force, self.matrix.diagonal(unknown)));
        scaled
            .filter(|&(_, k)| k > 0.0)
            .map(|(force, k)| force * force / k)
            .sum::<f64>()
            .sqrt()
    }

    /// Changes the free unknowns of `u`, which start at zero, until K u = f holds for them.
    pub fn solve(&self, forces: &[f64], u: &mut [f64], progress: Progress) -> Result<SolverReport> {
        let first = self.imbalance(forces, u);
        let mut iterations = 0;
        if let (Some(multigrid), None) = (&self.multigrid, self.factor.get()) {
            iterations = self.iterate(multigrid, forces, u, progress)?;
        }
        if let Some(factor) = self.factor.get() {
            iterations = factor
                .solve(&self.matrix, forces, u)
                .ok_or_else(mechanism)?;
        }
        let residual = if first > 0.0 {
            self.imbalance(forces, u) / first
        } else {
            0.0
        };
        if self.kind() == SolverKind::Iterative && residual > BALANCED {
            return Err(self.not_converged(iterations, residual));
        }
        Ok(SolverReport {
            kind: self.kind(),
            iterations,
            residual,
        })
    }

    /// Gives the iterations. If the direct solver has taken over, `u` is as it was.
    fn iterate(
        &self,
        multigrid: &Multigrid,
        forces: &[f64],
        u: &mut [f64],
        progress: Progress,
    ) -> Result<usize> {
        let precondition = |residual: &[f64]| multigrid.cycle(&self.matrix, residual);
        let mut iteration =
            ConjugateGradients::new(&self.matrix, &precondition, self.residual(forces, u));
        iteration.run(u, TOLERANCE, PATIENCE, progress)?;
        if iteration.reduction() > TOLERANCE && self.switches_after(PATIENCE) {
            for (u, _) in u
                .iter_mut()
                .zip(&self.is_free)
                .filter(|(_, is_free)| **is_free)
            {
                *u = 0.0;
            }
            return Ok(iteration.steps);
        }
        iteration.run(u, TOLERANCE, MOST_ITERATIONS, progress)?;
        if iteration.reduction() <= TOLERANCE {
            Ok(iteration.steps)
        } else {
            Err(self.not_converged(iteration.steps, iteration.reduction()))
        }
    }

    fn not_converged(&self, iterations: usize, residual: f64) -> Error {
        let cause = format!(
            "the iterative solver did not converge: after {iterations} iterations its residual is {} of the first",
            short(residual)
        );
        Error::failed(cause).help(format!(
            "set `{}.solver` to \"direct\"; or look for a nearly incompressible material, very flat cells or a mechanism",
            self.key
        ))
    }
}

fn mechanism() -> Error {
    let cause =
        "the loads cannot be balanced: a part hangs on a single node or edge, and turns about it";
    Error::at("supports", cause).help("support that part, or join it to the rest along a face")
}
