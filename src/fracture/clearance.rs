//! How far a ring may reach from a front.

use super::auxiliary::curvature;
use super::boundary::{COINCIDENT, held_axes, is_ligament, is_own_lip};
use crate::Point;
use crate::cut::{Boundary, Fill};
use crate::model::{Front, Model, PieceId, PiecePatch};
use crate::scenario::Spec;
use crate::util::text::point;

pub const OTHER_MATERIAL: &str = "another material";

/// The cosine above which a normal is along an axis. Only then does a support on one component make a mirror.
const ALONG_AXIS: f64 = 0.999_999;

/// The cosine between a surface's normal and a front, above which the front ends on it rather than runs beside it.
const CROSSES_FRONT: f64 = 0.3;

/// The same, above which the front meets it squarely (within 8°), and so goes on smoothly in a mirror image.
const SQUARE_TO_FRONT: f64 = 0.99;

/// The distance from an end of a front, in elements, within which a patch is at that end.
const AT_END: f64 = 2.0;

/// The intervals along a front at whose ends its curvature is read.
const CURVATURE_INTERVALS: usize = 64;

/// The distance from a front to the nearest thing that ends its field, and that thing in words.
pub struct Clearance {
    pub distance: f64,
    pub obstacle: String,
    /// Whether the start and the end of a 3D front are on a plane of symmetry.
    pub mirrors: [bool; 2],
}

impl Clearance {
    /// Looks for surfaces no further than `reach`.
    pub fn new(model: &Model, spec: &Spec, front: &Front, reach: f64) -> Self {
        let body = model.body();
        let mut nearest = Self {
            distance: f64::INFINITY,
            obstacle: String::new(),
            mirrors: [false; 2],
        };
        nearest.meet_surfaces(model, spec, front, reach);

        // The singular points: other tips, point loads and point supports.
        for other in &model.space.fronts {
            if std::ptr::eq(other, front) {
                continue;
            }
            let name = &spec.cracks[other.crack].name;
            for tip in &other.tips {
                nearest.meet(distance(front, &tip.at), || {
                    format!("another tip, of the crack `{name}`")
                });
            }
        }
        for x in model.loads.points() {
            nearest.meet(distance(front, x), || {
                format!("the force at {}", point(x, body.dim()))
            });
        }
        for x in &model.supports.points {
            let distance = distance(front, x);
            if distance > COINCIDENT * front.size {
                nearest.meet(distance, || {
                    format!("the support at {}", point(x, body.dim()))
                });
            }
        }

        // Beyond its centre of curvature, a front's frame folds over.
        for i in 0..=CURVATURE_INTERVALS {
            let s = front.length() * i as f64 / CURVATURE_INTERVALS as f64;
            let radius = curvature(body.kind, front, s).norm().recip();
            nearest.meet(radius, || "the centre of the front's curvature".into());
        }
        nearest
    }

    fn meet(&mut self, distance: f64, obstacle: impl FnOnce() -> String) {
        if distance < self.distance {
            self.distance = distance;
            self.obstacle = obstacle();
        }
    }

    /// The boundary, and the cells of other materials.
    fn meet_surfaces(&mut self, model: &Model, spec: &Spec, front: &Front, reach: f64) {
        let body = model.body();
        let at_tip = body.cells_at(&front.tips[0].at);
        let law = |piece: PieceId| {
            let expansion = body
                .temperature
                .as_ref()
                .map(|heat| heat.expansion(body.material_index(piece)));
            (body.material(piece).elasticity(), expansion)
        };
        let own = at_tip.first().map(|&cell| law(PieceId::whole(cell)));
        for cell in front.cells_within(&body.mesh, reach) {
            if body.fill(cell) == Fill::Void {
                continue;
            }
            for patch in body.boundary_patches_in(cell) {
                self.meet_boundary(model, spec, front, &patch);
            }
            if own.is_some_and(|own| body.pieces(cell).any(|piece| own != law(piece))) {
                for facet in body.mesh.facets(cell) {
                    for patch in body.facet_patches(facet) {
                        self.meet(patch_distance(model, front, &patch), || {
                            OTHER_MATERIAL.into()
                        });
                    }
                }
            }
        }
    }

    /// The crack's own lips, planes of symmetry and the surface on which a front ends are no obstacles.
    fn meet_boundary(&mut self, model: &Model, spec: &Spec, front: &Front, on_piece: &PiecePatch) {
        if is_own_lip(front, on_piece) || is_ligament(model, spec, front, on_piece) {
            return;
        }
        let body = model.body();
        let PiecePatch { piece, patch } = on_piece;
        let center = body.cell_map(piece.cell).center(&patch.simplex);
        let normal = center.normal;
        let held = held_axes(model, on_piece);
        let held_count = held.iter().filter(|&&is_held| is_held).count();
        let is_mirror =
            normal.amax() > ALONG_AXIS && held[normal.iamax()] && held_count < body.dim();
        let has_ends = body.dim() == 3 && !front.closed;
        let ends_front =
            has_ends && normal.dot(&front.foot(&center.x).tip.along()).abs() > CROSSES_FRONT;

        if is_mirror && held_count == 1 && ends_front {
            let ends = [front.at(0.0), front.at(front.length())];
            for (is_mirrored, end) in self.mirrors.iter_mut().zip(ends) {
                let is_at_end = (center.x - end.at).norm() < AT_END * front.size;
                *is_mirrored |= is_at_end && normal.dot(&end.along()).abs() > SQUARE_TO_FRONT;
            }
        }
        if !is_mirror && !ends_front && normal != Point::zeros() {
            self.meet(patch_distance(model, front, on_piece), || {
                describe(spec, patch.boundary)
            });
        }
    }
}

fn describe(spec: &Spec, boundary: Option<Boundary>) -> String {
    match boundary {
        Some(Boundary::Void(void)) => format!("the void `{}`", spec.voids[void].name),
        Some(Boundary::Lip(crack, _)) => format!("the crack `{}`", spec.cracks[crack].name),
        _ => "the boundary of the body".into(),
    }
}

fn distance(front: &Front, x: &Point) -> f64 {
    (front.foot(x).tip.at - x).norm()
}

/// By projecting from the patch's centroid to the front, back to the patch, and to the front again.
fn patch_distance(model: &Model, front: &Front, PiecePatch { piece, patch }: &PiecePatch) -> f64 {
    let cell_map = model.body().cell_map(piece.cell);
    let centroid = cell_map.position(&patch.simplex, &patch.simplex.centroid());
    let on_front = front.foot(&centroid).tip.at;
    let on_patch = cell_map.nearest(&patch.simplex, &on_front).x;
    distance(front, &on_patch)
}
