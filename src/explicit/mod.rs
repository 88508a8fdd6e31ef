//! Explicit dynamics. The method is in `cut_element` and `central_difference`; the subfolders make it fast.

mod central_difference;
mod constraints;
mod cut_element;
mod energy;
mod fitted;
mod kernels;
mod lips;
mod start;
mod stepper;
mod storage;
mod system;
#[cfg(test)]
mod tests;
mod tiling;
mod whole_cell;

pub use central_difference::{Clock, Kinematics};
pub use cut_element::{CriticalSteps, CutElements};
pub use energy::{Energies, EnergyTotals};
pub use lips::LipStepper;
pub use start::InitialField;
pub use stepper::{Age, NodalField, Reading, Stepper};
pub use storage::choice::{bricks_of, lattice_of, lone_cells};
pub use system::System;
