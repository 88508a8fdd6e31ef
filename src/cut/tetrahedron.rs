//! The quadrature of a straight or curved tetrahedron, at a batch of points at once.

use nalgebra::Matrix3;

use super::simplex::Simplex;
use crate::Point;
use crate::element::{RuleBatch, tetrahedron_batches};
use crate::util::batch::{Batch, vectorized};

type Vectors = [Batch; 3];

/// A simplex in some coordinates: x = x₀ + Σ λᵢ (xᵢ − x₀) + Σ 4 λᵢ λⱼ bᵢⱼ.
pub struct Tetrahedron {
    first: Point,
    sides: [Point; 3],
    /// 4 bᵢⱼ.
    bulges: Option<[Point; 6]>,
    /// The volume in space of a unit of these coordinates.
    unit_volume: f64,
}

#[inline(always)]
fn splat(vector: &Point) -> Vectors {
    [
        Batch::splat(vector[0]),
        Batch::splat(vector[1]),
        Batch::splat(vector[2]),
    ]
}

#[inline(always)]
fn add_scaled(sum: &mut Vectors, vector: &Point, factor: Batch) {
    sum[0] += factor * vector[0];
    sum[1] += factor * vector[1];
    sum[2] += factor * vector[2];
}

#[inline(always)]
fn determinant([a, b, c]: &[Vectors; 3]) -> Batch {
    (a[1] * b[2] - a[2] * b[1]) * c[0]
        + (a[2] * b[0] - a[0] * b[2]) * c[1]
        + (a[0] * b[1] - a[1] * b[0]) * c[2]
}

impl Tetrahedron {
    /// In space.
    pub fn new(simplex: &Simplex) -> Self {
        let [first, a, b, c] = simplex.points;
        let mut bulges = simplex.bulges.as_deref().copied();
        for bulge in bulges.iter_mut().flatten() {
            *bulge *= 4.0;
        }
        Self {
            first,
            sides: [a - first, b - first, c - first],
            bulges,
            unit_volume: 1.0,
        }
    }

    /// In the coordinates ξ = `inverse` (x − `origin`).
    pub fn in_cell(mut self, origin: &Point, inverse: &Matrix3<f64>) -> Self {
        self.first = inverse * (self.first - origin);
        for side in &mut self.sides {
            *side = inverse * *side;
        }
        for bulge in self.bulges.iter_mut().flatten() {
            *bulge = inverse * *bulge;
        }
        self.unit_volume = inverse.determinant().recip();
        self
    }

    /// The image of some points of the reference tetrahedron, with their signed volumes.
    #[inline(always)]
    fn map(&self, reference: &RuleBatch) -> RuleBatch {
        let [u, v, w] = reference.xi;
        let mut x = splat(&self.first);
        add_scaled(&mut x, &self.sides[0], u);
        add_scaled(&mut x, &self.sides[1], v);
        add_scaled(&mut x, &self.sides[2], w);
        let mut slopes = [
            splat(&self.sides[0]),
            splat(&self.sides[1]),
            splat(&self.sides[2]),
        ];
        if let Some([b01, b12, b20, b03, b13, b23]) = &self.bulges {
            // The slope along each λ, with the others fixed. An edge's is that of its end less that of the first corner.
            let first = Batch::splat(1.0) - u - v - w;
            let along = [
                combination([b01, b20, b03], [u, v, w]),
                combination([b01, b12, b13], [first, v, w]),
                combination([b20, b12, b23], [first, u, w]),
                combination([b03, b13, b23], [first, u, v]),
            ];
            for axis in 0..3 {
                let twice = along[0][axis] * first
                    + along[1][axis] * u
                    + along[2][axis] * v
                    + along[3][axis] * w;
                x[axis] += twice * 0.5;
                slopes[0][axis] += along[1][axis] - along[0][axis];
                slopes[1][axis] += along[2][axis] - along[0][axis];
                slopes[2][axis] += along[3][axis] - along[0][axis];
            }
        }
        RuleBatch {
            xi: x,
            weight: reference.weight * determinant(&slopes) * self.unit_volume,
        }
    }

    /// Appends its Gauss rule with so many points along each axis.
    pub fn add_rule(&self, points: usize, rule: &mut Vec<RuleBatch>) {
        let batches = tetrahedron_batches(points);
        vectorized(
            #[inline(always)]
            || {
                for reference in batches {
                    rule.push(self.map(reference));
                }
            },
        );
    }

    /// The signed volumes of the points of the rule with two along each axis, which fill one batch.
    pub fn volumes(&self) -> Batch {
        let reference = &tetrahedron_batches(2)[0];
        vectorized(
            #[inline(always)]
            || self.map(reference).weight,
        )
    }
}

#[inline(always)]
fn combination(vectors: [&Point; 3], factors: [Batch; 3]) -> Vectors {
    let [a, b, c] = vectors;
    let [u, v, w] = factors;
    [
        u * a[0] + v * b[0] + w * c[0],
        u * a[1] + v * b[1] + w * c[1],
        u * a[2] + v * b[2] + w * c[2],
    ]
}
