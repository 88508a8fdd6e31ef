//! Nodes, cells and groups: the grid, the readers, the conforming mesher and refinement.

mod grid;
mod topology;
mod unstructured;

pub use grid::{Grid, Nodes};
pub use topology::{Block, Topology};
pub use unstructured::{Facet, Group, Unstructured};

#[derive(Clone, Debug)]
pub enum Mesh {
    Grid(Grid),
    Unstructured(Unstructured),
}
