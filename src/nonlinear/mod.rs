//! Explicit dynamics with plasticity and large strain.
//!
//! A piece that fills the share ε of its cell has ε times the whole cell's force and masses. It therefore deforms like
//! the material around it, and ε cancels from its time step, as in the linear method.

mod blocks;
mod cells;
mod clock;
mod loading;
mod nodes;
mod sampling;
mod stepper;
mod ties;

pub use blocks::{CellState, Cells, cell_bytes, piece_masses};
pub use sampling::Sampling;
pub use stepper::{Balance, Stepper, critical_step};
