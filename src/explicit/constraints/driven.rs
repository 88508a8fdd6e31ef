//! Loads, supports and dashpots. The kernels advance every node as if it were free; these nodes are then corrected.

use nalgebra::Matrix3;

use super::weak::WeakNode;
use crate::Point;
use crate::explicit::central_difference::Track;
use crate::explicit::energy::EnergySums;

/// A weight times a channel: a part of a force, or of the displacement if the axis is held.
#[derive(Clone, Copy)]
pub struct Input {
    pub axis: u8,
    pub imposed: bool,
    pub channel: u32,
    pub weight: f64,
}

pub struct DrivenNode {
    pub node: usize,
    /// Within the layer.
    pub slot: u32,
    /// How many of the inputs are its own.
    pub inputs: u32,
    pub held: [bool; 3],
    pub mass: f64,
    /// s / m.
    pub compliance: f64,
    pub dashpot: Option<Box<Dashpot>>,
    pub weak: Option<Box<WeakNode>>,
    /// u⁻ during a step; then the reaction of the supports that hold it.
    pub saved: Point,
}

pub struct Dashpot {
    damping: Matrix3<f64>,
    /// With Γ = C Δt / (2 m (1 + β)) on the free axes, u⁺ − u⁻ is (I + Γ)⁻¹ times what it is without the dashpot.
    response: Matrix3<f64>,
}

impl Dashpot {
    /// `scale` is Δt / (2 m (1 + β)) along each axis. Central velocities keep the step stable however strong the dashpot is.
    pub fn new(damping: Matrix3<f64>, held: [bool; 3], scale: Point) -> Self {
        let free = Matrix3::from_fn(|i, j| {
            if held[i] {
                0.0
            } else {
                damping[(i, j)] * scale[i]
            }
        });
        Self {
            damping,
            response: (Matrix3::identity() + free)
                .try_inverse()
                .unwrap_or_default(),
        }
    }
}

#[derive(Default)]
pub struct Driven {
    pub nodes: Vec<DrivenNode>,
    /// Those of each node in turn.
    pub inputs: Vec<Input>,
}

/// What a step needs beside the state.
#[derive(Clone, Copy)]
pub struct Forcing<'a> {
    pub time_step: f64,
    /// s = Δt² / (1 + β).
    pub scale: f64,
    /// b.
    pub inertia: f64,
    /// The channels at the last step's time, at this one's and at the next.
    pub before: &'a [f64],
    pub now: &'a [f64],
    pub next: &'a [f64],
}

#[inline(always)]
pub fn read<const D: usize>(values: &[f64], slot: usize, stride: usize) -> Point {
    let component = |axis: usize| {
        if axis < D {
            values[slot + axis * stride]
        } else {
            0.0
        }
    };
    Point::new(component(0), component(1), component(2))
}

impl Forcing<'_> {
    /// A node's load at this step, and its imposed displacement at the next.
    #[inline(always)]
    fn evaluate<const D: usize>(&self, inputs: &[Input]) -> (Point, Point) {
        let mut load = Point::zeros();
        let mut imposed = Point::zeros();
        for input in inputs {
            let channels = if input.imposed { self.next } else { self.now };
            let value = input.weight * channels[input.channel as usize];
            // Selects keep both sums in registers, which an index would not.
            let part = Point::from_fn(|i, _| {
                if i == input.axis as usize && i < D {
                    value
                } else {
                    0.0
                }
            });
            if input.imposed {
                imposed += part;
            } else {
                load += part;
            }
        }
        (load, imposed)
    }
}

impl Driven {
    /// Each node with the force of its supports in the last step: where it is not held, that of its support mass.
    pub fn reactions(&self) -> impl Iterator<Item = (usize, Point)> {
        self.nodes.iter().map(|node| {
            let inertial = node
                .weak
                .as_ref()
                .map_or(Point::zeros(), |weak| weak.inertial_force);
            let along = |axis: usize, _| {
                if node.held[axis] {
                    node.saved[axis]
                } else {
                    inertial[axis]
                }
            };
            (node.node, Point::from_fn(along))
        })
    }

    /// Notes u⁻, before the kernels overwrite it.
    #[inline(always)]
    pub fn save<const D: usize>(&mut self, stride: usize, before: &[f64]) {
        for node in &mut self.nodes {
            node.saved = read::<D>(before, node.slot as usize, stride);
        }
    }

    /// Corrects u⁺.
    #[inline(always)]
    pub fn correct<const D: usize>(
        &mut self,
        forcing: Forcing,
        stride: usize,
        now: &[f64],
        next: &mut [f64],

        sums: &mut EnergySums,
    ) {
        let inverse_scale = forcing.scale.recip();
        let mut inputs = &self.inputs[..];
        for node in &mut self.nodes {
            let (own, rest) = inputs.split_at(node.inputs as usize);
            inputs = rest;
            let (load, imposed) = forcing.evaluate::<D>(own);
            let slot = node.slot as usize;
            let before = node.saved;
            let u = read::<D>(now, slot, stride);
            let free = read::<D>(next, slot, stride);

            // The load, the supports on cut surfaces, then the dashpot; a held axis takes its value whatever they do.
            let hold = |value: Point| {
                Point::from_fn(|axis, _| {
                    if node.held[axis] {
                        imposed[axis]
                    } else {
                        value[axis]
                    }
                })
            };
            let mut after = free + load * node.compliance;
            let mut weak_step = None;
            if let Some(weak) = &node.weak {
                let coasting = u + (u - before) * forcing.inertia;
                let step = weak.begin(
                    [forcing.before, forcing.now, forcing.next],
                    coasting,
                    forcing.inertia,
                );
                after = weak.advance(&step, after, node.mass, forcing.scale);
                weak_step = Some(step);
            }
            after = hold(after);
            let mut drag = Point::zeros();
            if let Some(dashpot) = &node.dashpot {
                after = hold(before + dashpot.response * (after - before));
                let velocity = (after - before) / (2.0 * forcing.time_step);
                drag = dashpot.damping * velocity;
                sums.absorbed += drag.dot(&velocity);
            }
            for axis in 0..D {
                next[slot + axis * stride] = after[axis];
            }

            // The outside force that this took, and its work.
            let mut force = (after - free) * (node.mass * inverse_scale) + drag;
            if let Some(weak) = &mut node.weak
                && let Some(step) = &weak_step
            {
                force -= weak.finish(
                    step,
                    Track {
                        before,
                        now: u,
                        after,
                    },
                    forcing.scale,
                    sums,
                );
            }
            sums.motion +=
                node.mass * ((after - before).norm_squared() - (free - before).norm_squared());
            sums.work_behind += force.dot(&(u - before));
            sums.work_ahead += force.dot(&(after - u));
            node.saved = force - load;
        }
    }
}
