//! Tests of the real binary and of the public API, in one crate so that they link once.

mod common;
mod dynamics;
mod fracture;
mod impact;
mod meshes;
#[cfg(feature = "mpi")]
mod mpi;
mod solving;
mod statics;
