//! Gauss rules of any order on the reference cells.

use std::sync::OnceLock;

use super::ElementKind;
use crate::Point;
use crate::util::batch::Batch;

/// Points ξ with their weights.
pub type Rule = [(Point, f64)];

const MOST_POINTS: usize = 16;

/// A batch of the points of a rule. The last of a rule is filled up with a repeated point of no weight.
#[derive(Clone, Copy, Default)]
pub struct RuleBatch {
    pub xi: [Batch; 3],
    pub weight: Batch,
}

impl RuleBatch {
    pub fn all(rule: &Rule) -> Vec<Self> {
        rule.chunks(Batch::LEN).map(Self::new).collect()
    }

    pub fn new(points: &Rule) -> Self {
        let mut batch = Self::default();
        for lane in 0..Batch::LEN {
            let (xi, weight) = match points.get(lane) {
                Some((xi, weight)) => (xi, *weight),
                None => (&points[0].0, 0.0),
            };
            batch.weight.0[lane] = weight;
            for axis in 0..3 {
                batch.xi[axis].0[lane] = xi[axis];
            }
        }
        batch
    }

    pub fn point(&self, lane: usize) -> Point {
        Point::from_fn(|axis, _| self.xi[axis].0[lane])
    }
}

/// Gauss–Jacobi points and weights on [0, 1] for the weight (1 − x)^α, by Golub and Welsch's eigenproblem.
fn gauss_jacobi(points: usize, alpha: f64) -> Vec<(f64, f64)> {
    let jacobi = nalgebra::DMatrix::from_fn(points, points, |i, j| {
        let k = i.max(j) as f64;
        let s = 2.0 * k + alpha;
        match i.abs_diff(j) {
            0 if alpha > 0.0 => -alpha * alpha / (s * (s + 2.0)),
            1 => 2.0 * k * (k + alpha) / (s * (s * s - 1.0).sqrt()),
            _ => 0.0,
        }
    });
    let eigen = jacobi.symmetric_eigen();
    let point = |i: usize| {
        (
            (eigen.eigenvalues[i] + 1.0) / 2.0,
            eigen.eigenvectors[(0, i)].powi(2) / (alpha + 1.0),
        )
    };
    let mut rule: Vec<_> = (0..points).map(point).collect();
    rule.sort_by(|a, b| a.0.total_cmp(&b.0));
    rule
}

/// A tensor product, collapsed onto the simplex if asked (Stroud's conical product).
fn product(dim: usize, simplex: bool, points: usize) -> Vec<(Point, f64)> {
    (0..dim).fold(vec![(Point::zeros(), 1.0)], |rule, axis| {
        let line = gauss_jacobi(points, if simplex { axis as f64 } else { 0.0 });
        let extend = |(xi, weight): &(Point, f64), &(x, w): &(f64, f64)| {
            let mut xi = if simplex { xi * (1.0 - x) } else { *xi };
            xi[axis] = x;
            (xi, weight * w)
        };
        line.iter()
            .flat_map(|along| rule.iter().map(move |point| extend(point, along)))
            .collect()
    })
}

/// The rule with `points` along each axis, exact to degree 2·points − 1: in total on a simplex, per axis on a cube.
pub fn gauss(dim: usize, simplex: bool, points: usize) -> &'static Rule {
    type Cache = [[[OnceLock<Vec<(Point, f64)>>; MOST_POINTS]; 2]; 4];
    static RULES: Cache = [const { [const { [const { OnceLock::new() }; MOST_POINTS] }; 2] }; 4];
    RULES[dim][simplex as usize][points - 1].get_or_init(|| product(dim, simplex, points))
}

/// That of a tetrahedron, in batches.
pub fn tetrahedron_batches(points: usize) -> &'static [RuleBatch] {
    static RULES: [OnceLock<Vec<RuleBatch>>; MOST_POINTS] =
        [const { OnceLock::new() }; MOST_POINTS];
    RULES[points - 1].get_or_init(|| RuleBatch::all(gauss(3, true, points)))
}

/// The rule of a triangle or a square at each level of ζ. A pyramid's square shrinks by 1 − ζ, and its Gauss–Jacobi
/// levels have the weight (1 − ζ)², so the rule is exact for its rational functions too.
fn stacked(kind: ElementKind, points: usize) -> Vec<(Point, f64)> {
    let base = gauss(2, kind.is_wedge(), points);
    let alpha = if kind.is_pyramid() { 2.0 } else { 0.0 };
    let mut rule = Vec::new();
    for (zeta, level_weight) in gauss_jacobi(points, alpha) {
        let side = if kind.is_pyramid() { 1.0 - zeta } else { 1.0 };
        for (xi, weight) in base {
            rule.push((xi * side + Point::z() * zeta, weight * level_weight));
        }
    }
    rule
}

impl ElementKind {
    /// The Gauss rule with `points` along each axis.
    pub fn rule(self, points: usize) -> &'static Rule {
        type Cache = [OnceLock<Vec<(Point, f64)>>; MOST_POINTS];
        static WEDGES: Cache = [const { OnceLock::new() }; MOST_POINTS];
        static PYRAMIDS: Cache = [const { OnceLock::new() }; MOST_POINTS];
        let cache = match self.linear() {
            Self::Wedge6 => &WEDGES,
            Self::Pyramid5 => &PYRAMIDS,
            _ => return gauss(self.dim(), self.is_simplex(), points),
        };
        cache[points - 1].get_or_init(|| stacked(self, points))
    }
}
