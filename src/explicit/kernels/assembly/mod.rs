//! Builds the operators of the layers, with the kernels that suit their layout.

mod cells;
mod equations;
mod lattice;
mod likeness;
mod sorting;

use super::cells::Cells;
use super::nodes::Nodes;
use super::operator::Operator;
use crate::explicit::storage::choice::bricks_of;
use crate::explicit::storage::lattice::Side;
use crate::explicit::storage::layout::{Layout, Numbering};
use crate::explicit::system::System;
use crate::model::Space;
use cells::CellAssembly;
use equations::Equations;
use lattice::LatticeAssembly;

enum Kernels<'a> {
    Lattice(LatticeAssembly<'a>),
    LinearCells(CellAssembly<'a, 8>),
    QuadraticCells(CellAssembly<'a, 27>),
    Edges,
    Rows,
}

pub struct Assembly<'a> {
    pub equations: Equations<'a>,
    kernels: Kernels<'a>,
}

impl<'a> Assembly<'a> {
    /// `scale` is s, the factor of M⁻¹K.
    pub fn new(space: &'a Space, system: &'a System, layout: &'a Layout, scale: f64) -> Self {
        let equations = Equations {
            space,
            system,
            layout,
            scale,
        };
        let kernels = match (&layout.numbering, bricks_of(&space.body)) {
            (Numbering::Lattice(lattice), _) => {
                Kernels::Lattice(LatticeAssembly::new(equations, lattice))
            }
            (Numbering::Listed(list), Some(grid)) if grid.kind.order() == 1 => {
                Kernels::LinearCells(CellAssembly::new(equations, list, grid))
            }
            (Numbering::Listed(list), Some(grid)) => {
                Kernels::QuadraticCells(CellAssembly::new(equations, list, grid))
            }
            _ if layout.scatters => Kernels::Edges,
            _ => Kernels::Rows,
        };
        Self { equations, kernels }
    }

    /// That of the nodes on one side of a layer.
    pub fn operator(&self, layer: usize, side: Side) -> Operator {
        let Equations { layout, scale, .. } = self.equations;

        let of_cells = |cells: Cells, masses: Vec<f64>| Operator {
            cells,
            nodes: Nodes::new(masses.into_iter(), scale),
            ..Operator::default()
        };
        match &self.kernels {
            Kernels::LinearCells(cells) => {
                of_cells(Cells::Linear(cells.pieces(layer)), cells.masses(layer))
            }
            Kernels::QuadraticCells(cells) => {
                of_cells(Cells::Quadratic(cells.pieces(layer)), cells.masses(layer))
            }
            Kernels::Edges => self.equations.edges(layer),
            _ if layout.is_only_read(layer) => Operator::default(),
            Kernels::Lattice(lattice) => lattice.operator(layer, side),
            Kernels::Rows => {
                let groups: Vec<_> = layout
                    .nodes(layer)
                    .into_iter()
                    .map(|node| vec![node])
                    .collect();
                Operator {
                    rows: self.equations.rows(layer, &groups),
                    ..Operator::default()
                }
            }
        }
    }
}
