//! The stiffness of a fitted piece, and the masses that it wants and needs.
//!
//! ```text
//! K = ∫ Bᵀ D B over the piece  +  w (K of the whole cell − that of its mean strain)
//! ```
//!
//! The second term stiffens what the material leaves almost free, as in the finite cell method (Parvizian, Düster and
//! Rank, 2007); without it a sliver's far nodes swing slowly. It does no work on a uniform strain.
//!
//! The piece *wants* the row sums ∫ ρ N, which are the inertia of a uniform acceleration. It *needs* masses d with
//! ω² d ≥ K, for the ω of the step. `sharing` gives each node what its pieces need, so that step is a proven bound.

use nalgebra::DMatrix;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::sharing::{Claim, share_masses};
use super::thickness::thicknesses;
use crate::Point;
use crate::element::{Masses, Rule, highest_frequency};
use crate::explicit::whole_cell::WholeCells;
use crate::model::{PieceId, Space};
use crate::scenario::Lumping;

/// The least step, over that of the uncut mesh, for enhanced and for quadratic cells. A longer one moves more mass from
/// where it belongs: from 0.65 to 0.75, the worst error of a wall one `quad9` thick grows by half.
const ENHANCED_STEP: f64 = 0.82;
const QUADRATIC_STEP: f64 = 0.68;

/// w in a wall one cell thick. On such a wall of `quad9`, over several angles and offsets, a tenth of it gains nothing,
/// and ten times as much doubles the worst error.
const STABILISATION: f64 = 1e-3;

/// The least w, over the stabilisation times ε. It keeps the stiffness of a foil definite in spite of rounding.
const LEAST_STABILISATION: f64 = 1e-2;

/// A frequency within this share of the uncut one is the same but for the rounding of a piece's rule.
const SAME_FREQUENCY: f64 = 1e-10;

pub struct FittedPiece {
    /// The folded rule of its material; none where folding would not be exact.
    rule: Option<Vec<(Point, f64)>>,
    /// w.
    pub stabilisation: f64,
    /// Its part of each node's mass. That is negative where the node's whole cells give some up.
    pub masses: Masses,
    /// What it needs, and its part of what each node has to spare.
    pub own_masses: Masses,
}

pub struct FittedPieces {
    pieces: FxHashMap<PieceId, FittedPiece>,
    /// The bound on ω².
    pub highest: f64,
}

impl FittedPiece {
    /// `thickness` is that of the material nearby, in cells.
    fn new(space: &Space, piece: PieceId, thickness: f64) -> Self {
        let view = space.view(piece);
        let fraction = space.body.fraction(piece).min(1.0);
        // A wall n cells thick bends with n³ times a cell's stiffness, and w must stay well under that.
        let scale = thickness.powi(3).max(LEAST_STABILISATION * fraction);
        // Only the material resists a mean strain, so the mass that w needs must not outweigh it.
        let missing = if space.body.is_blended(piece.cell) {
            0.0
        } else {
            1.0 - fraction
        };
        let stabilisation = (STABILISATION * scale * missing).min(fraction);
        Self {
            rule: view.has_polynomial_integrands().then(|| view.volume_rule()),
            stabilisation,
            masses: Masses::new(),
            own_masses: Masses::new(),
        }
    }

    /// Calls a function on the rule of its material.
    pub fn with_rule<T>(&self, space: &Space, piece: PieceId, call: impl FnOnce(&Rule) -> T) -> T {
        match &self.rule {
            Some(rule) => call(rule),
            None => call(&space.view(piece).volume_rule()),
        }
    }

    fn stiffness(&self, space: &Space, whole: &WholeCells, piece: PieceId) -> DMatrix<f64> {
        let view = space.view(piece);
        let mut stiffness = self.with_rule(space, piece, |rule| view.stiffness_over(rule));
        let beyond_mean = whole.stiffness_beyond_mean(&space.body, piece);
        for (entry, more) in stiffness
            .as_mut_slice()
            .iter_mut()
            .zip(beyond_mean.as_slice())
        {
            *entry += more * self.stabilisation;
        }
        stiffness
    }

    /// The masses that it wants, and those that it needs for ω = 1.
    fn claim(
        &self,
        space: &Space,
        whole: &WholeCells,
        piece: PieceId,
        lumping: Option<Lumping>,
    ) -> Claim {
        let body = &space.body;
        let element = body.mesh.element(piece.cell);
        let stiffness = self.stiffness(space, whole, piece);
        let whole_stiffness = whole.stiffness(body, piece);
        let whole_masses = whole.masses(body, piece);

        // For a stiffness of rank one, masses in proportion to √Kᵢᵢ give the lowest frequency.
        let trace = |matrix: &DMatrix<f64>, node: usize| -> f64 {
            (0..body.dim())
                .map(|axis| matrix[(body.dim() * node + axis, body.dim() * node + axis)])
                .sum()
        };
        let share = |node: usize| {
            whole_masses[node]
                * (trace(&stiffness, node) / trace(&whole_stiffness, node))
                    .abs()
                    .sqrt()
        };
        let shares: Masses = (0..whole_masses.len()).map(share).collect();
        let scale = body.density(piece) * body.volume(piece) / shares.iter().sum::<f64>();
        let balanced: Masses = shares
            .iter()
            .map(|share| (scale * share).max(f64::MIN_POSITIVE))
            .collect();
        let frequency = highest_frequency(0.0, &stiffness, &balanced);
        let needed = balanced.iter().map(|mass| mass * frequency).collect();

        // Other kinds have row sums that are far from their masses even in a whole cell.
        let wanted = match lumping {
            Some(Lumping::Equal) => whole_masses
                .iter()
                .map(|mass| mass * body.fraction(piece))
                .collect(),
            None if !element.kind.is_tensor_product() => balanced,
            _ => {
                let sums = self.with_rule(space, piece, |rule| element.row_sums(rule, 1.0));
                let scale = body.density(piece) * body.volume(piece) / sums.iter().sum::<f64>();
                sums.iter().map(|sum| scale * sum).collect()
            }
        };
        Claim {
            piece,
            wanted,
            needed,
            frequency,
        }
    }
}

impl FittedPieces {
    /// `uncut` is the greatest ω² of the whole cells.
    pub fn new(space: &Space, whole: &WholeCells, lumping: Option<Lumping>, uncut: f64) -> Self {
        let step = if space.body.mesh.kind(0).order() == 1 {
            ENHANCED_STEP
        } else {
            QUADRATIC_STEP
        };
        let ids: Vec<PieceId> = space.body.band_pieces().collect();
        let thicknesses = thicknesses(&space.body);
        let fit = |&piece: &PieceId| {
            let fitted = FittedPiece::new(space, piece, thicknesses[&piece.cell]);
            let claim = fitted.claim(space, whole, piece, lumping);
            (fitted, claim)
        };
        let (mut pieces, claims): (Vec<FittedPiece>, Vec<Claim>) = ids.par_iter().map(fit).unzip();

        // Shorten the step only as far as the pieces' own masses ask.
        let asked = claims
            .iter()
            .map(|claim| claim.frequency)
            .fold(uncut, f64::max);
        let highest = if asked <= uncut * (1.0 + SAME_FREQUENCY) {
            uncut
        } else {
            asked.min(uncut / step.powi(2))
        };

        for (piece, shared) in pieces
            .iter_mut()
            .zip(share_masses(space, whole, &claims, uncut, highest))
        {
            piece.masses = shared.masses;
            piece.own_masses = shared.own_masses;
        }
        Self {
            pieces: ids.into_iter().zip(pieces).collect(),
            highest,
        }
    }

    pub fn piece(&self, piece: PieceId) -> &FittedPiece {
        &self.pieces[&piece]
    }

    pub fn stiffness(&self, space: &Space, whole: &WholeCells, piece: PieceId) -> DMatrix<f64> {
        self.piece(piece).stiffness(space, whole, piece)
    }
}
