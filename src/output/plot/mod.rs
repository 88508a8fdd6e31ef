//! Line charts, and pictures of the fields.

pub mod canvas;
pub mod chart;
pub mod depth;
pub mod growth;
pub mod mode_shapes;
pub mod picture;
mod raster;
pub mod run_charts;
pub mod scene;
mod section;
pub mod simplices;
mod ticks;
