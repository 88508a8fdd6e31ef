//! Shares the mass out among the nodes of the cut cells, so that each has at least what the time step needs.
//!
//! Each node starts with the mass that its pieces want. One that lacks mass takes it from the nodes of its own pieces
//! that have some to spare, the nearest first, so the total stays. Only what they cannot give is added.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::cut::Fill;
use crate::element::Masses;
use crate::explicit::whole_cell::WholeCells;
use crate::model::{PieceId, Space};

/// The rounds of giving and taking. A node whose neighbours ran out turns to its others in the next.
const ROUNDS: usize = 8;

/// A node gives in proportion to its spare mass, over this power of its distance.
const NEARNESS: i32 = 4;

/// What a cut piece asks of its nodes.
pub struct Claim {
    pub piece: PieceId,
    pub wanted: Masses,
    /// The masses that give it ω ≤ 1.
    pub needed: Masses,
    /// Its ω² on its own mass.
    pub frequency: f64,
}

/// What it gets: see `FittedPiece`.
pub struct Shared {
    pub masses: Masses,
    pub own_masses: Masses,
}

#[derive(Clone, Default)]
struct Node {
    mass: f64,
    /// What its whole cells bring, what they need, and what its cut pieces need.
    of_whole: f64,
    whole_need: f64,
    cut_need: f64,
    /// The other nodes of its cut pieces, each with a weight for its nearness.
    neighbours: Vec<(usize, f64)>,
}

impl Node {
    /// Negative if it lacks mass.
    fn spare(&self) -> f64 {
        self.mass - self.whole_need - self.cut_need
    }
}

/// `uncut` is the greatest ω² of the whole cells, and `highest` the bound to keep.
pub fn share_masses(
    space: &Space,
    whole: &WholeCells,
    claims: &[Claim],
    uncut: f64,
    highest: f64,
) -> Vec<Shared> {
    let mut numbers = FxHashMap::default();
    let mut ids = Vec::new();
    for node in claims.iter().flat_map(|claim| space.nodes_of(claim.piece)) {
        numbers.entry(node).or_insert_with(|| {
            ids.push(node);
            ids.len() - 1
        });
    }

    // What each node has and needs.
    let mut nodes: Vec<Node> = ids
        .par_iter()
        .map(|&id| from_whole_cells(space, whole, id, uncut / highest))
        .collect();
    for claim in claims {
        for (local, id) in space.nodes_of(claim.piece).iter().enumerate() {
            let node = &mut nodes[numbers[id]];
            node.mass += claim.wanted[local];
            node.cut_need += claim.needed[local] / highest;
        }
    }
    nodes
        .par_iter_mut()
        .zip(&ids)
        .filter(|(node, _)| node.spare() < 0.0)
        .for_each(|(node, &id)| {
            node.neighbours = neighbours(space, id, &numbers);
        });

    // Move mass to where it lacks, and add the rest.
    for _ in 0..ROUNDS {
        give_and_take(&mut nodes);
    }
    for node in &mut nodes {
        node.mass -= node.spare().min(0.0);
    }

    // The cut pieces at a node take their parts in proportion to their needs.
    let parts = |claim: &Claim| {
        let mut shared = Shared {
            masses: Masses::new(),
            own_masses: Masses::new(),
        };
        for (id, needed) in space.nodes_of(claim.piece).iter().zip(&claim.needed) {
            let node = &nodes[numbers[id]];
            let part = needed / highest / node.cut_need;
            shared.masses.push(part * (node.mass - node.of_whole));
            shared
                .own_masses
                .push(part * (node.mass - node.whole_need).max(node.cut_need));
        }
        shared
    };
    claims.par_iter().map(parts).collect()
}

/// A node with the mass of its whole cells, which need the share `needed` of it.
fn from_whole_cells(space: &Space, whole: &WholeCells, id: usize, needed: f64) -> Node {
    let cells = space
        .pieces_at(id)
        .filter(|(piece, _)| space.body.fill(piece.cell) == Fill::Whole);
    let mass: f64 = cells
        .map(|(piece, local)| whole.masses(&space.body, piece)[local])
        .sum();
    Node {
        mass,
        of_whole: mass,
        whole_need: needed * mass,
        ..Node::default()
    }
}

fn neighbours(space: &Space, id: usize, numbers: &FxHashMap<usize, usize>) -> Vec<(usize, f64)> {
    let at = space.position(id);
    let mut found = Vec::new();
    for other in space.neighbours(id).into_iter().map(|other| other as usize) {
        let distance = (space.position(other) - at).norm();
        if let Some(&number) = numbers.get(&other)
            && distance > 0.0
        {
            found.push((number, distance.powi(-NEARNESS)));
        }
    }
    found
}

/// Each node that lacks mass asks its neighbours for it. One that is asked for too much gives each the same share.
fn give_and_take(nodes: &mut [Node]) {
    let spare: Vec<f64> = nodes.iter().map(Node::spare).collect();
    let mut asked = vec![0.0; nodes.len()];
    let mut requests = Vec::new();
    for (taker, node) in nodes
        .iter()
        .enumerate()
        .filter(|(taker, _)| spare[*taker] < 0.0)
    {
        let offers = node
            .neighbours
            .iter()
            .map(|&(giver, nearness)| (giver, nearness * spare[giver].max(0.0)));
        let total: f64 = offers.clone().map(|(_, offer)| offer).sum();
        for (giver, offer) in offers.filter(|(_, offer)| *offer > 0.0) {
            let mass = -spare[taker] * offer / total;
            asked[giver] += mass;
            requests.push(Request { giver, taker, mass });
        }
    }
    for Request { giver, taker, mass } in requests {
        let given = mass * (spare[giver] / asked[giver]).min(1.0);
        nodes[giver].mass -= given;
        nodes[taker].mass += given;
    }
}

struct Request {
    giver: usize,
    taker: usize,
    mass: f64,
}
