//! The measure and the centre of what a support or a load selected.

use rayon::prelude::*;

use crate::Point;
use crate::model::domain::body::{Body, PiecePatch};
use crate::model::domain::regions::passes;
use crate::scenario::{Region, Spec};
use crate::util::text::{point, short};

/// The points along each side of a patch. They give its area and its centre even if it is curved.
const RULE_POINTS: usize = 2;

/// A point support whose node is further from it than this share of an element has been moved.
const MOVED: f64 = 0.05;

/// At most one of the two measures is not zero. Both have the thickness or the full turn.
#[derive(Clone, Copy, Debug, Default)]
pub struct Footprint {
    pub area: f64,
    pub volume: f64,
    pub center: Point,
}

/// Names the point supports that hold a node at some distance from their points. Off a beam's axis, that adds a false force.
pub fn moved_supports(body: &Body, spec: &Spec, footprints: &[Footprint]) -> Vec<String> {
    let warning = |index: usize| {
        let at = spec.supports[index].region.at?;
        let node = footprints[index].center;
        let distance = (node - at).norm();
        (distance > MOVED * body.size_at(&node)?).then(|| {
            format!(
                "supports.{index} holds the node at {}, which is {} from its point, so the reactions may be wrong \
                 unless it only stops a rigid motion: put a node there, or hold a surface",
                point(&node, body.dim()),
                short(distance)
            )
        })
    };
    (0..footprints.len()).filter_map(warning).collect()
}

/// Sums over weighted points.
#[derive(Default)]
pub struct Moments {
    pub measure: f64,
    first: Point,
}

impl Moments {
    /// Of as much of some patches as passes a region's tests.
    pub fn of_patches(body: &Body, region: &Region, patches: &[PiecePatch]) -> Self {
        let of_piece = |patches: &[PiecePatch]| {
            let mut rule = Vec::new();
            let cell_map = body.cell_map(patches[0].piece.cell);
            for PiecePatch { patch, .. } in patches {
                if region.is_narrowed() {
                    cell_map.rule_where(
                        &patch.simplex,
                        RULE_POINTS,
                        &|x| passes(region, x),
                        &mut rule,
                    );
                } else {
                    cell_map.rule(&patch.simplex, RULE_POINTS, &mut rule);
                }
            }
            let mut own = Self::default();
            for point in rule {
                own.add(&point.x, point.weight * body.kind.section(&point.x));
            }
            own
        };
        let by_piece = patches.par_chunk_by(|a, b| a.piece == b.piece);
        // Summed in order, so that the threads do not change a bit.
        let mut all = Self::default();
        for own in by_piece.map(of_piece).collect::<Vec<_>>() {
            all.measure += own.measure;
            all.first += own.first;
        }
        all
    }

    pub fn add(&mut self, x: &Point, weight: f64) {
        self.measure += weight;
        self.first += x * weight;
    }

    pub fn of_points(&self) -> Footprint {
        Footprint {
            center: self.first / self.measure,
            ..Footprint::default()
        }
    }

    pub fn of_surface(&self) -> Footprint {
        Footprint {
            area: self.measure,
            ..self.of_points()
        }
    }

    pub fn of_volume(&self) -> Footprint {
        Footprint {
            volume: self.measure,
            ..self.of_points()
        }
    }
}
