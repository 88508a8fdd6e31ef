//! Finds the parts that the supports leave free to move.

use nalgebra::{DMatrix, DVector};

use crate::element::ModelKind;
use crate::geometry::Bounds;
use crate::model::{Model, PieceId};
use crate::partition::Partition;
use crate::{Error, Point, Result, text};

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
    let (motions, mut gram) = (motions(kind), DMatrix::zeros(motions(kind).len(), motions(kind).len()));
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
        let row = DVector::from_iterator(motions.len(), motions.iter().map(|motion| velocity(motion)[*axis]));
        gram += &row * row.transpose();
    }
    let sliding: Vec<usize> = (0..motions.len()).filter(|&i| motions[i] < 3 && gram[(i, i)] == 0.0).collect();
    let mut words: Vec<String> = sliding.iter().map(|&i| format!("slide along {}", AXES[motions[i]])).collect();
    sliding.iter().for_each(|&i| gram[(i, i)] = 1.0);
    let eigen = gram.symmetric_eigen();
    for free in (0..motions.len()).filter(|&i| eigen.eigenvalues[i] <= 1e-13 * eigen.eigenvalues.amax()) {
        let mut axis = Point::zeros();
        motions
            .iter()
            .zip(&eigen.eigenvectors.column(free))
            .filter(|(motion, _)| **motion >= 3)
            .for_each(|(motion, part)| axis[motion - 3] = *part);
        let axis = axis.try_normalize(0.0).unwrap_or_default();
        let name = if axis.amax() > 0.9999 { AXES[axis.iamax()].into() } else { text::point(&axis, 3) };
        words.push(format!("rotate about {name}"));
    }
    words
}

fn parts(model: &Model) -> Vec<Part> {
    let (body, dim) = (model.body(), model.body().dim());
    let mut partition = Partition::new(body.copies.count());
    body.all_pieces()
        .for_each(|piece| body.copies_of(piece).windows(2).for_each(|pair| partition.join(pair[0], pair[1])));
    let (count, labels) = partition.labels();
    let (mut parts, label) = (vec![Part::default(); count], |piece| labels[body.copies_of(piece)[0]]);
    body.all_pieces().for_each(|piece| parts[label(piece)].pieces.push(piece));
    for (copy, axis) in model
        .supports
        .held
        .iter()
        .map(|held| (held.unknown / dim, held.unknown % dim))
        .filter(|held| held.0 < labels.len())
    {
        parts[labels[copy]].holds.push((body.mesh.point(body.copies.node(copy)), axis));
    }
    model.supports.pins.iter().for_each(|pin| parts[label(pin.site.piece)].holds.push((pin.site.x, pin.axis)));
    parts.retain(|part| !part.pieces.is_empty());
    parts
}

/// Refuses a model with a part that can move freely. Gives the pieces of loose crumbs.
pub fn check(model: &Model) -> Result<Vec<PieceId>> {
    let (body, parts, mut crumbs) = (model.body(), parts(model), Vec::new());
    for part in &parts {
        let corners = |&piece: &PieceId| {
            let (sampler, simplices) = (body.sampler(piece.cell), body.simplices(piece));
            simplices.iter().fold(Bounds::EMPTY, |all, simplex| all.union(&sampler.bounds(simplex)))
        };
        let bounds = part.pieces.iter().map(corners).fold(Bounds::EMPTY, |all, one| all.union(&one));
        let freedoms = freedoms(body.kind, &part.holds, &bounds);
        if freedoms.is_empty() {
            continue;
        } else if parts.len() > 1 && part.pieces.iter().map(|&piece| body.fraction(piece)).sum::<f64>() < CRUMB {
            crumbs.extend(&part.pieces);
            continue;
        }
        let [from, to] = [bounds.min, bounds.max].map(|corner| text::point(&corner, body.dim()));
        let which = if parts.len() > 1 { format!(", one of {} separate parts,", parts.len()) } else { String::new() };
        let cause = format!(
            "the part from {from} to {to}{which} needs a support: it can {} as a rigid body",
            freedoms.join(" and ")
        );
        return Err(Error::at("supports", cause)
            .help("a static analysis needs every part held, also one that a void or an interface cuts loose"));
    }
    Ok(crumbs)
}
