//! Warnings about models that their elements cannot get right: locking, thin webs, and materials that change in a cell.

use rayon::prelude::*;

use super::body::{Body, PieceId};
use super::regions::passes;
use crate::Point;
use crate::cut::{Boundary, Fill, QuadraturePoint};
use crate::geometry::perpendicular;
use crate::material::ModelKind;
use crate::scenario::{Spec, Stiffness};
use crate::util::text::{point, short};

/// Above this ν, linear cells lock. A beam eight `quad4` deep is 16% too stiff at 0.49.
pub const LOCKING_POISSON: f64 = 0.45;

/// A web of linear cells is too stiff by a third or more if it is thinner than so many cells: with the proportional
/// stiffness, and with the exact one.
const PROPORTIONAL_WEB: f64 = 1.5;
const EXACT_WEB: f64 = 1.0;

/// The depths, evenly spread, at which the far side of a web is sought.
const DEPTHS: usize = 4;

/// A web goes on for so many cells both ways. The edge of a wedge does not, and bears no load.
const WEB_LENGTH: f64 = 2.0;

/// The share of a material's volume that may belong to another before that is worth a warning.
const MISPLACED: f64 = 0.02;

/// The points along each axis at which a cell's material is tested.
const MATERIAL_POINTS: usize = 5;

pub fn warnings(body: &Body, spec: &Spec, stiffness: Stiffness) -> Vec<String> {
    locking(body, spec, stiffness)
        .into_iter()
        .chain(misplaced_material(body, spec))
        .collect()
}

fn locking(body: &Body, spec: &Spec, stiffness: Stiffness) -> Option<String> {
    if spec.is_nonlinear()
        || matches!(
            body.kind,
            ModelKind::Bar { .. } | ModelKind::PlaneStress { .. }
        )
        || spec
            .materials
            .iter()
            .all(|material| material.poisson <= LOCKING_POISSON)
    {
        return None;
    }
    let locks = |piece: &PieceId| {
        let kind = body.mesh.kind(piece.cell);
        let is_enhanced = stiffness == Stiffness::Enhanced && kind.can_be_enhanced();
        kind.order() == 1
            && !is_enhanced
            && spec.materials[body.material_index(*piece)].poisson > LOCKING_POISSON
    };
    let piece = body.all_pieces().find(locks)?;
    let kind = body.mesh.kind(piece.cell);
    let index = body.material_index(piece);
    let cure = if kind.can_be_enhanced() {
        "set \"stiffness\": \"enhanced\""
    } else {
        "use quadratic elements"
    };
    Some(format!(
        "materials.{index} is nearly incompressible (ν = {}), and {} cells lock in it, so the model may be far too \
         stiff: {cure}",
        short(spec.materials[index].poisson),
        kind.name()
    ))
}

/// The centre of the largest patch of a void's or the body's surface in a cell.
fn surface_point(body: &Body, cell: usize) -> Option<QuadraturePoint> {
    let cell_map = body.cell_map(cell);
    let patches = body
        .cut_pieces(cell)
        .iter()
        .flat_map(|piece| &piece.patches);
    let on_surface =
        patches.filter(|patch| matches!(patch.boundary, Some(Boundary::Outer | Boundary::Void(_))));
    on_surface
        .map(|patch| cell_map.center(&patch.simplex))
        .max_by(|a, b| a.weight.total_cmp(&b.weight))
}

/// The middle of a web under a cell's surface, if there is one that is thinner than so many cells.
fn web_under(body: &Body, cell: usize, thinnest: f64) -> Option<Point> {
    let QuadraturePoint { x, normal, .. } = surface_point(body, cell)?;
    let (min, max) = body.mesh.element(cell).bounds();
    let pitch = |direction: &Point| (max - min).component_mul(direction).norm();
    let below =
        |depth: usize| x - normal * (thinnest * pitch(&normal) * depth as f64 / DEPTHS as f64);
    let beyond = (1..=DEPTHS).find(|&depth| body.remover(&below(depth), 0.0).is_some())?;
    let middle = x.lerp(&below(beyond), if beyond == 1 { 0.1 } else { 0.4 });

    let first = if body.dim() == 2 {
        normal.cross(&Point::z())
    } else {
        perpendicular(&normal).normalize()
    };
    let goes_on = |along: &Point| {
        [-WEB_LENGTH, WEB_LENGTH]
            .iter()
            .all(|cells| body.is_material(&(middle + along * (cells * pitch(along)))))
    };
    [first, normal.cross(&first)][..body.dim() - 1]
        .iter()
        .all(goes_on)
        .then_some(middle)
}

/// Names a neck between two cut surfaces that linear cells cannot bend.
pub fn thin_web(body: &Body, stiffness: Stiffness) -> Option<String> {
    if body.dim() == 1 || body.mesh.kind(0).order() == 2 || stiffness == Stiffness::Enhanced {
        return None;
    }
    let thinnest = if stiffness == Stiffness::Proportional {
        PROPORTIONAL_WEB
    } else {
        EXACT_WEB
    };
    let web = |cell: usize| web_under(body, cell, thinnest).map(<[f64; 3]>::from);
    let (cell, middle) = body.cut.find_first(web)?;
    Some(format!(
        "the web near {} is hardly thicker than an element ({}), so it is far too stiff if it bends: refine the mesh, \
         or use quadratic elements",
        point(&middle.into(), body.dim()),
        short(body.mesh.element(cell).size())
    ))
}

/// The volume of a cell that belongs to another material than the one at its centre, which it is made of.
fn misplaced_volume(body: &Body, spec: &Spec, cell: usize) -> f64 {
    let own = body.material_index(PieceId::whole(cell));
    let differs = |other: usize| {
        body.fill(other) != Fill::Void && body.material_index(PieceId::whole(other)) != own
    };
    let mut beside = body
        .mesh
        .facets(cell)
        .filter_map(|facet| body.mesh.across(facet));
    if body.fill(cell) != Fill::Whole || !beside.any(|facet| differs(facet.cell)) {
        return 0.0;
    }
    let element = body.mesh.element(cell);
    let is_foreign = |x: &Point| {
        let mut later = spec.materials[own + 1..]
            .iter()
            .filter(|material| material.shape.is_none())
            .map(|material| &material.region);
        !passes(&spec.materials[own].region, x)
            || later.any(|region| region.on.is_empty() && passes(region, x))
    };
    let rule = element.volume_rule(body.kind, MATERIAL_POINTS);
    rule.iter()
        .filter(|(xi, _)| is_foreign(&element.map(xi)))
        .map(|(_, volume)| volume)
        .sum()
}

/// Says so if the boundary between two materials lies well inside the cells.
fn misplaced_material(body: &Body, spec: &Spec) -> Option<String> {
    if spec
        .materials
        .iter()
        .filter(|material| material.shape.is_none())
        .count()
        < 2
    {
        return None;
    }
    let cells = body.cut.fills.par_filled();
    let misplaced: Vec<(usize, f64)> = cells
        .map(|cell| (cell, misplaced_volume(body, spec, cell)))
        .filter(|&(_, volume)| volume > 0.0)
        .collect();
    let &(cell, _) = misplaced.get(misplaced.len() / 2)?;

    // Judge it by the smallest material, whose mass and stiffness it changes the most.
    let mut volumes = vec![0.0; spec.materials.len()];
    for piece in body.all_pieces() {
        volumes[body.material_index(piece)] += body.volume(piece);
    }
    let smallest = volumes
        .into_iter()
        .filter(|&volume| volume > 0.0)
        .fold(f64::INFINITY, f64::min);
    let share = misplaced.iter().map(|(_, volume)| volume).sum::<f64>() / smallest;
    (share > MISPLACED).then(|| format!(
        "the boundary between two materials passes through cells, as at {}, and each cell takes the material at its \
         centre: about {:.0}% of a material is misplaced. Put that boundary on the mesh's lines, refine the mesh, or \
         give the material a `shape`",
        point(&body.mesh.element(cell).center(), body.dim()),
        100.0 * share
    ))
}
