//! Points and Gauss rules on the simplices of a cell.

use nalgebra::Matrix3;

use super::simplex::{Simplex, Weights, edges, weights};
use crate::Point;
use crate::element::{Element, gauss};
use crate::geometry::Bounds;

/// How often a point, a segment, a triangle or a tetrahedron may be halved to follow the edge of a condition.
const HALVINGS: [usize; 4] = [0, 30, 8, 6];

/// A point of a Gauss rule. The weight is a measure in the model's own dimensions.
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
    inverse: Option<Matrix3<f64>>,
}

/// A part of a simplex: its corners, those on the front first, and its share of the measure.
#[derive(Clone, Copy)]
struct Part {
    corners: [Weights; 4],
    on_front: usize,
    share: f64,
}

impl Part {
    fn halves(self, [a, b]: [usize; 2]) -> [Self; 2] {
        [a, b].map(|moved| {
            let mut half = Self {
                share: self.share / 2.0,
                ..self
            };
            half.corners[moved] = (self.corners[a] + self.corners[b]) / 2.0;
            half
        })
    }
}

impl CellMap {
    pub fn new(element: Element) -> Self {
        let jacobian = element
            .is_affine()
            .then(|| element.jacobian(&element.kind.shapes(&Point::zeros())));
        Self {
            inverse: jacobian.and_then(|jacobian| jacobian.try_inverse()),
            element,
        }
    }

    pub fn is_affine(&self) -> bool {
        self.inverse.is_some()
    }

    /// ξ(x); `None` far outside a distorted cell.
    pub fn invert(&self, x: &Point) -> Option<Point> {
        let affine = self
            .inverse
            .map(|inverse| inverse * (x - self.element.points()[0]));
        affine.or_else(|| self.element.invert(x, self.element.kind.center()))
    }

    pub fn position(&self, simplex: &Simplex, weights: &Weights) -> Point {
        let point = simplex.at(weights).0;
        if simplex.reference {
            self.element.map(&point)
        } else {
            point
        }
    }

    /// A point of a simplex, weighted by the Jacobian.
    pub fn point(&self, simplex: &Simplex, weights: &Weights) -> QuadraturePoint {
        let (point, slopes) = simplex.at(weights);
        let (x, xi, slopes) = if simplex.reference {
            let shapes = self.element.kind.shapes(&point);
            let jacobian = self.element.jacobian(&shapes);
            (
                self.element.position(&shapes),
                point,
                slopes.map(|slope| jacobian * slope),
            )
        } else {
            (
                point,
                self.invert(&point).unwrap_or(self.element.kind.center()),
                slopes,
            )
        };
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
        self.weighted(
            simplex,
            &simplex.centroid(),
            gauss(simplex.corners() - 1, true, 1)[0].1,
        )
    }

    /// The point of a simplex that is nearest to `x`, by projected Gauss–Newton steps.
    pub fn nearest(&self, simplex: &Simplex, x: &Point) -> QuadraturePoint {
        let mut at = simplex.centroid();
        for _ in 0..40 {
            let before = at;
            for &[a, b] in edges(simplex.corners()) {
                let direction = Weights::ith(b, 1.0) - Weights::ith(a, 1.0);
                let here = self.position(simplex, &at);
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
        let bulge = simplex
            .bulges
            .iter()
            .flat_map(|bulges| bulges.iter())
            .map(Point::amax)
            .fold(0.0, f64::max);
        if simplex.reference {
            self.element.bounds().into()
        } else {
            Bounds::of(simplex.points[..simplex.corners()].iter().copied()).grown(1.5 * bulge)
        }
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
        let mut parts = vec![(
            Part {
                corners: order.map(|corner| Weights::ith(corner, 1.0)),
                on_front,
                share: 1.0,
            },
            depth,
        )];
        while let Some((part, depth)) = parts.pop() {
            let excess = |&[a, b]: &[usize; 2]| {
                let from = self.position(simplex, &part.corners[a]);
                let to = self.position(simplex, &part.corners[b]);
                let nearest = [from, to, from.lerp(&to, 0.5)]
                    .iter()
                    .map(radius)
                    .fold(f64::INFINITY, f64::min);
                ((to - from).norm() / nearest, [a, b])
            };
            let free = edges(count)
                .iter()
                .filter(|edge| depth > 0 && edge.iter().all(|&corner| corner >= on_front));
            match free
                .map(excess)
                .filter(|edge| edge.0 > 1.5)
                .max_by(|a, b| a.0.total_cmp(&b.0))
            {
                Some((_, edge)) => parts.extend(part.halves(edge).map(|half| (half, depth - 1))),
                None => self.part_rule(simplex, &part, points, rule),
            }
        }
    }

    /// The points of a rule that pass a test. The simplex is halved again and again where the test changes.
    pub fn rule_where(
        &self,
        simplex: &Simplex,
        points: usize,
        test: &dyn Fn(&Point) -> bool,
        rule: &mut Vec<QuadraturePoint>,
    ) {
        let count = simplex.corners();
        let whole = [0, 1, 2, 3].map(|corner| Weights::ith(corner, 1.0));
        let mut parts = vec![(
            Part {
                corners: whole,
                on_front: 0,
                share: 1.0,
            },
            HALVINGS[count - 1],
        )];
        while let Some((part, depth)) = parts.pop() {
            let start = rule.len();
            let middle = part.corners[..count].iter().sum::<Weights>() / count as f64;
            self.part_rule(simplex, &part, points, rule);
            let corners = part
                .corners
                .map(|corner| self.position(simplex, &corner.lerp(&middle, 1e-6)));
            let verdicts: Vec<bool> = rule[start..]
                .iter()
                .map(|point| &point.x)
                .chain(&corners[..count])
                .map(test)
                .collect();
            let length = |&[a, b]: &[usize; 2]| (corners[a] - corners[b]).norm();
            match edges(count)
                .iter()
                .max_by(|a, b| length(a).total_cmp(&length(b)))
            {
                Some(&edge) if depth > 0 && verdicts.contains(&!verdicts[0]) => {
                    rule.truncate(start);
                    parts.extend(part.halves(edge).map(|half| (half, depth - 1)));
                }
                _ => rule
                    .extract_if(start.., |point| !test(&point.x))
                    .for_each(drop),
            }
        }
    }

    /// x = (1 − ρ) a + ρ b, with a on the front and b on the side opposite. With ρ = t², powers of √r are smooth in t.
    fn part_rule(
        &self,
        simplex: &Simplex,
        part: &Part,
        points: usize,
        rule: &mut Vec<QuadraturePoint>,
    ) {
        let spread = |corners: &[Weights]| -> Vec<(Weights, f64)> {
            let point = |xi: &Point| {
                corners
                    .iter()
                    .zip(&weights(xi))
                    .map(|(corner, share)| corner * *share)
                    .sum()
            };
            gauss(corners.len() - 1, true, points)
                .iter()
                .map(|(xi, weight)| (point(xi), *weight))
                .collect()
        };
        let (front, opposite) = part.corners[..simplex.corners()].split_at(part.on_front);
        if front.is_empty() {
            return rule.extend(
                spread(opposite)
                    .iter()
                    .map(|(at, weight)| self.weighted(simplex, at, weight * part.share)),
            );
        }
        let starts = spread(front);
        let ends = spread(opposite);
        for (t, weight) in gauss(1, false, points + 2) {
            let rho = t.x * t.x;
            let density = (1.0 - rho).powi(front.len() as i32 - 1)
                * rho.powi(opposite.len() as i32 - 1)
                * 2.0
                * t.x;
            for (a, along) in &starts {
                let scale = part.share * weight * density * along;
                rule.extend(
                    ends.iter()
                        .map(|(b, across)| self.weighted(simplex, &a.lerp(b, rho), scale * across)),
                );
            }
        }
    }
}
