//! Statics: assembly, constraints, and the direct and iterative solvers.

mod algebra;
mod assembly;
mod choice;
mod equilibrium;
mod fill;
mod freedom;
mod interface;
mod multigrid;
mod nitsche;
mod roughness;
mod slivers;
mod solver;

pub use algebra::conjugate_gradients::Progress;
pub use algebra::matrix::Matrix;
pub use algebra::vectors::{dot, noise};
pub use assembly::mass_matrix;
pub use choice::{SolverKind, choose_solver};
pub use equilibrium::{Constraints, Equilibrium, Statics};
pub use freedom::rigid::{Freedom, check as check_supports};
pub use freedom::specks::{drop_specks, loose_warning};
pub use roughness::rough_stress;
pub use solver::SolverReport;
