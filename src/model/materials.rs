//! Which material each cell is made of.

use rayon::prelude::*;

use super::body::{Body, Medium};
use super::regions::{self, passes};
use crate::cut::Fill;
use crate::element::Elasticity;
use crate::scenario::Spec;
use crate::{Error, Point, Result, text};

const NONE: u16 = u16::MAX;

/// The centroid of the material in a cut cell.
fn material_point(body: &Body, cell: usize) -> Point {
    let (sampler, simplices) = (body.sampler(cell), body.cut_pieces(cell).iter().flat_map(|piece| &piece.simplices));
    let centers = simplices.map(|simplex| sampler.center(simplex));
    let (moment, measure) = centers.fold((Point::zeros(), 0.0), |(x, w), c| (x + c.x * c.weight, w + c.weight));
    moment / measure
}

/// The media, and each cell's; no list if one medium fills the mesh.
pub(super) fn assign(body: &Body, spec: &Spec) -> Result<(Vec<Medium>, Vec<u16>)> {
    if spec.materials.len() >= NONE as usize {
        return Err(Error::at("materials", format!("there are more than the limit of {} materials", NONE - 1)));
    }
    let media = spec
        .materials
        .iter()
        .map(|m| Medium { elasticity: Elasticity::new(spec.model, m.young, m.poisson), density: m.density });
    if matches!(&spec.materials[..], [only] if only.region.on.is_empty() && only.region.condition.is_none()) {
        return Ok((media.collect(), Vec::new()));
    }
    let (mut of, mut fallbacks) = (vec![NONE; body.mesh.cell_count()], Vec::new());
    for (index, material) in spec.materials.iter().enumerate() {
        let (key, region) = (format!("materials.{index}"), &material.region);
        let named = regions::cells(body, spec, region, &key)?;
        let inside = |&cell: &usize| region.condition.is_none() || passes(region, &body.mesh.element(cell).center());
        fallbacks.extend(named.iter().filter(|&&cell| body.fill(cell) == Fill::Cut).map(|&cell| (cell, index)));
        let cells: Vec<usize> = named.into_par_iter().filter(inside).collect();
        if cells.is_empty() {
            return Err(regions::nothing(region, &key, "element"));
        }
        cells.into_iter().for_each(|cell| of[cell] = index as u16);
    }
    // The centre of a cut cell may lie in a void, where no material applies.
    for (cell, index) in fallbacks.into_iter().rev() {
        if of[cell] == NONE && passes(&spec.materials[index].region, &material_point(body, cell)) {
            of[cell] = index as u16;
        }
    }
    if let Some(cell) = (0..of.len()).find(|&cell| of[cell] == NONE && body.fill(cell) != Fill::Void) {
        let at = text::point(&body.mesh.element(cell).center(), body.dim());
        return Err(Error::at("materials", format!("the element at {at} has no material"))
            .help("list first a material with no `on` and no `where`"));
    }
    // A void cell's medium counts only in the uncut time step: give it one that is in use.
    let used = of.iter().copied().min().unwrap_or(0);
    of.iter_mut().filter(|medium| **medium == NONE).for_each(|medium| *medium = used);
    Ok((media.collect(), of))
}
