//! Finds the parts that the supports leave free to move.

use nalgebra::{DMatrix, DVector};

use crate::geometry::Bounds;
use crate::material::ModelKind;
use crate::model::{Model, PieceId};
use crate::util::disjoint_sets::DisjointSets;
use crate::util::text;
use crate::{Error, Point, Result};

/// A loose part smaller than this share of an element is rounding in the geometry, and is held in place.
const CRUMB: f64 = 1e-9;

const AXES: [&str; 3] = ["x", "y", "z"];

/// A connected part of the material, and the places and axes at which it is held.
#[derive(Clone, Default)]
struct Part {
    pieces: Vec<PieceId>,
    holds: Vec<(Point, usize)>,
}

/// The rigid motions of a model: translations 0 to 2 and rotations 3 to 5.
fn motions(kind: ModelKind) -> &'static [usize] {
    match kind {
        ModelKind::Bar { .. } => &[0],
        ModelKind::Axisymmetric => &[1],
        ModelKind::Solid => &[0, 1, 2, 3, 4, 5],
        _ => &[0, 1, 5],
    }
}

/// In words, the rigid motions that leave every hold at rest.
fn freedoms(kind: ModelKind, holds: &[(Point, usize)], bounds: &Bounds) -> Vec<String> {
    let (motions, mut gram) = (
        motions(kind),
        DMatrix::zeros(motions(kind).len(), motions(kind).len()),
    );
    let span = Bounds::of(holds.iter().map(|hold| hold.0));
    let size = span.half().norm().max(1e-3 * bounds.half().norm());
    for (x, axis) in holds {
        let velocity = |&motion: &usize| {
            if motion < 3 {
                Point::ith(motion, 1.0)
            } else {
                Point::ith(motion - 3, 1.0).cross(&(x - span.center())) / size
            }
        };
        let row = DVector::from_iterator(
            motions.len(),
            motions.iter().map(|motion| velocity(motion)[*axis]),
        );
        gram += &row * row.transpose();
    }
    let sliding: Vec<usize> = (0..motions.len())
        .filter(|&i| motions[i] < 3 && gram[(i, i)] == 0.0)
        .collect();
    let mut words: Vec<String> = sliding
        .iter()
        .map(|&i| format!("slide along {}", AXES[motions[i]]))
        .collect();
    for &i in sliding.iter() {
        gram[(i, i)] = 1.0;
    }
    let eigen = gram.symmetric_eigen();
    for free in
        (0..motions.len()).filter(|&i| eigen.eigenvalues[i] <= 1e-13 * eigen.eigenvalues.amax())
    {
        let mut axis = Point::zeros();
        for (motion, part) in motions
            .iter()
            .zip(&eigen.eigenvectors.column(free))
            .filter(|(motion, _)| **motion >= 3)
        {
            axis[motion - 3] = *part;
        }
        let axis = axis.try_normalize(0.0).unwrap_or_default();
        let name = if axis.amax() > 0.9999 {
            AXES[axis.iamax()].into()
        } else {
            text::point(&axis, 3)
        };
        words.push(format!("rotate about {name}"));
    }
    words
}

fn parts(model: &Model) -> Vec<Part> {
    let body = model.body();
    let dim = model.body().dim();
    let mut partition = DisjointSets::new(body.copies.count());
    for piece in body.all_pieces() {
        for pair in body.nodes_of(piece).windows(2) {
            partition.join(pair[0], pair[1]);
        }
    }
    let (count, labels) = partition.labels();
    let mut parts = vec![Part::default(); count];
    let label = |piece| labels[body.nodes_of(piece)[0]];
    for piece in body.all_pieces() {
        parts[label(piece)].pieces.push(piece);
    }
    for (copy, axis) in model
        .supports
        .held
        .iter()
        .map(|held| (held.unknown / dim, held.unknown % dim))
        .filter(|held| held.0 < labels.len())
    {
        parts[labels[copy]]
            .holds
            .push((body.mesh.point(body.copies.node(copy)), axis));
    }
    for pin in model.supports.surface_points.iter() {
        parts[label(pin.site.piece)]
            .holds
            .push((pin.site.x, pin.axis));
    }
    parts.retain(|part| !part.pieces.is_empty());
    parts
}

/// Refuses a model with a part that can move freely. Gives the pieces of loose crumbs.
pub fn check(model: &Model) -> Result<Vec<PieceId>> {
    let body = model.body();
    let parts = parts(model);
    let mut crumbs = Vec::new();
    for part in &parts {
        let corners = |&piece: &PieceId| {
            let cell_map = body.cell_map(piece.cell);
            let simplices = body.simplices(piece);
            simplices.iter().fold(Bounds::EMPTY, |all, simplex| {
                all.union(&cell_map.bounds(simplex))
            })
        };
        let bounds = part
            .pieces
            .iter()
            .map(corners)
            .fold(Bounds::EMPTY, |all, one| all.union(&one));
        let freedoms = freedoms(body.kind, &part.holds, &bounds);
        if freedoms.is_empty() {
            continue;
        } else if parts.len() > 1
            && part
                .pieces
                .iter()
                .map(|&piece| body.fraction(piece))
                .sum::<f64>()
                < CRUMB
        {
            crumbs.extend(&part.pieces);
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
        return Err(Error::at("supports", cause)
            .help("a static analysis needs every part held, also one that a void or an interface cuts loose"));
    }
    Ok(crumbs)
}
