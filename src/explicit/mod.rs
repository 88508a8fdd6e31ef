//! Explicit dynamics: lumped mass, the time step, central differences, force kernels and halo exchange.

mod aligned;
mod assembly;
mod bricks;
mod driven;
mod edges;
mod elements;
mod energy;
mod halo;
mod kernel;
mod layer;
mod layout;
mod levels;
mod plan;
mod plane;
mod rows;
mod run;
mod state;
mod stencil;
mod stepper;
mod stitch;
mod sweep;
#[cfg(test)]
mod tests;

pub use elements::Elements;
pub use energy::Energies;
pub use layout::lattice_of;
pub use stepper::{Clock, Reading, Stepper};
