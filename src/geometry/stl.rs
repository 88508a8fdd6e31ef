//! Closed triangulated surfaces.

use std::path::Path;

use crate::{Point, Result};

#[derive(Debug)]
pub struct Polyhedron;

impl Polyhedron {
    /// Reads and repairs an STL file. Each repair adds a warning.
    pub fn read(_path: &Path, _scale: f64, _warnings: &mut Vec<String>) -> Result<Self> {
        unimplemented!()
    }

    /// The signed distance, negative inside, and its gradient.
    pub fn distance(&self, _at: &Point) -> (f64, Point) {
        unimplemented!()
    }

    /// The distinct planes, as a point and a unit normal, of the triangles that touch a box; `None` if over `most`.
    pub fn planes_in(&self, _min: &Point, _max: &Point, _most: usize) -> Option<Vec<(Point, Point)>> {
        unimplemented!()
    }

    pub fn bounds(&self) -> (Point, Point) {
        unimplemented!()
    }

    /// The length below which the file's coordinates are rounding.
    pub fn precision(&self) -> f64 {
        unimplemented!()
    }
}
