//! The counts, measures and memory of a model.

use std::ops::Range;

use rayon::prelude::*;

use super::records::{Facts, Footprint};
use crate::cut::Fill;
use crate::explicit::lattice_of;
use crate::mesh::Mesh;
use crate::model::{Body, Model, PieceId, describe_regions};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Analysis, LoadKind, Spec};
use crate::util::limits::check_memory;
use crate::util::text::short;
use crate::{Error, Result};

/// A cell with less than this share missing is whole.
const WHOLE: f64 = 1.0 - 1e-9;

/// The cells that one task measures. The sums do not depend on the threads.
const BATCH: usize = 4096;

/// The bytes for each node of a field mesh, with its recovery and the frames on their way to the file.
fn field_bytes(spec: &Spec) -> f64 {
    if spec.output.frames > 0 || spec.output.peak_stress {
        [400.0, 700.0, 1000.0][spec.model.dim() - 1]
    } else {
        0.0
    }
}

fn check(spec: &Spec, bytes: f64, nodes: f64) -> Result<()> {
    let fields = field_bytes(spec) * nodes;
    let fits_without_fields = check_memory(bytes, "").is_ok();
    check_memory(
        bytes + fields,
        &format!("a model of {} nodes", short(nodes)),
    )
    .map_err(|error| {
        if fits_without_fields {
            error.help(
                "set `output.frames` to 0 and leave out `peak_stress`: the fields need most of it",
            )
        } else {
            error
        }
        .under("mesh")
    })
}

/// Refuses a grid that is too large, before anything is allocated for it.
pub fn check_grid(spec: &Spec, mesh: &Mesh, ranks: Ranks) -> Result<()> {
    let Mesh::Grid(grid) = mesh else {
        return Ok(());
    };
    let nodes: f64 = grid.cells[..grid.kind.dim()]
        .iter()
        .map(|&cells| cells as f64 * grid.kind.order() as f64 + 1.0)
        .product();
    let state = if matches!(spec.analysis, Analysis::Explicit(_)) {
        16.0 * grid.kind.dim() as f64 * ranks.local_share()
    } else {
        200.0
    };
    check_memory(
        nodes * (state + grid.pattern().len() as f64),
        &format!("a grid of {} nodes", short(nodes)),
    )
    .map_err(|error| error.under("mesh.grid"))?;
    if nodes > u32::MAX as f64 / 2.0 {
        return Err(Error::at(
            "mesh.grid",
            format!(
                "the grid has {} nodes, above the limit of {}",
                short(nodes),
                u32::MAX / 2
            ),
        ));
    }
    // With nothing to cut, every node will carry material.
    if spec.body.is_none() && spec.voids.is_empty() {
        check(spec, nodes * state, nodes / grid.kind.order() as f64)
    } else {
        Ok(())
    }
}

/// An estimate of the bytes that the solver needs on this machine.
fn solver_bytes(model: &Model, spec: &Spec, facts: &Facts, ranks: Ranks) -> f64 {
    let body = model.body();
    let dim = facts.dim as f64;
    let band = body.cut.band.len() as f64;
    let row = 3_f64.powf(dim) * (8.0 * dim * dim + 4.0);
    let nodes = facts.nodes as f64;
    let cut = band * 150.0 * dim.powi(3);
    if matches!(spec.analysis, Analysis::Static { .. }) {
        // Nested dissection of a box of a ≤ b ≤ c nodes fills each row with some a · log (2b/a) entries.
        let mut sides: Vec<f64> = body
            .mesh
            .bounds()
            .half()
            .iter()
            .take(facts.dim)
            .copied()
            .collect();
        sides.sort_by(f64::total_cmp);
        let density = (nodes / sides.iter().product::<f64>()).powf(dim.recip());
        let fill = if facts.dim == 3 {
            300.0 * (sides[0] * density).max(1.0) * (2.0 * sides[1] / sides[0]).log2()
        } else {
            40.0 * nodes.log2()
        };
        return cut + facts.unknowns as f64 * (500.0 * dim + fill);
    }
    let driven = if spec
        .loads
        .iter()
        .any(|load| matches!(load.kind, LoadKind::Gravity(_)))
    {
        250.0 * nodes
    } else {
        0.0
    };
    let rows = if lattice_of(body).is_some() {
        2.0 * band
    } else {
        nodes
    };
    let shared = cut + rows * row + 16.0 * dim * model.space.node_count() as f64;
    shared * ranks.local_share() + driven + body.mesh.cell_count() as f64
}

/// The nodes that belong to any piece. In a grid's line with no void box ahead, that is all of them.
fn carried_nodes(body: &Body) -> usize {
    let count = |nodes: Range<usize>| nodes.filter(|&node| body.carries(node)).count();
    let Some(grid) = body.mesh.grid().filter(|grid| grid.kind.order() == 1) else {
        return (0..body.mesh.node_count())
            .into_par_iter()
            .filter(|&node| body.carries(node))
            .count();
    };
    let width = grid.lattice()[0];
    let cells = grid.cells[0] * grid.pattern().len();
    let in_line = |first: usize| match grid.cell_from(first) {
        Some(cell)
            if body.cut.fills[cell..cell + cells]
                .iter()
                .all(|&fill| fill != Fill::Void) =>
        {
            width
        }
        _ => count(first..first + width),
    };
    (0..grid.node_count() / width)
        .into_par_iter()
        .map(|line| in_line(line * width))
        .sum()
}

/// Sums over the cells that have material.
#[derive(Default)]
struct Measures {
    cells: usize,
    volume: f64,
    mass: f64,
}

fn measures(body: &Body, cells: Range<usize>) -> Measures {
    let mut sums = Measures::default();
    for cell in cells {
        let share = match body.fill(cell) {
            Fill::Void => continue,
            Fill::Whole => 1.0,
            Fill::Cut => body.cut.fractions(cell).iter().sum(),
        };
        let volume = share * body.cell_volume(cell);
        sums.cells += 1;
        sums.volume += volume;
        sums.mass += volume * body.density(PieceId::whole(cell));
    }
    sums
}

/// The footprints of a list's items, each with its name or else its key.
fn labelled<'a>(
    section: &str,
    names: impl Iterator<Item = &'a Option<String>>,
    footprints: impl Iterator<Item = Footprint>,
) -> Vec<(String, Footprint)> {
    let label = |(index, name): (usize, &Option<String>)| {
        name.clone().unwrap_or(format!("{section}.{index}"))
    };
    names.enumerate().map(label).zip(footprints).collect()
}

pub fn facts(model: &Model, spec: &Spec, ranks: Ranks) -> Result<Facts> {
    let space = &model.space;
    let body = &space.body;
    let cells = body.mesh.cell_count();
    let batch = |index: usize| measures(body, index * BATCH..cells.min((index + 1) * BATCH));
    let batches: Vec<Measures> = (0..cells.div_ceil(BATCH))
        .into_par_iter()
        .map(batch)
        .collect();
    let nodes = carried_nodes(body);
    let is_cut = |cell: &&usize| !matches!(body.cut.fractions(**cell), [only] if *only >= WHOLE);
    let has_mass = body
        .materials
        .iter()
        .all(|material| material.density.is_some());
    let support_names = spec.supports.iter().map(|support| &support.name);
    let load_names = spec.loads.iter().map(|load| &load.name);
    let mut facts = Facts {
        dim: body.dim(),
        nodes,
        elements: batches.iter().map(|batch| batch.cells).sum(),
        cut_elements: body.cut.band.iter().filter(is_cut).count(),
        min_volume_fraction: body
            .band_pieces()
            .map(|piece| body.fraction(piece))
            .fold(1.0, f64::min),
        unknowns: body.dim() * (nodes + space.phantoms.mesh_nodes.len() + space.branches.count),
        volume: batches.iter().map(|batch| batch.volume).sum(),
        mass: has_mass.then(|| batches.iter().map(|batch| batch.mass).sum()),
        regions: describe_regions(body, spec),
        supports: labelled(
            "supports",
            support_names,
            model.supports.footprints.iter().copied(),
        ),
        loads: labelled(
            "loads",
            load_names,
            model.loads.applied.iter().map(|load| load.footprint),
        ),
        columns: model.probes.names(spec),
        ..Facts::default()
    };
    let bytes = solver_bytes(model, spec, &facts, ranks);
    check(spec, bytes, nodes as f64)?;
    facts.memory = (bytes + field_bytes(spec) * nodes as f64) as u64;
    Ok(facts)
}
