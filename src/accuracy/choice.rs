//! The first grid of a scenario that leaves its box, its element or its size to cutwave.

use super::survey::Survey;
use crate::element::ElementKind;
use crate::geometry::{CrackShape, Shape};
use crate::scenario::{
    Analysis, Crack, CrackSource, MeshSource, OpenGrid, Refine, Spacing, Spec, Stiffness,
};
use crate::{Point, Result};

/// The first size of a quadratic cell, over the part's mean thickness. That is less than a wall's, whose edges count
/// too, so this is about one cell across.
const SIZE_OVER_THICKNESS: f64 = 1.2;

/// The fewest quadratic cells along the part, so that a grid four times as coarse still has some.
const LEAST_CELLS_ALONG: f64 = 12.0;

/// The most quadratic cells of material in a first run, in 1D, 2D and 3D: some seconds. Only the estimate and the
/// time allowed justify more.
const MOST_FIRST_CELLS: [f64; 3] = [1e3, 5e3, 2e3];

/// The quadratic cells along a crack, or along the radius of a disc, that give its rings room.
const CELLS_ALONG_CRACK: f64 = 6.0;

/// The radius of the zone at a front, in its cells: that of the enrichment and the inner rings.
const ZONE_RADIUS: f64 = 3.0;

/// Makes a `Grid` of an open one. Any other mesh is left as it is.
pub fn pick_grid(spec: &mut Spec) -> Result<()> {
    let MeshSource::Open(open) = spec.mesh.source.clone() else {
        return Ok(());
    };
    let survey = Survey::new(spec, open.bounds)?;
    let size = first_size(spec, &survey);
    let leaves_all = open.element.is_none() && open.spacing.is_none();
    if leaves_all && spec.mesh.refine.is_empty() {
        spec.mesh.refine = crack_zones(spec, size);
    }
    let element = pick_element(spec, &open);
    spec.mesh.order = None;
    let has_choice = !(spec.is_nonlinear() || (spec.has_growth() && spec.analysis.is_explicit()));
    if (open.element.is_none() || open.spacing.is_none()) && has_choice {
        pick_stiffness(spec, element);
    }

    let spacing = open.spacing.unwrap_or_else(|| {
        let quadratic = size
            .min(size_for_cracks(spec))
            .max(least_first_size(spec, &survey));
        // Linear cells start with the same nodes.
        Spacing::Size(Point::repeat(quadratic * element.order() as f64 / 2.0))
    });
    spec.mesh.source = MeshSource::Grid {
        min: survey.bounds.min,
        max: survey.bounds.max,
        cells: spacing.cells(&survey.bounds),
        element,
    };
    Ok(())
}

/// A size that resolves the part's walls, and the shapes that it is made of.
fn first_size(spec: &Spec, survey: &Survey) -> f64 {
    let longest = (survey.bounds.max - survey.bounds.min).max();
    let mut size = longest / LEAST_CELLS_ALONG;
    if spec.model.dim() > 1 {
        size = size.min(SIZE_OVER_THICKNESS * survey.thickness);
    }
    let voids = spec.voids.iter().map(|void| &void.shape);
    let features = spec.body.iter().chain(voids).map(Shape::thickness);
    features
        .fold(size, f64::min)
        .max(least_first_size(spec, survey))
}

fn least_first_size(spec: &Spec, survey: &Survey) -> f64 {
    let dim = spec.model.dim();
    (survey.measure / MOST_FIRST_CELLS[dim - 1]).powf((dim as f64).recip())
}

/// The size that a crack needs at its front, if its shape tells.
fn size_at_front(crack: &Crack) -> Option<f64> {
    let CrackSource::Xfem(shape) = &crack.source else {
        return None;
    };
    let length = match shape {
        CrackShape::Polyline { points } => points
            .windows(2)
            .map(|ends| (ends[1] - ends[0]).norm())
            .sum(),
        CrackShape::Arc { radius, sweep, .. } => radius * sweep,
        CrackShape::Ellipse { radii, .. } => radii[0].min(radii[1]),
        CrackShape::Planar(front) => front.least_radius(),
        CrackShape::LevelSets { .. } => return None,
    };
    Some(length / CELLS_ALONG_CRACK)
}

/// The size that the cracks need of the whole grid, where no zone refines them.
fn size_for_cracks(spec: &Spec) -> f64 {
    let is_refined = |crack: &Crack| spec.mesh.refine.iter().any(|zone| zone.near == crack.name);
    let unrefined = spec.cracks.iter().filter(|crack| !is_refined(crack));
    unrefined
        .filter_map(size_at_front)
        .fold(f64::INFINITY, f64::min)
}

/// In statics, small cells at the fronts alone. In dynamics they would set the time step of all.
fn crack_zones(spec: &Spec, size: f64) -> Vec<Refine> {
    if matches!(spec.analysis, Analysis::Explicit(_)) {
        return Vec::new();
    }
    let zone = |crack: &Crack| {
        let size = size_at_front(crack)?.min(size);
        Some(Refine {
            near: crack.name.clone(),
            size,
            radius: Some(ZONE_RADIUS * size),
            scale: 1.0,
        })
    };
    spec.cracks.iter().filter_map(zone).collect()
}

/// Quadratic cells follow a wall at any angle with one cell across, and so reach a tolerance soonest. But K in
/// dynamics converges with the size alone, and linear cells take their steps much faster. So do
/// those of a nonlinear run, in which no piece is integrated exactly.
fn pick_element(spec: &Spec, open: &OpenGrid) -> ElementKind {
    use ElementKind::{Bar2, Bar3, Hex8, Hex27, Quad4, Quad9};
    let dim = spec.model.dim();
    if let Some(given) = open.element {
        return match spec.mesh.order {
            Some(1) => given.linear(),
            Some(_) => given.quadratic(),
            None => given,
        };
    }
    let suits_linear = match &spec.analysis {
        Analysis::Explicit(explicit) => {
            dim == 1 || spec.is_nonlinear() || !spec.cracks.is_empty() || explicit.lumping.is_some()
        }
        Analysis::Static { .. } | Analysis::Modal(_) => false,
    };
    let asks_for_linear = matches!(
        spec.analysis.stiffness(),
        Some(Stiffness::Proportional | Stiffness::Enhanced)
    );
    let is_linear = spec
        .mesh
        .order
        .map_or(suits_linear || asks_for_linear, |order| order == 1);

    // Only triangles and tetrahedra can be refined locally.
    let needs_simplices = dim > 1 && !spec.mesh.refine.is_empty();
    match (needs_simplices, is_linear) {
        (true, true) => ElementKind::simplex(dim),
        (true, false) => ElementKind::simplex(dim).quadratic(),
        (false, true) => [Bar2, Quad4, Hex8][dim - 1],
        (false, false) => [Bar3, Quad9, Hex27][dim - 1],
    }
}

fn pick_stiffness(spec: &mut Spec, element: ElementKind) {
    let picked = if element.can_be_enhanced() {
        Stiffness::Enhanced
    } else {
        Stiffness::Exact
    };
    let stiffness = match &mut spec.analysis {
        Analysis::Explicit(explicit) => &mut explicit.stiffness,
        Analysis::Static { stiffness, .. } => stiffness,
        Analysis::Modal(modal) => &mut modal.stiffness,
    };
    if element.can_be_enhanced() || element.order() == 2 {
        stiffness.get_or_insert(picked);
    }
}
