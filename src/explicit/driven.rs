//! Loads, supports and dashpots. The kernels advance every node as if it were free; these nodes are then corrected.

use nalgebra::Matrix3;

use crate::Point;

/// One step's sums over some nodes.
#[derive(Clone, Copy, Default)]
pub struct EnergySums {
    /// Σ m |u⁺ − u⁻|², and Σ m u · k u.
    pub motion: f64,
    pub strain: f64,
    /// Σ f · (u − u⁻) and Σ f · (u⁺ − u), over loads and reactions.
    pub work_behind: f64,
    pub work_ahead: f64,
    /// Σ v · C v, over the dashpots.
    pub absorbed: f64,
}

/// A weight times a channel: a part of a force, or of the displacement if the axis is held.
#[derive(Clone, Copy)]
pub struct Input {
    pub axis: u8,
    pub imposed: bool,
    pub channel: u32,
    pub weight: f64,
}

pub struct DrivenNode {
    pub copy: usize,
    /// Within the layer.
    pub slot: u32,
    pub inputs: u32,
    pub held: [bool; 3],
    pub mass: f64,
    /// Δt² / (m (1 + β)).
    pub compliance: f64,
    pub dashpot: Option<Box<Dashpot>>,
}

pub struct Dashpot {
    damping: Matrix3<f64>,
    /// With Γ = C Δt / (2 m (1 + β)) on the free axes, u⁺ − u⁻ is (I + Γ)⁻¹ times what it is without the dashpot.
    response: Matrix3<f64>,
}

impl Dashpot {
    /// `scale` is Δt / (2 m (1 + β)). Central velocities keep the step stable however strong the dashpot is.
    pub fn new(damping: Matrix3<f64>, held: [bool; 3], scale: f64) -> Self {
        let free = Matrix3::from_fn(|i, j| {
            if held[i] {
                0.0
            } else {
                damping[(i, j)] * scale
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
    /// Δt² / (1 + β).
    pub scale: f64,
    /// The channels at this step's time and at the next.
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

impl Driven {
    /// Corrects u⁺. `saved` holds each node's u⁻, and is left holding the reaction of its supports.
    #[inline(always)]
    pub fn correct<const D: usize>(
        &self,
        forcing: Forcing,
        stride: usize,
        now: &[f64],
        next: &mut [f64],
        saved: &mut [Point],
        tally: &mut EnergySums,
    ) {
        let mut inputs = self.inputs.iter();
        let inverse_scale = forcing.scale.recip();
        for (node, saved) in self.nodes.iter().zip(saved) {
            let mut load = Point::zeros();
            let mut imposed = Point::zeros();
            for &Input {
                axis,
                imposed: is_imposed,
                channel,
                weight,
            } in inputs.by_ref().take(node.inputs as usize)
            {
                // Selects keep both sums in registers, which an index would not.
                let value = weight
                    * if is_imposed {
                        forcing.next
                    } else {
                        forcing.now
                    }[channel as usize];
                let part = Point::from_fn(|i, _| {
                    if i == axis as usize && i < D {
                        value
                    } else {
                        0.0
                    }
                });
                (imposed, load) = if is_imposed {
                    (imposed + part, load)
                } else {
                    (imposed, load + part)
                };
            }
            let before = *saved;
            let u = read::<D>(now, node.slot as usize, stride);
            let free = read::<D>(next, node.slot as usize, stride);
            let mut drag = Point::zeros();
            let hold = |value: Point| {
                Point::from_fn(|axis, _| {
                    if node.held[axis] {
                        imposed[axis]
                    } else {
                        value[axis]
                    }
                })
            };
            let mut after = hold(free + load * node.compliance);
            if let Some(dashpot) = &node.dashpot {
                after = hold(before + dashpot.response * (after - before));
                let velocity = (after - before) / (2.0 * forcing.time_step);
                drag = dashpot.damping * velocity;
                tally.absorbed += drag.dot(&velocity);
            }
            for axis in 0..D {
                next[node.slot as usize + axis * stride] = after[axis];
            }
            let force = (after - free) * (node.mass * inverse_scale) + drag;
            tally.motion +=
                node.mass * ((after - before).norm_squared() - (free - before).norm_squared());
            tally.work_behind += force.dot(&(u - before));
            tally.work_ahead += force.dot(&(after - u));
            *saved = force - load;
        }
    }
}
