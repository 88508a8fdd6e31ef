//! Faces of a mesh file that touch other cells without being joined to them, as when volumes are meshed one by one.

use rayon::prelude::*;

use super::body::Body;
use crate::Point;
use crate::mesh::{Facet, Topology};
use crate::scenario::{MeshSource, Spec};
use crate::util::text;

/// Another cell is looked for outside a face, by this share of the face's distance from its cell's centre: above
/// the rounding of any file, and below the width of a slit that could be meant.
const GAP: f64 = 1e-3;

/// A point this far outside a reference cell is on it: it may fall on the face between two.
const ON_CELL: f64 = 1e-9;

/// A warning if there are such faces, other than the lips of the scenario's cracks.
pub fn warning(body: &Body, spec: &Spec) -> Option<String> {
    if !matches!(spec.mesh.source, MeshSource::File { .. }) {
        return None;
    }
    let mesh = &body.mesh;
    let cells = (0..mesh.cell_count()).into_par_iter();
    let facets = cells.flat_map_iter(|cell| mesh.facets(cell));
    let free =
        facets.filter(|&facet| mesh.across(facet).is_none() && !body.lips.contains_key(&facet));
    let contacts: Vec<Point> = free.filter_map(|facet| contact(mesh, facet)).collect();
    let first = text::point(contacts.first()?, body.dim());
    Some(format!(
        "{} faces of the mesh touch or overlap other cells without sharing their nodes, as at {first}, so nothing joins them. If they are one body, merge the nodes (in Gmsh, fragment the volumes); if they are a crack's lips, name them in `cracks`",
        contacts.len()
    ))
}

/// The centre of a face, if another cell lies just outside it.
fn contact(mesh: &Topology, Facet { cell, face }: Facet) -> Option<Point> {
    let element = mesh.element(cell);
    let kind = element.kind;
    let corners = kind.linear().faces()[face];
    let sum: Point = corners.iter().map(|&corner| kind.node(corner)).sum();
    let center = sum / corners.len() as f64;
    let outside = element.map(&center.lerp(&kind.center(), -GAP));
    let holds = |&other: &usize| {
        let element = mesh.element(other);
        let xi = element.invert(&outside, element.kind.center());
        other != cell && xi.is_some_and(|xi| element.kind.outside(&xi) <= ON_CELL)
    };
    let nearby = mesh.cells_where(|bounds| bounds.distance(&outside) == 0.0);
    nearby.iter().any(holds).then(|| element.map(&center))
}
