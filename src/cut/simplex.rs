//! Straight or curved simplices inside a cell, and Gauss rules on them.

use nalgebra::Matrix3;

use crate::Point;
use crate::element::{Element, ElementKind, gauss};
use crate::geometry::Bounds;

/// Barycentric coordinates.
pub type Weights = nalgebra::Vector4<f64>;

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
    /// Whether the points are reference coordinates ξ, not positions.
    pub(super) reference: bool,
    /// Whether a facet of a bar faces −x.
    pub(super) backwards: bool,
}

/// A point of a Gauss rule. The weight is a measure in the model's own dimensions.
#[derive(Clone, Copy, Debug)]
pub struct GaussPoint {
    pub x: Point,
    pub xi: Point,
    pub weight: f64,
    /// On a facet, the unit normal that points out of the material.
    pub normal: Point,
}

/// The edges of a simplex with so many corners.
pub fn edges(corners: usize) -> &'static [[usize; 2]] {
    &ElementKind::Tet4.edges()[..corners * (corners - 1) / 2]
}

fn weights(xi: &Point) -> Weights {
    Weights::new(1.0 - xi.sum(), xi.x, xi.y, xi.z)
}

impl Simplex {
    /// A straight simplex between nodes of a reference cell.
    pub fn between(kind: ElementKind, nodes: &[usize], on_front: impl Fn(usize) -> bool) -> Self {
        let backwards = kind.dim() == 1 && nodes == [0];
        let mut simplex = Self { count: nodes.len() as u8, reference: true, backwards, ..Self::default() };
        for (corner, &node) in nodes.iter().enumerate() {
            simplex.points[corner] = kind.node(node);
            simplex.on_front |= u8::from(on_front(node)) << corner;
        }
        simplex
    }

    fn corners(&self) -> usize {
        self.count as usize
    }

    /// Whether a point lies in the surface of a crack.
    pub fn is_on_crack(&self, weights: &Weights) -> bool {
        (0..4).all(|corner| weights[corner] == 0.0 || self.on_surface >> corner & 1 == 1)
    }

    pub fn is_curved(&self) -> bool {
        self.bulges.is_some()
    }

    pub fn touches_front(&self) -> bool {
        self.on_front != 0
    }

    /// The corners, then the middles of the edges.
    pub fn nodes(&self) -> impl Iterator<Item = Weights> + use<> {
        let middles = edges(self.corners()).iter().map(|&[a, b]| Weights::ith(a, 0.5) + Weights::ith(b, 0.5));
        (0..self.corners()).map(|corner| Weights::ith(corner, 1.0)).chain(middles)
    }

    pub fn corner_weights(&self) -> impl Iterator<Item = Weights> + use<> {
        self.nodes().take(self.corners())
    }

    pub fn front_corners(&self) -> impl Iterator<Item = Weights> {
        self.corner_weights().filter(|corner| self.on_front >> corner.imax() & 1 == 1)
    }

    pub fn centroid(&self) -> Weights {
        self.corner_weights().sum::<Weights>() / self.corners() as f64
    }

    /// A point that is surely on the simplex's side of every crack, even a curved one.
    pub fn inner(&self) -> Weights {
        let share = |corner: Weights| corner * if self.on_surface >> corner.imax() & 1 == 1 { 1e-6 } else { 1.0 };
        let sum: Weights = self.corner_weights().map(share).sum();
        sum / sum.sum()
    }

    /// The point and its derivatives along the edges from the first corner.
    fn at(&self, weights: &Weights) -> (Point, [Point; 3]) {
        let (mut offset, mut slopes) = (Point::zeros(), [Point::zeros(); 4]);
        for corner in 1..self.corners() {
            slopes[corner] = self.points[corner] - self.points[0];
            offset += slopes[corner] * weights[corner];
        }
        for (bulge, &[a, b]) in self.bulges.iter().flat_map(|bulges| bulges.iter()).zip(edges(self.corners())) {
            offset += bulge * (4.0 * weights[a] * weights[b]);
            slopes[a] += bulge * (4.0 * weights[b]);
            slopes[b] += bulge * (4.0 * weights[a]);
        }
        (self.points[0] + offset, [1, 2, 3].map(|corner| slopes[corner] - slopes[0]))
    }

    /// The Jacobian's signed determinant, and a facet's normal.
    fn density(&self, dim: usize, [a, b, c]: [Point; 3]) -> (f64, Point) {
        let area = match (dim, self.corners() - 1) {
            (1, 1) => return (a.x, Point::zeros()),
            (2, 2) => return (a.x * b.y - a.y * b.x, Point::zeros()),
            (3, 3) => return (a.cross(&b).dot(&c), Point::zeros()),
            (1, _) => Point::x() * if self.backwards { -1.0 } else { 1.0 },
            (2, _) => Point::new(a.y, -a.x, 0.0),
            _ => a.cross(&b),
        };
        (area.norm(), area.try_normalize(0.0).unwrap_or_default())
    }

    /// Positions and signed weights that give the measure and its first moments.
    pub(super) fn masses(&self, dim: usize) -> impl Iterator<Item = (Point, f64)> {
        gauss(self.corners() - 1, true, if self.bulges.is_some() { 2 } else { 1 }).iter().map(move |(xi, weight)| {
            let (x, slopes) = self.at(&weights(xi));
            (x, weight * self.density(dim, slopes).0)
        })
    }
}

/// An element, ready to place the points of its simplices.
pub struct Sampler {
    pub element: Element,
    /// ∂ξ/∂x, if it is constant.
    inverse: Option<Matrix3<f64>>,
}

/// A part of a simplex: its corners, those on the front first, and its share of the measure.
#[derive(Clone, Copy)]
struct Part {
    corners: [Weights; 4],
    on_front: usize,
    share: f64,
}

impl Sampler {
    pub fn new(element: Element) -> Self {
        let jacobian = element.is_affine().then(|| element.jacobian(&element.kind.shapes(&Point::zeros())));
        Self { inverse: jacobian.and_then(|jacobian| jacobian.try_inverse()), element }
    }

    pub fn is_affine(&self) -> bool {
        self.inverse.is_some()
    }

    /// ξ(x); `None` far outside a distorted cell.
    pub fn invert(&self, x: &Point) -> Option<Point> {
        let affine = self.inverse.map(|inverse| inverse * (x - self.element.points()[0]));
        affine.or_else(|| self.element.invert(x, self.element.kind.center()))
    }

    pub fn position(&self, simplex: &Simplex, weights: &Weights) -> Point {
        let point = simplex.at(weights).0;
        if simplex.reference { self.element.map(&point) } else { point }
    }

    /// A point of a simplex, weighted by the Jacobian.
    pub fn point(&self, simplex: &Simplex, weights: &Weights) -> GaussPoint {
        let (point, slopes) = simplex.at(weights);
        let (x, xi, slopes) = if simplex.reference {
            let shapes = self.element.kind.shapes(&point);
            let jacobian = self.element.jacobian(&shapes);
            (self.element.position(&shapes), point, slopes.map(|slope| jacobian * slope))
        } else {
            (point, self.invert(&point).unwrap_or(self.element.kind.center()), slopes)
        };
        let (weight, normal) = simplex.density(self.element.kind.dim(), slopes);
        GaussPoint { x, xi, weight, normal }
    }

    /// The centroid of a simplex, weighted by its measure.
    pub fn center(&self, simplex: &Simplex) -> GaussPoint {
        self.weighted(simplex, &simplex.centroid(), gauss(simplex.corners() - 1, true, 1)[0].1)
    }

    /// The point of a simplex that is nearest to `x`, by projected Gauss–Newton steps.
    pub fn nearest(&self, simplex: &Simplex, x: &Point) -> GaussPoint {
        let mut at = simplex.centroid();
        for _ in 0..40 {
            let before = at;
            for &[a, b] in edges(simplex.corners()) {
                let (direction, here) = (Weights::ith(b, 1.0) - Weights::ith(a, 1.0), self.position(simplex, &at));
                let slope = (self.position(simplex, &(at + direction * 1e-3)) - here) * 1e3;
                let step = (x - here).dot(&slope) / slope.norm_squared().max(f64::MIN_POSITIVE);
                at += direction * step.max(-at[b]).min(at[a]);
            }
            if (at - before).amax() < 1e-12 {
                break;
            }
        }
        self.point(simplex, &at)
    }

    /// A box that holds a simplex.
    pub fn bounds(&self, simplex: &Simplex) -> Bounds {
        let bulge = simplex.bulges.iter().flat_map(|bulges| bulges.iter()).map(Point::amax).fold(0.0, f64::max);
        if simplex.reference {
            self.element.bounds().into()
        } else {
            Bounds::of(simplex.points[..simplex.corners()].iter().copied()).grown(1.5 * bulge)
        }
    }

    /// The rule of the whole cell, with `points` along each axis.
    pub fn cell_rule(&self, points: usize, rule: &mut Vec<GaussPoint>) {
        rule.extend(self.element.kind.rule(points).iter().map(|(xi, weight)| {
            let shapes = self.element.kind.shapes(xi);
            let weight = weight * self.element.jacobian(&shapes).determinant();
            GaussPoint { x: self.element.position(&shapes), xi: *xi, weight, normal: Point::zeros() }
        }));
    }

    /// A rule that is exact to degree 2·points − 1 on a straight simplex.
    pub fn rule(&self, simplex: &Simplex, points: usize, rule: &mut Vec<GaussPoint>) {
        let all = gauss(simplex.corners() - 1, true, points).iter();
        rule.extend(all.map(|(xi, weight)| self.weighted(simplex, &weights(xi), *weight)));
    }

    fn weighted(&self, simplex: &Simplex, weights: &Weights, weight: f64) -> GaussPoint {
        let point = self.point(simplex, weights);
        GaussPoint { weight: point.weight * weight, ..point }
    }

    /// A rule for powers of √r, where `radius` gives r, the distance to a front.
    ///
    /// Edges that are long for their distance to the front are halved, up to `depth` times.
    pub fn singular_rule(
        &self,
        simplex: &Simplex,
        points: usize,
        depth: usize,
        radius: &dyn Fn(&Point) -> f64,
        rule: &mut Vec<GaussPoint>,
    ) {
        let count = simplex.corners();
        let mut order = [0, 1, 2, 3];
        order[..count].sort_by_key(|corner| simplex.on_front >> corner & 1 == 0);
        let on_front = simplex.on_front.count_ones() as usize % count;
        let mut parts =
            vec![(Part { corners: order.map(|corner| Weights::ith(corner, 1.0)), on_front, share: 1.0 }, depth)];
        while let Some((part, depth)) = parts.pop() {
            let excess = |&[a, b]: &[usize; 2]| {
                let (from, to) = (self.position(simplex, &part.corners[a]), self.position(simplex, &part.corners[b]));
                let nearest = [from, to, from.lerp(&to, 0.5)].iter().map(radius).fold(f64::INFINITY, f64::min);
                ((to - from).norm() / nearest, [a, b])
            };
            let free = edges(count).iter().filter(|edge| depth > 0 && edge.iter().all(|&corner| corner >= on_front));
            match free.map(excess).filter(|edge| edge.0 > 1.5).max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((_, [a, b])) => parts.extend([a, b].map(|moved| {
                    let mut half = Part { share: part.share / 2.0, ..part };
                    half.corners[moved] = (part.corners[a] + part.corners[b]) / 2.0;
                    (half, depth - 1)
                })),
                None => self.part_rule(simplex, &part, points, rule),
            }
        }
    }

    /// x = (1 − ρ) a + ρ b, with a on the front and b on the side opposite. With ρ = t², powers of √r are smooth in t.
    fn part_rule(&self, simplex: &Simplex, part: &Part, points: usize, rule: &mut Vec<GaussPoint>) {
        let spread = |corners: &[Weights]| -> Vec<(Weights, f64)> {
            let point = |xi: &Point| corners.iter().zip(&weights(xi)).map(|(corner, share)| corner * *share).sum();
            gauss(corners.len() - 1, true, points).iter().map(|(xi, weight)| (point(xi), *weight)).collect()
        };
        let (front, opposite) = part.corners[..simplex.corners()].split_at(part.on_front);
        if front.is_empty() {
            return rule
                .extend(spread(opposite).iter().map(|(at, weight)| self.weighted(simplex, at, weight * part.share)));
        }
        let (starts, ends) = (spread(front), spread(opposite));
        for (t, weight) in gauss(1, false, points + 2) {
            let rho = t.x * t.x;
            let density = (1.0 - rho).powi(front.len() as i32 - 1) * rho.powi(opposite.len() as i32 - 1) * 2.0 * t.x;
            for (a, along) in &starts {
                let scale = part.share * weight * density * along;
                rule.extend(ends.iter().map(|(b, across)| self.weighted(simplex, &a.lerp(b, rho), scale * across)));
            }
        }
    }
}

/// The corners of the simplices that fill a face, as a fan from its least node, so that neighbours agree.
pub fn face_simplices(kind: ElementKind, face: usize, nodes: &[usize]) -> Vec<Vec<usize>> {
    let mut corners = kind.linear().faces()[face].to_vec();
    if corners.len() < 4 {
        return vec![corners];
    }
    let least = (0..4).min_by_key(|&i| nodes[corners[i]]).unwrap_or(0);
    corners.rotate_left(least);
    vec![corners[..3].to_vec(), vec![corners[0], corners[2], corners[3]]]
}

/// The corners of the simplices that fill a cell: cones from its least node over the faces that lack it.
pub fn cell_simplices(kind: ElementKind, nodes: &[usize]) -> Vec<Vec<usize>> {
    if kind.is_simplex() {
        return vec![(0..kind.corner_count()).collect()];
    }
    let apex = (0..kind.corner_count()).min_by_key(|&corner| nodes[corner]).unwrap_or(0);
    let faces = (0..kind.faces().len()).filter(|&face| !kind.faces()[face].contains(&apex));
    faces.flat_map(|face| face_simplices(kind, face, nodes)).map(|base| [&[apex], &base[..]].concat()).collect()
}
