//! G and K from a solved state, by domain integrals and by the opening.
//!
//! `evaluation` ties the parts together for one front. `rings` and `clearance` choose the domains, `advance` gives the
//! virtual advance θ, `domain` sums the `integrands` with Williams's `auxiliary` fields, and `opening` extrapolates.

mod advance;
mod auxiliary;
mod boundary;
mod checks;
mod clearance;
mod domain;
mod evaluation;
mod integrands;
mod moving;
mod opening;
mod overlap;
mod rings;

pub use domain::Motion;
pub use evaluation::{FractureRow, Method};
pub use moving::{Motions, MovingDomain, MovingTip, Waves};
pub use overlap::Lips;

use self::evaluation::FrontEvaluator;
use crate::Result;
use crate::model::Model;
use crate::scenario::Spec;

/// What gives G and K at every front that has room for them.
#[derive(Default)]
pub struct Fracture {
    fronts: Vec<FrontEvaluator>,
}

impl Fracture {
    pub fn new(model: &Model, spec: &Spec, warnings: &mut Vec<String>) -> Result<Self> {
        let mut fronts = Vec::new();
        if model.body().dim() > 1 {
            for index in 0..model.space.fronts.len() {
                fronts.extend(FrontEvaluator::new(model, spec, index, warnings)?);
            }
        }
        Ok(Self { fronts })
    }

    /// The functions that a dynamic state is read at, with repeats.
    pub fn functions(&self) -> impl Iterator<Item = usize> {
        let of_domains = self
            .fronts
            .iter()
            .flat_map(FrontEvaluator::domain_functions);
        let of_openings = self
            .fronts
            .iter()
            .flat_map(FrontEvaluator::opening_functions);
        of_domains.chain(of_openings)
    }

    /// For each point of each front, its rings and then its distances.
    pub fn rows(&self, model: &Model, spec: &Spec, motion: Motion) -> Vec<FractureRow> {
        let mut rows = Vec::new();
        for front in &self.fronts {
            front.add_rows(model, spec, motion, &mut rows);
        }
        rows
    }
}
