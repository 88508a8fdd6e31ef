//! The virtual advance of a front: which nodes move, and by how much for each ring and each point of the front.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::domain::{Integrals, Node};
use crate::model::{Body, Front, Space};

/// Nodes, by their places, each with its weight in each integral.
pub type Weights = Vec<(usize, Integrals)>;

/// The nodes that may move with a front.
pub struct Advance {
    pub nodes: Vec<(usize, Node)>,
    /// The crack area that a unit advance of each node opens; `None` unless it belongs to a cell at the front.
    areas: Vec<Option<f64>>,
}

/// The corners of the cells that a front passes through, each with ∫ N along the front.
fn at_front(body: &Body, front: &Front) -> BTreeMap<usize, f64> {
    let steps = ((4.0 * front.length() / front.size).ceil() as usize).max(1);
    let mut areas = BTreeMap::new();
    let length = if body.dim() == 3 {
        front.length() / steps as f64
    } else {
        1.0
    };
    for x in (0..steps).map(|step| front.at((step as f64 + 0.5) * length).at) {
        let mut cells = body.cells_at(&x);
        cells.extend(
            cells
                .is_empty()
                .then(|| body.site_within(&x, 0.5))
                .flatten()
                .map(|site| site.piece.cell),
        );
        for &cell in &cells {
            let cell_map = body.cell_map(cell);
            let kind = body.mesh.kind(cell).linear();
            let shares = kind
                .shapes(&cell_map.invert(&x).unwrap_or(kind.center()))
                .values;
            for (node, share) in body
                .mesh
                .nodes(cell)
                .into_iter()
                .zip(shares)
                .take(kind.node_count())
            {
                *areas.entry(node).or_default() +=
                    share * length * body.kind.section(&x) / cells.len() as f64;
            }
        }
    }
    areas
}

impl Advance {
    /// The nodes within a radius. Other fronts must stay at rest; `None` if one is too close for that.
    pub fn new(space: &Space, index: usize, radius: f64) -> Option<Self> {
        let body = &space.body;
        let front = &space.fronts[index];
        let is_near = |other: &&Front| {
            !std::ptr::eq(*other, front)
                && other.tips.iter().any(|tip| {
                    (front.foot(&tip.at).tip.at - tip.at).norm() < radius + 4.0 * other.size
                })
        };
        let resting: FxHashSet<usize> = space
            .fronts
            .iter()
            .filter(is_near)
            .flat_map(|other| at_front(body, other).into_keys())
            .collect();
        let areas = at_front(body, front);
        if areas.keys().any(|node| resting.contains(node)) {
            return None;
        }
        let corners = |cell: usize| {
            body.mesh
                .nodes(cell)
                .into_iter()
                .take(body.mesh.kind(cell).corner_count())
        };
        let mut near: Vec<usize> = front
            .cells_within(&body.mesh, radius)
            .into_iter()
            .flat_map(corners)
            .chain(areas.keys().copied())
            .collect();
        near.sort_unstable();
        near.dedup();
        let place = |node: usize| {
            let x = body.mesh.point(node);
            let foot = front.foot(&body.mesh.point(node));
            (
                node,
                Node {
                    s: foot.s,
                    distance: (x - foot.tip.at).norm(),
                    ahead: foot.tip.ahead,
                },
            )
        };
        let moves = |(number, node): &(usize, Node)| {
            !resting.contains(number) && (node.distance < radius || areas.contains_key(number))
        };
        let nodes: Vec<_> = near.into_par_iter().map(place).filter(moves).collect();
        Some(Self {
            areas: nodes
                .iter()
                .map(|(node, _)| areas.get(node).copied())
                .collect(),
            nodes,
        })
    }

    /// The weights of each moving node's force in the integrals per unit of crack area. The advance falls from 1 to 0
    /// across the ring, and along the front within `width` of `s`.
    ///
    /// Where the front ends on a plane of symmetry, the advance goes on in the mirror image, whose K_III is opposite.
    pub fn weights(
        &self,
        front: &Front,
        mirrors: [bool; 2],
        s: f64,
        width: f64,
        [inner, outer]: [f64; 2],
    ) -> Weights {
        let mut weights = Vec::new();
        let mut area = 0.0;
        let along = |at: f64| (1.0 - front.offset(s, at).abs() / width).max(0.0);
        for (place, ((_, node), own)) in self.nodes.iter().zip(&self.areas).enumerate() {
            let across = if own.is_some() {
                1.0
            } else {
                ((outer - node.distance) / (outer - inner)).clamp(0.0, 1.0)
            };
            let images = [-node.s, 2.0 * front.length() - node.s]
                .into_iter()
                .zip(mirrors);
            let image: f64 = images
                .map(|(at, is_mirror)| along(at) * f64::from(is_mirror))
                .sum();
            let [even, odd] =
                [along(node.s) + image, along(node.s) - image].map(|advance| across * advance);
            area += even * own.unwrap_or(0.0);
            weights.extend((even > 0.0).then_some((place, Integrals::new(even, even, even, odd))));
        }
        weights
            .into_iter()
            .map(|(place, advance)| (place, advance / area))
            .collect()
    }
}
