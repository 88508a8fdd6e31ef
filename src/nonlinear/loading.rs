//! Loads, supports at nodes, and dashpots, on one rank's nodes.

use std::collections::BTreeMap;

use nalgebra::Matrix3;
use rustc_hash::FxHashMap;

use super::blocks::Cells;
use super::cells::Substance;
use super::nodes::Nodes;
use crate::Point;
use crate::contact::Interval;
use crate::element::displacement_gradient;
use crate::model::{Follower, Model, Signal, Term, level};
use crate::scenario::Spec;

/// A load's term at a local node.
struct LocalTerm {
    local: usize,
    axis: usize,
    channel: usize,
    weight: f64,
}

/// A pressure on one piece.
struct Pressure {
    cell: usize,
    substance: Substance,
    /// Each local node of the piece, with its gradient at the middle of the loaded surface.
    gradients: Vec<(usize, Point)>,
    terms: Vec<LocalTerm>,
}

/// A node with a support or a dashpot.
#[derive(Default)]
struct Restrained<'a> {
    /// Along each axis, the support and its value.
    held: [Option<(Option<usize>, &'a Signal)>; 3],
    dashpot: Option<Matrix3<f64>>,
}

/// What a restrained node does in a step.
pub struct Response {
    pub local: usize,
    /// v⁻, which a support sets at the start, and v⁺.
    pub before: Point,
    pub after: Point,
    /// The forces of its supports and of its dashpot on it.
    pub reaction: Point,
    pub drag: Point,
}

pub struct Loading<'a> {
    terms: Vec<LocalTerm>,
    pressures: Vec<Pressure>,
    /// By local node.
    restrained: BTreeMap<usize, Restrained<'a>>,
}

fn local_terms(
    terms: &[Term],
    dim: usize,
    find: impl Fn(usize) -> Option<usize>,
) -> Vec<LocalTerm> {
    let local = |&Term {
                     unknown,
                     channel,
                     weight,
                 }: &Term| {
        Some(LocalTerm {
            local: find(unknown / dim)?,
            axis: unknown % dim,
            channel,
            weight,
        })
    };
    terms.iter().filter_map(local).collect()
}

impl LocalTerm {
    fn force(&self, channels: &[f64]) -> Point {
        Point::ith(self.axis, self.weight * channels[self.channel])
    }
}

impl Pressure {
    fn new(spec: &Spec, model: &Model, follower: &Follower, cell: usize, nodes: &Nodes) -> Self {
        let body = model.body();
        let cell_map = body.cell_map(follower.piece.cell);
        let element = &cell_map.element;
        let xi = cell_map
            .invert(&follower.center)
            .unwrap_or(element.kind.center());
        let locals = model
            .space
            .nodes_of(follower.piece)
            .into_iter()
            .filter_map(|node| nodes.find(node));
        Self {
            cell,
            substance: Substance::new(
                spec.model,
                &spec.materials[body.material_index(follower.piece)],
            ),
            gradients: locals
                .zip(element.strain_shapes(spec.model, &xi).0.gradients)
                .collect(),
            terms: local_terms(&follower.terms, body.dim(), |node| nodes.find(node)),
        }
    }

    /// J F⁻ᵀ, which takes n dA to the deformed surface (Nanson's formula). A free section's stretch counts only in J.
    fn area_map(&self, cells: &Cells, displacements: &[Point]) -> Matrix3<f64> {
        let terms = self
            .gradients
            .iter()
            .map(|(local, g)| displacements[*local] * g.transpose());
        let deformation =
            Matrix3::identity() + displacement_gradient(self.substance.model, terms.sum());
        let volume_ratio = if self.substance.has_free_section() {
            let trace: f64 = cells.own_state(self.cell).unwrap_or_default()[..3]
                .iter()
                .sum();
            (trace * self.substance.compressibility() / 3.0).exp()
        } else {
            deformation.determinant()
        };
        deformation.try_inverse().unwrap_or_default().transpose() * volume_ratio
    }
}

impl<'a> Loading<'a> {
    pub fn new(spec: &Spec, model: &'a Model, cells: &Cells, nodes: &Nodes) -> Self {
        let dim = model.body().dim();
        let mut restrained: BTreeMap<usize, Restrained> = BTreeMap::new();
        for held in &model.supports.held {
            if let Some(local) = nodes.find(held.unknown / dim) {
                restrained.entry(local).or_default().held[held.unknown % dim] =
                    Some((held.support, &held.value));
            }
        }
        for (&node, matrix) in &model.dashpots.matrices {
            if let Some(local) = nodes.find(node) {
                restrained.entry(local).or_default().dashpot = Some(*matrix);
            }
        }

        let mut followers: FxHashMap<_, Vec<&Follower>> = FxHashMap::default();
        for follower in &model.loads.followers {
            followers.entry(follower.piece).or_default().push(follower);
        }
        let mut pressures = Vec::new();
        for cell in cells.cells_of(nodes.ranks) {
            for follower in followers.get(&cells.piece(cell)).into_iter().flatten() {
                pressures.push(Pressure::new(spec, model, follower, cell, nodes));
            }
        }
        Self {
            terms: local_terms(&model.loads.terms, dim, |node| nodes.find_own(node)),
            pressures,
            restrained,
        }
    }

    /// The loads on local nodes. No other rank has the same load.
    pub fn loads(
        &self,
        channels: &[f64],
        cells: &Cells,
        displacements: &[Point],
    ) -> Vec<(usize, Point)> {
        let mut loads: Vec<_> = self
            .terms
            .iter()
            .map(|term| (term.local, term.force(channels)))
            .collect();
        for pressure in &self.pressures {
            let map = pressure.area_map(cells, displacements);
            loads.extend(
                pressure
                    .terms
                    .iter()
                    .map(|term| (term.local, map * term.force(channels))),
            );
        }
        loads
    }

    /// Puts the held unknowns where their supports have them.
    pub fn impose(&self, channels: &[f64], displacements: &mut [Point]) {
        for (&local, node) in &self.restrained {
            for (axis, held) in node.held.iter().enumerate() {
                if let Some((_, value)) = held {
                    displacements[local][axis] = level(value, channels);
                }
            }
        }
    }

    /// 1 along each axis of a local node that is free.
    pub fn freedom(&self, local: usize) -> Point {
        let node = self.restrained.get(&local);
        Point::from_fn(|axis, _| f64::from(node.is_none_or(|node| node.held[axis].is_none())))
    }

    /// The support that holds each axis of a local node.
    pub fn supports(&self, local: usize) -> [Option<usize>; 3] {
        self.restrained[&local].held.map(|held| held?.0)
    }

    /// The step of each restrained node. `next` are the channels at its end.
    pub fn respond(&self, step: &FreeStep, next: &[f64]) -> Vec<Response> {
        let nodes = self.restrained.iter();
        nodes
            .map(|(&local, node)| node.respond(local, step, next))
            .collect()
    }
}

/// What decides the step of a free node: m (v⁺ − v⁻) / Δt + α m (v⁺ + v⁻) / 2 = f.
pub struct FreeStep<'a> {
    pub interval: Interval,
    /// β = α Δt / 2.
    pub damping: f64,
    pub masses: &'a [f64],
    pub displacements: &'a [Point],
    pub velocities: &'a [Point],
    pub forces: &'a [Point],
}

impl Restrained<'_> {
    fn respond(&self, local: usize, step: &FreeStep, next: &[f64]) -> Response {
        let FreeStep {
            interval, damping, ..
        } = *step;
        let mass = step.masses[local];
        let span = interval.span();
        let mut before = step.velocities[local];
        let mut imposed = [None; 3];
        for (axis, held) in self.held.iter().enumerate() {
            if let Some((_, value)) = held {
                let speed = (level(value, next) - step.displacements[local][axis]) / interval.ahead;
                imposed[axis] = Some(speed);
                if interval.is_first() {
                    before[axis] = speed;
                }
            }
        }
        let hold =
            |velocity: Point| Point::from_fn(|axis, _| imposed[axis].unwrap_or(velocity[axis]));

        let inertia = mass * (1.0 + damping);
        let free = (before * (mass * (1.0 - damping)) + step.forces[local] * span) / inertia;
        let mut after = hold(free);
        let mut drag = Point::zeros();
        if let Some(dashpot) = &self.dashpot {
            // With Γ = C Δt / 2 m (1 + β) on the free axes, v⁺ + v⁻ is (I + Γ)⁻¹ times what it is without the dashpot.
            let scale = span / (2.0 * inertia);
            let gamma = Matrix3::from_fn(|i, j| {
                if imposed[i].is_some() {
                    0.0
                } else {
                    dashpot[(i, j)] * scale
                }
            });
            let response = (Matrix3::identity() + gamma)
                .try_inverse()
                .unwrap_or_default();
            after = hold(response * (after + before) - before);
            drag = -dashpot * (after + before) / 2.0;
        }
        let outside = (after - free) * (inertia / span) - drag;
        let reaction = Point::from_fn(|axis, _| imposed[axis].map_or(0.0, |_| outside[axis]));
        Response {
            local,
            before,
            after,
            reaction,
            drag,
        }
    }
}
