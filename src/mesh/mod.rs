//! Nodes, cells and groups: the grid, the readers, the conforming mesher and refinement.

mod conforming;
mod grid;
mod groups;
mod order;
mod read;
mod refine;
#[cfg(test)]
pub mod samples;
mod sizing;
mod topology;
mod unstructured;

pub use conforming::{Border, Domain, MeshedCrack};
pub use grid::{Grid, Nodes};
pub use read::read;
pub use refine::refine;
pub use sizing::{Distance, Zone};
pub use topology::{Block, Topology};
pub use unstructured::{Facet, Group, Unstructured};

#[derive(Clone, Debug)]
pub enum Mesh {
    Grid(Grid),
    Unstructured(Unstructured),
}
