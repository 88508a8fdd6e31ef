//! Layers of nodes, and the sweeps that take them through several steps at a time.

pub mod layer;
pub mod pace;
pub mod plan;
pub mod sweep;
