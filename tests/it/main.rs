//! Tests of the real binary and of the public API, in one crate so that they link once.

mod common;
mod growth;
mod input;
mod linear;
mod physics;
mod running;
mod solving;
mod striking;
