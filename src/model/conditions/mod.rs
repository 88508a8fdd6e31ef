//! What acts on a body: supports, loads and absorbing boundaries.

pub mod agreement;
pub mod dashpots;
pub mod dirichlet;
pub mod footprint;
pub mod heat;
pub mod ligament;
pub mod load_points;
pub mod loads;
pub mod markers;
pub mod signal;
pub mod supports;
pub mod traces;
