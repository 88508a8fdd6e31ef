//! Element × geometry → pieces, each with ε, a volume rule and surface rules.

mod band;
mod cutter;
mod piece;
mod sampler;
mod search;
mod simplex;
mod split;
#[cfg(test)]
mod tests;

pub use band::{Cut, Fill};
pub use cutter::Geometry;
pub use piece::{Patch, Piece, Skin};
pub use sampler::{GaussPoint, Sampler};
pub use simplex::{Simplex, cell_simplices, face_simplices};

use crate::element::ModelKind;

/// The volume of a whole cell, with the thickness, the area or the full turn.
pub fn whole_volume(sampler: &Sampler, model: ModelKind) -> f64 {
    let mut rule = Vec::new();
    sampler.cell_rule(if sampler.is_affine() { 1 } else { sampler.element.kind.order() + 2 }, &mut rule);
    rule.iter().map(|point| point.weight * model.section(&point.x)).sum()
}
