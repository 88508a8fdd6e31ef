//! Points and quadrature rules on the simplices of a cell.

use nalgebra::Matrix3;

use super::simplex::{Simplex, Weights, edges, weights};
use super::tetrahedron::Tetrahedron;
use crate::Point;
use crate::element::{Element, Rule, RuleBatch, Shapes, gauss};
use crate::geometry::Bounds;
use crate::material::ModelKind;

/// How often a point, a segment, a triangle or a tetrahedron may be halved to follow the edge of a condition.
const HALVINGS: [usize; 4] = [0, 30, 8, 6];

/// The search for a nearest point: its most sweeps over the edges, the barycentric step of its finite differences,
/// and the change of the coordinates below which only rounding is left.
const NEAREST_SWEEPS: usize = 40;
const DIFFERENCE_STEP: f64 = 1e-3;
const NEAREST_TOLERANCE: f64 = 1e-12;

/// The greatest Σ 4 λᵢ λⱼ, which a tetrahedron has at its centroid: how far bulges of 1 can move a point.
const GREATEST_BULGE: f64 = 1.5;

/// The longest edge, over its distance from a front, along which a Gauss rule still follows powers of √r.
const LONGEST_NEAR_FRONT: f64 = 1.5;

/// The share of the way to the centroid at which a corner is tested, so that one on the edge of a condition counts
/// on its simplex's side.
const CORNER_INSET: f64 = 1e-6;

/// A point of a quadrature rule. The weight is a measure in the model's own dimensions.
#[derive(Clone, Copy, Debug)]
pub struct QuadraturePoint {
    pub x: Point,
    pub xi: Point,
    pub weight: f64,
    /// On a facet, the unit normal that points out of the material.
    pub normal: Point,
}

/// An element, ready to place the points of its simplices.
pub struct CellMap {
    pub element: Element,
    /// ∂ξ/∂x, if it is constant.
    pub(super) inverse: Option<Matrix3<f64>>,
}

/// A part of a simplex.
#[derive(Clone, Copy)]
struct Part {
    /// The first `on_front` of them lie on a front.
    corners: [Weights; 4],
    on_front: usize,
    /// Its share of the simplex's measure.
    share: f64,
    halvings_left: usize,
}

impl Part {
    /// A whole simplex, with its corners in this order.
    fn whole(order: [usize; 4], on_front: usize, halvings_left: usize) -> Self {
        Self {
            corners: order.map(|corner| Weights::ith(corner, 1.0)),
            on_front,
            share: 1.0,
            halvings_left,
        }
    }

    /// A point of the reference simplex, in the barycentric coordinates of the whole.
    #[inline]
    fn at(&self, xi: &Point) -> Weights {
        let [first, a, b, c] = &self.corners;
        first * (1.0 - xi.sum()) + a * xi.x + b * xi.y + c * xi.z
    }

    /// The half in which one corner has moved to the middle of its edge to another.
    #[inline(always)]
    fn half(&self, moved: usize, kept: usize) -> Self {
        let middle = (self.corners[moved] + self.corners[kept]) / 2.0;
        let corner = |index: usize| {
            if index == moved {
                middle
            } else {
                self.corners[index]
            }
        };
        Self {
            corners: [corner(0), corner(1), corner(2), corner(3)],
            on_front: self.on_front,
            share: self.share / 2.0,
            halvings_left: self.halvings_left - 1,
        }
    }
}

/// Gathers the points of a simplex that pass a test.
struct Sieve<'a> {
    cell_map: &'a CellMap,
    simplex: &'a Simplex,
    reference: &'a Rule,
    test: &'a dyn Fn(&Point) -> bool,
    rule: &'a mut Vec<QuadraturePoint>,
}

impl Sieve<'_> {
    /// Halves the longest edge of a part if the test differs between its quadrature points and just inside its corners.
    fn sift(&mut self, part: &Part) {
        if part.halvings_left == 0 {
            return self.add(part, Self::passes);
        }
        let count = self.simplex.corners();
        let corners = self.cell_map.inset_corners(self.simplex, part);
        let first_passes = (self.test)(&corners[0]);
        let is_mixed = corners[1..count]
            .iter()
            .any(|x| (self.test)(x) != first_passes)
            || (self.reference.iter()).any(|(xi, _)| self.passes(&part.at(xi)) != first_passes);
        if is_mixed {
            let [a, b] = longest_edge(&corners[..count]);
            self.sift(&part.half(b, a));
            self.sift(&part.half(a, b));
        } else if first_passes {
            self.add(part, |_, _| true);
        }
    }

    #[inline(always)]
    fn passes(&self, at: &Weights) -> bool {
        (self.test)(&self.cell_map.position(self.simplex, at))
    }

    fn add(&mut self, part: &Part, is_wanted: impl Fn(&Self, &Weights) -> bool) {
        for (xi, weight) in self.reference {
            let at = part.at(xi);
            if is_wanted(self, &at) {
                let point = self
                    .cell_map
                    .weighted(self.simplex, &at, weight * part.share);
                self.rule.push(point);
            }
        }
    }
}

/// The last of them, if several are as long.
fn longest_edge(corners: &[Point]) -> [usize; 2] {
    let mut longest = [0, 1];
    let mut greatest = 0.0;
    for &[a, b] in edges(corners.len()) {
        let length = (corners[a] - corners[b]).norm();
        if length >= greatest {
            longest = [a, b];
            greatest = length;
        }
    }
    longest
}

/// The Gauss rule of the simplex between some corners, in the barycentric coordinates that they are given in.
fn rule_between(corners: &[Weights], points: usize) -> Vec<(Weights, f64)> {
    let mut rule = Vec::new();
    for (xi, weight) in gauss(corners.len() - 1, true, points) {
        let shares = weights(xi);
        let terms = corners
            .iter()
            .zip(&shares)
            .map(|(corner, share)| corner * *share);
        rule.push((terms.sum(), *weight));
    }
    rule
}

/// The volume of a whole cell, with the thickness, the area or the full turn.
pub fn whole_volume(cell_map: &CellMap, model: ModelKind) -> f64 {
    let points = if cell_map.is_affine() {
        1
    } else {
        cell_map.element.kind.order() + 2
    };
    let mut rule = Vec::new();
    cell_map.cell_rule(points, &mut rule);
    rule.iter()
        .map(|point| point.weight * model.section(&point.x))
        .sum()
}

impl CellMap {
    #[inline]
    pub fn new(element: Element) -> Self {
        let inverse = element
            .constant_jacobian()
            .and_then(|jacobian| jacobian.try_inverse());
        Self { element, inverse }
    }

    /// [`Element::map_shapes`], which need no Jacobian of their own if it is constant.
    #[inline]
    pub fn map_shapes(&self, model: ModelKind, shapes: &mut Shapes) {
        match &self.inverse {
            Some(inverse) if model != ModelKind::Axisymmetric => {
                shapes.map_gradients(self.element.kind.node_count(), inverse);
            }
            _ => {
                self.element.map_shapes(model, shapes);
            }
        }
    }

    #[inline]
    pub fn is_affine(&self) -> bool {
        self.inverse.is_some()
    }

    /// ξ(x); `None` far outside a distorted cell.
    #[inline]
    pub fn invert(&self, x: &Point) -> Option<Point> {
        match self.inverse {
            Some(inverse) => Some(inverse * (x - self.element.points()[0])),
            None => self.element.invert(x, self.element.kind.center()),
        }
    }

    #[inline(always)]
    pub fn position(&self, simplex: &Simplex, weights: &Weights) -> Point {
        let point = simplex.at(weights).0;
        if simplex.reference {
            self.element.map(&point)
        } else {
            point
        }
    }

    /// A point of a simplex, weighted by the Jacobian.
    #[inline(always)]
    pub fn point(&self, simplex: &Simplex, weights: &Weights) -> QuadraturePoint {
        let (mut x, mut slopes) = simplex.at(weights);
        let xi;
        if simplex.reference {
            xi = x;
            let shapes = self.element.kind.shapes(&xi);
            let jacobian = self.element.jacobian(&shapes);
            x = self.element.position(&shapes);
            for slope in &mut slopes {
                *slope = jacobian * *slope;
            }
        } else {
            xi = self
                .invert(&x)
                .unwrap_or_else(|| self.element.kind.center());
        }
        let (weight, normal) = simplex.density(self.element.kind.dim(), slopes);
        QuadraturePoint {
            x,
            xi,
            weight,
            normal,
        }
    }

    /// The centroid of a simplex, weighted by its measure.
    pub fn center(&self, simplex: &Simplex) -> QuadraturePoint {
        let (_, measure) = gauss(simplex.corners() - 1, true, 1)[0];
        self.weighted(simplex, &simplex.centroid(), measure)
    }

    /// The point of a simplex that is nearest to `x`, by projected Gauss–Newton steps.
    pub fn nearest(&self, simplex: &Simplex, x: &Point) -> QuadraturePoint {
        let mut at = simplex.centroid();
        for _ in 0..NEAREST_SWEEPS {
            let before = at;
            for &[a, b] in edges(simplex.corners()) {
                let direction = Weights::ith(b, 1.0) - Weights::ith(a, 1.0);
                let here = self.position(simplex, &at);
                let beside = self.position(simplex, &(at + direction * DIFFERENCE_STEP));
                let slope = (beside - here) * DIFFERENCE_STEP.recip();
                let step = (x - here).dot(&slope) / slope.norm_squared().max(f64::MIN_POSITIVE);
                at += direction * step.max(-at[b]).min(at[a]);
            }
            if (at - before).amax() < NEAREST_TOLERANCE {
                break;
            }
        }
        self.point(simplex, &at)
    }

    /// A box that holds a simplex.
    pub fn bounds(&self, simplex: &Simplex) -> Bounds {
        if simplex.reference {
            return self.element.bounds().into();
        }
        let mut bulge = 0.0;
        for component in simplex.bulges().iter().flat_map(Point::as_slice) {
            if component.abs() > bulge {
                bulge = component.abs();
            }
        }
        let corners = &simplex.points[..simplex.corners()];
        Bounds::of(corners.iter().copied()).grown(GREATEST_BULGE * bulge)
    }

    /// The rule of the whole cell, with `points` along each axis.
    pub fn cell_rule(&self, points: usize, rule: &mut Vec<QuadraturePoint>) {
        rule.extend(self.element.kind.rule(points).iter().map(|(xi, weight)| {
            let shapes = self.element.kind.shapes(xi);
            let weight = weight * self.element.jacobian(&shapes).determinant();
            QuadraturePoint {
                x: self.element.position(&shapes),
                xi: *xi,
                weight,
                normal: Point::zeros(),
            }
        }));
    }

    /// A rule that is exact to degree 2·points − 1 on a straight simplex.
    pub fn rule(&self, simplex: &Simplex, points: usize, rule: &mut Vec<QuadraturePoint>) {
        let all = gauss(simplex.corners() - 1, true, points).iter();
        rule.extend(all.map(|(xi, weight)| self.weighted(simplex, &weights(xi), *weight)));
    }

    /// The ξ and the weights of that rule in batches, for a tetrahedron of a cut cell whose Jacobian is constant.
    pub fn batched_rule(&self, simplex: &Simplex, points: usize, rule: &mut Vec<RuleBatch>) {
        let inverse = self.inverse.as_ref().expect("the cell is affine");
        Tetrahedron::new(simplex)
            .in_cell(&self.element.points()[0], inverse)
            .add_rule(points, rule);
    }

    /// The same with positions in place of ξ, in any cell.
    pub fn batched_rule_in_space(simplex: &Simplex, points: usize, rule: &mut Vec<RuleBatch>) {
        Tetrahedron::new(simplex).add_rule(points, rule);
    }

    #[inline(always)]
    fn weighted(&self, simplex: &Simplex, weights: &Weights, weight: f64) -> QuadraturePoint {
        let point = self.point(simplex, weights);
        QuadraturePoint {
            weight: point.weight * weight,
            ..point
        }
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
        rule: &mut Vec<QuadraturePoint>,
    ) {
        let count = simplex.corners();
        let mut order = [0, 1, 2, 3];
        order[..count].sort_by_key(|corner| simplex.on_front >> corner & 1 == 0);
        let on_front = simplex.on_front.count_ones() as usize % count;
        let mut parts = vec![Part::whole(order, on_front, depth)];
        while let Some(part) = parts.pop() {
            match self.edge_to_halve(simplex, &part, radius) {
                Some([a, b]) => parts.extend([part.half(a, b), part.half(b, a)]),
                None => self.part_rule(simplex, &part, points, rule),
            }
        }
    }

    /// Of a part's edges that do not touch the front, the longest for its distance from it, if that is too long.
    fn edge_to_halve(
        &self,
        simplex: &Simplex,
        part: &Part,
        radius: &dyn Fn(&Point) -> f64,
    ) -> Option<[usize; 2]> {
        if part.halvings_left == 0 {
            return None;
        }
        let mut worst = None;
        let mut worst_ratio = LONGEST_NEAR_FRONT;
        for &[a, b] in edges(simplex.corners()) {
            if a.min(b) < part.on_front {
                continue;
            }
            let from = self.position(simplex, &part.corners[a]);
            let to = self.position(simplex, &part.corners[b]);
            let radii = [from, to, from.lerp(&to, 0.5)].map(|x| radius(&x));
            let ratio = (to - from).norm() / radii.into_iter().fold(f64::INFINITY, f64::min);
            if ratio > LONGEST_NEAR_FRONT && ratio >= worst_ratio {
                worst = Some([a, b]);
                worst_ratio = ratio;
            }
        }
        worst
    }

    /// The points of a rule that pass a test. The simplex is halved again and again where the test changes.
    pub fn rule_where(
        &self,
        simplex: &Simplex,
        points: usize,
        test: &dyn Fn(&Point) -> bool,
        rule: &mut Vec<QuadraturePoint>,
    ) {
        let dim = simplex.corners() - 1;
        let mut sieve = Sieve {
            cell_map: self,
            simplex,
            reference: gauss(dim, true, points),
            test,
            rule,
        };
        sieve.sift(&Part::whole([0, 1, 2, 3], 0, HALVINGS[dim]));
    }

    fn inset_corners(&self, simplex: &Simplex, part: &Part) -> [Point; 4] {
        let corners = &part.corners[..simplex.corners()];
        let middle = corners.iter().sum::<Weights>() / corners.len() as f64;
        let mut places = [Point::zeros(); 4];
        for (place, corner) in places.iter_mut().zip(corners) {
            *place = self.position(
                simplex,
                &(corner * (1.0 - CORNER_INSET) + middle * CORNER_INSET),
            );
        }
        places
    }

    /// The map of Duffy (1982): x = (1 − ρ) a + ρ b, with a on the front and b on the side opposite.
    /// With ρ = t², powers of √r are smooth in t.
    fn part_rule(
        &self,
        simplex: &Simplex,
        part: &Part,
        points: usize,
        rule: &mut Vec<QuadraturePoint>,
    ) {
        let (front, opposite) = part.corners[..simplex.corners()].split_at(part.on_front);
        let ends = rule_between(opposite, points);
        if front.is_empty() {
            for (at, weight) in &ends {
                rule.push(self.weighted(simplex, at, weight * part.share));
            }
            return;
        }
        let starts = rule_between(front, points);
        for (t, weight) in gauss(1, false, points + 2) {
            let rho = t.x * t.x;
            let front_factor = (1.0 - rho).powi(front.len() as i32 - 1);
            let opposite_factor = rho.powi(opposite.len() as i32 - 1);
            let jacobian = front_factor * opposite_factor * 2.0 * t.x;
            for (a, along) in &starts {
                let scale = part.share * weight * jacobian * along;
                for (b, across) in &ends {
                    rule.push(self.weighted(simplex, &a.lerp(b, rho), scale * across));
                }
            }
        }
    }
}
