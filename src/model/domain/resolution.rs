//! Warnings about geometry that the mesh misses or is too coarse for.

use rayon::prelude::*;

use super::body::Body;
use super::coarseness::thin_web;
use crate::cut::{Boundary, Fill};
use crate::geometry::Shape;
use crate::scenario::{MeshSource, Spec, Stiffness};
use crate::util::text::{point, short};

/// A wall is thin if at least this share of the cut material is in cells that touch no full one.
const THIN_SHARE: f64 = 0.1;

/// A cell with more than this share of material is full.
const FULL: f64 = 0.95;

/// A feature of just an element's size, but for rounding, is resolved.
const ONE_ELEMENT: f64 = 0.999;

/// What the cut found of one surface.
#[derive(Clone, Copy, Default)]
struct Seen {
    /// The size of the largest element that it crosses.
    size: Option<f64>,
    /// Whether any node of those elements lies beyond it.
    removes_node: bool,
}

pub fn warnings(body: &Body, spec: &Spec, stiffness: Stiffness) -> Vec<String> {
    let mut warnings = Vec::new();
    if !matches!(spec.mesh.source, MeshSource::Conforming { .. }) {
        warnings.extend(surfaces(body, spec));
        let wall = (stiffness == Stiffness::Proportional)
            .then(|| thin_wall(body))
            .flatten();
        warnings.extend(wall.or_else(|| thin_web(body, stiffness)));
    }
    for (index, crack) in spec.cracks.iter().enumerate() {
        let is_own_lip = |boundary| matches!(boundary, Boundary::Lip(owner, _) if owner == index);
        if body.cracks[index].is_some() && body.cells_with(is_own_lip).next().is_none() {
            warnings.push(format!(
                "the crack `{}` misses the body, and has no effect",
                crack.name
            ));
        }
    }
    warnings
}

/// What the cut found of each void, and of the body.
fn survey(body: &Body, spec: &Spec) -> (Vec<Seen>, Seen) {
    let mut voids = vec![Seen::default(); spec.voids.len()];
    let mut outer = Seen::default();
    for &cell in &body.cut.band {
        let element = body.mesh.element(cell);
        for &boundary in body.cut.boundaries(cell) {
            let (seen, void) = match boundary {
                Boundary::Lip(..) => continue,
                Boundary::Outer => (&mut outer, None),
                Boundary::Void(void) => (&mut voids[void], Some(&spec.voids[void].shape)),
            };
            if seen.size.is_none() || body.mesh.grid().is_none() {
                seen.size = Some(element.size().max(seen.size.unwrap_or(0.0)));
            }
            if !seen.removes_node {
                seen.removes_node =
                    void.is_none_or(|void| element.points().iter().any(|x| void.value(x) <= 0.0));
            }
        }
    }
    (voids, outer)
}

impl Seen {
    /// `reason` says why a shape may have no surface.
    fn warning(&self, what: &str, shape: &Shape, reason: &str) -> Option<String> {
        let Some(size) = self.size else {
            return Some(format!("{what} has no surface in the material: {reason}"));
        };
        if self.removes_node && shape.thickness() >= ONE_ELEMENT * size {
            return None;
        }
        Some(format!(
            "{what} has a feature smaller than an element ({}), too small to resolve: its volume \
             counts, but the stiffness and the stress around it need a finer mesh",
            short(size)
        ))
    }
}

fn surfaces(body: &Body, spec: &Spec) -> Vec<String> {
    let (voids, outer) = survey(body, spec);
    let mut warnings = Vec::new();
    for (void, seen) in spec.voids.iter().zip(voids) {
        let what = format!("the void `{}`", void.name);
        warnings.extend(seen.warning(
            &what,
            &void.shape,
            "it lies outside, or is too small to find",
        ));
    }
    if let Some(shape) = &spec.body {
        warnings.extend(outer.warning(
            "the body",
            shape,
            "all the mesh lies inside it; check the units",
        ));
    }
    warnings
}

/// The share of a cut cell that is material.
fn filled_share(body: &Body, cell: usize) -> f64 {
    body.cut.fractions(cell).iter().sum()
}

fn touches_full_cell(body: &Body, cell: usize) -> bool {
    let mut around = body
        .mesh
        .nodes(cell)
        .into_iter()
        .flat_map(|node| body.mesh.cells_around(node));
    around.any(|other| body.fill(other) == Fill::Whole || filled_share(body, other) > FULL)
}

/// A stiffness proportional to ε spreads a wall over its cells, which is sound only beside solid material.
fn thin_wall(body: &Body) -> Option<String> {
    let band = &body.cut.band;
    let thin: Vec<usize> = band
        .par_iter()
        .copied()
        .filter(|&cell| !touches_full_cell(body, cell))
        .collect();
    let material_in =
        |cells: &[usize]| -> f64 { cells.iter().map(|&cell| filled_share(body, cell)).sum() };
    if thin.is_empty() || material_in(&thin) < THIN_SHARE * material_in(band) {
        return None;
    }
    let element = body.mesh.element(thin[thin.len() / 2]);
    Some(format!(
        "the material near {} is hardly thicker than an element ({}), too small to resolve: its \
         stiffness may be far off. Refine the mesh, or use quadratic elements",
        point(&element.center(), body.dim()),
        short(element.size())
    ))
}
