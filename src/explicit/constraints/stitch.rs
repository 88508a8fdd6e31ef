//! The step of a stitch. The kernels advance its two nodes as if they were free; their gap is then corrected.
//!
//! With a split weight r, the gap δ = u₁ − u₂ has the mass μ/r², where μ = m₁m₂/(m₁ + m₂), and a spring (1 − r)/r times its
//! own stiffness. In terms of δ/r that is the blend r K_split + (1 − r) K_whole on the unchanged masses.

use nalgebra::Matrix3;

use super::driven::{Forcing, Input, read};
use crate::Point;
use crate::explicit::energy::EnergySums;
use crate::explicit::kernels::common::Step;

/// The real or the phantom node of a stitch.
pub struct End {
    /// Within the layer.
    pub slot: usize,
    /// Along each axis, with any support mass.
    pub mass: Point,
    /// Its own block of K.
    pub stiffness: Matrix3<f64>,
    pub loads: Vec<Input>,
}

pub struct Gap {
    ends: [End; 2],
    /// How far each end moves when the gap opens by 1 about their centre of mass.
    shares: [Point; 2],
    /// μ.
    mass: Point,
    split_weight: f64,
    spring: Matrix3<f64>,
    /// 1 along each axis that no support holds.
    free: Point,
    /// δ⁻.
    before: Point,
}

impl Gap {
    pub fn new(ends: [End; 2], split_weight: f64, held: [bool; 3]) -> Self {
        let total = ends[0].mass + ends[1].mass;
        let shares = [
            ends[1].mass.component_div(&total),
            -ends[0].mass.component_div(&total),
        ];
        let [first, second] = [0, 1].map(|end| {
            ends[end]
                .stiffness
                .component_mul(&(shares[end] * shares[end].transpose()))
        });
        let stiffness = first + second;
        let free = Point::from(held.map(|held| f64::from(!held)));
        let spring = stiffness.component_mul(&(free * free.transpose()))
            * ((1.0 - split_weight) / split_weight);
        Self {
            mass: ends[0].mass.component_mul(&shares[0]),
            ends,
            shares,
            split_weight,
            spring,
            free,
            before: Point::zeros(),
        }
    }

    fn width<const D: usize>(&self, values: &[f64], stride: usize) -> Point {
        let [first, second] = self
            .ends
            .each_ref()
            .map(|end| read::<D>(values, end.slot, stride));
        (first - second).component_mul(&self.free)
    }

    /// Notes δ⁻, before the kernels overwrite it.
    pub fn save<const D: usize>(&mut self, step: Step, before: &[f64]) {
        self.before = self.width::<D>(before, step.stride);
    }

    /// Corrects u⁺. `now` and `next` hold the layer alone.
    pub fn correct<const D: usize>(
        &self,
        step: Step,
        forcing: Forcing,
        now: &[f64],
        next: &mut [f64],
        sums: &mut EnergySums,
    ) {
        let width = self.width::<D>(now, step.stride);
        let loose = self.width::<D>(next, step.stride);
        let coasting = width + (width - self.before) * step.inertia;
        let pull = self.spring * width * forcing.scale;
        let after = coasting
            + (loose - coasting - pull.component_div(&self.mass)) * self.split_weight.powi(2);
        for (end, share) in self.ends.iter().zip(self.shares) {
            let change = (after - loose).component_mul(&share);
            for axis in 0..D {
                next[end.slot + axis * step.stride] += change[axis];
            }
            let work = |load: &Input| {
                load.weight * forcing.now[load.channel as usize] * change[load.axis as usize]
            };
            sums.work_ahead += end.loads.iter().map(work).sum::<f64>();
        }
        let travel = |after: Point| (after - self.before).map(|travel| travel * travel);
        sums.motion += self
            .mass
            .dot(&(travel(after) / self.split_weight.powi(2) - travel(loose)));
        sums.strain += width.dot(&pull);
    }
}
