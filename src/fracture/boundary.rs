//! What a patch of the boundary is to a front: its own lip, its ligament, or a place with a Dirichlet condition.

use crate::cut::Boundary;
use crate::model::{Front, Model, PiecePatch};
use crate::scenario::Spec;

/// The cosine above which two normals are parallel: within 2.6°.
pub const PARALLEL: f64 = 0.999;

/// The distance, in elements, below which two things are in one place. It is far above rounding, and far below
/// what the mesh resolves.
pub const COINCIDENT: f64 = 1e-3;

/// The components of the displacement that supports or dashpots hold all over a patch.
pub fn held_axes(model: &Model, PiecePatch { piece, patch }: &PiecePatch) -> [bool; 3] {
    let body = model.body();
    let of_piece = model.space.nodes_of(*piece);
    let nodes: Vec<usize> = match patch.face {
        Some(face) => {
            let corners = body.mesh.kind(piece.cell).faces()[face];
            corners.iter().map(|&local| of_piece[local]).collect()
        }
        None => of_piece.to_vec(),
    };
    let absorbs = nodes
        .iter()
        .all(|node| model.dashpots.matrices.contains_key(node));

    // The Dirichlet points on cut surfaces are sorted by their pieces.
    let points = &model.supports.surface_points;
    let first = points.partition_point(|point| point.site.piece < *piece);
    let end = points.partition_point(|point| point.site.piece <= *piece);
    let points = &points[first..end];

    let mut held = [false; 3];
    for (axis, held) in held.iter_mut().enumerate().take(body.dim()) {
        let is_supported = |node: &usize| model.supports.find(body.dim() * node + axis).is_some();
        let on_surface = points
            .iter()
            .any(|point| point.axis == axis && point.boundary == patch.boundary);
        *held = absorbs || on_surface || nodes.iter().all(is_supported);
    }
    held
}

/// Whether a patch is on a lip of the front's own crack.
pub fn is_own_lip(front: &Front, PiecePatch { patch, .. }: &PiecePatch) -> bool {
    matches!(patch.boundary, Some(Boundary::Lip(crack, _)) if crack == front.crack)
}

/// Whether a patch lies in the plane of a symmetric crack, ahead of it.
pub fn is_ligament(
    model: &Model,
    spec: &Spec,
    front: &Front,
    PiecePatch { piece, patch }: &PiecePatch,
) -> bool {
    if !spec.cracks[front.crack].symmetric || matches!(patch.boundary, Some(Boundary::Lip(..))) {
        return false;
    }
    let center = model.body().cell_map(piece.cell).center(&patch.simplex);
    let tip = front.tips[0];
    let is_parallel = center.normal.dot(&tip.normal).abs() > PARALLEL;
    let height = (center.x - tip.at).dot(&tip.normal).abs();
    is_parallel && height < COINCIDENT * front.size
}
