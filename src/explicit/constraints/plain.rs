//! The commonest driven nodes, in fewer operations than `driven` takes: those that only loads act on, and those that only
//! a support at rest does.

use super::driven::{Forcing, Input};
use crate::Point;
use crate::explicit::energy::EnergySums;

/// An unknown that a load acts on. Further loads are further of these, which follow it.
struct Pushed {
    slot: u32,
    channel: u32,
    weight: f64,
    mass: f64,
    /// s / m.
    compliance: f64,
    /// The loads on it that are still to come.
    later: u32,
    /// u⁻.
    before: f64,
}

/// Along one axis of a node at a support.
#[derive(Clone, Copy, Default)]
struct Restraint {
    /// mₐ.
    support_mass: f64,
    /// u⁺ is these shares of the free step, and of that with no force: m and mₐ over their sum, or none if it is held.
    free: f64,
    coasting: f64,
    /// u⁻ during a step; then what the support has added to u⁺.
    saved: f64,
}

struct Resting {
    node: usize,
    slot: usize,
    mass: f64,
    axes: [Restraint; 3],
}

#[derive(Default)]
pub struct PlainNodes {
    pushed: Vec<Pushed>,
    resting: Vec<Resting>,
    /// s.
    scale: f64,
}

impl PlainNodes {
    pub fn new(scale: f64) -> Self {
        Self {
            scale,
            ..Self::default()
        }
    }

    pub fn count(&self) -> usize {
        self.pushed.len() + self.resting.len()
    }

    /// `slot` is that of the node's first component, and `stride` the distance to the next.
    pub fn push_loaded(&mut self, slot: usize, stride: usize, mass: f64, loads: &[Input]) {
        let mut loads = loads.to_vec();
        loads.sort_by_key(|load| load.axis);
        for along in loads.chunk_by(|a, b| a.axis == b.axis) {
            self.pushed
                .extend(
                    along
                        .iter()
                        .zip((0..along.len() as u32).rev())
                        .map(|(load, later)| Pushed {
                            slot: (slot + usize::from(load.axis) * stride) as u32,
                            channel: load.channel,
                            weight: load.weight,
                            mass,
                            compliance: self.scale / mass,
                            later,
                            before: 0.0,
                        }),
                );
        }
    }

    pub fn push_resting(
        &mut self,
        node: usize,
        slot: usize,
        mass: f64,
        support_mass: Point,
        held: [bool; 3],
    ) {
        let along = |axis: usize| {
            let inertia = mass + support_mass[axis];
            Restraint {
                support_mass: support_mass[axis],
                free: if held[axis] { 0.0 } else { mass / inertia },
                coasting: if held[axis] {
                    0.0
                } else {
                    support_mass[axis] / inertia
                },
                saved: 0.0,
            }
        };
        self.resting.push(Resting {
            node,
            slot,
            mass,
            axes: [0, 1, 2].map(along),
        });
    }

    /// Notes u⁻, before the kernels overwrite it.
    #[inline(always)]
    pub fn save<const D: usize>(&mut self, stride: usize, before: &[f64]) {
        for unknown in &mut self.pushed {
            unknown.before = before[unknown.slot as usize];
        }
        for node in &mut self.resting {
            for axis in 0..D {
                node.axes[axis].saved = before[node.slot + axis * stride];
            }
        }
    }

    /// Corrects u⁺. Both arrays start with the layer.
    #[inline(always)]
    pub fn correct<const D: usize>(
        &mut self,
        forcing: Forcing,
        stride: usize,
        now: &[f64],
        next: &mut [f64],
        sums: &mut EnergySums,
    ) {
        self.push(forcing, now, next, sums);
        sums.motion += self.restrain::<D>(forcing.inertia, stride, now, next);
    }

    #[inline(always)]
    fn push(&self, forcing: Forcing, now: &[f64], next: &mut [f64], sums: &mut EnergySums) {
        let mut totals = *sums;
        let mut load = 0.0;
        for unknown in &self.pushed {
            load += unknown.weight * forcing.now[unknown.channel as usize];
            if unknown.later > 0 {
                continue;
            }
            let slot = unknown.slot as usize;
            let (before, u, free) = (unknown.before, now[slot], next[slot]);
            let after = free + load * unknown.compliance;
            next[slot] = after;
            totals.motion += unknown.mass * ((after - before).powi(2) - (free - before).powi(2));
            totals.work_behind += load * (u - before);
            totals.work_ahead += load * (after - u);
            load = 0.0;
        }
        *sums = totals;
    }

    /// Gives the change of Σ m |u⁺ − u⁻|². A support at rest does no work.
    #[inline(always)]
    fn restrain<const D: usize>(
        &mut self,
        inertia: f64,
        stride: usize,
        now: &[f64],
        next: &mut [f64],
    ) -> f64 {
        let mut motion = [0.0; D];
        for node in &mut self.resting {
            for (axis, motion) in motion.iter_mut().enumerate() {
                let along = &mut node.axes[axis];
                let slot = node.slot + axis * stride;
                let (before, u, free) = (along.saved, now[slot], next[slot]);
                let after = along.free * free + along.coasting * (u + inertia * (u - before));
                next[slot] = after;
                along.saved = after - free;
                *motion += (node.mass + along.support_mass) * (after - before).powi(2)
                    - node.mass * (free - before).powi(2);
            }
        }
        motion.iter().sum()
    }

    /// Each node at a support, with the force of that in the last step.
    pub fn reactions(&self) -> impl Iterator<Item = (usize, Point)> {
        self.resting.iter().map(|node| {
            let added = Point::from(node.axes.map(|along| along.saved));
            (node.node, added * (node.mass / self.scale))
        })
    }
}
