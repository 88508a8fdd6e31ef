//! `face_at`: the smooth faces of the boundary.
//!
//! A face spreads from patch to touching patch until it meets a sharp edge. The normals are those of the true shapes,
//! since a coarse cut rounds the edges of some.

use std::sync::OnceLock;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::body::{Body, PiecePatch};
use crate::cut::{Boundary, QuadraturePoint};
use crate::geometry::{Facing, Shape};
use crate::scenario::Spec;
use crate::util::text;
use crate::{Error, Point, Result};

/// An edge is sharp if the normal jumps by over 30.5°. So a prism of twelve sides still stands for a cylinder.
const SMOOTH_COSINE: f64 = 0.8616;

/// A patch by a blurred edge goes with the face whose normal is within 45° of its own.
const NEARER_COSINE: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// How often the way between two patches is divided to tell a tight curve from an edge, and where: off the middle,
/// which symmetry may put on the edge itself.
const DIVISIONS: usize = 7;
const DIVIDE_AT: f64 = 0.47;

/// Points within this share of the smallest cell are the same.
const SAME_POINT: f64 = 1e-4;

/// Shifts the lattice that points are rounded to, so that no round number lies on the border of its boxes.
const LATTICE_SHIFT: f64 = 0.3719;

/// A patch with less than this share of a cell's face is too small to tell which face is nearest.
const SLIVER: f64 = 1e-4;

type Corner = [i64; 3];

/// A patch of the boundary, as a face sees it.
struct Tile<'a> {
    center: QuadraturePoint,
    corners: SmallVec<[QuadraturePoint; 3]>,
    /// The size of its cell.
    size: f64,
    /// `None` on the mesh's own boundary.
    shape: Option<&'a Shape>,
    facing: OnceLock<Facing>,
}

impl<'a> Tile<'a> {
    fn new(body: &Body, spec: &'a Spec, PiecePatch { piece, patch }: &PiecePatch) -> Self {
        let cell_map = body.cell_map(piece.cell);
        let simplex = &patch.simplex;
        Self {
            center: cell_map.center(simplex),
            corners: simplex
                .corner_weights()
                .map(|at| cell_map.point(simplex, &at))
                .collect(),
            size: cell_map.element.size(),
            shape: match patch.boundary {
                Some(Boundary::Outer) => spec.body.as_ref(),
                Some(Boundary::Void(index)) => Some(&spec.voids[index].shape),
                _ => None,
            },
            facing: OnceLock::new(),
        }
    }

    /// The true surface at its centre, with the normal pointing out of the material.
    fn facing(&self) -> &Facing {
        self.facing.get_or_init(|| match self.shape {
            Some(shape) => towards(shape.facing(&self.center.x, self.size), &self.center.normal),
            None => Facing {
                value: 0.0,
                normal: self.center.normal,
                is_by_edge: false,
            },
        })
    }

    /// The normal at one of its corners, as far as the mesh alone tells.
    fn normal_at(&self, x: &Point) -> Point {
        let distance = |corner: &&QuadraturePoint| (corner.x - x).norm();
        let nearest = self
            .corners
            .iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        match (self.shape, nearest) {
            (None, Some(corner)) if corner.normal.dot(&self.center.normal) > 0.0 => corner.normal,
            _ => self.facing().normal,
        }
    }

    /// Whether the surface is smooth from here to a tile that shares a corner.
    fn joins(&self, other: &Self, corner: &Point) -> bool {
        let (Some(own), Some(theirs)) = (self.shape, other.shape) else {
            return self.normal_at(corner).dot(&other.normal_at(corner)) > SMOOTH_COSINE;
        };
        let facing = |x: &Point| {
            let [a, b] = [own, theirs].map(|shape| shape.facing(x, self.size));
            if a.value.abs() <= b.value.abs() { a } else { b }
        };
        let ends = [self, other].map(|tile| (tile.center.x, tile.facing().normal));
        is_smooth(&facing, ends, DIVISIONS)
    }
}

fn towards(facing: Facing, direction: &Point) -> Facing {
    let sign = if facing.normal.dot(direction) < 0.0 {
        -1.0
    } else {
        1.0
    };
    Facing {
        normal: sign * facing.normal,
        ..facing
    }
}

/// Whether the normal turns gradually between two points, each with its normal. An edge stays a jump however often
/// the way is divided.
fn is_smooth(
    facing: &dyn Fn(&Point) -> Facing,
    [from, to]: [(Point, Point); 2],
    divisions: usize,
) -> bool {
    if from.1.dot(&to.1) > SMOOTH_COSINE {
        return true;
    }
    if divisions == 0 {
        return false;
    }
    let x = from.0.lerp(&to.0, DIVIDE_AT);
    let found = towards(facing(&x), &(from.1 + to.1));
    let between = (x, found.normal);
    !found.is_by_edge
        && is_smooth(facing, [from, between], divisions - 1)
        && is_smooth(facing, [between, to], divisions - 1)
}

/// The whole boundary, with which patches touch.
struct Tiling<'a> {
    body: &'a Body,
    patches: &'a [PiecePatch],
    tiles: Vec<Tile<'a>>,
    tolerance: f64,
    at_corner: FxHashMap<Corner, SmallVec<[usize; 6]>>,
}

impl<'a> Tiling<'a> {
    fn new(body: &'a Body, spec: &'a Spec, patches: &'a [PiecePatch]) -> Self {
        let tiles: Vec<Tile> = patches
            .par_iter()
            .map(|patch| Tile::new(body, spec, patch))
            .collect();
        let smallest = tiles
            .iter()
            .map(|tile| tile.size)
            .fold(f64::INFINITY, f64::min);
        let tolerance = SAME_POINT * smallest;
        let mut at_corner: FxHashMap<_, SmallVec<_>> = FxHashMap::default();
        for (index, tile) in tiles.iter().enumerate() {
            for corner in &tile.corners {
                at_corner
                    .entry(rounded(&corner.x, tolerance))
                    .or_default()
                    .push(index);
            }
        }
        Self {
            body,
            patches,
            tiles,
            tolerance,
            at_corner,
        }
    }

    /// The tiles that touch one, each with the corner that they share.
    fn neighbours(&self, tile: usize) -> impl Iterator<Item = (usize, &Point)> {
        self.tiles[tile].corners.iter().flat_map(|corner| {
            let touching = &self.at_corner[&rounded(&corner.x, self.tolerance)];
            touching.iter().map(|&other| (other, &corner.x))
        })
    }

    /// The tiles that are nearest to a point: several if they are equally near. None is by a blurred edge.
    fn nearest(&self, x: &Point) -> Vec<usize> {
        let least_distance = |tile: &Tile| {
            let reach = tile
                .corners
                .iter()
                .map(|corner| (corner.x - tile.center.x).norm());
            (tile.center.x - x).norm() - reach.fold(0.0, f64::max)
        };
        let mut order: Vec<(f64, usize)> = self.tiles.iter().map(least_distance).zip(0..).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));

        let mut found = Vec::new();
        let mut least = f64::INFINITY;
        for (bound, index) in order {
            if bound > least + self.tolerance {
                break;
            }
            let tile = &self.tiles[index];
            let cell_face = tile.size.powi(self.body.dim() as i32 - 1);
            if tile.center.weight < SLIVER * cell_face || tile.facing().is_by_edge {
                continue;
            }
            let PiecePatch { piece, patch } = &self.patches[index];
            let distance = (self.body.cell_map(piece.cell).nearest(&patch.simplex, x).x - x).norm();
            least = least.min(distance);
            found.push((distance, index));
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let equally_near = found
            .into_iter()
            .filter(|(distance, _)| *distance <= least + self.tolerance);
        equally_near.map(|(_, index)| index).collect()
    }

    /// Marks the tiles of the face that one is on.
    fn face(&self, seed: usize) -> Vec<bool> {
        let mut is_in = vec![false; self.tiles.len()];
        is_in[seed] = true;
        // With each tile goes the normal of the face where it was last clear of any blurred edge.
        let mut pending =
            std::collections::VecDeque::from([(seed, self.tiles[seed].facing().normal)]);
        while let Some((index, normal)) = pending.pop_front() {
            let tile = &self.tiles[index];
            for (next, corner) in self.neighbours(index) {
                if is_in[next] {
                    continue;
                }
                let other = &self.tiles[next];
                let facing = other.facing();
                if facing.is_by_edge && facing.normal.dot(&normal) > NEARER_COSINE {
                    pending.push_back((next, normal));
                } else if !facing.is_by_edge
                    && !tile.facing().is_by_edge
                    && tile.joins(other, corner)
                {
                    pending.push_back((next, facing.normal));
                } else {
                    continue;
                }
                is_in[next] = true;
            }
        }
        is_in
    }
}

fn rounded(x: &Point, tolerance: f64) -> Corner {
    x.map(|value| (value / tolerance + LATTICE_SHIFT).floor() as i64)
        .into()
}

/// The patches of the faces that are nearest to some points.
pub fn faces_at(body: &Body, spec: &Spec, points: &[Point], key: &str) -> Result<Vec<PiecePatch>> {
    let patches = body.boundary_patches();
    let skin = Tiling::new(body, spec, &patches);
    let mut is_selected = vec![false; patches.len()];
    for x in points {
        let refuse = |cause: &str| {
            let cause = format!("the point {} {cause}", text::point(x, body.dim()));
            Error::at(format!("{key}.face_at"), cause)
        };
        let bounds = body.mesh.bounds();
        if bounds.distance(x) > bounds.half().norm() {
            return Err(refuse("lies far outside the model").help("check its units"));
        }
        let nearest = skin.nearest(x);
        let Some(&seed) = nearest.first() else {
            return Err(refuse("is near no smooth face").help("select with `inside` or `where`"));
        };
        let face = skin.face(seed);
        if nearest.iter().any(|&tile| !face[tile]) {
            return Err(refuse("is equally near to two faces")
                .help("move it onto one of them, away from its edges"));
        }
        for (is_selected, is_in_face) in is_selected.iter_mut().zip(face) {
            *is_selected |= is_in_face;
        }
    }
    let selected = patches
        .iter()
        .zip(is_selected)
        .filter(|&(_, is_selected)| is_selected);
    Ok(selected.map(|(patch, _)| patch.clone()).collect())
}
