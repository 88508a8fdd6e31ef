//! What is material: the mesh, its pieces, their materials and the named regions.

pub mod body;
mod carriers;
pub mod coarseness;
pub mod faces;
pub mod locate;
pub mod materials;
pub mod meshing;
pub mod phases;
pub mod regions;
pub mod resolution;
pub mod temperature;
pub mod touching;
