//! How cracks grow: which way, how fast, and where they end. Nothing here solves; `analysis` hands K in.
//!
//! `fatigue` steps any number of `grower`s through the cycles of the law of `paris`. `running` moves each `tip` in time,
//! and `seams` holds the nodes that they have yet to pass. Both turn by `hoop_stress`, and keep a 2D crack as a `path`.
//! `planar` moves a 3D front in its plane.

mod fatigue;
mod grower;
mod hoop_stress;
mod packing;
mod paris;
mod path;
mod planar;
mod row;
mod running;
mod seams;
mod tip;

pub use fatigue::{Fronts, StoppedBy};
pub use packing::{pack, unpack};
pub use row::GrowthRow;
pub use running::{Slit, Tips, check_speeds};
pub use seams::Seams;
pub use tip::Reading;
