//! Branch functions, which carry the √r field of a crack's front (Belytschko and Black, 1999), and the nodes that they
//! enrich: those within a fixed radius (Béchet, Minnebo, Moës and Burgardt, 2005).

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::Vector2;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::phantom::PhantomNodes;
use crate::cut::Fill;
use crate::model::crack::front::Front;
use crate::model::domain::body::{Body, PieceId};

/// Nodes are enriched within this many elements of a tip, and of a 3D front, where each costs far more.
const PLANE_RADIUS: f64 = 6.0;
const SOLID_RADIUS: f64 = 2.5;

/// A corner that the cut put on some front is on this one if it is within this share of an element.
const ON_FRONT: f64 = 0.2;

/// A point is clearly behind a front by this share of an element.
const BEHIND_FRONT: f64 = 0.25;

/// Coordinates beside a front: ahead of it, and towards the `+` side.
pub type Local = Vector2<f64>;

/// r and θ. Behind the front, θ goes on past ±π up to the crack itself, which need not be flat.
fn polar(at: &Local, plus: bool) -> (f64, f64) {
    let mut angle = at.y.atan2(at.x);
    if at.x < 0.0 && (angle > 0.0) != plus {
        angle -= TAU.copysign(angle);
    }
    (at.norm(), angle)
}

/// √r {sin θ/2, cos θ/2, sin θ/2 sin θ, cos θ/2 sin θ}, with their gradients.
pub fn branch_functions(at: &Local, plus: bool) -> [(f64, Local); 4] {
    let (radius, angle) = polar(at, plus);
    let (s, c) = (angle / 2.0).sin_cos();
    let sin = 2.0 * s * c;
    let cos = c * c - s * s;
    let root = radius.sqrt();
    let scale = if radius > 0.0 { root.recip() } else { 0.0 };
    // Each angular factor f, with df/dθ.
    let factors = [
        (s, c / 2.0),
        (c, -s / 2.0),
        (s * sin, c * sin / 2.0 + s * cos),
        (c * sin, c * cos - s * sin / 2.0),
    ];
    factors.map(|(f, slope)| {
        let gradient = Local::new(f / 2.0 * cos - slope * sin, f / 2.0 * sin + slope * cos);
        (root * f, gradient * scale)
    })
}

/// The four functions N (F − F(node)) of one node and one front.
#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub front: usize,
    /// The number of the first function.
    pub first: usize,
    /// F(node).
    pub shift: [f64; 4],
}

impl Branch {
    pub fn functions(&self) -> Range<usize> {
        self.first..self.first + 4
    }
}

#[derive(Default)]
pub struct Branches {
    of_node: FxHashMap<usize, SmallVec<[Branch; 1]>>,
    /// For each front, the coordinates of the mesh's corners near it.
    coordinates: Vec<FxHashMap<usize, Local>>,
    pub count: usize,
}

impl Branches {
    pub fn new(body: &Body, phantoms: &PhantomNodes, fronts: &[Front]) -> Self {
        let mut branches = Self::default();
        for (index, front) in fronts.iter().enumerate() {
            let zone = if body.cracks[front.crack].is_some() {
                Zone::new(body, front)
            } else {
                Zone::default()
            };
            for (node, piece) in zone.nodes(body, phantoms) {
                let mesh_node = phantoms.mesh_node(node);
                let plus = is_on_plus_side(body, phantoms, front, mesh_node, piece);
                let shift =
                    branch_functions(&zone.coordinates[&mesh_node], plus).map(|(value, _)| value);
                let branch = Branch {
                    front: index,
                    first: phantoms.node_count() + branches.count,
                    shift,
                };
                branches.of_node.entry(node).or_default().push(branch);
                branches.count += branch.functions().len();
            }
            branches.coordinates.push(zone.coordinates);
        }
        branches
    }

    pub fn of(&self, node: usize) -> &[Branch] {
        self.of_node.get(&node).map_or(&[], |branches| branches)
    }

    pub fn coordinates(&self, front: usize, mesh_node: usize) -> Local {
        self.coordinates[front][&mesh_node]
    }
}

/// The part of the mesh that one front enriches.
#[derive(Default)]
struct Zone {
    corners: FxHashSet<usize>,
    /// The cells with material that have those corners, and the coordinates of all their own.
    cells: FxHashSet<usize>,
    coordinates: FxHashMap<usize, Local>,
}

impl Zone {
    fn new(body: &Body, front: &Front) -> Self {
        let radius = if body.dim() == 3 {
            SOLID_RADIUS
        } else {
            PLANE_RADIUS
        } * front.size;
        let is_filled = |cell: &usize| body.fill(*cell) != Fill::Void;

        // The corners within the radius, and those of the cells that the front passes through.
        let mut near = front.cells_within(&body.mesh, radius);
        near.retain(is_filled);
        let is_within = |&corner: &usize| front.distance(&body.mesh.point(corner)) <= radius;
        let mut corners: FxHashSet<usize> = all_corners(body, &near)
            .into_par_iter()
            .filter(is_within)
            .collect();
        corners.extend(all_corners(
            body,
            near.iter().filter(|&&cell| holds_front(body, front, cell)),
        ));

        let around = corners
            .iter()
            .flat_map(|&corner| body.mesh.cells_around(corner));
        let cells: FxHashSet<usize> = around.filter(is_filled).collect();
        let coordinates = all_corners(body, &cells)
            .into_par_iter()
            .map(|corner| (corner, local(body, front, corner)))
            .collect();

        // Branch functions must not open the material where the crack's surface goes on through it.
        let closed: Vec<usize> = cells
            .par_iter()
            .copied()
            .filter(|&cell| is_closed_behind(body, front, cell, &coordinates))
            .collect();
        for corner in all_corners(body, &closed) {
            corners.remove(&corner);
        }
        Self {
            corners,
            cells,
            coordinates,
        }
    }

    /// The nodes to enrich in rising order, each with the first piece that uses it.
    fn nodes(&self, body: &Body, phantoms: &PhantomNodes) -> Vec<(usize, PieceId)> {
        let mut nodes = Vec::new();
        for piece in self.cells.iter().flat_map(|&cell| body.pieces(cell)) {
            for (corner, node) in corners_of(body, piece.cell).zip(phantoms.nodes_of(body, piece)) {
                if self.corners.contains(&corner) {
                    nodes.push((node, piece));
                }
            }
        }
        nodes.sort_unstable();
        nodes.dedup_by_key(|(node, _)| *node);
        nodes
    }
}

fn corners_of(body: &Body, cell: usize) -> impl Iterator<Item = usize> + use<> {
    body.mesh
        .nodes(cell)
        .into_iter()
        .take(body.mesh.kind(cell).corner_count())
}

fn all_corners<'a>(body: &Body, cells: impl IntoIterator<Item = &'a usize>) -> FxHashSet<usize> {
    cells
        .into_iter()
        .flat_map(|&cell| corners_of(body, cell))
        .collect()
}

fn local(body: &Body, front: &Front, mesh_node: usize) -> Local {
    let x = body.mesh.point(mesh_node);
    let tip = front.foot(&x).tip;
    Local::new((x - tip.at).dot(&tip.ahead), (x - tip.at).dot(&tip.normal))
}

fn holds_front(body: &Body, front: &Front, cell: usize) -> bool {
    let cell_map = body.cell_map(cell);
    let mut simplices = body
        .cut_pieces(cell)
        .iter()
        .flat_map(|piece| &piece.simplices);
    simplices.any(|simplex| {
        let mut corners = simplex
            .front_corners()
            .map(|corner| cell_map.position(simplex, &corner));
        corners.any(|x| front.distance(&x) < ON_FRONT * front.size)
    })
}

/// A node that a crack splits is on the side of its piece, and any other on the side where it lies.
fn is_on_plus_side(
    body: &Body,
    phantoms: &PhantomNodes,
    front: &Front,
    mesh_node: usize,
    piece: PieceId,
) -> bool {
    if !phantoms.is_split(mesh_node) {
        return body.is_plus(front.crack, &body.mesh.point(mesh_node));
    }
    let simplex = &body.simplices(piece)[0];
    body.is_plus(
        front.crack,
        &body
            .cell_map(piece.cell)
            .position(simplex, &simplex.inner()),
    )
}

/// Whether the crack's surface goes on through whole material in a cell behind the front, as it does past another
/// tip or a hole.
fn is_closed_behind(
    body: &Body,
    front: &Front,
    cell: usize,
    coordinates: &FxHashMap<usize, Local>,
) -> bool {
    let Some(shape) = &body.cracks[front.crack] else {
        return false;
    };
    let nodes = body.mesh.nodes(cell);
    for ends in body.mesh.kind(cell).edges() {
        let [a, b] = ends.map(|end| body.mesh.point(nodes[end]));
        let [from, to] = [a, b].map(|x| shape.levels(&x).0);
        let [ahead_a, ahead_b] = ends.map(|end| coordinates[&nodes[end]].x);
        let t = if from == to { 0.5 } else { from / (from - to) };
        let crossing = a.lerp(&b, t);
        let is_behind = ahead_a + t * (ahead_b - ahead_a) < -BEHIND_FRONT * front.size;
        if from * to <= 0.0
            && is_behind
            && shape.levels(&crossing).1 > 0.0
            && body.is_material(&crossing)
        {
            return true;
        }
    }
    false
}
