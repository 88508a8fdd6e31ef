//! Shape functions, quadrature and element matrices: the one library that both solvers use.

mod cell;
mod enhanced;
mod kind;
mod mass;
mod matrix;
mod moments;
mod parallelepiped;
mod quadrature;
mod shape;
mod symmetric;
#[cfg(test)]
mod tests;
mod transition;

pub use cell::Element;
pub use enhanced::{EnhancedElement, ModeShapes, Modes, PerMode};
pub use kind::{ElementKind, MAX_NODES};
pub use mass::{Masses, highest_frequency};
pub use matrix::{StiffnessIntegral, displacement_gradient};
pub use moments::{fit_batches, fit_moments};
pub use quadrature::{Rule, RuleBatch, gauss, tetrahedron_batches};
pub use shape::Shapes;
pub use symmetric::Symmetric;
