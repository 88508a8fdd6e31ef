//! From the unknowns to displacement and stress at chosen points.

pub mod gradients;
mod patch;
pub mod probes;
pub mod sampling;
