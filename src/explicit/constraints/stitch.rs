//! The step of a stitch. The kernels advance its two nodes as if they were free; their gap is then corrected.
//!
//! With a split weight r, the gap δ = u₁ − u₂ has the mass μ/r², where μ = m₁m₂/(m₁ + m₂), and a spring (1 − r)/r times its
//! own stiffness. In terms of δ/r that is the blend r K_split + (1 − r) K_whole on the unchanged masses.

use nalgebra::Matrix3;

use super::driven::{Forcing, Input, read};
use crate::Point;
use crate::explicit::energy::EnergySums;
use crate::explicit::kernels::common::Step;
use crate::model::HalfStitch;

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
    /// Two, or one whose twin is its mirror image.
    ends: Vec<End>,
    /// How far each end moves when the gap opens by 1 about their centre of mass.
    shares: Vec<Point>,
    /// μ.
    mass: Point,
    split_weight: f64,
    spring: Matrix3<f64>,
    /// 1 along each axis that no support holds.
    free: Point,
    /// δ⁻.
    before: Point,
    /// If it ties a node to a plane of symmetry: that plane's support, and its force in the last step.
    pub reaction: Option<(usize, Point)>,
}

impl Gap {
    pub fn new(ends: [End; 2], split_weight: f64, held: [bool; 3]) -> Self {
        let total = ends[0].mass + ends[1].mass;
        let shares = vec![
            ends[1].mass.component_div(&total),
            -ends[0].mass.component_div(&total),
        ];
        Self::with_shares(
            ends.into(),
            shares,
            split_weight,
            Point::from(held.map(|held| f64::from(!held))),
        )
    }

    /// The half of a gap that lies on one side of a plane of symmetry.
    pub fn half(end: End, stitch: &HalfStitch) -> Self {
        let gap = Self::with_shares(
            vec![end],
            vec![Point::repeat(1.0)],
            stitch.split_weight,
            Point::ith(stitch.axis, 1.0),
        );
        Self {
            reaction: Some((stitch.support, Point::zeros())),
            ..gap
        }
    }

    fn with_shares(ends: Vec<End>, shares: Vec<Point>, split_weight: f64, free: Point) -> Self {
        let parts = ends
            .iter()
            .zip(&shares)
            .map(|(end, share)| end.stiffness.component_mul(&(share * share.transpose())));
        let stiffness: Matrix3<f64> = parts.sum();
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
            reaction: None,
        }
    }

    fn width<const D: usize>(&self, values: &[f64], stride: usize) -> Point {
        let value = |end: &End| read::<D>(values, end.slot, stride);
        let twin = self.ends.get(1).map_or(Point::zeros(), value);
        (value(&self.ends[0]) - twin).component_mul(&self.free)
    }

    /// Notes δ⁻, before the kernels overwrite it.
    pub fn save<const D: usize>(&mut self, step: Step, before: &[f64]) {
        self.before = self.width::<D>(before, step.stride);
    }

    /// Corrects u⁺. `now` and `next` hold the layer alone.
    pub fn correct<const D: usize>(
        &mut self,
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
        for (end, share) in self.ends.iter().zip(&self.shares) {
            let change = (after - loose).component_mul(share);
            for axis in 0..D {
                next[end.slot + axis * step.stride] += change[axis];
            }
            let work = |load: &Input| {
                load.weight * forcing.now[load.channel as usize] * change[load.axis as usize]
            };
            sums.work_ahead += end.loads.iter().map(work).sum::<f64>();
        }
        if let Some((_, force)) = &mut self.reaction {
            *force = (after - loose).component_mul(&self.mass) / forcing.scale;
        }
        let travel = |after: Point| (after - self.before).map(|travel| travel * travel);
        sums.motion += self
            .mass
            .dot(&(travel(after) / self.split_weight.powi(2) - travel(loose)));
        sums.strain += width.dot(&pull);
    }
}
