//! The domain integrals: G-theta, and the interaction integral of each mode.
//!
//! The virtual advance is θ = Σ qᵢ Nᵢ e₁ᵢ over the corner nodes, so every integral is Σ qᵢ fᵢ with a configurational
//! force fᵢ at each node. One pass over the cells then serves all rings and all points of the front.
//!
//! ```text
//! G  = ∫ (∇uᵀσ − W I) : ∇θ − f · ∇u θ                               − ∮ t · ∇u θ − W θ · n
//! I  = ∫ (Hᵀσ + ∇uᵀσₐ − σₐ:∇u I) : ∇θ − f · H θ + curvature terms   − ∮ t · H θ + σₐn · ∇u θ − σₐ:∇u θ · n
//! ```
//!
//! f is the body force less inertia and damping, and ∮ runs over the lips and any boundary that θ reaches.

use nalgebra::{Matrix3, Vector4};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::auxiliary::{Auxiliary, modes};
use super::clearance::{curvature, held_axes, is_ligament};
use crate::Point;
use crate::cut::{Boundary, QuadraturePoint};
use crate::material::{Elasticity, ModelKind};
use crate::model::{Basis, Field, Front, Model, PieceId, PiecePatch};
use crate::scenario::{Analysis, Spec};

/// The distance from a front, in elements, within which its position is unsure: in statics, and in dynamics, where
/// it must cover the lips that are cut past the front.
const UNSURE: [f64; 2] = [0.2, 1.5];

/// The distance from a 3D front, in elements, within which the term of a pressure on the lips is taken by parts.
const TAPER: f64 = 1.5;

/// G, and the interaction integral of each mode.
pub type Integrals = Vector4<f64>;

/// A corner node near the front.
#[derive(Clone, Copy)]
pub struct Node {
    pub s: f64,
    pub distance: f64,
    pub ahead: Point,
}

/// A solved state.
#[derive(Clone, Copy)]
pub struct Motion<'a> {
    pub time: f64,
    pub displacement: Field<'a>,
    /// The acceleration, plus the damping rate times the velocity.
    pub inertia: Option<Field<'a>>,
}

/// A Gauss point with all that does not depend on the state.
struct Station {
    point: QuadraturePoint,
    basis: Basis,
    /// The value and the gradient of each corner's linear function.
    corners: Vec<(f64, Point)>,
    modes: Vec<Auxiliary>,
    along: Point,
    loads: SmallVec<[usize; 2]>,
    /// On a boundary, the components of the traction that supports decide.
    held: Option<[bool; 3]>,
    /// 1, but 0 right beside the front. The lips' terms that carry no load vanish there, and what is computed for
    /// them is only the mismatch of the front's approximations, times 1/r.
    trust: f64,
    /// On a pressed lip beside a 3D front: χ, ∇χ, and the point's offset from the front.
    taper: Option<(f64, Point, Point)>,
}

/// The Gauss points of one piece.
struct Stations {
    piece: PieceId,
    functions: Vec<usize>,
    /// Each corner's place among the nodes, if θ may be non-zero there.
    corners: Vec<Option<usize>>,
    stations: Vec<Station>,
}

pub struct Domain {
    front: usize,
    pub nodes: Vec<Node>,
    places: FxHashMap<usize, usize>,
    pieces: Vec<PieceId>,
    /// Points of a meshed crack's lips, each with the normal to the `+` side.
    lips: Vec<(Point, Point)>,
    /// In dynamics the Gauss points are kept, since they serve many times.
    kept: Option<Vec<Stations>>,
}

impl Domain {
    /// `nodes` are those at which θ may be non-zero, by their numbers in the mesh.
    pub fn new(model: &Model, spec: &Spec, front: usize, nodes: &[(usize, Node)]) -> Self {
        let body = model.body();
        let crack = model.space.fronts[front].crack;
        let mut cells: Vec<usize> = nodes
            .iter()
            .flat_map(|(node, _)| body.mesh.cells_around(*node))
            .collect();
        cells.sort_unstable();
        cells.dedup();
        let lip = |PiecePatch { piece, patch }: PiecePatch| {
            let Some(Boundary::Lip(own, plus)) = patch.boundary else {
                return None;
            };
            let center = body.cell_map(piece.cell).center(&patch.simplex);
            (own == crack).then_some((center.x, if plus { -center.normal } else { center.normal }))
        };
        let mut domain = Self {
            front,
            nodes: nodes.iter().map(|node| node.1).collect(),
            places: nodes
                .iter()
                .enumerate()
                .map(|(place, node)| (node.0, place))
                .collect(),
            pieces: cells.iter().flat_map(|&cell| body.pieces(cell)).collect(),
            lips: cells
                .iter()
                .filter(|_| body.cracks[crack].is_none())
                .flat_map(|&cell| body.lips_in(cell))
                .filter_map(lip)
                .collect(),
            kept: None,
        };
        if matches!(spec.analysis, Analysis::Explicit(_)) {
            domain.kept = Some(
                domain
                    .pieces
                    .par_iter()
                    .map(|&piece| domain.stations(model, spec, piece))
                    .collect(),
            );
        }
        domain
    }

    /// The functions that a dynamic state is read at, with repeats.
    pub fn functions(&self) -> impl Iterator<Item = usize> {
        self.kept
            .iter()
            .flatten()
            .flat_map(|piece| piece.functions.iter().copied())
    }

    fn is_plus(&self, model: &Model, front: &Front, inner: &Point) -> bool {
        let nearest = self.lips.iter().min_by(|a, b| {
            (a.0 - inner)
                .norm_squared()
                .total_cmp(&(b.0 - inner).norm_squared())
        });
        nearest.map_or_else(
            || model.body().is_plus(front.crack, inner),
            |(x, normal)| (inner - x).dot(normal) > 0.0,
        )
    }

    fn stations(&self, model: &Model, spec: &Spec, piece: PieceId) -> Stations {
        let body = model.body();
        let front = &model.space.fronts[self.front];
        let view = model.space.view(piece);
        let element = &view.cell_map.element;
        let elasticity = body.material(piece.cell).elasticity;
        let hint = front.foot(&element.center()).s;
        let radius = |x: &Point| (front.foot_near(x, hint).tip.at - x).norm();
        let is_static = matches!(spec.analysis, Analysis::Static { .. });
        let mut stations = Vec::new();
        let mut side = None;
        let unsure = if !is_static {
            UNSURE[1] * front.size.max(front.longest_pitch(&body.mesh))
        } else if body.dim() < 3 && body.cracks[front.crack].is_some() {
            0.0
        } else {
            UNSURE[0] * front.size
        };
        let mut add = |point: &QuadraturePoint,
                       basis: &Basis,
                       inner: &Point,
                       loads: &[usize],
                       held,
                       is_lip: bool| {
            let foot = front.foot_near(&point.x, hint);
            let linear = element.corner_shapes(body.kind, &point.xi);
            let plus = side
                .filter(|(known, _)| known == inner)
                .map_or_else(|| self.is_plus(model, front, inner), |(_, plus)| plus);
            side = Some((*inner, plus));
            let modes = modes(
                &elasticity,
                &foot.tip,
                &curvature(body.kind, front, foot.s),
                &point.x,
                plus,
            )[..body.dim()]
                .to_vec();
            let corners = linear
                .values
                .into_iter()
                .zip(linear.gradients)
                .take(element.kind.corner_count())
                .collect();
            let is_pressure = |&load: &usize| model.loads.applied[load].is_pressure();
            let is_pressed = is_lip && !loads.is_empty() && loads.iter().all(is_pressure);
            let offset = point.x - foot.tip.at;
            let reach = TAPER * front.size;
            let nearness = 1.0 + offset.dot(&foot.tip.ahead) / reach;
            let slope = if nearness < 1.0 {
                foot.tip.ahead * (2.0 * nearness / reach)
            } else {
                Point::zeros()
            };
            let tapers = is_pressed
                && nearness > 0.0
                && body.dim() == 3
                && body.cracks[front.crack].is_some();
            stations.push(Station {
                taper: tapers.then(|| (nearness.min(1.0).powi(2), slope, offset)),
                point: *point,
                basis: basis.clone(),
                corners,
                modes,
                along: foot.tip.along(),
                loads: loads.into(),
                held,
                trust: f64::from(
                    point.normal.dot(&foot.tip.normal).abs() < 0.9
                        || (point.x - foot.tip.at).norm() >= unsure,
                ),
            });
        };
        let loads = model.loads.in_cell(piece.cell);
        let inside = |point: &QuadraturePoint, basis: &Basis, inner: &Point| {
            add(point, basis, inner, &loads, None, false)
        };
        if is_static {
            view.integrate(Some(&radius), inside)
        } else {
            view.integrate_plainly(1, inside)
        }
        for border in body
            .boundary_patches_in(piece.cell)
            .iter()
            .filter(|border| border.piece == piece && !is_ligament(model, spec, front, border))
        {
            let loads = model.loads.on_patch(border);
            let held = Some(held_axes(model, border));
            let is_lip = matches!(border.patch.boundary, Some(Boundary::Lip(crack, _)) if crack == front.crack);
            if is_static || !loads.is_empty() {
                view.integrate_patch(&border.patch, Some(&radius), |point, basis| {
                    add(point, basis, &border.patch.inner, &loads, held, is_lip)
                });
            } else {
                let mut point = view.cell_map.center(&border.patch.simplex);
                point.weight *= body.kind.section(&point.x);
                add(
                    &point,
                    &view.basis(&point.xi, &border.patch.inner),
                    &border.patch.inner,
                    &loads,
                    held,
                    is_lip,
                );
            }
        }
        let corners = body.mesh.nodes(piece.cell)[..element.kind.corner_count()]
            .iter()
            .map(|node| self.places.get(node).copied())
            .collect();
        Stations {
            piece,
            functions: view.functions.clone(),
            corners,
            stations,
        }
    }

    /// The configurational force at each node.
    pub fn forces(&self, model: &Model, spec: &Spec, motion: Motion) -> Vec<Integrals> {
        let of_piece = |stations: &Stations| self.piece_forces(model, stations, motion);
        let mut forces = vec![Integrals::zeros(); self.nodes.len()];
        let add = |(place, force): (usize, Integrals)| forces[place] += force;
        match &self.kept {
            Some(kept) => kept
                .par_iter()
                .with_min_len(256)
                .map(of_piece)
                .collect::<Vec<_>>(),
            None => self
                .pieces
                .par_iter()
                .map(|&piece| of_piece(&self.stations(model, spec, piece)))
                .collect(),
        }
        .into_iter()
        .flatten()
        .for_each(add);
        forces
    }

    fn piece_forces(
        &self,
        model: &Model,
        stations: &Stations,
        motion: Motion,
    ) -> SmallVec<[(usize, Integrals); 8]> {
        let body = model.body();
        let cell = stations.piece.cell;
        let read = |field: Field| {
            stations
                .functions
                .iter()
                .map(|&function| field(function))
                .collect::<SmallVec<[Point; 8]>>()
        };
        let u = read(motion.displacement);
        let inertia = motion.inertia.map(read);
        let density = body.density(cell);
        let mut forces = [Integrals::zeros(); 8];
        for station @ Station { point, basis, .. } in &stations.stations {
            let mut load: Point = station
                .loads
                .iter()
                .map(|&load| {
                    model.loads.applied[load].intensity(
                        &point.x,
                        &point.normal,
                        density,
                        motion.time,
                    )
                })
                .sum();
            if let (Some(inertia), None) = (&inertia, station.held) {
                load -= basis.value(inertia) * density;
            }
            station.integrands(
                &body.material(cell).elasticity,
                (basis.value(&u), &basis.gradient(body.kind, &u)),
                load,
                |integral, mut tensor, vector| {
                    if body.kind == ModelKind::Axisymmetric {
                        tensor.m13 = tensor.m33;
                    }
                    for ((force, place), (value, gradient)) in forces
                        .iter_mut()
                        .zip(&stations.corners)
                        .zip(&station.corners)
                    {
                        force[integral] += place.map_or(0.0, |place| {
                            point.weight
                                * self.nodes[place]
                                    .ahead
                                    .dot(&(tensor * gradient + vector * *value))
                        });
                    }
                },
            );
        }
        stations
            .corners
            .iter()
            .zip(forces)
            .filter_map(|(place, force)| Some(((*place)?, force)))
            .collect()
    }
}

impl Station {
    /// −t · ∇u θ. Its 1/√r would magnify any doubt about where a curved front lies, so under a taper χ it is taken by
    /// parts, as t · u div(χ θ) within the lip. What that leaves at the front cancels between the lips.
    fn traction_terms(
        &self,
        traction: &Point,
        field: &Point,
        gradient: &Matrix3<f64>,
    ) -> (Matrix3<f64>, Point) {
        let direct = -gradient.tr_mul(traction);
        let normal = self.point.normal;
        let Some((taper, slope, _)) = self.taper else {
            return (Matrix3::zeros(), direct);
        };
        let work = traction.dot(field);
        let within = Matrix3::identity() - normal * normal.transpose();
        (
            within * (taper * work),
            direct * (1.0 - taper) + slope * work,
        )
    }

    /// For each integral, what multiplies ∇θ and what multiplies θ. `load` is the body force or the applied traction.
    fn integrands(
        &self,
        elasticity: &Elasticity,
        (displacement, gradient): (Point, &Matrix3<f64>),
        load: Point,
        mut take: impl FnMut(usize, Matrix3<f64>, Point),
    ) {
        let stress = elasticity.stress(gradient);
        let normal = self.point.normal;
        let energy = stress.dot(gradient) / 2.0;
        if let Some(held) = self.held {
            let traction = Point::from_fn(|axis, _| {
                if held[axis] {
                    (stress * normal)[axis]
                } else {
                    load[axis]
                }
            });
            let (tensor, vector) = self.traction_terms(&traction, &displacement, gradient);
            take(0, tensor, normal * (energy * self.trust) + vector);
            for (mode, aux) in self.modes.iter().enumerate() {
                let unloaded =
                    normal * aux.stress.dot(gradient) - gradient.tr_mul(&(aux.stress * normal));
                // A field that grows as √r is 2 r times its slope.
                let field = self
                    .taper
                    .map_or(Point::zeros(), |(_, _, offset)| aux.gradient * offset * 2.0);
                let (tensor, vector) = self.traction_terms(&traction, &field, &aux.gradient);
                take(mode + 1, tensor, unloaded * self.trust + vector);
            }
            return;
        }
        take(
            0,
            gradient.tr_mul(&stress) - Matrix3::from_diagonal_element(energy),
            -gradient.tr_mul(&load),
        );
        for (mode, aux) in self.modes.iter().enumerate() {
            let tensor = aux.gradient.tr_mul(&stress) + gradient.tr_mul(&aux.stress)
                - Matrix3::from_diagonal_element(aux.stress.dot(gradient));
            take(
                mode + 1,
                tensor,
                aux.turning.tr_mul(&(stress * self.along)) + gradient.tr_mul(&aux.imbalance)
                    - aux.gradient.tr_mul(&load),
            );
        }
    }
}
