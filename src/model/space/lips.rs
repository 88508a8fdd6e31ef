//! The two lips of an unmeshed crack, matched point by point.

use smallvec::SmallVec;

use super::functions::Space;
use crate::Point;
use crate::cut::{Boundary, Patch, QuadraturePoint};
use crate::model::domain::body::{PieceId, PiecePatch};

/// How far apart, in elements, the facets of the two lips may lie: those of a curved crack differ a little.
const FACING: f64 = 0.05;

/// A quadrature point of a crack.
pub struct LipPoint {
    pub crack: usize,
    pub x: Point,
    /// It points to the `+` side.
    pub normal: Point,
    pub weight: f64,
    /// The pieces on the `+` side and on the `−` side.
    pub pieces: [PieceId; 2],
    /// The jump u₊ − u₋, as weights of functions.
    pub jump: Vec<(usize, f64)>,
    /// The corners of the patch that it lies on.
    pub corners: SmallVec<[Point; 3]>,
}

impl Space {
    /// The points of the `+` lips in a cell that have a `−` lip opposite.
    pub fn lip_points(&self, cell: usize) -> Vec<LipPoint> {
        let is_plus_lip = |patch: &Patch| matches!(patch.boundary, Some(Boundary::Lip(_, true)));
        let mut points = Vec::new();
        for lip in self.body.cut_patches(cell, is_plus_lip) {
            let view = self.view(lip.piece);
            let mut rule = Vec::new();
            let count = view.cell_map.element.kind.order();
            view.cell_map.rule(&lip.patch.simplex, count, &mut rule);
            let rule = rule.iter().filter(|point| point.weight > 0.0);
            points.extend(rule.filter_map(|point| self.lip_point(&lip, point)));
        }
        points
    }

    fn lip_point(&self, lip: &PiecePatch, point: &QuadraturePoint) -> Option<LipPoint> {
        let PiecePatch { piece, patch } = lip;
        let Some(Boundary::Lip(crack, _)) = patch.boundary else {
            return None;
        };
        let opposite = self.body.lip_site(&point.x, Some(crack), false, FACING)?;
        let plus = self.view(*piece);
        let minus = self.view(opposite.piece);
        let above = plus.basis(&point.xi, &patch.inner).values;
        let below = minus.basis(&opposite.xi, &opposite.inner).values;
        let mut jump: Vec<(usize, f64)> = plus.functions.iter().copied().zip(above).collect();
        for (&function, value) in minus.functions.iter().zip(below) {
            match jump.iter_mut().find(|(other, _)| *other == function) {
                Some((_, sum)) => *sum -= value,
                None => jump.push((function, -value)),
            }
        }
        let corners = patch.simplex.corner_weights();
        Some(LipPoint {
            crack,
            x: point.x,
            normal: -point.normal,
            weight: point.weight,
            pieces: [*piece, opposite.piece],
            jump,
            corners: corners
                .map(|corner| plus.cell_map.position(&patch.simplex, &corner))
                .collect(),
        })
    }

    /// The nodes at one node of the mesh that the `+` and the `−` side of a point use, if they differ.
    pub fn twins(&self, point: &LipPoint, mesh_node: usize) -> Option<[usize; 2]> {
        let [plus, minus] = point.pieces.map(|piece| {
            let mut nodes = self.nodes_of(piece).into_iter();
            nodes.find(|&node| self.phantoms.mesh_node(node) == mesh_node)
        });
        Some([plus?, minus?]).filter(|_| plus != minus)
    }
}
