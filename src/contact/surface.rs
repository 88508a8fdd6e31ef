//! The points of the part's true surface at which contact acts.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::Point;
use crate::cut::{CellMap, QuadraturePoint};
use crate::model::{PieceId, PiecePatch, Space};

/// The least distance between two points of a piece, over that between its cell's nodes. More points would only repeat
/// each other's constraints.
const SPACING: f64 = 0.3;

/// The share of the way to the middle of the piece at which a point looks for the face that it meets. A point on the
/// very edge of a punch is thus under the punch, and not beside it.
const LOOKOUT: f64 = 0.1;

/// Normals whose cosine is below this, which is that of 25°, belong to two faces.
const SAME_FACE: f64 = 0.9;

/// A function with a smaller value vanishes but for rounding.
const VANISHING: f64 = 1e-12;

/// Points of two pieces are one if they agree to this share of a cell.
const SAME_PLACE: f64 = 1e-6;

/// The values of a node's function at a point, and at its lookout.
#[derive(Clone, Copy)]
pub struct Weight {
    pub node: usize,
    pub at_point: f64,
    pub at_lookout: f64,
}

pub struct SurfacePoint {
    /// Before the deformation.
    pub x: Point,
    pub lookout: Point,
    /// That of its cell.
    pub size: f64,
    pub weights: Vec<Weight>,
}

impl SurfacePoint {
    /// The point and its lookout, from the displacement of each of its nodes in turn.
    #[inline]
    pub fn deformed(&self, displacements: impl Iterator<Item = Point>) -> [Point; 2] {
        let mut x = self.x;
        let mut lookout = self.lookout;
        for (weight, u) in self.weights.iter().zip(displacements) {
            x += u * weight.at_point;
            lookout += u * weight.at_lookout;
        }
        [x, lookout]
    }

    /// What it has in common with the same point of a neighbouring piece, and not with one across a crack.
    fn identity(&self, least_size: f64) -> (usize, [i64; 3]) {
        let acting = self
            .weights
            .iter()
            .filter(|weight| weight.at_point.abs() > SAME_PLACE);
        let node = acting.map(|weight| weight.node).min().unwrap_or(0);
        let place = self
            .x
            .map(|x| (x / (SAME_PLACE * least_size)).round() as i64);
        (node, place.into())
    }
}

pub fn surface_points(space: &Space) -> Vec<SurfacePoint> {
    let mut patches = space.body.boundary_patches();
    patches.par_sort_by_key(|patch| patch.piece);
    let mut points: Vec<SurfacePoint> = patches
        .par_chunk_by(|a, b| a.piece == b.piece)
        .flat_map_iter(|patches| points_of_piece(space, patches))
        .collect();
    let least_size = points
        .iter()
        .map(|point| point.size)
        .fold(f64::INFINITY, f64::min);
    let mut seen = FxHashSet::default();
    points.retain(|point| seen.insert(point.identity(least_size)));
    points.shrink_to_fit();
    points
}

fn points_of_piece(space: &Space, patches: &[PiecePatch]) -> Vec<SurfacePoint> {
    let piece = patches[0].piece;
    let cell_map = space.body.cell_map(piece.cell);
    let kind = cell_map.element.kind;
    let size = cell_map.element.size();

    // A flat patch of a linear cell touches first at a corner.
    let mut candidates = Vec::new();
    for PiecePatch { patch, .. } in patches {
        let simplex = &patch.simplex;
        let count = if kind.order() == 1 && !simplex.is_curved() {
            kind.dim()
        } else {
            usize::MAX
        };
        candidates.extend(
            simplex
                .nodes()
                .take(count)
                .map(|at| cell_map.point(simplex, &at)),
        );
    }

    let middle = middle_of(space, piece, &cell_map);
    let spacing = SPACING * size / kind.order() as f64;
    let nodes = space.nodes_of(piece);
    let point = |found: QuadraturePoint| {
        let inner = found.xi.lerp(&middle, LOOKOUT);
        let own = kind.shapes(&found.xi).values;
        let beside = kind.shapes(&inner);
        let weight = |(local, &node): (usize, &usize)| Weight {
            node,
            at_point: if own[local].abs() > VANISHING {
                own[local]
            } else {
                0.0
            },
            at_lookout: beside.values[local],
        };
        SurfacePoint {
            x: found.x,
            lookout: cell_map.element.position(&beside),
            size,
            weights: nodes.iter().enumerate().map(weight).collect(),
        }
    };
    choose(&candidates, kind.dim(), size, spacing)
        .into_iter()
        .map(point)
        .collect()
}

/// ξ of a piece's centroid.
fn middle_of(space: &Space, piece: PieceId, cell_map: &CellMap) -> Point {
    let mut moment = Point::zeros();
    let mut measure = 0.0;
    for simplex in space
        .body
        .cut_piece(piece)
        .iter()
        .flat_map(|piece| &piece.simplices)
    {
        let center = cell_map.center(simplex);
        moment += center.xi * center.weight.abs();
        measure += center.weight.abs();
    }
    if measure > 0.0 {
        moment / measure
    } else {
        cell_map.element.kind.center()
    }
}

/// Every corner of the part, since it may touch first; then points of its edges, and then any, that keep their distance.
fn choose(
    candidates: &[QuadraturePoint],
    dim: usize,
    size: f64,
    spacing: f64,
) -> Vec<QuadraturePoint> {
    let faces_at = |point: &QuadraturePoint| {
        let mut normals: Vec<Point> = Vec::new();
        for other in candidates
            .iter()
            .filter(|other| (other.x - point.x).amax() < SAME_PLACE * size)
        {
            if other.normal.norm_squared() > SAME_FACE
                && normals
                    .iter()
                    .all(|normal| normal.dot(&other.normal) < SAME_FACE)
            {
                normals.push(other.normal);
            }
        }
        normals.len().clamp(1, dim)
    };
    let faces: Vec<usize> = candidates.iter().map(faces_at).collect();
    let mut taken = Vec::new();
    for count in (1..=dim).rev() {
        let alike = candidates
            .iter()
            .zip(&faces)
            .filter(|&(_, &faces)| faces == count);
        let least = if count == dim {
            SAME_PLACE * size
        } else {
            spacing
        };
        spread_out(
            &alike.map(|(point, _)| *point).collect::<Vec<_>>(),
            least,
            &mut taken,
        );
    }
    taken
}

/// Takes in turn the candidate that is farthest from those taken, until none is `spacing` away.
fn spread_out(candidates: &[QuadraturePoint], spacing: f64, taken: &mut Vec<QuadraturePoint>) {
    let center = candidates.iter().map(|point| point.x).sum::<Point>() / candidates.len() as f64;
    loop {
        let distance = |point: &QuadraturePoint| {
            let to_taken = taken.iter().map(|other| (other.x - point.x).norm());
            to_taken
                .reduce(f64::min)
                .unwrap_or(spacing + (point.x - center).norm())
        };
        let distances = candidates.iter().map(|point| (distance(point), *point));
        match distances.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((distance, farthest)) if distance >= spacing => taken.push(farthest),
            _ => return,
        }
    }
}
