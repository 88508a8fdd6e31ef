//! Finds the parts that the supports leave free to move.

use nalgebra::{DMatrix, DVector};

use super::hinges::check_hinges;
use super::motions::Motion::{Slide, Turn};
use super::motions::{Hold, Motion, motions};
use crate::geometry::Bounds;
use crate::material::ModelKind;
use crate::model::{Body, Model, PieceId};
use crate::util::disjoint_sets::DisjointSets;
use crate::util::text;
use crate::{Error, Point, Result};

/// A loose part smaller than this share of an element is rounding in the geometry, and is held in place.
const SPECK: f64 = 1e-9;

/// Rotations are scaled by the supports' span, or by this share of the part's size if they are at one point.
const LEAST_SPAN: f64 = 1e-3;

/// An eigenvalue below this share of the largest is zero but for rounding.
const SINGULAR: f64 = 1e-13;

/// A direction whose largest component is above this is named as an axis: it is within a degree of it.
const ALONG_AXIS: f64 = 0.9999;

const AXES: [&str; 3] = ["x", "y", "z"];

/// A connected part of the material.
#[derive(Clone, Default)]
struct Part {
    pieces: Vec<PieceId>,
    holds: Vec<Hold>,
}

/// Σ r rᵀ, where r lists what each motion does to a hold. Its null space is the motions that no hold resists.
fn gram_matrix(motions: &[Motion], holds: &[Hold], bounds: &Bounds) -> DMatrix<f64> {
    let span = Bounds::of(holds.iter().map(|hold| hold.x));
    let size = span.half().norm().max(LEAST_SPAN * bounds.half().norm());
    let mut gram = DMatrix::zeros(motions.len(), motions.len());
    for hold in holds {
        let velocity = |motion: &Motion| motion.velocity(&((hold.x - span.center()) / size));
        let row = DVector::from_iterator(
            motions.len(),
            motions.iter().map(|motion| velocity(motion)[hold.axis]),
        );
        gram += &row * row.transpose();
    }
    gram
}

/// In words, the rigid motions that leave every hold at rest.
fn freedoms(kind: ModelKind, holds: &[Hold], bounds: &Bounds) -> Vec<String> {
    let motions = motions(kind);
    let mut gram = gram_matrix(motions, holds, bounds);
    let mut words = Vec::new();
    for (i, motion) in motions.iter().enumerate() {
        if let Slide(axis) = *motion
            && gram[(i, i)] == 0.0
        {
            words.push(format!("slide along {}", AXES[axis]));
            gram[(i, i)] = 1.0;
        }
    }

    // Every other free motion turns about some axis.
    let eigen = gram.symmetric_eigen();
    let small = SINGULAR * eigen.eigenvalues.amax();
    for free in (0..motions.len()).filter(|&i| eigen.eigenvalues[i] <= small) {
        let mut direction = Point::zeros();
        for (motion, part) in motions.iter().zip(&eigen.eigenvectors.column(free)) {
            if let Turn(axis) = *motion {
                direction[axis] = *part;
            }
        }
        let direction = direction.try_normalize(0.0).unwrap_or_default();
        let name = if direction.amax() > ALONG_AXIS {
            AXES[direction.iamax()].into()
        } else {
            text::point(&direction, 3)
        };
        words.push(format!("rotate about {name}"));
    }
    words
}

fn parts(model: &Model) -> Vec<Part> {
    let space = &model.space;
    let dim = space.body.dim();
    let mut sets = DisjointSets::new(space.node_count());
    for piece in space.body.all_pieces() {
        for pair in space.nodes_of(piece).windows(2) {
            sets.join(pair[0], pair[1]);
        }
    }
    let (count, labels) = sets.labels();
    let label = |piece| labels[space.nodes_of(piece)[0]];

    let mut parts = vec![Part::default(); count];
    for piece in space.body.all_pieces() {
        parts[label(piece)].pieces.push(piece);
    }
    for held in &model.supports.held {
        let node = held.unknown / dim;
        // Branch functions are numbered after the nodes, and hold nothing of their own.
        if node < space.node_count() {
            parts[labels[node]].holds.push(Hold {
                node,
                x: space.position(node),
                axis: held.unknown % dim,
            });
        }
    }
    for point in &model.supports.surface_points {
        parts[label(point.site.piece)].holds.push(Hold {
            node: space.nodes_of(point.site.piece)[0],
            x: point.site.x,
            axis: point.axis,
        });
    }
    parts.retain(|part| !part.pieces.is_empty());
    parts
}

impl Part {
    fn bounds(&self, body: &Body) -> Bounds {
        let mut bounds = Bounds::EMPTY;
        for &piece in &self.pieces {
            let cell_map = body.cell_map(piece.cell);
            for simplex in body.simplices(piece).iter() {
                bounds = bounds.union(&cell_map.bounds(simplex));
            }
        }
        bounds
    }

    fn is_speck(&self, body: &Body) -> bool {
        self.pieces
            .iter()
            .map(|&piece| body.fraction(piece))
            .sum::<f64>()
            < SPECK
    }
}

/// Refuses a model with a part that can move freely. Gives the pieces of loose specks.
pub fn check(model: &Model) -> Result<Vec<PieceId>> {
    let body = model.body();
    let parts = parts(model);
    let mut specks = Vec::new();
    for part in &parts {
        let bounds = part.bounds(body);
        let freedoms = freedoms(body.kind, &part.holds, &bounds);
        if freedoms.is_empty() {
            check_hinges(&model.space, &part.pieces, &part.holds, &bounds)?;
            continue;
        }
        if parts.len() > 1 && part.is_speck(body) {
            specks.extend(&part.pieces);
            continue;
        }
        let [from, to] = [bounds.min, bounds.max].map(|corner| text::point(&corner, body.dim()));
        let which = if parts.len() > 1 {
            format!(", one of {} separate parts,", parts.len())
        } else {
            String::new()
        };
        let cause = format!(
            "the part from {from} to {to}{which} needs a support: it can {} as a rigid body",
            freedoms.join(" and ")
        );
        return Err(Error::at("supports", cause).help("a static analysis needs every part held, also one that a void or an interface cuts loose"));
    }
    Ok(specks)
}
