//! Triangles as triples of vertices, and the edges that they share.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::Point;
use crate::util::text;

pub type Triangle = [usize; 3];
pub type Edge = [usize; 2];

/// A triangle's use of an edge.
#[derive(Clone, Copy)]
pub struct HalfEdge {
    pub triangle: usize,
    /// Whether it runs from the lesser vertex to the greater.
    pub is_rising: bool,
}

/// The uses of each edge, by its vertices in rising order.
pub type Edges = FxHashMap<Edge, SmallVec<[HalfEdge; 2]>>;

pub fn sides([a, b, c]: Triangle) -> [Edge; 3] {
    [[a, b], [b, c], [c, a]]
}

pub fn undirected([a, b]: Edge) -> Edge {
    [a.min(b), a.max(b)]
}

pub fn turned([a, b, c]: Triangle) -> Triangle {
    [a, c, b]
}

/// The vertex opposite one of a triangle's sides.
pub fn apex(triangle: Triangle, [a, b]: Edge) -> usize {
    triangle.iter().sum::<usize>() - a - b
}

/// The normal, as long as twice the area.
pub fn area_vector([a, b, c]: [Point; 3]) -> Point {
    (b - a).cross(&(c - a))
}

pub fn edges(triangles: &[Triangle]) -> Edges {
    let mut edges = Edges::default();
    for (triangle, &corners) in triangles.iter().enumerate() {
        for side in sides(corners) {
            let is_rising = side[0] < side[1];
            edges.entry(undirected(side)).or_default().push(HalfEdge {
                triangle,
                is_rising,
            });
        }
    }
    edges
}

pub fn describe(points: &[Point], edge: Edge) -> String {
    let [from, to] = edge.map(|vertex| text::point(&points[vertex], 3));
    format!("the edge from {from} to {to}")
}
