//! The stiffness and the lumped mass of each piece, and the time step that they allow.

use std::borrow::Cow;

use nalgebra::DMatrix;
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::cut::Fill;
use crate::material::ModelKind;
use crate::model::{PieceId, Space};
use crate::scenario::{Explicit, Lumping, Stiffness};

pub struct Elements<'a> {
    pub space: &'a Space,
    stiffness: Stiffness,
    lumping: Lumping,
    /// On a grid whose boxes are all alike, the whole cell's stiffness for each material and each cell of a box.
    shared: Vec<Vec<DMatrix<f64>>>,
}

/// The greater of `so_far` and the largest ω² of K φ = ω² M φ.
fn highest_frequency(so_far: f64, stiffness: &DMatrix<f64>, masses: &[f64]) -> f64 {
    let size = stiffness.nrows();
    let dim = stiffness.nrows() / masses.len();
    let scales: SmallVec<[f64; 24]> = (0..size).map(|i| masses[i / dim].sqrt().recip()).collect();
    let scaled = |i: usize, j: usize| stiffness[(i, j)] * scales[i] * scales[j];
    // If ω² I − A has a Cholesky factor, A has no eigenvalue above ω²; that is much quicker than finding them.
    match DMatrix::from_fn(size, size, |i, j| {
        f64::from(i == j) * so_far * (1.0 + 1e-13) - scaled(i, j)
    })
    .cholesky()
    {
        Some(_) => so_far,
        None => DMatrix::from_fn(size, size, scaled)
            .symmetric_eigenvalues()
            .max()
            .max(so_far),
    }
}

impl<'a> Elements<'a> {
    pub fn new(space: &'a Space, options: &Explicit) -> Self {
        let body = &space.body;
        let of_material = |parts: usize| {
            let cells = |elasticity| {
                (0..parts)
                    .map(|cell| body.mesh.element(cell).stiffness(body.kind, elasticity))
                    .collect()
            };
            body.materials
                .iter()
                .map(|material| cells(&material.elasticity))
                .collect()
        };
        let grid = body
            .mesh
            .grid()
            .filter(|_| body.kind != ModelKind::Axisymmetric);
        let shared = grid
            .map(|grid| of_material(grid.pattern().len()))
            .unwrap_or_default();
        Self {
            space,
            stiffness: options.stiffness,
            lumping: options.lumping,
            shared,
        }
    }

    fn whole(&self, cell: usize) -> Cow<'_, DMatrix<f64>> {
        let body = &self.space.body;
        match self.shared.get(body.material_index(cell)) {
            Some(parts) => Cow::Borrowed(&parts[cell % parts.len()]),
            None => Cow::Owned(
                body.mesh
                    .element(cell)
                    .stiffness(body.kind, &body.material(cell).elasticity),
            ),
        }
    }

    /// A piece's stiffness, as a factor and a matrix: ε times the whole cell's, unless it is to be exact.
    pub fn stiffness(&self, piece: PieceId) -> (f64, Cow<'_, DMatrix<f64>>) {
        match (self.stiffness, self.space.body.fill(piece.cell)) {
            (Stiffness::Exact, Fill::Cut) => (1.0, Cow::Owned(self.space.view(piece).stiffness())),
            _ => (self.space.body.fraction(piece), self.whole(piece.cell)),
        }
    }

    pub fn masses(&self, piece: PieceId) -> SmallVec<[f64; 8]> {
        self.space.body.masses(piece, self.lumping)
    }

    /// The critical step, and that of the mesh with nothing cut: the least 2/ω over the pieces and over the cells.
    ///
    /// No frequency of the assembled model exceeds the highest of its elements, so both are proven bounds.
    pub fn critical_steps(&self) -> (f64, f64) {
        let body = &self.space.body;
        let highest = |cells: &[usize], own: &(dyn Fn(f64, usize) -> f64 + Sync)| {
            cells
                .par_chunks(4096)
                .map(|cells| cells.iter().copied().fold(0.0, own))
                .reduce(|| 0.0, f64::max)
        };
        let uncut = highest(&self.distinct_cells(), &|so_far, cell| {
            highest_frequency(
                so_far,
                &self.whole(cell),
                &body.cell_masses(cell, self.lumping),
            )
        });
        let of_piece = |so_far, piece| {
            let (factor, matrix) = self.stiffness(piece);
            highest_frequency(
                so_far,
                &matrix,
                &self
                    .masses(piece)
                    .iter()
                    .map(|mass| mass / factor)
                    .collect::<Vec<_>>(),
            )
        };
        let cancels = self.stiffness == Stiffness::Proportional && self.lumping == Lumping::Equal;
        let cut = highest(
            if cancels { &[] } else { &body.cut.band },
            &|so_far, cell| body.pieces(cell).fold(so_far.max(uncut), of_piece),
        );
        (2.0 / cut.max(uncut).sqrt(), 2.0 / uncut.sqrt())
    }

    /// One cell of each shape and material.
    fn distinct_cells(&self) -> Vec<usize> {
        let body = &self.space.body;
        let mut seen = FxHashSet::default();
        match self.shared.first().map(Vec::len) {
            Some(parts) if body.materials.len() == 1 => (0..parts).collect(),
            Some(parts) => (0..body.mesh.cell_count())
                .filter(|&cell| seen.insert((cell % parts, body.material_index(cell))))
                .collect(),
            None => (0..body.mesh.cell_count()).collect(),
        }
    }
}
