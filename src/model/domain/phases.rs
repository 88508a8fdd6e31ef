//! Bonded inclusions. The *phase* of a place is the material of the last inclusion that holds it, if any does.
//!
//! The cut gives each phase its own pieces. In statics and for modes those have their own nodes too, so the displacement
//! can kink, and Nitsche's terms bond them. In an explicit run they share the cell's nodes, each with ε times its own
//! material's matrices, which keeps the step.

use super::body::{Body, PieceId};
use crate::Point;
use crate::cut::{Boundary, Fill};

/// Pieces with this total ε fill their cell.
const FILLED: f64 = 1.0 - 1e-9;

impl Body {
    /// Whether there are inclusions, whose pieces have nodes of their own.
    pub fn has_separate_phases(&self) -> bool {
        !self.inclusions.is_empty() && !self.is_explicit
    }

    /// By the true shapes.
    pub fn phase_at(&self, x: &Point) -> Option<u16> {
        let mut inclusions = self.inclusions.iter().rev();
        inclusions
            .find(|(_, shape)| shape.value(x) < 0.0)
            .map(|(material, _)| *material)
    }

    pub fn phase(&self, piece: PieceId) -> Option<u16> {
        match self.fill(piece.cell) {
            Fill::Whole => self.phase_at(&self.mesh.element(piece.cell).center()),
            _ => self.cut.phase(piece.cell, piece.index),
        }
    }

    /// Whether a cell has pieces of several phases.
    pub fn is_mixed(&self, cell: usize) -> bool {
        let phase = |index: usize| self.cut.phase(cell, index);
        !self.inclusions.is_empty()
            && (1..self.cut.fractions(cell).len()).any(|index| phase(index) != phase(0))
    }

    /// Whether several phases fill a cell and share all its nodes. Each is then spread evenly over it.
    pub fn is_blended(&self, cell: usize) -> bool {
        let is_lip = |boundary: &Boundary| matches!(boundary, Boundary::Lip(..));
        self.is_explicit
            && self.is_mixed(cell)
            && self.cut.fractions(cell).iter().sum::<f64>() > FILLED
            && !self.cut.boundaries(cell).iter().any(is_lip)
    }

    /// The pairs of a cell's pieces that are bonded, in rising order.
    pub fn bonded_pairs(&self, cell: usize) -> Vec<[PieceId; 2]> {
        if !self.is_mixed(cell) {
            return Vec::new();
        }
        let mut pairs = Vec::new();
        for (piece, geometry) in self.pieces(cell).zip(self.cut_pieces(cell)) {
            pairs.extend(geometry.bonds.iter().map(|bond| {
                [
                    piece,
                    PieceId {
                        cell,
                        index: bond.other,
                    },
                ]
            }));
        }
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }

    /// All those that do not share their nodes, and so need Nitsche's terms.
    pub fn interfaces(&self) -> Vec<[PieceId; 2]> {
        let band = self.cut.band.iter().filter(|_| self.has_separate_phases());
        band.flat_map(|&cell| self.bonded_pairs(cell)).collect()
    }

    /// Each inclusion's place among the materials, with the volume that is made of it.
    pub fn inclusion_volumes(&self) -> Vec<(usize, f64)> {
        let mut volumes = vec![0.0; self.materials.len()];
        for piece in self
            .all_pieces()
            .take_while(|_| !self.inclusions.is_empty())
        {
            volumes[self.material_index(piece)] += self.volume(piece);
        }
        let materials = self
            .inclusions
            .iter()
            .map(|(material, _)| usize::from(*material));
        materials
            .map(|material| (material, volumes[material]))
            .collect()
    }
}
