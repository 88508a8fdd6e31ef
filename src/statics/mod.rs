//! Statics: assembly, constraints, and the direct and iterative solvers.

mod assembly;
mod choice;
mod cholesky;
mod conjugate_gradients;
mod equilibrium;
mod fill;
mod hinges;
mod interface;
mod matrix;
mod motions;
mod multigrid;
mod nitsche;
mod parts;
mod rigid;
mod roughness;
mod slivers;
mod solver;
mod specks;
mod vectors;

pub use assembly::mass_matrix;
pub use choice::{SolverKind, choose_solver};
pub use conjugate_gradients::Progress;
pub use equilibrium::{Constraints, Equilibrium, Statics};
pub use matrix::Matrix;
pub use rigid::{Freedom, check as check_supports};
pub use roughness::rough_stress;
pub use solver::SolverReport;
pub use specks::{drop_specks, loose_warning};
pub use vectors::{dot, noise};
