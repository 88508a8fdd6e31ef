//! The forces between lips: contact, and the ties of the nodes that a tip has not wholly passed.
//!
//! Each acts on a gap g = Σ cᵢ · uᵢ, with the force λ cᵢ on its nodes, and is found from the gap *after* the step:
//!
//! ```text
//! contact   g⁺ ≥ 0,  λ ≥ 0,  λ g⁺ = 0      (Carpenter, Taylor and Katona, 1991)
//! a tie     λ = −κ g⁺
//! ```
//!
//! So neither shortens the time step, however stiff it is, and since Σ cᵢ = 0 neither changes the momentum.

use smallvec::SmallVec;

use super::wake::{LipNode, Wake};
use crate::Point;
use crate::model::LipPoint;

/// Gauss–Seidel stops when a sweep moves no gap by more than this share of what the first did, or after so many.
const TOLERANCE: f64 = 1e-3;
const MOST_SWEEPS: usize = 30;

/// The share of an overlap that may last to the next step. To remove it at once would kick the lips apart.
const LASTING_OVERLAP: f64 = 0.9;

/// A weight of a jump below this is what rounding leaves of two that cancel.
const CANCELLED: f64 = 1e-9;

pub struct Joint {
    /// Each node's place in the wake, with its c.
    terms: SmallVec<[(usize, Point); 8]>,
    /// 1/κ of a tie; none for contact.
    flexibility: Option<f64>,
}

/// What the joints did in a step.
#[derive(Default)]
pub struct Work {
    /// −Σ λ (g⁺ − g⁻)/2.
    pub taken: f64,
    /// Σ κ g²/2, the part of all that they have taken which the ties still hold.
    pub stored: f64,
}

impl Joint {
    /// Keeps the mean gap of some points from closing. `place` gives a node's place in the wake.
    pub fn contact(points: &[LipPoint], mut place: impl FnMut(usize) -> usize) -> Self {
        let area: f64 = points.iter().map(|point| point.weight).sum();
        let mut terms: SmallVec<[(usize, Point); 8]> = SmallVec::new();
        for point in points {
            for &(node, value) in &point.jump {
                let node = place(node);
                let part = point.normal * (value * point.weight / area);
                match terms.iter_mut().find(|(other, _)| *other == node) {
                    Some((_, sum)) => *sum += part,
                    None => terms.push((node, part)),
                }
            }
        }
        terms.retain(|(_, coefficient)| coefficient.amax() > CANCELLED);
        Self {
            terms,
            flexibility: None,
        }
    }

    /// Ties two nodes along an axis. With a split weight r, κ is (1 − r)/r times the stiffness of their own gap, which
    /// at rest is the blend r K_split + (1 − r) K_whole of a stitch.
    pub fn tie(nodes: &[LipNode], ends: [usize; 2], axis: usize, split_weight: f64) -> Self {
        let [first, second] = ends.map(|place| &nodes[place]);
        let share = second.mass[axis] / (first.mass[axis] + second.mass[axis]);
        let stiffness =
            first.stiffness[axis] * share.powi(2) + second.stiffness[axis] * (1.0 - share).powi(2);
        let along = Point::ith(axis, 1.0);
        Self {
            terms: [(ends[0], along), (ends[1], -along)].into_iter().collect(),
            flexibility: Some(split_weight / ((1.0 - split_weight) * stiffness)),
        }
    }

    fn gap(&self, displacement: impl Fn(usize) -> Point) -> f64 {
        let terms = self.terms.iter();
        terms.map(|(place, c)| c.dot(&displacement(*place))).sum()
    }

    /// How far a unit of λ moves the gap in a step.
    fn compliance(&self, nodes: &[LipNode]) -> f64 {
        let of_term =
            |(place, c): &(usize, Point)| c.component_mul(c).dot(&nodes[*place].compliance);
        self.terms.iter().map(of_term).sum()
    }

    /// Gives λ the value that suits the other joints as they are, and says how far that has moved the gap.
    fn relax(&self, wake: &Wake, after: &mut [Point], force: &mut f64) -> f64 {
        let gap = self.gap(|place| after[place]);
        if self.flexibility.is_none() && *force == 0.0 && gap >= 0.0 {
            return 0.0;
        }
        let compliance = self.compliance(&wake.nodes);
        if compliance == 0.0 {
            return 0.0;
        }
        let change = match self.flexibility {
            Some(flexibility) => -(gap + flexibility * *force) / (compliance + flexibility),
            None => {
                let overlap = self.gap(|place| wake.tracks[place].now).min(0.0);
                ((LASTING_OVERLAP * overlap - gap) / compliance).max(-*force)
            }
        };
        *force += change;
        for (place, c) in &self.terms {
            after[*place] += c.component_mul(&wake.nodes[*place].compliance) * change;
        }
        (change * compliance).abs()
    }
}

/// Corrects u⁺ of the wake's nodes, by projected Gauss–Seidel.
pub fn join(joints: &[&Joint], wake: &Wake, after: &mut [Point]) -> Work {
    let mut forces = vec![0.0; joints.len()];
    let mut first_move = None;
    for _ in 0..MOST_SWEEPS {
        let mut moved = 0.0_f64;
        for (joint, force) in joints.iter().zip(&mut forces) {
            moved = moved.max(joint.relax(wake, after, force));
        }
        if moved <= TOLERANCE * *first_move.get_or_insert(moved) {
            break;
        }
    }

    let mut work = Work::default();
    for (joint, force) in joints.iter().zip(forces) {
        if force != 0.0 {
            let travel = joint.gap(|place| after[place] - wake.tracks[place].before);
            work.taken -= force * travel / 2.0;
            work.stored += joint.flexibility.unwrap_or(0.0) * force * force / 2.0;
        }
    }
    work
}
