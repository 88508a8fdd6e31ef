//! The quadrature of the domain integrals.
//!
//! The virtual advance is θ = Σ qᵢ Nᵢ e₁ᵢ over the corner nodes, so every integral is Σ qᵢ fᵢ with a configurational
//! force fᵢ at each node. One pass over the cells then serves all rings and all points of the front.

use nalgebra::Matrix3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::advance::MovingNode;
use super::auxiliary::{Auxiliary, curvature, modes};
use super::boundary::{held_axes, is_ligament, is_own_lip};
use super::integrands::{BoundaryTerms, Integrals, Integrand, Solution, Taper};
use crate::Point;
use crate::cut::{Boundary, QuadraturePoint};
use crate::element::Element;
use crate::geometry::Tip;
use crate::material::{Elasticity, ModelKind};
use crate::model::{Basis, Body, Field, Front, Model, PieceId, PiecePatch};
use crate::scenario::{Analysis, Spec};

/// The distance from a front, in elements, within which its position is unsure. In dynamics it must cover the lips
/// that are cut past the front.
const UNSURE_IN_STATICS: f64 = 0.2;
const UNSURE_IN_DYNAMICS: f64 = 1.5;

/// The cosine between a patch's normal and the crack's, from which the patch counts as lying along the crack.
const ALONG_CRACK: f64 = 0.9;

/// The distance from a 3D front, in elements, within which the term of a pressure on the lips is taken by parts.
const TAPER: f64 = 1.5;

/// The fewest pieces that are worth a thread's task.
const PIECES_PER_TASK: usize = 256;

/// A solved state.
#[derive(Clone, Copy)]
pub struct Motion<'a> {
    pub time: f64,
    pub displacement: Field<'a>,
    /// The acceleration, plus the damping rate times the velocity.
    pub inertia: Option<Field<'a>>,
}

/// A quadrature point with all that does not depend on the state.
struct DomainPoint {
    point: QuadraturePoint,
    basis: Basis,
    /// The value and the gradient of each corner's linear function.
    corner_shapes: Vec<(f64, Point)>,
    modes: Vec<Auxiliary>,
    /// e₁ and e₃ at the nearest point of the front.
    ahead: Point,
    along: Point,
    /// Indices into the model's applied loads.
    loads: SmallVec<[usize; 2]>,
    /// `None` in the volume.
    boundary: Option<BoundaryTerms>,
}

/// The quadrature points of one piece, in its volume and on its boundary.
struct PieceRule {
    piece: PieceId,
    functions: Vec<usize>,
    /// Each corner's index among the moving nodes, if it is one.
    corners: Vec<Option<usize>>,
    points: Vec<DomainPoint>,
}

/// A point of a meshed crack's lip, with the normal to the `+` side.
struct LipPoint {
    x: Point,
    normal: Point,
}

/// The pieces in which θ may be non-zero.
pub struct Domain {
    front: usize,
    nodes: Vec<MovingNode>,
    /// From a node's number in the mesh to its index in `nodes`.
    node_indices: FxHashMap<usize, usize>,
    pieces: Vec<PieceId>,
    /// They tell the sides of a crack that has no level set.
    meshed_lips: Vec<LipPoint>,
    /// In dynamics the rules are kept, since they serve many times.
    kept_rules: Option<Vec<PieceRule>>,
}

fn meshed_lips(body: &Body, crack: usize, cells: &[usize]) -> Vec<LipPoint> {
    let mut points = Vec::new();
    if body.cracks[crack].is_some() {
        return points;
    }
    for PiecePatch { piece, patch } in cells.iter().flat_map(|&cell| body.lips_in(cell)) {
        if let Some(Boundary::Lip(own, plus)) = patch.boundary
            && own == crack
        {
            let center = body.cell_map(piece.cell).center(&patch.simplex);
            let normal = if plus { -center.normal } else { center.normal };
            points.push(LipPoint {
                x: center.x,
                normal,
            });
        }
    }
    points
}

/// The distance from a front within which its position is unsure. Branch functions place a 2D tip exactly.
fn unsure_distance(body: &Body, front: &Front, is_static: bool) -> f64 {
    if !is_static {
        UNSURE_IN_DYNAMICS * front.size.max(front.longest_pitch(&body.mesh))
    } else if body.dim() < 3 && body.cracks[front.crack].is_some() {
        0.0
    } else {
        UNSURE_IN_STATICS * front.size
    }
}

impl Domain {
    pub fn new(model: &Model, spec: &Spec, front: usize, nodes: Vec<MovingNode>) -> Self {
        let body = model.body();
        let mut cells = Vec::new();
        let mut node_indices = FxHashMap::default();
        for (index, node) in nodes.iter().enumerate() {
            cells.extend(body.mesh.cells_around(node.number));
            node_indices.insert(node.number, index);
        }
        cells.sort_unstable();
        cells.dedup();
        let mut domain = Self {
            front,
            nodes,
            node_indices,
            pieces: cells.iter().flat_map(|&cell| body.pieces(cell)).collect(),
            meshed_lips: meshed_lips(body, model.space.fronts[front].crack, &cells),
            kept_rules: None,
        };
        if matches!(spec.analysis, Analysis::Explicit(_)) {
            let rule = |&piece: &PieceId| domain.rule(model, spec, piece);
            domain.kept_rules = Some(domain.pieces.par_iter().map(rule).collect());
        }
        domain
    }

    /// The functions that a dynamic state is read at, with repeats.
    pub fn functions(&self) -> impl Iterator<Item = usize> {
        let rules = self.kept_rules.iter().flatten();
        rules.flat_map(|rule| rule.functions.iter().copied())
    }

    /// Whether a point of the material is on the `+` side of a crack.
    fn is_plus(&self, body: &Body, crack: usize, inner: &Point) -> bool {
        let distance = |lip: &LipPoint| (lip.x - inner).norm_squared();
        let lips = self.meshed_lips.iter();
        match lips.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            Some(nearest) => (inner - nearest.x).dot(&nearest.normal) > 0.0,
            None => body.is_plus(crack, inner),
        }
    }

    fn rule(&self, model: &Model, spec: &Spec, piece: PieceId) -> PieceRule {
        let body = model.body();
        let front = &model.space.fronts[self.front];
        let view = model.space.view(piece);
        let element = &view.cell_map.element;
        let is_static = !spec.analysis.is_explicit();
        let nearby_s = front.foot(&element.center()).s;
        let radius = |x: &Point| (front.foot_near(x, nearby_s).tip.at - x).norm();
        let mut builder = RuleBuilder {
            domain: self,
            model,
            front,
            element,
            elasticity: body.material(piece).elasticity(),
            nearby_s,
            unsure: unsure_distance(body, front, is_static),
            last_side: None,
            points: Vec::new(),
        };

        // The volume. Only a static solution holds the singular field, and repays a rule for it.
        let loads = model.loads.in_cell(piece.cell);
        let add = |point: &QuadraturePoint, basis: &Basis, inner: &Point| {
            builder.add(point, basis, inner, &loads, None)
        };
        if is_static {
            view.integrate(Some(&radius), add);
        } else {
            view.integrate_plainly(1, add);
        }

        // The boundary, but for a symmetric crack's ligament, which is inside the whole body.
        for on_piece in body.boundary_patches_in(piece.cell) {
            if on_piece.piece != piece || is_ligament(model, spec, front, &on_piece) {
                continue;
            }
            let patch = &on_piece.patch;
            let loads = model.loads.on_patch(&on_piece);
            let conditions = Some(PatchConditions::new(model, front, &on_piece, &loads));
            let mut add = |point: &QuadraturePoint, basis: &Basis| {
                builder.add(point, basis, &patch.inner, &loads, conditions)
            };
            if is_static || !loads.is_empty() {
                view.integrate_patch(patch, Some(&radius), add);
            } else {
                let mut center = view.cell_map.center(&patch.simplex);
                center.weight *= body.kind.section(&center.x);
                add(&center, &view.basis(&center.xi, &patch.inner));
            }
        }

        let corners = &body.mesh.nodes(piece.cell)[..element.kind.corner_count()];
        PieceRule {
            piece,
            functions: view.functions.clone(),
            corners: corners
                .iter()
                .map(|node| self.node_indices.get(node).copied())
                .collect(),
            points: builder.points,
        }
    }

    /// The configurational force at each moving node.
    pub fn forces(&self, model: &Model, spec: &Spec, motion: Motion) -> Vec<Integrals> {
        let of_rule = |rule: &PieceRule| self.piece_forces(model, rule, motion);
        let of_piece = |&piece: &PieceId| of_rule(&self.rule(model, spec, piece));
        let by_piece: Vec<_> = match &self.kept_rules {
            Some(rules) => rules
                .par_iter()
                .with_min_len(PIECES_PER_TASK)
                .map(of_rule)
                .collect(),
            None => self.pieces.par_iter().map(of_piece).collect(),
        };

        // One thread sums them in order, so that the number of threads changes no bit.
        let mut forces = vec![Integrals::zeros(); self.nodes.len()];
        for (node, force) in by_piece.into_iter().flatten() {
            forces[node] += force;
        }
        forces
    }

    /// One piece's share of the forces, with the indices of its moving nodes.
    fn piece_forces(
        &self,
        model: &Model,
        rule: &PieceRule,
        motion: Motion,
    ) -> SmallVec<[(usize, Integrals); 8]> {
        let body = model.body();
        let elasticity = &body.material(rule.piece).elasticity();
        let density = body.density(rule.piece);
        let gather = |field: Field| -> SmallVec<[Point; 8]> {
            rule.functions.iter().copied().map(field).collect()
        };
        let displacements = gather(motion.displacement);
        let inertia = motion.inertia.map(gather);
        let reach = model.space.fronts[self.front].size / 2.0;

        let mut forces = [Integrals::zeros(); 8];
        for at in &rule.points {
            // The solution at the point.
            let mut load = at.applied_load(model, density, motion.time);
            if at.boundary.is_none()
                && let Some(inertia) = &inertia
            {
                load -= at.basis.value(inertia) * density;
            }
            let gradient = at.basis.gradient(body.kind, &displacements);
            let (thermal_strain, thermal_slope) =
                at.thermal_strain(body, rule.piece, reach, motion.time);
            let elastic_strain = gradient - thermal_strain;
            let solution = Solution {
                displacement: at.basis.value(&displacements),
                gradient,
                elastic_strain,
                stress: elasticity.stress(&elastic_strain),
                thermal_slope,
                load,
            };

            // Each integrand, for θ = N e₁ at each corner in turn.
            for (integral, Integrand { mut tensor, vector }) in at.integrands(&solution).enumerate()
            {
                if body.kind == ModelKind::Axisymmetric {
                    // A gradient's third component is N/r, which with the radial advance makes the hoop term.
                    tensor.m13 = tensor.m33;
                }
                for (corner, (value, gradient)) in at.corner_shapes.iter().enumerate() {
                    if let Some(node) = rule.corners[corner] {
                        let force = tensor * gradient + vector * *value;
                        forces[corner][integral] +=
                            at.point.weight * self.nodes[node].ahead.dot(&force);
                    }
                }
            }
        }
        let by_corner = rule.corners.iter().zip(forces);
        by_corner
            .filter_map(|(node, force)| node.map(|node| (node, force)))
            .collect()
    }
}

impl DomainPoint {
    /// The thermal strain, and α ∇T from differences over `reach`. They run along the crack, and so never across it.
    fn thermal_strain(
        &self,
        body: &Body,
        piece: PieceId,
        reach: f64,
        time: f64,
    ) -> (Matrix3<f64>, Point) {
        let Some(temperature) = &body.temperature else {
            return Default::default();
        };
        let x = &self.point.x;
        let expansion = temperature.expansion(body.material_index(piece));
        let directions = [self.ahead, self.along].into_iter().take(body.dim() - 1);
        let slope: Point = directions
            .map(|direction| direction * temperature.slope(x, &direction, reach, time))
            .sum();
        (
            expansion.strain * temperature.formula.eval(x, time),
            slope * expansion.coefficient,
        )
    }

    /// The sum of the body forces, or of the tractions.
    fn applied_load(&self, model: &Model, density: f64, time: f64) -> Point {
        let QuadraturePoint { x, normal, .. } = &self.point;
        let loads = self.loads.iter().map(|&load| &model.loads.applied[load]);
        loads
            .map(|load| load.intensity(x, normal, density, time))
            .sum()
    }

    /// In the order of [`Integrals`].
    fn integrands(&self, solution: &Solution) -> impl Iterator<Item = Integrand> {
        let release_rate = match &self.boundary {
            Some(boundary) => boundary.release_rate(solution),
            None => solution.release_rate(),
        };
        let interactions = self.modes.iter().map(|mode| match &self.boundary {
            Some(boundary) => boundary.interaction(solution, mode),
            None => solution.interaction(mode, &self.along),
        });
        std::iter::once(release_rate).chain(interactions)
    }
}

/// What holds all over one patch of the boundary.
#[derive(Clone, Copy)]
struct PatchConditions {
    held: [bool; 3],
    /// Whether it is a lip of an unmeshed 3D crack, under pressure alone.
    is_tapered: bool,
}

impl PatchConditions {
    fn new(model: &Model, front: &Front, patch: &PiecePatch, loads: &[usize]) -> Self {
        let body = model.body();
        let is_pressure = |&load: &usize| model.loads.applied[load].is_pressure();
        let is_pressed = !loads.is_empty() && loads.iter().all(is_pressure);
        let is_unmeshed_3d = body.dim() == 3 && body.cracks[front.crack].is_some();
        Self {
            held: held_axes(model, patch),
            is_tapered: is_unmeshed_3d && is_pressed && is_own_lip(front, patch),
        }
    }
}

/// Gathers the points of one piece.
struct RuleBuilder<'a> {
    domain: &'a Domain,
    model: &'a Model,
    front: &'a Front,
    element: &'a Element,
    elasticity: Elasticity,
    /// The arc length from which the search for a point's foot on the front starts.
    nearby_s: f64,
    unsure: f64,
    /// The last inner point and its side, which all the points of a simplex share.
    last_side: Option<(Point, bool)>,
    points: Vec<DomainPoint>,
}

impl RuleBuilder<'_> {
    /// `inner` is a point of the material that tells the side of the crack.
    fn add(
        &mut self,
        point: &QuadraturePoint,
        basis: &Basis,
        inner: &Point,
        loads: &[usize],
        conditions: Option<PatchConditions>,
    ) {
        let body = self.model.body();
        let foot = self.front.foot_near(&point.x, self.nearby_s);
        let plus = self.is_plus(inner);
        let curvature = curvature(body.kind, self.front, foot.s);
        let modes = modes(&self.elasticity, &foot.tip, &curvature, &point.x, plus);
        let linear = self.element.corner_shapes(body.kind, &point.xi);
        let corner_shapes = linear.values.into_iter().zip(linear.gradients);
        self.points.push(DomainPoint {
            point: *point,
            basis: basis.clone(),
            corner_shapes: corner_shapes
                .take(self.element.kind.corner_count())
                .collect(),
            modes: modes[..body.dim()].to_vec(),
            ahead: foot.tip.ahead,
            along: foot.tip.along(),
            loads: loads.into(),
            boundary: conditions
                .map(|conditions| self.boundary_terms(point, &foot.tip, conditions)),
        });
    }

    fn is_plus(&mut self, inner: &Point) -> bool {
        if let Some((last, plus)) = self.last_side
            && last == *inner
        {
            return plus;
        }
        let plus = self
            .domain
            .is_plus(self.model.body(), self.front.crack, inner);
        self.last_side = Some((*inner, plus));
        plus
    }

    fn boundary_terms(
        &self,
        point: &QuadraturePoint,
        tip: &Tip,
        conditions: PatchConditions,
    ) -> BoundaryTerms {
        let is_across_crack = point.normal.dot(&tip.normal).abs() < ALONG_CRACK;
        let is_clear_of_front = (point.x - tip.at).norm() >= self.unsure;
        let taper = if conditions.is_tapered {
            Taper::new(tip, &point.x, TAPER * self.front.size)
        } else {
            None
        };
        BoundaryTerms {
            normal: point.normal,
            held: conditions.held,
            unloaded_weight: f64::from(is_across_crack || is_clear_of_front),
            taper,
        }
    }
}
