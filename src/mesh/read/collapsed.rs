//! Cells that repeat nodes: a triangle written as a quadrilateral, or a wedge, a pyramid or a tetrahedron written as
//! a hexahedron.

use crate::element::ElementKind;
use crate::mesh::groups::{Key, key};

pub struct SimplerCell {
    pub kind: ElementKind,
    pub nodes: Vec<u32>,
}

/// The simpler cell that one with repeated corners is, if it is any.
pub fn uncollapsed(kind: ElementKind, nodes: &[u32]) -> Option<SimplerCell> {
    let corners = &nodes[..kind.corner_count()];
    let repeats = (1..corners.len()).any(|i| corners[..i].contains(&corners[i]));
    if !repeats {
        return None;
    }

    // The one linear kind of this dimension with as many corners as are distinct.
    let distinct = key(corners.iter().copied()).len();
    let fits = |other: &ElementKind| {
        other.dim() == kind.dim() && other.order() == 1 && other.node_count() == distinct
    };
    let linear = ElementKind::ALL.into_iter().find(fits)?;
    let mut simpler = if kind.dim() == 2 {
        without_repeats(corners.to_vec())
    } else {
        solid_corners(kind, corners, linear)?
    };
    if simpler.len() != distinct || face_keys(linear, &simpler) != face_keys(kind.linear(), corners)
    {
        return None;
    }
    if kind.order() == 1 {
        return Some(SimplerCell {
            kind: linear,
            nodes: simpler,
        });
    }

    // Each edge keeps its mid-side node.
    for edge in linear.edges() {
        let ends = key(edge.map(|i| simpler[i]));
        let is_same = |other: &[usize; 2]| key(other.map(|i| corners[i])) == ends;
        let written = kind.edges().iter().position(is_same)?;
        simpler.push(nodes[corners.len() + written]);
    }
    Some(SimplerCell {
        kind: linear.quadratic(),
        nodes: simpler,
    })
}

/// A closed loop of nodes, with each run of one node reduced to one.
fn without_repeats(mut nodes: Vec<u32>) -> Vec<u32> {
    nodes.dedup();
    if nodes.len() > 1 && nodes.first() == nodes.last() {
        nodes.pop();
    }
    nodes
}

/// The corners of each face that has not collapsed, anticlockwise from outside.
fn faces(linear: ElementKind, corners: &[u32]) -> Vec<Vec<u32>> {
    let mut faces = Vec::new();
    for face in linear.faces() {
        let nodes = without_repeats(face.iter().map(|&i| corners[i]).collect());
        if key(nodes.iter().copied()).len() >= linear.dim() {
            faces.push(nodes);
        }
    }
    faces
}

fn face_keys(linear: ElementKind, corners: &[u32]) -> Vec<Key> {
    let mut keys: Vec<Key> = faces(linear, corners).into_iter().map(key).collect();
    keys.sort_unstable();
    keys
}

/// Every solid's corners are those of its first face, seen from inside, and then the other end of the edge that
/// leaves each of them. In a pyramid or a tetrahedron, those are all the apex.
fn solid_corners(written: ElementKind, corners: &[u32], simpler: ElementKind) -> Option<Vec<u32>> {
    let base_length = simpler.faces()[0].len();
    let mut faces = faces(written.linear(), corners).into_iter();
    let mut base = faces.find(|face| face.len() == base_length)?;
    base.reverse();
    let mut above = Vec::new();
    for &corner in &base {
        let edges = written.edges().iter().map(|ends| ends.map(|i| corners[i]));
        let leaving = edges.filter(|ends| ends.contains(&corner));
        above.push(leaving.flatten().find(|node| !base.contains(node))?);
    }
    above.dedup();
    Some([base, above].concat())
}
