//! Voxel images.

use std::path::Path;

use crate::{Point, Result};

#[derive(Debug)]
pub struct Voxels;

impl Voxels {
    pub fn read(_path: &Path, _origin: Point, _spacing: Point, _threshold: Option<f64>) -> Result<Self> {
        unimplemented!()
    }

    /// The level set: negative above the threshold. Past the outermost voxel centres it keeps its edge values.
    pub fn value(&self, _at: &Point) -> f64 {
        unimplemented!()
    }

    /// Bounds on the level set over a box.
    pub fn range(&self, _min: &Point, _max: &Point) -> (f64, f64) {
        unimplemented!()
    }

    /// The box that the image fills.
    pub fn bounds(&self) -> (Point, Point) {
        unimplemented!()
    }

    pub fn spacing(&self) -> Point {
        unimplemented!()
    }
}
