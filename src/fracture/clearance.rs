//! How far a ring may reach from a front, and the rings to use.

use crate::cut::{Boundary, Fill};
use crate::material::ModelKind;
use crate::mesh::Facet;
use crate::model::{Front, Model, PiecePatch};
use crate::scenario::{Analysis, Spec};
use crate::util::text::{point, short};
use crate::{Error, Point, Result};

/// The default rings in elements: in statics, and in dynamics, where nothing carries the singular field.
const RINGS: [[[f64; 2]; 2]; 2] = [[[2.0, 5.0], [3.0, 7.0]], [[3.0, 7.0], [4.0, 9.0]]];

pub const OTHER_MATERIAL: &str = "another material";

/// The distance from a front to the nearest thing that ends its field, and that thing in words.
pub struct Clearance {
    pub distance: f64,
    pub obstacle: String,
    /// Whether each end of a 3D front is on a plane of symmetry.
    pub mirrors: [bool; 2],
}

/// The components that are held all over a border.
pub fn held_axes(model: &Model, PiecePatch { piece, patch }: &PiecePatch) -> [bool; 3] {
    let body = model.body();
    let copies = model.body().nodes_of(*piece);
    let face = patch
        .face
        .map(|face| body.mesh.kind(piece.cell).faces()[face]);
    let all = |test: &dyn Fn(usize) -> bool| {
        face.map_or_else(
            || copies.iter().all(|&copy| test(copy)),
            |face| face.iter().all(|&local| test(copies[local])),
        )
    };
    let pins = &model.supports.surface_points[model
        .supports
        .surface_points
        .partition_point(|pin| pin.site.piece < *piece)..];
    let pinned = |axis: usize| {
        pins.iter()
            .take_while(|pin| pin.site.piece == *piece)
            .any(|pin| pin.axis == axis && pin.boundary == patch.boundary)
    };
    let absorbs = all(&|copy| model.dashpots.matrices.contains_key(&copy));
    [0, 1, 2].map(|axis| {
        axis < body.dim()
            && (absorbs
                || pinned(axis)
                || all(&|copy| model.supports.find(body.dim() * copy + axis).is_some()))
    })
}

/// Whether a border lies in the plane of a symmetric crack, ahead of it.
pub fn is_ligament(
    model: &Model,
    spec: &Spec,
    front: &Front,
    PiecePatch { piece, patch }: &PiecePatch,
) -> bool {
    let center = model.body().cell_map(piece.cell).center(&patch.simplex);
    let tip = front.tips[0];
    let in_plane = center.normal.dot(&tip.normal).abs() > 0.999
        && (center.x - tip.at).dot(&tip.normal).abs() < 1e-3 * front.size;
    spec.cracks[front.crack].symmetric
        && in_plane
        && !matches!(patch.boundary, Some(Boundary::Lip(..)))
}

impl Clearance {
    /// Looks no further than `reach`.
    pub fn new(model: &Model, spec: &Spec, front: &Front, reach: f64) -> Self {
        let body = model.body();
        let mut nearest = Self {
            distance: f64::INFINITY,
            obstacle: String::new(),
            mirrors: [false; 2],
        };
        let from_front = |x: &Point| (front.foot(x).tip.at - x).norm();
        let material = body
            .cells_at(&front.tips[0].at)
            .first()
            .map(|&cell| body.material(cell).elasticity);
        for cell in front
            .cells_within(&body.mesh, reach)
            .into_iter()
            .filter(|&cell| body.fill(cell) != Fill::Void)
        {
            for border in body.boundary_patches_in(cell) {
                nearest.meet_boundary(model, spec, front, &border);
            }
            if material.is_some_and(|material| material != body.material(cell).elasticity) {
                let borders = body
                    .mesh
                    .facets(cell)
                    .flat_map(|facet: Facet| body.facet_patches(facet));
                for border in borders {
                    nearest.meet(border_distance(model, front, &border), || {
                        OTHER_MATERIAL.into()
                    });
                }
            }
        }
        for other in model
            .space
            .fronts
            .iter()
            .filter(|other| !std::ptr::eq(*other, front))
        {
            for tip in other.tips.iter() {
                nearest.meet(from_front(&tip.at), || {
                    format!(
                        "another tip, of the crack `{}`",
                        spec.cracks[other.crack].name
                    )
                });
            }
        }
        for x in model.loads.points() {
            nearest.meet(from_front(x), || {
                format!("the force at {}", point(x, body.dim()))
            });
        }
        for x in model
            .supports
            .points
            .iter()
            .filter(|x| from_front(x) > 1e-3 * front.size)
        {
            nearest.meet(from_front(x), || {
                format!("the support at {}", point(x, body.dim()))
            });
        }
        for s in (0..=64).map(|i| front.length() * i as f64 / 64.0) {
            nearest.meet(curvature(body.kind, front, s).norm().recip(), || {
                "the centre of the front's curvature".into()
            });
        }
        nearest
    }

    fn meet(&mut self, distance: f64, obstacle: impl FnOnce() -> String) {
        if distance < self.distance {
            self.distance = distance;
            self.obstacle = obstacle();
        }
    }

    /// The crack's own lips, planes of symmetry and the surface on which a front ends are no obstacles.
    fn meet_boundary(&mut self, model: &Model, spec: &Spec, front: &Front, border: &PiecePatch) {
        let body = model.body();
        let patch = &border.patch;
        if matches!(patch.boundary, Some(Boundary::Lip(crack, _)) if crack == front.crack)
            || is_ligament(model, spec, front, border)
        {
            return;
        }
        let center = body.cell_map(border.piece.cell).center(&patch.simplex);
        let held = held_axes(model, border);
        let mirrors = center.normal.amax() > 0.999_999
            && held[center.normal.iamax()]
            && held[..body.dim()].contains(&false);
        let ends_front = body.dim() == 3
            && !front.closed
            && center.normal.dot(&front.foot(&center.x).tip.along()).abs() > 0.3;
        let slides = held.iter().filter(|&&held| held).count() == 1;
        for (is_mirror, end) in self
            .mirrors
            .iter_mut()
            .zip([front.at(0.0), front.at(front.length())])
        {
            let is_at_end = (center.x - end.at).norm() < 2.0 * front.size
                && center.normal.dot(&end.along()).abs() > 0.99;
            *is_mirror |= mirrors && slides && ends_front && is_at_end;
        }
        if !mirrors && !ends_front && center.normal != Point::zeros() {
            self.meet(border_distance(model, front, border), || {
                match patch.boundary {
                    Some(Boundary::Void(void)) => format!("the void `{}`", spec.voids[void].name),
                    Some(Boundary::Lip(crack, _)) => {
                        format!("the crack `{}`", spec.cracks[crack].name)
                    }
                    _ => "the boundary of the body".into(),
                }
            });
        }
    }
}

/// de₃/ds; an axisymmetric tip is a circle about the axis.
pub fn curvature(kind: ModelKind, front: &Front, s: f64) -> Point {
    if kind == ModelKind::Axisymmetric {
        -Point::x() / front.tips[0].at.x
    } else {
        front.curvature(s)
    }
}

fn border_distance(model: &Model, front: &Front, PiecePatch { piece, patch }: &PiecePatch) -> f64 {
    let cell_map = model.body().cell_map(piece.cell);
    let foot = front
        .foot(&cell_map.position(&patch.simplex, &patch.simplex.centroid()))
        .tip
        .at;
    let nearest = cell_map.nearest(&patch.simplex, &foot).x;
    (front.foot(&nearest).tip.at - nearest).norm()
}

/// The user's rings, which must fit, or the default ones, shrunk to fit; and the room that there is.
pub fn rings(model: &Model, spec: &Spec, front: &Front) -> Result<(Vec<[f64; 2]>, Clearance)> {
    let crack = &spec.cracks[front.crack];
    let (given, key) = if crack.rings.is_empty() {
        (&spec.fracture.rings, "fracture".into())
    } else {
        (&crack.rings, format!("cracks.{}", front.crack))
    };
    let default = RINGS[usize::from(matches!(spec.analysis, Analysis::Explicit(_)))]
        .map(|ring| ring.map(|radius| radius * front.size));
    let reach = given
        .iter()
        .chain(&default)
        .map(|ring| ring[1])
        .fold(0.0, f64::max);
    let room = Clearance::new(model, spec, front, 1.2 * reach);
    if let Some(index) = given
        .iter()
        .position(|ring| ring[1] > room.distance * (1.0 + 1e-6))
    {
        let at = point(&front.tips[0].at, model.body().dim());
        let outer = short(given[index][1]);
        let cause = format!(
            "the ring of outer radius {outer} around the front of `{}` at {at} reaches {}",
            crack.name, room.obstacle
        );
        let fits = if short(room.distance)
            .parse()
            .is_ok_and(|shown: f64| shown <= room.distance * (1.0 + 1e-6))
        {
            1.0
        } else {
            0.9999
        };
        let help = format!(
            "the largest outer radius that fits is {}; or leave the rings out",
            short(fits * room.distance)
        );
        return Err(Error::at(format!("{key}.rings.{index}"), cause).help(help));
    }
    let shrunk = |ring: [f64; 2]| {
        ring.map(|radius| radius * (0.85 * room.distance / ring[1]).clamp(1e-3, 1.0))
    };
    Ok((
        if given.is_empty() {
            default.map(shrunk).into()
        } else {
            given.clone()
        },
        room,
    ))
}
