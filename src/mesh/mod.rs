//! Nodes, cells and groups: the grid, the readers, the conforming mesher and refinement.

mod grid;
mod unstructured;

pub use grid::Grid;
pub use unstructured::{Facet, Group, Unstructured};
