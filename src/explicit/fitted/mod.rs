//! Cut pieces of enhanced and of quadratic cells: the stiffness of their material, with masses fitted to a time step.

mod pieces;
mod sharing;
mod thickness;

pub use pieces::FittedPieces;
