//! The impulses of one step, by projected Gauss–Seidel sweeps (Jourdan, Alart and Jean, 1998).
//!
//! With v the velocity of a point relative to its body, and P its impulse,
//!
//! ```text
//! vₙ ≥ v_least,   Pₙ ≥ 0,   Pₙ (vₙ − v_least) = 0          it does not enter the body, and is only pushed
//! |Pₜ| ≤ μ Pₙ,    Pₜ = −μ Pₙ vₜ / |vₜ|  if vₜ ≠ 0          Coulomb's law
//! ```

use super::motion::NodeMotion;
use crate::Point;

/// The sweeps end when none changes a velocity by this share of what the impulses change it by in all. What is left
/// is a gap, which the next step closes.
const SETTLED: f64 = 1e-3;
const MOST_SWEEPS: usize = 40;

/// A body and a support that press on the same nodes undo most of each other's work in every sweep.
const MOST_SWEEPS_WITH_SUPPORTS: usize = 400;

/// Each constraint gives way by this share of its own effect. Points that repeat each other then share their load.
const GIVE: f64 = 1e-3;

/// A point that moves less than this share as easily along the normal as across it is held by a support. It can stop a
/// free body, but not a driven one.
const HELD: f64 = 1e-4;

/// One sweep over the supports that act on the same nodes. It gives its greatest change of a velocity.
pub type SupportSweep<'a> = &'a mut dyn FnMut(&mut [NodeMotion]) -> f64;

/// A point of the surface against a rigid body.
pub struct Constraint<'a> {
    /// Places among the motions with their weights: the nodes' functions, and −1 for the body.
    pub terms: &'a [(usize, f64)],
    pub normal: Point,
    /// Whether the body gives way along the normal.
    pub is_free: bool,
    /// v_least.
    pub least_speed: f64,
    pub friction: f64,
    /// On the part. It starts as a guess.
    pub impulse: Point,
}

impl Constraint<'_> {
    pub fn relative(
        &self,
        motions: &[NodeMotion],
        velocity: impl Fn(&NodeMotion) -> Point,
    ) -> Point {
        let terms = self.terms.iter();
        terms
            .map(|&(place, weight)| velocity(&motions[place]) * weight)
            .sum()
    }

    /// What a unit impulse adds to the relative velocity along each axis.
    fn mobility(&self, motions: &[NodeMotion]) -> Point {
        let terms = self.terms.iter();
        terms
            .map(|&(place, weight)| motions[place].mobility * (weight * weight))
            .sum()
    }

    fn push(&self, motions: &mut [NodeMotion], impulse: &Point) {
        for &(place, weight) in self.terms {
            let motion = &mut motions[place];
            motion.after += motion.mobility.component_mul(impulse) * weight;
        }
    }

    /// The impulse that meets this constraint if all the others stay as they are.
    fn best_impulse(&self, velocity: &Point, mobility: &Point) -> Point {
        let normal = &self.normal;
        let along = mobility.dot(&normal.component_mul(normal));
        if !self.is_free && along <= HELD * mobility.max() {
            return Point::zeros();
        }
        let so_far = self.impulse.dot(normal);
        let lack = self.least_speed - velocity.dot(normal);
        let pressure = ((so_far + lack / along) / (1.0 + GIVE)).max(0.0);
        if self.friction == 0.0 {
            return normal * pressure;
        }
        let sticking = self.impulse - velocity / mobility.max();
        let shear = sticking - normal * sticking.dot(normal);
        normal * pressure + shear.cap_magnitude(self.friction * pressure)
    }
}

/// Finds the impulses, and adds their effect to each v⁺.
pub fn solve(
    constraints: &mut [Constraint],
    motions: &mut [NodeMotion],
    mut supports: Option<SupportSweep>,
) {
    let mobilities: Vec<Point> = constraints
        .iter()
        .map(|one| one.mobility(motions))
        .collect();
    for constraint in constraints.iter() {
        constraint.push(motions, &constraint.impulse);
    }
    let most_sweeps = if supports.is_some() {
        MOST_SWEEPS_WITH_SUPPORTS
    } else {
        MOST_SWEEPS
    };
    for _ in 0..most_sweeps {
        let mut greatest_change = 0.0_f64;
        let mut greatest_effect = 0.0_f64;
        for (constraint, mobility) in constraints.iter_mut().zip(&mobilities) {
            let velocity = constraint.relative(motions, |motion| motion.after);
            let impulse = constraint.best_impulse(&velocity, mobility);
            let change = impulse - std::mem::replace(&mut constraint.impulse, impulse);
            if change != Point::zeros() {
                constraint.push(motions, &change);
            }
            greatest_change = greatest_change.max(change.component_mul(mobility).amax());
            greatest_effect = greatest_effect.max(impulse.component_mul(mobility).amax());
        }
        if let Some(sweep) = supports.as_mut().filter(|_| !constraints.is_empty()) {
            greatest_change = greatest_change.max(sweep(motions));
        }
        if greatest_change <= SETTLED * greatest_effect {
            return;
        }
    }
}
