//! Shape functions, quadrature and element matrices: the one library that both solvers use.

mod cell;
mod enhanced;
mod kind;
mod mass;
mod matrix;
mod moments;
mod quadrature;
mod shape;
#[cfg(test)]
mod tests;
mod transition;

pub use cell::Element;
pub use enhanced::{EnhancedElement, ModeShapes, Modes, PerMode};
pub use kind::{ElementKind, MAX_NODES};
pub use mass::{Masses, highest_frequency};
pub use matrix::{StiffnessIntegral, displacement_gradient};
pub use moments::fit_moments;
pub use quadrature::{Rule, gauss};
pub use shape::{Shapes, hex27_offsets, quadratic_lagrange};
