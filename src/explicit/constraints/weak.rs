//! The step of a node whose piece is held on a cut surface.
//!
//! Nitsche's terms in u are part of the operator. Here the node gets the force F of the imposed values, and its support
//! mass mₐ, which follows the support:
//!
//! ```text
//! m ü + mₐ (ü − g̈) + K u = f + F
//! ```
//!
//! The strain energy is ½ uᵀK u − u·F + ½ ∫ β g², and the support's work is the change of that at a fixed u.

use smallvec::SmallVec;

use super::nitsche::SurfaceSupports;
use crate::Point;
use crate::explicit::central_difference::Track;
use crate::explicit::energy::EnergySums;

/// The channels at the step before, at this one, and at the next.
pub type ChannelTrack<'a> = [&'a [f64]; 3];

/// A weight times a channel, along an axis.
struct Term {
    axis: usize,
    channel: usize,
    weight: f64,
}

type Terms = SmallVec<[Term; 2]>;

fn evaluate(terms: &Terms, [before, now, after]: ChannelTrack) -> Track {
    let mut track = Track::default();
    for &Term {
        axis,
        channel,
        weight,
    } in terms
    {
        track.before[axis] += weight * before[channel];
        track.now[axis] += weight * now[channel];
        track.after[axis] += weight * after[channel];
    }
    track
}

pub struct WeakNode {
    /// mₐ along each axis.
    pub support_mass: Point,
    force: Terms,
    motion: Terms,
    /// The force of the support mass on the node, in the last step.
    pub inertial_force: Point,
}

/// What the supports do in one step.
pub struct WeakStep {
    /// F and g.
    force: Track,
    motion: Track,
    /// u⁺ if the node only kept up with the support.
    following: Point,
}

impl WeakNode {
    /// `None` if no piece of the node is held on a cut surface. An axis that is `held` strongly needs no support mass.
    pub fn new(
        supports: &SurfaceSupports,
        node: usize,
        dim: usize,
        held: [bool; 3],
    ) -> Option<Self> {
        let mut weak = Self {
            support_mass: Point::zeros(),
            force: Terms::new(),
            motion: Terms::new(),
            inertial_force: Point::zeros(),
        };
        for (axis, is_held) in held.into_iter().enumerate().take(dim) {
            let unknown = supports.unknowns.get(&(dim * node + axis))?;
            weak.force
                .extend(unknown.force.iter().map(|(&channel, &weight)| Term {
                    axis,
                    channel,
                    weight,
                }));
            if let Some(anchor) = &unknown.anchor
                && !is_held
            {
                weak.support_mass[axis] = unknown.support_mass;
                weak.motion
                    .extend(anchor.value.iter().map(|&(channel, weight)| Term {
                        axis,
                        channel,
                        weight,
                    }));
            }
        }
        Some(weak)
    }

    /// Whether its supports stay at zero, and put no force on it of their own.
    pub fn is_at_rest(&self) -> bool {
        self.force.is_empty() && self.motion.is_empty()
    }

    /// `coasting` is u + b (u − u⁻), and `inertia` is b.
    pub fn begin(&self, channels: ChannelTrack, coasting: Point, inertia: f64) -> WeakStep {
        let motion = evaluate(&self.motion, channels);
        let following =
            coasting + (motion.after - motion.now) - (motion.now - motion.before) * inertia;
        WeakStep {
            force: evaluate(&self.force, channels),
            motion,
            following,
        }
    }

    /// u⁺, from what it would be with no support on the surface. `scale` is s.
    pub fn advance(&self, step: &WeakStep, unsupported: Point, mass: f64, scale: f64) -> Point {
        let momentum = unsupported * mass
            + step.force.now * scale
            + step.following.component_mul(&self.support_mass);
        momentum.component_div(&self.support_mass.add_scalar(mass))
    }

    /// Adds the supports' energy and work, and gives the force with which they act on the node.
    pub fn finish(
        &mut self,
        step: &WeakStep,
        u: Track,
        scale: f64,
        sums: &mut EnergySums,
    ) -> Point {
        let WeakStep {
            force,
            motion,
            following,
        } = step;
        self.inertial_force = (following - u.after).component_mul(&self.support_mass) / scale;
        let slip = (u.after - u.before) - (motion.after - motion.before);
        sums.motion += slip.component_mul(&slip).dot(&self.support_mass);
        sums.strain -= 2.0 * scale * u.now.dot(&force.now);
        sums.work_behind += self.inertial_force.dot(&(motion.now - motion.before))
            - u.now.dot(&(force.now - force.before));
        sums.work_ahead += self.inertial_force.dot(&(motion.after - motion.now))
            - u.now.dot(&(force.after - force.now));
        force.now + self.inertial_force
    }
}
