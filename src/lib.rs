//! Explicit dynamics and fracture for structures with holes, voids and cracks that nobody has to mesh.

mod analysis;
mod element;
mod error;
mod formula;
mod geometry;
mod limits;
mod lists;
mod mesh;
mod scenario;
mod text;

pub use error::{Error, Result};
pub use scenario::Scenario;

/// A position or a vector. Models of fewer than three dimensions leave the last components zero.
pub(crate) type Point = nalgebra::Vector3<f64>;
