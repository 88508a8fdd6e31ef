//! Ties for the nodes that only slivers hold.
//!
//! Such a node has almost no stiffness, so its value would be mostly rounding. A very weak spring pulls it to the
//! polynomial of a larger piece beside it. The spring does no work on a field that the elements reproduce. It is a weak form of the cell
//! aggregation of Badia, Verdugo and Martín (2018).

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::algebra::matrix::Contribution;
use crate::Point;
use crate::element::Element;
use crate::model::{Body, PieceId, Space};

/// A piece with a smaller ε is a sliver.
const SLIVER: f64 = 0.05;

/// The spring's stiffness over an element's.
const WEAKNESS: f64 = 1e-6;

/// A spring on one node.
pub struct Tie {
    /// The larger piece's nodes, the node, and its branch functions.
    pub functions: Vec<usize>,
    /// How far a unit of each of those nodes stretches the spring.
    stretch: Vec<f64>,
    stiffness: f64,
    /// Of the larger piece's cell.
    size: f64,
}

impl Tie {
    /// One spring stretches by the node's distance from the polynomial; others pull its branch functions to zero.
    pub fn stiffness(&self, dim: usize) -> Contribution {
        let count = self.functions.len();
        let stretch = DVector::from_fn(count, |i, _| self.stretch.get(i).copied().unwrap_or(0.0));
        let mut springs = &stretch * stretch.transpose() / stretch.amax().powi(2);
        for branch in self.stretch.len()..count {
            springs[(branch, branch)] = self.size;
        }
        Contribution {
            functions: self.functions.clone(),
            matrix: springs.kronecker(&DMatrix::from_diagonal_element(dim, dim, self.stiffness)),
        }
    }
}

fn largest(body: &Body, pieces: impl Iterator<Item = PieceId>) -> Option<PieceId> {
    pieces.max_by(|a, b| body.fraction(*a).total_cmp(&body.fraction(*b)))
}

/// An element's shape functions at a point outside it, corrected so that they give linear fields exactly in a
/// distorted cell too.
fn extrapolation(element: &Element, x: &Point) -> Option<Vec<f64>> {
    let center = element.kind.center();
    let inverse = element
        .jacobian(&element.kind.shapes(&center))
        .try_inverse()?;
    let far = element
        .kind
        .shapes(&(center + inverse * (x - element.map(&center))));
    let miss = x - element.position(&far);
    let (at_center, _) = element.shapes(&center);
    let weight = |node: usize| far.values[node] + at_center.gradients[node].dot(&miss);
    Some((0..element.kind.node_count()).map(weight).collect())
}

fn tie(space: &Space, node: usize) -> Option<Tie> {
    let body = &space.body;
    let pieces_at = |node: usize| space.pieces_at(node).map(|(piece, _)| piece);
    let own = largest(body, pieces_at(node)).filter(|&piece| body.fraction(piece) < SLIVER)?;
    let beside = space.nodes_of(own).into_iter().flat_map(pieces_at);
    let root = largest(body, beside).filter(|&piece| body.fraction(piece) >= SLIVER)?;
    let element = body.mesh.element(root.cell);
    let size = element.size();

    let mut functions = space.nodes_of(root).to_vec();
    functions.push(node);

    functions.extend(
        space
            .branches
            .of(node)
            .iter()
            .flat_map(|branch| branch.functions()),
    );
    let mut stretch = extrapolation(&element, &space.position(node))?;
    stretch.push(-1.0);

    let [own_shear, root_shear] = [own, root].map(|piece| body.material(piece).elasticity().mu);
    let stiffness = WEAKNESS * own_shear.min(root_shear) * body.volume(root) / (size * size);
    Some(Tie {
        functions,
        stretch,
        stiffness,
        size,
    })
}

pub fn ties(space: &Space) -> Vec<Tie> {
    let body = &space.body;
    let slivers = body
        .band_pieces()
        .filter(|&piece| body.fraction(piece) < SLIVER);
    let mut nodes: Vec<usize> = slivers.flat_map(|piece| space.nodes_of(piece)).collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
        .into_par_iter()
        .filter_map(|node| tie(space, node))
        .collect()
}
