//! The operator of one layer: all its kernels together.

use super::common::{Arrays, InternalForce, Step, Sums};
use super::edges::Edges;
use super::rows::Rows;
use super::stencil::Runs;
use super::triquadratic::Cells;

/// Rough cycles: of a stencil's node in two and three dimensions, and the nodes that the start of a run costs.
const PLANE_NODE_CYCLES: usize = 3;
const SOLID_NODE_CYCLES: usize = 12;
const RUN_START_NODES: usize = 8;

#[derive(Default)]
pub struct Operator {
    pub runs: Runs,
    pub rows: Rows,
    pub edges: Edges,
    pub cells: Cells,
}

impl Operator {
    /// A rough count of the cycles that a pass takes.
    pub fn cycles(&self, dim: usize) -> usize {
        let per_node = if dim == 3 {
            SOLID_NODE_CYCLES
        } else {
            PLANE_NODE_CYCLES
        };
        let nodes: usize = self
            .runs
            .runs
            .iter()
            .map(|run| run.length + RUN_START_NODES)
            .sum();
        let blocks = self.rows.columns.len() + 2 * self.edges.count();
        nodes * per_node + blocks * (dim + 1) + self.cells.cycles()
    }

    /// The bytes of the matrix that a pass reads.
    pub fn bytes(&self) -> usize {
        self.rows.bytes() + self.edges.bytes() + self.cells.bytes()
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
        let rows = self.rows.advance::<D>(step, arrays.reborrow());
        runs + rows + self.scatter::<D>(step, arrays)
    }
}
