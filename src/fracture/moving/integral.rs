//! The interaction integral of a tip that runs at a speed v along e₁ (Réthoré, Gravouil and Combescure, 2005).
//!
//! The auxiliary field uₐ runs with the tip. With θ = q e₁ and ′ for ∂/∂x₁, the integral of a tip at rest gains
//!
//! ```text
//! ∫ ρ v [ u̇ · uₐ′ div θ + (uₐ′ · u̇′ + uₐ″ · (u̇ + v u′)) q ]  −  ∮ ρ v u̇ · uₐ′ θ · n
//! ```

use nalgebra::{Matrix3, Matrix3x2, Vector2};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::waves::{ModeValue, TipField, Waves};
use crate::Point;
use crate::cut::{Boundary, QuadraturePoint};
use crate::fracture::auxiliary::Auxiliary;
use crate::fracture::boundary::held_axes;
use crate::fracture::integrands::{Integrand, Solution};
use crate::geometry::left_of;
use crate::material::{Elasticity, ModelKind};
use crate::model::{Basis, Field, Model, PieceId};

/// Within so many elements of the tip, inertia counts with the square of the distance. Its true terms cancel there,
/// and the discrete ones are the noise of the nodes that are being let go, times r^(−3/2).
const CORE: f64 = 2.0;

/// The tip's own lips have no terms but their loads' from so many elements behind it on: the ties act there.
const TIED: f64 = 1.5;

/// The cosine between a lip and e₁ from which its load is integrated exactly against the singular field.
const ALONG_CRACK: f64 = 0.9;

/// A point this share of an element from the tip is moved off it, where the field is infinite.
const AT_TIP: f64 = 1e-6;

pub struct MovingTip<'a> {
    pub crack: usize,
    pub at: Point,
    /// e₁.
    pub ahead: Point,
    pub speed: f64,
    pub waves: Waves,
    /// The size of an element, and the radii between which q falls from 1 to 0.
    pub size: f64,
    pub ring: [f64; 2],
    /// Whether a point behind the tip is on the side of the crack that e₂ points to.
    pub is_left: &'a dyn Fn(&Point) -> bool,
}

/// A state of an explicit run.
#[derive(Clone, Copy)]
pub struct Motions<'a> {
    pub time: f64,
    pub displacement: Field<'a>,
    pub velocity: Field<'a>,
    /// The acceleration, plus the damping rate times the velocity.
    pub inertia: Field<'a>,
}

/// The middle of a patch of the boundary.
struct Edge {
    ends: [Point; 2],
    crack: Option<usize>,
    held: [bool; 3],
}

struct RulePoint {
    point: QuadraturePoint,
    inner: Point,
    basis: Basis,
    /// Indices into the model's applied loads.
    loads: Vec<usize>,
    /// `None` in the volume.
    edge: Option<Edge>,
}

struct PieceRule {
    nodes: Vec<usize>,
    corners: SmallVec<[Point; 4]>,
    elasticity: Elasticity,
    density: f64,
    points: Vec<RulePoint>,
}

/// The quadrature of the cells that tips have come near. It holds for one model, and for each cell until that is cut.
#[derive(Default)]
pub struct MovingDomain {
    rules: FxHashMap<usize, Vec<PieceRule>>,
}

/// The solution and θ at a point.
struct Sampled<'a> {
    piece: &'a PieceRule,
    at: &'a RulePoint,
    q: f64,
    q_gradient: Point,
    solution: Solution,
    /// u′, u̇, u̇′ and the inertia.
    slope: Point,
    velocity: Point,
    velocity_slope: Point,
    inertia: Point,
}

fn piece_rule(model: &Model, piece: PieceId) -> PieceRule {
    let body = model.body();
    let view = model.space.view(piece);
    let mut points = Vec::new();
    view.integrate_plainly(1, |point, basis, inner| {
        points.push(RulePoint {
            point: *point,
            inner: *inner,
            basis: basis.clone(),
            loads: model.loads.in_cell(piece.cell),
            edge: None,
        });
    });
    let mut patches = Vec::new();
    if body.may_have_boundary(piece.cell) {
        patches = body.boundary_patches_in(piece.cell);
    }
    for on_piece in patches.iter().filter(|other| other.piece == piece) {
        let patch = &on_piece.patch;
        let mut point = view.cell_map.center(&patch.simplex);
        point.weight *= body.kind.section(&point.x);
        let corners: Vec<_> = patch.simplex.corner_weights().collect();
        let edge = Edge {
            ends: [0, 1].map(|end| view.cell_map.position(&patch.simplex, &corners[end])),
            crack: match patch.boundary {
                Some(Boundary::Lip(crack, _)) => Some(crack),
                _ => None,
            },
            held: held_axes(model, on_piece),
        };
        points.push(RulePoint {
            point,
            inner: patch.inner,
            basis: view.basis(&point.xi, &patch.inner),
            loads: model.loads.on_patch(on_piece),
            edge: Some(edge),
        });
    }
    PieceRule {
        corners: view.cell_map.element.points().into(),
        elasticity: body.material(piece).elasticity(),
        density: body.density(piece),
        nodes: view.functions,
        points,
    }
}

impl MovingDomain {
    /// Makes the rules of some cells, and adds the nodes that they read to a list, with repeats.
    pub fn prepare(&mut self, model: &Model, cells: &[usize], nodes: &mut Vec<usize>) {
        for &cell in cells {
            let rules = self.rules.entry(cell).or_insert_with(|| {
                let pieces = model.body().pieces(cell);
                pieces.map(|piece| piece_rule(model, piece)).collect()
            });
            nodes.extend(rules.iter().flat_map(|rule| &rule.nodes));
        }
    }

    pub fn forget(&mut self, cells: &[usize]) {
        for cell in cells {
            self.rules.remove(cell);
        }
    }

    /// K_I and K_II, from prepared cells that cover the ring.
    pub fn intensities(
        &self,
        model: &Model,
        cells: &[usize],
        tip: &MovingTip,
        motions: Motions,
    ) -> [f64; 2] {
        let mut points = Vec::with_capacity(2 * cells.len());
        for piece in cells.iter().flat_map(|cell| &self.rules[cell]) {
            piece.sample(model, tip, motions, &mut points);
        }
        let integral = Integral {
            kind: model.body().kind,
            tip,
            field: tip.waves.field(tip.speed),
            frame: Matrix3x2::from_columns(&[tip.ahead, left_of(&tip.ahead)]),
            drift: drift(&points, tip.speed),
        };
        let sums: Vector2<f64> = points.iter().map(|point| integral.terms(point)).sum();
        let area = integral.kind.section(&tip.at);
        [0, 1].map(|mode| sums[mode] / (2.0 * area * integral.field.release_rates[mode]))
    }

    /// Whether prepared cells have more than one material.
    pub fn is_mixed(&self, cells: &[usize]) -> bool {
        let pieces = cells.iter().flat_map(|cell| &self.rules[cell]);
        let mut materials = pieces.map(|piece| (piece.elasticity, piece.density));
        let first = materials.next();
        materials.any(|other| Some(other) != first)
    }
}

/// The mean of u̇ + v u′ around the tip. The integral holds for an observer at any steady velocity; for one at this
/// velocity, the terms that the core leaves out are least.
fn drift(points: &[Sampled], speed: f64) -> Point {
    let mut sum = Point::zeros();
    let mut volume = f64::MIN_POSITIVE;
    for point in points.iter().filter(|point| point.at.edge.is_none()) {
        let weight = point.at.point.weight * point.q;
        sum += (point.velocity + point.slope * speed) * weight;
        volume += weight;
    }
    sum / volume
}

impl PieceRule {
    /// Adds its points, unless q is zero all over it.
    fn sample<'a>(
        &'a self,
        model: &Model,
        tip: &MovingTip,
        motions: Motions,
        points: &mut Vec<Sampled<'a>>,
    ) {
        let [inner, outer] = tip.ring;
        let advance = |x: &Point| ((outer - (x - tip.at).norm()) / (outer - inner)).clamp(0.0, 1.0);
        let advances: SmallVec<[f64; 4]> = self.corners.iter().map(advance).collect();
        if advances.iter().all(|&q| q == 0.0) {
            return;
        }
        let gather = |field: Field| -> SmallVec<[Point; 4]> {
            self.nodes.iter().copied().map(field).collect()
        };
        let displacements = gather(motions.displacement);
        let velocities = gather(motions.velocity);
        let inertia = gather(motions.inertia);
        for at in &self.points {
            let QuadraturePoint { x, normal, .. } = &at.point;
            let Basis { values, gradients } = &at.basis;
            let loads = at.loads.iter().map(|&load| &model.loads.applied[load]);
            let load = loads.map(|load| load.intensity(x, normal, self.density, motions.time));
            let gradient = at.basis.gradient(model.body().kind, &displacements);
            let slopes = gradients.iter().map(|gradient| gradient.dot(&tip.ahead));
            points.push(Sampled {
                piece: self,
                at,
                q: values.iter().zip(&advances).map(|(n, q)| n * q).sum(),
                q_gradient: gradients.iter().zip(&advances).map(|(g, q)| g * *q).sum(),
                solution: Solution {
                    displacement: Point::zeros(),
                    gradient,
                    elastic_strain: gradient,
                    thermal_slope: Point::zeros(),
                    stress: self.elasticity.stress(&gradient),
                    load: load.sum(),
                },
                slope: gradient * tip.ahead,
                velocity: at.basis.value(&velocities),
                velocity_slope: slopes.zip(&velocities).map(|(slope, v)| v * slope).sum(),
                inertia: at.basis.value(&inertia),
            });
        }
    }
}

struct Integral<'a> {
    kind: ModelKind,
    tip: &'a MovingTip<'a>,
    field: TipField,
    /// e₁ and e₂.
    frame: Matrix3x2<f64>,
    drift: Point,
}

impl Integral<'_> {
    /// Both modes at a point, on the side of the crack that `inner` is on.
    fn modes(&self, x: &Point, inner: &Point) -> [ModeValue; 2] {
        let mut local = self.frame.tr_mul(&(x - self.tip.at));
        if local.amax() < AT_TIP * self.tip.size {
            local.x = AT_TIP * self.tip.size;
        }
        self.field
            .at(&local, local.x < 0.0 && (self.tip.is_left)(inner))
    }

    /// A mode in the model's axes. Around the axis of a body of revolution its frame spins, as along any curved front.
    fn auxiliary(&self, mode: &ModeValue, point: &Sampled) -> Auxiliary {
        let gradient = self.frame * mode.gradient * self.frame.transpose();
        let stress = point.piece.elasticity.stress(&gradient);
        let mut auxiliary = Auxiliary {
            gradient,
            stress,
            turning: Matrix3::zeros(),
            imbalance: Point::zeros(),
        };
        if self.kind == ModelKind::Axisymmetric && point.at.edge.is_none() {
            let turn = Point::z() * Point::x().transpose();
            let spin = (turn - turn.transpose()) / point.at.point.x.x;
            auxiliary.turning = spin * gradient - gradient * spin;
            auxiliary.imbalance = (spin * stress - stress * spin) * Point::z();
        }
        auxiliary
    }

    /// One point's part of the integral of each mode.
    fn terms(&self, point: &Sampled) -> Vector2<f64> {
        let modes = self.modes(&point.at.point.x, &point.at.inner);
        let term = |mode: usize, _| match &point.at.edge {
            None => self.in_volume(point, &modes[mode]),
            Some(edge) => self.on_edge(point, edge, mode, &modes[mode]),
        };
        Vector2::from_fn(term) * point.at.point.weight
    }

    fn in_volume(&self, point: &Sampled, mode: &ModeValue) -> f64 {
        let MovingTip { ahead, speed, .. } = *self.tip;
        let auxiliary = self.auxiliary(mode, point);
        let Integrand { mut tensor, vector } = point.solution.interaction(&auxiliary, &Point::z());
        let slope = auxiliary.gradient * ahead;
        let velocity = point.velocity - self.drift;
        let kinetic = point.piece.density * speed * velocity.dot(&slope);
        tensor += Matrix3::from_diagonal_element(kinetic);
        if self.kind == ModelKind::Axisymmetric {
            // A gradient's third component is N/r, which with the radial advance makes the hoop term.
            tensor.m13 = tensor.m33;
        }

        // In the core a body force fades with the inertia, which it may balance.
        let radius = (point.at.point.x - self.tip.at).norm();
        let fade = (radius / (CORE * self.tip.size)).min(1.0).powi(2);
        let convected = velocity + point.slope * speed;
        let inertia = slope.dot(&(point.inertia + point.velocity_slope * speed))
            + speed * (self.frame * mode.bending).dot(&convected);
        let faded = fade * point.piece.density * inertia;
        let unloaded = (1.0 - fade) * slope.dot(&point.solution.load);
        ahead.dot(&(tensor * point.q_gradient)) + (ahead.dot(&vector) + faded + unloaded) * point.q
    }

    fn on_edge(&self, point: &Sampled, edge: &Edge, index: usize, mode: &ModeValue) -> f64 {
        let MovingTip { ahead, speed, .. } = *self.tip;
        let QuadraturePoint { x, normal, .. } = &point.at.point;
        let Solution {
            gradient,
            stress,
            load,
            ..
        } = &point.solution;
        let auxiliary = self.auxiliary(mode, point);
        let mut slope = auxiliary.gradient * ahead;
        let is_own_lip = edge.crack == Some(self.tip.crack);
        let offset = x - self.tip.at;
        let is_tied = offset.norm() < TIED * self.tip.size || offset.dot(&ahead) > 0.0;

        let mut term = 0.0;
        if !(is_own_lip && is_tied) {
            let kinetic = point.piece.density * speed * (point.velocity - self.drift).dot(&slope);
            term += (auxiliary.stress.dot(gradient) - kinetic) * normal.dot(&ahead);
            term -= (auxiliary.stress * normal).dot(&point.slope);
        }

        // Along a lip the mean of uₐ′ is the difference of uₐ between the ends, however near the tip they are.
        let chord = edge.ends[1] - edge.ends[0];
        let run = chord.dot(&ahead);
        if is_own_lip && *load != Point::zeros() && run.abs() > ALONG_CRACK * chord.norm() {
            let at_end = |x: Point| self.modes(&x, &point.at.inner)[index].displacement;
            let [from, to] = edge.ends.map(at_end);
            slope = self.frame * (to - from) / run;
        }
        let reaction = stress * normal;
        let traction = Point::from_fn(|axis, _| match edge.held[axis] {
            true => reaction[axis],
            false => load[axis],
        });
        (term - traction.dot(&slope)) * point.q
    }
}
