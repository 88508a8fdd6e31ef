//! What the kernels share: the stored rows of a few cells, their nodes, and the work done in them.

use std::ops::AddAssign;

use pulp::Simd;

use super::lanes::Lanes;
use super::tensor::{Symmetric, Vector};

/// The cells that are stored side by side: the lanes of the widest instruction set.
pub const WIDTH: usize = 8;

/// The rows that every cell has: ε, the mass of the whole cell, and the viscous stress of the last step.
pub const FRACTION: usize = 0;
pub const MASS: usize = 1;
pub const VISCOUS_STRESS: usize = 2;

/// The first of the rows that depend on the kernel.
pub const OWN_ROWS: usize = 3;

/// The rows of as many cells as there are lanes.
pub struct Rows<'a, S: Simd> {
    pub zero: Lanes<S>,
    /// From the first of these cells on, with [`WIDTH`] from one row to the next.
    pub values: &'a mut [f64],
}

impl<S: Simd> Rows<'_, S> {
    #[inline(always)]
    pub fn get(&self, row: usize) -> Lanes<S> {
        let mut found = self.zero;
        found
            .lanes_mut()
            .copy_from_slice(&self.values[WIDTH * row..][..Lanes::<S>::COUNT]);
        found
    }

    #[inline(always)]
    pub fn set(&mut self, row: usize, value: Lanes<S>) {
        self.values[WIDTH * row..][..Lanes::<S>::COUNT].copy_from_slice(value.lanes());
    }

    #[inline(always)]
    pub fn get_symmetric(&self, row: usize) -> Symmetric<S> {
        Symmetric {
            normal: Vector::new(self.get(row), self.get(row + 1), self.get(row + 2)),
            shear: Vector::new(self.get(row + 4), self.get(row + 5), self.get(row + 3)),
        }
    }

    /// In Voigt's order.
    #[inline(always)]
    pub fn set_symmetric(&mut self, row: usize, Symmetric { normal, shear }: Symmetric<S>) {
        self.set(row, normal.x);
        self.set(row + 1, normal.y);
        self.set(row + 2, normal.z);
        self.set(row + 3, shear.z);
        self.set(row + 4, shear.x);
        self.set(row + 5, shear.y);
    }

    /// Adds to an hourglass stress, and lets it relax as the deviator did. Gives the new stress, and adds its work on a
    /// unit of volume.
    #[inline(always)]
    pub fn resist(
        &mut self,
        row: usize,
        strain: Lanes<S>,
        modulus: f64,
        relaxation: Lanes<S>,
        work: &mut Lanes<S>,
    ) -> Lanes<S> {
        let before = self.get(row);
        let after = (before + strain * modulus) * relaxation;
        self.set(row, after);
        *work += (before + after) * strain * 0.5;
        after
    }
}

/// A node of as many cells as there are lanes.
#[derive(Clone, Copy)]
pub struct Corner<S: Simd> {
    /// At the end of the step; in small strain, at the start of the run.
    pub position: Vector<S>,
    /// Δu over the step.
    pub increment: Vector<S>,
    /// The internal force, which the kernel sets.
    pub force: Vector<S>,
}

#[derive(Clone, Copy)]
pub struct Step {
    /// The time that Δu took.
    pub duration: f64,
    pub is_large: bool,
    /// The cell's true ω² over the bound of [`super::stability`], at the start.
    pub calibration: f64,
}

impl Step {
    /// The share of Δu that leads back from a corner's position to the middle of the step.
    pub fn to_middle(self) -> f64 {
        if self.is_large { 0.5 } else { 0.0 }
    }
}

/// The work of the internal forces, by where it goes.
#[derive(Clone, Copy, Default)]
pub struct Work<T = f64> {
    pub elastic: T,
    pub plastic: T,
    pub hourglass: T,
    pub viscous: T,
}

impl<T: AddAssign> AddAssign for Work<T> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.elastic += other.elastic;
        self.plastic += other.plastic;
        self.hourglass += other.hourglass;
        self.viscous += other.viscous;
    }
}

/// What a kernel finds, beside the forces.
pub struct Advanced<S: Simd> {
    pub work: Work<Lanes<S>>,
    /// The longest stable step; zero where the cell has inverted.
    pub critical: Lanes<S>,
}
