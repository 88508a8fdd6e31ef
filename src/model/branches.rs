//! Branch functions, which carry the √r field of a crack's front, and the nodes that they enrich.

use std::f64::consts::TAU;

use nalgebra::Vector2;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::body::{Body, PieceId};
use super::front::Front;
use crate::cut::Fill;

/// Nodes are enriched within this many elements of a front, in 2D and in 3D.
const RADIUS: [f64; 2] = [6.0, 2.5];

/// Coordinates beside a front: ahead of it, and towards the `+` side.
pub type Local = Vector2<f64>;

/// r and θ. Behind the front, θ goes on past ±π up to the crack itself, which need not be flat.
pub fn polar(at: &Local, plus: bool) -> (f64, f64) {
    let angle = at.y.atan2(at.x);
    let past = at.x < 0.0 && (angle > 0.0) != plus;
    (
        at.norm(),
        if past {
            angle - TAU.copysign(angle)
        } else {
            angle
        },
    )
}

/// √r {sin θ/2, cos θ/2, sin θ/2 sin θ, cos θ/2 sin θ}, with their gradients.
pub fn branch_functions(at: &Local, plus: bool) -> [(f64, Local); 4] {
    let (radius, angle) = polar(at, plus);
    let (s, c) = (angle / 2.0).sin_cos();
    let root = radius.sqrt();
    let sin = 2.0 * s * c;
    let cos = c * c - s * s;
    let scale = if radius > 0.0 { root.recip() } else { 0.0 };
    [
        (s, c / 2.0),
        (c, -s / 2.0),
        (s * sin, c * sin / 2.0 + s * cos),
        (c * sin, c * cos - s * sin / 2.0),
    ]
    .map(|(f, slope)| {
        (
            root * f,
            Local::new(f / 2.0 * cos - slope * sin, f / 2.0 * sin + slope * cos) * scale,
        )
    })
}

/// The four functions N (F − F(node)) of one copy of a node and one front.
#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub front: usize,
    /// The number of the first function.
    pub first: usize,
    pub shift: [f64; 4],
}

#[derive(Default)]
pub struct Branches {
    of_copy: FxHashMap<usize, SmallVec<[Branch; 1]>>,
    /// For each front, the coordinates of the corners near it.
    coordinates: Vec<FxHashMap<usize, Local>>,
    pub count: usize,
}

impl Branches {
    pub(super) fn new(body: &Body, fronts: &[Front]) -> Self {
        let mut branches = Self::default();
        for (index, front) in fronts.iter().enumerate() {
            let (coordinates, copies) = if body.cracks[front.crack].is_some() {
                enriched(body, front)
            } else {
                Default::default()
            };
            for (copy, plus) in copies {
                let shift = branch_functions(&coordinates[&body.copies.node(copy)], plus)
                    .map(|function| function.0);
                let branch = Branch {
                    front: index,
                    first: body.copies.count() + branches.count,
                    shift,
                };
                branches.of_copy.entry(copy).or_default().push(branch);
                branches.count += 4;
            }
            branches.coordinates.push(coordinates);
        }
        branches
    }

    pub fn of(&self, copy: usize) -> &[Branch] {
        self.of_copy.get(&copy).map_or(&[], |branches| branches)
    }

    pub fn coordinates(&self, front: usize, node: usize) -> Local {
        self.coordinates[front][&node]
    }
}

fn corners(body: &Body, cell: usize) -> impl Iterator<Item = usize> + use<> {
    body.mesh
        .nodes(cell)
        .into_iter()
        .take(body.mesh.kind(cell).corner_count())
}

/// Whether the crack's surface goes on through whole material in a cell behind the front, as it does past another
/// tip or a hole. Branch functions would open it there.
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
    body.mesh.kind(cell).edges().iter().any(|ends| {
        let [a, b] = ends.map(|end| body.mesh.point(nodes[end]));
        let from = shape.levels(&a).0;
        let to = shape.levels(&b).0;
        let t = if from == to { 0.5 } else { from / (from - to) };
        let [behind_a, behind_b] = ends.map(|end| coordinates[&nodes[end]].x);
        let crossing = a.lerp(&b, t);
        from * to <= 0.0
            && behind_a + t * (behind_b - behind_a) < -0.25 * front.size
            && shape.levels(&crossing).1 > 0.0
            && body.is_material(&crossing)
    })
}

/// The coordinates of the corners near a front, and the copies to enrich, each with its side.
fn enriched(body: &Body, front: &Front) -> (FxHashMap<usize, Local>, Vec<(usize, bool)>) {
    let radius = RADIUS[body.dim() / 3] * front.size;
    let mut cells = front.cells_within(&body.mesh, radius);
    cells.retain(|&cell| body.fill(cell) != Fill::Void);
    let nodes: FxHashSet<usize> = cells.iter().flat_map(|&cell| corners(body, cell)).collect();
    let at_front = |cell: usize| {
        let cell_map = body.cell_map(cell);
        let mut points = body
            .cut_pieces(cell)
            .iter()
            .flat_map(|piece| &piece.simplices)
            .flat_map(|s| {
                s.front_corners()
                    .map(|corner| cell_map.position(s, &corner))
            });
        points.any(|x| (front.foot(&x).tip.at - x).norm() < 0.2 * front.size)
    };
    let mut chosen: FxHashSet<usize> = nodes
        .par_iter()
        .copied()
        .filter(|&node| {
            let x = body.mesh.point(node);
            (front.foot(&x).tip.at - x).norm() <= radius
        })
        .collect();
    chosen.extend(
        cells
            .iter()
            .filter(|&&cell| at_front(cell))
            .flat_map(|&cell| corners(body, cell)),
    );

    let support: FxHashSet<usize> = chosen
        .iter()
        .flat_map(|&node| body.mesh.cells_around(node))
        .filter(|&cell| body.fill(cell) != Fill::Void)
        .collect();
    let local = |node: usize| {
        let x = body.mesh.point(node);
        let tip = front.foot(&x).tip;
        (
            node,
            Local::new((x - tip.at).dot(&tip.ahead), (x - tip.at).dot(&tip.normal)),
        )
    };
    let coordinates = support
        .iter()
        .flat_map(|&cell| corners(body, cell))
        .collect::<FxHashSet<_>>()
        .into_par_iter()
        .map(local)
        .collect();
    let closed: Vec<usize> = support
        .par_iter()
        .copied()
        .filter(|&cell| is_closed_behind(body, front, cell, &coordinates))
        .collect();
    for node in closed.into_iter().flat_map(|cell| corners(body, cell)) {
        chosen.remove(&node);
    }

    let side = |node: usize, piece: PieceId| {
        let x = body.mesh.point(node);
        let simplex = &body.simplices(piece)[0];
        let beside = if body.copies.is_split(node) {
            body.cell_map(piece.cell)
                .position(simplex, &simplex.inner())
        } else {
            x
        };
        body.is_plus(front.crack, &beside)
    };
    let mut copies = Vec::new();
    for piece in support.iter().flat_map(|&cell| body.pieces(cell)) {
        let used = corners(body, piece.cell)
            .zip(body.nodes_of(piece))
            .filter(|(node, _)| chosen.contains(node));
        copies.extend(used.map(|(node, copy)| (copy, piece, node)));
    }
    copies.sort_unstable();
    copies.dedup_by_key(|copy| copy.0);
    (
        coordinates,
        copies
            .into_iter()
            .map(|(copy, piece, node)| (copy, side(node, piece)))
            .collect(),
    )
}
