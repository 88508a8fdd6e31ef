//! Signed distance from closed triangles: a tree of bounding boxes finds the nearest point, and the
//! angle-weighted pseudo-normal there gives the sign (Bærentzen and Aanæs).

use std::ops::{ControlFlow, Range};

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::repair::{Triangle, sides, undirected};
use crate::Point;
use crate::geometry::Bounds;

const LEAF: usize = 4;
/// Nearer to the surface than this share of the coordinates, the offset from it is rounding and has no direction.
const ON_SURFACE: f64 = 1e-9;

#[derive(Debug)]
pub struct Face {
    pub corners: [Point; 3],
    pub normal: Point,
    /// The pseudo-normals of the corners, then of the edges that leave them.
    pseudo: [Point; 6],
}

/// A box round some faces. Its first child follows it; a leaf has no `second`.
#[derive(Debug)]
struct Node {
    bounds: Bounds,
    faces: Range<usize>,
    second: Option<usize>,
}

#[derive(Debug)]
pub struct Tree {
    faces: Vec<Face>,
    nodes: Vec<Node>,
}

impl Face {
    /// The nearest point, with the pseudo-normal of the corner, edge or face that it is on.
    fn nearest(&self, at: &Point) -> (Point, &Point) {
        let mut best = (
            f64::INFINITY,
            at - self.normal * self.normal.dot(&(at - self.corners[0])),
            &self.normal,
        );
        for (i, j) in [(0, 1), (1, 2), (2, 0)] {
            let edge = self.corners[j] - self.corners[i];
            let offset = at - self.corners[i];
            if edge.cross(&offset).dot(&self.normal) <= 0.0 {
                let (point, feature) = match offset.dot(&edge) / edge.norm_squared() {
                    ..=0.0 => (self.corners[i], i),
                    1.0.. => (self.corners[j], j),
                    fraction => (self.corners[i] + edge * fraction, 3 + i),
                };
                if (at - point).norm_squared() < best.0 {
                    best = ((at - point).norm_squared(), point, &self.pseudo[feature]);
                }
            }
        }
        (best.1, best.2)
    }

    /// Whether it meets a box: no axis among the thirteen of Akenine-Möller separates them.
    fn touches(&self, center: &Point, half: &Point) -> bool {
        let corners = self.corners.map(|corner| corner - center);
        let overlap = |axis: Point| {
            let [a, b, c] = corners.map(|corner| corner.dot(&axis));
            let reach = half.dot(&axis.abs());
            a.min(b).min(c) <= reach && a.max(b).max(c) >= -reach
        };
        let axes = [Point::x(), Point::y(), Point::z()];
        axes.into_iter().chain([self.normal]).all(overlap)
            && (0..3).all(|i| {
                axes.iter()
                    .all(|axis| overlap(axis.cross(&(corners[(i + 1) % 3] - corners[i]))))
            })
    }
}

fn faces(points: &[Point], triangles: &[Triangle]) -> Vec<Face> {
    // A vertex is filed as the edge from it to itself.
    let mut sums = FxHashMap::<[usize; 2], Point>::default();
    let mut faces = Vec::with_capacity(triangles.len());
    for &triangle in triangles {
        let corners = triangle.map(|vertex| points[vertex]);
        let normal = (corners[1] - corners[0])
            .cross(&(corners[2] - corners[0]))
            .try_normalize(0.0)
            .unwrap_or_default();
        for (i, side) in sides(triangle).into_iter().enumerate() {
            let angle =
                (corners[(i + 1) % 3] - corners[i]).angle(&(corners[(i + 2) % 3] - corners[i]));
            *sums.entry([side[0]; 2]).or_default() += normal * angle;
            *sums.entry(undirected(side)).or_default() += normal;
        }
        faces.push(Face {
            corners,
            normal,
            pseudo: [normal; 6],
        });
    }
    for (face, &triangle) in faces.iter_mut().zip(triangles) {
        for (i, side) in sides(triangle).into_iter().enumerate() {
            [face.pseudo[i], face.pseudo[3 + i]] = [[side[0]; 2], undirected(side)]
                .map(|key| sums[&key].try_normalize(0.0).unwrap_or(face.normal));
        }
    }
    faces
}

impl Tree {
    pub fn new(points: &[Point], triangles: &[Triangle]) -> Self {
        let mut tree = Self {
            faces: faces(points, triangles),
            nodes: Vec::new(),
        };
        tree.divide(0..triangles.len());
        tree
    }

    /// Adds the node of some faces, halving them across the longest side of their box.
    fn divide(&mut self, faces: Range<usize>) {
        let bounds = Bounds::of(
            self.faces[faces.clone()]
                .iter()
                .flat_map(|face| face.corners),
        );
        let index = self.nodes.len();
        let axis = bounds.half().imax();
        let half = faces.len() / 2;
        self.nodes.push(Node {
            bounds,
            faces: faces.clone(),
            second: None,
        });
        if faces.len() > LEAF {
            let place = |face: &Face| face.corners.iter().map(|corner| corner[axis]).sum::<f64>();
            self.faces[faces.clone()]
                .select_nth_unstable_by(half, |a, b| place(a).total_cmp(&place(b)));
            self.divide(faces.start..faces.start + half);
            self.nodes[index].second = Some(self.nodes.len());
            self.divide(faces.start + half..faces.end);
        }
    }

    /// The signed distance and its gradient.
    pub fn distance(&self, at: &Point) -> (f64, Point) {
        let mut least = f64::INFINITY;
        let mut offset = Point::zeros();
        let mut normal = &self.faces[0].normal;
        let mut stack: SmallVec<[(f64, usize); 32]> = smallvec![(0.0, 0)];
        while let Some((bound, index)) = stack.pop() {
            match self.nodes[index].second {
                _ if bound >= least => {}
                Some(second) => {
                    let [a, b] = [index + 1, second]
                        .map(|child| (self.nodes[child].bounds.distance_squared(at), child));
                    stack.extend_from_slice(&if a.0 < b.0 { [b, a] } else { [a, b] });
                }
                None => {
                    for face in &self.faces[self.nodes[index].faces.clone()] {
                        // Long thin triangles have loose boxes, but their planes still rule most of them out.
                        if face.normal.dot(&(at - face.corners[0])).powi(2) >= least {
                            continue;
                        }
                        let (point, pseudo) = face.nearest(at);
                        if (at - point).norm_squared() < least {
                            least = (at - point).norm_squared();
                            offset = at - point;
                            normal = pseudo;
                        }
                    }
                }
            }
        }
        let distance = least.sqrt().copysign(offset.dot(normal));
        (
            distance,
            if distance.abs() > ON_SURFACE * at.amax() {
                offset / distance
            } else {
                *normal
            },
        )
    }

    /// Visits the faces that touch a box.
    pub fn touching<'a>(
        &'a self,
        min: &Point,
        max: &Point,
        mut visit: impl FnMut(&'a Face) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let center = (min + max) / 2.0;
        let half = (max - min) / 2.0;
        let mut stack: SmallVec<[usize; 32]> = smallvec![0];
        while let Some(index) = stack.pop() {
            let node = &self.nodes[index];
            match node.second {
                _ if (0..3).any(|axis| {
                    node.bounds.min[axis] > max[axis] || node.bounds.max[axis] < min[axis]
                }) => {}
                Some(second) => stack.extend([second, index + 1]),
                None => self.faces[node.faces.clone()]
                    .iter()
                    .filter(|face| face.touches(&center, &half))
                    .try_for_each(&mut visit)?,
            }
        }
        ControlFlow::Continue(())
    }
}
