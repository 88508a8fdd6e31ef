//! Finds mechanisms: blocks of a mesh that meet only at nodes or along edges, and can turn there.
//!
//! Pieces that share faces move as one rigid block. The blocks' motions must agree at their common nodes, and vanish at the
//! supports. A motion that does both strains nothing, so statics has no answer.

use std::collections::BTreeMap;

use nalgebra::DMatrix;
use rustc_hash::FxHashMap;

use super::motions::{Hold, Motion, motions};
use crate::geometry::Bounds;
use crate::model::{PieceId, Space};
use crate::util::disjoint_sets::DisjointSets;
use crate::util::text;
use crate::{Error, Point, Result};

/// With more blocks than this the dense eigenproblem would take minutes, and the solver's own check must do.
const MOST_BLOCKS: usize = 250;

/// An eigenvalue below this share of the largest is zero but for rounding.
const SINGULAR: f64 = 1e-13;

/// The number of blocks, and those that have each node.
fn blocks(space: &Space, pieces: &[PieceId]) -> (usize, BTreeMap<usize, Vec<usize>>) {
    let body = &space.body;
    let places: FxHashMap<PieceId, usize> = pieces.iter().copied().zip(0..).collect();
    let mut sets = DisjointSets::new(pieces.len());
    for (place, &piece) in pieces.iter().enumerate() {
        for pair in body
            .bonded_pairs(piece.cell)
            .iter()
            .filter(|pair| pair[0] == piece)
        {
            sets.join(place, places[&pair[1]]);
        }
        let own = space.nodes_of(piece);
        let beside = body
            .mesh
            .facets(piece.cell)
            .filter_map(|facet| body.mesh.across(facet));
        for other in beside.flat_map(|facet| body.pieces(facet.cell)) {
            if space
                .nodes_of(other)
                .iter()
                .filter(|node| own.contains(node))
                .count()
                >= body.dim()
            {
                sets.join(place, places[&other]);
            }
        }
    }
    let (count, labels) = sets.labels();
    let mut at_nodes: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (&piece, label) in pieces.iter().zip(labels).filter(|_| count > 1) {
        for node in space.nodes_of(piece) {
            let blocks = at_nodes.entry(node).or_default();
            if !blocks.contains(&label) {
                blocks.push(label);
            }
        }
    }
    (count, at_nodes)
}

/// Σ r rᵀ over the constraints on the blocks' motions.
struct Constraints<'a> {
    motions: &'a [Motion],
    bounds: &'a Bounds,
    gram: DMatrix<f64>,
}

impl Constraints<'_> {
    /// What each motion of a block does to one component at a point.
    fn row(&self, block: usize, x: &Point, axis: usize) -> Vec<(usize, f64)> {
        let offset = (x - self.bounds.center()) / self.bounds.half().norm();
        let velocities = self
            .motions
            .iter()
            .map(|motion| motion.velocity(&offset)[axis]);
        (block * self.motions.len()..).zip(velocities).collect()
    }

    fn add(&mut self, row: &[(usize, f64)]) {
        for &(i, a) in row {
            for &(j, b) in row {
                self.gram[(i, j)] += a * b;
            }
        }
    }
}

/// Refuses a part that is held as a whole, if some of it can still move. A grid has no hinges: phantom nodes part them.
pub fn check_hinges(
    space: &Space,
    pieces: &[PieceId],
    holds: &[Hold],
    bounds: &Bounds,
) -> Result<()> {
    let body = &space.body;
    let motions = motions(body.kind);
    if body.mesh.grid().is_some() || motions.len() == 1 {
        return Ok(());
    }
    let (count, at_nodes) = blocks(space, pieces);
    if count == 1 || count > MOST_BLOCKS {
        return Ok(());
    }

    let size = count * motions.len();
    let mut constraints = Constraints {
        motions,
        bounds,
        gram: DMatrix::zeros(size, size),
    };
    for hold in holds {
        constraints.add(&constraints.row(at_nodes[&hold.node][0], &hold.x, hold.axis));
    }
    let joints: Vec<(Point, &Vec<usize>)> = at_nodes
        .iter()
        .filter(|(_, blocks)| blocks.len() > 1)
        .map(|(&node, blocks)| (space.position(node), blocks))
        .collect();
    for (x, blocks) in &joints {
        for (&other, axis) in blocks[1..]
            .iter()
            .flat_map(|other| (0..body.dim()).map(move |axis| (other, axis)))
        {
            let mut row = constraints.row(blocks[0], x, axis);
            row.extend(
                constraints
                    .row(other, x, axis)
                    .into_iter()
                    .map(|(i, velocity)| (i, -velocity)),
            );
            constraints.add(&row);
        }
    }

    // Name the joint at which the freest motion bends the most.
    let eigen = constraints.gram.symmetric_eigen();
    let freest = eigen.eigenvalues.imin();
    if eigen.eigenvalues[freest] > SINGULAR * eigen.eigenvalues.amax() {
        return Ok(());
    }
    let of_block = |block: usize| {
        eigen
            .eigenvectors
            .view((block * motions.len(), freest), (motions.len(), 1))
    };
    let bend = |blocks: &[usize]| (of_block(blocks[0]) - of_block(blocks[1])).norm();
    let joint = joints
        .iter()
        .max_by(|(_, a), (_, b)| bend(a).total_cmp(&bend(b)));
    let at = text::point(&joint.map_or(bounds.center(), |(x, _)| *x), body.dim());
    let cause = format!(
        "the model is a mechanism: a part hangs on a single node or edge at {at}, and turns about that hinge"
    );
    Err(Error::at("supports", cause).help("support that part, or join it to the rest along a face"))
}
