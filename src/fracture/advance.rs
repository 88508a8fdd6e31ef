//! The virtual advance of a front: which nodes move, and by how much for each ring and each point of the front.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::integrands::Integrals;
use super::rings::Ring;
use crate::Point;
use crate::model::{Body, Front, Space};

/// The points in each element's length of a front, at which ∫ N along it is summed.
const POINTS_PER_ELEMENT: f64 = 4.0;

/// How far beyond the widest ring another front's cells may still have a node in it, in that front's elements.
const NEIGHBOUR_MARGIN: f64 = 4.0;

/// Indices into the moving nodes, each with its weight in each integral.
pub type Weights = Vec<(usize, Integrals)>;

/// A corner node that may move with a front.
#[derive(Clone, Copy)]
pub struct MovingNode {
    /// Its number in the mesh.
    pub number: usize,
    /// The direction in which the nearest point of the front advances, that point's arc length, and its distance.
    pub ahead: Point,
    s: f64,
    distance: f64,
    /// The crack area that its unit advance opens; `None` unless it belongs to a cell at the front.
    area: Option<f64>,
}

pub struct Advance {
    pub nodes: Vec<MovingNode>,
}

/// The corners of the cells that a front passes through, each with ∫ N along the front.
fn nodal_areas(body: &Body, front: &Front) -> BTreeMap<usize, f64> {
    let steps = ((POINTS_PER_ELEMENT * front.length() / front.size).ceil() as usize).max(1);
    let length = if body.dim() == 3 {
        front.length() / steps as f64
    } else {
        1.0
    };
    let mut areas = BTreeMap::new();
    for step in 0..steps {
        let x = front.at((step as f64 + 0.5) * length).at;
        let mut cells = body.cells_at(&x);
        if cells.is_empty()
            && let Some(nearest) = body.site_within(&x, 0.5)
        {
            cells.push(nearest.piece.cell);
        }
        for &cell in &cells {
            let kind = body.mesh.kind(cell).linear();
            let xi = body.cell_map(cell).invert(&x).unwrap_or(kind.center());
            for (node, value) in corners(body, cell).zip(kind.shapes(&xi).values) {
                let area = value * length * body.kind.section(&x) / cells.len() as f64;
                *areas.entry(node).or_default() += area;
            }
        }
    }
    areas
}

fn corners(body: &Body, cell: usize) -> impl Iterator<Item = usize> {
    let count = body.mesh.kind(cell).corner_count();
    body.mesh.nodes(cell).into_iter().take(count)
}

/// The nodes of the other fronts that come within about a radius of one.
fn resting_nodes(space: &Space, index: usize, radius: f64) -> FxHashSet<usize> {
    let front = &space.fronts[index];
    let mut resting = FxHashSet::default();
    for (other_index, other) in space.fronts.iter().enumerate() {
        let reach = radius + NEIGHBOUR_MARGIN * other.size;
        let is_near = |x: &Point| (front.foot(x).tip.at - x).norm() < reach;
        if other_index != index && other.tips.iter().any(|tip| is_near(&tip.at)) {
            resting.extend(nodal_areas(&space.body, other).into_keys());
        }
    }
    resting
}

impl MovingNode {
    fn new(body: &Body, front: &Front, number: usize, area: Option<f64>) -> Self {
        let x = body.mesh.point(number);
        let foot = front.foot(&x);
        Self {
            number,
            ahead: foot.tip.ahead,
            s: foot.s,
            distance: (x - foot.tip.at).norm(),
            area,
        }
    }

    /// The advance falls from 1 to 0 across the ring. The cells at the front move as a whole.
    fn advance_across(&self, Ring { inner, outer }: Ring) -> f64 {
        if self.area.is_some() {
            1.0
        } else {
            ((outer - self.distance) / (outer - inner)).clamp(0.0, 1.0)
        }
    }
}

impl Advance {
    /// The nodes within a radius. Other fronts must stay at rest; `None` if one is too close for that.
    pub fn new(space: &Space, index: usize, radius: f64) -> Option<Self> {
        let body = &space.body;
        let front = &space.fronts[index];
        let resting = resting_nodes(space, index, radius);
        let areas = nodal_areas(body, front);
        if areas.keys().any(|node| resting.contains(node)) {
            return None;
        }

        let mut near: Vec<usize> = areas.keys().copied().collect();
        for cell in front.cells_within(&body.mesh, radius) {
            near.extend(corners(body, cell));
        }
        near.sort_unstable();
        near.dedup();
        near.retain(|node| !resting.contains(node));
        let nodes = near
            .into_par_iter()
            .map(|node| MovingNode::new(body, front, node, areas.get(&node).copied()))
            .filter(|node| node.distance < radius || node.area.is_some())
            .collect();
        Some(Self { nodes })
    }

    /// The longest stretch of the front between two of its cells' corners. An advance that is any narrower may move no node.
    pub fn longest_gap(&self) -> f64 {
        let at_front = self
            .nodes
            .iter()
            .filter(|node| node.area.is_some_and(|area| area > 0.0));
        let mut arcs: Vec<f64> = at_front.map(|node| node.s).collect();
        arcs.sort_by(f64::total_cmp);
        arcs.windows(2)
            .map(|pair| pair[1] - pair[0])
            .fold(0.0, f64::max)
    }

    /// The weights of each moving node's force in the integrals per unit of crack area. The advance falls from 1 to 0
    /// across the ring, and along the front within `reach` of `s` (Shih, Moran and Nakamura, 1986).
    ///
    /// Where the front ends on a plane of symmetry, the advance goes on in the mirror image, whose K_III is opposite.
    pub fn weights(
        &self,
        front: &Front,
        mirrors: [bool; 2],
        s: f64,
        reach: f64,
        ring: Ring,
    ) -> Weights {
        let along = |at: f64| (1.0 - front.offset(s, at).abs() / reach).max(0.0);
        let [mirror_at_start, mirror_at_end] = mirrors;
        let mut weights = Vec::new();
        let mut area = 0.0;
        for (index, node) in self.nodes.iter().enumerate() {
            let mut image = 0.0;
            if mirror_at_start {
                image += along(-node.s);
            }
            if mirror_at_end {
                image += along(2.0 * front.length() - node.s);
            }
            let across = node.advance_across(ring);
            let even = across * (along(node.s) + image);
            let odd = across * (along(node.s) - image);
            area += even * node.area.unwrap_or(0.0);
            if even > 0.0 {
                weights.push((index, Integrals::new(even, even, even, odd)));
            }
        }
        for (_, weight) in &mut weights {
            *weight /= area;
        }
        weights
    }
}
