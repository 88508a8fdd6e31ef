//! The functions that the displacement is made of, and Gauss rules that suit them.
//!
//! Functions are numbered as the copies of nodes, followed by the branch functions. Unknown `dim · function + axis`
//! is a function's coefficient along an axis.

use nalgebra::{DMatrix, Matrix3};

use super::body::{Body, PieceId};
use super::branches::{Branch, Branches, Local, branch_functions};
use super::front::Front;
use crate::Point;
use crate::cut::{CellMap, Fill, Patch, QuadraturePoint, Simplex};
use crate::element::{StiffnessIntegral, displacement_gradient};
use crate::material::ModelKind;

/// r, the distance to the nearest front.
pub type Radius<'a> = &'a dyn Fn(&Point) -> f64;

pub struct Space {
    pub body: Body,
    pub fronts: Vec<Front>,
    pub branches: Branches,
}

/// The values and gradients of a piece's functions at one point.
#[derive(Clone, Default)]
pub struct Basis {
    pub values: Vec<f64>,
    pub gradients: Vec<Point>,
}

/// The branch functions of one front in one piece.
struct Enrichment {
    front: usize,
    coordinates: Vec<Local>,
    corners: Vec<(usize, Branch)>,
}

/// A piece with its functions.
pub struct PieceSpace<'a> {
    space: &'a Space,
    pub piece: PieceId,
    pub cell_map: CellMap,
    /// The copies of the cell's nodes, then any branch functions.
    pub functions: Vec<usize>,
    enrichments: Vec<Enrichment>,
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
        displacement_gradient(
            model,
            coefficients
                .iter()
                .zip(&self.gradients)
                .map(|(u, g)| u * g.transpose())
                .sum(),
        )
    }
}

impl Space {
    pub fn function_count(&self) -> usize {
        self.body.copies.count() + self.branches.count
    }

    pub fn view(&self, piece: PieceId) -> PieceSpace<'_> {
        let cell_map = self.body.cell_map(piece.cell);
        let copies = self.body.nodes_of(piece);
        let corners = &copies[..cell_map.element.kind.corner_count()];
        let mut branches: Vec<(usize, Branch)> = corners
            .iter()
            .enumerate()
            .flat_map(|(i, &copy)| self.branches.of(copy).iter().map(move |b| (i, *b)))
            .collect();
        branches.sort_by_key(|(_, branch)| branch.front);
        let functions = copies
            .iter()
            .copied()
            .chain(
                branches
                    .iter()
                    .flat_map(|(_, branch)| branch.first..branch.first + 4),
            )
            .collect();
        let enrichment = |group: &[(usize, Branch)]| {
            let front = group[0].1.front;
            let coordinates = corners
                .iter()
                .map(|&copy| {
                    self.branches
                        .coordinates(front, self.body.copies.node(copy))
                })
                .collect();
            Enrichment {
                front,
                coordinates,
                corners: group.to_vec(),
            }
        };
        let enrichments = branches
            .chunk_by(|a, b| a.1.front == b.1.front)
            .map(enrichment)
            .collect();
        PieceSpace {
            space: self,
            piece,
            cell_map,
            functions,
            enrichments,
        }
    }
}

impl PieceSpace<'_> {
    pub fn is_enriched(&self) -> bool {
        !self.enrichments.is_empty()
    }

    /// The functions at ξ. `inner` is a point on the same side of every crack.
    pub fn evaluate(&self, xi: &Point, inner: &Point, basis: &mut Basis) {
        let body = &self.space.body;
        let element = &self.cell_map.element;
        let shapes = element.strain_shapes(body.kind, xi).0;
        let count = element.kind.node_count();
        basis.values.clear();
        basis.gradients.clear();
        basis.values.extend(&shapes.values[..count]);
        basis.gradients.extend(&shapes.gradients[..count]);
        if !self.is_enriched() {
            return;
        }
        // Linear functions share the branch functions out, on quadratic cells too: that keeps them independent.
        let linear = if element.kind.order() == 1 {
            shapes
        } else {
            element.corner_shapes(body.kind, xi)
        };
        for Enrichment {
            front,
            coordinates,
            corners,
        } in &self.enrichments
        {
            let at: Local = coordinates
                .iter()
                .zip(&linear.values)
                .map(|(at, share)| at * *share)
                .sum();
            let mut slopes: nalgebra::Matrix3x2<f64> = coordinates
                .iter()
                .zip(&linear.gradients)
                .map(|(at, g)| g * at.transpose())
                .sum();
            for axis in body.dim()..3 {
                slopes.row_mut(axis).fill(0.0);
            }
            let functions =
                branch_functions(&at, body.is_plus(self.space.fronts[*front].crack, inner))
                    .map(|(f, g)| (f, slopes * g));
            for (corner, branch) in corners {
                for ((value, gradient), shift) in functions.iter().zip(branch.shift) {
                    basis.values.push(linear.values[*corner] * (value - shift));
                    basis.gradients.push(
                        linear.gradients[*corner] * (value - shift)
                            + gradient * linear.values[*corner],
                    );
                }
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
        let shares = kind
            .shapes(&self.cell_map.invert(x).unwrap_or(kind.center()))
            .values;
        let distance = |e: &Enrichment| {
            e.coordinates
                .iter()
                .zip(&shares)
                .map(|(at, share)| at * *share)
                .sum::<Local>()
                .norm()
        };
        self.enrichments
            .iter()
            .map(distance)
            .fold(f64::INFINITY, f64::min)
    }

    /// Gauss points along each axis for products of two gradients, or on a surface of two functions.
    fn points(&self, simplex: &Simplex, surface: bool) -> usize {
        let kind = self.cell_map.element.kind;
        let top = if kind.is_simplex() {
            kind.order()
        } else {
            kind.order() + kind.dim() - 1
        };
        let rational = !self.cell_map.is_affine() as usize * if kind.dim() == 2 { 4 } else { 2 };
        top + usize::from(surface)
            + rational.max(usize::from(
                simplex.is_curved() || self.space.body.kind == ModelKind::Axisymmetric,
            ))
    }

    fn simplex_rule(
        &self,
        simplex: &Simplex,
        points: usize,
        radius: Option<Radius>,
        rule: &mut Vec<QuadraturePoint>,
    ) {
        match (radius, self.space.body.dim()) {
            (None, _) => self.cell_map.rule(simplex, points, rule),
            (Some(radius), 3) => {
                self.cell_map
                    .singular_rule(simplex, points.max(3), 1, radius, rule)
            }
            (Some(radius), _) => {
                self.cell_map
                    .singular_rule(simplex, points.max(5), 10, radius, rule)
            }
        }
    }

    /// Visits Gauss points, weighted with the section, and their functions and inner points.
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

    /// Integrates over the piece. With `singular`, the integrand has powers of √r of its own.
    pub fn integrate(
        &self,
        singular: Option<Radius>,
        mut visit: impl FnMut(&QuadraturePoint, &Basis, &Point),
    ) {
        let body = &self.space.body;
        let element = &self.cell_map.element;
        let own = |x: &Point| self.radius(x);
        let radius = singular.or(self.is_enriched().then_some(&own as Radius));
        let center = element.center();
        let mut rule = Vec::new();
        let reach = element
            .points()
            .iter()
            .map(|x| (x - center).norm())
            .fold(0.0, f64::max);
        let is_far = |factor: f64| radius.is_none_or(|radius| radius(&center) > factor * reach);
        if body.fill(self.piece.cell) == Fill::Whole
            && (is_far(if body.dim() == 2 { 2.0 } else { 0.0 }) || element.is_quarter_point())
        {
            let more = match (radius, body.dim()) {
                (None, _) => 0,
                (_, 3) => 2 - usize::from(is_far(2.5)) + usize::from(element.kind.is_simplex()),
                _ => 3,
            };
            self.cell_map
                .cell_rule(element.stiffness_points(body.kind) + more, &mut rule);
            return self.visit(&mut rule, &center, &mut visit);
        }
        for simplex in body.simplices(self.piece).iter() {
            self.simplex_rule(simplex, self.points(simplex, false), radius, &mut rule);
            self.visit(
                &mut rule,
                &self.cell_map.position(simplex, &simplex.inner()),
                &mut visit,
            );
        }
    }

    /// Integrates with `points` along each axis of the cell, or of each simplex of a cut piece.
    pub fn integrate_plainly(
        &self,
        points: usize,
        mut visit: impl FnMut(&QuadraturePoint, &Basis, &Point),
    ) {
        let body = &self.space.body;
        let mut rule = Vec::new();
        if body.fill(self.piece.cell) == Fill::Whole {
            self.cell_map.cell_rule(points, &mut rule);
            return self.visit(&mut rule, &self.cell_map.element.center(), &mut visit);
        }
        for simplex in body.simplices(self.piece).iter() {
            self.cell_map.rule(simplex, points, &mut rule);
            self.visit(
                &mut rule,
                &self.cell_map.position(simplex, &simplex.inner()),
                &mut visit,
            );
        }
    }

    /// The stiffness, integrated exactly over the piece.
    pub fn stiffness(&self) -> DMatrix<f64> {
        let body = &self.space.body;
        let mut integral = StiffnessIntegral::new(self.functions.len());
        self.integrate(None, |point, basis, _| {
            integral.add(&basis.gradients, point.weight)
        });
        integral.matrix(body.kind, &body.material(self.piece.cell).elasticity)
    }

    /// Integrates what a body force or a norm needs.
    pub fn integrate_load(&self, mut visit: impl FnMut(&QuadraturePoint, &Basis)) {
        let kind = self.cell_map.element.kind;
        let visit = |point: &QuadraturePoint, basis: &Basis, _: &Point| visit(point, basis);
        let skew = self.space.body.fill(self.piece.cell) == Fill::Cut && !kind.is_simplex();
        if self.is_enriched() {
            self.integrate(None, visit)
        } else {
            self.integrate_plainly(kind.order() + 1 + usize::from(skew), visit)
        }
    }

    /// Integrates the functions alone over a part of the piece's boundary, which takes few points on a plain cell.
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

    /// Integrates over as much of a part of the piece's boundary as passes a test.
    pub fn integrate_where(
        &self,
        patch: &Patch,
        test: &dyn Fn(&Point) -> bool,
        mut visit: impl FnMut(&QuadraturePoint, &Basis),
    ) {
        let points = self.points(&patch.simplex, true);
        let mut rule = Vec::new();
        self.cell_map
            .rule_where(&patch.simplex, points, test, &mut rule);
        if self.is_enriched() && rule.len() == points.pow(self.space.body.dim() as u32 - 1) {
            // It was not halved, so the singular rule serves.
            return self.integrate_patch(patch, None, |point, basis| {
                if test(&point.x) {
                    visit(point, basis)
                }
            });
        }
        self.visit(&mut rule, &patch.inner, &mut |point, basis, _| {
            visit(point, basis)
        });
    }

    /// Integrates over a part of the piece's boundary.
    pub fn integrate_patch(
        &self,
        patch: &Patch,
        singular: Option<Radius>,
        mut visit: impl FnMut(&QuadraturePoint, &Basis),
    ) {
        let own = |x: &Point| self.radius(x);
        let mut rule = Vec::new();
        let radius = singular.or(self.is_enriched().then_some(&own as Radius));
        self.simplex_rule(
            &patch.simplex,
            self.points(&patch.simplex, true),
            radius,
            &mut rule,
        );
        self.visit(&mut rule, &patch.inner, &mut |point, basis, _| {
            visit(point, basis)
        });
    }
}
