//! Which material each piece is made of. A region gives a cell the one at its centre; an inclusion has pieces of its own.

use rayon::prelude::*;

use super::body::Body;
use super::regions::{self, passes};
use crate::cut::Fill;
use crate::geometry::Shape;
use crate::material::{Elasticity, Law, Material};
use crate::scenario::{self, Spec};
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

/// Gives an inclusion the whole cells that lie in it.
fn fill_whole_cells(body: &Body, shape: &Shape, index: u16, material_of: &mut [u16]) {
    material_of
        .par_iter_mut()
        .enumerate()
        .for_each(|(cell, material)| {
            if body.fill(cell) == Fill::Whole
                && shape.value(&body.mesh.element(cell).center()) < 0.0
            {
                *material = index;
            }
        });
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

fn material_of_cells(body: &Body, spec: &Spec) -> Result<Vec<u16>> {
    // A later material replaces an earlier one.
    let mut material_of = vec![NONE; body.mesh.cell_count()];
    let mut candidates = Vec::new();
    for (index, material) in spec.materials.iter().enumerate() {
        if let Some(shape) = &material.shape {
            fill_whole_cells(body, shape, index as u16, &mut material_of);
            continue;
        }
        let key = format!("materials.{index}");
        let region = &material.region;
        let named = regions::cells(body, spec, region, &key)?;
        let cut = named.iter().filter(|&&cell| body.fill(cell) == Fill::Cut);
        candidates.extend(cut.map(|&cell| (cell, index)));
        let is_inside = |&cell: &usize| {
            !region.is_narrowed() || passes(region, &body.mesh.element(cell).center())
        };
        let cells: Vec<usize> = named.into_par_iter().filter(is_inside).collect();
        if cells.is_empty() {
            return Err(regions::nothing(region, &key, "element"));
        }
        for cell in cells {
            material_of[cell] = index as u16;
        }
    }

    // The centre of a cut cell may lie in a void, where no material applies.
    for (cell, index) in candidates.into_iter().rev() {
        if material_of[cell] == NONE && passes(&spec.materials[index].region, &centroid(body, cell))
        {
            material_of[cell] = index as u16;
        }
    }
    for &cell in &body.cut.band {
        if material_of[cell] == NONE {
            material_of[cell] = first_phase(body, cell).unwrap_or(NONE);
        }
    }
    let is_bare = |&cell: &usize| material_of[cell] == NONE && body.fill(cell) != Fill::Void;
    if let Some(cell) = (0..material_of.len()).find(is_bare) {
        let at = text::point(&body.mesh.element(cell).center(), body.dim());
        return Err(
            Error::at("materials", format!("the element at {at} has no material"))
                .help("list first a material with no `on` and no `where`, and no `shape`"),
        );
    }

    // A void cell's material counts only in the uncut time step: give it one that is in use.
    let used = material_of.iter().copied().min().unwrap_or(0);
    for material in material_of.iter_mut().filter(|material| **material == NONE) {
        *material = used;
    }
    Ok(material_of)
}
