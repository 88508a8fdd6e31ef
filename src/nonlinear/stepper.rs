//! Central differences with a step that adapts (Belytschko, Liu and Moran, *Nonlinear Finite Elements for Continua and
//! Structures*).
//!
//! ```text
//! stress    from Δu = v⁻ Δt⁻; it gives the forces f and the stable step
//! velocity  v⁺ = v⁻ + f/m · (Δt⁻ + Δt⁺)/2, and what the supports make of that
//! contact   impulses that correct v⁺
//! update    u⁺ = u + v⁺ Δt⁺
//! ```

use rayon::prelude::*;

use super::blocks::{Cells, Critical, NODE_BATCH};
use super::cells::{Motion, Work};
use super::clock::AdaptiveClock;
use super::loading::{FreeStep, Loading, Response};
use super::nodes::Nodes;
use super::ties::Ties;
use crate::contact::{Contact, ContactState, Interval, NodeMotion, SupportSweep};
use crate::explicit::{Energies, InitialField};
use crate::model::Model;
use crate::parallel::ranks::Ranks;
use crate::scenario::{Explicit, Spec};
use crate::util::text::{point, short};
use crate::{Error, Point, Result};

/// A cell whose step has fallen to this share of the first is all but flat, and the run would never end.
const CRUSHED: f64 = 1e-3;

/// The nodes that go into a checkpoint at a time, so that writing one needs little memory.
const CHECKPOINT_BATCH: usize = 1 << 16;

/// The energies of the part, and two shares of what it has dissipated.
#[derive(Clone, Copy, Default)]
pub struct Balance {
    pub energy: Energies,
    pub plastic: f64,
    pub hourglass: f64,
}

/// Work that is summed by the trapezoidal rule: that of loads and supports, and that lost to dashpots and damping.
#[derive(Clone, Copy, Default)]
struct Outside {
    work: f64,
    lost: f64,
}

pub struct Stepper<'a> {
    model: &'a Model,
    options: &'a Explicit,
    is_large: bool,
    /// The stable step before anything has moved.
    first_critical: f64,
    pub cells: Cells,
    nodes: Nodes,
    loading: Loading<'a>,
    ties: Ties,
    pub contact: ContactState<'a>,
    pub clock: AdaptiveClock,
    displacements: Vec<Point>,
    /// v⁻; and the forces, which become v⁺.
    before: Vec<Point>,
    after: Vec<Point>,
    /// Up to the current step, and up to half a step before it.
    internal: Work,
    outside: Outside,
    responses: Vec<Response>,
}

/// The stable step before anything has moved.
pub fn critical_step(spec: &Spec, model: &Model, ranks: Ranks) -> Result<f64> {
    let (mut cells, nodes) = Cells::new(spec, &model.space, ranks);
    let at_rest = vec![Point::zeros(); nodes.count()];
    let (_, critical) = cells.advance(Motion::from_rest(&nodes.origins, &at_rest, false));
    if critical.step > 0.0 {
        return Ok(critical.step);
    }
    let place = place_of(model, &cells, critical);
    Err(Error::at(
        "mesh",
        format!("the cell at {place} is inverted or flat"),
    ))
}

fn place_of(model: &Model, cells: &Cells, critical: Critical) -> String {
    let body = model.body();
    point(
        &body.mesh.element(cells.piece(critical.cell).cell).center(),
        body.dim(),
    )
}

impl<'a> Stepper<'a> {
    /// The body at t = 0.
    pub fn new(
        spec: &'a Spec,
        options: &'a Explicit,
        model: &'a Model,
        contact: &'a Contact,
        first_critical: f64,
        ranks: Ranks,
    ) -> Result<Self> {
        let (cells, nodes) = Cells::new(spec, &model.space, ranks);
        let initial = |formulas| -> Vec<Point> {
            let field = InitialField::new(&model.space, formulas);
            nodes
                .numbers
                .par_iter()
                .map(|&node| field.at(node as usize))
                .collect()
        };
        let loading = Loading::new(spec, model, &cells, &nodes);
        let mut displacements = initial(&spec.initial.displacement);
        loading.impose(&model.channels.at(0.0)?, &mut displacements);
        Ok(Self {
            model,
            options,
            is_large: spec.has_large_strain(),
            first_critical,
            cells,
            loading,
            ties: Ties::new(model),
            contact: contact.start(),
            clock: AdaptiveClock::START,
            displacements,
            before: initial(&spec.initial.velocity),
            after: vec![Point::zeros(); nodes.count()],
            nodes,
            internal: Work::default(),
            outside: Outside::default(),
            responses: Vec::new(),
        })
    }

    /// Finds the stresses, v⁺ and the energies at the current step. [`Self::update`] then moves on to the next.
    pub fn evaluate(&mut self) -> Result<(Interval, Balance)> {
        let (work, critical) = self.advance_stresses()?;
        let interval = self.clock.plan(self.options, critical);
        let next = self.channels_ahead(interval)?;
        let loads = self.add_up_forces(interval)?;
        self.find_velocities(interval, &next);
        let of_ties = self.correct_velocities(interval, &next);
        Ok((interval, self.account(interval, work, &loads, of_ties)))
    }

    /// Gives this rank's work, and the stable step.
    fn advance_stresses(&mut self) -> Result<(Work, f64)> {
        let mut motion = Motion::from_rest(&self.nodes.origins, &self.displacements, self.is_large);
        if self.clock.step > 0 {
            motion.directions = &self.before;
            motion.scale = self.clock.behind;
            motion.duration = self.clock.behind;
        }
        let (work, critical) = self.cells.advance(motion);
        if critical.step > CRUSHED * self.first_critical {
            return Ok((work, critical.step));
        }
        let fate = if critical.step > 0.0 {
            "is crushed flat, and about to invert"
        } else {
            "has inverted"
        };
        let cause = format!(
            "the cell that began at {} {fate}, at t = {} (step {})",
            place_of(self.model, &self.cells, critical),
            short(self.clock.time),
            self.clock.step
        );
        Err(Error::failed(cause).help(
            "the results so far are kept. Check the sizes and the units of the loads, the speeds and the yield stress; \
             or end the run sooner",
        ))
    }

    /// The channels at the end of the step. Formulas need not hold past the end time, so there they go on as a parabola.
    fn channels_ahead(&self, interval: Interval) -> Result<Vec<f64>> {
        let at = |steps: f64| {
            let time = interval.time + steps * interval.ahead;
            self.model
                .channels
                .at(time.clamp(0.0, self.options.end_time))
        };
        if !self.clock.is_at_end() {
            return at(1.0);
        }
        let [now, before, earlier] = [at(0.0)?, at(-1.0)?, at(-2.0)?];
        Ok((0..now.len())
            .map(|i| 3.0 * (now[i] - before[i]) + earlier[i])
            .collect())
    }

    /// Leaves the net force of each node in `after`, and gives this rank's loads.
    fn add_up_forces(&mut self, interval: Interval) -> Result<Vec<(usize, Point)>> {
        self.cells.add_up_forces(-1.0, &mut self.after);
        let channels = self.model.channels.at(interval.time)?;
        let loads = self
            .loading
            .loads(&channels, &self.cells, &self.displacements);
        for (local, load) in &loads {
            self.after[*local] += load;
        }
        self.nodes.add_up(&mut self.after);
        Ok(loads)
    }

    /// β = α Δt / 2.
    fn damping(&self, interval: Interval) -> f64 {
        self.options.damping * interval.span() / 2.0
    }

    fn find_velocities(&mut self, interval: Interval, next: &[f64]) {
        let damping = self.damping(interval);
        let step = FreeStep {
            interval,
            damping,
            masses: &self.nodes.masses,
            displacements: &self.displacements,
            velocities: &self.before,
            forces: &self.after,
        };
        self.responses = self.loading.respond(&step, next);

        let inertia = (1.0 - damping) / (1.0 + damping);
        let scale = interval.span() / (1.0 + damping);
        let nodes = (&mut self.after, &self.before, &self.nodes.masses).into_par_iter();
        nodes
            .with_min_len(NODE_BATCH)
            .for_each(|(force, before, mass)| *force = before * inertia + *force * (scale / mass));
        for response in &self.responses {
            self.before[response.local] = response.before;
            self.after[response.local] = response.after;
        }
    }

    /// Every rank finds the impulses of the ties and of contact for itself. Gives the ties' work.
    fn correct_velocities(&mut self, interval: Interval, next: &[f64]) -> [f64; 2] {
        // The ties are lent out for the step, while the rest of the stepper is still read.
        let mut ties = std::mem::take(&mut self.ties);
        let motions = self.motions(&ties.nodes, interval);
        let mut tied = ties.resolve(interval, next, motions);
        set_velocities(&self.nodes, tied.nodes, &tied.motions, &mut self.after);

        let fetch = |nodes: &[usize]| {
            let state = |local: usize| [self.displacements[local], self.after[local]];
            self.nodes.gather(nodes.iter().copied(), state)
        };
        self.contact.search(self.clock.step, interval.ahead, &fetch);
        let mut motions = self.motions(&self.contact.nodes, interval);

        // Where a body touches beside a support, the two are solved together. In turn they would make energy.
        let shared = tied.shared_with(&self.contact.nodes);
        let mut sweep = |motions: &mut [NodeMotion]| tied.sweep_with(&shared, motions);
        let supports = (!shared.is_empty()).then_some(&mut sweep as SupportSweep);
        self.contact.resolve(interval, &mut motions, supports);
        set_velocities(&self.nodes, tied.nodes, &tied.motions, &mut self.after);
        set_velocities(&self.nodes, &self.contact.nodes, &motions, &mut self.after);

        let work = tied.work();
        self.ties = ties;
        work
    }

    fn motions(&self, nodes: &[usize], interval: Interval) -> Vec<NodeMotion> {
        let of_local = |local: usize| {
            let inertia = self.nodes.masses[local] * (1.0 + self.damping(interval));
            [
                self.displacements[local],
                self.before[local],
                self.after[local],
                self.loading.freedom(local) / inertia,
            ]
        };
        let motion = |[displacement, before, after, mobility]: [Point; 4]| NodeMotion {
            displacement,
            before,
            after,
            mobility,
        };
        self.nodes
            .gather(nodes.iter().copied(), of_local)
            .into_iter()
            .map(motion)
            .collect()
    }

    /// Of this rank's own nodes.
    fn kinetic_energy(&self, interval: Interval) -> f64 {
        let count = self.nodes.count();
        let of_batch = |batch: usize| -> f64 {
            let nodes = batch * NODE_BATCH..count.min((batch + 1) * NODE_BATCH);
            let twice = |local: usize| {
                self.nodes.masses[local]
                    * interval
                        .central(&self.before[local], &self.after[local])
                        .norm_squared()
            };
            nodes
                .filter(|&local| self.nodes.is_own[local])
                .map(twice)
                .sum()
        };
        let batches: Vec<f64> = (0..count.div_ceil(NODE_BATCH))
            .into_par_iter()
            .map(of_batch)
            .collect();
        batches.iter().sum::<f64>() / 2.0
    }

    /// This rank's outside work over half a step, at the velocities of that step.
    fn outside_work(
        &self,
        loads: &[(usize, Point)],
        velocities: &[Point],
        duration: f64,
        kinetic: f64,
    ) -> Outside {
        let mut power = Outside {
            work: loads
                .iter()
                .map(|(local, load)| load.dot(&velocities[*local]))
                .sum(),
            lost: 2.0 * self.options.damping * kinetic,
        };
        for response in self
            .responses
            .iter()
            .filter(|response| self.nodes.is_own[response.local])
        {
            power.work += response.reaction.dot(&velocities[response.local]);
            power.lost -= response.drag.dot(&velocities[response.local]);
        }
        Outside {
            work: power.work * duration / 2.0,
            lost: power.lost * duration / 2.0,
        }
    }

    /// The energies at the current step. The outside work moves on to half a step after it.
    fn account(
        &mut self,
        interval: Interval,
        work: Work,
        loads: &[(usize, Point)],
        of_ties: [f64; 2],
    ) -> Balance {
        let kinetic = self.kinetic_energy(interval);
        let behind = self.outside_work(loads, &self.before, interval.behind, kinetic);
        let ahead = self.outside_work(loads, &self.after, interval.ahead, kinetic);
        let mut sums = [
            kinetic,
            work.elastic,
            work.plastic,
            work.hourglass,
            work.viscous,
            behind.work,
            behind.lost,
            ahead.work,
            ahead.lost,
        ];
        self.nodes.ranks.sum(&mut sums);
        let [
            kinetic,
            elastic,
            plastic,
            hourglass,
            viscous,
            work_behind,
            lost_behind,
            work_ahead,
            lost_ahead,
        ] = sums;
        self.internal += Work {
            elastic,
            plastic,
            hourglass,
            viscous,
        };

        let Work {
            elastic,
            plastic,
            hourglass,
            viscous,
        } = self.internal;
        let of_ties_so_far = if interval.is_first() { 0.0 } else { of_ties[0] };
        let energy = Energies {
            kinetic,
            strain: elastic,
            external_work: self.outside.work + work_behind + of_ties_so_far,
            dissipated: plastic + hourglass + viscous + self.outside.lost + lost_behind,
        };
        self.outside.work += work_behind + work_ahead + of_ties[0] + of_ties[1];
        self.outside.lost += lost_behind + lost_ahead;
        Balance {
            energy,
            plastic,
            hourglass,
        }
    }

    pub fn update(&mut self, interval: Interval) {
        let nodes = (&mut self.displacements, &self.after).into_par_iter();
        nodes
            .with_min_len(NODE_BATCH)
            .for_each(|(u, velocity)| *u += velocity * interval.ahead);
        std::mem::swap(&mut self.before, &mut self.after);
        self.clock.tick(self.options, interval);
    }

    /// The displacement and the velocity of some nodes at the step just evaluated, on all ranks.
    pub fn kinematics(
        &self,
        nodes: impl Iterator<Item = usize>,
        interval: Interval,
    ) -> Vec<[Point; 2]> {
        let of_local = |local: usize| {
            [
                self.displacements[local],
                interval.central(&self.before[local], &self.after[local]),
            ]
        };
        self.nodes.gather(nodes, of_local)
    }

    /// The force of each support on the body, at the step just evaluated.
    pub fn reactions(&self) -> Vec<Point> {
        let mut sums = vec![[0.0; 3]; self.model.supports.places.len()];
        for response in self
            .responses
            .iter()
            .filter(|response| self.nodes.is_own[response.local])
        {
            for (axis, support) in self
                .loading
                .supports(response.local)
                .into_iter()
                .enumerate()
            {
                if let Some(support) = support {
                    sums[support][axis] += response.reaction[axis];
                }
            }
        }
        self.nodes.ranks.sum(sums.as_flattened_mut());
        let mut reactions: Vec<Point> = sums.into_iter().map(Point::from).collect();
        self.ties.add_reactions(&mut reactions);
        self.contact.correct_reactions(self.model, &mut reactions);
        reactions
    }

    /// The count of the numbers in u and v⁻ of every node, and those numbers, a batch at a time.
    pub fn motion_numbers(&self) -> (usize, impl Iterator<Item = Vec<f64>>) {
        let count = self.model.space.node_count();
        let batch = move |first: usize| {
            let nodes = first..count.min(first + CHECKPOINT_BATCH);
            let vectors = self.nodes.gather(nodes, |local| {
                [self.displacements[local], self.before[local]]
            });
            vectors
                .into_iter()
                .flatten()
                .flat_map(<[f64; 3]>::from)
                .collect()
        };
        (6 * count, (0..count).step_by(CHECKPOINT_BATCH).map(batch))
    }

    /// The energies so far, and then the forces of the ties.
    pub fn ledger_numbers(&self) -> Vec<f64> {
        let Work {
            elastic,
            plastic,
            hourglass,
            viscous,
        } = self.internal;
        [
            &[
                elastic,
                plastic,
                hourglass,
                viscous,
                self.outside.work,
                self.outside.lost,
            ],
            &self.ties.forces[..],
        ]
        .concat()
    }

    /// `None` if the numbers do not fit the model.
    pub fn restore(&mut self, clock: &[f64], motion: &[f64], ledger: &[f64]) -> Option<()> {
        let (&[elastic, plastic, hourglass, viscous, work, lost], of_ties) =
            ledger.split_first_chunk()?;
        if motion.len() != 6 * self.model.space.node_count()
            || of_ties.len() != self.ties.forces.len()
        {
            return None;
        }
        self.clock = AdaptiveClock::from_numbers(clock)?;
        self.internal = Work {
            elastic,
            plastic,
            hourglass,
            viscous,
        };
        self.outside = Outside { work, lost };
        self.ties.forces = of_ties.to_vec();
        for (local, &node) in self.nodes.numbers.iter().enumerate() {
            let (displacement, velocity) = motion[6 * node as usize..][..6].split_at(3);
            self.displacements[local] = Point::from_row_slice(displacement);
            self.before[local] = Point::from_row_slice(velocity);
        }
        Some(())
    }
}

/// Sets v⁺ of those of some nodes of the model that this rank has.
fn set_velocities(
    nodes: &Nodes,
    numbers: &[usize],
    motions: &[NodeMotion],
    velocities: &mut [Point],
) {
    for (&node, motion) in numbers.iter().zip(motions) {
        if let Some(local) = nodes.find(node) {
            velocities[local] = motion.after;
        }
    }
}
