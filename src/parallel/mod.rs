//! The ranks that share a run, and the partitions of graphs among them.

pub mod graph;
pub mod ranks;
