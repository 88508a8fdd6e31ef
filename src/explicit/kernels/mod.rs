//! The linear operator M⁻¹K of a layer, in the form that suits each node. It knows no load, support or time.

pub mod assembly;
pub mod bricks;
pub mod common;
pub mod edges;
pub mod operator;
pub mod plane;
pub mod rows;
pub mod run;
pub mod stencil;
pub mod triquadratic;
