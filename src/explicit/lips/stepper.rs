//! The kernels' step, one at a time, followed by that of the nodes along the cracks.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::joints::{Joint, join};
use super::wake::{Equations, Wake};
use crate::cut::Boundary;
use crate::explicit::central_difference::{Kinematics, Track};
use crate::explicit::energy::Energies;
use crate::explicit::stepper::{Age, Stepper};
use crate::explicit::system::System;
use crate::model::{Family, Model, Recut, Stitch};
use crate::{Point, Result};

/// The rows in a wake at which the kernels are assembled anew: so many times the root of the count of the nodes. A row
/// here costs as much as some twenty nodes there, and an assembly as much as some fifty steps; this makes the sum least.
const MOST_ROWS: f64 = 3.0;

/// On a small mesh an assembly costs what the cut cells and the boundary do.
const LEAST_ROWS: f64 = 1000.0;

fn most_rows(model: &Model) -> usize {
    (MOST_ROWS * (model.body().mesh.node_count() as f64).sqrt()).max(LEAST_ROWS) as usize
}

pub struct LipStepper<'a> {
    pub kernels: Stepper<'a>,
    system: &'a System,
    /// Whether each crack has contact.
    has_contact: Vec<bool>,
    wake: Wake,
    /// By the cell of the `+` lip.
    contacts: BTreeMap<usize, Vec<Joint>>,
    /// u⁺ of the wake's nodes, as the joints move it.
    joined: Vec<Point>,
}

impl<'a> LipStepper<'a> {
    /// Takes the stitches over from the kernels, but for those of a plane of symmetry.
    pub fn new(
        mut kernels: Stepper<'a>,
        model: &Model,
        system: &'a System,
        has_contact: Vec<bool>,
    ) -> Self {
        kernels.drop_stitches();
        let mut stepper = Self {
            kernels,
            system,
            has_contact,
            wake: Wake::default(),
            contacts: BTreeMap::new(),
            joined: Vec::new(),
        };
        let is_lip = |boundary| matches!(boundary, Boundary::Lip(..));
        for cell in model.body().cells_with(is_lip) {
            stepper.join_lips(model, cell);
        }
        stepper
    }

    fn equations<'m>(&self, model: &'m Model) -> Equations<'m>
    where
        'a: 'm,
    {
        Equations {
            model,
            system: self.system,
            scheme: self.kernels.scheme(),
        }
    }

    /// Sets the contact of a cell's lips: for linear cells one joint between two pieces,
    /// since more would lock the lips, and for quadratic cells one at each point.
    fn join_lips(&mut self, model: &Model, cell: usize) {
        let equations = self.equations(model);
        let is_linear = model.body().mesh.kind(cell).order() == 1;
        let has_contact = |boundary: &Boundary| matches!(*boundary, Boundary::Lip(crack, true) if self.has_contact[crack]);
        if !model.body().cut.boundaries(cell).iter().any(has_contact) {
            self.contacts.remove(&cell);
            return;
        }
        let mut points = model.space.lip_points(cell);
        points.retain(|point| self.has_contact[point.crack]);
        points.sort_by_key(|point| (point.crack, point.pieces));
        let mut joints = Vec::new();
        for group in points.chunk_by(|a, b| is_linear && (a.crack, a.pieces) == (b.crack, b.pieces))
        {
            let place = |node| self.wake.enter(equations, &self.kernels, node);
            joints.push(Joint::contact(group, place));
        }
        self.contacts.insert(cell, joints);
    }

    /// Follows a cut of the model. `false` if a load, a support or a dashpot acts where it cuts, or if the wake has grown
    /// too long: the model must then be built again, and this stepper is good for nothing but its [`Self::field`].
    pub fn follow(&mut self, model: &Model, recut: &Recut) -> bool {
        let equations = self.equations(model);
        let former_masses = self.former_masses(model, &recut.families);
        for &node in &recut.nodes {
            let mass = former_masses.get(&node).copied();
            let mass = mass.unwrap_or_else(|| self.system.mass(&model.space, node));
            self.wake.assemble(equations, &self.kernels, node, mass);
        }
        for family in &recut.families {
            for age in [Age::Current, Age::Previous] {
                for (node, value) in family.inherit(|node| self.value(age, node)) {
                    self.wake.set(&mut self.kernels, age, node, value);
                }
            }
        }
        for &cell in &recut.cells {
            self.join_lips(model, cell);
        }
        let is_driven = recut.nodes.iter().any(|&node| equations.is_driven(node));
        !is_driven && self.wake.row_count() <= most_rows(model)
    }

    /// The masses before a cut, of the nodes among which it has shared them out anew.
    fn former_masses(&self, model: &Model, families: &[Family]) -> FxHashMap<usize, f64> {
        let mut masses = FxHashMap::default();
        for Family { before, after, .. } in families {
            let mass = |(node, _): &(usize, f64)| self.system.mass(&model.space, *node);
            let total: f64 = after.iter().map(mass).sum();
            masses.extend(after.iter().map(|&(node, _)| (node, 0.0)));
            masses.extend(before.iter().map(|&(node, share)| (node, share * total)));
        }
        masses
    }

    fn value(&self, age: Age, node: usize) -> Point {
        self.wake.value(&self.kernels, age, node)
    }

    /// The displacement of each node of the model as it is now.
    pub fn field(&self, model: &Model, age: Age) -> Vec<Point> {
        let mut field = self.kernels.field(age);
        field.resize(model.space.node_count(), Point::zeros());
        for own in &self.wake.nodes {
            field[own.node] = self.value(age, own.node);
        }
        field
    }

    pub fn restore(&mut self, age: Age, field: &[Point]) {
        for (node, &value) in field.iter().enumerate() {
            self.wake.set(&mut self.kernels, age, node, value);
        }
    }

    fn ties(&mut self, model: &Model, stitches: &[Stitch]) -> Vec<Joint> {
        let equations = self.equations(model);
        let mut ties = Vec::new();
        for stitch in stitches {
            let place = |node| self.wake.enter(equations, &self.kernels, node);
            let ends = stitch.nodes.map(place);
            let tie = |axis| Joint::tie(&self.wake.nodes, ends, axis, stitch.split_weight);
            ties.extend((0..model.body().dim()).map(tie));
        }
        ties
    }

    /// Takes a step. Gives its energies, and the motion of the `watched` nodes. What the joints take is dissipated:
    /// the energy that running tips release, and that of lips which strike each other.
    pub fn advance(
        &mut self,
        model: &Model,
        stitches: &[Stitch],
        watched: &[usize],
    ) -> Result<(Energies, Vec<Kinematics>)> {
        let scheme = self.kernels.scheme();
        let ties = self.ties(model, stitches);
        let values = |stepper: &Self, age| -> Vec<Point> {
            let nodes = watched.iter();
            nodes.map(|&node| stepper.value(age, node)).collect()
        };
        let before = values(self, Age::Previous);

        self.wake.save(&self.kernels);
        let (mut sums, channels) = self.kernels.begin_step()?;
        self.wake.advance(&self.kernels, scheme, &mut sums);

        self.joined.clear();
        let tracks = self.wake.tracks.iter();
        self.joined.extend(tracks.map(|track| track.after));
        let joints: Vec<&Joint> = self.contacts.values().flatten().chain(&ties).collect();
        let work = join(&joints, &self.wake, &mut self.joined);
        sums.absorbed += work.taken / scheme.time_step;
        self.wake
            .finish(&mut self.kernels, &self.joined, &channels, &mut sums);

        let mut energies = self.kernels.end_step(sums);
        energies.strain += work.stored;
        energies.dissipated -= work.stored;
        let later = values(self, Age::Previous)
            .into_iter()
            .zip(values(self, Age::Current));
        let motion = |(before, (now, after))| scheme.kinematics(Track { before, now, after });
        Ok((
            energies,
            before.into_iter().zip(later).map(motion).collect(),
        ))
    }
}
