//! Statics: assembly, constraints and the sparse solve.

mod cholesky;
mod equilibrium;
mod matrix;
mod nitsche;
mod rigid;
mod slivers;

pub use equilibrium::Statics;
pub use rigid::check as check_supports;
