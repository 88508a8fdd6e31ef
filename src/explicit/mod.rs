//! Explicit dynamics: lumped mass, the time step, central differences, force kernels and halo exchange.

mod assembly;
mod driven;
mod elements;
mod kernel;
mod layer;
mod layout;
mod rows;
mod state;
mod stencil;
mod stepper;
mod sweep;
#[cfg(test)]
mod tests;

pub use elements::Elements;
pub use layout::lattice_of;
pub use stepper::{Clock, Reading, Stepper};
