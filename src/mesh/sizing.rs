//! The size that cells should have near fronts and surfaces.

use crate::Point;

/// The default radius of a zone, in cell sizes.
const RADIUS: f64 = 6.0;

/// The growth of the size with distance outside a zone. The accuracy of K depends on it. Quadratic elements bear a
/// faster growth, and in 3D a slow one costs too many cells.
fn grading(dim: usize, order: usize) -> f64 {
    match (dim, order) {
        (3, 1) => 0.25,
        (3, _) => 0.5,
        (_, 1) => 0.15,
        _ => 0.3,
    }
}

pub type Distance<'a> = Box<dyn Fn(&Point) -> f64 + Sync + 'a>;

/// Cells of one size within a radius of a feature, and gently larger ones beyond it.
pub struct Zone<'a> {
    pub distance: Distance<'a>,
    /// 0 for a tip, 1 for a curve, 2 for a surface.
    pub feature_dim: usize,
    pub size: f64,
    pub radius: f64,
    grading: f64,
}

impl<'a> Zone<'a> {
    /// A zone in a mesh of dimension `dim` and order `order`.
    pub fn new(
        distance: Distance<'a>,
        feature_dim: usize,
        size: f64,
        radius: Option<f64>,
        dim: usize,
        order: usize,
    ) -> Self {
        let grading = grading(dim, order);
        Self {
            distance,
            feature_dim,
            size,
            radius: radius.unwrap_or(RADIUS * size),
            grading,
        }
    }

    /// The same zone with its sizes multiplied at every distance.
    pub fn scaled(self, scale: f64) -> Self {
        Self {
            size: scale * self.size,
            grading: scale * self.grading,
            ..self
        }
    }

    /// h(d) = size + g·(d − radius), and no less than size. An undefined distance asks for nothing.
    pub fn size_at(&self, distance: f64) -> f64 {
        if distance.is_nan() {
            f64::INFINITY
        } else {
            self.size + self.grading * (distance - self.radius).max(0.0)
        }
    }
}
