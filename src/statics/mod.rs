//! Statics: assembly, constraints and the sparse solve.

mod cholesky;
mod equilibrium;
mod fill;
mod hinges;
mod matrix;
mod motions;
mod nitsche;
mod rigid;
mod roughness;
mod slivers;

pub use equilibrium::Statics;
pub use fill::factor_blocks;
pub use rigid::check as check_supports;
pub use roughness::rough_stress;
