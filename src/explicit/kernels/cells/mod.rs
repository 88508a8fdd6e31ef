//! The kernel for a list of bricks, `hex8` or `hex27`, which goes cell by cell in the modes of `legendre`.

// The indices are those of the tensors in the formulas.
#![allow(clippy::needless_range_loop)]

pub mod batches;
pub mod dense;
pub mod legendre;
pub mod moments;
pub mod strains;
pub mod whole;

use pulp::Arch;

use super::four::{Four, WithFour, dispatch};
use batches::Batch;
use whole::WholeCells;

/// Rough cycles for each node of a whole cell, and of a batch; and for each number of a batch.
const WHOLE_CYCLES: usize = 9;
const BATCH_CYCLES: usize = 40;
const NUMBER_CYCLES: usize = 2;

/// The pieces whose first nodes are in one layer.
pub struct Pieces<const N: usize> {
    pub whole: Vec<WholeCells<N>>,
    pub batches: Vec<Batch<N>>,
}

#[derive(Default)]
pub enum Cells {
    #[default]
    None,
    Linear(Pieces<8>),
    Quadratic(Pieces<27>),
}

impl<const N: usize> Pieces<N> {
    fn whole_count(&self) -> usize {
        self.whole.iter().map(|whole| whole.cells.len()).sum()
    }

    fn cycles(&self) -> usize {
        let of_batch = |batch: &Batch<N>| N * BATCH_CYCLES + NUMBER_CYCLES * batch.operations();
        N * WHOLE_CYCLES * self.whole_count() + self.batches.iter().map(of_batch).sum::<usize>()
    }

    fn bytes(&self) -> usize {
        let numbers = self
            .batches
            .iter()
            .map(|batch| size_of_val(&*batch.numbers));
        size_of::<[u32; N]>() * self.whole_count()
            + size_of_val(&*self.batches)
            + numbers.sum::<usize>()
    }

    fn add_forces(&self, arch: Arch, u: &[f64], forces: &mut [f64]) {
        let u = u.as_chunks().0;
        let forces = &mut forces.as_chunks_mut().0[..u.len()];
        for work in &self.whole {
            dispatch(arch, Pass { work, u, forces });
        }
        if !self.batches.is_empty() {
            let work = &self.batches[..];
            dispatch(arch, Pass { work, u, forces });
        }
    }
}

impl Cells {
    pub fn cycles(&self) -> usize {
        match self {
            Self::None => 0,
            Self::Linear(pieces) => pieces.cycles(),
            Self::Quadratic(pieces) => pieces.cycles(),
        }
    }

    /// The bytes that a step reads.
    pub fn bytes(&self) -> usize {
        match self {
            Self::None => 0,
            Self::Linear(pieces) => pieces.bytes(),
            Self::Quadratic(pieces) => pieces.bytes(),
        }
    }

    /// Adds K u to the forces. Both arrays start with this layer.
    pub fn add_forces(&self, arch: Arch, u: &[f64], forces: &mut [f64]) {
        match self {
            Self::None => {}
            Self::Linear(pieces) => pieces.add_forces(arch, u, forces),
            Self::Quadratic(pieces) => pieces.add_forces(arch, u, forces),
        }
    }
}

struct Pass<'a, Work: ?Sized> {
    work: &'a Work,
    u: &'a [[f64; 4]],
    forces: &'a mut [[f64; 4]],
}

impl<const N: usize> WithFour for Pass<'_, WholeCells<N>> {
    type Output = ();

    #[inline(always)]
    fn with_four<V: Four>(self, zero: V) {
        let forces = &mut self.forces[..self.u.len()];
        self.work.add_forces(zero, self.u, forces);
    }
}

impl<const N: usize> WithFour for Pass<'_, [Batch<N>]> {
    type Output = ();

    #[inline(always)]
    fn with_four<V: Four>(self, zero: V) {
        let forces = &mut self.forces[..self.u.len()];
        batches::add_forces(zero, self.work, self.u, forces);
    }
}
