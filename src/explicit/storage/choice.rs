//! Which way a model is stepped fastest: as a lattice, and along which axes; or as a list.

use rayon::prelude::*;

use super::blocks::{Block, Blocks, Sharing};
use crate::element::ElementKind;
use crate::material::ModelKind;
use crate::mesh::Grid;
use crate::model::{Body, Space};
use crate::parallel::ranks::Ranks;
use crate::scenario::Stiffness;

/// Cut cells whose ε differ by less than this share may be cut alike.
const SAME_FRACTION: f64 = 1e-9;

/// Rough cycles of linear bricks, judged from timings of each kernel alone. On a lattice: of a cell, and more for the nodes of a lone one,
/// whose stencils come from memory. In a list: of a cell, and more for one with a matrix of its own.
const LATTICE_CYCLES: [f64; 2] = [30.0, 400.0];
const LIST_CYCLES: [f64; 2] = [70.0, 110.0];

/// Bricks that fill less than this share of their bounds are listed, since a lattice would store mostly void.
const LEAST_FILLED: f64 = 1.0 / 8.0;

/// The time of a cut cell on a lattice over that of a whole one: in a plane; and of a brick that is not lone.
const PLANE_WORK: f64 = 8.0;
const REPEATED_WORK: f64 = 2.0;

/// A seam that cuts the lines of a lattice starts a run of ghosts in each, and costs several times as much as one between
/// lines or layers. So blocks are four times as long as they are thick.
const SEAM_PREFERENCES: [f64; 3] = [0.25, 0.9, 1.0];

/// Whether a cut cell has the ε of the next along an axis, or of the one before.
fn repeats_along(body: &Body, grid: &Grid, cell: usize, axis: usize) -> bool {
    let (index, part) = grid.cell_index(cell);
    let [own] = body.cut.fractions(cell) else {
        return false;
    };
    [index[axis].wrapping_sub(1), index[axis] + 1]
        .into_iter()
        .filter(|&place| place < grid.cells[axis])
        .any(|place| {
            let mut beside = index;
            beside[axis] = place;
            let others = body.cut.fractions(grid.cell_at(beside) + part);
            matches!(others, [other] if (other - own).abs() <= SAME_FRACTION * own)
        })
}

/// Whether a cut cell is unlike all its neighbours, as on a curved or an oblique surface.
pub fn is_lone(body: &Body, grid: &Grid, cell: usize) -> bool {
    !(0..body.dim()).any(|axis| repeats_along(body, grid, cell, axis))
}

pub fn lone_cells(body: &Body, grid: &Grid) -> usize {
    let band = body.cut.band.par_iter();
    band.filter(|&&cell| is_lone(body, grid, cell)).count()
}

/// The grid, if it is of bricks that a list steps cell by cell.
pub fn bricks_of(body: &Body) -> Option<&Grid> {
    let is_of_bricks = |grid: &&Grid| matches!(grid.kind, ElementKind::Hex8 | ElementKind::Hex27);
    body.mesh.grid().filter(is_of_bricks)
}

/// The grid, if the stencil kernels suit it.
pub fn lattice_of(space: &Space) -> Option<&Grid> {
    let body = &space.body;
    let grid = body.mesh.grid()?;
    if grid.kind.order() > 1 || body.dim() == 1 || body.kind == ModelKind::Axisymmetric {
        return None;
    }
    if grid.kind != ElementKind::Hex8 {
        return Some(grid);
    }
    let cells = body.cut.fills.filled_count(0..grid.cell_count()) as f64;
    let lone = lone_cells(body, grid) as f64;
    let bounds = Block::of_material(body, grid);
    let room: usize = (0..3).map(|axis| bounds.range(axis).len() - 1).product();
    let with_matrices = if space.stiffness == Stiffness::Proportional {
        0
    } else {
        body.cut.band.len()
    };
    let on_lattice = LATTICE_CYCLES[0] * cells + LATTICE_CYCLES[1] * lone;
    let in_list = LIST_CYCLES[0] * cells + LIST_CYCLES[1] * with_matrices as f64;
    (on_lattice <= in_list && cells >= LEAST_FILLED * room as f64).then_some(grid)
}

/// The axes of a lattice: along its lines, from line to line, and from layer to layer.
///
/// Lines of bricks take the axis along which the fewest surfaces cross them.
pub fn lattice_axes(body: &Body, grid: &Grid) -> [usize; 3] {
    if body.dim() == 2 {
        return [0, 2, 1];
    }
    if grid.kind != ElementKind::Hex8 {
        return [0, 1, 2];
    }
    let bounds = Block::of_material(body, grid);
    let crossings = |axis: usize| {
        let band = body.cut.band.par_iter();
        let cut = band.filter(|&&cell| !repeats_along(body, grid, cell, axis));
        let on_grid_faces = [0, grid.cells[axis] - 1].map(|place| {
            let mut face = bounds;
            (face.min[axis], face.end[axis]) = (place, place + 1);
            let mut count = 0;
            face.for_each_stretch(body, grid, |stretch| count += stretch.cells.len());
            count
        });
        cut.count() + on_grid_faces.iter().sum::<usize>()
    };
    let along = (0..3).min_by_key(|&axis| crossings(axis)).unwrap_or(0);
    [[0, 1, 2], [1, 0, 2], [2, 0, 1]][along]
}

/// The ranks' blocks of a lattice.
pub fn lattice_blocks(
    body: &Body,
    grid: &Grid,
    axes: [usize; 3],
    ranks: Ranks,
    depth: usize,
) -> Blocks {
    let mut preferences = [0.0; 3];
    for (axis, preference) in axes.into_iter().zip(SEAM_PREFERENCES) {
        preferences[axis] = preference;
    }
    let work = &|cell: usize| {
        if body.dim() == 2 {
            PLANE_WORK
        } else if grid.kind == ElementKind::Hex8 && !is_lone(body, grid, cell) {
            REPEATED_WORK
        } else {
            1.0 + LATTICE_CYCLES[1] / LATTICE_CYCLES[0]
        }
    };
    Blocks::new(body, grid, &Sharing { work, preferences }, ranks, depth)
}

/// Those of a grid that is listed.
pub fn listed_blocks(space: &Space, grid: &Grid, ranks: Ranks, depth: usize) -> Blocks {
    let has_matrices =
        space.stiffness != Stiffness::Proportional && bricks_of(&space.body).is_some();
    let sharing = Sharing {
        work: &|_| 1.0 + f64::from(has_matrices) * LIST_CYCLES[1] / LIST_CYCLES[0],
        preferences: [1.0; 3],
    };
    Blocks::new(&space.body, grid, &sharing, ranks, depth)
}
