//! The ranks that share a run, and the partitions of graphs among them.

pub mod graph;
pub mod launcher;
pub mod ranks;
#[cfg_attr(feature = "mpi", path = "transport/mpi.rs")]
#[cfg_attr(not(feature = "mpi"), path = "transport/alone.rs")]
mod transport;
