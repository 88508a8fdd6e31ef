//! The functions of one piece, and quadrature rules that suit them.

use std::sync::OnceLock;

use nalgebra::{Matrix3, Matrix3x2};

use super::branches::{Branch, Local, branch_functions};
use super::functions::Space;
use crate::Point;
use crate::cut::{CellMap, Fill, Patch, QuadraturePoint, Simplex};
use crate::element::{Masses, Shapes, displacement_gradient};
use crate::geometry::Bounds;
use crate::material::ModelKind;
use crate::model::domain::body::PieceId;

/// r, the distance to the nearest front.
pub type Radius<'a> = &'a dyn Fn(&Point) -> f64;

/// The least points along an axis of a singular rule, and how often it may halve a simplex.
struct SingularRule {
    points: usize,
    halvings: usize,
}

const PLANE_RULE: SingularRule = SingularRule {
    points: 5,
    halvings: 10,
};
const SOLID_RULE: SingularRule = SingularRule {
    points: 3,
    halvings: 1,
};

/// Beyond so many of its own radii from a tip, a whole cell's integrand is smooth enough for a Gauss rule.
const PLANE_SMOOTH: f64 = 2.0;

/// Beyond so many from a 3D front, that rule needs one more point along each axis, not two.
const SOLID_SMOOTH: f64 = 2.5;

/// A simplex is small if it spans less than this share of its cell, as those along a curved surface do.
const SMALL_SIMPLEX: f64 = 0.6;

/// The values and gradients of a piece's functions at one point.
#[derive(Clone, Default)]
pub struct Basis {
    pub values: Vec<f64>,
    pub gradients: Vec<Point>,
}

/// The branch functions of one front in one piece.
struct Enrichment {
    front: usize,
    /// Those of each corner of the cell.
    coordinates: Vec<Local>,
    /// The enriched corners.
    corners: Vec<(usize, Branch)>,
}

/// A piece with its functions.
pub struct PieceSpace<'a> {
    pub(super) space: &'a Space,
    pub piece: PieceId,
    pub cell_map: CellMap,
    /// The piece's nodes, then any branch functions.
    pub functions: Vec<usize>,
    enrichments: Vec<Enrichment>,
    /// Half the longest side of the cell's box.
    extent: OnceLock<f64>,
}

impl Basis {
    pub fn value(&self, coefficients: &[Point]) -> Point {
        coefficients
            .iter()
            .zip(&self.values)
            .map(|(u, value)| u * *value)
            .sum()
    }

    pub fn gradient(&self, model: ModelKind, coefficients: &[Point]) -> Matrix3<f64> {
        let terms = coefficients.iter().zip(&self.gradients);
        displacement_gradient(model, terms.map(|(u, g)| u * g.transpose()).sum())
    }
}

impl Enrichment {
    /// The coordinates beside the front, from the values of the corners' linear functions.
    fn local(&self, shares: &[f64]) -> Local {
        self.coordinates
            .iter()
            .zip(shares)
            .map(|(at, share)| at * *share)
            .sum()
    }
}

impl Space {
    pub fn view(&self, piece: PieceId) -> PieceSpace<'_> {
        let cell_map = self.body.cell_map(piece.cell);
        let nodes = self.nodes_of(piece);
        let corners = &nodes[..cell_map.element.kind.corner_count()];
        let mut branches: Vec<(usize, Branch)> = Vec::new();
        for (corner, &node) in corners.iter().enumerate() {
            branches.extend(
                self.branches
                    .of(node)
                    .iter()
                    .map(|branch| (corner, *branch)),
            );
        }
        branches.sort_by_key(|(_, branch)| branch.front);

        let mut functions = nodes.to_vec();
        functions.extend(branches.iter().flat_map(|(_, branch)| branch.functions()));
        let mut enrichments = Vec::new();
        for group in branches.chunk_by(|(_, a), (_, b)| a.front == b.front) {
            let front = group[0].1.front;
            let coordinates = corners
                .iter()
                .map(|&node| {
                    self.branches
                        .coordinates(front, self.phantoms.mesh_node(node))
                })
                .collect();
            enrichments.push(Enrichment {
                front,
                coordinates,
                corners: group.to_vec(),
            });
        }
        PieceSpace {
            space: self,
            piece,
            cell_map,
            functions,
            enrichments,
            extent: OnceLock::new(),
        }
    }
}

impl PieceSpace<'_> {
    pub fn is_enriched(&self) -> bool {
        !self.enrichments.is_empty()
    }

    pub(super) fn is_whole(&self) -> bool {
        self.space.body.fill(self.piece.cell) == Fill::Whole
    }

    /// The functions at ξ. `inner` is a point on the same side of every crack.
    pub fn evaluate(&self, xi: &Point, inner: &Point, basis: &mut Basis) {
        let model = self.space.body.kind;
        let element = &self.cell_map.element;
        let mut shapes = Shapes::zeros();
        element.kind.fill_shapes(xi, &mut shapes);
        self.cell_map.map_shapes(model, &mut shapes);
        let count = element.kind.node_count();
        basis.values.clear();
        basis.gradients.clear();
        basis.values.extend_from_slice(&shapes.values[..count]);
        basis
            .gradients
            .extend_from_slice(&shapes.gradients[..count]);
        if !self.is_enriched() {
            return;
        }
        // Linear functions share the branch functions out, on quadratic cells too: that keeps them independent.
        let linear = if element.kind.order() == 1 {
            &shapes
        } else {
            &element.corner_shapes(model, xi)
        };
        for enrichment in &self.enrichments {
            self.add_branches(enrichment, linear, inner, basis);
        }
    }

    /// Appends N (F − F(node)) for each enriched corner and each branch function F.
    fn add_branches(
        &self,
        enrichment: &Enrichment,
        linear: &Shapes,
        inner: &Point,
        basis: &mut Basis,
    ) {
        let body = &self.space.body;
        let terms = enrichment.coordinates.iter().zip(&linear.gradients);
        let mut slopes: Matrix3x2<f64> = terms.map(|(at, g)| g * at.transpose()).sum();
        for axis in body.dim()..3 {
            slopes.row_mut(axis).fill(0.0);
        }
        let plus = body.is_plus(self.space.fronts[enrichment.front].crack, inner);
        let functions = branch_functions(&enrichment.local(&linear.values), plus)
            .map(|(value, gradient)| (value, slopes * gradient));
        for &(corner, branch) in &enrichment.corners {
            let share = linear.values[corner];
            for ((value, gradient), shift) in functions.iter().zip(branch.shift) {
                let shifted = value - shift;
                basis.values.push(share * shifted);
                basis
                    .gradients
                    .push(linear.gradients[corner] * shifted + gradient * share);
            }
        }
    }

    pub fn basis(&self, xi: &Point, inner: &Point) -> Basis {
        let mut basis = Basis::default();
        self.evaluate(xi, inner, &mut basis);
        basis
    }

    /// The distance to the nearest front that enriches the piece.
    pub fn radius(&self, x: &Point) -> f64 {
        let kind = self.cell_map.element.kind.linear();
        let xi = self.cell_map.invert(x).unwrap_or(kind.center());
        let shares = kind.shapes(&xi).values;
        let distances = self
            .enrichments
            .iter()
            .map(|enrichment| enrichment.local(&shares).norm());
        distances.fold(f64::INFINITY, f64::min)
    }

    /// Points along each axis of a simplex for products of two gradients. Products of two functions take one more.
    pub(super) fn points(&self, simplex: &Simplex) -> usize {
        let kind = self.cell_map.element.kind;
        let degree = if kind.is_simplex() {
            kind.order()
        } else {
            kind.order() + kind.dim() - 1
        };
        let is_curved = simplex.is_curved() || self.space.body.kind == ModelKind::Axisymmetric;
        // In a distorted cell, and in any pyramid, the integrand is rational.
        let is_polynomial = self.cell_map.is_affine() && !kind.is_pyramid();
        match (is_polynomial, kind.dim()) {
            (true, _) => degree + usize::from(is_curved),
            (false, 2) => degree + 4,
            (false, _) => degree + 2,
        }
    }

    fn simplex_rule(
        &self,
        simplex: &Simplex,
        points: usize,
        radius: Option<Radius>,
        rule: &mut Vec<QuadraturePoint>,
    ) {
        let Some(radius) = radius else {
            return self.cell_map.rule(simplex, points, rule);
        };
        let singular = if self.space.body.dim() == 3 {
            SOLID_RULE
        } else {
            PLANE_RULE
        };
        self.cell_map.singular_rule(
            simplex,
            points.max(singular.points),
            singular.halvings,
            radius,
            rule,
        );
    }

    /// Empties a rule, and visits its points, weighted with the section, with their functions and `inner`.
    fn visit(
        &self,
        rule: &mut Vec<QuadraturePoint>,
        inner: &Point,
        visit: &mut dyn FnMut(&QuadraturePoint, &Basis, &Point),
    ) {
        let mut basis = Basis::default();
        for mut point in rule.drain(..) {
            point.weight *= self.space.body.kind.section(&point.x);
            self.evaluate(&point.xi, inner, &mut basis);
            visit(&point, &basis, inner);
        }
    }

    /// The points along each axis of a Gauss rule on the whole cell; `None` if the piece needs its simplices.
    fn cell_points(&self, radius: Option<Radius>) -> Option<usize> {
        if !self.is_whole() {
            return None;
        }
        let element = &self.cell_map.element;
        let points = element.stiffness_points(self.space.body.kind);
        let Some(radius) = radius else {
            return Some(points);
        };
        let center = element.center();
        let reach = element
            .points()
            .iter()
            .map(|x| (x - center).norm())
            .fold(0.0, f64::max);
        let distance = radius(&center);
        if element.kind.dim() == 3 {
            let more = if distance > SOLID_SMOOTH * reach {
                1
            } else {
                2
            };
            (distance > 0.0 || element.is_quarter_point())
                .then_some(points + more + usize::from(element.kind.is_simplex()))
        } else {
            (distance > PLANE_SMOOTH * reach || element.is_quarter_point()).then_some(points + 3)
        }
    }

    /// Integrates over the piece. With `singular`, the integrand has powers of √r of its own.
    pub fn integrate(
        &self,
        singular: Option<Radius>,
        mut visit: impl FnMut(&QuadraturePoint, &Basis, &Point),
    ) {
        let own = |x: &Point| self.radius(x);
        let radius = singular.or(self.is_enriched().then_some(&own as Radius));
        if let Some(points) = self.cell_points(radius) {
            return self.integrate_plainly(points, visit);
        }
        let mut rule = Vec::new();
        for simplex in self.space.body.simplices(self.piece).iter() {
            self.simplex_rule(simplex, self.points(simplex), radius, &mut rule);
            let inner = self.cell_map.position(simplex, &simplex.inner());
            self.visit(&mut rule, &inner, &mut visit);
        }
    }

    /// Integrates with `points` along each axis of the cell, or of each simplex of a cut piece.
    pub fn integrate_plainly(
        &self,
        points: usize,
        mut visit: impl FnMut(&QuadraturePoint, &Basis, &Point),
    ) {
        let mut rule = Vec::new();
        if self.is_whole() {
            self.cell_map.cell_rule(points, &mut rule);
            return self.visit(&mut rule, &self.cell_map.element.center(), &mut visit);
        }
        for simplex in self.space.body.simplices(self.piece).iter() {
            self.cell_map.rule(simplex, points, &mut rule);
            let inner = self.cell_map.position(simplex, &simplex.inner());
            self.visit(&mut rule, &inner, &mut visit);
        }
    }

    /// The row sums of the consistent mass, ∫ ρ N.
    pub fn row_sums(&self) -> Masses {
        let mut sums = Masses::from_elem(0.0, self.functions.len());
        self.integrate_plainly(3, |point, basis, _| {
            for (sum, value) in sums.iter_mut().zip(&basis.values) {
                *sum += point.weight * value;
            }
        });
        // A curved facet may reach past the cell, where N is negative.
        let density = self.space.body.density(self.piece);
        sums.iter().map(|sum| density * sum.abs()).collect()
    }

    /// Integrates what a body force or a norm needs.
    pub fn integrate_load(&self, mut visit: impl FnMut(&QuadraturePoint, &Basis)) {
        let visit = |point: &QuadraturePoint, basis: &Basis, _: &Point| visit(point, basis);
        if self.is_enriched() {
            return self.integrate(None, visit);
        }
        // On a simplex, a box's functions have a higher degree than along its axes.
        let kind = self.cell_map.element.kind;
        let is_skew = !self.is_whole() && !kind.is_simplex();
        self.integrate_plainly(kind.order() + 1 + usize::from(is_skew), visit);
    }

    /// Integrates the functions alone over a patch, which takes few points on a plain cell.
    pub fn integrate_uniform(
        &self,
        patch: &Patch,
        mut visit: impl FnMut(&QuadraturePoint, &Basis),
    ) {
        let is_plain = self.cell_map.element.kind.order() == 1
            && self.cell_map.is_affine()
            && !self.is_enriched();
        if !is_plain || patch.simplex.is_curved() {
            return self.integrate_patch(patch, None, visit);
        }
        let mut rule = Vec::new();
        self.cell_map.rule(&patch.simplex, 2, &mut rule);
        self.visit(&mut rule, &patch.inner, &mut |point, basis, _| {
            visit(point, basis)
        });
    }

    /// Integrates over as much of a patch as passes a test. The basis may lack its gradients.
    pub fn integrate_where(
        &self,
        patch: &Patch,
        test: &dyn Fn(&Point) -> bool,
        mut visit: impl FnMut(&QuadraturePoint, &Basis),
    ) {
        let points = self.points(&patch.simplex) + 1;
        let mut rule = Vec::new();
        self.cell_map
            .rule_where(&patch.simplex, points, test, &mut rule);
        if self.is_enriched() && rule.len() == points.pow(self.space.body.dim() as u32 - 1) {
            // It was not halved, so the singular rule serves.
            return self.integrate_patch(patch, None, |point, basis| {
                if test(&point.x) {
                    visit(point, basis);
                }
            });
        }
        let mut basis = Basis::default();
        for point in &mut rule {
            point.weight *= self.space.body.kind.section(&point.x);
            if self.is_enriched() {
                self.evaluate(&point.xi, &patch.inner, &mut basis);
            } else {
                self.cell_map
                    .element
                    .kind
                    .fill_values(&point.xi, &mut basis.values);
            }
            visit(point, &basis);
        }
    }

    /// Integrates products of two functions over a patch, with no more points than its size needs.
    pub fn integrate_patch_briefly(
        &self,
        patch: &Patch,
        mut visit: impl FnMut(&QuadraturePoint, &Basis),
    ) {
        let mut rule = Vec::new();
        self.brief_rule(patch, &mut rule);
        for point in &rule {
            visit(point, &self.basis(&point.xi, &patch.inner));
        }
    }

    /// Appends the points of that integral, weighted with the section.
    pub fn brief_rule(&self, patch: &Patch, rule: &mut Vec<QuadraturePoint>) {
        let start = rule.len();
        self.cell_map.rule(
            &patch.simplex,
            self.points_for_size(&patch.simplex, 1),
            rule,
        );
        for point in &mut rule[start..] {
            point.weight *= self.space.body.kind.section(&point.x);
        }
    }

    /// [`Self::points`] and `more`, but fewer on a small simplex of a solid, over which the functions vary little.
    pub(super) fn points_for_size(&self, simplex: &Simplex, more: usize) -> usize {
        let element = &self.cell_map.element;
        if element.kind.dim() < 3 {
            return self.points(simplex) + more + element.kind.order() - 1;
        }
        let cell_extent = self
            .extent
            .get_or_init(|| Bounds::from(element.bounds()).half().amax());
        let extent = self.cell_map.bounds(simplex).half().amax() / cell_extent;
        if extent < SMALL_SIMPLEX {
            element.kind.order() + 1
        } else {
            self.points(simplex) + more
        }
    }

    /// Integrates over a patch of the piece's boundary.
    pub fn integrate_patch(
        &self,
        patch: &Patch,
        singular: Option<Radius>,
        mut visit: impl FnMut(&QuadraturePoint, &Basis),
    ) {
        let own = |x: &Point| self.radius(x);
        let radius = singular.or(self.is_enriched().then_some(&own as Radius));
        let mut rule = Vec::new();
        self.simplex_rule(
            &patch.simplex,
            self.points(&patch.simplex) + 1,
            radius,
            &mut rule,
        );
        self.visit(&mut rule, &patch.inner, &mut |point, basis, _| {
            visit(point, basis)
        });
    }
}
