//! Ties for the nodes that only slivers hold.
//!
//! Such a node has almost no stiffness, so its value would be mostly rounding. A very weak spring pulls it to the
//! polynomial of a larger piece beside it. The spring does no work on a field that the elements reproduce.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::matrix::Contribution;
use crate::model::{Body, PieceId, Space};

/// A piece with a smaller ε is a sliver.
const SLIVER: f64 = 0.05;

/// The spring's stiffness over an element's.
const WEAKNESS: f64 = 1e-6;

fn largest(body: &Body, pieces: impl Iterator<Item = PieceId>) -> Option<PieceId> {
    pieces.max_by(|a, b| body.fraction(*a).total_cmp(&body.fraction(*b)))
}

fn tie(space: &Space, copy: usize) -> Option<Contribution> {
    let body = &space.body;
    let own = largest(body, body.pieces_at(copy).map(|user| user.0))
        .filter(|&piece| body.fraction(piece) < SLIVER)?;
    let beside = body
        .nodes_of(own)
        .into_iter()
        .flat_map(|other| body.pieces_at(other))
        .map(|user| user.0);
    let root = largest(body, beside).filter(|&piece| body.fraction(piece) >= SLIVER)?;

    // Extrapolated shape functions, corrected so that they give linear fields exactly in a distorted cell too.
    let element = body.mesh.element(root.cell);
    let x = body.mesh.point(body.copies.node(copy));
    let center = element.kind.center();
    let size = element.size();
    let inverse = element
        .jacobian(&element.kind.shapes(&center))
        .try_inverse()?;
    let far = element
        .kind
        .shapes(&(center + inverse * (x - element.map(&center))));
    let miss = x - element.position(&far);
    let slopes = element.shapes(&center).0.gradients;
    let weights =
        (0..element.kind.node_count()).map(|node| far.values[node] + slopes[node].dot(&miss));

    let branches = space
        .branches
        .of(copy)
        .iter()
        .flat_map(|branch| branch.first..branch.first + 4);
    let functions: Vec<usize> = body
        .nodes_of(root)
        .into_iter()
        .chain([copy])
        .chain(branches)
        .collect();
    let stretch =
        DVector::from_vec(weights.chain([-1.0]).collect()).resize_vertically(functions.len(), 0.0);
    let mut springs = &stretch * stretch.transpose() / stretch.amax().powi(2);
    for branch in element.kind.node_count() + 1..functions.len() {
        springs[(branch, branch)] = size;
    }
    let stiffness = WEAKNESS
        * body
            .material(own.cell)
            .elasticity
            .mu
            .min(body.material(root.cell).elasticity.mu)
        * body.volume(root)
        / (size * size);
    Some((
        functions,
        springs.kronecker(&DMatrix::from_diagonal_element(
            body.dim(),
            body.dim(),
            stiffness,
        )),
    ))
}

pub fn ties(space: &Space) -> Vec<Contribution> {
    let body = &space.body;
    let slivers = body
        .cut
        .band
        .iter()
        .flat_map(|&cell| body.pieces(cell))
        .filter(|&piece| body.fraction(piece) < SLIVER);
    let mut copies: Vec<usize> = slivers.flat_map(|piece| body.nodes_of(piece)).collect();
    copies.sort_unstable();
    copies.dedup();
    copies
        .into_par_iter()
        .filter_map(|copy| tie(space, copy))
        .collect()
}
