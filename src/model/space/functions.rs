//! The functions that the displacement is made of.
//!
//! Functions are numbered as the nodes, real and phantom, followed by the branch functions. Unknown
//! `dim · function + axis` is a function's coefficient along an axis.

use super::branches::Branches;
use super::phantom::PhantomNodes;
use super::stitches::Stitch;
use crate::Point;
use crate::element::MAX_NODES;
use crate::mesh::Nodes;
use crate::model::crack::front::Front;
use crate::model::domain::body::{Body, PieceId};
use crate::scenario::Stiffness;
use crate::util::subset::Subset;

pub struct Space {
    pub body: Body,
    pub phantoms: PhantomNodes,
    pub fronts: Vec<Front>,
    /// Only statics has branch functions, and only dynamics has stitches.
    pub branches: Branches,
    pub stitches: Vec<Stitch>,
    /// How the strain in a piece, and so its stiffness, follows from its unknowns.
    pub stiffness: Stiffness,
}

impl Space {
    /// Real and phantom nodes together, those that carry no material too.
    pub fn node_count(&self) -> usize {
        self.phantoms.node_count()
    }

    /// The real nodes that carry material, and the phantom ones.
    pub fn carriers(&self) -> Subset {
        let mut ranges = self.body.carriers();
        ranges.push(self.body.mesh.node_count()..self.node_count());
        Subset::new(self.node_count(), ranges)
    }

    pub fn function_count(&self) -> usize {
        self.node_count() + self.branches.count
    }

    pub fn position(&self, node: usize) -> Point {
        self.body.mesh.point(self.phantoms.mesh_node(node))
    }

    /// The nodes that a piece uses, in its cell's order.
    #[inline]
    pub fn nodes_of(&self, piece: PieceId) -> Nodes {
        self.phantoms.nodes_of(&self.body, piece)
    }

    /// The pieces that use a node, each with the node's place in it.
    pub fn pieces_at(&self, node: usize) -> impl Iterator<Item = (PieceId, usize)> {
        let around = self.body.pieces_around(self.phantoms.mesh_node(node));
        around.filter_map(move |piece| {
            let local = self
                .nodes_of(piece)
                .iter()
                .position(|&other| other == node)?;
            Some((piece, local))
        })
    }

    /// Appends those pieces alone. All around a node of the mesh use it, unless it is split.
    pub fn add_pieces_at(&self, node: usize, pieces: &mut Vec<PieceId>) {
        if node >= self.body.mesh.node_count() || self.phantoms.is_split(node) {
            return pieces.extend(self.pieces_at(node).map(|(piece, _)| piece));
        }
        for &cell in &self.body.mesh.cells_around(node) {
            pieces.extend(self.body.pieces(cell));
        }
    }

    /// The nodes that share a piece with a node, itself included, in rising order.
    pub fn neighbours(&self, node: usize) -> Vec<u32> {
        let mut pieces = Vec::new();
        self.add_pieces_at(node, &mut pieces);
        let mut others = Vec::with_capacity(pieces.len() * MAX_NODES);
        for piece in pieces {
            others.extend(self.nodes_of(piece).iter().map(|&other| other as u32));
        }
        others.sort_unstable();
        others.dedup();
        others
    }
}
