//! From the motion of a block of cells to their stresses, their forces and their time steps, with a cell in each lane
//! of the processor's vectors.

mod block;
mod hexahedron;
mod isoparametric;
mod lanes;
mod quadrilateral;
mod stability;
mod state;
mod stress;
mod tensor;
#[cfg(test)]
mod tests;

pub use block::{Block, CellState, Motion};
pub use state::Work;
pub use stress::Substance;
