//! Moment fitting (Mousavi and Sukumar, 2011): a rule of many points, folded into weights at a few Gauss points.
//!
//! The weight of a Gauss point is the integral of its Lagrange polynomial. With n points along each axis, both rules
//! then agree on every polynomial of a degree below n along each axis. Weights may be negative.

use super::quadrature::{Rule, RuleBatch, gauss};
use crate::Point;
use crate::util::batch::{Batch, vectorized};

/// The most points along an axis: those for products of two quadratics.
const MOST_POINTS: usize = 5;

/// The Lagrange polynomials of some abscissae.
struct Lagrange {
    count: usize,
    abscissae: [f64; MOST_POINTS],
    scales: [f64; MOST_POINTS],
}

impl Lagrange {
    fn new(count: usize) -> Self {
        let mut lagrange = Self {
            count,
            abscissae: [0.0; MOST_POINTS],
            scales: [1.0; MOST_POINTS],
        };
        for (abscissa, (xi, _)) in lagrange.abscissae.iter_mut().zip(gauss(1, false, count)) {
            *abscissa = xi.x;
        }
        for i in 0..count {
            lagrange.scales[i] = lagrange.values(lagrange.abscissae[i])[i].recip();
        }
        lagrange
    }

    fn values(&self, x: f64) -> [f64; MOST_POINTS] {
        let mut values = [0.0; MOST_POINTS];
        for (i, scale) in self.scales[..self.count].iter().enumerate() {
            let others = self.abscissae[..self.count]
                .iter()
                .enumerate()
                .filter(|(j, _)| *j != i);
            values[i] = others.fold(*scale, |product, (_, other)| product * (x - other));
        }
        values
    }

    /// The same at a batch of places, if there are `N` abscissae.
    #[inline(always)]
    fn batch_values<const N: usize>(&self, x: Batch) -> [Batch; N] {
        let mut values = [Batch::ZERO; N];
        for (i, value) in values.iter_mut().enumerate() {
            *value = Batch::splat(self.scales[i]);
            for j in 0..N {
                if j != i {
                    *value = *value * (x - self.abscissae[j]);
                }
            }
        }
        values
    }
}

/// The Gauss points of a box, with no weight yet.
fn box_points(dim: usize, points: usize, [min, max]: [Point; 2]) -> Vec<(Point, f64)> {
    let units = gauss(dim, false, points).iter();
    units
        .map(|(unit, _)| (min + unit.component_mul(&(max - min)), 0.0))
        .collect()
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
    let mut fitted = box_points(dim, points, [min, max]);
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

/// The same for the products of two functions of an order in a solid, in the least box that holds the points; `None` if
/// that is flat.
pub fn fit_batches(batches: &[RuleBatch], order: usize) -> Option<Vec<(Point, f64)>> {
    vectorized(
        #[inline(always)]
        || {
            let [min, max] = box_of(batches);
            if !(0..3).all(|axis| max[axis] > min[axis]) {
                return None;
            }
            Some(match order {
                1 => fit_in_box::<3>(batches, [min, max]),
                _ => fit_in_box::<MOST_POINTS>(batches, [min, max]),
            })
        },
    )
}

#[inline(always)]
fn box_of(batches: &[RuleBatch]) -> [Point; 2] {
    let mut least = [Batch::splat(f64::INFINITY); 3];
    let mut greatest = [Batch::splat(f64::NEG_INFINITY); 3];
    for batch in batches {
        for axis in 0..3 {
            least[axis] = least[axis].min(batch.xi[axis]);
            greatest[axis] = greatest[axis].max(batch.xi[axis]);
        }
    }
    [
        Point::from_fn(|axis, _| least[axis].0.into_iter().fold(f64::INFINITY, f64::min)),
        Point::from_fn(|axis, _| {
            greatest[axis]
                .0
                .into_iter()
                .fold(f64::NEG_INFINITY, f64::max)
        }),
    ]
}

#[inline(always)]
fn fit_in_box<const N: usize>(batches: &[RuleBatch], [min, max]: [Point; 2]) -> Vec<(Point, f64)> {
    let lagrange = Lagrange::new(N);
    let scales = (max - min).map(f64::recip);
    let mut sums = [[[Batch::ZERO; N]; N]; N];
    for RuleBatch { xi, weight } in batches {
        let x = lagrange.batch_values::<N>((xi[0] - min[0]) * scales[0]);
        let y = lagrange.batch_values::<N>((xi[1] - min[1]) * scales[1]);
        let z = lagrange.batch_values::<N>((xi[2] - min[2]) * scales[2]);
        for (plane, z) in sums.iter_mut().zip(&z) {
            let in_plane = *weight * *z;
            for (line, y) in plane.iter_mut().zip(&y) {
                let across = in_plane * *y;
                for (sum, x) in line.iter_mut().zip(&x) {
                    *sum += across * *x;
                }
            }
        }
    }
    let mut fitted = box_points(3, N, [min, max]);
    for ((_, weight), sum) in fitted.iter_mut().zip(sums.as_flattened().as_flattened()) {
        *weight = sum.sum();
    }
    fitted
}
