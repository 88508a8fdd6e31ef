//! Which material each piece is made of. A region gives a cell the one at its centre; an inclusion has pieces of its own.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::body::Body;
use super::regions::{self, passes};
use crate::cut::Fill;
use crate::geometry::Shape;
use crate::material::{Elasticity, Law, Material, ModelKind};
use crate::scenario::{self, Spec};
use crate::util::runs::Runs;
use crate::util::subset::{Subset, ranges_where};
use crate::util::text;
use crate::{Error, Point, Result};

const NONE: u16 = u16::MAX;

/// The greatest share of a cell that inclusions may leave with no material.
const POCKET: f64 = 0.5;

pub fn assign(body: &mut Body, spec: &Spec) -> Result<()> {
    if spec.materials.len() >= NONE.into() {
        return Err(Error::at(
            "materials",
            format!("there are more than the limit of {} materials", NONE - 1),
        ));
    }
    body.materials = spec
        .materials
        .iter()
        .map(|given| material(spec, given))
        .collect();
    let fills_all = matches!(&spec.materials[..], [only] if only.shape.is_none() && only.region.on.is_empty() && !only.region.is_narrowed());
    if !fills_all {
        body.material_of = material_of_cells(body, spec)?;
    }
    check_inclusions(body)?;
    Ok(())
}

fn check_inclusions(body: &Body) -> Result<()> {
    match body.inclusion_volumes().into_iter().find(|&(_, volume)| volume <= 0.0) {
Some((index, _)) => Err(Error::at(format!("materials.{index}.shape"), "no material lies in this shape")
.help("check its position and its units; and list it after the material around it, since later entries override earlier ones")),
None => Ok(()),
}
}

/// The whole cells that lie in an inclusion.
fn whole_cells_in(body: &Body, shape: &Shape) -> Vec<Range<usize>> {
    let runs = body.cut.fills.runs(0..body.mesh.cell_count());
    let whole: Vec<_> = runs
        .filter_map(|(run, fill)| (fill == Fill::Whole).then_some(run))
        .collect();
    ranges_where(&whole, |cell| {
        shape.value(&body.mesh.element(cell).center()) < 0.0
    })
}

/// The first phase in a cut cell, if inclusions hold most of its material. It fills the small pockets that the
/// phases of an image leave where three of them meet.
fn first_phase(body: &Body, cell: usize) -> Option<u16> {
    let in_phases = body
        .pieces(cell)
        .filter(|&piece| body.phase(piece).is_some());
    let held: f64 = in_phases.map(|piece| body.fraction(piece)).sum();
    let all: f64 = body.cut.fractions(cell).iter().sum();
    let phases = body.pieces(cell).filter_map(|piece| body.phase(piece));
    phases.min().filter(|_| all - held < POCKET)
}

fn material(spec: &Spec, given: &scenario::Material) -> Material {
    let elasticity = Elasticity::new(spec.model, given.young, given.poisson);
    Material {
        law: Law::Elastic(elasticity),
        density: given.density,
    }
}

/// The centroid of the material in a cut cell.
fn centroid(body: &Body, cell: usize) -> Point {
    let cell_map = body.cell_map(cell);
    let mut moment = Point::zeros();
    let mut measure = 0.0;
    for simplex in body
        .cut_pieces(cell)
        .iter()
        .flat_map(|piece| &piece.simplices)
    {
        let center = cell_map.center(simplex);
        moment += center.x * center.weight;
        measure += center.weight;
    }
    moment / measure
}

/// Whether the cells of the voids are given materials too.
#[derive(Clone, Copy, PartialEq)]
enum Voids {
    Skipped,
    Included,
}

/// The cells of a material's region, by their centres.
fn cells_in_region(
    body: &Body,
    spec: &Spec,
    index: usize,
    voids: Voids,
) -> Result<Vec<Range<usize>>> {
    let key = format!("materials.{index}");
    let region = &spec.materials[index].region;
    let mut cells = regions::cells(body, spec, region, &key)?;
    if region.is_narrowed() {
        if voids == Voids::Skipped {
            let filled = |run| body.cut.fills.filled_runs(run);
            cells = cells.into_iter().flat_map(filled).collect();
        }
        cells = ranges_where(&cells, |cell| {
            passes(region, &body.mesh.element(cell).center())
        });
    }
    if cells.is_empty() {
        return Err(regions::nothing(region, &key, "element"));
    }
    Ok(cells)
}

/// The material at the centre of each cell. A later one replaces an earlier one.
fn at_centers(body: &Body, spec: &Spec, voids: Voids) -> Result<Runs<u16>> {
    let mut material_of = Runs::uniform(body.mesh.cell_count(), NONE);
    for (index, material) in spec.materials.iter().enumerate() {
        let cells = match &material.shape {
            Some(shape) => whole_cells_in(body, shape),
            None => cells_in_region(body, spec, index, voids)?,
        };
        material_of = material_of.overlaid(cells.into_iter().map(|run| (run, index as u16)));
    }
    Ok(material_of)
}

/// The same without a look at the voids, if that changes nothing. A void cell's material counts only in the uncut time
/// step, where a grid of equal cells needs each material once.
fn at_filled_centers(body: &Body, spec: &Spec) -> Option<Runs<u16>> {
    if body.mesh.grid().is_none() || body.kind == ModelKind::Axisymmetric {
        return None;
    }
    let material_of = at_centers(body, spec, Voids::Skipped).ok()?;
    let filled = body.cut.fills.filled_runs(0..body.mesh.cell_count());
    let runs = filled.flat_map(|run| material_of.runs(run));
    let used: FxHashSet<u16> = runs.map(|(_, material)| material).collect();
    let mut materials = spec.materials.iter().zip(0..);
    materials
        .all(|(material, index)| material.shape.is_some() || used.contains(&index))
        .then_some(material_of)
}

/// The centre of a cut cell may lie in a void, where no material applies. It then takes the one at its centroid.
fn with_centroids(body: &Body, spec: &Spec, material_of: &Runs<u16>) -> Result<Runs<u16>> {
    let mut named = Vec::new();
    for (material, index) in spec.materials.iter().zip(0_u16..) {
        if material.shape.is_none() {
            let cells = regions::cells(body, spec, &material.region, "materials")?;
            named.push((
                index,
                &material.region,
                Subset::new(material_of.len(), cells),
            ));
        }
    }
    let at_centroid = |cell: usize| {
        let (index, ..) = named.iter().rfind(|(_, region, cells)| {
            cells.place(cell).is_some() && passes(region, &centroid(body, cell))
        })?;
        Some(*index)
    };
    let found = |cell: usize| {
        let material = at_centroid(cell).or_else(|| first_phase(body, cell))?;
        Some((cell..cell + 1, material))
    };
    let band = body.cut.band.iter().copied();
    let bare = band.filter(|&cell| material_of[cell] == NONE);
    Ok(material_of.overlaid(bare.filter_map(found)))
}

fn material_of_cells(body: &Body, spec: &Spec) -> Result<Runs<u16>> {
    let by_centers = match at_filled_centers(body, spec) {
        Some(material_of) => material_of,
        None => at_centers(body, spec, Voids::Included)?,
    };
    let material_of = with_centroids(body, spec, &by_centers)?;

    let filled = body.cut.fills.filled_runs(0..body.mesh.cell_count());
    let mut runs = filled.flat_map(|run| material_of.runs(run));
    if let Some((bare, _)) = runs.find(|&(_, material)| material == NONE) {
        let at = text::point(&body.mesh.element(bare.start).center(), body.dim());
        return Err(
            Error::at("materials", format!("the element at {at} has no material"))
                .help("list first a material with no `on` and no `where`, and no `shape`"),
        );
    }

    // The voids that are left get a material that is in use.
    let used = material_of.values().iter().copied().min().unwrap_or(0);
    Ok(material_of.replaced(NONE, used))
}
