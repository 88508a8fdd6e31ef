//! The error of one result, from its changes between three meshes: Roache's grid convergence index, with guards.
//!
//! With sizes h, r h and r² h, and the relative changes d₁ and d₂ from each to the next, the observed order is
//! p = ln (d₂ / d₁) / ln r, and the error at h is about F d₁ / (rᵖ − 1).
//!
//! The constants marked *fitted* are round numbers that keep every estimate of `scripts/measure_accuracy.py` above half
//! of the true error. Run it after changing one.

use super::coarse::Level;
use super::quantities::{Kind, Quantity, Typical};
use super::scaling::element;

/// F: Roache's factor of safety for three meshes.
const SAFETY: f64 = 1.25;

/// The bounds on the observed order. A step load, a corner or a crack allows no more than the first, which is also
/// assumed if there are only two meshes.
const LEAST_ORDER: f64 = 1.0;
const GREATEST_ORDER: f64 = 2.0;

/// Histories that differ by more than this are out of phase. Their difference grows no further, and shows no order.
const OUT_OF_PHASE: f64 = 0.25;

/// The order of quadratic cells as they come to resolve a wall. Fitted: the bracket's error falls with this power
/// from 6 to 3 mm.
const RESOLVING_ORDER: f64 = 3.0;

/// Two meshes may agree by chance, as when the lumped mass of one makes up for its stiffness. So in dynamics the
/// error is at least this multiple of d₂², for linear and for quadratic cells, up to a limit. Fitted, to the holed
/// plates at 2 mm and the turned plate at 4 mm.
const DYNAMIC_GUARD: [f64; 2] = [0.7, 0.1];
const GREATEST_GUARD: f64 = 0.2;

/// In statics it is at least this share of d₂, which is what d₁ would be at the cells' best order; but the guard is no
/// more than this multiple of d₁, since the coarsest mesh may be useless. Fitted, to the crack in shear.
const STATIC_GUARD: [f64; 2] = [0.25, 0.0625];
const GREATEST_OVER_NEAR: [f64; 2] = [4.0, 1.0];

/// K scatters by this much with the place of the tip in its cell, on any mesh. Fitted, to the edge crack.
const SCATTER_OF_K: f64 = 5e-4;

/// Above this error a mesh has yet to resolve the result, and refining it gains the cells' full order.
const UNRESOLVED: f64 = 0.05;

/// The order that the next size is chosen by, at least. Too low an order would waste more than one more run costs.
const LEAST_RATE: f64 = 1.5;

/// From one mesh to the next coarser one.
#[derive(Clone, Copy)]
struct Change {
    /// Relative.
    difference: f64,
    /// Of the element sizes.
    ratio: f64,
}

pub struct Changes {
    near: Change,
    far: Option<Change>,
    kind: Kind,
    element_order: usize,
    is_dynamic: bool,
    /// Whether the walls are thinner than the cells of the second mesh.
    has_thin_walls: bool,
}

impl Changes {
    /// Of a result of the first level. There are two or three, and all have it.
    pub fn new(quantity: &Quantity, levels: &[Level], typical: &Typical) -> Self {
        let change = |pair: &[Level]| {
            let both = pair[0]
                .find(&quantity.name)
                .zip(pair[1].find(&quantity.name));
            Change {
                difference: both.map_or(0.0, |(finer, coarser)| finer.distance(coarser)),
                ratio: pair[1].size() / pair[0].size(),
            }
        };
        let mut changes: Vec<Change> = levels.windows(2).map(change).collect();
        let reference = quantity.reference(changes[0].difference, typical);
        for change in &mut changes {
            change.difference = if reference > 0.0 {
                change.difference / reference
            } else {
                0.0
            };
        }
        let spec = &levels[0].spec;
        Self {
            near: changes[0],
            far: changes.get(1).copied(),
            kind: quantity.kind,
            element_order: element(spec).order(),
            is_dynamic: spec.analysis.end_time().is_some() && quantity.kind != Kind::Frequency,
            has_thin_walls: levels[1].has_thin_walls,
        }
    }

    /// The relative error on the finest mesh.
    pub fn error(&self) -> f64 {
        let Change { difference, ratio } = self.near;
        let index = |order: f64| SAFETY * difference / (ratio.powf(order) - 1.0);
        let extrapolated = if self.is_coming_to_resolve() {
            // The square lets the estimate rise to d₁ itself as the second mesh, too, falls out of phase.
            index(RESOLVING_ORDER).max(difference * difference.min(1.0))
        } else {
            index(self.observed_order())
        };
        let scatter = if self.kind == Kind::Intensity {
            SCATTER_OF_K
        } else {
            0.0
        };
        extrapolated.max(self.guard()).max(scatter)
    }

    /// The power of the element size that the error is expected to fall with.
    pub fn rate(&self) -> f64 {
        if self.error() > UNRESOLVED {
            self.element_order as f64 + 1.0
        } else {
            self.observed_order().max(LEAST_RATE)
        }
    }

    fn observed_order(&self) -> f64 {
        match self.far {
            Some(far) if self.near.difference > 0.0 => {
                let order = (far.difference / self.near.difference).ln() / far.ratio.ln();
                order.clamp(LEAST_ORDER, GREATEST_ORDER)
            }
            _ => LEAST_ORDER,
        }
    }

    /// Whether the coarser meshes are off for a reason that quadratic cells soon lose, and show no order of their own.
    fn is_coming_to_resolve(&self) -> bool {
        let is_smooth = matches!(self.kind, Kind::Displacement | Kind::Energy);
        let shows_no_order = self.far.is_some_and(|far| far.difference > OUT_OF_PHASE);
        self.is_dynamic
            && self.element_order == 2
            && self.has_thin_walls
            && is_smooth
            && shows_no_order
    }

    /// The least error that the coarsest mesh lets one believe.
    fn guard(&self) -> f64 {
        let far = self.far.map_or(0.0, |far| far.difference);
        let cells = self.element_order - 1;
        if self.is_dynamic {
            (DYNAMIC_GUARD[cells] * far * far).min(GREATEST_GUARD)
        } else {
            (STATIC_GUARD[cells] * far).min(GREATEST_OVER_NEAR[cells] * self.near.difference)
        }
    }
}
