//! Meshes and measures that the tests share.

use super::{Grid, Group, Unstructured};
use crate::Point;
use crate::element::ElementKind;

/// The unit block, with the facets `left` (x = 0), the cells `half` (x < ½), the nodes `walls` (x = 0 or y = 0)
/// and, in 3D, the edges `axis` (x = y = 0).
pub fn block(kind: ElementKind, cells: usize) -> Unstructured {
    let max = Point::from_fn(|axis, _| f64::from(axis < kind.dim()));
    let cells = std::array::from_fn(|axis| if axis < kind.dim() { cells } else { 1 });
    let mut mesh = Grid {
        kind,
        min: Point::zeros(),
        max,
        cells,
    }
    .to_unstructured();
    let marked = |test: &dyn Fn(&Point) -> bool| mesh.points.iter().map(test).collect::<Vec<_>>();
    let facets = mesh.free_facets_among(&marked(&|x| x.x == 0.0));
    let cells = (0..mesh.cell_count())
        .filter(|&cell| mesh.element(cell).center().x < 0.5)
        .collect();
    let on_wall = |&node: &usize| {
        mesh.points[node]
            .iter()
            .take(kind.dim().min(2))
            .any(|&x| x == 0.0)
    };
    let nodes = (0..mesh.points.len()).filter(on_wall).collect();
    let edges = mesh.edges_among(&marked(&|x| kind.dim() == 3 && x.x + x.y == 0.0));
    mesh.groups.insert(
        "left".into(),
        Group {
            facets,
            ..Group::default()
        },
    );
    mesh.groups.insert(
        "half".into(),
        Group {
            cells,
            ..Group::default()
        },
    );
    mesh.groups.insert(
        "walls".into(),
        Group {
            nodes,
            ..Group::default()
        },
    );
    mesh.groups.insert(
        "axis".into(),
        Group {
            edges,
            ..Group::default()
        },
    );
    mesh.groups.values_mut().for_each(Group::tidy);
    mesh
}

pub fn measure(mesh: &Unstructured) -> f64 {
    (0..mesh.cell_count())
        .map(|cell| mesh.element(cell).measure())
        .sum()
}

/// The measure of flat facets, from their corners.
pub fn facets_area(mesh: &Unstructured, facets: &[super::Facet]) -> f64 {
    let area = |&facet: &super::Facet| {
        let corners = mesh.kind(facet.cell).linear().faces()[facet.face].len();
        match mesh
            .facet_nodes(facet)
            .take(corners)
            .map(|node| mesh.points[node])
            .collect::<Vec<_>>()[..]
        {
            [a, b] => (b - a).norm(),
            [a, b, c] => (b - a).cross(&(c - a)).norm() / 2.0,
            [a, b, c, d] => (c - a).cross(&(d - b)).norm() / 2.0,
            _ => 1.0,
        }
    };
    facets.iter().map(area).sum()
}

pub fn area(mesh: &Unstructured, group: &str) -> f64 {
    facets_area(mesh, &mesh.groups[group].facets)
}

/// The measure of all the free faces. A hanging node adds to it.
pub fn surface(mesh: &Unstructured) -> f64 {
    facets_area(
        mesh,
        &mesh.free_facets_among(&vec![true; mesh.points.len()]),
    )
}
