//! The advance of a 3D front in its plane, and the surfaces that it ends on.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::Point;
use crate::geometry::{PlanarFront, front_angles};
use crate::model::{Body, Front};

/// The highest harmonic of an advance. A front has K at 24 points or more, which tell no higher one.
const HARMONICS: usize = 12;

/// The new front may miss the advanced points by this share of the greatest advance, or of the least radius.
const MISS_OF_ADVANCE: f64 = 0.1;
const MISS_OF_RADIUS: f64 = 0.005;

/// An end of a front has come to another face if the normal there has turned by more than 60° in a step.
const SAME_FACE: f64 = 0.5;

/// The surfaces that a crack's fronts end on. They change when one breaks through: its centre then sees too little of it
/// to follow its shape.
#[derive(Clone, Serialize, Deserialize)]
pub struct Outlets {
    fronts: usize,
    /// The surface's normal at each end.
    normals: Vec<[f64; 3]>,
}

/// The normal of the boundary nearest to a point, within a reach. The point's own cell may have only an edge on it.
fn normal_at(body: &Body, x: &Point, reach: f64) -> Option<Point> {
    let cells = body
        .mesh
        .cells_where(|bounds| bounds.distance(x) <= reach)
        .into_iter();
    let patches = cells.flat_map(|cell| body.boundary_patches_in(cell));
    let feet = patches
        .filter(|on| !on.is_lip())
        .map(|on| body.cell_map(on.piece.cell).nearest(&on.patch.simplex, x));
    let nearest = feet.min_by(|a, b| (a.x - x).norm().total_cmp(&(b.x - x).norm()));
    nearest.map(|foot| foot.normal)
}

impl Outlets {
    pub fn new(body: &Body, fronts: &[&Front]) -> Self {
        let open = fronts
            .iter()
            .filter(|front| !front.closed && body.dim() == 3);
        let ends =
            open.flat_map(|front| [0.0, front.length()].map(|s| (front.at(s).at, front.size)));
        let normals = ends.filter_map(|(at, size)| normal_at(body, &at, size));
        Self {
            fronts: fronts.len(),
            normals: normals.map(Into::into).collect(),
        }
    }

    /// Whether they are those of the step before.
    pub fn follow_from(&self, before: &Self) -> bool {
        let is_known = |&normal: &[f64; 3]| {
            let mut known = before.normals.iter();
            known.any(|&other| Point::from(other).dot(&Point::from(normal)) > SAME_FACE)
        };
        self.fronts == before.fronts && self.normals.iter().all(is_known)
    }
}

/// A front whose points have advanced by some lengths; `None` if it can no longer be seen whole from its centre.
/// `exponent` is Paris's m.
///
/// Between the points, and across the stretches outside the material, the advance is linear in the angle.
pub fn advanced(
    front: &PlanarFront,
    advances: &[(Point, f64)],
    exponent: f64,
) -> Option<PlanarFront> {
    let mut known: Vec<[f64; 2]> = advances
        .iter()
        .map(|(x, advance)| [front.angle_of(x), *advance])
        .collect();
    known.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let raw: Vec<f64> = front_angles()
        .map(|angle| periodic(&known, angle))
        .collect();

    let radius = |angle| (front.point(angle).0 - front.center).norm();
    let stretch = raw.iter().sum::<f64>() / front_angles().map(radius).sum::<f64>();
    let smooth = settled(&raw, exponent * stretch);
    let moved = |(angle, advance): (f64, &f64)| {
        let (at, ahead) = front.point(angle);
        at + ahead * advance.max(0.0)
    };
    let points: Vec<Point> = front_angles().zip(&smooth).map(moved).collect();
    let greatest = raw.iter().copied().fold(0.0, f64::max);
    let tolerance = (MISS_OF_ADVANCE * greatest).max(MISS_OF_RADIUS * front.least_radius());
    front.through(&points, tolerance)
}

/// A function of period 2π, from rows of angle and value in rising order.
fn periodic(known: &[[f64; 2]], angle: f64) -> f64 {
    let next = known.partition_point(|row| row[0] <= angle);
    let [from, first] = known[(next + known.len() - 1) % known.len()];
    let [to, second] = known[next % known.len()];
    let span = (to - from).rem_euclid(TAU);
    if span == 0.0 {
        return first;
    }
    first + (second - first) * (angle - from).rem_euclid(TAU) / span
}

/// An advance at even angles, as it is once the front's waves have acted on it during the step.
///
/// A wave δa cos kφ on a circle of radius a changes K by −(k − 1) δa / 2a (Gao and Rice, 1987). The part of the advance
/// that it causes therefore dies away as e⁻ˣ, with x = m (k − 1) Δa / 2a. Its mean over the step is (1 − e⁻ˣ)/x of its
/// first value. That is stable for any step, where the plain advance would make short waves grow.
fn settled(advance: &[f64], stiffness: f64) -> Vec<f64> {
    let count = advance.len() as f64;
    let mut smooth = vec![advance.iter().sum::<f64>() / count; advance.len()];
    for harmonic in 1..=HARMONICS {
        let decay = stiffness * (harmonic - 1) as f64 / 2.0;
        let kept = if decay > 0.0 {
            -(-decay).exp_m1() / decay
        } else {
            1.0
        };
        for wave in [f64::cos, f64::sin] {
            let values = || front_angles().map(|angle| wave(harmonic as f64 * angle));
            let sum: f64 = values()
                .zip(advance)
                .map(|(wave, value)| wave * value)
                .sum();
            for (value, wave) in smooth.iter_mut().zip(values()) {
                *value += kept * wave * 2.0 * sum / count;
            }
        }
    }
    smooth
}
