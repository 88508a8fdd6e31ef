//! The error of a run's mesh, and the choice of a mesh that meets a tolerance.
//!
//! `coarse` solves the scenario again on coarser meshes, `quantities` compares the results, `extrapolation` makes an
//! error of the differences, and `estimate` gathers those. `survey` measures a part, `choice` picks its first grid, and
//! `refinement` each next size.

mod choice;
mod coarse;
mod estimate;
mod extrapolation;
mod quantities;
mod refinement;
mod scaling;
mod survey;

pub use choice::pick_grid;
pub use coarse::Subject;
pub use estimate::{Estimate, is_wanted};
pub use refinement::{Cost, Refinement, Verdict};
pub use scaling::{describe_mesh, scaled};
