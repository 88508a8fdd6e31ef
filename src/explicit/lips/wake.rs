//! The nodes along the cracks. Those that a cut has changed have a row of K here, in place of the kernels' stale one.

use nalgebra::Matrix2;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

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

    /// Along each axis, with any support mass.
    pub mass: Point,
    /// s/m along each axis, and 0 along one that is held.
    pub compliance: Point,
    /// The diagonal of its own block of K.
    pub stiffness: Point,
    /// The load along each axis that has one.
    loads: Vec<(usize, Signal)>,
    /// Its place among the rows, if it has one.
    row: Option<usize>,
}

/// The equation of a node that a cut has changed.
struct Row {
    place: usize,
    mass: f64,
    /// The mass that the kernels still give it.
    assembled_mass: f64,
    /// The places of its neighbours, and their blocks of K. A node of a grid has nine.
    columns: SmallVec<[u32; 9]>,
    blocks: SmallVec<[Matrix2<f64>; 9]>,
}

#[derive(Default)]
pub struct Wake {
    pub nodes: Vec<LipNode>,
    /// The displacements of each. Between steps, `now` and `after` are the previous and the current one.
    pub tracks: Vec<Track>,
    places: FxHashMap<usize, usize>,
    /// Each one's slot among the kernels' unknowns; none if a cut has made it since.
    slots: Vec<Option<usize>>,
    rows: Vec<Row>,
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

impl Row {
    /// K u.
    fn force(&self, tracks: &[Track]) -> Point {
        let mut force = [0.0; 2];
        for (&column, block) in self.columns.iter().zip(&self.blocks) {
            let u = &tracks[column as usize].now;
            force[0] += block.m11 * u.x + block.m12 * u.y;
            force[1] += block.m21 * u.x + block.m22 * u.y;
        }
        Point::new(force[0], force[1], 0.0)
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

            mass,
            compliance: equations.compliance(node, &mass),
            stiffness: equations.diagonal(node),
            loads: equations.loads(node),
            row: None,
        });
        self.tracks.push(Track::default());
        self.slots.push(stepper.slot(node));
        self.places.insert(node, self.nodes.len() - 1);
        self.nodes.len() - 1
    }

    /// Gives a node that nothing drives the equation that it has after a cut. The kernels gave it `mass` before that.
    pub fn assemble(&mut self, equations: Equations, stepper: &Stepper, node: usize, mass: f64) {
        let place = self.enter(equations, stepper, node);
        let (neighbours, blocks): (Vec<usize>, SmallVec<_>) =
            equations.row(node).into_iter().unzip();
        let own = neighbours.iter().position(|&other| other == node);
        let column = |&other: &usize| self.enter(equations, stepper, other) as u32;
        let columns = neighbours.iter().map(column).collect();

        let entry = &mut self.nodes[place];
        entry.mass = equations.system.inertia(&equations.model.space, node);
        entry.compliance = equations.compliance(node, &entry.mass);
        entry.stiffness = own.map_or(Point::zeros(), |own| {
            Matrix2::diagonal(&blocks[own]).push(0.0)
        });
        let row = Row {
            place,
            mass: entry.mass.x,
            assembled_mass: entry.row.map_or(mass, |row| self.rows[row].assembled_mass),
            columns,
            blocks,
        };
        match entry.row {
            Some(index) => self.rows[index] = row,
            None => {
                entry.row = Some(self.rows.len());
                self.rows.push(row);
            }
        }
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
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
        for (slot, track) in self.slots.iter().zip(&mut self.tracks) {
            (track.before, track.now) = match *slot {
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
        for (slot, track) in self.slots.iter().zip(&mut self.tracks) {
            track.after = slot.map_or(track.now, |slot| stepper.read(Age::Current, slot));
        }
        for row in self
            .rows
            .iter()
            .filter(|row| row.mass > 0.0 || row.assembled_mass > 0.0)
        {
            let Track {
                before,
                now,
                after: stale,
            } = self.tracks[row.place];
            let coasting = now + (now - before) * inertia;
            sums.motion -= row.assembled_mass * (stale - before).norm_squared();
            sums.strain -= row.assembled_mass * now.dot(&(coasting - stale));

            let force = row.force(&self.tracks);
            let after = if row.mass > 0.0 {
                coasting - force * (scale / row.mass)
            } else {
                now
            };
            sums.motion += row.mass * (after - before).norm_squared();
            sums.strain += scale * now.dot(&force);
            self.tracks[row.place].after = after;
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
        // The order of the places depends on the run's past, and that of the sums may not.
        let is_moved = |&place: &usize| joined[place] != self.tracks[place].after;
        let mut moved: Vec<usize> = (0..joined.len()).filter(is_moved).collect();
        moved.sort_unstable_by_key(|&place| self.nodes[place].node);
        for place in moved {
            let node = &self.nodes[place];
            let Track { before, after, .. } = self.tracks[place];
            let travel = |to: Point| (to - before).map(|length| length * length);
            sums.motion += node.mass.dot(&(travel(joined[place]) - travel(after)));
            for (axis, load) in &node.loads {
                sums.work_ahead += level(load, channels) * (joined[place] - after)[*axis];
            }
            self.tracks[place].after = joined[place];
        }
        for (slot, track) in self.slots.iter().zip(&self.tracks) {
            if let Some(slot) = *slot {
                stepper.write(Age::Current, slot, &track.after);
            }
        }
    }
}
