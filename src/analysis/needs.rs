//! The memory and the disk space that a run will need.
//!
//! What is large is counted, or sampled: the simplices of the cut, the entries of K and of its factor, and the points of
//! the field mesh. The bytes for each are those of its type, or are fitted to the peaks that `scripts/measure_memory.py` prints.

use super::field::FieldSize;
use super::records::Facts;
use crate::element::ElementKind;
use crate::explicit::{bricks_of, lattice_of, lone_cells};
use crate::mesh::{Grid, Mesh};
use crate::modal::Modes;
use crate::model::{Body, Model};
use crate::nonlinear::cell_bytes;
use crate::parallel::ranks::Ranks;
use crate::scenario::{Analysis, LoadKind, Spec, Stiffness};
use crate::statics::{SolverKind, choose_solver};
use crate::util::limits::check_memory;
use crate::util::text::short;
use crate::{Error, Point, Result};

/// The cut cells, and the nodes, that stand for all of them.
const SAMPLES: usize = 512;

/// The steps of a sequence that fills a cube evenly: the inverse powers of the root of x⁴ = x + 1.
const SPREAD_STEPS: [f64; 3] = [0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9];

/// The program itself, and the canvases of its pictures.
const PROGRAM_BYTES: f64 = 14e6;
const PICTURE_BYTES: f64 = 10e6;

/// For each cut cell, beside its pieces.
const CUT_CELL_BYTES: f64 = 400.0;

/// For each node that gravity or another body force drives.
const DRIVEN_NODE_BYTES: f64 = 250.0;

/// In statics: for each entry of K, with its copy and its pattern; and for each unknown.
const ENTRY_BYTES: f64 = 24.0;
const UNKNOWN_BYTES: f64 = 300.0;

/// The same for the iterative solver, with its coarse levels; and for each unknown of the mesh, with material or not.
const STORED_ENTRY_BYTES: f64 = 8.5;
const LEVELS_BYTES: f64 = 330.0;
const VECTOR_BYTES: f64 = 130.0;

/// For each point of the field mesh, and for each element: the recovery, and the frames on their way to the file.
const POINT_BYTES: f64 = 500.0;
const ELEMENT_BYTES: f64 = 350.0;

/// For each node that is listed, not on a lattice, in one to three dimensions: its state, its place and its set-up.
const LISTED_NODE_BYTES: [f64; 3] = [100.0, 100.0, 600.0];

/// The same for listed bricks; and for each of their cut pieces that has numbers of its own.
const BRICK_NODE_BYTES: f64 = 220.0;
const BRICK_PIECE_BYTES: f64 = 1700.0;

/// For each node of a nonlinear run: its state, and its forces in the blocks that have it.
const NONLINEAR_NODE_BYTES: f64 = 160.0;

/// On disk: a point's compressed fields in one frame, in one to three dimensions; a number in a CSV file; the plots and the report.
const FRAME_POINT_BYTES: [f64; 3] = [14.0, 28.0, 45.0];
const NUMBER_BYTES: f64 = 22.0;
const REPORT_BYTES: f64 = 2e6;

fn field_bytes(spec: &Spec, points: f64, elements: f64) -> f64 {
    if spec.output.frames > 0 || spec.output.peak_stress {
        POINT_BYTES * points + ELEMENT_BYTES * elements
    } else {
        0.0
    }
}

fn check(solver: f64, fields: f64, nodes: f64) -> Result<()> {
    let fits_without_fields = check_memory(solver, "").is_ok();
    check_memory(
        solver + fields,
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

/// Whether the solver stores only the nodes that carry material.
fn skips_voids(spec: &Spec) -> bool {
    let has_moving_lips = spec.has_growth() || spec.cracks.iter().any(|crack| crack.contact);
    spec.analysis.is_explicit() && !spec.is_nonlinear() && !has_moving_lips
}

/// About the share of a grid's nodes that the solver will store, from points that are spread evenly over its box.
fn stored_share(spec: &Spec, grid: &Grid) -> f64 {
    if !skips_voids(spec) {
        return 1.0;
    }
    let point = |index: usize| {
        let shares = Point::from(SPREAD_STEPS).map(|step| (0.5 + step * index as f64).fract());
        grid.min + (grid.max - grid.min).component_mul(&shares)
    };
    let is_material = |x: &Point| {
        spec.body.iter().all(|body| body.value(x) <= 0.0)
            && spec.voids.iter().all(|void| void.shape.value(x) >= 0.0)
    };
    (0..SAMPLES).map(point).filter(is_material).count() as f64 / SAMPLES as f64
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
        nodes * state * stored_share(spec, grid),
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
    let mesh_cells = grid.cell_count() as f64;
    // With nothing to cut, every node will carry material.
    if spec.body.is_none() && spec.voids.is_empty() {
        check(nodes * state, field_bytes(spec, nodes, mesh_cells), nodes)
    } else {
        Ok(())
    }
}

/// Places among `count` that are spread evenly, by the golden ratio, so that no period of a grid biases them.
fn sampled(count: usize) -> impl Iterator<Item = usize> {
    let golden = (5_f64.sqrt() - 1.0) / 2.0;
    (0..count.min(SAMPLES)).map(move |index| {
        if count <= SAMPLES {
            index
        } else {
            ((index as f64 * golden).fract() * count as f64) as usize
        }
    })
}

fn sampled_cut_cells(body: &Body) -> Vec<usize> {
    let band = &body.cut.band;
    sampled(band.len()).map(|index| band[index]).collect()
}

/// The pieces of the cut cells.
fn cut_bytes(body: &Body) -> f64 {
    let cells = sampled_cut_cells(body);
    let pieces = cells
        .iter()
        .flat_map(|&cell| body.cut.pieces(&body.mesh, cell));
    let bytes: usize = pieces.map(|piece| piece.bytes()).sum();
    body.cut.band.len() as f64 * (CUT_CELL_BYTES + bytes as f64 / cells.len().max(1) as f64)
}

/// The mean number of nodes that a node shares a cell with.
fn neighbours(body: &Body) -> f64 {
    let mesh = &body.mesh;
    let of_node = |node: usize| {
        let mut nodes: Vec<usize> = mesh
            .cells_around(node)
            .into_iter()
            .flat_map(|cell| mesh.nodes(cell))
            .collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes.len()
    };
    let counts: Vec<usize> = sampled(mesh.node_count())
        .map(of_node)
        .filter(|&count| count > 0)
        .collect();
    counts.iter().sum::<usize>() as f64 / counts.len().max(1) as f64
}

/// The mesh, and the STL files and scans.
fn input_bytes(body: &Body, spec: &Spec) -> f64 {
    let shapes = spec
        .body
        .iter()
        .chain(spec.voids.iter().map(|void| &void.shape));
    let of_shapes: usize = shapes.map(|shape| shape.bytes()).sum();
    let mesh = &body.mesh;
    let of_cell = match mesh.grid() {
        Some(_) => 0,
        None => 100 + 24 * mesh.kind(0).node_count(),
    };
    (of_shapes + of_cell * mesh.cell_count()) as f64
}

fn static_bytes(body: &Body, spec: &Spec, facts: &Facts) -> f64 {
    let unknowns = facts.unknowns as f64;
    let per_node = unknowns / facts.nodes as f64;
    let entries = unknowns * per_node * neighbours(body);
    let of_mesh = (facts.dim * body.mesh.node_count()) as f64;
    let choice = choose_solver(body, &spec.analysis);
    let solver = match choice.kind {
        SolverKind::Direct => {
            UNKNOWN_BYTES * unknowns + ENTRY_BYTES * entries + choice.factor_bytes
        }
        SolverKind::Iterative => {
            // The rows that only the whole cells of a grid make share their values.
            let band = body.cut.band.len() as f64 / facts.elements as f64;
            let stored = if body.mesh.grid().is_some() {
                (2.0 * band).min(1.0)
            } else {
                1.0
            };
            STORED_ENTRY_BYTES * stored * entries + LEVELS_BYTES * unknowns + VECTOR_BYTES * of_mesh
        }
    };
    match &spec.analysis {
        Analysis::Modal(modal) => {
            solver + Modes::bytes(modal.count.min(facts.unknowns), unknowns, of_mesh)
        }
        _ => solver,
    }
}

/// The state, and the parts of K that the kernels store.
fn explicit_bytes(model: &Model, spec: &Spec, facts: &Facts) -> f64 {
    let body = model.body();
    let kind = body.mesh.kind(0);
    let dim = facts.dim as f64;
    let nodes = facts.nodes as f64;
    let band = body.cut.band.len() as f64;
    let row = neighbours(body) * (8.0 * dim * dim + 4.0);

    // A fitted piece keeps a folded rule of points and weights.
    let is_fitted = kind.order() == 2 || model.space.stiffness == Stiffness::Enhanced;
    let is_exact = model.space.stiffness == Stiffness::Exact;
    let rule = 32.0 * (2.0 * kind.order() as f64 + 1.0).powf(dim);
    let fitted = band * rule * f64::from(is_fitted || is_exact);
    if spec.is_nonlinear() {
        return NONLINEAR_NODE_BYTES * nodes + cell_bytes(spec, kind) * facts.elements as f64;
    }
    let kernels = if let Some(grid) = lattice_of(&model.space) {
        // Bricks that are cut alike share their stencils.
        let unshared = if kind == ElementKind::Hex8 {
            lone_cells(body, grid) as f64
        } else {
            band
        };
        let rows = 2.0 * unshared / grid.pattern().len() as f64;
        let stored = if skips_voids(spec) {
            facts.unknowns
        } else {
            facts.dim * model.space.node_count()
        };
        rows.min(nodes) * row + 16.0 * stored as f64
    } else if bricks_of(body).is_some() {
        nodes * BRICK_NODE_BYTES + f64::from(is_fitted || is_exact) * band * BRICK_PIECE_BYTES
    } else {
        nodes * (LISTED_NODE_BYTES[facts.dim - 1] + row / 2.0)
    };
    let has_gravity = spec
        .loads
        .iter()
        .any(|load| matches!(load.kind, LoadKind::Gravity(_)));
    kernels + fitted + f64::from(has_gravity) * DRIVEN_NODE_BYTES * nodes
}

/// The result files, and an explicit run's checkpoint.
fn disk_bytes(spec: &Spec, facts: &Facts, field: FieldSize) -> f64 {
    let output = &spec.output;
    let (frames, rows, checkpoint) = match &spec.analysis {
        Analysis::Explicit(_) => (output.frames, output.samples, 16 * facts.unknowns),
        Analysis::Static {
            fatigue: Some(_), ..
        } => (output.frames, output.frames, 0),
        Analysis::Static { times, .. } => (output.frames.min(times.len()), times.len(), 0),
        Analysis::Modal(modal) if modal.end_time.is_some() => (output.frames, output.samples, 0),
        Analysis::Modal(modal) => (modal.count * output.frames.min(1), modal.count, 0),
    };
    let of_point = FRAME_POINT_BYTES[facts.dim - 1] + 4.0 * f64::from(output.peak_stress);
    let mesh = 6.0 * field.points + field.cells + field.connectivity;
    let meshes = if spec.has_growth() {
        frames
    } else {
        frames.min(1)
    };
    let fields = meshes as f64 * mesh + frames as f64 * of_point * field.points;
    let tables = NUMBER_BYTES * rows as f64 * (facts.columns.len() + 6) as f64;
    fields + tables + checkpoint as f64 + f64::from(output.plots) * REPORT_BYTES
}

/// The bytes of memory on this machine, and those of disk. Refuses a model that the memory cannot hold.
pub fn estimate(model: &Model, spec: &Spec, facts: &Facts, ranks: Ranks) -> Result<(u64, u64)> {
    let body = model.body();
    let solver = match spec.analysis {
        Analysis::Explicit(_) => {
            (cut_bytes(body) + explicit_bytes(model, spec, facts)) * ranks.local_share()
        }
        Analysis::Static { .. } | Analysis::Modal(_) => {
            cut_bytes(body) + static_bytes(body, spec, facts)
        }
    };
    let solver = solver
        + input_bytes(body, spec)
        + PROGRAM_BYTES
        + f64::from(spec.output.plots) * PICTURE_BYTES;
    let has_fields = spec.output.frames > 0 || spec.output.peak_stress;
    let sample = if has_fields {
        sampled_cut_cells(body)
    } else {
        Vec::new()
    };
    let field = FieldSize::estimate(&model.space, facts, &sample);
    let fields = field_bytes(spec, field.points, facts.elements as f64);
    check(solver, fields, facts.nodes as f64)?;
    Ok((
        (solver + fields) as u64,
        disk_bytes(spec, facts, field) as u64,
    ))
}
