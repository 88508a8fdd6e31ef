//! K from the opening behind a front: K(r) = E′/8 √(2π/r) [u], extrapolated to r = 0.
//!
//! What is fitted is K |K|, which is exactly linear in r for an elliptical opening. Quadratic elements resolve its
//! curvature too, and get a parabola, except where a meshed tip's own error would steer it. Without branch functions
//! the opening is blurred over an element at the front, which adds a term in 1/r.

use nalgebra::{DMatrix, DVector};

use crate::Point;
use crate::geometry::Tip;
use crate::material::Elasticity;
use crate::model::{Field, Front, MaterialPoint, Space};

/// The points that are fitted, and the nearest one's share of the distance.
const POINTS: usize = 13;
const NEAREST: f64 = 0.25;

/// The shortest distance, in elements, over which a third term is fitted behind a tip with no branch functions.
const PARABOLA: f64 = 6.0;

/// The weight of each value in the constant term of a least-squares fit by powers of r, the first of which is 0.
fn extrapolation(distances: &[f64], powers: &[i32]) -> Option<DVector<f64>> {
    let longest = distances[distances.len() - 1];
    let terms = DMatrix::from_fn(distances.len(), powers.len(), |i, j| {
        (distances[i] / longest).powi(powers[j])
    });
    Some(&terms * terms.tr_mul(&terms).try_inverse()?.column(0))
}

pub struct Opening {
    /// The distances of the nearest and the furthest point.
    pub range: [f64; 2],
    /// Each point's distance, and the weights of the functions in its jump.
    jumps: Vec<(f64, Vec<(usize, f64)>)>,
    /// Each point's weight in the value at the front.
    shares: DVector<f64>,
}

impl Opening {
    /// `None` if the lips do not reach as far as `distance`. A symmetric crack has one lip, which moves half the jump.
    pub fn new(
        space: &Space,
        front: &Front,
        tip: &Tip,
        distance: f64,
        symmetric: bool,
    ) -> Option<Self> {
        let lip = |x: &Point, plus: bool, reach: f64| {
            space.body.lip_site(x, Some(front.crack), plus, reach)
        };
        let weights = |site: MaterialPoint, sign: f64| {
            let view = space.view(site.piece);
            let values = view.basis(&site.xi, &site.inner).values;
            view.functions
                .into_iter()
                .zip(values)
                .map(move |(function, value)| (function, sign * value))
        };
        let jump = |share: f64| {
            let x = tip.at - tip.ahead * (share * distance);
            let nearest = |plus: bool| {
                [0.05, 0.5, 0.5 + 0.5 * distance / front.size]
                    .into_iter()
                    .find_map(|reach| lip(&x, plus, reach))
            };
            let (first, sign) = nearest(true)
                .map(|site| (site, 1.0))
                .or_else(|| Some((nearest(false)?, -1.0)))?;
            let r = Some((front.foot(&first.x).tip.at - first.x).norm())
                .filter(|r| *r > 0.85 * share * distance)?;
            let second = if symmetric {
                None
            } else {
                Some(lip(&first.x, sign < 0.0, 0.05)?)
            };
            let sign = if symmetric { 2.0 * sign } else { sign };
            Some((
                r,
                weights(first, sign)
                    .chain(second.into_iter().flat_map(|site| weights(site, -sign)))
                    .collect(),
            ))
        };
        let jumps: Vec<(f64, _)> = (0..POINTS)
            .map(|i| jump(NEAREST + (1.0 - NEAREST) * i as f64 / (POINTS - 1) as f64))
            .collect::<Option<_>>()?;
        let is_unmeshed = space.body.cracks[front.crack].is_some();
        let powers: &[i32] = match space.body.mesh.kind(0).order() {
            _ if is_unmeshed && space.branches.count == 0 && distance >= PARABOLA * front.size => {
                &[0, 1, -1]
            }
            2 if is_unmeshed || distance >= PARABOLA * front.size => &[0, 1, 2],
            _ => &[0, 1],
        };
        let shares = extrapolation(&jumps.iter().map(|jump| jump.0).collect::<Vec<_>>(), powers)?;
        Some(Self {
            range: [NEAREST * distance, distance],
            jumps,
            shares,
        })
    }

    pub fn functions(&self) -> impl Iterator<Item = usize> {
        self.jumps
            .iter()
            .flat_map(|(_, weights)| weights.iter().map(|weight| weight.0))
    }

    pub fn intensities(
        &self,
        elasticity: &Elasticity,
        tip: &Tip,
        symmetric: bool,
        displacement: Field,
    ) -> [f64; 3] {
        let plane = elasticity.plane_modulus() / 8.0;
        let mut fitted = Point::zeros();
        for ((r, weights), share) in self.jumps.iter().zip(&self.shares) {
            let jump: Point = weights
                .iter()
                .map(|&(function, weight)| displacement(function) * weight)
                .sum();
            let sliding = if symmetric { Point::zeros() } else { jump };
            let k = Point::new(
                plane * jump.dot(&tip.normal),
                plane * sliding.dot(&tip.ahead),
                elasticity.mu / 4.0 * sliding.dot(&tip.along()),
            );
            fitted += k * (k.norm() * std::f64::consts::TAU / r) * *share;
        }
        (fitted / fitted.norm().sqrt().max(f64::MIN_POSITIVE)).into()
    }
}
