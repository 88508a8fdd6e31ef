//! Signed distance from closed triangles: a tree of bounding boxes finds the nearest point, and the
//! angle-weighted pseudo-normal there gives the sign (Bærentzen and Aanæs).
//!
//! The boxes are turned to fit their triangles (Gottschalk, Lin and Manocha's OBB tree), since CAD programs export
//! long thin ones, whose boxes along the axes would all overlap.

use std::ops::{ControlFlow, Range};

use nalgebra::Matrix3;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::triangle::{Edge, Triangle, area_vector, sides, undirected};
use crate::Point;
use crate::geometry::Bounds;
use crate::geometry::vectors::perpendicular;

/// The most faces in a node that is not divided.
const LEAF: usize = 4;
/// Nearer to the surface than this share of the coordinates, the offset from it is rounding and has no direction.
const ON_SURFACE: f64 = 1e-9;
/// A box is grown by this share of its coordinates, which is more than turning them rounds.
const TURNING_ERROR: f64 = 1e-14;
/// A way to divide a node is judged by about this many of its faces.
const SAMPLED_FACES: usize = 64;

/// A signed distance, negative inside, and its gradient.
#[derive(Clone, Copy)]
pub struct Distance {
    pub value: f64,
    pub gradient: Point,
    /// The normal of the nearest triangle.
    pub facet_normal: Point,
}

#[derive(Debug)]
pub struct Face {
    pub corners: [Point; 3],
    pub normal: Point,
    corner_normals: [Point; 3],
    /// The pseudo-normal of the edge that leaves each corner.
    edge_normals: [Point; 3],
}

/// A point of a face, with the pseudo-normal of the corner, edge or face that it is on.
struct Nearest<'a> {
    distance_squared: f64,
    at: Point,
    normal: &'a Point,
}

impl<'a> Nearest<'a> {
    fn new(to: &Point, at: Point, normal: &'a Point) -> Self {
        Self {
            distance_squared: (to - at).norm_squared(),
            at,
            normal,
        }
    }
}

impl Face {
    fn nearest(&self, to: &Point) -> Nearest<'_> {
        // The nearest point is on an edge that the point lies beyond, if there is any.
        let mut best: Option<Nearest> = None;
        for (i, j) in [(0, 1), (1, 2), (2, 0)] {
            let edge = self.corners[j] - self.corners[i];
            let offset = to - self.corners[i];
            if edge.cross(&offset).dot(&self.normal) > 0.0 {
                continue;
            }
            let on_edge = match offset.dot(&edge) / edge.norm_squared() {
                ..=0.0 => Nearest::new(to, self.corners[i], &self.corner_normals[i]),
                1.0.. => Nearest::new(to, self.corners[j], &self.corner_normals[j]),
                fraction => {
                    Nearest::new(to, self.corners[i] + edge * fraction, &self.edge_normals[i])
                }
            };
            if best
                .as_ref()
                .is_none_or(|best| on_edge.distance_squared < best.distance_squared)
            {
                best = Some(on_edge);
            }
        }
        best.unwrap_or_else(|| Nearest::new(to, to - self.normal * self.height(to), &self.normal))
    }

    /// The signed distance of a point from the face's plane.
    #[inline]
    pub fn height(&self, at: &Point) -> f64 {
        self.normal.dot(&(at - self.corners[0]))
    }

    /// Whether it meets a box: no axis among the thirteen of Akenine-Möller separates them.
    fn touches(&self, center: &Point, half: &Point) -> bool {
        let [a, b, c] = &self.corners;
        let [a, b, c] = [a - center, b - center, c - center];
        let is_beside = |axis: usize| {
            let [a, b, c, reach] = [a[axis], b[axis], c[axis], half[axis]];
            (a > reach && b > reach && c > reach) || (a < -reach && b < -reach && c < -reach)
        };
        if (0..3).any(is_beside) {
            return false;
        }
        let is_within = |corner: &Point| (0..3).all(|axis| corner[axis].abs() < half[axis]);
        if is_within(&a) || is_within(&b) || is_within(&c) {
            return true;
        }
        let overlap_along = |axis: Point| {
            let [a, b, c] = [a.dot(&axis), b.dot(&axis), c.dot(&axis)];
            let reach = half.dot(&axis.abs());
            a.min(b).min(c) <= reach && a.max(b).max(c) >= -reach
        };
        if !overlap_along(self.normal) {
            return false;
        }
        let axes = [Point::x(), Point::y(), Point::z()];
        for edge in self.edges() {
            if !axes.iter().all(|axis| overlap_along(axis.cross(&edge))) {
                return false;
            }
        }
        true
    }

    #[inline]
    fn edges(&self) -> [Point; 3] {
        let [a, b, c] = &self.corners;
        [b - a, c - b, a - c]
    }

    /// Three times the position of the centroid along a direction.
    #[inline]
    fn place_along(&self, direction: &Point) -> f64 {
        let [a, b, c] = &self.corners;
        (a + b + c).dot(direction)
    }
}

fn faces(points: &[Point], triangles: &[Triangle]) -> Vec<Face> {
    // A vertex is filed as the edge from it to itself.
    let mut sums = FxHashMap::<Edge, Point>::default();
    let mut faces = Vec::with_capacity(triangles.len());
    for &triangle in triangles {
        let corners = triangle.map(|vertex| points[vertex]);
        let normal = area_vector(corners).try_normalize(0.0).unwrap_or_default();
        let face = Face {
            corners,
            normal,
            corner_normals: [normal; 3],
            edge_normals: [normal; 3],
        };
        let edges = face.edges();
        for (i, side) in sides(triangle).into_iter().enumerate() {
            let angle = edges[i].angle(&-edges[(i + 2) % 3]);
            *sums.entry([side[0]; 2]).or_default() += normal * angle;
            *sums.entry(undirected(side)).or_default() += normal;
        }
        faces.push(face);
    }
    for (face, &triangle) in faces.iter_mut().zip(triangles) {
        let pseudo_normal = |key: Edge| sums[&key].try_normalize(0.0).unwrap_or(face.normal);
        face.corner_normals = triangle.map(|vertex| pseudo_normal([vertex; 2]));
        face.edge_normals = sides(triangle).map(|side| pseudo_normal(undirected(side)));
    }
    faces
}

/// A box along the rows of a rotation.
#[derive(Debug)]
struct OrientedBox {
    axes: Matrix3<f64>,
    bounds: Bounds,
}

impl OrientedBox {
    fn along<'a>(axes: Matrix3<f64>, faces: impl IntoIterator<Item = &'a Face>) -> Self {
        let mut bounds = Bounds::EMPTY;
        for face in faces {
            for corner in &face.corners {
                let turned = axes * corner;
                bounds = bounds.union(&Bounds {
                    min: turned,
                    max: turned,
                });
            }
        }
        let margin = TURNING_ERROR * bounds.min.amax().max(bounds.max.amax());
        Self {
            axes,
            bounds: bounds.grown(margin),
        }
    }

    /// The smaller of two boxes: along the coordinates, or along the longest edge and the mean normal.
    fn round(faces: &[Face]) -> Self {
        let aligned = Self::along(Matrix3::identity(), faces);
        let edges = faces.iter().flat_map(Face::edges);
        let longest = edges.max_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()));
        let Some(first) = longest.and_then(|edge| edge.try_normalize(0.0)) else {
            return aligned;
        };
        let normal: Point = faces.iter().map(|face| face.normal).sum();
        // Normals that cancel, as round a tube, leave no direction.
        let second = normal
            .cross(&first)
            .try_normalize(0.5)
            .unwrap_or_else(|| perpendicular(&first));
        let axes = Matrix3::from_columns(&[first, second, first.cross(&second)]).transpose();
        let turned = Self::along(axes, faces);
        if turned.area() < aligned.area() {
            turned
        } else {
            aligned
        }
    }

    /// An eighth of its surface.
    fn area(&self) -> f64 {
        let half = self.bounds.half();
        half.dot(&half.yzx())
    }

    #[inline(always)]
    fn distance_squared(&self, at: &Point) -> f64 {
        let turned = |row: usize| {
            self.axes[(row, 0)] * at.x + self.axes[(row, 1)] * at.y + self.axes[(row, 2)] * at.z
        };
        self.bounds
            .distance_squared(&Point::new(turned(0), turned(1), turned(2)))
    }

    /// False only if it is clear of a box along the coordinates.
    #[inline]
    fn may_meet(&self, center: &Point, half: &Point) -> bool {
        let center = self.axes * center;
        let reach = self.axes.abs() * half;
        self.bounds.meets(&Bounds {
            min: center - reach,
            max: center + reach,
        })
    }

    /// The axis across which two halves of the faces have the smallest boxes (the surface area heuristic).
    fn dividing_axis(&self, faces: &[Face]) -> Point {
        let mut sample: Vec<&Face> = faces
            .iter()
            .step_by(faces.len().div_ceil(SAMPLED_FACES))
            .collect();
        let half = sample.len() / 2;
        let mut best = Point::x();
        let mut least_area = f64::INFINITY;
        for axis in self.axes.row_iter().map(|row| row.transpose()) {
            sample.select_nth_unstable_by(half, |a, b| {
                a.place_along(&axis).total_cmp(&b.place_along(&axis))
            });
            let area = |faces: &[&Face]| Self::along(self.axes, faces.iter().copied()).area();
            let both = area(&sample[..half]) + area(&sample[half..]);
            if both < least_area {
                least_area = both;
                best = axis;
            }
        }
        best
    }
}

/// A box round some faces. Its first child follows it; a leaf has no `second`.
#[derive(Debug)]
struct Node {
    extent: OrientedBox,
    faces: Range<usize>,
    second: Option<usize>,
}

/// A node that a search has yet to visit, and the square of its distance.
#[derive(Clone, Copy)]
struct Pending {
    node: usize,
    distance_squared: f64,
}

type Stack = SmallVec<[Pending; 32]>;

#[derive(Debug)]
pub struct Tree {
    faces: Vec<Face>,
    nodes: Vec<Node>,
}

impl Tree {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.faces[..]) + size_of_val(&self.nodes[..])
    }

    pub fn new(points: &[Point], triangles: &[Triangle]) -> Self {
        let mut tree = Self {
            faces: faces(points, triangles),
            nodes: Vec::new(),
        };
        tree.divide(0..triangles.len());
        tree.nodes.shrink_to_fit();
        tree
    }

    /// Adds the node of some faces, and those of their two halves.
    fn divide(&mut self, range: Range<usize>) {
        let faces = &mut self.faces[range.clone()];
        let extent = OrientedBox::round(faces);
        let is_leaf = faces.len() <= LEAF;
        let half = faces.len() / 2;
        if !is_leaf {
            let axis = extent.dividing_axis(faces);
            faces.select_nth_unstable_by(half, |a, b| {
                a.place_along(&axis).total_cmp(&b.place_along(&axis))
            });
        }
        let index = self.nodes.len();
        self.nodes.push(Node {
            extent,
            faces: range.clone(),
            second: None,
        });
        if !is_leaf {
            self.divide(range.start..range.start + half);
            self.nodes[index].second = Some(self.nodes.len());
            self.divide(range.start + half..range.end);
        }
    }

    /// The leaf that the nearer children lead to, unless it is beyond a squared distance. The others go on the stack.
    #[inline(always)]
    fn descend(
        &self,
        mut near: Pending,
        to: &Point,
        limit: f64,
        stack: &mut Stack,
    ) -> Option<usize> {
        while near.distance_squared < limit {
            let Some(second) = self.nodes[near.node].second else {
                return Some(near.node);
            };
            let mut far = self.pending(near.node + 1, to);
            near = self.pending(second, to);
            if far.distance_squared < near.distance_squared {
                std::mem::swap(&mut far, &mut near);
            }
            if far.distance_squared < limit {
                stack.push(far);
            }
        }
        None
    }

    #[inline(always)]
    fn pending(&self, node: usize, to: &Point) -> Pending {
        Pending {
            node,
            distance_squared: self.nodes[node].extent.distance_squared(to),
        }
    }

    /// Branch and bound, with the nearer child first.
    fn nearest(&self, to: &Point) -> (&Face, Nearest<'_>) {
        let mut best_face = &self.faces[0];
        let mut best = Nearest {
            distance_squared: f64::INFINITY,
            at: *to,
            normal: &self.faces[0].normal,
        };
        let mut stack = Stack::new();
        stack.push(Pending {
            node: 0,
            distance_squared: 0.0,
        });
        while let Some(start) = stack.pop() {
            let Some(node) = self.descend(start, to, best.distance_squared, &mut stack) else {
                continue;
            };
            for face in &self.faces[self.nodes[node].faces.clone()] {
                if face.height(to).powi(2) < best.distance_squared {
                    let nearest = face.nearest(to);
                    if nearest.distance_squared < best.distance_squared {
                        best = nearest;
                        best_face = face;
                    }
                }
            }
        }
        (best_face, best)
    }

    pub fn distance(&self, at: &Point) -> Distance {
        let (face, nearest) = self.nearest(at);
        let offset = at - nearest.at;
        let value = nearest
            .distance_squared
            .sqrt()
            .copysign(offset.dot(nearest.normal));
        let gradient = if value.abs() > ON_SURFACE * at.amax() {
            offset / value
        } else {
            *nearest.normal
        };
        Distance {
            value,
            gradient,
            facet_normal: face.normal,
        }
    }

    /// Visits the faces that touch a box.
    pub fn touching<'a>(
        &'a self,
        bounds: &Bounds,
        mut visit: impl FnMut(&'a Face) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let center = bounds.center();
        let half = bounds.half();
        let mut stack: SmallVec<[usize; 32]> = smallvec![0];
        while let Some(index) = stack.pop() {
            let node = &self.nodes[index];
            if !node.extent.may_meet(&center, &half) {
                continue;
            }
            if let Some(second) = node.second {
                stack.extend([second, index + 1]);
                continue;
            }
            for face in &self.faces[node.faces.clone()] {
                if face.touches(&center, &half) {
                    visit(face)?;
                }
            }
        }
        ControlFlow::Continue(())
    }
}
