//! What is to be meshed.

use crate::geometry::{CrackShape, Shape};
use crate::mesh::Zone;
use crate::util::limits::check_memory;
use crate::util::text;
use crate::{Error, Point, Result};

const BYTES_PER_NODE: f64 = 800.0;

/// The body, whose inside is material, or a void.
pub struct Border<'a> {
    pub name: &'a str,
    pub shape: &'a Shape,
    pub is_void: bool,
}

pub struct MeshedCrack<'a> {
    pub name: &'a str,
    pub shape: &'a CrackShape,
    pub symmetric: bool,
}

pub struct Domain<'a> {
    pub min: Point,
    pub max: Point,
    pub size: f64,
    pub borders: Vec<Border<'a>>,
    pub cracks: Vec<MeshedCrack<'a>>,
    pub zones: &'a [Zone<'a>],
}

pub fn too_close(at: &Point) -> Error {
    Error::input(format!(
        "surfaces touch or nearly touch near {}, and triangles cannot follow them",
        text::point(at, 2)
    ))
    .help("move them apart or make them overlap, or use `mesh.grid`, which needs no fitting")
}

impl Border<'_> {
    /// The level set that is positive on the side of the material.
    pub fn depth(&self, at: &Point) -> f64 {
        if self.is_void {
            self.shape.value(at)
        } else {
            -self.shape.value(at)
        }
    }
}

impl Domain<'_> {
    /// Whether a point is in the material.
    pub(super) fn holds(&self, at: &Point) -> bool {
        let in_box = self.min.xy() < at.xy() && at.xy() < self.max.xy();
        in_box && self.borders.iter().all(|border| border.depth(at) > 0.0)
    }

    pub(super) fn size_at(&self, at: &Point) -> f64 {
        let sizes = self
            .zones
            .iter()
            .map(|zone| zone.size_at((zone.distance)(at)));
        sizes.fold(self.size, f64::min)
    }

    /// Counts nodes roughly: the box at the plain size, a disc round each tip, and a short band along each border.
    pub(super) fn check_size(&self) -> Result<()> {
        let span = self.max - self.min;
        let mut nodes = (span.x / self.size + 1.0) * (span.y / self.size + 1.0);
        for zone in self.zones {
            let is_tip = zone.feature_dim == 0;
            let length = if is_tip {
                zone.radius
            } else {
                zone.radius.max(self.size)
            };
            let area = (zone.radius * length).min(span.x * span.y);
            nodes += area / zone.size.powi(2);
        }
        check_node_count(nodes)
    }
}

pub fn check_node_count(nodes: f64) -> Result<()> {
    check_memory(BYTES_PER_NODE * nodes, "the conforming mesh")
}
