//! From the unknowns to displacement and stress at chosen points.

pub mod probes;
pub mod sampling;
