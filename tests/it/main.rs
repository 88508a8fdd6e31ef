//! Tests of the real binary and of the public API, in one crate so that they link once.

mod commands;
mod common;
mod dynamics;
mod forms;
mod fracture;
mod impact;
mod manual;
mod meshes;
#[cfg(feature = "mpi")]
mod mpi;
mod published;
mod refusals;
mod restart;
mod solving;
mod statics;
mod studies;
mod warnings;
