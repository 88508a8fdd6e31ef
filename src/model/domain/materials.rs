//! Which material each piece is made of. All the pieces of a cell take the one at the cell's centre.

use rayon::prelude::*;

use super::body::Body;
use super::regions::{self, passes};
use crate::cut::Fill;
use crate::material::{Elasticity, Law, Material};
use crate::scenario::{self, Spec};
use crate::util::text;
use crate::{Error, Point, Result};

const NONE: u16 = u16::MAX;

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
    let fills_all = matches!(&spec.materials[..], [only] if only.region.on.is_empty() && !only.region.is_narrowed());
    if !fills_all {
        body.material_of = material_of_cells(body, spec)?;
    }
    Ok(())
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
    let is_bare = |&cell: &usize| material_of[cell] == NONE && body.fill(cell) != Fill::Void;
    if let Some(cell) = (0..material_of.len()).find(is_bare) {
        let at = text::point(&body.mesh.element(cell).center(), body.dim());
        return Err(
            Error::at("materials", format!("the element at {at} has no material"))
                .help("list first a material with no `on` and no `where`"),
        );
    }

    // A void cell's material counts only in the uncut time step: give it one that is in use.
    let used = material_of.iter().copied().min().unwrap_or(0);
    for material in material_of.iter_mut().filter(|material| **material == NONE) {
        *material = used;
    }
    Ok(material_of)
}
