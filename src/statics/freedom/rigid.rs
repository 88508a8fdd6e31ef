//! Finds the rigid motions that the supports leave to each part.

use nalgebra::{DMatrix, DVector};

use super::hinges::check_hinges;
use super::motions::Motion::{Slide, Turn};
use super::motions::{Hold, Motion, motions};
use super::parts::{Part, parts};
use super::specks::Specks;
use crate::geometry::Bounds;
use crate::material::ModelKind;
use crate::model::{Body, Model, PieceId, Space};
use crate::util::text;
use crate::{Error, Point, Result};

/// Rotations are scaled by the supports' span, or by this share of the part's size if they are at one point.
const LEAST_SPAN: f64 = 1e-3;

/// An eigenvalue below this share of the largest is zero but for rounding.
const SINGULAR: f64 = 1e-13;

/// A direction whose largest component is above this is named as an axis: it is within a degree of it.
const ALONG_AXIS: f64 = 0.9999;

/// A pin goes on a piece with at least this share of the ε of its part's fullest one.
const PINNED_PIECE: f64 = 0.5;

const AXES: [&str; 3] = ["x", "y", "z"];

/// The displacement `slide + turn × (x − center)`.
#[derive(Clone, Copy)]
pub struct RigidMotion {
    slide: Point,
    turn: Point,
    center: Point,
}

/// A part that can move with no strain.
pub struct FreePart {
    /// In rising order.
    pub nodes: Vec<usize>,
    pub motions: Vec<RigidMotion>,
}

/// How a model's parts can move.
#[derive(Default)]
pub struct Freedom {
    pub specks: Vec<PieceId>,
    pub parts: Vec<FreePart>,
    /// As many unknowns as those parts have motions, which would stop them all.
    pub pins: Vec<usize>,
}

impl RigidMotion {
    pub fn at(&self, x: &Point) -> Point {
        self.slide + self.turn.cross(&(x - self.center))
    }

    fn in_words(&self) -> String {
        match self.turn.try_normalize(0.0) {
            None => format!("slide along {}", AXES[self.slide.iamax()]),
            Some(axis) if axis.amax() > ALONG_AXIS => {
                format!("rotate about {}", AXES[axis.iamax()])
            }
            Some(axis) => format!("rotate about {}", text::point(&axis, 3)),
        }
    }
}

/// The rigid motions that leave every hold at rest: the slides, and then those that turn.
fn free_motions(kind: ModelKind, holds: &[Hold], bounds: &Bounds) -> Vec<RigidMotion> {
    let motions = motions(kind);
    let span = if holds.is_empty() {
        *bounds
    } else {
        Bounds::of(holds.iter().map(|hold| hold.x))
    };
    let center = span.center();
    let size = span.half().norm().max(LEAST_SPAN * bounds.half().norm());
    let combined = |parts: &[f64]| {
        let mut all = RigidMotion {
            slide: Point::zeros(),
            turn: Point::zeros(),
            center,
        };
        for (motion, part) in motions.iter().zip(parts) {
            match *motion {
                Slide(axis) => all.slide[axis] = *part,
                Turn(axis) => all.turn[axis] = part / size,
            }
        }
        all
    };

    // Σ r rᵀ, where r lists what each motion does to a hold. Its null space is the motions that no hold resists.
    let mut gram = DMatrix::zeros(motions.len(), motions.len());
    for hold in holds {
        let velocity = |motion: &Motion| motion.velocity(&((hold.x - center) / size))[hold.axis];
        let row = DVector::from_iterator(motions.len(), motions.iter().map(velocity));
        gram += &row * row.transpose();
    }

    // The motions along and about the axes that are free come first, and then any others.
    let mut free = Vec::new();
    for i in 0..motions.len() {
        if gram[(i, i)] == 0.0 {
            let unit = DVector::from_fn(motions.len(), |j, _| f64::from(i == j));
            free.push(combined(unit.as_slice()));
            gram[(i, i)] = 1.0;
        }
    }
    let eigen = gram.symmetric_eigen();
    let small = SINGULAR * eigen.eigenvalues.amax();
    let others = (0..motions.len()).filter(|&i| eigen.eigenvalues[i] <= small);
    free.extend(others.map(|i| combined(eigen.eigenvectors.column(i).as_slice())));
    free
}

/// One hold for each motion: in turn, the unknown that moves most in the motions that are left.
fn pins(space: &Space, part: &Part, motions: &[RigidMotion]) -> Vec<Hold> {
    let body = &space.body;
    let fullest = part
        .pieces
        .iter()
        .map(|&piece| body.fraction(piece))
        .fold(0.0, f64::max);
    let sound = part
        .pieces
        .iter()
        .filter(|&&piece| body.fraction(piece) >= PINNED_PIECE * fullest);
    let mut candidates = Vec::new();
    for node in nodes_of(space, sound) {
        let x = space.position(node);
        for axis in 0..body.dim() {
            let moves = DVector::from_iterator(
                motions.len(),
                motions.iter().map(|motion| motion.at(&x)[axis]),
            );
            candidates.push((Hold { node, x, axis }, moves));
        }
    }
    let mut pins = Vec::new();
    for _ in motions {
        let most = candidates
            .iter()
            .max_by(|(_, a), (_, b)| a.norm_squared().total_cmp(&b.norm_squared()));
        let Some((pin, moves)) = most else { break };
        pins.push(*pin);
        let stopped = moves.normalize();
        for (_, moves) in &mut candidates {
            moves.axpy(-moves.dot(&stopped), &stopped, 1.0);
        }
    }
    pins
}

fn nodes_of<'a>(space: &Space, pieces: impl Iterator<Item = &'a PieceId>) -> Vec<usize> {
    let mut nodes: Vec<usize> = pieces.flat_map(|&piece| space.nodes_of(piece)).collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

fn unsupported(body: &Body, part: &Part, parts: usize, motions: &[RigidMotion]) -> Error {
    let bounds = part.bounds(body);
    let [from, to] = [bounds.min, bounds.max].map(|corner| text::point(&corner, body.dim()));
    let which = if parts > 1 {
        format!(", one of {parts} separate parts,")
    } else {
        String::new()
    };
    let freedoms: Vec<String> = motions.iter().map(RigidMotion::in_words).collect();
    let cause = format!(
        "the part from {from} to {to}{which} needs a support: it can {} as a rigid body",
        freedoms.join(" and ")
    );
    let help = if parts > 1 && part.is_loaded && body.is_scanned() {
        "a loose speck of a scan is dropped only if nothing loads it: impose a displacement in place of the load, or keep the load off it"
    } else {
        "a static analysis needs every part held, also one that a void or an interface cuts loose"
    };
    Error::at("supports", cause).help(help)
}

impl Freedom {
    /// That of a model whose parts may be free. It refuses a mechanism. Loads that do not act keep no speck.
    pub fn new(model: &Model, loads_act: bool) -> Result<Self> {
        let mut parts = parts(model);
        for part in &mut parts {
            part.is_loaded &= loads_act;
        }
        Self::find(model, &parts, true)
    }

    fn find(model: &Model, parts: &[Part], may_be_free: bool) -> Result<Self> {
        let space = &model.space;
        let body = model.body();
        let specks = Specks::among(body, parts);
        let mut freedom = Self::default();
        for part in parts {
            let bounds = part.node_bounds(space);
            let motions = free_motions(body.kind, &part.holds, &bounds);
            if motions.is_empty() {
                check_hinges(space, &part.pieces, &part.holds, &bounds)?;
            } else if specks.include(part) {
                freedom.specks.extend(&part.pieces);
            } else if may_be_free {
                let pins = pins(space, part, &motions);
                check_hinges(
                    space,
                    &part.pieces,
                    &[&part.holds[..], &pins].concat(),
                    &bounds,
                )?;
                freedom
                    .pins
                    .extend(pins.iter().map(|pin| body.dim() * pin.node + pin.axis));
                freedom.parts.push(FreePart {
                    nodes: nodes_of(space, part.pieces.iter()),
                    motions,
                });
            } else {
                return Err(unsupported(body, part, parts.len(), &motions));
            }
        }
        Ok(freedom)
    }
}

/// Refuses a model with a part that can move freely. Gives the pieces of loose specks.
pub fn check(model: &Model) -> Result<Vec<PieceId>> {
    Freedom::find(model, &parts(model), false).map(|freedom| freedom.specks)
}
