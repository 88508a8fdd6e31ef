//! Shapes, STL, voxels and cracks as level sets, which are negative inside.

mod crack;
mod shape;
mod stl;
mod voxels;

pub use crack::CrackShape;
pub use shape::Shape;
pub use stl::Polyhedron;
pub use voxels::Voxels;
