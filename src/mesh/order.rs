//! Mid-side nodes: adding them, dropping them, and moving them to quarter points.

use std::convert::Infallible;

use rustc_hash::FxHashMap;

use super::Unstructured;
use crate::Point;
use crate::element::{Element, ElementKind};

/// det J must exceed this share of the cell's diagonal to the power of its dimension: a few hundred roundings.
const LEAST_JACOBIAN: f64 = 1e-13;
/// A mid-side node within this share of its chord from a quarter point is meant to be there.
const QUARTER_POINT_TOLERANCE: f64 = 0.01;
/// det J is sampled this share of the way from a node to the centre, since it may vanish at the node itself.
const INSET: f64 = 1e-3;

impl Unstructured {
    /// The same cells and groups, without mid-side nodes (order 1) or with them (order 2).
    pub fn with_order(self, order: usize) -> Self {
        match order {
            _ if order == self.order() => self,
            1 => self.with_fewer_nodes(ElementKind::linear),
            _ => {
                let Ok(mesh) =
                    self.extending_node_sets(|mesh| Ok::<_, Infallible>(mesh.quadratic()));
                mesh
            }
        }
    }

    /// Each cell as a kind that has only its first nodes.
    fn with_fewer_nodes(self, simpler: impl Fn(ElementKind) -> ElementKind) -> Self {
        let mut mesh = Self::default();
        for cell in 0..self.cell_count() {
            let kind = simpler(self.kind(cell));
            let corners = &self.nodes(cell)[..kind.node_count()];
            mesh.push_cell(kind, corners.iter().map(|&node| node as usize));
        }
        mesh.points = self.points;
        mesh.groups = self.groups;
        mesh.drop_unused_nodes();
        mesh
    }

    /// Makes each `hex27` a `hex20` if there are other cells with quadrilateral faces, which lack the nodes at the centres.
    pub(super) fn with_matching_faces(self, warnings: &mut Vec<String>) -> Self {
        use ElementKind::{Hex20, Hex27, Pyramid13, Wedge15};
        let has = |kind| (0..self.cell_count()).any(|cell| self.kind(cell) == kind);
        if !has(Hex27) || ![Hex20, Wedge15, Pyramid13].into_iter().any(has) {
            return self;
        }
        warnings.push("the mesh's hex27 are read as hex20, so that their faces match those of the other cells".into());
        self.with_fewer_nodes(|kind| if kind == Hex27 { Hex20 } else { kind })
    }

    fn quadratic(mut self) -> Self {
        let mut mesh = Self::default();
        let mut points = std::mem::take(&mut self.points);
        let mut middles = FxHashMap::default();
        let mut middle = |a: usize, b: usize| {
            *middles.entry((a.min(b), a.max(b))).or_insert_with(|| {
                points.push((points[a] + points[b]) / 2.0);
                points.len() - 1
            })
        };
        for cell in 0..self.cell_count() {
            let kind = self.kind(cell).quadratic();
            let corners = self.nodes(cell);
            let added = kind
                .edges()
                .iter()
                .map(|&[a, b]| middle(corners[a] as usize, corners[b] as usize));
            mesh.push_cell(kind, corners.iter().map(|&node| node as usize).chain(added));
        }
        for edge in self.groups.values_mut().flat_map(|group| &mut group.edges) {
            edge.push(middle(edge[0], edge[1]));
        }
        mesh.points = points;
        mesh.groups = self.groups;
        mesh
    }

    /// Moves the mid-side node of each edge that leaves the front to a quarter of its chord (Barsoum).
    ///
    /// Then r grows as ξ² along the edge, and the element holds the displacement √r.
    pub fn move_to_quarter_points(&mut self, front: &[usize]) {
        let on_front = self.mark(front.iter().copied());
        for cell in 0..self.cell_count() {
            if !self.nodes(cell).iter().any(|&node| on_front[node as usize]) {
                continue;
            }
            let kind = self.kind(cell);
            let nodes: Vec<usize> = self.nodes(cell).iter().map(|&n| n as usize).collect();
            for (&middle, ends) in nodes[kind.corner_count()..].iter().zip(kind.edges()) {
                let [a, b] = ends.map(|i| nodes[i]);
                if on_front[a] != on_front[b] {
                    let [near, far] = if on_front[a] { [a, b] } else { [b, a] };
                    let chord = self.points[far] - self.points[near];
                    self.points[middle] = self.points[near] + chord / 4.0;
                }
            }
            // The centres of a Lagrange cell and of its faces go where the serendipity cell has them.
            let serendipity = kind.linear().quadratic();
            let outline = Element::new(serendipity, |i| self.points[nodes[i]]);
            for (local, &node) in nodes.iter().enumerate().skip(serendipity.node_count()) {
                self.points[node] = outline.map(&kind.node(local));
            }
        }
    }
}

/// Whether det J fails to be positive somewhere in a cell.
///
/// It is sampled at the Gauss points and just inside each node. It vanishes at the tip of a quarter-point cell,
/// where rounding decides its sign, so such a cell is sampled at the Gauss points only.
pub fn is_tangled(element: &Element) -> bool {
    let kind = element.kind;
    let (min, max) = element.bounds();
    let least = LEAST_JACOBIAN * (max - min).norm().powi(kind.dim() as i32);
    let positive = |xi: &Point| element.jacobian(&kind.shapes(xi)).determinant() > least;
    if kind.node_count() == kind.dim() + 1 {
        return !positive(&kind.center());
    }
    if !kind.rule(2).iter().all(|(xi, _)| positive(xi)) {
        return true;
    }
    let mut near_nodes = (0..kind.node_count()).map(|i| kind.node(i).lerp(&kind.center(), INSET));
    !has_quarter_point(element) && !near_nodes.all(|xi| positive(&xi))
}

fn has_quarter_point(element: &Element) -> bool {
    let points = element.points();
    let middles = &points[element.kind.corner_count()..];
    for (middle, &[a, b]) in middles.iter().zip(element.kind.edges()) {
        let chord = points[b] - points[a];
        let fraction = (middle - points[a]).dot(&chord) / chord.norm_squared();
        let off_centre = (fraction - 0.5).abs();
        if (off_centre - 0.25).abs() < QUARTER_POINT_TOLERANCE {
            return true;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::super::samples::{area, block, measure};
    use super::*;

    #[test]
    fn adding_and_dropping_mid_side_nodes_keeps_cells_and_groups() {
        for kind in ElementKind::ALL
            .into_iter()
            .filter(|kind| kind.order() == 1)
        {
            let linear = block(kind, 2);
            let expected = block(kind.quadratic(), 2);
            let mesh = linear.clone().with_order(2);
            assert_eq!(mesh.points.len(), expected.points.len(), "{kind:?}");
            assert_eq!(
                mesh.groups["walls"].nodes.len(),
                expected.groups["walls"].nodes.len(),
                "{kind:?}"
            );
            assert!(
                (measure(&mesh) - 1.0).abs() < 1e-14 && (area(&mesh, "left") - 1.0).abs() < 1e-14
            );
            let back = mesh.with_order(1);
            assert_eq!(
                (back.points, back.groups),
                (linear.points, linear.groups),
                "{kind:?}"
            );
        }
    }

    #[test]
    fn quarter_points_make_distance_grow_as_the_square() {
        for kind in ElementKind::ALL
            .into_iter()
            .filter(|kind| kind.order() == 2)
        {
            let mut mesh = block(kind, 1);
            let tip = mesh.nodes(0)[0] as usize;
            for _ in 0..2 {
                mesh.move_to_quarter_points(&[tip]);
            }
            let element = mesh.element(0);
            let near = element.points()[0];
            let far = element.points()[1];
            assert!(
                (element.map(&Point::new(0.3, 0.0, 0.0)) - near.lerp(&far, 0.09)).norm() < 1e-14,
                "{kind:?}"
            );
            assert!(!is_tangled(&element), "{kind:?}");
        }
    }
}
