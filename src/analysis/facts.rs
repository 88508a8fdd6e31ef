//! The counts and measures of a model.

use std::ops::Range;

use rayon::prelude::*;

use super::needs;
use super::records::{Facts, Footprint};
use crate::model::{Body, Model, PieceId, describe_regions};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Analysis, Spec};
use crate::util::subset::push_joined;
use crate::{Point, Result};

/// A cell with less than this share missing is whole.
const WHOLE: f64 = 1.0 - 1e-9;

/// The cells that one task measures. The sums do not depend on the threads.
const BATCH: usize = 4096;

/// Sums over the cells that have material.
#[derive(Default)]
struct Measures {
    cells: usize,
    volume: f64,
    mass: f64,
}

fn measures(body: &Body, cells: Range<usize>) -> Measures {
    let mut sums = Measures::default();
    for cell in body.cut.fills.filled_runs(cells).flatten() {
        let share = match body.cut.fractions(cell) {
            [] => 1.0,
            fractions => fractions.iter().sum(),
        };
        let volume = share * body.cell_volume(cell);
        sums.cells += 1;
        sums.volume += volume;
        if body.is_mixed(cell) {
            sums.mass += body
                .pieces(cell)
                .map(|piece| body.volume(piece) * body.density(piece))
                .sum::<f64>();
        } else {
            sums.mass += volume * body.density(PieceId::whole(cell));
        }
    }
    sums
}

/// The measures of each batch that has material.
fn measures_in_batches(body: &Body) -> Vec<Measures> {
    let runs = body.cut.fills.filled_runs(0..body.mesh.cell_count());
    let batches = runs.map(|run| run.start / BATCH..run.end.div_ceil(BATCH));
    let batches = batches
        .fold(Vec::new(), push_joined)
        .into_par_iter()
        .flatten();
    batches
        .map(|index| measures(body, index * BATCH..(index + 1) * BATCH))
        .collect()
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

/// At the times of statics, or at a few of a motion.
fn held_heat(model: &Model, spec: &Spec) -> Result<f64> {
    const SHARES: [f64; 5] = [0.0, 0.13, 0.38, 0.71, 1.0];
    let times = match &spec.analysis {
        Analysis::Static { times, .. } => times.clone(),
        moving => SHARES
            .map(|share| share * moving.end_time().unwrap_or(0.0))
            .into(),
    };
    let mut greatest = 0.0_f64;
    for time in times {
        greatest = greatest.max(model.thermal_energy(time, |_| Point::zeros())?);
    }
    Ok(greatest)
}

pub fn facts(model: &Model, spec: &Spec, ranks: Ranks) -> Result<Facts> {
    let space = &model.space;
    let body = &space.body;
    let batches = measures_in_batches(body);
    let nodes: usize = body.carriers().iter().map(Range::len).sum();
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
        held_heat: held_heat(model, spec)?,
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
        inclusions: body.inclusion_volumes(),
        columns: model.probes.names(spec),
        ..Facts::default()
    };
    (facts.memory, facts.disk) = needs::estimate(model, spec, &facts, ranks)?;
    Ok(facts)
}
