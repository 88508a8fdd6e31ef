//! How cracks grow: which way, how fast, and where they end. Nothing here solves; `analysis` hands K in.
//!
//! `fatigue` steps any number of fronts through the cycles of Paris's law, and `running` moves tips in time. Both turn
//! by `hoop_stress`, and keep a 2D crack as a `path`. `planar` moves a 3D front in its plane.

mod fatigue;
mod hoop_stress;
mod packing;
mod paris;
mod path;
mod planar;
mod row;
mod running;
mod seams;

pub use fatigue::{Fronts, StoppedBy};
pub use packing::{pack, unpack};
pub use row::GrowthRow;
pub use running::{Reading, Slit, Tips, check_speeds};
pub use seams::Seams;
