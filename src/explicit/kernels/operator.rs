//! The operator of one layer: all its kernels together.

use super::bricks::Bricks;
use super::cells::Cells;
use super::common::{Arrays, InternalForce, Step, Sums};
use super::edges::Edges;
use super::rows::Rows;
use super::stencil::Runs;
use super::strips::Strips;

#[derive(Default)]
pub struct Operator {
    pub(super) runs: Runs,
    pub(super) bricks: Bricks,
    pub(super) strips: Strips,
    pub(super) rows: Rows,
    pub(super) edges: Edges,
    pub(super) cells: Cells,
}

impl Operator {
    /// About the cycles that a pass takes.
    pub fn cycles(&self, dim: usize) -> usize {
        let on_lattice = self.runs.cycles(dim) + self.bricks.cycles() + self.strips.cycles();
        on_lattice + self.rows.cycles(dim) + self.edges.cycles(dim) + self.cells.cycles()
    }

    /// The bytes of the matrix that a pass reads.
    pub fn bytes(&self) -> usize {
        self.strips.bytes() + self.rows.bytes() + self.edges.bytes() + self.cells.bytes()
    }

    /// Only adds the forces that a scattering kernel leaves for the next layer. The arrays start with this layer.
    pub fn push_ahead<const D: usize>(&self, step: Step, now: &[f64], forces: &mut [f64]) {
        let step = Step { own: 0, ..step };
        self.scatter::<D>(
            step,
            Arrays {
                now,
                next: &mut [],
                forces,
            },
        );
    }

    /// The kernels that add their forces to an array. The edges come last, and take the step.
    #[inline(always)]
    fn scatter<const D: usize>(&self, step: Step, arrays: Arrays) -> Sums {
        self.edges.clear_ahead::<D>(arrays.forces);
        self.cells
            .add_forces(step.arch, &arrays.now[step.own..], arrays.forces);
        self.edges.advance::<D>(step, arrays)
    }
}

impl InternalForce for Operator {
    #[inline(always)]
    fn advance<const D: usize>(&self, step: Step, mut arrays: Arrays) -> Sums {
        let runs = self.runs.advance::<D>(step, arrays.reborrow());
        let bricks = self.bricks.advance::<D>(step, arrays.reborrow());
        let strips = self.strips.advance::<D>(step, arrays.reborrow());
        let rows = self.rows.advance::<D>(step, arrays.reborrow());
        runs + bricks + strips + rows + self.scatter::<D>(step, arrays)
    }
}
