//! Straight or curved simplices inside a cell.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use smallvec::{SmallVec, smallvec};

use crate::Point;
use crate::element::{ElementKind, gauss};

/// The weight, in an inner point, of a corner on a crack's surface. Being so small, it keeps the point by the other
/// corners, whose side is sure.
const ON_SURFACE_WEIGHT: f64 = 1e-6;

/// Barycentric coordinates.
pub type Weights = nalgebra::Vector4<f64>;

/// The corners of a simplex, by their places in a cell.
pub type Corners = SmallVec<[usize; 4]>;

/// A point, segment, triangle or tetrahedron: x = Σ λᵢ xᵢ + Σ 4 λᵢ λⱼ bᵢⱼ.
///
/// One that fills space is positively oriented; a facet runs anticlockwise, seen from outside.
#[derive(Clone, Debug, Default)]
pub struct Simplex {
    pub(super) points: [Point; 4],
    pub(super) count: u8,
    /// bᵢⱼ: how far the middle of each edge lies from that of its chord.
    pub(super) bulges: Option<Box<[Point; 6]>>,
    /// A bit for each corner on a crack's front, and for each on the surface that a crack lies in.
    pub(super) on_front: u8,
    pub(super) on_surface: u8,
    /// Where the usual inner point is on the wrong side of a curved crack: a corner that is on the right one, and the
    /// share of the way from it to the usual point that still is.
    pub(super) inner_corner: Option<(u8, f32)>,
    /// Whether the points are reference coordinates ξ, not positions.
    pub(super) reference: bool,
    /// Whether a facet of a bar faces −x.
    pub(super) backwards: bool,
}

/// The edges of a simplex with so many corners.
#[inline(always)]
pub fn edges(corners: usize) -> &'static [[usize; 2]] {
    const EDGES: &[[usize; 2]] = ElementKind::Tet4.edges();
    &EDGES[..corners * (corners - 1) / 2]
}

#[inline]
pub(super) fn weights(xi: &Point) -> Weights {
    Weights::new(1.0 - xi.sum(), xi.x, xi.y, xi.z)
}

impl Simplex {
    /// A straight simplex between nodes of a reference cell.
    pub fn between(kind: ElementKind, nodes: &[usize], on_front: impl Fn(usize) -> bool) -> Self {
        let backwards = kind.dim() == 1 && nodes == [0];
        let mut simplex = Self {
            count: nodes.len() as u8,
            reference: true,
            backwards,
            ..Self::default()
        };
        for (corner, &node) in nodes.iter().enumerate() {
            simplex.points[corner] = kind.node(node);
            simplex.on_front |= u8::from(on_front(node)) << corner;
        }
        simplex
    }

    #[inline]
    pub(super) fn corners(&self) -> usize {
        self.count as usize
    }

    /// One for each edge; none if the simplex is straight.
    #[inline]
    pub(super) fn bulges(&self) -> &[Point] {
        match &self.bulges {
            Some(bulges) => &bulges[..],
            None => &[],
        }
    }

    /// Whether a point lies in the surface of a crack.
    pub fn is_on_crack(&self, weights: &Weights) -> bool {
        (0..4).all(|corner| weights[corner] == 0.0 || self.on_surface >> corner & 1 == 1)
    }

    /// A hash of its corners.
    pub fn fingerprint(&self) -> u64 {
        let corners = self.points.map(|x| x.map(f64::to_bits));
        FxBuildHasher.hash_one(corners)
    }

    pub fn is_curved(&self) -> bool {
        self.bulges.is_some()
    }

    pub fn touches_front(&self) -> bool {
        self.on_front != 0
    }

    /// The corners, then the middles of the edges.
    pub fn nodes(&self) -> impl Iterator<Item = Weights> + use<> {
        let middles = edges(self.corners())
            .iter()
            .map(|&[a, b]| Weights::ith(a, 0.5) + Weights::ith(b, 0.5));
        self.corner_weights().chain(middles)
    }

    pub fn corner_weights(&self) -> impl Iterator<Item = Weights> + use<> {
        (0..self.corners()).map(|corner| Weights::ith(corner, 1.0))
    }

    pub fn front_corners(&self) -> impl Iterator<Item = Weights> {
        self.corner_weights()
            .filter(|corner| self.on_front >> corner.imax() & 1 == 1)
    }

    #[inline]
    pub fn centroid(&self) -> Weights {
        let share = (self.corners() as f64).recip();
        Weights::from_fn(|corner, _| if corner < self.corners() { share } else { 0.0 })
    }

    /// A point that is surely on the simplex's side of every crack, even a curved one.
    #[inline]
    pub fn inner(&self) -> Weights {
        let mut weights = Weights::zeros();
        for corner in 0..self.corners() {
            let is_on_surface = self.on_surface >> corner & 1 == 1;
            weights[corner] = if is_on_surface {
                ON_SURFACE_WEIGHT
            } else {
                1.0
            };
        }
        weights /= weights.sum();
        match self.inner_corner {
            Some((corner, share)) => Weights::ith(corner.into(), 1.0).lerp(&weights, share.into()),
            None => weights,
        }
    }

    /// The point and its derivatives along the edges from the first corner.
    #[inline(always)]
    pub(super) fn at(&self, weights: &Weights) -> (Point, [Point; 3]) {
        match self.corners() {
            1 => self.unrolled_at::<1>(weights),
            2 => self.unrolled_at::<2>(weights),
            3 => self.unrolled_at::<3>(weights),
            _ => self.unrolled_at::<4>(weights),
        }
    }

    #[inline(always)]
    fn unrolled_at<const CORNERS: usize>(&self, weights: &Weights) -> (Point, [Point; 3]) {
        let mut offset = Point::zeros();
        let mut slopes = [Point::zeros(); 4];
        for corner in 1..CORNERS {
            slopes[corner] = self.points[corner] - self.points[0];
            offset += slopes[corner] * weights[corner];
        }
        if let Some(bulges) = &self.bulges {
            for (edge, &[a, b]) in edges(CORNERS).iter().enumerate() {
                offset += bulges[edge] * (4.0 * weights[a] * weights[b]);
                slopes[a] += bulges[edge] * (4.0 * weights[b]);
                slopes[b] += bulges[edge] * (4.0 * weights[a]);
            }
        }
        let [first, a, b, c] = slopes;
        (self.points[0] + offset, [a - first, b - first, c - first])
    }

    /// The Jacobian's signed determinant, and a facet's normal.
    #[inline]
    pub(super) fn density(&self, dim: usize, [a, b, c]: [Point; 3]) -> (f64, Point) {
        let area = match (dim, self.corners() - 1) {
            (1, 1) => return (a.x, Point::zeros()),
            (2, 2) => return (a.x * b.y - a.y * b.x, Point::zeros()),
            (3, 3) => return (a.cross(&b).dot(&c), Point::zeros()),
            (1, _) => Point::x() * if self.backwards { -1.0 } else { 1.0 },
            (2, _) => Point::new(a.y, -a.x, 0.0),
            _ => a.cross(&b),
        };
        match area.norm() {
            0.0 => (0.0, Point::zeros()),
            length => (length, area / length),
        }
    }

    /// Positions and signed weights that give the measure and its first moments.
    pub(super) fn moment_rule(&self, dim: usize) -> impl Iterator<Item = (Point, f64)> {
        let points = if self.is_curved() { 2 } else { 1 };
        let rule = gauss(self.corners() - 1, true, points);
        rule.iter().map(move |(xi, weight)| {
            let (x, slopes) = self.at(&weights(xi));
            (x, weight * self.density(dim, slopes).0)
        })
    }
}

/// The corners of the simplices that fill a face, as a fan from its least node, so that neighbours agree.
pub fn face_simplices(kind: ElementKind, face: usize, nodes: &[usize]) -> SmallVec<[Corners; 2]> {
    let corners = kind.linear().faces()[face];
    if corners.len() < 4 {
        return smallvec![Corners::from_slice(corners)];
    }
    let least = (0..4).min_by_key(|&i| nodes[corners[i]]).unwrap_or(0);
    let at = |step: usize| corners[(least + step) % 4];
    smallvec![
        smallvec![at(0), at(1), at(2)],
        smallvec![at(0), at(2), at(3)]
    ]
}

/// The corners of the simplices that fill a cell: cones from its least node over the faces that lack it.
pub fn cell_simplices(kind: ElementKind, nodes: &[usize]) -> SmallVec<[Corners; 6]> {
    if kind.is_simplex() {
        return smallvec![(0..kind.corner_count()).collect()];
    }
    let apex = (0..kind.corner_count())
        .min_by_key(|&corner| nodes[corner])
        .unwrap_or(0);
    let mut cones = SmallVec::new();
    for (face, corners) in kind.linear().faces().iter().enumerate() {
        if !corners.contains(&apex) {
            for mut cone in face_simplices(kind, face, nodes) {
                cone.insert(0, apex);
                cones.push(cone);
            }
        }
    }
    cones
}
