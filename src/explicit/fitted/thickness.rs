//! How thick the material is near each cut cell.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::model::Body;

type Table = FxHashMap<usize, f64>;

fn corners(body: &Body, cell: usize) -> impl Iterator<Item = usize> {
    body.mesh
        .nodes(cell)
        .into_iter()
        .take(body.mesh.kind(cell).corner_count())
}

/// The share of the space around a corner of the mesh that is material. Only the largest piece of a cell counts.
fn filled_share(body: &Body, corner: usize) -> f64 {
    let cells = body.mesh.cells_around(corner);
    let largest = |&cell: &usize| {
        body.pieces(cell)
            .map(|piece| body.fraction(piece))
            .fold(0.0, f64::max)
    };
    // On the mesh's boundary, the cells that are missing count as void.
    let all_round = if body.mesh.kind(cells[0]).is_simplex() {
        [2, 6, 24][body.dim() - 1]
    } else {
        1 << body.dim()
    };
    cells.iter().map(largest).sum::<f64>() / cells.len().max(all_round) as f64
}

/// A value for each of some cells or corners.
fn tabulate(items: &[usize], value: impl Fn(usize) -> f64 + Sync) -> Table {
    items.par_iter().map(|&item| (item, value(item))).collect()
}

fn distinct(items: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut items: Vec<usize> = items.collect();
    items.par_sort_unstable();
    items.dedup();
    items
}

fn greatest(table: &Table, items: impl IntoIterator<Item = usize>) -> f64 {
    items
        .into_iter()
        .map(|item| table[&item])
        .fold(0.0, f64::max)
}

/// About how many cells thick the material is near each cut cell, up to 2: twice the greatest filled share at the corners
/// of the cells that touch it.
pub fn thicknesses(body: &Body) -> Table {
    let band = &body.cut.band;
    let own_corners = distinct(band.iter().flat_map(|&cell| corners(body, cell)));
    let touching = distinct(
        own_corners
            .iter()
            .flat_map(|&corner| body.mesh.cells_around(corner)),
    );
    let far_corners = distinct(touching.iter().flat_map(|&cell| corners(body, cell)));

    let shares = tabulate(&far_corners, |corner| filled_share(body, corner));
    let of_cells = tabulate(&touching, |cell| greatest(&shares, corners(body, cell)));
    let of_corners = tabulate(&own_corners, |corner| {
        greatest(&of_cells, body.mesh.cells_around(corner))
    });
    tabulate(band, |cell| {
        2.0 * greatest(&of_corners, corners(body, cell))
    })
}
