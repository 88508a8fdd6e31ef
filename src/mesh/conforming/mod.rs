//! Triangles that follow a plane body, its voids and its cracks.
//!
//! The shapes of a [`Domain`] become curves, the curves an outline, and the outline the nodes of a boundary. The
//! interior is filled, and the cells are made, with the cracks opened.

mod boundary;
mod cells;
mod contour;
mod curve;
mod domain;
mod interior;
mod outline;
mod smoothing;
#[cfg(test)]
mod tests;

use self::boundary::Boundary;
pub use self::domain::{Border, Domain, MeshedCrack};
use self::outline::Outline;
use super::Unstructured;
use crate::{Error, Result};

impl Domain<'_> {
    /// The mesh. Each border gives a group of facets; a crack gives `name.upper`, `name.lower` and `name.front`.
    pub fn mesh(&self, order: usize) -> Result<Unstructured> {
        self.check_size()?;
        let outline = Outline::new(self)?;
        if outline.stretches.is_empty() {
            return Err(Error::input("the box holds no material")
                .help("check `body` and `voids` against `min` and `max`"));
        }
        let boundary = Boundary::new(&outline, self)?;
        let (points, triangles) = interior::fill(self, &boundary)?;
        cells::build(self, &boundary, points, &triangles, order)
    }
}
