//! Element × geometry → pieces, each with ε, a volume rule and surface rules.

mod band;
mod cell_map;
mod cutter;
mod piece;
mod search;
mod simplex;
mod split;
#[cfg(test)]
mod tests;

pub use band::{Cut, Fill};
pub use cell_map::{CellMap, QuadraturePoint};
pub use cutter::Geometry;
pub use piece::{Boundary, Patch, Piece};
pub use simplex::{Simplex, cell_simplices, face_simplices};

use crate::material::ModelKind;

/// The volume of a whole cell, with the thickness, the area or the full turn.
pub fn whole_volume(cell_map: &CellMap, model: ModelKind) -> f64 {
    let mut rule = Vec::new();
    cell_map.cell_rule(
        if cell_map.is_affine() {
            1
        } else {
            cell_map.element.kind.order() + 2
        },
        &mut rule,
    );
    rule.iter()
        .map(|point| point.weight * model.section(&point.x))
        .sum()
}
