//! Where the lips of an unmeshed crack pass through each other, in a solution without contact.

use rayon::prelude::*;

use crate::Point;
use crate::cut::Boundary;
use crate::model::{LipPoint, Space};
use crate::scenario::Spec;
use crate::util::text::{point, short};

/// The most cells of a crack that are looked at.
const CELLS: usize = 100;

/// An overlap counts from this share of the crack's greatest jump, and of the greatest displacement. Below those it is
/// the error of a crack that only slides, or of one that the load leaves alone.
const OF_JUMP: f64 = 0.05;
const OF_DISPLACEMENT: f64 = 1e-4;

/// Points on the lips of each crack.
pub struct Lips(Vec<Vec<LipPoint>>);

impl Lips {
    pub fn new(space: &Space) -> Self {
        let of_crack = |crack: usize| {
            let is_own = |boundary| boundary == Boundary::Lip(crack, true);
            let cells: Vec<usize> = space.body.cells_with(is_own).collect();
            let some = cells.par_iter().step_by(cells.len().div_ceil(CELLS).max(1));
            let points = some.flat_map_iter(|&cell| space.lip_points(cell));
            points.filter(|point| point.crack == crack).collect()
        };
        Self((0..space.body.cracks.len()).map(of_crack).collect())
    }

    /// For each crack, a warning if its lips overlap.
    pub fn overlaps(&self, spec: &Spec, displacement: &[Point]) -> Vec<Option<String>> {
        let jump = |point: &LipPoint| -> Point {
            let terms = point.jump.iter();
            terms
                .map(|&(function, weight)| displacement[function] * weight)
                .sum()
        };
        let depth = |point: &LipPoint| -jump(point).dot(&point.normal);
        let of_crack = |points: &Vec<LipPoint>| {
            let deepest = points.iter().max_by(|a, b| depth(a).total_cmp(&depth(b)))?;
            let widest = points
                .iter()
                .map(|point| jump(point).norm())
                .fold(0.0, f64::max);
            let furthest = || deepest.jump.iter().map(|&(f, _)| displacement[f].norm());
            let noise = (OF_JUMP * widest).max(OF_DISPLACEMENT * furthest().fold(0.0, f64::max));
            (depth(deepest) > noise).then(|| {
                format!(
                    "the lips of the crack `{}` overlap at {}, by {}: statics has no contact, so its results do not hold",
                    spec.cracks[deepest.crack].name,
                    point(&deepest.x, spec.model.dim()),
                    short(depth(deepest))
                )
            })
        };
        self.0.iter().map(of_crack).collect()
    }
}
