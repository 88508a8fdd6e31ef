//! Rigid bodies in a linear run. The fast kernels take each step, and contact then corrects the few nodes that touch.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::analysis::records::{Outcome, Sample};
use crate::analysis::state::{NamedArrays, State};
use crate::contact::{Contact, ContactState, Interval, NodeMotion};
use crate::explicit::{Age, Clock, Reading, Stepper, System};
use crate::fracture::Method;
use crate::model::Model;
use crate::parallel::ranks::Ranks;
use crate::{Point, Result};

/// The names of its arrays in a checkpoint.
const CONTACT: &str = "contact";
const TOUCHED_RING: &str = "contact_in_ring";

/// What a sampled step adds to its sample.
struct Columns {
    history: Vec<f64>,
    lost: f64,
}

pub struct Striking<'a> {
    model: &'a Model,
    system: &'a System,
    clock: Clock,
    /// β = α Δt / 2.
    damping: f64,
    contact: ContactState<'a>,
    /// The mobility of each node that has come close.
    mobilities: FxHashMap<usize, Point>,
    waiting: VecDeque<Columns>,
    /// Whether a body has pushed within a ring of some front.
    has_touched_ring: bool,
}

impl<'a> Striking<'a> {
    /// `damping` is α.
    pub fn new(
        model: &'a Model,
        system: &'a System,
        contact: &'a Contact,
        clock: Clock,
        damping: f64,
    ) -> Self {
        Self {
            model,
            system,
            clock,
            damping: damping * clock.time_step() / 2.0,
            contact: contact.start(),
            mobilities: FxHashMap::default(),
            waiting: VecDeque::new(),
            has_touched_ring: false,
        }
    }

    /// The displacement of some nodes at the current step, and v⁻.
    fn state(stepper: &Stepper, nodes: &[usize], time_step: f64) -> Vec<[Point; 2]> {
        let now = stepper.displacements(Age::Current, nodes);
        let before = stepper.displacements(Age::Previous, nodes);
        now.into_iter()
            .zip(before)
            .map(|(now, before)| [now, (now - before) / time_step])
            .collect()
    }

    /// Takes the first of these steps; and more of them at once while nothing is close. `recorded` gives each recorded
    /// node's place in a reading.
    pub fn advance(
        &mut self,
        stepper: &mut Stepper,
        sampled: &[bool],
        recorded: &FxHashMap<usize, usize>,
    ) -> Result<Vec<Reading>> {
        let time_step = self.clock.time_step();
        self.contact.search(stepper.step, time_step, &|nodes| {
            Self::state(stepper, nodes, time_step)
        });
        let count = if self.contact.nodes.is_empty() {
            ContactState::steps_to_search(stepper.step)
        } else {
            1
        };
        let earlier = Self::state(stepper, &self.contact.nodes, time_step);
        let mut readings = stepper.advance(&sampled[..count.min(sampled.len())])?;

        for (reading, &is_sampled) in readings.iter_mut().zip(sampled) {
            let behind = if reading.step == 0 { 0.0 } else { time_step };
            let interval = Interval {
                time: self.clock.time(reading.step),
                behind,
                ahead: time_step,
            };
            let free = self.free_motions(stepper, &earlier);
            let mut motions = free.clone();
            self.contact.resolve(interval, &mut motions, None);
            self.correct(stepper, reading, interval, [&free, &motions], recorded)?;

            let energy = self.contact.energy;
            reading.energy.kinetic += energy.kinetic;
            reading.energy.external_work += energy.work;
            reading.energy.dissipated += energy.lost;
            if is_sampled {
                self.waiting.push_back(Columns {
                    history: self.contact.sample(),
                    lost: energy.lost,
                });
            }
        }
        Ok(readings)
    }

    /// The motions of the close nodes in the step just taken, as if nothing touched.
    fn free_motions(&mut self, stepper: &Stepper, earlier: &[[Point; 2]]) -> Vec<NodeMotion> {
        let dim = self.model.body().dim();
        let later = stepper.displacements(Age::Current, &self.contact.nodes);
        let mut motions = Vec::new();
        for ((&node, &[displacement, before]), next) in
            self.contact.nodes.iter().zip(earlier).zip(later)
        {
            let mobility = self.mobilities.entry(node).or_insert_with(|| {
                let inertia = self.system.inertia(&self.model.space, node) * (1.0 + self.damping);
                let is_held = |axis: usize| {
                    axis < dim && self.model.supports.find(dim * node + axis).is_some()
                };
                Point::from_fn(|axis, _| {
                    if is_held(axis) {
                        0.0
                    } else {
                        inertia[axis].recip()
                    }
                })
            });
            let after = (next - displacement) / self.clock.time_step();
            motions.push(NodeMotion {
                displacement,
                before,
                after,
                mobility: *mobility,
            });
        }
        motions
    }

    /// Moves the nodes that were pushed, and corrects all that the step had made of their free motion.
    fn correct(
        &self,
        stepper: &mut Stepper,
        reading: &mut Reading,
        interval: Interval,
        [free, pushed]: [&[NodeMotion]; 2],
        recorded: &FxHashMap<usize, usize>,
    ) -> Result<()> {
        let channels = if free.is_empty() {
            Vec::new()
        } else {
            self.model.channels.at(interval.time)?
        };
        let mut kinetic = 0.0;
        for ((&node, free), pushed) in self.contact.nodes.iter().zip(free).zip(pushed) {
            let change = pushed.after - free.after;
            if change == Point::zeros() {
                continue;
            }
            stepper.displace(node, &(change * interval.ahead));
            stepper.totals.external_work +=
                self.load(node, &channels).dot(&change) * interval.ahead / 2.0;

            let central =
                [free, pushed].map(|motion| interval.central(&motion.before, &motion.after));
            for axis in (0..3).filter(|&axis| change[axis] != 0.0) {
                let mass = (free.mobility[axis] * (1.0 + self.damping)).recip();
                kinetic += mass * (central[1][axis].powi(2) - central[0][axis].powi(2)) / 2.0;
            }
            if let Some(kinematics) = recorded
                .get(&node)
                .and_then(|&place| reading.recorded.get_mut(place))
            {
                kinematics.velocity += central[1] - central[0];
                kinematics.acceleration += change / interval.ahead;
            }
        }
        let lost_in_half_step = 2.0 * self.damping * kinetic;
        reading.energy.kinetic += kinetic;
        reading.energy.dissipated += lost_in_half_step;
        stepper.totals.dissipated += 2.0 * lost_in_half_step;
        Ok(())
    }

    fn load(&self, node: usize, channels: &[f64]) -> Point {
        let dim = self.model.body().dim();
        let terms = &self.model.loads.terms;
        let later = terms[terms.partition_point(|term| term.unknown < dim * node)..].iter();
        let own = later.take_while(|term| term.unknown / dim == node);
        own.map(|term| Point::ith(term.unknown % dim, term.weight * channels[term.channel]))
            .sum()
    }

    /// Adds the rigid bodies' columns to the next sample.
    pub fn complete(&mut self, sample: &mut Sample) {
        if let Some(Columns { history, lost }) = self.waiting.pop_front() {
            sample.history.extend(history);
            sample.losses = vec![0.0, 0.0, lost];
        }
        for row in sample
            .fracture
            .iter()
            .filter(|row| row.method == Method::Theta)
        {
            self.has_touched_ring |= self
                .contact
                .touched()
                .any(|x| (x - row.at).norm() < row.outer);
        }
    }

    pub fn correct_reactions(&self, reactions: &mut [Point]) {
        self.contact.correct_reactions(self.model, reactions);
    }

    pub fn finish(&self, outcome: &mut Outcome) {
        outcome.impact.blows = self.contact.blows.clone();
        outcome.warnings.extend(self.contact.warnings());
        if self.has_touched_ring {
            let warning = "a rigid body pushed on the part within a ring of a crack's front, and the ring leaves that \
                force out of G and K: use smaller `rings`, or a finer mesh";
            outcome.warnings.push(warning.into());
        }
    }

    pub fn save(&self, arrays: &mut NamedArrays) {
        arrays.add(CONTACT, self.contact.to_numbers());
        arrays.add(TOUCHED_RING, vec![f64::from(self.has_touched_ring)]);
    }

    /// Only the first rank has the state.
    pub fn restore(&mut self, state: &mut State, ranks: Ranks) -> Result<()> {
        self.has_touched_ring = state.take(TOUCHED_RING) == [1.0];
        self.contact
            .restore(&ranks.broadcast(state.take(CONTACT)))
            .ok_or_else(State::misfit)
    }
}
