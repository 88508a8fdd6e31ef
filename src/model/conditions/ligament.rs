//! The front of an unmeshed crack in a plane of symmetry, for explicit runs.
//!
//! A support alone would end the crack at a node. In the whole body the nodes at the front are stitched, so here each is
//! stitched to its mirror image: it leaves the support, and is tied to the plane instead.

use std::collections::BTreeSet;

use crate::cut::Boundary;
use crate::model::crack::front::Front;
use crate::model::domain::body::Body;
use crate::model::space::functions::Space;
use crate::model::space::stitches::{Fit, LEAD, split_weight};
use crate::scenario::Spec;

/// A normal whose largest component is above this lies along an axis: within 2.6°.
const ALONG_AXIS: f64 = 0.999;

/// A node of a plane of symmetry that the crack has not wholly passed.
#[derive(Clone, Copy, Debug)]
pub struct HalfStitch {
    pub node: usize,
    /// The normal to the plane, and the support that holds the plane along it.
    pub axis: usize,
    pub support: usize,
    /// r, as in a `Stitch`.
    pub split_weight: f64,
}

/// Whether all of the plane around a node of the mesh is a lip of a crack, which is cut past its front.
fn is_on_lip_only(body: &Body, crack: usize, axis: usize, mesh_node: usize) -> bool {
    let level = body.mesh.point(mesh_node)[axis];
    let is_level = |&other: &usize| (body.mesh.point(other)[axis] - level).abs() <= body.cut.snap;
    let mut patches = Vec::new();
    for facet in body
        .mesh
        .cells_around(mesh_node)
        .into_iter()
        .flat_map(|cell| body.mesh.facets(cell))
    {
        let nodes = body.mesh.facet_nodes(facet);
        if nodes.contains(&mesh_node) && nodes.iter().all(is_level) {
            patches.extend(body.facet_patches(facet));
        }
    }
    let is_own_lip = |boundary| matches!(boundary, Some(Boundary::Lip(owner, _)) if owner == crack);
    !patches.is_empty() && patches.iter().all(|patch| is_own_lip(patch.patch.boundary))
}

/// `fixed_by` gives the support that holds an unknown at zero, if one does.
pub fn half_stitches(
    space: &Space,
    spec: &Spec,
    fixed_by: impl Fn(usize) -> Option<usize>,
) -> Vec<HalfStitch> {
    let body = &space.body;
    let is_symmetric =
        |front: &&Front| spec.cracks[front.crack].symmetric && body.cracks[front.crack].is_some();
    let fit = Fit::of(body, space.stiffness);
    let mut stitches = Vec::new();
    let mut seen = BTreeSet::new();
    for front in space.fronts.iter().filter(is_symmetric) {
        let normal = front.tips[0].normal;
        let axis = normal.iamax();
        let cells = front.cells_within(&body.mesh, (LEAD + 1.0) * front.longest_pitch(&body.mesh));
        let pieces = cells.into_iter().flat_map(|cell| body.pieces(cell));
        let nodes: BTreeSet<usize> = pieces.flat_map(|piece| space.nodes_of(piece)).collect();

        // Without a support on the ligament there is no plane of symmetry, which `fracture` warns of.
        let is_in_plane =
            |&node: &usize| (space.position(node) - front.tips[0].at)[axis].abs() <= body.cut.snap;
        let in_plane: Vec<usize> = nodes.into_iter().filter(is_in_plane).collect();
        let support = in_plane
            .iter()
            .find_map(|node| fixed_by(body.dim() * node + axis));
        let Some(support) = support.filter(|_| normal.amax() > ALONG_AXIS) else {
            continue;
        };
        for node in in_plane {
            let mesh_node = space.phantoms.mesh_node(node);
            if is_on_lip_only(body, front.crack, axis, mesh_node) && seen.insert(node) {
                let split_weight = split_weight(fit, body, &space.fronts, mesh_node);
                if split_weight < 1.0 {
                    stitches.push(HalfStitch {
                        node,
                        axis,
                        support,
                        split_weight,
                    });
                }
            }
        }
    }
    stitches
}
