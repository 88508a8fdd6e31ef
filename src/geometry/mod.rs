//! Shapes, STL, voxels and cracks as level sets, which are negative inside.

mod bounds;
mod cad_faces;
mod crack;
mod enclosure;
mod facing;

mod planar_front;
mod shape;
mod solid;
mod step;
mod stl;
mod surface;
mod vectors;
mod voxels;

pub use bounds::Bounds;
pub use cad_faces::CadFaces;
pub use crack::{CrackShape, Tip};
pub use facing::Facing;
pub use planar_front::{PlanarFront, angles as front_angles};
pub use shape::Shape;
pub use solid::{Mask, Solid};
pub use step::read_step;
pub use stl::Polyhedron;
pub use surface::{Form, Surface, differentiate, first_order};
pub use vectors::{left_of, nearest_on_segment, perpendicular, segment_distance};
pub use voxels::{Inside, Scan, Voxels, slice_files};
