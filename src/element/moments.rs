//! Moment fitting (Mousavi and Sukumar, 2011): a rule of many points, folded into weights at a few Gauss points.
//!
//! The weight of a Gauss point is the integral of its Lagrange polynomial. With n points along each axis, both rules
//! then agree on every polynomial of a degree below n along each axis. Weights may be negative.

use super::quadrature::{Rule, gauss};
use crate::Point;

/// The most points along an axis: those for products of two quadratics.
const MOST_POINTS: usize = 5;

/// The Lagrange polynomials of some abscissae.
struct Lagrange {
    abscissae: Vec<f64>,
    scales: Vec<f64>,
}

impl Lagrange {
    fn new(points: usize) -> Self {
        let abscissae: Vec<f64> = gauss(1, false, points).iter().map(|(xi, _)| xi.x).collect();
        let mut lagrange = Self {
            abscissae,
            scales: vec![1.0; points],
        };
        lagrange.scales = (0..points)
            .map(|i| lagrange.values(lagrange.abscissae[i])[i].recip())
            .collect();
        lagrange
    }

    fn values(&self, x: f64) -> [f64; MOST_POINTS] {
        let mut values = [0.0; MOST_POINTS];
        for (i, scale) in self.scales.iter().enumerate() {
            let others = self.abscissae.iter().enumerate().filter(|(j, _)| *j != i);
            values[i] = others.fold(*scale, |product, (_, other)| product * (x - other));
        }
        values
    }
}

/// The rule at the Gauss points of the box from `min` to `max`, with `points` along each axis and x fastest.
pub fn fit_moments(
    rule: &Rule,
    dim: usize,
    points: usize,
    [min, max]: [Point; 2],
) -> Vec<(Point, f64)> {
    let lagrange = Lagrange::new(points);
    let span = max - min;
    let mut fitted: Vec<_> = gauss(dim, false, points)
        .iter()
        .map(|(unit, _)| (min + unit.component_mul(&span), 0.0))
        .collect();
    for (xi, weight) in rule {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            if axis < dim {
                lagrange.values((xi[axis] - min[axis]) / span[axis])
            } else {
                [1.0; MOST_POINTS]
            }
        });
        for (line, fitted) in fitted.chunks_mut(points).enumerate() {
            let across = weight * y[line % points] * z[line / points];
            for ((_, sum), along) in fitted.iter_mut().zip(x) {
                *sum += across * along;
            }
        }
    }
    fitted
}
