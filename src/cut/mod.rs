//! Element × geometry → pieces, each with ε, a volume rule and surface rules.
//!
//! `cutter` finds the cells that may be cut, and gathers the `scene` within each. `refine` and `split` divide the cell
//! into simplices, `carve` drops those in voids, `assembly` joins the others into pieces, and `cell_map` puts
//! quadrature points on them.

mod assembly;
mod band;
mod carve;
mod cell_map;
mod cutter;
mod edge_map;
mod fills;
mod piece;
mod refine;
mod scene;
mod search;
mod simplex;
mod split;
#[cfg(test)]
mod tests;
mod tetrahedron;

pub use band::Cut;
pub use cell_map::{CellMap, QuadraturePoint, whole_volume};
pub use cutter::Geometry;
pub use fills::Fill;
pub use piece::{Boundary, Patch, Piece};
pub use simplex::{Simplex, Weights, cell_simplices, face_simplices};
