//! Supports on cut surfaces, by the method of Nitsche (1971), at no cost in time step.
//!
//! With t = σ n and the imposed value g, a piece's weak form gains
//!
//! ```text
//! −θ ∫ t(u) v  −  θ ∫ t(v) (u − g)  +  β ∫ (u − g) v
//! ```
//!
//! It is consistent for θ = 1, and coercive for β > θ² γ, where γ is the greatest ∫ t² / uᵀKu. A sliver has a huge γ; there
//! β is capped and θ falls, so the surface gives by at most t/β.
//!
//! The terms raise the piece's frequencies. Its nodes therefore get just the *support mass* that keeps them under the
//! model's bound. That acts only along the held axes, and on the motion relative to the support's, which is next to none.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::surface_integrals::{Integrals, Pull};
use crate::element::Symmetric;
use crate::explicit::cut_element::CutElements;
use crate::model::{DirichletPoint, MaterialPoint, Model, PieceId, Signal, Space, greatest_ratio};

/// β over the least value that makes the form coercive.
const PENALTY_MARGIN: f64 = 2.0;

/// The greatest β, over ρ h ω², which keeps a node's support mass to a few times a cell's. From 3 to 30 the errors of a
/// clamped wall and plate change by under 0.02%.
const PENALTY_CAP: f64 = 4.0;

/// The support mass is sought up to this many times β ∫ N² / ω², which covers the penalty of any element twice over.
const MOST_MASS: f64 = 64.0;

/// The search halves its range of 2⁻¹⁰ to 1 times that so often, on a logarithmic scale: to within 12%.
const MASS_RANGE: f64 = 1024.0;
const MASS_HALVINGS: usize = 6;

/// The values of θ, over the greatest that β allows, that are tried in turn. Mass along the held axes alone cannot always
/// offset the tractions of the free ones; it can always offset a pure penalty.
const CONSISTENCIES: [f64; 5] = [1.0, 0.5, 0.25, 0.1, 0.0];

/// A frequency within this share of the bound meets it but for rounding.
const SAME_FREQUENCY: f64 = 1e-9;

/// Weights by channel.
type Terms = BTreeMap<usize, f64>;

/// A component of a node whose piece is held on a cut surface.
#[derive(Default)]
pub struct WeakUnknown {
    /// The force that the imposed values give it.
    pub force: Terms,
    pub support_mass: f64,
    /// If that component is held, the Dirichlet point that it follows.
    pub anchor: Option<Anchor>,
}

/// The Dirichlet point at which a node's function is greatest.
#[derive(Clone)]
pub struct Anchor {
    pub site: MaterialPoint,
    pub support: usize,
    pub value: Signal,
    strength: f64,
}

/// One component of a support's force on the body, ∫ θ t + β (g − u), as weights of unknowns and of channels.
#[derive(Default)]
pub struct Reaction {
    pub of_unknowns: BTreeMap<usize, f64>,
    pub of_channels: Terms,
}

#[derive(Default)]
pub struct SurfaceSupports {
    /// What each held piece adds to its stiffness.
    pub matrices: FxHashMap<PieceId, DMatrix<f64>>,
    pub unknowns: BTreeMap<usize, WeakUnknown>,
    /// By support and axis.
    pub reactions: BTreeMap<(usize, usize), Reaction>,
    /// ½ ∫ β g², as weights of products of two channels.
    imposed_energy: BTreeMap<(usize, usize), f64>,
}

/// The terms of one piece.
struct HeldPiece {
    /// β and θ.
    penalty: f64,
    consistency: f64,
    matrix: DMatrix<f64>,
    support_masses: DVector<f64>,
}

impl HeldPiece {
    fn new(space: &Space, elements: &CutElements, piece: PieceId, integrals: &Integrals) -> Self {
        let body = &space.body;
        let scaled = elements.stiffness(space, piece);
        let stiffness = &*scaled.matrix * scaled.factor;
        let traction_bound =
            greatest_ratio(&integrals.squares, &stiffness).unwrap_or(f64::INFINITY);

        let size = body.mesh.element(piece.cell).size();
        let least = body.material(piece).elasticity().wave_modulus() / size;
        let coercive = PENALTY_MARGIN * traction_bound;
        let cap = PENALTY_CAP * body.density(piece) * size * elements.highest;
        let penalty = coercive.max(least).min(cap);
        let most_consistent = (penalty / coercive).sqrt().min(1.0);

        // ω² M − K must stay positive with the new terms.
        let masses = elements.own_masses(space, piece);
        let bound = elements.highest * (1.0 + SAME_FREQUENCY);
        let inertia = DVector::from_fn(stiffness.nrows(), |unknown, _| {
            bound * masses[unknown / body.dim()]
        });
        let slack = DMatrix::from_diagonal(&inertia) - stiffness;
        let shape = integrals.penalty.diagonal() * penalty;
        let mut held = Self {
            penalty,
            consistency: 0.0,
            matrix: DMatrix::default(),
            support_masses: &shape * (MOST_MASS / bound),
        };
        for share in CONSISTENCIES {
            held.consistency = share * most_consistent;
            held.matrix = &integrals.penalty * penalty - &integrals.consistency * held.consistency;
            if let Some(factor) = least_multiple(&(&slack - &held.matrix), &shape) {
                held.support_masses = shape * (factor / bound);
                break;
            }
        }
        held
    }

    /// A unit of g at a point pulls on the unknowns with β N − θ t, and they pull back with the same weights.
    fn weights(&self, pull: &Pull) -> DVector<f64> {
        &pull.values * self.penalty - &pull.tractions * self.consistency
    }
}

/// About the least multiple of a diagonal that makes a matrix definite, if there is one up to [`MOST_MASS`].
fn least_multiple(matrix: &DMatrix<f64>, diagonal: &DVector<f64>) -> Option<f64> {
    let suffices = |factor: f64| {
        let entry = |row: usize, column: usize| {
            matrix[(row, column)]
                + if row == column {
                    diagonal[row] * factor
                } else {
                    0.0
                }
        };
        Symmetric::new(matrix.nrows(), entry).has_factor()
    };
    if suffices(0.0) {
        return Some(0.0);
    }
    if !suffices(MOST_MASS) {
        return None;
    }
    let mut enough = MOST_MASS;
    let mut too_little = MOST_MASS / MASS_RANGE;
    for _ in 0..MASS_HALVINGS {
        let middle = (enough * too_little).sqrt();
        if suffices(middle) {
            enough = middle;
        } else {
            too_little = middle;
        }
    }
    Some(enough)
}

fn add_terms(terms: &mut Terms, more: impl IntoIterator<Item = (usize, f64)>, factor: f64) {
    for (channel, weight) in more {
        *terms.entry(channel).or_default() += factor * weight;
    }
}

impl SurfaceSupports {
    pub fn new(model: &Model, elements: &CutElements) -> Self {
        let by_piece = model
            .supports
            .surface_points
            .par_chunk_by(|a, b| a.site.piece == b.site.piece);
        let parts: Vec<Self> = by_piece
            .map(|points| Self::of_piece(&model.space, elements, points))
            .collect();
        let mut all = Self::default();
        for part in parts {
            all.merge(part);
        }
        all
    }

    fn of_piece(space: &Space, elements: &CutElements, points: &[DirichletPoint]) -> Self {
        let dim = space.body.dim();
        let view = space.view(points[0].site.piece);
        let integrals = Integrals::new(space, &view, points);
        let held = HeldPiece::new(space, elements, view.piece, &integrals);
        let numbers: Vec<usize> = view
            .functions
            .iter()
            .flat_map(|node| dim * node..dim * (node + 1))
            .collect();

        let mut part = Self::default();
        for point in points {
            part.add_imposed(point, &held);
        }
        for (&component, pull) in &integrals.by_component {
            let weights = held.weights(pull);
            let terms = numbers.iter().copied().zip(weights.iter().copied());
            add_terms(
                &mut part.reactions.entry(component).or_default().of_unknowns,
                terms,
                -1.0,
            );
        }
        let unknowns = weak_unknowns(&held, &integrals, points);
        part.unknowns = numbers.into_iter().zip(unknowns).collect();
        part.matrices.insert(view.piece, held.matrix);
        part
    }

    /// Adds a point's β g and its thermal θ t to its support's reaction, and its ½ β g² to the energy.
    fn add_imposed(&mut self, point: &DirichletPoint, held: &HeldPiece) {
        let spring = held.penalty * point.weight;
        let reaction = self
            .reactions
            .entry((point.support, point.axis))
            .or_default();
        add_terms(
            &mut reaction.of_channels,
            point.thermal_traction.iter().copied(),
            held.consistency * point.weight,
        );
        add_terms(
            &mut reaction.of_channels,
            point.value.iter().copied(),
            spring,
        );
        for &(first, a) in &point.value {
            for &(second, b) in &point.value {
                *self.imposed_energy.entry((first, second)).or_default() += spring * a * b / 2.0;
            }
        }
    }

    fn merge(&mut self, part: Self) {
        self.matrices.extend(part.matrices);
        for (number, more) in part.unknowns {
            let unknown = self.unknowns.entry(number).or_default();
            add_terms(&mut unknown.force, more.force, 1.0);
            unknown.support_mass += more.support_mass;
            if strength(&more.anchor) > strength(&unknown.anchor) {
                unknown.anchor = more.anchor;
            }
        }
        for (component, more) in part.reactions {
            let reaction = self.reactions.entry(component).or_default();
            add_terms(&mut reaction.of_unknowns, more.of_unknowns, 1.0);
            add_terms(&mut reaction.of_channels, more.of_channels, 1.0);
        }
        for (pair, weight) in part.imposed_energy {
            *self.imposed_energy.entry(pair).or_default() += weight;
        }
    }

    /// ½ ∫ β g².
    pub fn imposed_energy(&self, channels: &[f64]) -> f64 {
        let terms = self.imposed_energy.iter();
        terms
            .map(|(&(first, second), weight)| weight * channels[first] * channels[second])
            .sum()
    }

    /// Whether any imposed value, or any temperature on a held surface, is other than zero.
    pub fn may_move(&self) -> bool {
        let mut reactions = self.reactions.values();
        reactions.any(|reaction| !reaction.of_channels.is_empty())
    }
}

fn strength(anchor: &Option<Anchor>) -> f64 {
    anchor.as_ref().map_or(0.0, |anchor| anchor.strength)
}

/// What a piece gives to each of its unknowns.
fn weak_unknowns(
    held: &HeldPiece,
    integrals: &Integrals,
    points: &[DirichletPoint],
) -> Vec<WeakUnknown> {
    let unknown = |(&support_mass, &(strength, point)): (&f64, &(f64, usize))| WeakUnknown {
        force: Terms::new(),
        support_mass,
        anchor: (strength > 0.0).then(|| Anchor {
            site: points[point].site,
            support: points[point].support,
            value: points[point].value.clone(),
            strength,
        }),
    };
    let mut unknowns: Vec<WeakUnknown> = held
        .support_masses
        .iter()
        .zip(&integrals.peaks)
        .map(unknown)
        .collect();
    let imposed = integrals
        .imposed
        .iter()
        .map(|(&channel, pull)| (channel, held.weights(pull)));
    let thermal = integrals
        .thermal
        .iter()
        .map(|(&channel, pull)| (channel, &pull.values * held.consistency));
    for (channel, weights) in imposed.chain(thermal) {
        for (unknown, weight) in unknowns.iter_mut().zip(&weights) {
            *unknown.force.entry(channel).or_default() += weight;
        }
    }
    unknowns
}
