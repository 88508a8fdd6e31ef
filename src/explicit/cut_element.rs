//! The cut element of Rozycki, Moës, Béchet and Dubois (2007), *X-FEM explicit dynamics for constant strain elements to
//! alleviate mesh constraints on internal or external boundaries*.
//!
//! A piece that fills the share ε of a cell with n nodes, a volume V and a stiffness K has
//!
//! ```text
//! the stiffness   ε K
//! the masses      m = ρ ε V / n   at every node
//! the time step   Δt = 2 / ω,     where ω² is the greatest eigenvalue of ε K φ = ω² m φ
//! ```
//!
//! ε cancels from ω, so the thinnest sliver has the step of the whole cell. No frequency of an assembled model exceeds
//! the highest of its elements (Irons and Treharne, 1971), so the least such step is a proven bound.
//!
//! Enhanced and quadratic pieces follow their material more closely, and keep their step in another way: see `fitted`.

use std::borrow::Cow;

use nalgebra::DMatrix;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::fitted::FittedPieces;
use super::whole_cell::{WholeCells, highest};
use crate::cut::Fill;
use crate::element::{Masses, highest_frequency};
use crate::model::{PieceId, Space};
use crate::scenario::{Lumping, Stiffness};
use crate::{Error, Point, Result};

/// Cells that lie wholly in a void are left out of the step if that makes it so many times as long. Below that, a void
/// leaves the step exactly as it is.
const VOID_GAIN: f64 = 1.25;

/// The stiffness and the lumped mass of each piece.
pub struct CutElements {
    whole: WholeCells,
    lumping: Option<Lumping>,
    pub(super) fitted: Option<FittedPieces>,
    /// For the exact stiffness of linear cells, the rules of the pieces that fold into few points.
    folded_rules: FxHashMap<PieceId, Vec<(Point, f64)>>,
    /// The bound on ω² of the model, and that of its mesh with nothing cut.
    pub(super) highest: f64,
    highest_uncut: f64,
}

/// A piece's stiffness is `factor` times `matrix`.
pub struct ScaledMatrix<'a> {
    pub factor: f64,
    pub matrix: Cow<'a, DMatrix<f64>>,
}

/// The longest stable steps: of the model, and of its mesh with nothing cut.
pub struct CriticalSteps {
    pub cut: f64,
    pub uncut: f64,
}

fn folded_rules(space: &Space) -> FxHashMap<PieceId, Vec<(Point, f64)>> {
    let pieces = space
        .body
        .cut
        .band
        .par_iter()
        .flat_map_iter(|&cell| space.body.pieces(cell));
    let views = pieces.map(|piece| space.view(piece));
    let folding = views.filter(|view| view.has_polynomial_integrands());
    folding
        .map(|view| (view.piece, view.stiffness_rule()))
        .collect()
}

impl CutElements {
    pub fn new(space: &Space, lumping: Option<Lumping>) -> Result<Self> {
        let body = &space.body;
        let is_quadratic = body.mesh.kind(0).order() == 2;
        if is_quadratic
            && space.stiffness == Stiffness::Proportional
            && lumping == Some(Lumping::RowSum)
        {
            let cause = "the row sums of a quadratic piece can be negative";
            return Err(Error::at("analysis.explicit.lumping", cause).help("leave it out"));
        }
        let whole = WholeCells::new(space, lumping);
        let uncut = whole.highest_frequency(body);
        let filled = whole.highest_filled_frequency(body);
        let filled = filled
            .filter(|filled| filled * VOID_GAIN.powi(2) <= uncut)
            .unwrap_or(uncut);
        let mut elements = Self {
            whole,
            lumping,
            fitted: None,
            folded_rules: FxHashMap::default(),
            highest: filled,
            highest_uncut: uncut,
        };
        match space.stiffness {
            Stiffness::Proportional if lumping != Some(Lumping::RowSum) => {}
            Stiffness::Proportional | Stiffness::Exact if !is_quadratic => {
                if space.stiffness == Stiffness::Exact {
                    elements.folded_rules = folded_rules(space);
                }
                elements.highest = elements.highest_of_pieces(space);
            }
            _ => {
                let fitted = FittedPieces::new(space, &elements.whole, lumping, filled);
                elements.highest = fitted.highest;
                elements.fitted = Some(fitted);
            }
        }
        Ok(elements)
    }

    /// ε K, unless the scenario asks for the integral over the piece.
    pub fn stiffness(&self, space: &Space, piece: PieceId) -> ScaledMatrix<'_> {
        let body = &space.body;
        if space.stiffness == Stiffness::Proportional || body.fill(piece.cell) == Fill::Whole {
            return ScaledMatrix {
                factor: body.fraction(piece),
                matrix: self.whole.stiffness(body, piece),
            };
        }
        let integral = match (&self.fitted, self.folded_rules.get(&piece)) {
            (Some(fitted), _) => fitted.stiffness(space, &self.whole, piece),
            (None, Some(rule)) => space.view(piece).definite_stiffness_over(rule),
            (None, None) => space.view(piece).stiffness(),
        };
        ScaledMatrix {
            factor: 1.0,
            matrix: Cow::Owned(integral),
        }
    }

    /// ε times the whole cell's masses, so m = ρ ε V / n at every node; unless they are fitted, or row sums.
    pub fn masses(&self, space: &Space, piece: PieceId) -> Masses {
        let body = &space.body;
        if body.fill(piece.cell) == Fill::Cut {
            if let Some(fitted) = &self.fitted {
                return fitted.piece(piece).masses.clone();
            }
            if self.lumping == Some(Lumping::RowSum) {
                return space.view(piece).row_sums();
            }
        }
        let fraction = body.fraction(piece);
        self.whole
            .masses(body, piece)
            .iter()
            .map(|mass| mass * fraction)
            .collect()
    }

    /// The masses that a cut piece may count on as its own, in the bound on the frequency.
    pub(super) fn own_masses(&self, space: &Space, piece: PieceId) -> Masses {
        match &self.fitted {
            Some(fitted) => fitted.piece(piece).own_masses.clone(),
            None => self.masses(space, piece),
        }
    }

    /// Δt = 2/ω.
    pub fn critical_steps(&self) -> CriticalSteps {
        CriticalSteps {
            cut: 2.0 / self.highest.sqrt(),
            uncut: 2.0 / self.highest_uncut.sqrt(),
        }
    }

    /// The greatest ω² over the pieces, where ε does not cancel.
    fn highest_of_pieces(&self, space: &Space) -> f64 {
        let of_piece = |so_far: f64, piece: PieceId| {
            let ScaledMatrix { factor, matrix } = self.stiffness(space, piece);
            let masses: Masses = self
                .masses(space, piece)
                .iter()
                .map(|mass| mass / factor)
                .collect();
            highest_frequency(so_far, &matrix, &masses)
        };
        let of_cell = |so_far: f64, cell| {
            space
                .body
                .pieces(cell)
                .fold(so_far.max(self.highest), of_piece)
        };
        highest(&space.body.cut.band, of_cell).max(self.highest)
    }
}
