//! Multigrid by smoothed aggregation (Vaněk, Mandel and Brezina, 1996), as a preconditioner.
//!
//! `aggregation` gathers a level's nodes into small groups. Each group's rigid motions are the unknowns of a node of the
//! next level. `prolongation` smooths them, `galerkin` gives their matrix, and `smoother` damps what they cannot show.
//! Only the matrix and the nodes' positions are used, so a group never spans a crack or a pore, on any mesh.

mod aggregation;
mod cycle;
mod galerkin;
mod prolongation;
mod smoother;

pub use cycle::{Multigrid, Nodes};
