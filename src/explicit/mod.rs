//! Explicit dynamics. The method is in `cut_element` and `central_difference`; the subfolders make it fast.

mod central_difference;
mod constraints;
mod cut_element;
mod energy;
mod kernels;
mod stepper;
mod storage;
#[cfg(test)]
mod tests;
mod tiling;

pub use central_difference::{Clock, Kinematics};
pub use cut_element::CutElements;
pub use energy::{Energies, EnergyTotals};
pub use stepper::{Age, NodalField, Reading, Stepper};
pub use storage::layout::lattice_of;
