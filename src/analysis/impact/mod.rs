//! Runs with rigid bodies, plasticity or large strain.

mod checks;
mod elastic;
mod nonlinear;
mod readout;

pub use checks::{add_columns, contact_of};
pub use elastic::Striking;
pub use nonlinear::Nonlinear;
