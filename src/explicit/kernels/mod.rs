//! The linear operator M⁻¹K of a layer, in the form that suits each node. It knows no load, support or time.

pub mod assembly;
mod bricks;
mod cells;
pub mod common;
mod edges;
mod four;
mod nodes;
pub mod operator;
mod plane;
mod rows;
mod run;
mod stencil;
mod strips;
