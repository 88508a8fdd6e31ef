//! The cut element of Rozycki, Moës, Béchet and Dubois (2007), *X-FEM explicit dynamics for constant strain elements to
//! alleviate mesh constraints on internal or external boundaries*.
//!
//! A piece that fills the share ε of a cell with n nodes, a volume V and a stiffness K has
//!
//! ```text
//! the stiffness   ε K
//! the masses      m = ρ ε V / n   at every node
//! the time step   Δt = 2 / ω,     where ω² is the greatest eigenvalue of ε K φ = ω² m φ
//! ```
//!
//! ε cancels from ω, so the thinnest sliver has the step of the whole cell. No frequency of an assembled model exceeds
//! the highest of its elements (Irons and Treharne, 1971), so the least such step is a proven bound.

use std::borrow::Cow;

use nalgebra::DMatrix;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::cut::Fill;
use crate::element::{Masses, highest_frequency};
use crate::material::ModelKind;
use crate::model::{Body, PieceId, Space};
use crate::scenario::{Explicit, Lumping, Stiffness};

/// The cells that one task searches for the highest frequency.
const BATCH: usize = 4096;

/// The stiffness and the lumped mass of each piece.
pub struct CutElements {
    stiffness: Stiffness,
    lumping: Lumping,
    /// On a grid whose boxes are all alike, K for each material and each cell of a box.
    shared: Vec<Vec<DMatrix<f64>>>,
}

/// A piece's stiffness is `factor` times `matrix`.
pub struct ScaledMatrix<'a> {
    pub factor: f64,
    pub matrix: Cow<'a, DMatrix<f64>>,
}

/// The longest stable steps: of the model, and of its mesh with nothing cut.
pub struct CriticalSteps {
    pub cut: f64,
    pub uncut: f64,
}

impl CutElements {
    pub fn new(space: &Space, options: &Explicit) -> Self {
        let body = &space.body;
        let mut shared = Vec::new();
        if let Some(grid) = body.mesh.grid()
            && body.kind != ModelKind::Axisymmetric
        {
            for material in &body.materials {
                let cells = (0..grid.pattern().len()).map(|cell| grid.element(cell));
                shared.push(
                    cells
                        .map(|cell| cell.stiffness(body.kind, &material.elasticity()))
                        .collect(),
                );
            }
        }
        Self {
            stiffness: options.stiffness,
            lumping: options.lumping,
            shared,
        }
    }

    /// ε K, unless the scenario asks for the exact integral over the piece.
    pub fn stiffness(&self, space: &Space, piece: PieceId) -> ScaledMatrix<'_> {
        let body = &space.body;
        if self.stiffness == Stiffness::Exact && body.fill(piece.cell) == Fill::Cut {
            return ScaledMatrix {
                factor: 1.0,
                matrix: Cow::Owned(space.view(piece).stiffness()),
            };
        }
        ScaledMatrix {
            factor: body.fraction(piece),
            matrix: self.whole_stiffness(body, piece),
        }
    }

    /// m = ρ ε V / n at every node, unless the scenario asks for the row sums ∫ ρ N over the piece.
    pub fn masses(&self, space: &Space, piece: PieceId) -> Masses {
        let body = &space.body;
        if self.lumping == Lumping::RowSum && body.fill(piece.cell) == Fill::Cut {
            return space.view(piece).row_sums();
        }
        let fraction = body.fraction(piece);
        self.whole_masses(body, piece)
            .iter()
            .map(|mass| mass * fraction)
            .collect()
    }

    /// The least 2/ω over the pieces, and over the whole cells.
    pub fn critical_steps(&self, space: &Space) -> CriticalSteps {
        let body = &space.body;
        let uncut = highest(&self.distinct_cells(body), |so_far, cell| {
            let whole = PieceId::whole(cell);
            highest_frequency(
                so_far,
                &self.whole_stiffness(body, whole),
                &self.whole_masses(body, whole),
            )
        });
        let mut cut = uncut;
        if self.stiffness != Stiffness::Proportional || self.lumping != Lumping::Equal {
            let of_cell = |so_far: f64, cell| {
                body.pieces(cell).fold(so_far.max(uncut), |so_far, piece| {
                    self.piece_frequency(space, piece, so_far)
                })
            };
            cut = highest(&body.cut.band, of_cell).max(uncut);
        }
        CriticalSteps {
            cut: 2.0 / cut.sqrt(),
            uncut: 2.0 / uncut.sqrt(),
        }
    }

    /// The greater of `so_far` and a piece's ω².
    fn piece_frequency(&self, space: &Space, piece: PieceId, so_far: f64) -> f64 {
        let ScaledMatrix { factor, matrix } = self.stiffness(space, piece);
        let masses: Masses = self
            .masses(space, piece)
            .iter()
            .map(|mass| mass / factor)
            .collect();
        highest_frequency(so_far, &matrix, &masses)
    }

    /// K of a piece's cell, filled with the piece's material.
    fn whole_stiffness(&self, body: &Body, piece: PieceId) -> Cow<'_, DMatrix<f64>> {
        if let Some(cells) = self.shared.get(body.material_index(piece)) {
            return Cow::Borrowed(&cells[piece.cell % cells.len()]);
        }
        Cow::Owned(
            body.mesh
                .element(piece.cell)
                .stiffness(body.kind, &body.material(piece).elasticity()),
        )
    }

    /// The masses of that cell.
    fn whole_masses(&self, body: &Body, piece: PieceId) -> Masses {
        let density = body.density(piece);
        if self.lumping == Lumping::RowSum {
            return body.mesh.element(piece.cell).row_sums(body.kind, density);
        }
        let nodes = body.mesh.kind(piece.cell).node_count();
        Masses::from_elem(density * body.cell_volume(piece.cell) / nodes as f64, nodes)
    }

    /// One cell of each shape and material.
    fn distinct_cells(&self, body: &Body) -> Vec<usize> {
        let all = 0..body.mesh.cell_count();
        let Some(shapes) = self.shared.first().map(Vec::len) else {
            return all.collect();
        };
        if body.materials.len() == 1 {
            return (0..shapes).collect();
        }
        let mut seen = FxHashSet::default();
        all.filter(|&cell| seen.insert((cell % shapes, body.material_index(PieceId::whole(cell)))))
            .collect()
    }
}

/// The greatest ω² over some cells. `raise` gives the greater of the one so far and a cell's own.
fn highest(cells: &[usize], raise: impl Fn(f64, usize) -> f64 + Sync) -> f64 {
    let of_batch = |batch: &[usize]| batch.iter().copied().fold(0.0, &raise);
    cells
        .par_chunks(BATCH)
        .map(of_batch)
        .reduce(|| 0.0, f64::max)
}
