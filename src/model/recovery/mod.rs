//! From the unknowns to displacement and stress at chosen points.

pub mod gradients;
mod listing;
mod patch;
pub mod probes;
mod rings;
pub mod sampling;
