//! K from the opening behind a front: K(r) = E′/8 √(2π/r) [u], extrapolated to r = 0 (Chan, Tuba and Wilson, 1970).
//!
//! What is fitted is K |K|, which is exactly linear in r for an elliptical opening. Quadratic elements resolve its
//! curvature too, and get a parabola, except where a meshed tip's own error would steer it. Without branch functions
//! the opening is blurred over an element at the front, which adds a term in 1/r.
//!
//! Between arms that bend, K(r) itself grows linearly, and steeply; its square would extrapolate to the wrong sign.
//! There K is what is fitted, and the term in 1/r gets one in r² beside it, or it would take up the curvature.

use nalgebra::{DMatrix, DVector};

use super::rings::Ring;
use crate::Point;
use crate::geometry::Tip;
use crate::material::Elasticity;
use crate::model::{Field, Front, MaterialPoint, Space};

/// The points that are fitted, and the nearest one's share of the distance.
const POINTS: usize = 13;
const NEAREST: f64 = 0.25;

/// The shortest distance, in elements, over which a third term is fitted behind a tip with no branch functions.
const PARABOLA: f64 = 6.0;

/// How far a lip may be from where it is sought, in elements: where it is flat, and where it curves or is meshed.
const ON_LIP: f64 = 0.05;
const NEAR_LIP: f64 = 0.5;

/// A point of a lip that is nearer to the front than this share of the distance sought shows that the lip has ended.
const LEAST_SHARE: f64 = 0.85;

/// K |K| is fitted while K(r) grows by less than the first of these factors over the points, and K beyond the second.
const SLIGHT_GROWTH: f64 = 1.2;
const STEEP_GROWTH: f64 = 1.4;

/// The weight of each value in the constant term of a least-squares fit by powers of r, the first of which is 0.
fn extrapolation(distances: &[f64], powers: &[i32]) -> Option<DVector<f64>> {
    let longest = distances[distances.len() - 1];
    let terms = DMatrix::from_fn(distances.len(), powers.len(), |i, j| {
        (distances[i] / longest).powi(powers[j])
    });
    Some(&terms * terms.tr_mul(&terms).try_inverse()?.column(0))
}

/// The powers of r that are fitted.
fn powers(space: &Space, front: &Front, distance: f64) -> &'static [i32] {
    let is_unmeshed = space.body.cracks[front.crack].is_some();
    let is_long = distance >= PARABOLA * front.size;
    let is_quadratic = space.body.mesh.kind(0).order() == 2;
    if is_unmeshed && space.branches.count == 0 && is_long {
        &[0, 1, -1]
    } else if is_quadratic && (is_unmeshed || is_long) {
        &[0, 1, 2]
    } else {
        &[0, 1]
    }
}

/// The jump of the displacement across the lips at one point.
struct Jump {
    /// r, the distance from the front.
    distance: f64,
    /// The functions, each with its weight in the jump.
    weights: Vec<(usize, f64)>,
}

impl Jump {
    /// At a share of `distance` behind a tip. A symmetric crack has one lip, which moves half the jump.
    fn new(
        space: &Space,
        front: &Front,
        tip: &Tip,
        share: f64,
        distance: f64,
        symmetric: bool,
    ) -> Option<Self> {
        let lip = |x: &Point, plus, reach| space.body.lip_site(x, Some(front.crack), plus, reach);

        // Find either lip, ever further from the tangent, which a curved crack leaves.
        let x = tip.at - tip.ahead * (share * distance);
        let reaches = [ON_LIP, NEAR_LIP, NEAR_LIP + 0.5 * distance / front.size];
        let nearest = |plus| reaches.into_iter().find_map(|reach| lip(&x, plus, reach));
        let (first, sign) = match nearest(true) {
            Some(point) => (point, 1.0),
            None => (nearest(false)?, -1.0),
        };
        let r = (front.foot(&first.x).tip.at - first.x).norm();
        if r <= LEAST_SHARE * share * distance {
            return None;
        }

        let mut jump = Self {
            distance: r,
            weights: Vec::new(),
        };
        if symmetric {
            jump.add(space, &first, 2.0 * sign);
        } else {
            let opposite = lip(&first.x, sign < 0.0, ON_LIP)?;
            jump.add(space, &first, sign);
            jump.add(space, &opposite, -sign);
        }
        Some(jump)
    }

    /// Adds a multiple of the displacement at a point.
    fn add(&mut self, space: &Space, point: &MaterialPoint, factor: f64) {
        let view = space.view(point.piece);
        let values = view.basis(&point.xi, &point.inner).values;
        for (function, value) in view.functions.into_iter().zip(values) {
            self.weights.push((function, factor * value));
        }
    }

    fn value(&self, displacement: Field) -> Point {
        let terms = self.weights.iter();
        terms
            .map(|&(function, weight)| displacement(function) * weight)
            .sum()
    }
}

pub struct Opening {
    /// The distances of the nearest and the furthest point.
    pub range: Ring,
    jumps: Vec<Jump>,
    /// Each jump's weight in the value at the front: of K |K|, and of a steep K.
    shares: DVector<f64>,
    steep_shares: DVector<f64>,
}

impl Opening {
    /// `None` if the lips do not reach as far as `distance`.
    pub fn new(
        space: &Space,
        front: &Front,
        tip: &Tip,
        distance: f64,
        symmetric: bool,
    ) -> Option<Self> {
        let mut jumps = Vec::new();
        for i in 0..POINTS {
            let share = NEAREST + (1.0 - NEAREST) * i as f64 / (POINTS - 1) as f64;
            jumps.push(Jump::new(space, front, tip, share, distance, symmetric)?);
        }
        let distances: Vec<f64> = jumps.iter().map(|jump| jump.distance).collect();
        let powers = powers(space, front, distance);
        let shares = extrapolation(&distances, powers)?;
        let steep_powers = if powers.contains(&-1) {
            &[0, 1, 2, -1]
        } else {
            powers
        };
        let steep_shares = extrapolation(&distances, steep_powers)?;
        Some(Self {
            range: Ring::new(NEAREST * distance, distance),
            jumps,
            shares,
            steep_shares,
        })
    }

    pub fn functions(&self) -> impl Iterator<Item = usize> {
        let weights = self.jumps.iter().flat_map(|jump| &jump.weights);
        weights.map(|&(function, _)| function)
    }

    /// K_I, K_II and K_III, in the frame of the tip.
    pub fn intensities(
        &self,
        elasticity: &Elasticity,
        tip: &Tip,
        symmetric: bool,
        displacement: Field,
    ) -> [f64; 3] {
        let plane = elasticity.plane_modulus() / 8.0;
        let apparent = |jump: &Jump| {
            let opening = jump.value(displacement);
            let sliding = if symmetric { Point::zeros() } else { opening };
            let k = Point::new(
                plane * opening.dot(&tip.normal),
                plane * sliding.dot(&tip.ahead),
                elasticity.mu / 4.0 * sliding.dot(&tip.along()),
            );
            k * (std::f64::consts::TAU / jump.distance).sqrt()
        };
        let values: Vec<Point> = self.jumps.iter().map(apparent).collect();
        let fit = |power: i32, shares: &DVector<f64>| -> Point {
            values
                .iter()
                .zip(shares)
                .map(|(k, share)| k * (k.norm().powi(power) * share))
                .sum()
        };

        // Go over from the one fit to the other by degrees, so that K stays continuous in time.
        let of_square = fit(1, &self.shares);
        let from_square = of_square / of_square.norm().sqrt().max(f64::MIN_POSITIVE);
        let growth = values[POINTS - 1].norm() / values[0].norm().max(f64::MIN_POSITIVE);
        let share = ((growth - SLIGHT_GROWTH) / (STEEP_GROWTH - SLIGHT_GROWTH)).clamp(0.0, 1.0);
        from_square.lerp(&fit(0, &self.steep_shares), share).into()
    }
}
