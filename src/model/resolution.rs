//! Warnings about geometry that the mesh misses or is too coarse for.

use rayon::prelude::*;

use super::body::Body;
use crate::cut::{Boundary, Fill};
use crate::scenario::{Analysis, MeshSource, Spec, Stiffness};
use crate::util::text::{point, short};

/// A wall is thin if at least this share of the cut material is in cells that touch no full one.
const THIN_SHARE: f64 = 0.1;
const FULL: f64 = 0.95;

/// What the cut found of one surface.
#[derive(Clone, Copy, Default)]
struct Seen {
    /// The size of the largest element that it crosses.
    size: Option<f64>,
    /// Whether any node of those elements lies beyond it.
    removes_node: bool,
}

pub(super) fn warnings(body: &Body, spec: &Spec) -> Vec<String> {
    let mut warnings = Vec::new();
    if !matches!(spec.mesh.source, MeshSource::Conforming { .. }) {
        warnings.extend(surfaces(body, spec));
        warnings.extend(thin_wall(body, spec));
    }
    for (index, crack) in spec
        .cracks
        .iter()
        .enumerate()
        .filter(|(index, _)| body.cracks[*index].is_some())
    {
        if body
            .cells_with(|boundary| matches!(boundary, Boundary::Lip(own, _) if own == index))
            .next()
            .is_none()
        {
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
            let (seen, shape) = match boundary {
                Boundary::Lip(..) => continue,
                Boundary::Outer => (&mut outer, None),
                Boundary::Void(void) => (&mut voids[void], Some(&spec.voids[void].shape)),
            };
            if seen.size.is_none() || body.mesh.grid().is_none() {
                seen.size = Some(element.size().max(seen.size.unwrap_or(0.0)));
            }
            seen.removes_node = seen.removes_node
                || shape.is_none_or(|void| element.points().iter().any(|x| void.value(x) <= 0.0));
        }
    }
    (voids, outer)
}

fn surfaces(body: &Body, spec: &Spec) -> Vec<String> {
    let (voids, outer) = survey(body, spec);
    let voids = spec.voids.iter().zip(voids).map(|(void, seen)| {
        (
            format!("the void `{}`", void.name),
            &void.shape,
            seen,
            "it lies outside, or is too small to find",
        )
    });
    let outline = spec.body.iter().map(|shape| {
        (
            "the body".into(),
            shape,
            outer,
            "all the mesh lies inside it; check the units",
        )
    });
    let warnings = voids.chain(outline).filter_map(|(what, shape, seen, reason)| match seen.size {
        None => Some(format!("{what} has no surface in the material: {reason}")),
        Some(size) if !seen.removes_node || shape.thickness() < 0.999 * size => Some(format!(
            "{what} has a feature smaller than an element ({}), too small to resolve: its volume counts, but the \
             stiffness and the stress around it need a finer mesh",
            short(size)
        )),
        Some(_) => None,
    });
    warnings.collect()
}

/// A stiffness proportional to ε spreads a wall over its cells, which is sound only beside solid material.
fn thin_wall(body: &Body, spec: &Spec) -> Option<String> {
    if !matches!(&spec.analysis, Analysis::Explicit(explicit) if explicit.stiffness == Stiffness::Proportional)
    {
        return None;
    }
    let material = |cell: &usize| body.cut.fractions(*cell).iter().sum::<f64>();
    let is_full = |cell: &usize| body.fill(*cell) == Fill::Whole || material(cell) > FULL;
    let touches_full = |cell: usize| {
        body.mesh
            .nodes(cell)
            .iter()
            .any(|&node| body.mesh.cells_around(node).iter().any(is_full))
    };
    let thin: Vec<usize> = body
        .cut
        .band
        .par_iter()
        .copied()
        .filter(|&cell| !touches_full(cell))
        .collect();
    let [part, all] = [&thin, &body.cut.band].map(|cells| cells.iter().map(material).sum::<f64>());
    let element = body.mesh.element(
        *thin
            .get(thin.len() / 2)
            .filter(|_| part >= THIN_SHARE * all)?,
    );
    Some(format!(
        "the material near {} is hardly thicker than an element ({}), too small to resolve: its stiffness may be far \
         off. Refine the mesh, or compare with \"stiffness\": \"exact\"",
        point(&element.center(), body.dim()),
        short(element.size())
    ))
}
