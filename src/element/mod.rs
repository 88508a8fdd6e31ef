//! Shape functions, quadrature and element matrices: the one library that both solvers use.

mod cell;
mod kind;
mod mass;
mod matrix;
mod quadrature;
mod shape;
#[cfg(test)]
mod tests;

pub use cell::Element;
pub use kind::{ElementKind, MAX_NODES};
pub use mass::{Masses, highest_frequency};
pub use matrix::{StiffnessIntegral, displacement_gradient};
pub use quadrature::gauss;
pub use shape::Shapes;
