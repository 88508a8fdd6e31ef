//! Whether cells of constant strain are too coarse for a solution, by the estimate of Zienkiewicz and Zhu (1987).
//!
//! η² = ∫ |σ* − σ|² / ∫ |σ|², where σ* is interpolated from each node's mean, is about the share by which the model is too
//! stiff. It needs no second mesh, so it serves where there can be none.

use nalgebra::Matrix3;
use rustc_hash::FxHashMap;

use crate::Point;
use crate::model::{PieceId, Space};

/// The η² that is worth a warning.
const ROUGH: f64 = 0.1;

/// A strain below this share of the displacement over the size is rounding, or the pull of the ties of slivers.
const UNSTRAINED: f64 = 1e-6;

struct Stressed {
    piece: PieceId,
    volume: f64,
    stress: Matrix3<f64>,
}

/// The stress in each linear simplex that has no branch functions.
fn stresses(space: &Space, displacement: &[Point]) -> Vec<Stressed> {
    let body = &space.body;
    let is_simplex = |piece: &PieceId| body.mesh.kind(piece.cell).node_count() == body.dim() + 1;
    let views = body
        .all_pieces()
        .filter(is_simplex)
        .map(|piece| space.view(piece));
    let mut all = Vec::new();
    for view in views.filter(|view| !view.is_enriched()) {
        let element = &view.cell_map.element;
        let own: Vec<Point> = view
            .functions
            .iter()
            .map(|&node| displacement[node])
            .collect();
        let gradient = view
            .basis(&element.kind.center(), &element.center())
            .gradient(body.kind, &own);
        all.push(Stressed {
            piece: view.piece,
            volume: body.volume(view.piece),
            stress: body.material(view.piece).stress(&gradient),
        });
    }
    all
}

pub fn rough_stress(space: &Space, displacement: &[Point]) -> Option<String> {
    let body = &space.body;
    let all = stresses(space, displacement);
    let mut sums: FxHashMap<(usize, usize), (Matrix3<f64>, f64)> = FxHashMap::default();
    for Stressed {
        piece,
        volume,
        stress,
    } in &all
    {
        for node in space.nodes_of(*piece) {
            let (moment, weight) = sums.entry((node, body.material_index(*piece))).or_default();
            *moment += stress * *volume;
            *weight += volume;
        }
    }

    // Over a simplex of n corners, the mean square of a linear function is (Σ d² + (Σ d)²) / n (n + 1).
    let corners = (body.dim() + 1) as f64;
    let mut error = 0.0;
    let mut norm = 0.0;
    for Stressed {
        piece,
        volume,
        stress,
    } in &all
    {
        let nodes = space.nodes_of(*piece);
        let means = nodes
            .iter()
            .map(|&node| sums[&(node, body.material_index(*piece))]);
        let differences = means.map(|(moment, weight)| moment / weight - stress);
        let squares: f64 = differences
            .clone()
            .map(|difference| difference.norm_squared())
            .sum();
        let square_of_sum = differences.sum::<Matrix3<f64>>().norm_squared();
        error += volume * (squares + square_of_sum) / (corners * (corners + 1.0));
        norm += volume * stress.norm_squared();
    }

    // A body that only moves has a stress of mere rounding.
    let first = all.first()?;
    let reach =
        displacement.iter().map(Point::amax).fold(0.0, f64::max) / body.mesh.bounds().half().norm();
    let volume: f64 = all.iter().map(|stressed| stressed.volume).sum();
    let is_strained =
        (norm / volume).sqrt() > UNSTRAINED * body.material(first.piece).elasticity().mu * reach;
    (is_strained && error > ROUGH * norm).then(|| format!(
        "the stress jumps so much between the {} cells that the model may be {:.0}% too stiff or more: refine the \
         whole mesh, or use quadratic elements",
        body.mesh.kind(first.piece.cell).name(),
        100.0 * error / norm
    ))
}
