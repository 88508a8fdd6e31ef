//! The nodes along the cracks. Those that a cut has changed have a row of K here, in place of the kernels' stale one.

use nalgebra::{Matrix2, Vector2};
use rustc_hash::FxHashMap;

use crate::Point;
use crate::explicit::central_difference::{CentralDifference, Track};
use crate::explicit::cut_element::ScaledMatrix;
use crate::explicit::energy::EnergySums;
use crate::explicit::stepper::{Age, Stepper};
use crate::explicit::system::System;
use crate::model::{Model, Signal, level};

/// A node along a crack.
pub struct LipNode {
    pub node: usize,
    /// Its slot among the kernels' unknowns; none if a cut has made it since.
    slot: Option<usize>,
    /// The mass that the kernels give it.
    assembled_mass: f64,
    /// Along each axis, with any support mass.
    pub mass: Point,
    /// s/m along each axis, and 0 along one that is held.
    pub compliance: Point,
    /// The diagonal of its own block of K.
    pub stiffness: Point,
    /// The load along each axis that has one.
    loads: Vec<(usize, Signal)>,
    /// By the places of its neighbours among the nodes here.
    row: Option<Vec<(usize, Matrix2<f64>)>>,
}

#[derive(Default)]
pub struct Wake {
    pub nodes: Vec<LipNode>,
    /// The displacements of each. Between steps, `now` and `after` are the previous and the current one.
    pub tracks: Vec<Track>,
    places: FxHashMap<usize, usize>,
}

/// What the nodes' equations come from.
#[derive(Clone, Copy)]
pub struct Equations<'a> {
    pub model: &'a Model,
    pub system: &'a System,
    pub scheme: CentralDifference,
}

impl Equations<'_> {
    fn diagonal(&self, node: usize) -> Point {
        let space = &self.model.space;
        let dim = space.body.dim();
        let mut diagonal = Point::zeros();
        for (piece, local) in space.pieces_at(node) {
            let ScaledMatrix { factor, matrix } = self.system.stiffness(space, piece);
            for axis in 0..dim {
                diagonal[axis] += factor * matrix[(dim * local + axis, dim * local + axis)];
            }
        }
        diagonal
    }

    /// A node's row of K in a plane model, by its neighbours.
    fn row(&self, node: usize) -> Vec<(usize, Matrix2<f64>)> {
        let space = &self.model.space;
        let mut row: Vec<(usize, Matrix2<f64>)> = Vec::new();
        for (piece, local) in space.pieces_at(node) {
            let ScaledMatrix { factor, matrix } = self.system.stiffness(space, piece);
            for (column, other) in space.nodes_of(piece).into_iter().enumerate() {
                let block = matrix.fixed_view::<2, 2>(2 * local, 2 * column) * factor;
                match row.iter_mut().find(|(known, _)| *known == other) {
                    Some((_, sum)) => *sum += block,
                    None => row.push((other, block)),
                }
            }
        }
        row
    }

    fn compliance(&self, node: usize, mass: &Point) -> Point {
        let dim = self.model.body().dim();
        Point::from_fn(|axis, _| {
            let is_free = axis < dim && self.model.supports.find(dim * node + axis).is_none();
            if is_free && mass[axis] > 0.0 {
                self.scheme.scale() / mass[axis]
            } else {
                0.0
            }
        })
    }

    fn loads(&self, node: usize) -> Vec<(usize, Signal)> {
        let dim = self.model.body().dim();
        let terms = &self.model.loads.terms;
        let first = terms.partition_point(|term| term.unknown < dim * node);
        let end = terms.partition_point(|term| term.unknown < dim * (node + 1));
        let by_axis = terms[first..end].chunk_by(|a, b| a.unknown == b.unknown);
        by_axis
            .map(|terms| {
                let signal = terms.iter().map(|term| (term.channel, term.weight));
                (terms[0].unknown % dim, signal.collect())
            })
            .collect()
    }

    /// Whether a load, a support or a dashpot acts on a node.
    pub fn is_driven(&self, node: usize) -> bool {
        let dim = self.model.body().dim();
        let is_held = |unknown: usize| {
            self.model.supports.find(unknown).is_some()
                || self.system.supports.unknowns.contains_key(&unknown)
        };
        (dim * node..dim * (node + 1)).any(is_held)
            || self.model.dashpots.matrices.contains_key(&node)
            || !self.loads(node).is_empty()
    }
}

impl Wake {
    /// A node's place here. One that is new is taken in as the kernels have it.
    pub fn enter(&mut self, equations: Equations, stepper: &Stepper, node: usize) -> usize {
        if let Some(&place) = self.places.get(&node) {
            return place;
        }
        let mass = equations.system.inertia(&equations.model.space, node);
        self.nodes.push(LipNode {
            node,
            slot: stepper.slot(node),
            assembled_mass: equations.system.mass(&equations.model.space, node),
            mass,
            compliance: equations.compliance(node, &mass),
            stiffness: equations.diagonal(node),
            loads: equations.loads(node),
            row: None,
        });
        self.tracks.push(Track::default());
        self.places.insert(node, self.nodes.len() - 1);
        self.nodes.len() - 1
    }

    /// Gives a node that nothing drives the equation that it has after a cut. The kernels gave it `mass` before that.
    pub fn assemble(&mut self, equations: Equations, stepper: &Stepper, node: usize, mass: f64) {
        let place = self.enter(equations, stepper, node);
        let mut row = equations.row(node);
        let own = row.iter().find(|(other, _)| *other == node);
        let diagonal = own.map_or(Vector2::zeros(), |(_, block)| block.diagonal());
        for (other, _) in &mut row {
            *other = self.enter(equations, stepper, *other);
        }
        let entry = &mut self.nodes[place];
        if entry.row.is_none() {
            entry.assembled_mass = mass;
        }
        entry.mass = equations.system.inertia(&equations.model.space, node);
        entry.compliance = equations.compliance(node, &entry.mass);
        entry.stiffness = diagonal.push(0.0);
        entry.row = Some(row);
    }

    pub fn value(&self, stepper: &Stepper, age: Age, node: usize) -> Point {
        if let Some(slot) = stepper.slot(node) {
            return stepper.read(age, slot);
        }
        let track = self.places.get(&node).map(|&place| self.tracks[place]);
        match age {
            Age::Current => track.unwrap_or_default().after,
            Age::Previous => track.unwrap_or_default().now,
        }
    }

    /// A node that the kernels lack and that has not entered has no material, and so needs no value.
    pub fn set(&mut self, stepper: &mut Stepper, age: Age, node: usize, value: Point) {
        if let Some(slot) = stepper.slot(node) {
            stepper.write(age, slot, &value);
        } else if let Some(&place) = self.places.get(&node) {
            match age {
                Age::Current => self.tracks[place].after = value,
                Age::Previous => self.tracks[place].now = value,
            }
        }
    }

    /// Notes u⁻ and u, before the kernels step.
    pub fn save(&mut self, stepper: &Stepper) {
        for (node, track) in self.nodes.iter().zip(&mut self.tracks) {
            (track.before, track.now) = match node.slot {
                Some(slot) => (
                    stepper.read(Age::Previous, slot),
                    stepper.read(Age::Current, slot),
                ),
                None => (track.now, track.after),
            };
        }
    }

    /// Reads the kernels' u⁺, and steps the nodes with rows again. Their energies replace those of the kernels.
    pub fn advance(&mut self, stepper: &Stepper, scheme: CentralDifference, sums: &mut EnergySums) {
        let inertia = scheme.inertia();
        let scale = scheme.scale();
        for (place, node) in self.nodes.iter().enumerate() {
            let Track { before, now, .. } = self.tracks[place];
            let coasting = now + (now - before) * inertia;
            let mut after = node
                .slot
                .map_or(coasting, |slot| stepper.read(Age::Current, slot));
            if let Some(row) = &node.row {
                sums.motion -= node.assembled_mass * (after - before).norm_squared();
                sums.strain -= node.assembled_mass * now.dot(&(coasting - after));
                let terms = row.iter();
                let force: Vector2<f64> = terms
                    .map(|(other, block)| block * self.tracks[*other].now.xy())
                    .sum();
                after = coasting - force.push(0.0) * node.compliance.x;
                sums.motion += node.mass.x * (after - before).norm_squared();
                sums.strain += scale * now.xy().dot(&force);
            }
            self.tracks[place].after = after;
        }
    }

    /// Moves u⁺ by what the joints ask, and hands it back to the kernels.
    pub fn finish(
        &mut self,
        stepper: &mut Stepper,
        joined: &[Point],
        channels: &[f64],
        sums: &mut EnergySums,
    ) {
        for ((node, track), &after) in self.nodes.iter().zip(&mut self.tracks).zip(joined) {
            if after != track.after {
                let travel = |to: Point| (to - track.before).map(|length| length * length);
                sums.motion += node.mass.dot(&(travel(after) - travel(track.after)));
                for (axis, load) in &node.loads {
                    sums.work_ahead += level(load, channels) * (after - track.after)[*axis];
                }
                track.after = after;
            }
            if let Some(slot) = node.slot {
                stepper.write(Age::Current, slot, &after);
            }
        }
    }
}
