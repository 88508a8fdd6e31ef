//! A field mesh as linear simplices, and its surface.

use crate::analysis::{FieldMesh, SkinTriangle};
use crate::element::ElementKind::{self, *};

/// The linear simplices that make up a cell.
#[rustfmt::skip]
pub fn simplices(kind: ElementKind) -> &'static [&'static [usize]] {
    match kind {
        Bar2 => &[&[0, 1]],
        Bar3 => &[&[0, 2], &[2, 1]],
        Tri3 => &[&[0, 1, 2]],
        Tri6 => &[&[0, 3, 5], &[3, 1, 4], &[5, 4, 2], &[3, 4, 5]],
        Quad4 => &[&[0, 1, 2], &[0, 2, 3]],
        Quad8 | Quad9 => &[&[0, 4, 7], &[1, 5, 4], &[2, 6, 5], &[3, 7, 6], &[4, 5, 6], &[4, 6, 7]],
        Tet4 => &[&[0, 1, 2, 3]],
        Tet10 => &[
            &[0, 4, 6, 7], &[1, 5, 4, 8], &[2, 6, 5, 9], &[3, 7, 8, 9],
            &[6, 8, 4, 5], &[6, 8, 5, 9], &[6, 8, 9, 7], &[6, 8, 7, 4],
        ],
        Wedge6 | Wedge15 => &[&[0, 1, 2, 5], &[0, 1, 5, 4], &[0, 4, 5, 3]],
        Pyramid5 | Pyramid13 => &[&[0, 1, 2, 4], &[0, 2, 3, 4]],
        Hex8 | Hex20 | Hex27 => &[&[0, 1, 2, 6], &[0, 2, 3, 6], &[0, 3, 7, 6], &[0, 7, 4, 6], &[0, 4, 5, 6], &[0, 5, 1, 6]],
    }
}

/// The simplices with so many corners that make up the cells.
pub fn simplices_of<const N: usize>(mesh: &FieldMesh) -> impl Iterator<Item = [u32; N]> {
    let mut rest = &mesh.connectivity[..];
    mesh.kinds.iter().flat_map(move |kind| {
        let cell = rest.split_off(..kind.node_count()).unwrap_or_default();
        let own = simplices(*kind)
            .iter()
            .filter_map(|simplex| <[usize; N]>::try_from(*simplex).ok());
        own.map(|simplex| simplex.map(|local| cell[local]))
    })
}

pub fn sorted<const N: usize>(mut corners: [u32; N]) -> [u32; N] {
    corners.sort_unstable();
    corners
}

/// The surface of a mesh. If it brings none, that is a plane one's own triangles, or those that only one tetrahedron has.
pub fn skin(mesh: &FieldMesh) -> Vec<SkinTriangle> {
    if !mesh.skin.is_empty() {
        return mesh.skin.clone();
    }
    let mut faces: Vec<[u32; 3]> = simplices_of(mesh).collect();
    faces.extend(
        simplices_of(mesh).flat_map(|[a, b, c, d]| [[a, c, b], [a, b, d], [b, c, d], [c, a, d]]),
    );
    faces.sort_by_cached_key(|&face| sorted(face));
    let single = faces
        .chunk_by(|&a, &b| sorted(a) == sorted(b))
        .filter(|same| same.len() == 1);
    single
        .map(|same| SkinTriangle {
            points: same[0],
            boundary: None,
        })
        .collect()
}
