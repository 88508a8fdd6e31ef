//! The operator of one layer: all its kernels together.

use pulp::Arch;

use super::bricks::Bricks;
use super::cells::Cells;
use super::common::{Arrays, InternalForce, Step, Sums};
use super::edges::Edges;
use super::nodes::Nodes;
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
    pub(super) nodes: Nodes,
}

impl Operator {
    /// About the cycles that a pass takes.
    pub fn cycles(&self, dim: usize) -> usize {
        let on_lattice = self.runs.cycles(dim) + self.bricks.cycles() + self.strips.cycles();
        let in_list = self.edges.cycles(dim) + self.cells.cycles() + self.nodes.cycles();
        on_lattice + self.rows.cycles(dim) + in_list
    }

    /// The bytes of the matrix that a pass reads.
    pub fn bytes(&self) -> usize {
        self.strips.bytes()
            + self.rows.bytes()
            + self.edges.bytes()
            + self.cells.bytes()
            + self.nodes.bytes()
    }

    /// Adds the forces of the kernels that scatter, to this layer and to the next. The arrays start with this layer.
    pub fn scatter<const D: usize>(&self, arch: Arch, now: &[f64], forces: &mut [f64]) {
        self.nodes.clear_ahead::<D>(forces);
        self.cells.add_forces(arch, now, forces);
        self.edges.add_forces::<D>(arch, now, forces);
    }
}

impl InternalForce for Operator {
    #[inline(always)]
    fn advance<const D: usize>(&self, step: Step, mut arrays: Arrays) -> Sums {
        let runs = self.runs.advance::<D>(step, arrays.reborrow());
        let bricks = self.bricks.advance::<D>(step, arrays.reborrow());
        let strips = self.strips.advance::<D>(step, arrays.reborrow());
        let rows = self.rows.advance::<D>(step, arrays.reborrow());
        if !arrays.forces.is_empty() {
            self.scatter::<D>(step.arch, &arrays.now[step.own..], arrays.forces);
        }
        runs + bricks + strips + rows + self.nodes.advance::<D>(step, arrays)
    }
}
