//! The matrices of a model: those of its pieces, and those of the supports on its cut surfaces.

use std::borrow::Cow;

use super::constraints::nitsche::SurfaceSupports;
use super::cut_element::{CutElements, ScaledMatrix};
use crate::Point;
use crate::model::{Model, PieceId, Space};

pub struct System {
    pub elements: CutElements,
    pub(super) supports: SurfaceSupports,
}

impl System {
    pub fn new(model: &Model, elements: CutElements) -> Self {
        let supports = SurfaceSupports::new(model, &elements);
        Self { elements, supports }
    }

    /// A piece's stiffness, with Nitsche's terms if it is held.
    pub(super) fn stiffness(&self, space: &Space, piece: PieceId) -> ScaledMatrix<'_> {
        let own = self.elements.stiffness(space, piece);
        match self.supports.matrices.get(&piece) {
            Some(held) => ScaledMatrix {
                factor: 1.0,
                matrix: Cow::Owned(&*own.matrix * own.factor + held),
            },
            None => own,
        }
    }

    /// The mass of a node along each axis, with its support mass.
    pub fn inertia(&self, space: &Space, node: usize) -> Point {
        let dim = space.body.dim();
        let mut inertia = Point::repeat(self.mass(space, node));
        for axis in 0..dim {
            if let Some(unknown) = self.supports.unknowns.get(&(dim * node + axis)) {
                inertia[axis] += unknown.support_mass;
            }
        }
        inertia
    }

    /// The mass of a node, with no support mass.
    pub(super) fn mass(&self, space: &Space, node: usize) -> f64 {
        space
            .pieces_at(node)
            .map(|(piece, local)| self.elements.masses(space, piece)[local])
            .sum()
    }
}
