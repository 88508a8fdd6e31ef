//! Which material each cell is made of.

use rayon::prelude::*;

use super::body::{Body, Material};
use super::regions::{self, passes};
use crate::cut::Fill;
use crate::material::Elasticity;
use crate::scenario::Spec;
use crate::util::text;
use crate::{Error, Point, Result};

const NONE: u16 = u16::MAX;

/// The centroid of the material in a cut cell.
fn material_point(body: &Body, cell: usize) -> Point {
    let cell_map = body.cell_map(cell);
    let simplices = body
        .cut_pieces(cell)
        .iter()
        .flat_map(|piece| &piece.simplices);
    let centers = simplices.map(|simplex| cell_map.center(simplex));
    let (moment, measure) = centers.fold((Point::zeros(), 0.0), |(x, w), c| {
        (x + c.x * c.weight, w + c.weight)
    });
    moment / measure
}

/// The materials, and each cell's; no list if one material fills the mesh.
pub(super) fn assign(body: &Body, spec: &Spec) -> Result<(Vec<Material>, Vec<u16>)> {
    if spec.materials.len() >= NONE as usize {
        return Err(Error::at(
            "materials",
            format!("there are more than the limit of {} materials", NONE - 1),
        ));
    }
    let materials = spec.materials.iter().map(|m| Material {
        elasticity: Elasticity::new(spec.model, m.young, m.poisson),
        density: m.density,
    });
    if matches!(&spec.materials[..], [only] if only.region.on.is_empty() && only.region.condition.is_none())
    {
        return Ok((materials.collect(), Vec::new()));
    }
    let mut of = vec![NONE; body.mesh.cell_count()];
    let mut fallbacks = Vec::new();
    for (index, material) in spec.materials.iter().enumerate() {
        let key = format!("materials.{index}");
        let region = &material.region;
        let named = regions::cells(body, spec, region, &key)?;
        let inside = |&cell: &usize| {
            region.condition.is_none() || passes(region, &body.mesh.element(cell).center())
        };
        fallbacks.extend(
            named
                .iter()
                .filter(|&&cell| body.fill(cell) == Fill::Cut)
                .map(|&cell| (cell, index)),
        );
        let cells: Vec<usize> = named.into_par_iter().filter(inside).collect();
        if cells.is_empty() {
            return Err(regions::nothing(region, &key, "element"));
        }
        for cell in cells {
            of[cell] = index as u16;
        }
    }
    // The centre of a cut cell may lie in a void, where no material applies.
    for (cell, index) in fallbacks.into_iter().rev() {
        if of[cell] == NONE && passes(&spec.materials[index].region, &material_point(body, cell)) {
            of[cell] = index as u16;
        }
    }
    if let Some(cell) =
        (0..of.len()).find(|&cell| of[cell] == NONE && body.fill(cell) != Fill::Void)
    {
        let at = text::point(&body.mesh.element(cell).center(), body.dim());
        return Err(
            Error::at("materials", format!("the element at {at} has no material"))
                .help("list first a material with no `on` and no `where`"),
        );
    }
    // A void cell's material counts only in the uncut time step: give it one that is in use.
    let used = of.iter().copied().min().unwrap_or(0);
    for material in of.iter_mut().filter(|material| **material == NONE) {
        *material = used;
    }
    Ok((materials.collect(), of))
}
